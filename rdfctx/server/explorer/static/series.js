// Numbers over time. A value is a level line for as long as it holds, and a gap is a time without one.

import { axisLabels, axisOver, gridlines, roundStep, span } from "./axis.js";
import { html, svg } from "./dom.js";

const MOST_LEVELS = 4;
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000", "#888"];
// So that colour is not the only sign.
const DASHES = ["none", "6 3", "2 3", "8 3 2 3"];

function levelsOver(values) {
  const [least, greatest] = [Math.min, Math.max].map((end) => values.reduce((a, b) => end(a, b)));
  // Zero belongs in the picture unless the values lie far from it.
  const [low, high] = [least > greatest / 2 && least < greatest ? least : Math.min(least, 0), greatest];
  const step = Math.max(roundStep((high - low || Math.abs(high) || 1) / MOST_LEVELS), values.every(Number.isInteger) ? 1 : 0);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(2, Math.ceil(high / step) - first + 1) }, (_, n) => Number(((first + n) * step).toPrecision(12)));
}

export function seriesPlot(series) {
  const points = series.flatMap((line) => line.points);
  const [axis, levels] = [axisOver(points), levelsOver(points.map(({ value }) => value))];
  const height = (value) => 97 - (94 * (value - levels[0])) / (levels.at(-1) - levels[0]);
  const stroke = (n) => ({ stroke: COLOURS[n % COLOURS.length], "stroke-dasharray": DASHES[n % DASHES.length] });
  const path = (line) => line.points.map((point, n) => {
    const [left, right] = span(point, axis);
    const isJoined = n > 0 && point.start !== null && line.points[n - 1].end === point.start;
    return `${isJoined ? "L" : "M"}${left} ${height(point.value)}H${right}`;
  }).join("");
  return html("figure", { class: "series" },
    html("div", { class: "plot" },
      gridlines(axis.ticks),
      levels.map((level) => html("div", { class: "level", style: { top: `${height(level)}%` } }, html("span", {}, level.toLocaleString("en", { maximumSignificantDigits: 12 })))),
      svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": "The table's numbers over time" },
        series.map((line, n) => svg("path", { d: path(line), ...stroke(n) }, svg("title", {}, line.name))))),
    axisLabels(axis.ticks),
    html("figcaption", { class: "row legend" }, series.map((line, n) =>
      html("span", {}, svg("svg", { width: 26, height: 8, "aria-hidden": "true" }, svg("path", { d: "M0 4H26", ...stroke(n) })), " ", line.name))));
}
