// The ways to mend contradictory data, and the claim's answer in those that are picked.

import { suggestions } from "./claim-view.js";
import { button, counted, empty, hint, html, pager, table } from "./dom.js";
import { failure, notes } from "./messages.js";
import { clusterColour, clusterName, repairMap } from "./repair-map.js";
import { ask } from "./server.js";
import { changed, go, hasClaim } from "./state.js";
import { claim, context, fact, term } from "./terms.js";

const SEMANTICS = {
  iar: ["IAR", "from the statements that all keep"],
  icr: ["ICR", "from the conclusions that all share"],
  ar: ["AR", "in every repair"],
  brave: ["Brave", "in at least one"],
};
const MOST_DESCRIBED = 3;
let lastMap = {};

/** Picking repairs does not change the map, which takes far longer than the answers. */
async function mapFor(state, signal) {
  const parameters = changed(state, { pick: null, page: null });
  const isKnown = lastMap.key === String(parameters) && (state.has("pick") || state.has("page"));
  if (!isKnown) lastMap = { key: String(parameters), map: await ask("repairs", parameters, signal) };
  return lastMap.map;
}

function statements(verb, { items, total }) {
  const isPlain = ({ time, sources, others }) => time === "always" && !sources.length && !others.length;
  const shown = (step) => [fact(step.fact), step.contexts.filter((where) => !isPlain(where)).map((where) => [" ", context(where)])];
  return total > 0 && html("div", { class: "statements" }, html("strong", {}, verb),
    html("ul", {}, items.map((step) => html("li", {}, shown(step))), total > items.length && html("li", {}, `and ${total - items.length} more`)));
}

function dropsInWords({ items, total }) {
  const facts = items.map((step) => step.fact.map(({ label }) => label).join(" "));
  return `Drops ${facts.join("; ")}${total > items.length ? `; and ${total - items.length} more` : ""}`;
}

const clusterTitle = (n) => [html("span", { class: "swatch", style: { background: clusterColour(n) } }), ` Cluster ${clusterName(n)}`];

function clusterButton({ positions }, n, picked) {
  const isPicked = picked.size === positions.length && positions.every((position) => picked.has(position));
  return button([clusterTitle(n), `: ${counted(positions.length, "repair")}`],
    () => go({ pick: isPicked ? null : positions, page: null }), { id: `cluster-${n}`, "aria-pressed": String(isPicked) });
}

function clusterCard({ keeps, drops }, n) {
  return html("li", { class: "card" }, clusterTitle(n), statements("Keeps", keeps), statements("Drops", drops),
    !keeps.total && !drops.total && hint("No one statement sets it apart."));
}

function controls(map, state, picked) {
  const number = (id, label, attributes, reset) => html("label", {}, label,
    html("input", { id, type: "number", ...attributes, onchange: (event) => go({ [id]: event.target.value, ...reset }) }));
  return html("div", { class: "row" },
    number("clusters", "Clusters ", { min: 1, max: map.repairs.length, placeholder: "auto", value: state.get("clusters") }),
    map.groups > 1 && number("group", `Group of conflicts (0 to ${map.groups - 1}) `,
      { min: 0, max: map.groups - 1, placeholder: "all", value: map.group }, { pick: null, clusters: null }),
    button("Clear the choice", () => go({ pick: null, page: null }), { id: "clear", disabled: !picked.size }));
}

function answerTable(reply) {
  const { names, answers } = reply;
  const said = (holds) => (holds === undefined ? "n/a" : html("span", { class: holds ? "yes" : "no" }, holds ? "✓ yes" : "✗ no"));
  const headings = Object.values(SEMANTICS).map(([name, meaning]) => [name, html("small", {}, meaning)]);
  const rows = answers.items.map(({ terms, under }) => [...terms.map(term), ...Object.keys(SEMANTICS).map((name) => said(under[name]))]);
  return [
    html("p", {}, claim(reply.claim)),
    notes(reply.notes),
    answers.total ? table([...names, ...headings], rows) : empty("No answer follows from any of these repairs."),
    pager(answers, (page) => go({ page })),
  ];
}

function pickedRepairs(map, picked) {
  if (picked.size > MOST_DESCRIBED) return null;
  return map.clusters.map(({ positions }, n) => positions.filter((position) => picked.has(position)).map((position) =>
    html("div", { title: `Repair number ${map.repairs[position].number}` },
      statements(`${clusterName(n)}${position} drops`, map.repairs[position].drops))));
}

export async function repairsView(state, { overview, signal }) {
  const map = await mapFor(state, signal).catch((error) => {
    if (signal.aborted || !(state.has("clusters") || state.has("group"))) throw error;
    return { error };
  });
  if (map.error) return [failure(map.error), button("Back to the default map", () => go({ clusters: null, group: null, pick: null }))];
  if (!map.conflicts) {
    return [html("h2", {}, "Nothing to repair"), notes(map.notes), empty("No statements contradict each other in this time and by these sources.")];
  }
  const picked = new Set(state.getAll("pick").map(Number));
  const toggle = (position) => go({ pick: picked.has(position) ? [...picked].filter((other) => other !== position) : [...picked, position], page: null });
  const answers = hasClaim(state)
    ? await ask("repair-answers", changed(state, { group: map.group }), signal).then(answerTable, failure)
    : [html("p", {}, "Fill in a claim in the form to see whether it survives, or take one from the data:"), suggestions(overview)];
  return [
    html("h2", {}, `${counted(map.conflicts, "conflict")}, ${map.count} ${map.count === "1" ? "way" : "ways"} to repair the data`),
    hint("A repair drops just enough statements to end the contradictions, with all sources combined. Similar repairs lie close together. Choose a cluster, or pick points one by one."),
    notes(map.notes),
    controls(map, state, picked),
    html("div", { class: "row" }, map.clusters.map((cluster, n) => clusterButton(cluster, n, picked))),
    html("div", { class: "pictures" },
      html("div", { class: "map-part" }, repairMap(map, picked, toggle, (position) => dropsInWords(map.repairs[position].drops))),
      html("section", { id: "answers" },
        html("h3", {}, picked.size ? `The answer in ${counted(picked.size, "chosen repair")}` : "The answer in all repairs"),
        answers, pickedRepairs(map, picked))),
    map.clusters.length > 1 && [html("h3", {}, "What sets each cluster apart"), html("ul", { class: "clusters" }, map.clusters.map(clusterCard))],
  ];
}
