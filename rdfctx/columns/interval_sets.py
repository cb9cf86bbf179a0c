"""Sets of points on an axis, one for each of many owners. A run includes its start and not its end."""

from typing import NamedTuple

import numpy as np

from .arrays import NO_MEMBER, Ints, spread, unique

_POINT_BITS = 35
# Each owner has a stretch of this length on one line, so a single sort or search serves them all.
LONGEST_AXIS = (1 << _POINT_BITS) - 1


def on_line(owners: Ints, points: Ints) -> Ints:
    places: Ints = owners << _POINT_BITS | points
    return places


def off_line(places: Ints) -> tuple[Ints, Ints]:
    return places >> _POINT_BITS, places & LONGEST_AXIS


class Runs(NamedTuple):
    """Places on the line, in order. No two runs overlap or touch."""

    starts: Ints
    ends: Ints

    @classmethod
    def united(cls, owners: Ints, starts: Ints, ends: Ints) -> "Runs":
        starts, ends = np.sort(on_line(owners, starts)), np.sort(on_line(owners, ends))
        # Where as many runs have ended as have started, there is a gap.
        is_first = np.ones(len(starts), np.bool_)
        is_first[1:] = starts[1:] > ends[:-1]
        return cls(starts.compress(is_first), ends.compress(np.roll(is_first, -1)))

    def gaps(self) -> "Runs":
        return Runs(np.append(-1, self.ends), np.append(self.starts, np.iinfo(np.int64).max))

    def listed(self) -> tuple[Ints, Ints, Ints]:
        """The owner, start and end of each."""
        return *off_line(self.starts), self.ends & LONGEST_AXIS

    def within(self, owners: Ints, starts: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
        """The parts of some other runs that lie in these, each with the position of the run that it is from."""
        starts, ends = on_line(owners, starts), on_line(owners, ends)
        first = self.ends.searchsorted(starts, "right")
        rows, own = spread(first, self.starts.searchsorted(ends) - first)
        starts, ends = np.maximum(starts.take(rows), self.starts.take(own)), np.minimum(ends[rows], self.ends[own])
        return rows, starts & LONGEST_AXIS, ends & LONGEST_AXIS


class Slices:
    """A `Grouping` that cuts each owner's axis wherever one of its rows starts or ends."""

    def __init__(self, cuts: Ints, owners: Ints, starts: Ints, ends: Ints) -> None:
        """`cuts` are those of `cuts_of`. The slice with a number begins at the cut with that number."""
        self.count = len(cuts)
        self._first, self._end = cuts.searchsorted(on_line(owners, starts)), cuts.searchsorted(on_line(owners, ends))

    @staticmethod
    def cuts_of(owners: Ints, starts: Ints, ends: Ints) -> Ints:
        return unique(np.concatenate((on_line(owners, starts), on_line(owners, ends))))

    def totals(self, weights: Ints) -> Ints:
        changes = np.bincount(self._first, weights, self.count) - np.bincount(self._end, weights, self.count)
        totals: Ints = changes.cumsum()
        return totals

    def least(self, keys: Ints) -> Ints:
        """Two blocks of a power of two cover a row's slices. Each block then hands its key to its halves."""
        found, powers = np.full(self.count, NO_MEMBER), np.frexp(self._end - self._first)[1] - 1
        for power in range(int(powers.max(initial=-1)), -1, -1):
            length, rows = 1 << power, (powers == power).nonzero()[0]
            found[length:] = np.minimum(found[length:], found[:-length])
            np.minimum.at(found, self._first.take(rows), keys.take(rows))
            np.minimum.at(found, self._end.take(rows) - length, keys.take(rows))
        return found

    def members(self) -> tuple[Ints, Ints]:
        return spread(self._first, self._end - self._first)
