// What the views of one claim share: the empty state, the heading, and the answers of an open claim.

import { counted, empty, hint, html, table } from "./dom.js";
import { paged } from "./lists.js";
import { notes } from "./messages.js";
import { ask } from "./server.js";
import { changed, DEPENDENT, hasClaim, linkTo } from "./state.js";
import { belief, chance, context, factLink, meter, periods, term } from "./terms.js";

export function suggestions({ claims }) {
  return html("ul", { class: "examples" },
    claims.map((claim) => html("li", {}, factLink(claim))));
}

function welcome(overview) {
  const offer = overview.claims.length ? ", or start with one from the data:" : ".";
  return [
    html("h2", {}, "Examine a claim"),
    html("p", {}, `Fill in a claim in the form${offer}`),
    suggestions(overview),
    overview.isContradictory && html("p", {}, "Some statements in this data contradict each other. ", html("a", linkTo({ view: "disputes" }), "See the disputes")),
  ];
}

function answerList(state, { names, answers }) {
  if (!answers.total) return empty("Nothing fits this claim here. Try a wider time, more sources, or fewer fields.");
  const choosing = (terms) => state.has("claim")
    ? { answer: terms.map(({ id }) => id) }
    : Object.fromEntries(names.map((name, n) => [name, terms[n].id]));
  const some = (test) => answers.items.some(test);
  const standing = ({ disputed }) => (disputed ? ["disputed ", meter(disputed.belief, belief(disputed))] : "supported");
  // A column comes only if it tells some answers on this page apart from plain facts.
  const columns = [
    some(({ times }) => times[0] !== "always") && ["when", ({ times }) => periods(times)],
    some(({ disputed }) => disputed) && ["verdict", standing],
    some(({ probability }) => probability < 1) && ["probability", chance],
    ["", (answer) => html("a", linkTo({ ...DEPENDENT, ...choosing(answer.terms) }), "Examine")],
  ].filter(Boolean);
  const rows = answers.items.map((answer) => [...answer.terms.map(term), ...columns.map(([, cell]) => cell(answer))]);
  return [
    hint(`${counted(answers.total, "answer")}, the most likely first. Choose one to examine it.`),
    paged(answers, table([...names, ...columns.map(([heading]) => heading)], rows)),
  ];
}

/** A view that asks `route` about the claim, and shows the reply with `draw(reply, state)`. `more` gives further parameters. */
export const claimView = (route, draw, more = () => ({})) => async (state, { overview, signal }) => {
  if (!hasClaim(state)) return welcome(overview);
  const reply = await ask(route, changed(state, more()), signal);
  return [
    html("h2", {}, reply.claim),
    html("p", { class: "asked" }, context(reply.context),
      state.has("answer") && [" · ", html("a", linkTo({ answer: null }), "all answers")]),
    notes(reply.notes),
    reply.answers ? answerList(state, reply) : draw(reply, state),
  ];
};
