// The query box. It is never redrawn, so what is typed survives a request and a change of view.

import { button, byId, fill, html } from "./dom.js";
import { submit } from "./form.js";
import { failure } from "./messages.js";
import { current } from "./state.js";

const box = byId("query");
let shownQuery = "";
let replacedText = "";

const showStale = () => { byId("stale").hidden = !shownQuery.trim() || box.value.trim() === shownQuery.trim(); };

function replaceText(text) {
  if (![shownQuery, text, ""].includes(box.value)) {
    replacedText = box.value;
    byId("restore").hidden = false;
  }
  box.value = text;
}

function showInEditor() {
  const state = current();
  const query = (state.get("query") ?? "").replace(/\r\n?/g, "\n");
  if (query !== shownQuery) replaceText(query);
  shownQuery = query;
  for (const choice of byId("by").querySelectorAll("input")) choice.checked = state.getAll("by").includes(choice.value);
  showStale();
}

export function setUpEditor({ queries }) {
  const choose = ({ query, by }) => {
    replaceText(query);
    submit({ by });
  };
  fill(byId("examples"), "Examples:", queries.map((example, n) => button(example.title, () => choose(example), { id: `example-${n}`, class: "example" })));
}

/** An error, with its place in the query. */
export function pointedAt(error, query) {
  const lines = query.split("\n");
  if (!error.line || error.line > lines.length) return failure(error);
  // The server counts characters, of which JavaScript may count one as two.
  const characters = [...lines[error.line - 1]];
  const column = (error.column || 1) - 1;
  const before = characters.slice(0, column).join("");
  const offset = lines.slice(0, error.line - 1).reduce((sum, line) => sum + line.length + 1, before.length);
  return [
    failure(error),
    html("pre", { class: "scrolls" }, before, html("mark", {}, characters[column] ?? " "), characters.slice(column + 1).join("")),
    button("Go to this place", () => {
      box.focus();
      box.setSelectionRange(offset, offset + 1);
    }),
  ];
}

box.addEventListener("input", showStale);
box.addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && submit());
byId("run").addEventListener("click", () => submit());
byId("by").addEventListener("change", () => submit());
byId("restore").addEventListener("click", () => {
  [box.value, byId("restore").hidden] = [replacedText, true];
  box.focus();
  showStale();
});
for (const event of ["popstate", "statechange"]) addEventListener(event, showInEditor);
showInEditor();
