// The ways to mend contradictory data, and the claim's answer in those that are picked.

import { suggestions } from "./claim-view.js";
import { button, counted, empty, hint, html, table } from "./dom.js";
import { foldedList, paged } from "./lists.js";
import { failure, notes } from "./messages.js";
import { clusterColour, clusterName, repairMap } from "./repair-map.js";
import { ask } from "./server.js";
import { changed, go, hasClaim } from "./state.js";
import { context, fact, term } from "./terms.js";

const SEMANTICS = {
  iar: ["IAR", "from the statements that all keep"],
  icr: ["ICR", "from the conclusions that all share"],
  ar: ["AR", "in every repair"],
  brave: ["Brave", "in at least one"],
};
const MOST_STATEMENTS = 4;

function statements(verb, listing) {
  const isPlain = ({ time, sources, others }) => time === "always" && !sources.total && !others.length;
  const shown = (step) => [fact(step.fact), step.contexts.items.filter((where) => !isPlain(where)).map((where) => [" ", context(where)])];
  return listing.total > 0 && html("div", { class: "statements" }, html("strong", {}, verb), foldedList(listing, shown, MOST_STATEMENTS, "statement"));
}

function dropsInWords({ items, total }) {
  const facts = items.slice(0, MOST_STATEMENTS).map((step) => step.fact.terms.map(({ label }) => label).join(" "));
  return `Drops ${facts.join("; ")}${total > MOST_STATEMENTS ? "; pick it to see all" : ""}`;
}

const clusterTitle = (n) => [html("span", { class: "swatch", style: { background: clusterColour(n) } }), ` Cluster ${clusterName(n)}`];

function clusterButton({ positions }, n, picked) {
  const isPicked = picked.size === positions.length && positions.every((position) => picked.has(position));
  return button([clusterTitle(n), `: ${counted(positions.length, "repair")}`],
    () => go({ pick: isPicked ? null : positions, page: null }), { id: `cluster-${n}`, "aria-pressed": String(isPicked) });
}

const clusterParts = ({ keeps, drops }, n) => [
  clusterTitle(n), statements("Keeps", keeps), statements("Drops", drops), !keeps.total && !drops.total && hint("No one statement sets it apart."),
];

function controls(map, state, picked) {
  const number = (id, label, attributes, reset) => html("label", {}, label,
    html("input", { id, type: "number", ...attributes, onchange: (event) => go({ [id]: event.target.value, compare: null, ...reset }) }));
  return html("div", { class: "row" },
    number("clusters", "Clusters ", { min: 1, max: map.repairs.length, placeholder: "auto", value: state.get("clusters") }),
    map.groups > 1 && number("group", `Group of conflicts (0 to ${map.groups - 1}) `,
      { min: 0, max: map.groups - 1, placeholder: "all", value: map.group }, { pick: null, clusters: null }),
    button("Clear the choice", () => go({ pick: null, page: null }), { id: "clear", disabled: !picked.size }));
}

function answerTable(reply, withPages = paged) {
  const { names, answers } = reply;
  const said = (holds) => (holds === undefined ? "n/a" : html("span", { class: holds ? "yes" : "no" }, holds ? "✓ yes" : "✗ no"));
  const headings = Object.values(SEMANTICS).map(([name, meaning]) => [name, html("small", {}, meaning)]);
  const rows = answers.items.map(({ terms, under }) => [...terms.map(term), ...Object.keys(SEMANTICS).map((name) => said(under[name]))]);
  return [
    html("p", {}, reply.claim),
    notes(reply.notes),
    answers.total ? withPages(answers, table([...names, ...headings], rows)) : empty("No answer follows from any of these repairs."),
  ];
}

function pickedRepairs(map) {
  return map.clusters.map(({ positions }, n) => positions.filter((position) => map.described.includes(position)).map((position) =>
    html("div", { title: `Repair number ${map.repairs[position].number}` },
      statements(`${clusterName(n)}${position} drops`, map.repairs[position].drops))));
}

/** Two clusters in two columns: what sets each apart, and the claim's answers in each. */
async function comparison(map, state, signal) {
  const asked = state.getAll("compare").map(Number).filter((n) => map.clusters[n]);
  const pair = [asked[0] ?? 0, asked[1] ?? (asked[0] === 1 ? 0 : 1)];
  const chooser = (side) => html("select", {
    id: `compare-${side}`, "aria-label": side ? "Right cluster" : "Left cluster",
    onchange: ({ target }) => go({ compare: pair.with(side, target.value) }),
  }, map.clusters.map((_, n) => html("option", { value: n, selected: n === pair[side] }, `Cluster ${clusterName(n)}`)));
  const firstPage = ({ total, size }, content) => [content, total > size && hint(`These are the first ${size} of ${counted(total, "answer")}. Choose the cluster above for all.`)];
  const column = async (n) => html("li", { class: "card" }, clusterParts(map.clusters[n], n), hasClaim(state) &&
    await ask("repair-answers", changed(state, { group: map.group, pick: map.clusters[n].positions, page: null }), signal)
      .then((reply) => answerTable(reply, firstPage), failure));
  return html("section", { id: "comparison" }, html("h3", {}, "Two clusters side by side"),
    html("div", { class: "row" }, chooser(0), "beside", chooser(1),
      button(asked.length ? "Close" : "Compare", () => go({ compare: asked.length ? null : pair }), { id: "compare" })),
    asked.length > 0 && html("ul", { class: "clusters" }, await Promise.all(pair.map(column))));
}

export async function repairsView(state, { overview, signal }) {
  const map = await ask("repairs", state, signal).catch((error) => {
    if (signal.aborted || !(state.has("clusters") || state.has("group"))) throw error;
    return { error };
  });
  if (map.error) return [failure(map.error), button("Back to the default map", () => go({ clusters: null, group: null, pick: null, compare: null }))];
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
        answers, pickedRepairs(map))),
    map.clusters.length > 1 && await comparison(map, state, signal),
    map.clusters.length > 1 && [html("h3", {}, "What sets each cluster apart"), html("ul", { class: "clusters" }, map.clusters.map((cluster, n) => html("li", { class: "card" }, clusterParts(cluster, n))))],
  ];
}
