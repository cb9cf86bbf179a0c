"""Verdicts as strips along one axis of time. The page, the report and the plot draw the same layout."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..answers.verdicts.periods import DISPUTED, REFUTED, SUPPORTED, UNSUPPORTED, ClaimVerdict, VerdictPeriod
from ..model.contexts.regions import Region
from ..model.contexts.time import FUTURE, PAST
from .plots import new_figure, plain_label, time_span
from .sentences import Label, belief_text, claim_text

# From Okabe and Ito's colours. The hatching tells the statuses apart in print, too.
COLOURS = {SUPPORTED: "#009E73", DISPUTED: "#E69F00", REFUTED: "#D55E00", UNSUPPORTED: "#E3E3E3"}
_HATCHES = {DISPUTED: "//", REFUTED: "xx"}
# As shares of the axis: the least that stays visible, and one character of a tick.
_NARROWEST, _CHARACTER = 0.003, 0.012
MOST_PLOTTED = 30


class StripSegment(NamedTuple):
    """From 0 to 1. A very short period is widened, and comes after those that it then covers."""

    left: float
    width: float
    period: VerdictPeriod


class Strips(NamedTuple):
    """A tick is at the start of the time that it names. `rows` has the segments of each verdict."""

    ticks: list[tuple[float, str]]
    rows: list[list[StripSegment]]


def strips(verdicts: Sequence[ClaimVerdict]) -> Strips:
    """Neighbours with the same status and belief are one segment, whose period has no testimony."""
    rows = [_unbroken(verdict.periods) for verdict in verdicts]
    times = [period[:2] for row in rows for period in row]
    edges, low, high = time_span(times)
    # Only an open end needs a margin, to show that it goes on.
    low = low if any(first == PAST for first, _ in times) or not edges else edges[0]
    high = high if any(last == FUTURE for _, last in times) or not edges else edges[-1]

    def place(second: int) -> float:
        return min(max((second - low) / (high - low), 0.0), 1.0)

    def segment(period: VerdictPeriod) -> StripSegment:
        width = max(place(period.last + 1) - place(period.first), _NARROWEST)
        return StripSegment(min(place(period.first), 1 - width), width, period)

    ticks: list[tuple[float, str]] = []
    for second in edges:
        text = Region(second).bounds()[0] or ""
        if not ticks or place(second) - ticks[-1][0] > _CHARACTER * (2 + (len(text) + len(ticks[-1][1])) / 2):
            ticks.append((place(second), text))
    return Strips(ticks, [sorted(map(segment, row), key=_drawing_order) for row in rows])


def _drawing_order(segment: StripSegment) -> tuple[bool, bool, float]:
    return segment.period.status != UNSUPPORTED, segment.width == _NARROWEST, segment.left


def _unbroken(periods: Sequence[VerdictPeriod]) -> list[VerdictPeriod]:
    joined: list[VerdictPeriod] = []
    for period in periods:
        if joined and joined[-1][2:4] == period[2:4]:
            joined[-1] = joined[-1]._replace(last=period.last)
        else:
            joined.append(VerdictPeriod(*period[:4]))
    return joined


def verdicts_figure(verdicts: Sequence[ClaimVerdict], label: Label, total: int | None = None) -> Any:
    """Of `total` verdicts, if those are more than these."""
    shown, total = verdicts[:MOST_PLOTTED], total or len(verdicts)
    figure, (ticks, rows) = new_figure(9, 1.2 + 0.55 * max(1, len(shown))), strips(shown)
    axes, legend = figure.subplots(), {}
    for number, (verdict, row) in enumerate(zip(shown, rows)):
        axes.text(0, number - 0.27, plain_label(claim_text(verdict.claim, label), 110), va="bottom", fontsize="small")
        for left, width, period in row:
            style = {"color": COLOURS[period.status], "hatch": _HATCHES.get(period.status), "edgecolor": "white"}
            legend[period.status] = axes.barh(number, width, 0.45, left, linewidth=0, **style)
            if period.status == DISPUTED and width > _CHARACTER * (
                len(text := belief_text(period.belief, period.disputes)) + 1
            ):
                box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                axes.text(left + width / 2, number, text, ha="center", va="center", fontsize="small", bbox=box)
    axes.set_xticks([x for x, _ in ticks], [text for _, text in ticks], fontsize="small")
    axes.set(xlim=(0, 1), ylim=(max(1, len(shown)) - 0.6, -0.7), yticks=[], xlabel="" if ticks else "all time")
    axes.spines[["left", "right", "top"]].set_visible(False)
    if statuses := [status for status in COLOURS if status in legend]:
        figure.legend(map(legend.get, statuses), statuses, loc="outside lower center", ncols=4, frameon=False)
    if total > len(shown) or not total:
        figure.suptitle(f"the first {len(shown)} of {total:,}" if total else "no answers", fontsize="small")
    return figure
