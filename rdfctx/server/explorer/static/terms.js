// Terms, facts, contexts and figures, in words.

import { counted, html, joined } from "./dom.js";
import { more } from "./lists.js";
import { examining, linkTo, NO_CLAIM, recordOf } from "./state.js";

const MOST_PERIODS = 4;
const MOST_SOURCES = 8;

const outward = (href, attributes, text) => html("a", { href, title: href, target: "_blank", rel: "noopener noreferrer", ...attributes }, text);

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
  return [joined(chips, " "), " ", more(chips, MOST_SOURCES, "source", total)];
}

export function context({ time, sources, others }) {
  return html("span", { class: "context" },
    time === "always" ? "at any time" : time,
    sources.total > 0 && [", according to ", sourceChips(sources)],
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

export const reliabilityMark = ({ reliability }) =>
  reliability !== null && html("small", { title: "How often it is right in a dispute" }, ` ${wholePercent(reliability)}`);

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
