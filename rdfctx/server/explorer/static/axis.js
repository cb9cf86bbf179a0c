// An axis of time for bins with a `start` and an `end`, in seconds since 1970 or null. Places are percentages.

import { html } from "./dom.js";

const DAY = 86400;
const YEAR = 365.2425 * DAY;
const MOST_TICKS = 6;

/** The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

function ticksBetween(start, end) {
  const unit = end - start > 2 * YEAR ? YEAR : end - start > 2 * DAY ? DAY : 60;
  const origin = unit === YEAR ? 1970 : 0;
  const step = roundStep(Math.max(1, (end - start) / unit / MOST_TICKS));
  const ticks = [];
  for (let n = Math.ceil((start / unit + origin) / step) * step; (n - origin) * unit < end && ticks.length <= MOST_TICKS; n += step) {
    const second = (n - origin) * unit;
    const date = unit === YEAR ? null : new Date(second * 1000).toJSON();
    ticks.push({ second, text: date?.slice(...(unit === DAY ? [0, -14] : [-13, -8])) ?? String(Math.round(second / YEAR + 1970)) });
  }
  return ticks;
}

export function axisOver(bins) {
  const bounds = bins.flatMap((bin) => [bin.start, bin.end]).filter((second) => second !== null);
  if (!bounds.length) return { ticks: [], place: () => 0 };
  const [first, last] = [bounds.reduce((a, b) => Math.min(a, b)), bounds.reduce((a, b) => Math.max(a, b))];
  const margin = (last - first) * 0.12 || 3 * YEAR;
  const [start, end] = [first - margin, last + margin];
  const place = (second) => (100 * (second - start)) / (end - start);
  const ticks = ticksBetween(start, end).map(({ second, text }) => ({ x: place(second), text }));
  return { ticks: ticks.filter(({ x }) => x > 3 && x < 97), place };
}

export const span = ({ start, end }, { place }) => [start === null ? 0 : place(start), end === null ? 100 : place(end)];

/** Ticks have a `text`, and a place `x`. */
export const gridlines = (ticks) => ticks.map(({ x }) => html("div", { class: "gridline", style: { left: `${x}%` } }));

export const axisLabels = (ticks) =>
  html("div", { class: "axis", "aria-hidden": "true" }, ticks.map(({ x, text }) => html("span", { style: { left: `${x}%` } }, text)));
