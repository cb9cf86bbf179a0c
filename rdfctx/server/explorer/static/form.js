// The form for a claim, a time and sources. A part of it is rewritten only when the address changes that part,
// and never after a wait, so that nothing typed is lost.

import { Combobox } from "./combobox.js";
import { byId, counted, fill, hint, html } from "./dom.js";
import { revealViews, skipToAnswer } from "./place.js";
import { ask } from "./server.js";
import { changed, current, DEPENDENT, differences, FIELDS, go, TIME } from "./state.js";
import { context } from "./terms.js";

const LABELS = { subject: "Who or what", relation: "Relation", value: "Value" };
const CLAIM = ["claim", ...FIELDS];
const fieldValues = () => Object.fromEntries(FIELDS.map((name) => [name, boxes[name].value]));
const boxes = Object.fromEntries(FIELDS.map((field) => [
  field,
  new Combobox(field, LABELS[field], (text, signal) => ask("complete", { ...fieldValues(), field, text }, signal)),
]));
const sourceBox = new Combobox("source", "Add a source", (text, signal) => ask("complete", { field: "source", text }, signal), () => submit());
const ticked = (id) => [...byId(id).querySelectorAll(":checked")].map((box) => box.value);
const text = (id) => byId(id).value.trim();
const sourceNames = new Map();
let server = { sources: [], default: null };
let shown = null;
// What the form said when it last agreed with the address, which may leave the context to the server.
const agreed = {};

function formValues() {
  const asText = byId("as-text").checked;
  const fields = asText ? { subject: null, relation: null, value: null } : fieldValues();
  const time = byId("as-period").checked ? { at: null, from: text("from"), to: text("to") } : { at: text("at"), from: null, to: null };
  const source = [...new Set([...ticked("sources"), sourceBox.value])];
  return { ...fields, claim: asText ? text("claim") : null, ...time, source, in: ticked("dimensions") };
}

const editedNames = () => differences(changed("", formValues()), changed("", agreed));

/** What has been entered but not asked yet, as changes to the state. */
export function unsentChanges() {
  const edited = editedNames();
  if (!edited.length) return {};
  const values = formValues();
  sourceBox.show(null);
  // The address may now differ from the form where it has not changed itself, as when an emptied field has a default.
  for (const name of edited) shown?.set(name, "\0");
  const isOtherClaim = edited.some((name) => CLAIM.includes(name));
  return { ...DEPENDENT, ...values, ...(isOtherClaim && { answer: null, party: null }) };
}

export function submit(more = {}) {
  const changes = unsentChanges();
  const view = current().get("view");
  // The sources are the same for every claim, so asking one leads to its verdict.
  const leaves = "answer" in changes && ["sources", "source"].includes(view);
  const query = view === "sparql" && { query: byId("query").value, by: ticked("by"), page: null };
  go({ ...changes, ...(leaves && { view: null }), ...query, ...more });
}

function showModes() {
  const [asText, asPeriod] = [byId("as-text").checked, byId("as-period").checked];
  byId("typed").hidden = !asText;
  byId("fields").hidden = byId("fields-hint").hidden = asText;
  [byId("point").hidden, byId("period").hidden] = [asPeriod, !asPeriod];
}

async function claimAsText() {
  const values = fieldValues();
  if (!FIELDS.some((name) => values[name])) return;
  const written = (known) => FIELDS.map((name) => known[name]?.[values[name]]?.id ?? (values[name] || `?${name}`)).join(" ");
  const guess = (byId("claim").value = written({}));
  const known = await ask("labels", values).catch(() => ({}));
  if (byId("claim").value === guess) byId("claim").value = written(known);
}

/** A claim that three fields cannot hold stays text. */
async function claimAsFields() {
  const claim = text("claim");
  const { terms, problem } = claim ? await ask("fields", { claim }).catch((error) => ({ problem: error.message })) : { terms: [] };
  if (claim !== text("claim") || byId("as-text").checked) return;
  if (terms) FIELDS.forEach((name, n) => boxes[name].show(terms[n]?.variable ? null : terms[n]));
  byId("as-text").checked = !terms;
  byId("mode-note").hidden = Boolean(terms);
  fill(byId("mode-note"), `This does not fit the three fields${problem ? `: ${problem}` : ""}. Empty the box to use them.`);
}

async function switchClaimMode() {
  byId("mode-note").hidden = true;
  if (byId("as-text").checked) {
    byId("claim").value = "";
    claimAsText();
  } else {
    await claimAsFields();
  }
  showModes();
}

function switchTimeMode() {
  if (!byId("as-period").checked) byId("at").value = text("from") || text("to");
  else if (text("at") !== (text("from") || text("to"))) byId("from").value = byId("to").value = text("at");
  showModes();
}

function dimensionPart({ dimension, values, total }) {
  const choice = ({ id, label }) => html("label", { class: "choice", title: id }, html("input", { type: "checkbox", value: `${dimension.id}=${id}` }), label);
  return html("fieldset", {}, html("legend", { class: "named", title: dimension.id }, dimension.label),
    html("div", { class: "choices" }, values.map(choice)),
    hint("With none ticked, all count.", total > values.length && ` These are the first ${values.length} of ${counted(total, "value")}.`));
}

function showClaim(state) {
  for (const name of FIELDS) {
    const value = state.get(name) ?? "";
    if (boxes[name].value !== value) boxes[name].show(value ? { id: value, label: value } : null);
  }
  byId("claim").value = state.get("claim") ?? "";
  byId("as-text").checked = state.has("claim");
  byId("mode-note").hidden = true;
}

function showTime(state) {
  const isChosen = TIME.some((name) => state.get(name));
  const { at, from, to } = isChosen ? Object.fromEntries(state) : server.default?.form ?? {};
  byId("at").value = at ?? "";
  [byId("from").value, byId("to").value] = [from ?? at ?? "", to ?? at ?? ""];
  byId("as-period").checked = Boolean(from || to);
}

function showSources(chosen) {
  const focused = document.activeElement.id;
  const named = chosen.map((id) => sourceNames.get(id) ?? { id, label: id });
  const sources = new Map([...server.sources, ...named].map((source) => [source.id, source]));
  fill(byId("sources"), [...sources.values()].map(({ id, label }, n) => html("label", { class: "choice", title: id },
    html("input", { type: "checkbox", id: `source-${n}`, value: id, checked: named.some((source) => source.id === id) }), label)));
  if (document.activeElement === document.body) byId(focused)?.focus({ preventScroll: true });
}

function chosenOrDefault(state, name) {
  const chosen = state.getAll(name).filter(Boolean);
  const dimensionOf = (value) => (name === "in" ? value.split("=")[0] : "");
  const unreplaced = (value) => !chosen.some((other) => dimensionOf(other) === dimensionOf(value));
  return [...chosen, ...(server.default?.form[name] ?? []).filter(unreplaced)];
}

function showDimensions(state) {
  const chosen = chosenOrDefault(state, "in");
  for (const box of byId("dimensions").querySelectorAll("input")) box.checked = chosen.includes(box.value);
}

const PARTS = [
  [CLAIM, showClaim],
  [TIME, showTime],
  [["source"], (state) => showSources(chosenOrDefault(state, "source"))],
  [["in"], showDimensions],
];

function showParts(state, isWanted) {
  for (const [names, show] of PARTS.filter(([names]) => isWanted(names))) {
    show(state);
    const values = { ...formValues(), source: ticked("sources") };
    for (const name of names) agreed[name] = values[name];
  }
  showModes();
}

/** Puts labels in place of the names that the address has, where the reader has not typed since. */
async function showLabels(state, signal) {
  const unlabelled = FIELDS.filter((name) => boxes[name].term && boxes[name].term.id === boxes[name].term.label);
  const sources = state.getAll("source").filter((name) => name && !sourceNames.has(name));
  if (!unlabelled.length && !sources.length) return;
  const terms = new Map(unlabelled.map((name) => [name, boxes[name].term]));
  const known = await ask("labels", changed("", { ...Object.fromEntries([...terms].map(([name, { id }]) => [name, id])), source: sources }), signal);
  for (const [name, term] of terms) {
    if (boxes[name].term === term && Object.hasOwn(known[name], term.id)) boxes[name].show({ id: term.id, label: known[name][term.id].label });
  }
  for (const [name, source] of Object.entries(known.source)) sourceNames.set(name, source);
  const isAgreed = !editedNames().includes("source");
  showSources(ticked("sources"));
  if (isAgreed) agreed.source = ticked("sources");
}

export function showInForm(state, signal) {
  const isSparql = state.get("view") === "sparql";
  [byId("claim-part").hidden, byId("editor").hidden] = [isSparql, !isSparql];
  fill(byId("examine"), isSparql ? "Apply" : "Examine");
  const changes = shown && differences(state, shown);
  shown = new URLSearchParams(state);
  showParts(state, (names) => !changes || names.some((name) => changes.includes(name)));
  return showLabels(state, signal);
}

export function setUpForm(overview) {
  const edited = editedNames();
  server = overview;
  for (const source of [...overview.sources, ...(overview.default?.sources.items ?? [])]) sourceNames.set(source.id, source);
  fill(byId("dimensions"), overview.dimensions.map(dimensionPart));
  byId("sources-part").hidden = !overview.sourceCount;
  byId("source-search").hidden = overview.sourceCount <= overview.sources.length;
  fill(sourceBox.element.querySelector("label"), `Add one of ${counted(overview.sourceCount, "source")}`);
  if (overview.years) fill(byId("extent"), `The data is from ${[...new Set(overview.years)].join(" to ")}.`);
  if (overview.default) fill(byId("default-context"), "What is left empty takes this server's own context: ", context(overview.default));
  showParts(current(), (names) => names !== CLAIM && !names.some((name) => edited.includes(name)));
}

fill(byId("fields"), FIELDS.map((name) => boxes[name].element));
fill(byId("source-search"), sourceBox.element);
byId("as-text").addEventListener("change", switchClaimMode);
byId("as-period").addEventListener("change", switchTimeMode);
for (const id of ["sources", "dimensions"]) byId(id).addEventListener("change", () => submit());
byId("question").addEventListener("submit", (event) => {
  event.preventDefault();
  submit();
  // Whoever pressed Enter in a field may go on typing there.
  if (document.activeElement === byId("examine") && byId("editor").hidden) skipToAnswer();
  else revealViews();
});
