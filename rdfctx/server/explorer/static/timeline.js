// A claim's probability over time, above that of each fact it rests on. All share one axis.

import { claimView } from "./claim-view.js";
import { empty, hint, html, pager, table } from "./dom.js";
import { go } from "./state.js";
import { chance, claim, factLink } from "./terms.js";

const DAY = 86400;
const YEAR = 365.2425 * DAY;
const MOST_TICKS = 6;
const MOST_LABELLED_BINS = 8;

/** The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

function ticksBetween(start, end) {
  const unit = end - start > 2 * YEAR ? YEAR : end - start > 2 * DAY ? DAY : 60;
  const origin = unit === YEAR ? 1970 : 0;
  const step = roundStep((end - start) / unit / MOST_TICKS);
  const ticks = [];
  for (let n = Math.ceil((start / unit + origin) / step) * step; (n - origin) * unit < end && ticks.length <= MOST_TICKS; n += step) {
    const second = (n - origin) * unit;
    const date = unit === YEAR ? null : new Date(second * 1000).toJSON();
    ticks.push({ second, text: date?.slice(...(unit === DAY ? [0, -14] : [-13, -8])) ?? String(Math.round(second / YEAR + 1970)) });
  }
  return ticks;
}

function axisOver(tracks) {
  const bounds = tracks.flatMap(({ bins }) => bins.flatMap((bin) => [bin.start, bin.end])).filter((second) => second !== null);
  if (!bounds.length) return { ticks: [], place: () => 0 };
  const [first, last] = [bounds.reduce((a, b) => Math.min(a, b)), bounds.reduce((a, b) => Math.max(a, b))];
  const margin = (last - first) * 0.12 || 3 * YEAR;
  const [start, end] = [first - margin, last + margin];
  const place = (second) => (100 * (second - start)) / (end - start);
  return { ticks: ticksBetween(start, end).filter(({ second }) => place(second) > 3 && place(second) < 97), place };
}

function track(title, { bins, estimate }, { ticks, place }, kind) {
  const said = (bin) => `${bin.time}: ${chance({ ...bin, estimate })}`;
  const bars = bins.map((bin) => {
    const [left, right] = [bin.start === null ? 0 : place(bin.start), bin.end === null ? 100 : place(bin.end)];
    const style = { left: `${left}%`, width: `${right - left}%`, height: `${100 * bin.probability}%` };
    return html("div", { class: "bar", style, title: said(bin) });
  });
  const lines = ticks.map(({ second }) => html("div", { class: "gridline", style: { left: `${place(second)}%` } }));
  const periods = () => table(["time", "probability"], bins.map((bin) => [bin.time, chance({ ...bin, estimate })]));
  return html("section", { class: `track ${kind}` },
    html("div", {}, title),
    html("div", { class: "plot", "aria-hidden": "true" }, lines, bars),
    html("div", { class: "axis", "aria-hidden": "true" },
      ticks.map(({ second, text }) => html("span", { style: { left: `${place(second)}%` } }, text))),
    bins.length <= MOST_LABELLED_BINS
      ? hint(bins.map(said).join(" · ") || "never, in this time and by these sources")
      : html("details", {}, html("summary", {}, `${bins.length} periods`), periods()));
}

export const timelineView = claimView("timeline", ({ claim: facts, timeline, grounds }) => {
  const axis = axisOver([timeline, ...grounds.items]);
  return [
    hint("A bar's height is the probability at that time, from 0 to 100%. A bar that reaches the edge has no end there."),
    track(html("strong", {}, claim(facts)), timeline, axis, "claim"),
    html("h3", {}, timeline.bins.length ? "What it rests on" : "What it would rest on"),
    grounds.total
      ? hint("The facts in the proofs that the Verdict view shows.")
      : empty(timeline.bins.length ? "Its proofs need no other facts." : "No rule leads to it from other facts."),
    grounds.items.map((ground) => track(factLink(ground), ground, axis, "ground")),
    pager(grounds, (page) => go({ page })),
  ];
});
