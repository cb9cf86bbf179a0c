// Who says what in each dispute, and how far to believe it.

import { counted, empty, hint, html, joined, table } from "./dom.js";
import { foldedList, more, paged } from "./lists.js";
import { notes } from "./messages.js";
import { ask } from "./server.js";
import { linkTo, NO_CLAIM } from "./state.js";
import { belief, context, factLink, meter, periods, reliabilityMark, sourceChips } from "./terms.js";

export function reportList(reports) {
  const line = ({ time, sources, others }) => [sourceChips(sources, reliabilityMark), " ",
    html("span", { class: "context" }, joined([time !== "always" && time, ...others, !sources.total && "no source named"].filter(Boolean), " · "))];
  return foldedList(reports, line, 6, "period", { class: "reports" });
}

export function sideTable(sides) {
  const row = (side) => [factLink(side.fact), reportList(side.reports), side.trusted ? "trusted" : meter(side.belief, belief(side))];
  const whole = table(["statement", "who says it, and for when", "belief"], sides.items.map(row));
  return [html("div", { class: "sides" }, whole), more([...whole.querySelectorAll("tbody > tr")], 12, "statement", sides.total)];
}

export const brokenRules = ({ rules }) => `the rule${rules.length > 1 ? "s" : ""} ${rules.map((rule) => `“${rule}”`).join(" and ")}`;

export function unratedHint(reports) {
  const sources = reports.flatMap((report) => report.sources.items);
  const [rated, unrated] = [true, false].map((wanted) => sources.some(({ reliability }) => (reliability !== null) === wanted));
  return sources.length > 0 && hint(
    rated && "The figure beside a source is how often it is right in a dispute. ",
    unrated && (rated ? "Too little is known to rate those without one. " : "Too little is known to rate these sources, so a belief is close to a count of votes. "),
    html("a", linkTo({ view: "sources" }), "See all sources"));
}

function disputeCard(dispute) {
  const times = dispute.contexts.map(({ time }) => time);
  return html("section", { class: "card dispute" },
    hint("These break ", brokenRules(dispute), times[0] !== "always" && ` ${periods(times)}`, "."),
    sideTable(dispute.sides));
}

export async function disputesView(state, { signal }) {
  const reply = await ask("disputes", state, signal);
  const { disputes, party, everywhere } = reply;
  const about = party ? [" with ", party.label] : reply.claim && [" about ", reply.claim];
  const reports = disputes.items.flatMap(({ sides }) => sides.items.flatMap((side) => side.reports.items));
  return [
    html("h2", {}, disputes.total ? counted(disputes.total, "dispute") : "No disputes", about),
    html("p", { class: "asked" }, context(reply.context),
      about && everywhere > disputes.total && [" · ", html("a", linkTo({ ...NO_CLAIM, party: null }), `all ${counted(everywhere, "dispute")}`)]),
    notes(reply.notes),
    disputes.total
      ? hint("The statements of a dispute cannot all be right. A belief is the chance that one is, given who says it.")
      : empty(everywhere ? "Nothing contradicts it here." : "No statements contradict each other here. It takes a constraint, or an axiom such as a functional property, to say what cannot both be true."),
    unratedHint(reports),
    paged(disputes, disputes.items.map(disputeCard)),
  ];
}
