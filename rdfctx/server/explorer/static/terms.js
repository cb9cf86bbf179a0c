// Terms, facts, contexts and figures, in words.

import { html, joined } from "./dom.js";
import { examining, linkTo } from "./state.js";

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

export function percent(share) {
  // Rounding must not turn "nearly" into "always".
  return share < 1 && share >= 0.9995 ? "over 99.9%" : `${figure(share * 100)}%`;
}

export const chance = ({ probability, estimate }) =>
  percent(probability) + (estimate ? ` ± ${percent(estimate.error)} (estimate)` : "");
