"""Time histograms, after Wang, Yahya and Theobald. A state holds throughout a bin, and an event at one point of it."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import NamedTuple

from .time import FUTURE, PAST, Precision, ordinal, period

# Sums of probabilities written as decimals are a little off.
TOLERANCE = 1e-9
# A first and a last second.
Stretch = tuple[int, int]


class Bin(NamedTuple):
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


def check_bins(bins: Sequence[Bin], is_event: bool) -> None:
    """Raises ValueError with the cause. The bins are sorted."""
    if any(earlier.last >= later.first for earlier, later in pairwise(bins)):
        raise ValueError("its bins overlap")
    if is_event and any(first == PAST or last == FUTURE for first, last, _ in bins):
        raise ValueError("an event is spread over its interval, so that needs both a start and an end")
    if is_event and (total := sum(bin.probability for bin in bins)) > 1 + TOLERANCE:
        raise ValueError(f"the bins of an event sum to {total:g}, past 1")


def reorganized(bins: Iterable[Bin]) -> list[int]:
    """Algorithm 1 of the paper: the seconds at which the common bins begin, and one past the last."""
    return sorted({cut for first, last, _ in bins for cut in (first, last + 1)})


def sliced(bins: Iterable[Bin], cuts: Sequence[int], unit: Precision | None) -> list[float]:
    """The value in each common bin. With a unit, a bin's value is shared among its time points, as an event's is."""
    values = [0.0] * (len(cuts) - 1)
    for first, last, value in bins:
        for n in range(bisect_right(cuts, first) - 1, bisect_right(cuts, last)):
            share = 1 if unit is None else points_in(cuts[n], cuts[n + 1] - 1, unit) / points_in(first, last, unit)
            values[n] += value * share
    return values


def coalesced(bins: Iterable[Bin]) -> list[Bin]:
    """Join neighbours whose time points are equally likely, and leave out what cannot hold."""
    joined: list[Bin] = []
    for bin in bins:
        if joined and joined[-1].last + 1 == bin.first and abs(joined[-1][2] - bin[2]) <= 1e-12 * bin[2]:
            joined[-1] = Bin(joined[-1].first, bin.last, bin.probability)
        elif bin.probability > 0:
            joined.append(bin)
    return joined


def from_observations(
    begins: list[Bin], ends: list[Bin], durings: list[Bin], unit: Precision, total: Callable[[list[float]], float]
) -> list[Bin]:
    """Algorithm 2 of the paper. The observations have counts in place of probabilities; `total` is sum or max."""
    cuts = reorganized(begins + ends + durings)
    during = sliced(durings or [Bin(cuts[0], cuts[-1] - 1, 1)], cuts, None)
    forward = list(accumulate(sliced(begins, cuts, unit)))
    backward = list(accumulate(sliced(ends, cuts, unit)[::-1]))[::-1]
    scaled = [[value * sum(during) / mass for value in side] for side in (forward, backward) if (mass := sum(side))]
    merged = [float(sum(parts)) for parts in zip(during, *scaled)]
    scale = total(merged)
    return coalesced(Bin(start, end - 1, value / scale) for (start, end), value in zip(pairwise(cuts), merged))


def united(stretches: Iterable[Stretch]) -> list[Stretch]:
    """The unbroken stretches that some cover, in order."""
    joined: list[Stretch] = []
    for first, last in sorted(stretches):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return joined


def intersected(left: list[Stretch], right: list[Stretch]) -> list[Stretch]:
    """Both are as `united` gives them."""
    found = []
    for first, last in left:
        start = bisect_left(right, first, key=itemgetter(1))
        end = bisect_right(right, last, key=itemgetter(0))
        found += [(max(first, begins), min(last, ends)) for begins, ends in right[start:end]]
    return found
