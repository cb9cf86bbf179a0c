"""Joins of two bags of solutions, plain or sliced."""

from collections.abc import Iterator

import numpy as np

from ...columns.arrays import Ints, RowIndexes, TermIds, dense, flagged, shared_keys, sort_with_order, split_by, spread
from ...columns.interval_sets import Intervals, on_line
from ...expressions.terms import UNBOUND
from .solutions import END, LARGEST_BATCH, START, Batches, Batching, Solutions

Pairs = Iterator[tuple[Ints, Ints]]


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
    both_sliced, added = left.is_sliced and right.is_sliced, right.without(*left.columns)
    pairs = (
        _meeting(left, left_keys, right, right_keys, batching)
        if both_sliced
        else _equal(left_keys, right_keys, batching)
    )
    for left_rows, other in pairs:
        found = left.take(left_rows).plus(added.take(other).columns)
        if both_sliced:
            starts, ends = np.maximum(found[START], right[START][other]), np.minimum(found[END], right[END][other])
            found = found.plus({START: starts, END: ends})
        yield found


def _equal(left: Ints, right: Ints, batching: Batching) -> Pairs:
    ordered, order = sort_with_order(right)
    if len(left) > 1_000 and ordered[-1] < 8 * len(left):
        sizes = np.bincount(ordered, minlength=int(ordered[-1]) + 2)
        counts = sizes.take(left, mode="clip")
        return _listed(sizes.cumsum().take(left, mode="clip") - counts, counts, order, batching)
    starts = ordered.searchsorted(left)
    return _listed(starts, ordered.searchsorted(left, "right") - starts, order, batching)


def _listed(starts: Ints, counts: Ints, order: Ints, batching: Batching) -> Pairs:
    totals, first = counts.cumsum(), 0
    while first < len(counts):
        end = max(first + 1, int(totals.searchsorted(totals[first] - counts[first] + batching.size, "right")))
        owners, positions = spread(starts[first:end], counts[first:end])
        yield owners + first, order.take(positions)
        if (first := end) < len(counts):
            batching.grow()


def _meeting(left: Solutions, left_keys: Ints, right: Solutions, right_keys: Ints, batching: Batching) -> Pairs:
    """The pairs with equal keys whose runs overlap."""
    keys = dense(np.concatenate((left_keys, right_keys)))[1]
    starts, ends = on_line(keys[: left.size], left[START]), on_line(keys[: left.size], left[END])
    other_starts, other_ends = on_line(keys[left.size :], right[START]), on_line(keys[left.size :], right[END])

    def candidates(rows: RowIndexes) -> tuple[Ints, Ints, Ints]:
        order = rows.take(other_starts.take(rows).argsort())
        first = np.maximum.accumulate(other_ends.take(order)).searchsorted(starts, "right")
        return first, np.maximum(other_starts.take(order).searchsorted(ends) - first, 0), order

    parts = [candidates(np.arange(right.size))]
    if parts[0][1].sum() > LARGEST_BATCH:
        # One long run makes candidates of all the short ones after it, so runs of like length are taken together.
        lengths = np.frexp(right[END] - right[START])[1].astype(np.int64) // 3
        parts = [candidates(rows) for _, rows in split_by(lengths, np.arange(right.size))]
    for part in parts:
        for left_rows, other in _listed(*part, batching):
            overlap = other_ends.take(other) > starts.take(left_rows)
            yield left_rows.compress(overlap), other.compress(overlap)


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
