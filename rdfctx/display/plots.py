"""Figures of scopes, repairs, and numbers over time. They use no global state of matplotlib, and text is never TeX."""

import io
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..answers.probability.claims import ProbabilityTimeline
from ..answers.scope import ScopeTable
from ..columns.arrays import Floats
from ..model.contexts.regions import Region
from ..model.contexts.time import DAY, FUTURE, PAST, format_time
from ..support.extras import require

MOST_PANELS = 6
_MOST_BARS = 31
# Okabe and Ito's colours, which stay apart for colour-blind readers. Shapes tell clusters apart as well.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
_SHAPES = "os^DvPX*"
_YEAR = 365.2425 * DAY


def rendered(figure: Any, form: str) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=form, dpi=130)
    return buffer.getvalue()


def new_figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "plots").Figure((width, height), layout="constrained")


def plain_label(text: str, most: int = 90) -> str:
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def _note_rest(figure: Any, shown: int, total: int) -> None:
    if total > shown or not total:
        figure.suptitle(f"the first {shown} of {total:,} answers" if total else "no answers", fontsize="small")


def scope_figure(answers: Sequence[tuple[str, ScopeTable, list[tuple[str, float]], str]], total: int) -> Any:
    """Each answer comes with its table by time, a figure for each set of sources, and that figure's name."""
    figure = new_figure(11, 4.4 * max(1, len(answers)))
    for panel, (title, by_time, by_source, measure) in zip(
        figure.subfigures(max(1, len(answers)), squeeze=False)[:, 0], answers
    ):
        panel.suptitle(plain_label(title))
        left, right = panel.subplots(1, 2)
        _heat_map(left, by_time)
        bars = sorted(by_source, key=lambda item: -item[1])[:_MOST_BARS]
        right.barh(range(len(bars)), [scope for _, scope in bars], color=COLOURS[0])
        right.set_yticks(range(len(bars)), [plain_label(name, 40) for name, _ in bars], fontsize="small")
        cut = f" (the top {len(bars)} of {len(by_source):,})" * (len(bars) < len(by_source))
        right.set(title="by sources" + cut, xlabel=measure, ylim=(len(bars) - 0.4, -0.6))
    _note_rest(figure, len(answers), total)
    return figure


def _heat_map(axes: Any, table: ScopeTable) -> None:
    space = table.space
    scopes = np.ma.masked_array(table.scopes, ~space.real)
    image = axes.imshow(scopes, cmap="viridis_r", vmin=0, interpolation="nearest", interpolation_stage="data")
    axes.figure.colorbar(image, ax=axes, label="scope")
    ticks = np.unique(np.linspace(0, space.points - 1, 13).round().astype(int))
    seconds = space.bounds[0, ticks].tolist()
    labels = [{PAST: "-∞", FUTURE: "+∞"}.get(second) or format_time(second, space.unit) for second in seconds]
    axes.set_xticks(ticks, labels, rotation=90, fontsize="small")
    axes.set_yticks(ticks, labels, fontsize="small")
    axes.set(title="by interval", xlabel="to", ylabel="from")


def timeline_figure(timelines: Sequence[tuple[str, ProbabilityTimeline]], total: int) -> Any:
    figure = new_figure(9, 0.7 + 1.6 * max(1, len(timelines)))
    edges, low, high = time_span(bin[:2] for _, timeline in timelines for bin in timeline.bins)
    panels = figure.subplots(max(1, len(timelines)), sharex=True, squeeze=False)[:, 0]
    for axes, (title, (bins, error, method)) in zip(panels, timelines):
        starts, ends = (np.clip([float(bin[side] + side) for bin in bins], low, high) for side in (0, 1))
        axes.bar(starts, [bin[2] for bin in bins], ends - starts, align="edge", color=COLOURS[0], edgecolor="white")
        estimated = f" (estimated, ± {error:.2g})" if method else ""
        axes.set_title(plain_label(title) + estimated, loc="left", fontsize="medium")
        axes.set(ylim=(0, 1.05), xlim=(low, high), ylabel="probability")
    time_ticks(panels[-1], edges, high - low)
    _note_rest(figure, len(timelines), total)
    return figure


def time_span(intervals: Iterable[tuple[int, int]]) -> tuple[list[int], float, float]:
    """The finite edges of some intervals, and the two ends of an axis that shows them."""
    edges = sorted({second for first, last in intervals for second in (first, last + 1) if PAST < second < FUTURE})
    first, last = min(edges, default=0), max(edges, default=0)
    margin = (last - first) * 0.08 or _YEAR
    return edges, first - margin, last + margin


def time_ticks(axes: Any, seconds: list[int], width: float) -> None:
    """At the bins' own edges, as far as there is room."""
    ticks: list[int] = []
    for second in seconds:
        ticks += [second] * (not ticks or second - ticks[-1] > width / 11)
    axes.set_xticks([float(tick) for tick in ticks], [Region(tick).bounds()[0] for tick in ticks], fontsize="small")
    axes.set_xlabel("time" if ticks else "all time")


def repairs_figure(points: Floats, clusters: Sequence[Sequence[int]], numbers: Sequence[int], note: str | None) -> Any:
    """`clusters` has positions in `points` and `numbers`."""
    figure = new_figure(7, 5.5)
    axes = figure.subplots()
    for number, members in enumerate(clusters):
        style = {"color": COLOURS[number % len(COLOURS)], "marker": _SHAPES[number % len(_SHAPES)], "s": 70}
        axes.scatter(*points[list(members)].T, label=f"cluster {number}", **style)
    for point, number in zip(points, numbers) if len(numbers) <= 30 and max(numbers) < 10**6 else ():
        axes.annotate(str(number), point, xytext=(7, 5), textcoords="offset points")
    axes.set(title="Repairs: the nearer, the more alike", xticks=[], yticks=[], aspect="equal", adjustable="datalim")
    axes.set_xlabel(note or "", fontsize="small", wrap=True)
    figure.legend(loc="outside right upper")
    return figure


# The first and last second, and the value.
Segment = tuple[int, int, float]


def steps_figure(panels: Mapping[str, Mapping[str, Sequence[Segment]]]) -> Any:
    """A panel for each number, with a line for each label. Of many lines, those that reach highest are drawn."""
    figure = new_figure(9, 0.8 + 3 * len(panels))
    edges, low, high = time_span(step[:2] for lines in panels.values() for line in lines.values() for step in line)
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (name, lines) in zip(all_axes, panels.items()):
        highest = sorted(lines.items(), key=lambda item: -max(step[2] for step in item[1]))[: len(COLOURS)]
        for colour, (label, line) in zip(COLOURS, highest):
            axes.plot(*_corners(sorted(line), low, high), color=colour, label=" " + plain_label(label, 50))
        axes.set(xlim=(low, high), ylabel=plain_label(name))
        if all(step[2].is_integer() for line in lines.values() for step in line):
            axes.yaxis.get_major_locator().set_params(integer=True)
        if any(lines):
            cut = f"the highest {len(highest)} of {len(lines):,}" if len(highest) < len(lines) else None
            axes.legend(title=cut, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    time_ticks(all_axes[-1], edges, high - low)
    return figure


def _corners(line: Sequence[Segment], low: float, high: float) -> tuple[list[float], list[float]]:
    """The line breaks wherever a step does not begin at the end of the one before."""
    times, values = list[float](), list[float]()
    for before, (first, last, value) in pairwise([line[0], *line]):
        if before[1] + 1 != first:
            times.append(float("nan"))
            values.append(float("nan"))
        times += max(first, low), min(last + 1, high)
        values += value, value
    return times, values
