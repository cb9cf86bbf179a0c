// The query box, with examples that fit the data and errors at their position.

import { button, byId, empty, hint, html } from "./dom.js";
import { failure } from "./messages.js";
import { formValues } from "./form.js";
import { resultOf } from "./results.js";
import { changed, CONTEXT, contextOf, go } from "./state.js";

// What was typed but not yet run survives a change of time, sources or view.
let draft = {};

function run(query) {
  const values = formValues();
  draft = {};
  go({ query, ...Object.fromEntries(CONTEXT.map((name) => [name, values[name]])) });
}

function pointedAt(error, query) {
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
      byId("query").focus();
      byId("query").setSelectionRange(offset, offset + 1);
    }),
  ];
}

export async function sparqlView(state, { overview, signal }) {
  const query = state.get("query") ?? "";
  const result = query.trim()
    ? await resultOf(changed("", { query, ...contextOf(state) }), signal).catch((error) => pointedAt(error, query))
    : empty("Choose an example, or write a query and run it.");
  const box = html("textarea", {
    id: "query", rows: 9, spellcheck: "false",
    oninput: () => { draft = { basis: query, text: box.value }; },
    onkeydown: (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && run(box.value),
  }, draft.basis === query ? draft.text : query);
  return [
    html("h2", {}, "Ask in SPARQL"),
    html("div", { class: "row", role: "group", "aria-label": "Examples" }, "Examples:",
      overview.queries.map((example, n) => button(example.title, () => run(example.query), { id: `example-${n}`, class: "example" }))),
    html("label", { for: "query" }, "Query"),
    box,
    html("div", { class: "row" },
      button("Run", () => run(box.value), { id: "run", class: "primary" }),
      hint("Ctrl+Enter runs it too. It knows the data's prefixes, and answers for the time and sources in the form.")),
    html("section", { id: "result" }, result),
  ];
}
