"""Sets of intervals of whole numbers: their union, one cut by another, and a sweep over their bounds.

The functions take one small set as a list, and the classes many sets at once as columns. A `first` and a `last` are
both in their interval. A `start` is in it and an `end` is not. Intervals that touch are one unbroken interval.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .arrays import NO_MEMBER, Flags, Ints, RowIndexes, TimePoints, concatenate, unique
from .joins import spread

# The first and the last point.
Interval = tuple[int, int]

_POINT_BITS = 35
# Each owner has a stretch of this length on one line, so a single sort or search serves them all.
LONGEST_AXIS = (1 << _POINT_BITS) - 1


def union(intervals: Iterable[Interval]) -> list[Interval]:
    """The maximal intervals that these cover, in order."""
    maximal: list[Interval] = []
    for first, last in sorted(intervals):
        if maximal and first <= maximal[-1][1] + 1:
            maximal[-1] = maximal[-1][0], max(last, maximal[-1][1])
        else:
            maximal.append((first, last))
    return maximal


def intersection(left: Sequence[Interval], right: Sequence[Interval]) -> list[Interval]:
    """Both are as `union` gives them."""
    common = []
    for first, last in left:
        start, end = bisect_left(right, first, key=itemgetter(1)), bisect_right(right, last, key=itemgetter(0))
        common += [(max(first, other_first), min(last, other_last)) for other_first, other_last in right[start:end]]
    return common


def cut_points(intervals: Iterable[Interval]) -> list[int]:
    """Where one of the intervals begins or has just ended, in order."""
    return sorted({cut for first, last in intervals for cut in (first, last + 1)})


def on_line(owners: Ints, points: TimePoints) -> Ints:
    """One number for each pair, in their order. The points are from 0 to LONGEST_AXIS."""
    places: Ints = owners << _POINT_BITS | points
    return places


class _Line:
    """Puts the intervals of some sets on one line. Points that do not fit, such as seconds, are ranked first."""

    def __init__(self, *sets: "Intervals") -> None:
        bounds = [column for intervals in sets for column in (intervals.starts, intervals.ends)]
        all_fit = not any(np.bitwise_or.reduce(column) >> _POINT_BITS for column in bounds)
        self._ranked = None if all_fit else unique(concatenate(bounds))

    def places(self, intervals: "Intervals") -> tuple[Ints, Ints]:
        owners, starts, ends = intervals
        if self._ranked is not None:
            starts, ends = self._ranked.searchsorted(starts), self._ranked.searchsorted(ends)
        return on_line(owners, starts), on_line(owners, ends)

    def intervals(self, starts: Ints, ends: Ints) -> "Intervals":
        owners, starts, ends = starts >> _POINT_BITS, starts & LONGEST_AXIS, ends & LONGEST_AXIS
        if self._ranked is not None:
            starts, ends = self._ranked.take(starts), self._ranked.take(ends)
        return Intervals(owners, starts, ends)


class Intervals(NamedTuple):
    """One set for each owner, which is a number from 0, such as that of a fact. No interval is empty."""

    owners: Ints
    starts: TimePoints
    ends: TimePoints

    @classmethod
    def joined(cls, parts: Iterable["Intervals"]) -> "Intervals":
        columns = list(zip(*parts)) or [()] * 3
        return cls(*map(concatenate, columns))

    def take(self, rows: RowIndexes | Flags) -> "Intervals":
        return Intervals(self.owners[rows], self.starts[rows], self.ends[rows])

    def owned_by(self, owners: Ints) -> "Intervals":
        """Each owner is replaced by what is at its position."""
        return self._replace(owners=owners.take(self.owners))

    def union(self) -> "Intervals":
        """The maximal intervals of each owner, sorted by owner and start."""
        line = _Line(self)
        return line.intervals(*_united(*line.places(self)))

    def union_with_positions(self) -> tuple["Intervals", RowIndexes]:
        """The union, and the position there of the interval that each of these lies in."""
        line = _Line(self)
        starts, ends = line.places(self)
        maximal = _united(starts, ends)
        return line.intervals(*maximal), maximal[0].searchsorted(starts, "right") - 1

    def inside(self, other: "Intervals") -> tuple[RowIndexes, "Intervals"]:
        """The parts of these that the same owner has in `other`, after the position that each is from."""
        line = _Line(self, other)
        return self._cut(line, *_united(*line.places(other)))

    def outside(self, other: "Intervals") -> tuple[RowIndexes, "Intervals"]:
        """The parts of these that the same owner lacks in `other`, after the position that each is from."""
        line = _Line(self, other)
        starts, ends = _united(*line.places(other))
        return self._cut(line, np.append(-1, ends), np.append(starts, np.iinfo(np.int64).max))

    def _cut(self, line: _Line, other_starts: Ints, other_ends: Ints) -> tuple[RowIndexes, "Intervals"]:
        starts, ends = line.places(self)
        first = other_ends.searchsorted(starts, "right")
        rows, others = spread(first, other_starts.searchsorted(ends) - first)
        starts = np.maximum(starts.take(rows), other_starts.take(others))
        return rows, line.intervals(starts, np.minimum(ends.take(rows), other_ends.take(others)))


def _united(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    starts, ends = np.sort(starts), np.sort(ends)
    # Where as many intervals have ended as have started, there is a gap.
    is_first = np.ones(len(starts), np.bool_)
    is_first[1:] = starts[1:] > ends[:-1]
    return starts.compress(is_first), ends.compress(np.roll(is_first, -1))


class IntervalIndex:
    """For many look-ups in intervals that are sorted by owner and start, and of which no owner's overlap."""

    def __init__(self, intervals: Intervals) -> None:
        self.intervals, self._points = intervals, unique(concatenate(intervals[1:]))
        self._starts, self._ends = (self._places(intervals.owners, bounds) for bounds in intervals[1:])

    def _places(self, owners: Ints, points: TimePoints) -> Ints:
        return on_line(owners, self._points.searchsorted(points, "right"))

    def at(self, owners: Ints, points: TimePoints) -> RowIndexes:
        """The position of each owner's interval around its point, or -1."""
        places = self._places(owners, points)
        first = self._ends.searchsorted(places, "right")
        return np.where(self._starts.searchsorted(places, "right") > first, first, -1)

    def overlapping(self, others: Intervals) -> tuple[RowIndexes, RowIndexes]:
        """All pairs of a position in `others` and one here that have the same owner and a point in common."""
        first = self._ends.searchsorted(self._places(others.owners, others.starts), "right")
        return spread(first, self._starts.searchsorted(self._places(others.owners, others.ends - 1), "right") - first)

    def cut(self, others: Intervals) -> tuple[RowIndexes, RowIndexes, Intervals]:
        """The same pairs, and what each has in common."""
        rows, found = self.overlapping(others)
        (owners, starts, ends), met = others.take(rows), self.intervals.take(found)
        return rows, found, Intervals(owners, np.maximum(starts, met.starts), np.minimum(ends, met.ends))


class Slices:
    """Each owner's axis, cut wherever one of its intervals starts or ends. So an interval covers whole slices.

    Slices are numbered by owner and start. No interval covers those in a gap, nor the one after an owner's last cut.
    """

    def __init__(self, *sets: Intervals) -> None:
        self._line = _Line(*sets)
        self._cuts = unique(concatenate([places for intervals in sets for places in self._line.places(intervals)]))
        self.count = len(self._cuts)

    def covered_by(self, intervals: Intervals) -> "SliceRanges":
        """The bounds of these intervals are among those that the slices were made from."""
        starts, ends = map(self._cuts.searchsorted, self._line.places(intervals))
        return SliceRanges(starts, ends, self.count)

    def intervals(self, slices: Ints) -> Intervals:
        """The owner and the bounds of some covered slices."""
        return self._line.intervals(self._cuts.take(slices), self._cuts.take(slices + 1))


class SliceRanges:
    """Rows that each cover the slices from a start to an end. It is a `Grouping` with a group for each slice."""

    def __init__(self, starts: Ints, ends: Ints, count: int) -> None:
        self.starts, self.ends, self.count = starts, ends, count

    def covered(self) -> Ints:
        """The slices that have a row."""
        return self.totals(np.ones(len(self.starts))).nonzero()[0]

    def totals(self, weights: Ints) -> Ints:
        changes = np.bincount(self.starts, weights, self.count) - np.bincount(self.ends, weights, self.count)
        totals: Ints = changes.cumsum()
        return totals

    def least(self, keys: Ints) -> Ints:
        """Two blocks of a power of two cover a row's slices. Each block then hands its key to its halves."""
        found, powers = np.full(self.count, NO_MEMBER), np.frexp(self.ends - self.starts)[1] - 1
        for power in range(int(powers.max(initial=-1)), -1, -1):
            length, rows = 1 << power, (powers == power).nonzero()[0]
            found[length:] = np.minimum(found[length:], found[:-length])
            np.minimum.at(found, self.starts.take(rows), keys.take(rows))
            np.minimum.at(found, self.ends.take(rows) - length, keys.take(rows))
        return found

    def members(self) -> tuple[RowIndexes, Ints]:
        """All pairs of a row and a slice that it covers."""
        return spread(self.starts, self.ends - self.starts)
