// What the views of one claim share: the empty state, the heading, and the answers of an open claim.

import { counted, empty, hint, html, joined, withDates } from "./dom.js";
import { downloadButton } from "./downloads.js";
import { paged } from "./lists.js";
import { failure, notes } from "./messages.js";
import { ask, fetchFile } from "./server.js";
import { changed, DEPENDENT, hasClaim, linkTo } from "./state.js";
import { key, strip, timeAxis } from "./strips.js";
import { context, factLink } from "./terms.js";

const LONGEST_SHOWN = 200;

export const suggestions = ({ claims }) => html("ul", { class: "examples" }, claims.map((claim) => html("li", {}, factLink(claim))));

export const reportButton = (state) => downloadButton("Download a report", "verdict.html", () => fetchFile("report", state, "text/html"));

function welcome(overview) {
  const offer = overview.claims.length ? ", or start with one from the data:" : ".";
  return [
    html("h2", {}, "Examine a claim"),
    html("p", {}, `Fill in a claim in the form${offer}`),
    suggestions(overview),
    overview.isContradictory && html("p", {}, "Some statements in this data contradict each other. ", html("a", linkTo({ view: "disputes" }), "See the disputes")),
  ];
}

/** Long ones are folded, so that the strips stay one picture. */
function inWords(times) {
  const words = html("div", { class: "hint" }, withDates(times));
  return times.length > LONGEST_SHOWN ? html("details", {}, html("summary", { class: "hint" }, "the periods in words"), words) : words;
}

function answerList(state, { names, ticks, answers }) {
  if (!answers.total) return empty("Nothing fits this claim here. Try a wider time, more sources, or fewer fields.");
  const choosing = (terms) => state.has("claim")
    ? { answer: terms.map(({ id }) => id) }
    : Object.fromEntries(names.map((name, n) => [name, terms[n].id]));
  const part = ({ id, label }, n) => html("span", { class: names[n] === "relation" ? "relation" : "term", title: id }, label);
  const row = ({ terms, strip: segments, headline, times, chance }) => html("li", { class: "answer" },
    html("a", { class: "fact", ...linkTo({ ...DEPENDENT, ...choosing(terms) }) }, joined(terms.map(part), " · ")),
    html("div", {}, strip(segments, headline, choosing(terms)), inWords(times + (chance ? `; probability ${chance}` : ""))));
  const axis = () => ticks.length > 0 && html("div", { class: "answer ruler" }, html("span"), timeAxis(ticks));
  return [
    hint(`${counted(answers.total, "answer")}. Choose one to see who says so.`),
    paged(answers, [axis(), html("ul", { class: "answers" }, answers.items.map(row)), answers.items.length > 8 && axis()]),
    key(),
    html("div", { class: "row" }, reportButton(state)),
  ];
}

/** A view that asks `route` about the claim, and shows the reply with `draw(reply, state)`. `more` gives further parameters. */
export const claimView = (route, draw, more = () => ({})) => async (state, { overview, signal }) => {
  if (!hasClaim(state)) return welcome(overview);
  const reply = await ask(route, changed(state, more()), signal);
  return [
    html("h2", {}, reply.claim),
    html("p", { class: "asked" }, context(reply.context),
      state.has("answer") && [" · ", html("a", linkTo({ ...DEPENDENT, answer: null }), "all answers")]),
    notes(reply.notes),
    reply.refusal ? failure({ message: reply.refusal }) : reply.answers ? answerList(state, reply) : draw(reply, state),
  ];
};
