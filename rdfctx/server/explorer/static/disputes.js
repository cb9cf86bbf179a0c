// Who says what in each dispute, and how far to believe it.

import { counted, empty, hint, html, table } from "./dom.js";
import { more, paged } from "./lists.js";
import { notes } from "./messages.js";
import { ask } from "./server.js";
import { linkTo, NO_CLAIM } from "./state.js";
import { context, factLink, meter, sourceChips, term } from "./terms.js";

const [MOST_SIDES, MOST_TIMES] = [6, 2];

const weightMark = ({ weight, reliability, copies }) =>
  html("small", { title: `Its reliability is ${reliability}` }, `×${weight}`, copies && `, copies ${copies}`);

function sideRow({ fact, isAskedAbout, stated, reports, prior, weight, share, belief }, mark) {
  const times = stated.items.filter(({ time, others }) => time !== "always" || others.length).map((where, n) => html("span", {}, n ? "; " : "stated for ", context(where)));
  return [
    [factLink(fact), isAskedAbout && html("span", { class: "asked-about" }, mark),
      times.length > 0 && html("div", { class: "context" }, times, " ", more(times, MOST_TIMES, "period", stated.total))],
    [reports.total ? sourceChips(reports, weightMark) : html("em", { class: "context" }, "no source named"),
      prior && html("span", { class: "context" }, ` ×${prior} before any report`)],
    html("span", { class: "figure", "data-name": "weight" }, weight),
    meter(share, belief),
  ];
}

export function disputeCard({ rules, when, sides }, mark) {
  const rows = sides.items.map((side) => sideRow(side, typeof mark === "string" ? mark : "the claim rests on this"));
  const whole = table(["statement", "who says it, and with what weight", "weight", "belief"], rows);
  // The sides that were asked about come first, and one that opposes them must show too.
  const shown = Math.max(MOST_SIDES, sides.items.filter(({ isAskedAbout }) => isAskedAbout).length + 1);
  return html("section", { class: "card dispute" },
    hint(`${when[0].toUpperCase()}${when.slice(1)}, these break ${rules}.`),
    html("div", { class: "sides" }, whole),
    more([...whole.querySelectorAll("tbody > tr")], shown, "statement", sides.total));
}

function none({ claim, party, everywhere }) {
  if (party) return empty("None of its statements is in a dispute here.");
  if (claim) return empty("The claim rests on no disputed statement here. The data may still rule it out: ", html("a", linkTo({ view: null }), "see its verdict"), ".");
  return !everywhere && empty("No statements contradict each other here. It takes a constraint, or an axiom such as a functional property, to say what cannot both be true.");
}

export async function disputesView(state, { signal }) {
  const reply = await ask("disputes", state, signal);
  const { disputes, party, claim, everywhere } = reply;
  const about = party ? [" with ", term(party)] : claim && ` about “${claim}”`;
  return [
    html("h2", {}, disputes.total ? counted(disputes.total, "dispute") : "No disputes", about),
    html("p", { class: "asked" }, context(reply.context),
      about && everywhere > disputes.total && [" · ", html("a", linkTo(NO_CLAIM), `all ${counted(everywhere, "dispute")}`)]),
    notes(reply.notes),
    disputes.total
      ? hint("The statements of a dispute cannot all be right. Each source multiplies the weight of its side, ",
        "and a belief is the chance that a statement is right, given those weights.")
      : none(reply),
    paged(disputes, disputes.items.map((dispute) => disputeCard(dispute, party && `${party.label} says this`))),
  ];
}
