// Who says what in each dispute, and how far to believe it.

import { counted, empty, hint, html, joined, pager, table } from "./dom.js";
import { notes } from "./messages.js";
import { ask } from "./server.js";
import { go, linkTo, NO_CLAIM } from "./state.js";
import { belief, claim, context, factLink, meter, periods, ratedSource } from "./terms.js";

const rest = ({ items, total }, noun) => total > items.length && hint(`and ${counted(total - items.length, `more ${noun}`)}`);

export function reportList(reports) {
  const line = ({ time, sources, moreSources, others }) => html("li", {},
    joined(sources.map(ratedSource), " "),
    moreSources > 0 && ` and ${moreSources.toLocaleString("en")} more`, " ",
    html("span", { class: "context" }, joined([time !== "always" && time, ...others, !sources.length && "no source named"].filter(Boolean), " · ")));
  return [html("ul", { class: "reports" }, reports.items.map(line)), rest(reports, "period")];
}

export function sideTable(sides) {
  const row = (side) => [
    factLink(side),
    reportList(side.reports),
    side.trusted ? "trusted" : meter(side.belief, belief(side)),
  ];
  return [html("div", { class: "sides" }, table(["statement", "who says it, and for when", "belief"], sides.items.map(row))), rest(sides, "statement")];
}

export const brokenRules = ({ rules }) => `the rule${rules.length > 1 ? "s" : ""} ${rules.map((rule) => `“${rule}”`).join(" and ")}`;

export function unratedHint(reports) {
  const sources = reports.flatMap((report) => report.sources);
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
  const about = party ? [" with ", party.label] : reply.claim && [" about ", claim(reply.claim)];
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
    disputes.items.map(disputeCard),
    pager(disputes, (page) => go({ page })),
  ];
}
