// The verdict over time: a strip, and for each period a sentence and who says what; then the proof.

import { claimView, reportButton } from "./claim-view.js";
import { disputeCard } from "./disputes.js";
import { hint, html, withDates } from "./dom.js";
import { foldedList, more, paged } from "./lists.js";
import { proofTree } from "./proof.js";
import { DEPENDENT, during, FIELDS, linkTo, TIME } from "./state.js";
import { badge, key, strip, timeAxis } from "./strips.js";
import { citation, factLink, percent, term } from "./terms.js";

const [MOST_FACTS, MOST_WITNESSES, MOST_STATEMENTS, MOST_PROOFS] = [4, 4, 1, 4];

function witness({ source, reliability, statements }) {
  const cited = statements.items.map((statement, n) => html("span", {}, n > 0 && "; ", withDates(citation(statement))));
  return [
    source ? html("span", { class: "source" }, term(source)) : html("em", { class: "no-source" }, "no source named"),
    html("span", { class: "context" }, source && ` reliability ${reliability ?? "unknown"} ·`, " ", cited), " ",
    more(cited, MOST_STATEMENTS, "statement", statements.total),
  ];
}

function side(name, title, facts) {
  const said = ({ fact, witnesses }) => [factLink(fact), foldedList(witnesses, witness, MOST_WITNESSES, "source", { class: "reports" })];
  return facts.total > 0 && html("div", { class: name }, html("h4", {}, title), foldedList(facts, said, MOST_FACTS, "fact", { class: "said" }));
}

function periodCard(period, isOnly) {
  const { status, time, sentence, backing, opposing, disputes } = period;
  const when = time === "always" ? "at all times" : withDates(time);
  const weights = disputes.items.map(disputeCard);
  return html("section", { class: `period ${status}` },
    html("h3", {}, badge(status), " ", isOnly ? html("span", {}, when) : html("a", linkTo({ ...DEPENDENT, ...during(period) }), when)),
    html("p", { class: "sentence" }, withDates(sentence)),
    html("div", { class: "evidence" }, side("for", "For", backing), side("against", "Against", opposing)),
    weights.length > 0 && html("details", {}, html("summary", {}, "The weights that decided it"), weights, more(weights, 3, "dispute", disputes.total)));
}

function why({ proofs, follows, needsPooling, strip: segments }) {
  const trees = proofs.items.map((proof) => html("div", { class: "tree" }, proofTree(proof)));
  const isStated = proofs.items.every(({ steps }) => steps.length === 1);
  // The periods above already cite the statements.
  if (follows && isStated && !needsPooling) return null;
  return html("section", { id: "why" },
    html("h3", {}, follows ? "Why it follows" : "What is missing"),
    needsPooling && html("p", { class: "note", id: "pooled" },
      "No one source backs all that it needs. A verdict combines the sources; a query does so only if the server has --pool-sources."),
    !follows && proofs.items.every(({ steps }) => steps[0].holds) && html("p", {}, "Each of its parts holds, but not together at any one time."),
    !isStated && hint("Each fact rests on those indented below it. Choose one to examine it.",
      follows && segments.length > 1 && " Choose a period above to see what is missing then."),
    trees, more(trees, MOST_PROOFS, "proof", proofs.total));
}

function further({ follows, strip: segments, confidence }, state) {
  const item = (id, text, link, changes) => html("li", { id }, text, text && " ", html("a", linkTo({ page: null, ...changes }), link));
  const items = [
    segments.some(({ status }) => status === "disputed") && [
      item("whole-disputes", "", "See the disputes that it rests on", { view: "disputes" }),
      item("survival", "", "Compare the ways to repair the data", { view: "repairs" }),
    ],
    confidence !== null && item("confidence",
      `It holds in ${percent(confidence)} of the periods and sets of sources, weighted as the data's scenario says.`, "See its scope", { view: "scope" }),
    FIELDS.every((name) => state.get(name)) && (!follows || segments.length > 1) && item("instead", "", "List all the values that the data gives", { value: null }),
  ].filter(Boolean);
  return items.length > 0 && [html("h3", {}, "Further"), html("ul", { class: "further" }, items)];
}

export const verdictView = claimView("verdict", (reply, state) => {
  const { headline, periods, chance } = reply;
  const links = [
    reportButton(state),
    TIME.some((name) => state.get(name)) && html("a", linkTo({ ...DEPENDENT, at: null, from: null, to: null }), "See all times"),
  ];
  return [
    html("p", { id: "verdict" }, withDates(headline)),
    chance && html("p", { id: "chance" }, `Its statements are uncertain. The probability that it holds at some point of this time is ${chance}. `,
      html("a", linkTo({ view: "timeline", page: null }), "See it for each period")),
    strip(reply.strip, headline), timeAxis(reply.ticks), key(),
    html("div", { class: "row" }, links),
    paged(periods, periods.items.map((period) => periodCard(period, periods.total === 1))),
    why(reply),
    further(reply, state),
  ];
});
