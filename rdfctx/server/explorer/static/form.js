// The form for a claim, a time and sources.

import { Combobox } from "./combobox.js";
import { byId, counted, fill, hint, html } from "./dom.js";
import { ask } from "./server.js";
import { current, DEPENDENT, FIELDS, go } from "./state.js";
import { context } from "./terms.js";

const LABELS = { subject: "Who or what", relation: "Relation", value: "Value" };
const QUESTION = ["claim", ...FIELDS, "from", "to", "source", "in"];
const fieldValues = () => Object.fromEntries(FIELDS.map((name) => [name, boxes[name].value]));
const boxes = Object.fromEntries(FIELDS.map((field) => [
  field,
  new Combobox(field, LABELS[field], (text, signal) => ask("complete", { ...fieldValues(), field, text }, signal)),
]));
const ticked = (id) => [...byId(id).querySelectorAll(":checked")].map((box) => box.value);
let listedSources = [];
let shownQuestion = null;

/** What the form says now, as changes to the state. */
export function formValues() {
  const asText = byId("as-text").checked;
  const fields = asText ? { subject: null, relation: null, value: null } : fieldValues();
  const claim = asText ? byId("claim").value.trim() : null;
  const [from, to] = ["from", "to"].map((id) => byId(id).value.trim());
  return { ...fields, claim, from, to, source: ticked("sources"), in: ticked("dimensions") };
}

function submit(moreSources = []) {
  const values = formValues();
  const answer = values.claim && values.claim === current().get("claim") ? current().getAll("answer") : null;
  // The ranking of sources is the same for every question, so asking one leads to its verdict.
  const view = current().get("view") === "sources" ? null : current().get("view");
  go({ ...DEPENDENT, ...values, view, answer, source: [...new Set([...values.source, ...moreSources])] });
}

/** On a narrow screen the form fills the window, and the answer is below it. */
export function revealViews() {
  byId("views").scrollIntoView({ block: matchMedia("(max-width: 50rem)").matches ? "start" : "nearest" });
}

function showMode() {
  const asText = byId("as-text").checked;
  byId("typed").hidden = !asText;
  byId("fields").hidden = byId("fields-hint").hidden = asText;
}

function switchMode() {
  const terms = FIELDS.map((name) => boxes[name].value || `?${name}`);
  if (!byId("claim").value && FIELDS.some((name) => boxes[name].value)) byId("claim").value = terms.join(" ");
  showMode();
}

function dimensionPart({ dimension, values, total }) {
  const choice = ({ id, label }) => html("label", { class: "choice", title: id }, html("input", { type: "checkbox", value: `${dimension.id}=${id}` }), label);
  return html("fieldset", {}, html("legend", { class: "named", title: dimension.id }, dimension.label),
    html("div", { class: "choices" }, values.map(choice)),
    hint("With none ticked, all count.", total > values.length && ` These are the first ${values.length} of ${counted(total, "value")}.`));
}

export function setUpForm(overview) {
  fill(byId("dimensions"), overview.dimensions.map(dimensionPart));
  fill(byId("fields"), FIELDS.map((name) => boxes[name].element));
  listedSources = overview.sources;
  byId("sources-part").hidden = !overview.sourceCount;
  if (overview.sourceCount > listedSources.length) {
    const suggest = (text, signal) => ask("complete", { field: "source", text }, signal);
    const search = new Combobox("source", `Add one of ${counted(overview.sourceCount, "source")}`, suggest, (source) => {
      search.show(null);
      submit([source.id]);
    });
    fill(byId("source-search"), search.element);
  }
  if (overview.years) fill(byId("extent"), `The data runs from ${overview.years.join(" to ")}.`);
  if (overview.default) fill(byId("default-context"), "Unless you choose otherwise, this server answers: ", context(overview.default));
  byId("as-text").addEventListener("change", switchMode);
  for (const id of ["sources", "dimensions"]) byId(id).addEventListener("change", () => submit());
  byId("question").addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
    revealViews();
  });
}

function showSources(chosen) {
  const sources = new Map([...listedSources, ...chosen].map((source) => [source.id, source]));
  fill(byId("sources"), [...sources.values()].map(({ id, label }, n) => html("label", { class: "choice", title: id },
    html("input", { type: "checkbox", id: `source-${n}`, value: id, checked: chosen.some((source) => source.id === id) }), label)));
}

/** Leaves the form alone while the question is the same, so that what is half typed stays. */
export async function showInForm(state, signal) {
  byId("claim-part").hidden = state.get("view") === "sparql";
  fill(byId("examine"), byId("claim-part").hidden ? "Apply" : "Examine");
  const question = JSON.stringify(QUESTION.map((name) => state.getAll(name)));
  if (question === shownQuestion) return;
  const names = [...FIELDS, "source"].flatMap((field) => state.getAll(field).map((name) => [field, name]));
  const known = new Map(names.length ? Object.entries(await ask("labels", names, signal)) : []);
  const termFor = (name) => (name ? known.get(name) ?? { id: name, label: name } : null);
  for (const name of FIELDS) boxes[name].show(termFor(state.get(name)));
  for (const name of ["claim", "from", "to"]) byId(name).value = state.get(name) ?? "";
  byId("as-text").checked = state.has("claim");
  for (const box of byId("dimensions").querySelectorAll("input")) box.checked = state.getAll("in").includes(box.value);
  showMode();
  showSources(state.getAll("source").filter(Boolean).map(termFor));
  shownQuestion = question;
}
