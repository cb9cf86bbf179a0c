"""Time histograms, after Wang, Yahya and Theobald. A state holds throughout a bin, and an event at one point of it."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from ...columns.interval_sets import cut_points
from .time import FUTURE, PAST, Precision, ordinal, period

# Sums of probabilities written as decimals are a little off.
TOLERANCE = 1e-9


class TimeBin(NamedTuple):
    first: int
    last: int
    probability: float


def points_in(first: int, last: int, unit: Precision) -> int:
    return ordinal(last, unit) - ordinal(first, unit) + 1


def widened(first: int, last: int, unit: Precision) -> tuple[int, int]:
    """The whole time points that an interval touches."""
    return (
        first if first == PAST else period(ordinal(first, unit), unit).first,
        last if last == FUTURE else period(ordinal(last, unit), unit).last,
    )


def check_bins(bins: Sequence[TimeBin], is_event: bool) -> None:
    """Raises ValueError with the cause. The bins are sorted."""
    if any(earlier.last >= later.first for earlier, later in pairwise(bins)):
        raise ValueError("its bins overlap")
    if is_event and any(first == PAST or last == FUTURE for first, last, _ in bins):
        raise ValueError("an event is spread over its interval, so that needs both a start and an end")
    if is_event and (total := sum(bin.probability for bin in bins)) > 1 + TOLERANCE:
        raise ValueError(f"the bins of an event sum to {total:g}, past 1")


def sliced(bins: Iterable[TimeBin], cuts: Sequence[int], unit: Precision | None) -> list[float]:
    """The value in each common bin. With a unit, a bin's value is shared among its time points, as an event's is."""
    values = [0.0] * (len(cuts) - 1)
    for first, last, value in bins:
        for n in range(bisect_right(cuts, first) - 1, bisect_right(cuts, last)):
            share = 1 if unit is None else points_in(cuts[n], cuts[n + 1] - 1, unit) / points_in(first, last, unit)
            values[n] += value * share
    return values


def coalesced(bins: Iterable[TimeBin]) -> list[TimeBin]:
    """Join neighbours whose time points are equally likely, and leave out what cannot hold."""
    joined: list[TimeBin] = []
    for bin in bins:
        if joined and joined[-1].last + 1 == bin.first and abs(joined[-1][2] - bin[2]) <= 1e-12 * bin[2]:
            joined[-1] = TimeBin(joined[-1].first, bin.last, bin.probability)
        elif bin.probability > 0:
            joined.append(bin)
    return joined


def from_observations(
    begins: list[TimeBin],
    ends: list[TimeBin],
    durings: list[TimeBin],
    unit: Precision,
    total: Callable[[list[float]], float],
) -> list[TimeBin]:
    """Algorithm 2 of the paper. The observations have counts in place of probabilities; `total` is sum or max."""
    # Algorithm 1 of the paper: the bins that all observations have in common.
    cuts = cut_points(observed[:2] for observed in begins + ends + durings)
    during = sliced(durings or [TimeBin(cuts[0], cuts[-1] - 1, 1)], cuts, None)
    forward = list(accumulate(sliced(begins, cuts, unit)))
    backward = list(accumulate(sliced(ends, cuts, unit)[::-1]))[::-1]
    scaled = [[value * sum(during) / mass for value in side] for side in (forward, backward) if (mass := sum(side))]
    merged = [float(sum(parts)) for parts in zip(during, *scaled)]
    scale = total(merged)
    return coalesced(TimeBin(start, end - 1, value / scale) for (start, end), value in zip(pairwise(cuts), merged))
