// The sources, ranked by how often they are right in a dispute.

import { counted, empty, hint, html, table } from "./dom.js";
import { paged } from "./lists.js";
import { notes } from "./messages.js";
import { ask } from "./server.js";
import { linkTo } from "./state.js";
import { meter, term, wholePercent } from "./terms.js";

import { disputesView } from "./disputes.js";

export const sourceView = disputesView;

export async function sourcesView(state, { signal }) {
  const { sources, anyRated, enough, notes: warnings } = await ask("sources", state, signal);
  if (!sources.total) return [html("h2", {}, "No sources"), empty("No statement names a source.")];
  const heading = html("h2", {}, counted(sources.total, "source"));
  if (!anyRated) {
    const names = table(["source"], sources.items.map(({ source }) => [term(source)]));
    return [heading, notes(warnings), empty("None is in a dispute, so there is nothing to learn their reliability from."), paged(sources, names)];
  }
  const row = ({ source, reliability, disputes, basis, isKnown }) => [
    term(source),
    isKnown ? meter(reliability, wholePercent(reliability)) : "unknown",
    disputes ? html("a", linkTo({ view: "disputes", party: source.id, page: null }), counted(disputes, "dispute")) : "no disputes",
    basis,
  ];
  return [
    heading,
    hint("A source's reliability is the chance that its report in a dispute is right. Unless the data states it, it is learned from all the disputes, ",
      `on the assumption that sources do not copy each other. That takes ${enough} disputed reports, and a third source or a known answer.`),
    notes(warnings),
    paged(sources, table(["source", "reliability", "rests on", "basis"], sources.items.map(row))),
  ];
}
