"""The figure of a number that changes over time."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from .plots import COLOURS, new_figure, plain_label, time_span, time_ticks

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
