// The scope over intervals, as a triangle, and over sets of sources, as layers by size.

import { claimView } from "./claim-view.js";
import { button, empty, fill, hint, html } from "./dom.js";
import { failure } from "./messages.js";
import { during, go, linkTo, TIME } from "./state.js";
import { figure, percent } from "./terms.js";

const MOST_COLUMNS_WITH_FIGURES = 14;
const LONGEST_NAME = 24;
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/** One hue from light to dark, which reads alike with any colour vision. */
const shade = (share) => ({ background: `hsl(210 70% ${98 - 74 * share}%)`, color: share > 0.68 ? "#fff" : "#000" });
const marks = (cell) => `cell${cell.supported ? " supported" : ""}${cell.minimal ? " minimal" : ""}`;
const sourceNames = (cell, shown = (label) => label) => cell.sources.map(({ label }) => shown(label)).join(" + ");
const shortened = (label) => (label.length > LONGEST_NAME ? `${label.slice(0, LONGEST_NAME)}…` : label);

function brief(value) {
  if (value > 0 && value < 0.005) return "<.01";
  if (value < 1 && value >= 0.995) return ">.99";
  return value.toFixed(2).replace(".00", "").replace("0.", ".");
}

function describe(name, cell) {
  const support = cell.minimal ? ", a smallest one that reaches the threshold" : cell.supported ? ", reaches the threshold" : "";
  return `${name}: scope ${figure(cell.scope)}, confidence ${percent(cell.confidence)}${support}`;
}

function cellButton(cell, name, text, changes, { share, readout }) {
  const description = describe(name, cell);
  const tell = () => fill(readout, description);
  return button(text, () => go({ ...changes, pick: null }), {
    class: marks(cell), style: shade(share(cell)), title: description, "aria-label": description, onfocus: tell, onmouseenter: tell,
  });
}

/** The triangle is one stop for the Tab key, and the arrows move inside it. */
function moveFocus(event) {
  const [move, here] = [MOVES[event.key], event.target.closest("td")];
  if (!move || !here) return;
  event.preventDefault();
  const next = event.currentTarget.rows[here.parentElement.rowIndex + move[0]]?.cells[here.cellIndex + move[1]]?.querySelector("button");
  if (!next) return;
  [event.target.tabIndex, next.tabIndex] = [-1, 0];
  next.focus();
}

function triangle(intervals, look) {
  const starts = [...new Set(intervals.map((cell) => cell.start))];
  const ends = [...new Set(intervals.map((cell) => cell.end))];
  const cells = new Map(intervals.map((cell) => [`${cell.start} ${cell.end}`, cell]));
  const isRoomy = ends.length <= MOST_COLUMNS_WITH_FIGURES;
  const drawn = (cell) => {
    const text = isRoomy && look.hasFigures && html("span", {}, brief(look.value(cell)));
    const control = cellButton(cell, cell.time, text, during(cell), look);
    control.tabIndex = cell === intervals[0] ? 0 : -1;
    return control;
  };
  const rows = starts.map((start) => html("tr", {},
    html("th", { scope: "row" }, start ?? "earlier"),
    ends.map((end) => html("td", {}, cells.has(`${start} ${end}`) && drawn(cells.get(`${start} ${end}`))))));
  const head = html("tr", {}, html("th", {}, "from ↓", html("br"), "to →"), ends.map((end) => html("th", { scope: "col" }, html("span", {}, end ?? "later"))));
  return html("div", { class: "scrolls" },
    html("table", { class: `triangle ${isRoomy ? "" : "dense"}`, "aria-label": "Intervals", onkeydown: moveFocus }, head, rows));
}

function layers(sets, look) {
  const sizes = [...new Set(sets.map((cell) => cell.sources.length))].sort((a, b) => b - a);
  const drawn = (cell) => cellButton(cell, sourceNames(cell), [sourceNames(cell, shortened), html("strong", {}, figure(look.value(cell)))],
    { source: cell.sources.map(({ id }) => id) }, look);
  return html("div", { class: "layers" },
    sizes.map((size) => html("div", {}, sets.filter((cell) => cell.sources.length === size).map(drawn))));
}

function controls({ threshold, thresholdFault, largest }, measure, typed) {
  const onchange = (event) => go({ threshold: event.target.value });
  const option = (value) => html("option", { value, selected: value === measure }, value);
  return html("div", { class: "row" },
    html("label", {}, "Colour by ",
      html("select", { id: "measure", onchange: (event) => go({ measure: event.target.value }) }, option("scope"), option("confidence"))),
    html("label", {}, "Support threshold ",
      html("input", { id: "threshold", inputmode: "decimal", size: 6, value: thresholdFault ? typed : threshold, "aria-invalid": String(Boolean(thresholdFault)), onchange })),
    largest > 0 && html("input", {
      id: "threshold-slider", type: "range", "aria-label": "Support threshold, as a slider", min: 0, max: 100,
      value: Math.round((100 * threshold) / largest),
      onchange: ({ target }) => go({ threshold: target.value === "100" ? largest : ((largest * target.value) / 100).toPrecision(3) }),
    }));
}

function legend(top) {
  const ramp = [0, 0.2, 0.4, 0.6, 0.8, 1].map((share) => html("span", { class: "swatch", style: shade(share) }));
  return html("div", { class: "row legend" },
    html("span", {}, "0 ", ramp, ` ${figure(top)}`),
    html("span", {}, html("span", { class: "swatch supported" }), " scope reaches the threshold"),
    html("span", {}, html("span", { class: "swatch supported minimal" }), " and nothing smaller does"));
}

export const scopeView = claimView("scope", (reply, state) => {
  const measure = state.get("measure") === "confidence" ? "confidence" : "scope";
  const top = measure === "scope" ? Math.max(reply.largest, reply.largestBySource) || 1 : 1;
  const readout = html("p", { class: "readout" }, "Point at a cell for its figures, or tap it to drill down.");
  const look = { readout, hasFigures: top >= 0.05, value: (cell) => cell[measure], share: (cell) => cell[measure] / top };
  const isNarrowed = [...TIME, "source"].some((name) => state.has(name));
  return [
    hint("Each cell is a period or a set of sources; choose one to drill down. Its scope is how much of all the backing that a claim could have ",
      "lies inside it. Its confidence is 1 if the claim holds throughout it."),
    !reply.largest && empty(reply.holds
      ? "The claim holds in this context, but at none of the points that are drawn. Choose a shorter time, or see its verdict."
      : "The claim holds in none of these contexts."),
    controls(reply, measure, state.get("threshold")),
    reply.thresholdFault && failure({ message: reply.thresholdFault }),
    legend(top),
    html("div", { class: "pictures" },
      html("section", {}, html("h3", {}, "By time"),
        reply.intervals.length > 1 || reply.intervals[0].time !== "always" ? triangle(reply.intervals, look) : empty("The data names no times.")),
      html("section", {}, html("h3", {}, "By sources"),
        reply.sourceSets.length ? layers(reply.sourceSets, look) : empty("The data names no sources."))),
    readout,
    isNarrowed && html("div", { class: "row" },
      html("a", linkTo({ view: "verdict" }), "See the proof for this time and these sources"),
      html("a", linkTo({ at: null, from: null, to: null, source: null }), "Back to all times and sources")),
  ];
}, () => ({ narrow: matchMedia("(max-width: 40rem)").matches ? 1 : null }));
