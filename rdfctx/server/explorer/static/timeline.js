// A claim's probability over time, above that of each fact it rests on. All share one axis.

import { axisLabels, axisOver, gridlines, span } from "./axis.js";
import { claimView } from "./claim-view.js";
import { empty, hint, html, table } from "./dom.js";
import { paged } from "./lists.js";
import { chance, factLink } from "./terms.js";

const MOST_LABELLED_BINS = 8;

function track(title, { bins, estimate }, axis, kind) {
  const said = (bin) => `${bin.time}: ${chance({ ...bin, estimate })}`;
  const bars = bins.map((bin) => {
    const [left, right] = span(bin, axis);
    const style = { left: `${left}%`, width: `${right - left}%`, height: `${100 * bin.probability}%` };
    return html("div", { class: "bar", style, title: said(bin) });
  });
  const periods = () => table(["time", "probability"], bins.map((bin) => [bin.time, chance({ ...bin, estimate })]));
  return html("section", { class: `track ${kind}` },
    html("div", {}, title),
    html("div", { class: "plot", "aria-hidden": "true" }, gridlines(axis.ticks), bars),
    axisLabels(axis.ticks),
    bins.length <= MOST_LABELLED_BINS
      ? hint(bins.map(said).join(" · ") || "never, in this time and by these sources")
      : html("details", {}, html("summary", {}, `${bins.length} periods`), periods()));
}

export const timelineView = claimView("timeline", ({ claim: facts, timeline, grounds }) => {
  const axis = axisOver([timeline, ...grounds.items].flatMap(({ bins }) => bins));
  return [
    hint("A bar's height is the probability at that time, from 0 to 100%. A bar that reaches the edge has no end there."),
    track(html("strong", {}, facts), timeline, axis, "claim"),
    html("h3", {}, timeline.bins.length ? "What it rests on" : "What it would rest on"),
    grounds.total
      ? hint("The facts in the proofs that the Verdict view shows.")
      : empty(timeline.bins.length ? "Its proofs need no other facts." : "No rule leads to it from other facts."),
    paged(grounds, grounds.items.map((ground) => track(factLink(ground.fact), ground, axis, "ground"))),
  ];
});
