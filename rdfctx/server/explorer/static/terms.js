// Terms, facts, contexts and figures, in words.

import { counted, html, joined } from "./dom.js";
import { examining, linkTo } from "./state.js";

const MOST_PERIODS = 4;

export function term({ id, label, iri, variable }) {
  if (variable) return html("em", { title: id }, label);
  if (!/^https?:\/\//i.test(iri ?? "")) return html("span", { class: "term", title: iri ?? id }, label);
  return html("a", { class: "term", href: iri, title: iri, target: "_blank", rel: "noopener noreferrer" }, label);
}

export function fact(terms) {
  const parts = terms.map(({ id, label, variable }, n) =>
    html(variable ? "em" : "span", { class: n === 1 ? "relation" : "term", title: id }, label));
  return html("span", { class: "fact" }, joined(parts, " "));
}

/** A triple leads to its own examination. */
export const factLink = (step) => (step.isTriple ? html("a", linkTo(examining(step.fact)), fact(step.fact)) : fact(step.fact));

export const claim = (facts) => joined(facts.map(fact), ", and ");

export function context({ time, sources, moreSources, others }) {
  const backers = sources.map((source) => html("span", { class: "source" }, term(source)));
  return html("span", { class: "context" },
    time === "always" ? "at any time" : time,
    backers.length > 0 && [", according to ", joined(backers, " ")],
    moreSources > 0 && ` and ${moreSources} more`,
    others.map((other) => `; ${other}`));
}

export const figure = (number) => String(Number(number.toPrecision(3)));

export const wholePercent = (share) => `${Math.round(share * 100)}%`;

export function percent(share) {
  // Rounding must not turn "nearly" into "always".
  return share < 1 && share >= 0.9995 ? "over 99.9%" : `${figure(share * 100)}%`;
}

/** The belief in something that is disputed. It can round to 0 or 1, and then is still not certain. */
export function belief({ belief: share, estimate }) {
  const text = share > 0.995 ? "over 99%" : share < 0.005 ? "under 1%" : wholePercent(share);
  return text + (estimate ? ` ± ${percent(estimate.error)} (estimate)` : "");
}

export const meter = (share, text) =>
  html("span", { class: "meter" }, html("span", { class: "gauge" }, html("span", { style: { width: `${100 * share}%` } })), text);

export const ratedSource = (source) => html("span", { class: "source" }, term(source),
  source.reliability !== null && html("small", { title: "How often it is right in a dispute" }, ` ${wholePercent(source.reliability)}`));

function worded(time) {
  if (time === "always") return "at all times";
  if (/^in -?\d+-\d+-\d+$/.test(time)) return time.replace("in", "on");
  return time.startsWith("from ") ? `${time} on` : /^(in|until) /.test(time) ? time : `from ${time}`;
}

/** The server's periods, as the end of a sentence. */
export function periods(times) {
  const all = [...new Set(times)].map(worded);
  const shown = all.length > MOST_PERIODS ? [...all.slice(0, MOST_PERIODS), counted(all.length - MOST_PERIODS, "more period")] : all;
  return new Intl.ListFormat("en").format(shown);
}

export const chance = ({ probability, estimate }) =>
  percent(probability) + (estimate ? ` ± ${percent(estimate.error)} (estimate)` : "");
