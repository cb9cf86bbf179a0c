"""The pairs of rows that have equal keys and whose contexts meet, found without listing those that do not."""

from typing import NamedTuple

import numpy as np

from ...columns.arrays import ContextIds, Ints, concatenate, dense, distinct, ints, sort_with_order, unique
from ...columns.joins import equal_ranges, shared_keys, spread
from .lattices import ALL, Product, SetLattice

# Up to this many pairs for each row, testing them all costs less than sorting the rows.
PAIRS_PER_ROW = 6


class JoinSide(NamedTuple):
    """Entries for the rows of one side. `first` and `last` are small numbers from 0, such as ranks of seconds."""

    rows: Ints
    keys: Ints
    first: Ints
    last: Ints

    def take(self, entries: Ints) -> "JoinSide":
        return JoinSide(*(column.take(entries) for column in self))


class PairRanges(NamedTuple):
    """Each of `rows` is paired with a range of `partners`. If `swapped`, the rows are those of the right side."""

    rows: Ints
    starts: Ints
    counts: Ints
    partners: Ints
    swapped: bool = False

    def listed(self) -> Ints:
        owners, places = spread(self.starts, self.counts)
        return self._pairs(owners, places)

    def outermost(self) -> Ints:
        """Just the first and the last pair of each range."""
        owners = self.counts.nonzero()[0]
        starts = self.starts.take(owners)
        return self._pairs(np.tile(owners, 2), np.concatenate((starts, starts + self.counts.take(owners) - 1)))

    def _pairs(self, owners: Ints, places: Ints) -> Ints:
        pairs = ints([self.rows.take(owners), self.partners.take(places)])
        return pairs[::-1] if self.swapped else pairs


def overlapping_ranges(left: JoinSide, right: JoinSide) -> list[PairRanges]:
    """Of two intervals that overlap, one begins inside the other. So each finds its partners in one range."""
    width = 1 + int(max(left.last.max(initial=0), right.last.max(initial=0)))
    _, keys = dense(np.concatenate((left.keys, right.keys)))
    sides = []
    for side, offsets in zip((left, right), np.split(keys * width, [len(left.keys)])):
        begins, order = sort_with_order(offsets + side.first)
        sides.append((side.rows.take(order), begins, (offsets + side.last).take(order)))
    found = []
    for swapped, ((rows, begins, ends), (partners, others, _)) in enumerate((sides, sides[::-1])):
        # Two that begin together are found from the left only.
        starts = others.searchsorted(begins, "right" if swapped else "left")
        found.append(PairRanges(rows, starts, others.searchsorted(ends, "right") - starts, partners, bool(swapped)))
    return found


def total_of(plan: list[PairRanges]) -> int:
    return sum(int(ranges.counts.sum()) for ranges in plan)


class IntervalJoin:
    """A join on keys, pruned by time and by the dimension that prunes most.

    Making one costs a few sorts of the rows. `total` then bounds the pairs, which are positions on the left and right.
    """

    def __init__(
        self,
        contexts: Product,
        left_keys: Ints,
        left_contexts: ContextIds,
        right_keys: Ints,
        right_contexts: ContextIds,
    ) -> None:
        self._contexts, self._left, self._right = contexts, left_contexts, right_contexts
        self._plan = self._by_time = [PairRanges(np.arange(len(left_keys)), *equal_ranges(left_keys, right_keys))]
        self.total = total_of(self._plan)
        few = PAIRS_PER_ROW * (len(left_keys) + len(right_keys))
        if self.total <= few:
            return
        left, right = self._sides(left_keys, right_keys)
        self._plan = self._by_time = overlapping_ranges(left, right)
        self.total = total_of(self._plan)
        for lattice, sets in zip(contexts.lattices, contexts.columns[-len(contexts.lattices) :]):
            if self.total > few and lattice.has_proper_sets:
                self._try_members(lattice, left, sets.take(left_contexts), right, sets.take(right_contexts))

    def _sides(self, left_keys: Ints, right_keys: Ints) -> list[JoinSide]:
        firsts, lasts = self._contexts.columns[:2]
        seconds = unique(firsts.take(np.concatenate((self._left, self._right))))
        sides = []
        for keys, held in (left_keys, self._left), (right_keys, self._right):
            first, last = seconds.searchsorted(firsts.take(held)), seconds.searchsorted(lasts.take(held), "right") - 1
            sides.append(JoinSide(np.arange(len(keys)), keys, first, last))
        return sides

    def _try_members(
        self, lattice: SetLattice, left: JoinSide, left_sets: Ints, right: JoinSide, right_sets: Ints
    ) -> None:
        """Join on each member of the sets too. A row that holds for all values meets the others by time alone."""
        if lattice.sizes(left_sets).sum() + lattice.sizes(right_sets).sum() > self.total:
            return
        (left_rows, left_members), (right_rows, right_members) = map(lattice.listed, (left_sets, right_sets))
        named = left.take(left_rows), right.take(right_rows)
        keys = shared_keys([named[0].keys, left_members], [named[1].keys, right_members])
        plan = overlapping_ranges(named[0]._replace(keys=keys[0]), named[1]._replace(keys=keys[1]))
        if len(general := (left_sets == ALL).nonzero()[0]):
            plan += overlapping_ranges(left.take(general), right)
        if len(general := (right_sets == ALL).nonzero()[0]):
            plan += overlapping_ranges(left.take((left_sets != ALL).nonzero()[0]), right.take(general))
        if total_of(plan) < self.total:
            self._plan, self.total = plan, total_of(plan)

    def candidates(self, with_near_misses: bool = False) -> tuple[Ints, Ints]:
        """All the pairs that meet and perhaps others, each once.

        The near misses are, for each row, a few partners that meet it in time whatever their sources are.
        """
        parts = [ranges.listed() for ranges in self._plan]
        if self._plan is self._by_time:
            left, right = concatenate(parts)
        else:
            parts += [ranges.outermost() for ranges in self._by_time if with_near_misses]
            left, right = distinct(concatenate(parts))
        return left, right

    def pairs(self) -> tuple[Ints, Ints]:
        left, right = self.candidates()
        met = self._contexts.meet(self._left.take(left), self._right.take(right)) >= 0
        return left.compress(met), right.compress(met)
