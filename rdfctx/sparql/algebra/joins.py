"""Joins of two bags of solutions, plain or sliced."""

from collections.abc import Iterator

import numpy as np

from ...chase.contexts.interval_join import JoinSide, overlapping_ranges
from ...columns.arrays import Ints, RowIndexes, TermIds, equal_ranges, flagged, shared_keys, spread
from ...columns.interval_sets import Intervals
from ...expressions.terms import UNBOUND
from .solutions import END, START, Batches, Batching, Solutions

Pairs = Iterator[tuple[RowIndexes, RowIndexes]]


def joined(left: Solutions, right: Solutions, batching: Batching) -> Batches:
    """In the order of the left rows, and then of the right ones, if all are plain and bind what they share."""
    if not (left.size and right.size):
        return
    if left.size == 1 and not left.columns:
        yield from (right.part(*bounds) for bounds in batching.ranges(right.size))
        return
    shared = [name for name in left.names if name in right.columns]
    right_parts = list(right.by_boundness(shared))
    for left_part in left.by_boundness(shared):
        for other in right_parts:
            yield from _joined_on_all_shared(left_part, other, batching)


def _joined_on_all_shared(left: Solutions, right: Solutions, batching: Batching) -> Batches:
    shared = [name for name in left.names if name in right.columns]
    if len(shared) > 1:
        left_keys, right_keys = shared_keys([left[name] for name in shared], [right[name] for name in shared])
    else:
        left_keys, right_keys = left[(name := shared[0] if shared else "")], right[name]
    added = right.without(*left.columns)
    if not (left.is_sliced and right.is_sliced):
        for left_rows, right_rows in _in_batches(*equal_ranges(left_keys, right_keys), batching):
            yield left.take(left_rows).plus(added.take(right_rows).columns)
        return
    for left_rows, right_rows in _overlapping(_side(left, left_keys), _side(right, right_keys), batching):
        found = left.take(left_rows).plus(added.take(right_rows).columns)
        starts, ends = right[START].take(right_rows), right[END].take(right_rows)
        yield found.plus({START: np.maximum(found[START], starts), END: np.minimum(found[END], ends)})


def _side(solutions: Solutions, keys: Ints) -> JoinSide:
    return JoinSide(np.arange(solutions.size), keys, solutions[START], solutions[END] - 1)


def _overlapping(left: JoinSide, right: JoinSide, batching: Batching) -> Pairs:
    for rows, starts, counts, partners, swapped in overlapping_ranges(left, right):
        for owners, others in _in_batches(starts, counts, partners, batching):
            yield (others, rows.take(owners)) if swapped else (rows.take(owners), others)


def _in_batches(starts: Ints, counts: Ints, partners: RowIndexes, batching: Batching) -> Pairs:
    """The pairs of a range's number and each partner in it."""
    totals, first = counts.cumsum(), 0
    while first < len(counts):
        end = max(first + 1, int(totals.searchsorted(totals[first] - counts[first] + batching.size, "right")))
        owners, positions = spread(starts[first:end], counts[first:end])
        yield owners + first, partners.take(positions)
        if (first := end) < len(counts):
            batching.grow()


def assigned(solutions: Solutions, name: str, values: TermIds) -> Solutions:
    """The join of each row with one value for a variable."""
    if (known := solutions.columns.get(name)) is None:
        return solutions.plus({name: values})
    agree = (known == values) | (known == UNBOUND) | (values == UNBOUND)
    return solutions.plus({name: np.maximum(known, values)}).where(agree)


class Coverage:
    """Which of some owners have a match, or at which points they have."""

    def __init__(self, count: int) -> None:
        self.flags = np.zeros(count, np.bool_)
        self._runs: list[Intervals] = []

    def add(self, owners: Ints, matches: Solutions) -> None:
        if matches.is_sliced:
            self._runs.append(matches.runs(owners).union())
        elif 8 * len(owners) > len(self.flags):
            self.flags |= flagged(owners, len(self.flags))
        else:
            self.flags[owners] = True

    def part(self, solutions: Solutions, owners: Ints, covered: bool) -> Solutions:
        """What is covered of some rows, or what is not, given the owner of each."""
        if not self._runs:
            return solutions.where(self.flags.take(owners) == covered)
        runs, matched = solutions.runs(owners), Intervals(*map(np.concatenate, zip(*self._runs)))
        return solutions.during(*(runs.inside(matched) if covered else runs.outside(matched)))
