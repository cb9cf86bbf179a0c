// Terms, facts, contexts and figures, in words.

import { html, joined, withDates } from "./dom.js";
import { more } from "./lists.js";
import { examining, linkTo, NO_CLAIM, recordOf } from "./state.js";

const MOST_SOURCES = 8;

export const outward = (href, attributes, text) => html("a", { href, title: href, target: "_blank", rel: "noopener noreferrer", ...attributes }, text);

/** A source opens its record, a reference what it cites, and anything else the facts about it. */
export function term(shown) {
  const { id, label, kind, href, variable } = shown;
  if (variable) return html("em", { title: id }, label);
  if (kind === "literal") return html("span", { class: "term", title: id }, label);
  if (kind === "reference" && href) {
    return [outward(href, { class: "term" }, [label, " ↗"]), " ", html("a", { class: "aside", ...linkTo(recordOf(shown)) }, "record")];
  }
  const target = kind === "thing" ? { ...NO_CLAIM, view: null, subject: id } : recordOf(shown);
  return [
    html("a", { class: "term", title: id, ...linkTo(target) }, label),
    kind === "thing" && href && [" ", outward(href, { class: "aside", "aria-label": `${label} on the web` }, "↗")],
  ];
}

export function fact({ terms }) {
  const parts = terms.map(({ id, label, variable }, n) =>
    html(variable ? "em" : "span", { class: n === 1 ? "relation" : "term", title: id }, label));
  return html("span", { class: "fact" }, joined(parts, " "));
}

/** A triple leads to its own examination. */
export const factLink = (shown) => (shown.isTriple ? html("a", linkTo(examining(shown.terms)), fact(shown)) : fact(shown));

export function sourceChips({ items, total }, remark = () => null) {
  const chips = items.map((source) => html("span", { class: "source" }, term(source), remark(source)));
  return [joined(chips, " "), total > MOST_SOURCES && " ", more(chips, MOST_SOURCES, "source", total)];
}

export function context({ time, sources, others }) {
  return html("span", { class: "context" },
    time === "always" ? "at any time" : withDates(time),
    sources.total > 0 && [", according to ", sourceChips(sources)],
    others.map((other) => `; ${other}`));
}

/** Where a statement stands, and what it says of its own time and probability. */
export function citation({ context: where, probability, place }) {
  const parts = [where.time !== "always" && where.time, ...where.others, probability && `probability ${probability}`];
  return [...parts.filter(Boolean), place.replace(/ (\d+)$/, "\u00a0$1")].join(" · ");
}

/** Rounding must not turn "nearly" into "always". */
export const figure = (number) => (number < 1 && number >= 0.9995 ? ">0.999" : String(Number(number.toPrecision(3))));

export const percent = (share) => (share < 1 && share >= 0.9995 ? "over 99.9%" : `${Number((share * 100).toPrecision(3))}%`);

/** An estimate is never certain. */
export const chance = ({ probability, estimate }) =>
  (estimate ? `${percent(Math.min(probability, 0.9999)).replace(/^0%/, "near 0")} ± ${percent(estimate.error)} (estimate)` : percent(probability));

export const meter = (share, text) =>
  html("span", { class: "meter" }, html("span", { class: "gauge" }, html("span", { style: { width: `${100 * share}%` } })), text);
