// The sources, by how often they are right in a dispute, and the record of one.

import { button, counted, empty, hint, html, table } from "./dom.js";
import { foldedList, paged } from "./lists.js";
import { notes } from "./messages.js";
import { ask } from "./server.js";
import { DEPENDENT, go, linkTo, recordOf } from "./state.js";
import { context, factLink, meter, outward, sourceChips, term } from "./terms.js";

const disputesLink = ({ source, disputes, won }) => (disputes ? [
  html("a", linkTo({ ...DEPENDENT, view: "disputes", party: source.id }), counted(disputes, "dispute")),
  won !== null && html("div", { class: "context" }, `believed in ${won.toLocaleString("en")}`),
] : "none");

function sortable(name, sort) {
  const isSorted = sort.replace("-", "") === name;
  const isAscending = (name === "name") !== sort.startsWith("-");
  return html("th", { scope: "col", "aria-sort": isSorted && (isAscending ? "ascending" : "descending") },
    button([name, isSorted && (isAscending ? " ▲" : " ▼")], () => go({ sort: sort === name ? `-${name}` : name, page: null }), { id: `sort-${name}`, class: "more" }));
}

function search(state) {
  const box = html("input", { id: "find", type: "search", value: state.get("find"), "aria-label": "Search the sources", placeholder: "part of a name" });
  const onsubmit = (event) => {
    event.preventDefault();
    go({ find: event.target.elements.find.value.trim(), page: null });
  };
  return html("form", { class: "row search", role: "search", onsubmit }, box, html("button", { id: "search" }, "Search"));
}

export async function sourcesView(state, { overview, signal }) {
  if (!overview.sourceCount) return [html("h2", {}, "No sources"), empty("No statement names a source.")];
  const reply = await ask("sources", state, signal);
  const { sources, sort, isRated, enough } = reply;
  const rating = (row) => [
    row.reliability ? meter(row.share, row.reliability) : "unknown",
    html("div", { class: "context" }, row.basis, row.copies && ["; copies ", term(row.copies)]),
  ];
  const cells = (row) => [
    term(row.source),
    html("a", linkTo(recordOf(row.source)), row.statements.toLocaleString("en")),
    ...(isRated ? [disputesLink(row), rating(row)] : []),
  ];
  const headings = ["name", "statements", ...(isRated ? ["disputes", "reliability"] : [])].map((name) => sortable(name, sort));
  return [
    html("h2", {}, counted(sources.total, "source"), state.get("find") && ` with “${state.get("find")}”`),
    html("p", { class: "asked" }, context(reply.context)),
    notes(reply.notes),
    sources.total > 0 && hint(isRated
      ? ["A source's reliability is the chance that its report is right. Unless the data states it, it is learned from how the sources agree and disagree, over all times. ",
        `That takes ${enough} reports that others dispute or confirm, and a third source or a known answer. The counts are those of the chosen time and sources.`]
      : "None of these is in a dispute here, and none has a known reliability."),
    search(state),
    sources.total ? paged(sources, table(headings, sources.items.map(cells))) : empty("No source has that in its name."),
  ];
}

export async function sourceView(state, { signal }) {
  const reply = await ask("source", state, signal);
  const { source, listed, references, copiers } = reply;
  const facts = [
    reply.about && ["described as", reply.about],
    source.href ? [source.kind === "reference" ? "cites" : "address", outward(source.href, {}, source.href)] : reply.iri && ["name in the data", html("code", {}, reply.iri)],
    references.total > 0 && ["references", foldedList(references, term, 5, "reference", { class: "reports" })],
    ["reliability", reply.reliability ? [meter(reply.share, reply.reliability), ` (${reply.basis})`] : `unknown: ${reply.basis}`],
    reply.copies && ["copies", term(reply.copies)],
    copiers.total > 0 && ["copied by", sourceChips(copiers)],
    ["disputes", disputesLink(reply)],
  ].filter(Boolean);
  const row = (statement) => [factLink(statement.fact), [context(statement.context), statement.probability && `; probability ${statement.probability}`], statement.place];
  return [
    html("h2", {}, source.label),
    html("p", { class: "asked" }, "A source's record, ", context(reply.context), " · ", html("a", linkTo({ ...DEPENDENT, view: "sources", party: null }), "all sources")),
    notes(reply.notes),
    html("dl", { class: "record" }, facts.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)])),
    html("h3", {}, counted(listed.total, "statement")),
    listed.total > 0 && paged(listed, table(["statement", "stated for", "where"], listed.items.map(row))),
  ];
}
