// Verdicts as strips along one axis of time. The server gives the layout, the statuses and the words.

import { html } from "./dom.js";
import { DEPENDENT, during, linkTo } from "./state.js";

const MEANINGS = {
  supported: "follows, and nothing contradicts it",
  disputed: "follows, but is contradicted",
  refuted: "the data rules it out",
  unsupported: "the data does not say",
};
// Shares of the axis, in percent, for a character of a label on a wide and on a narrow screen.
const [WIDE, NARROW] = [1.1, 2.4];

export const badge = (status) => html("span", { class: `badge ${status}` }, status);

export const key = () => html("div", { class: "row key" },
  Object.entries(MEANINGS).map(([status, meaning]) => html("span", {}, html("span", { class: `swatch fill ${status}` }), " ", html("b", {}, status), `: ${meaning}`)));

/** A segment leads to the verdict for its time. The same links stand in the text, for the keyboard. */
export function strip(segments, description, changes = {}) {
  const drawn = (segment) => {
    const { left, width, status, belief, when } = segment;
    const text = belief ?? (status !== "unsupported" && status);
    const room = (100 * width) / (text.length + 1);
    return html("a", {
      class: `segment fill ${status} ${width > 0.02 ? "parted" : ""}`, style: { left: `${100 * left}%`, width: `${100 * width}%` }, tabindex: -1,
      title: `${status} ${when}${belief ? `, with a belief of ${belief}` : ""}`, ...linkTo({ ...DEPENDENT, ...changes, ...during(segment) }),
    }, room > WIDE && html("span", { class: room < NARROW && "wide-only" }, text));
  };
  return html("div", { class: "strip", role: "img", "aria-label": description }, segments.map(drawn));
}

/** For each tick at one size of letters: whether it is left out, or stands to one side so as to stay inside the axis. */
function placings(ticks, letter) {
  let reached = -Infinity;
  return ticks.map(({ x, text }) => {
    const width = letter * text.length;
    const [side, left] = x < width / 2 ? ["first", x] : x > 100 - width / 2 ? ["last", x - width] : ["middle", x - width / 2];
    if (left < reached) return "none";
    reached = left + width + letter;
    return side;
  });
}

export function timeAxis(ticks) {
  const [wide, narrow] = [WIDE, NARROW].map((letter) => placings(ticks, letter));
  const label = ({ x, text }, n) => html("span", { class: "tick", "data-wide": wide[n], "data-narrow": narrow[n], style: { left: `${x}%` } }, text);
  return ticks.length > 0 && html("div", { class: "axis", "aria-hidden": "true" }, ticks.map(label));
}
