"""Sorted keys over the rows of a table, for joins by binary search.

An entry holds 31 bits of key above 32 bits of row number. One column is its own key. Several are hashed, and
matches are then compared in full, so neither the arity nor the number of terms is capped by the packing.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...columns.arrays import NO_INTS, Ints, concatenate, sort_with_order
from ...columns.joins import spread

_ROW_BITS = 32
_ROW_MASK = (1 << _ROW_BITS) - 1
_KEY_MASK = (1 << 63) - 1 - _ROW_MASK
_FIRST_MULTIPLIER = 0x1E3779B97F4A7C15
_NEXT_MULTIPLIER = 0x5851F42D4C957F2D
_MANY_KEYS = 1_000


@cache
def _multipliers(count: int) -> list[int]:
    """One for each column of a 63-bit hash."""
    found = [_FIRST_MULTIPLIER]
    while len(found) < count:
        found.append(found[-1] * _NEXT_MULTIPLIER % (1 << 63))
    return found[:count]


def _keys_of(columns: Sequence[Ints]) -> Ints:
    # The last column keeps its order, so the keys of sorted rows are nearly sorted.
    keys: Ints = np.left_shift(columns[-1], _ROW_BITS, dtype=np.int64)
    if len(columns) == 1:
        return keys
    for column, multiplier in zip(columns, _multipliers(len(columns) - 1)):
        keys += np.multiply(column, multiplier, dtype=np.int64)
    keys &= _KEY_MASK
    return keys


class Hits(NamedTuple):
    """Their number is known before they are listed. `pairs` gives the position of the key, and the row, of each."""

    total: int
    pairs: Callable[[], tuple[Ints, Ints]]


NO_HITS = Hits(0, lambda: (NO_INTS, NO_INTS))


def _listed(ranges: list[tuple[Ints, Ints, Ints]], order: Ints | None) -> tuple[Ints, Ints]:
    all_owners, all_rows = [], []
    for run, starts, counts in ranges:
        owners, positions = spread(starts, counts)
        all_owners.append(owners)
        all_rows.append(run.take(positions))
    owners, rows = concatenate(all_owners), concatenate(all_rows)
    rows &= _ROW_MASK
    return (owners if order is None else order.take(owners)), rows


class Index:
    """A few sorted runs of shrinking size, so that a small addition does not move all the entries."""

    __slots__ = ("_runs", "count")

    def __init__(self) -> None:
        self._runs: list[tuple[int, int, Ints]] = []
        self.count = 0

    def add(self, columns: Sequence[Ints], rows: Ints) -> None:
        """Rows are ascending, and above all those added before."""
        run = _keys_of(columns)
        run |= rows
        # Rows come in sorted blocks, so their first columns are in order but for a few steps.
        is_nearly_sorted = len(run) > _MANY_KEYS and np.count_nonzero(run[1:] < run[:-1]) < 8 + len(run) // 5_000
        run.sort(kind="stable" if is_nearly_sorted else None)
        self._runs, self.count = [*self._runs, (int(rows[0]), int(rows[-1]), run)], self.count + len(rows)
        self._merge_runs_below(2048)

    def _merge_runs_below(self, size: int) -> None:
        # The runs change in one step, so Ctrl-C loses none.
        *larger, (first, last, run) = self._runs
        parts = [run]
        while larger and len(larger[-1][2]) < max(size, 4 * sum(map(len, parts))):
            first, _, earlier = larger.pop()
            parts.insert(0, earlier)
        if len(parts) > 1:
            run = np.concatenate(parts)
            run.sort(kind="stable")  # merges the sorted parts in linear time
            self._runs = [*larger, (first, last, run)]

    def search(self, columns: Sequence[Ints], first_row: int = 0, end_row: int = _ROW_MASK) -> Hits:
        many = len(columns[0]) >= _MANY_KEYS and self.count > 0
        if many:
            self._merge_runs_below(8 * len(columns[0]))  # which is cheaper than searching them
        runs = [run for first, last, run in self._runs if last >= first_row and first < end_row]
        is_small = many and len(runs) == 1 and len(runs[0]) < 8 * len(columns[0])
        if is_small and len(columns) == 1 and runs[0][-1] >> _ROW_BITS < 16 * len(columns[0]) + 20_000:
            return _by_address(_within(runs[0], first_row, end_row), columns[0])
        keys, order = _keys_of(columns), None
        if is_small:
            order = _likely(runs[0], keys)
            keys = keys.take(order)
        if many and self.count >= _MANY_KEYS:
            # Searches in key order stay in the cache.
            keys, ranks = sort_with_order(keys >> _ROW_BITS)
            keys <<= _ROW_BITS
            order = ranks if order is None else order.take(ranks)
        lowest, highest = keys | first_row if first_row else keys, keys | end_row
        ranges, total = [], 0
        for run in runs:
            starts = run.searchsorted(lowest)
            counts = _count_below(run, starts, highest) if many else run.searchsorted(highest) - starts
            if found := int(np.add.reduce(counts)):
                ranges.append((run, starts, counts))
                total += found
        return Hits(total, lambda: _listed(ranges, order)) if total else NO_HITS


def _within(run: Ints, first_row: int, end_row: int) -> Ints:
    rows = run & _ROW_MASK
    inside = (rows >= first_row) & (rows < end_row)
    return run if inside.all() else run.compress(inside)


def _by_address(run: Ints, terms: Ints) -> Hits:
    """With about as many keys as there are terms, a table over all terms takes the place of searching."""
    if not len(run):
        return NO_HITS
    sizes = np.bincount(run >> _ROW_BITS, minlength=int(run[-1] >> _ROW_BITS) + 2)
    counts = sizes.take(terms, mode="clip")
    found = (counts > 0).nonzero()[0]
    counts = counts.take(found)
    starts = sizes.cumsum().take(terms.take(found)) - counts
    return Hits(int(counts.sum()), lambda: _listed([(run, starts, counts)], found))


def _likely(run: Ints, keys: Ints) -> Ints:
    """The positions of the keys that a run has, and of a few more."""
    present = np.zeros(16 << len(run).bit_length(), np.bool_)
    present[run >> _ROW_BITS & len(present) - 1] = True
    return present.take(keys >> _ROW_BITS & len(present) - 1).nonzero()[0]


def _count_below(run: Ints, starts: Ints, limits: Ints) -> Ints:
    """Most keys have no entry or one, which needs no second search."""
    counts = ((run.take(starts, mode="clip") < limits) & (starts < len(run))).astype(np.int64)
    more = (run.take(starts + 1, mode="clip") < limits).nonzero()[0]
    counts[more] = run.searchsorted(limits[more]) - starts[more]
    return counts
