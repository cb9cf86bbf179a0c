"""Sorted keys over the rows of a table, for joins by binary search.

An entry holds 31 bits of key above 32 bits of row number. One column is its own key. Several are hashed, and
matches are then compared in full, so neither the arity nor the number of terms is capped by the packing.
"""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import NO_INTS, Ints, concatenate, sort_with_order, spread

ROW_BITS = 32
ROW_MASK = (1 << ROW_BITS) - 1
_KEY_MASK = (1 << 63) - 1 - ROW_MASK
_FIRST_MULTIPLIER = 0x1E3779B97F4A7C15
_NEXT_MULTIPLIER = 0x5851F42D4C957F2D
_MANY_KEYS = 2_000


def keys_of(values: Sequence[Ints | int], size: int) -> Ints:
    """The index keys of rows, given by column. A column may be one constant."""
    if len(values) == 1 and not isinstance(values[0], int):
        return values[0] << ROW_BITS
    keys, constant, multiplier = None, 0, _FIRST_MULTIPLIER if len(values) > 1 else 1 << ROW_BITS
    for column in values:
        if isinstance(column, int):
            constant += column * multiplier
        elif keys is None:
            keys = column * multiplier
        else:
            keys += column * multiplier
        multiplier = multiplier * _NEXT_MULTIPLIER % (1 << 63)
    if keys is None:
        return np.full(size, constant & _KEY_MASK)
    if constant:
        keys += constant % (1 << 63)
    keys &= _KEY_MASK
    return keys


class Hits:
    """Where keys lie in an index. Their number is known before the rows are listed."""

    __slots__ = ("_order", "_ranges", "total")

    def __init__(self, ranges: list[tuple[Ints, Ints, Ints]], order: Ints | None, total: int) -> None:
        self._ranges, self._order, self.total = ranges, order, total

    def pairs(self) -> tuple[Ints, Ints]:
        """For each hit, the position of the key and the row."""
        if not self._ranges:
            return NO_INTS, NO_INTS
        all_owners, all_rows = [], []
        for run, starts, counts in self._ranges:
            owners, positions = spread(starts, counts)
            all_owners.append(owners)
            all_rows.append(run.take(positions))
        owners, rows = concatenate(all_owners), concatenate(all_rows)
        rows &= ROW_MASK
        return (owners if self._order is None else self._order.take(owners)), rows


class Index:
    """A few sorted runs of shrinking size, so that a small addition does not move all the entries."""

    __slots__ = ("_runs", "count")

    def __init__(self) -> None:
        self._runs: list[tuple[int, int, Ints]] = []
        self.count = 0

    def add(self, keys: Ints, rows: Ints) -> None:
        """Rows are ascending, and above all those added before."""
        self.count += len(rows)
        first, last, run = int(rows[0]), int(rows[-1]), keys | rows
        run.sort()
        self._runs.append((first, last, run))
        self._merge_runs_below(2048)

    def _merge_runs_below(self, size: int) -> None:
        first, last, run = self._runs.pop()
        parts = [run]
        while self._runs and len(self._runs[-1][2]) < max(size, 4 * sum(map(len, parts))):
            first, _, earlier = self._runs.pop()
            parts.insert(0, earlier)
        if len(parts) > 1:
            run = np.concatenate(parts)
            run.sort(kind="stable")  # merges the sorted parts in linear time
        self._runs.append((first, last, run))

    def search(self, keys: Ints, first_row: int = 0, end_row: int = ROW_MASK) -> Hits:
        order, many = None, len(keys) >= _MANY_KEYS and self.count >= _MANY_KEYS
        if many:
            # Searches in key order stay in the cache, and merging a run is cheaper than searching it.
            keys, order = sort_with_order(keys >> ROW_BITS)
            keys <<= ROW_BITS
            self._merge_runs_below(8 * len(keys))
        lowest, highest = keys | first_row if first_row else keys, keys | end_row
        ranges, total = [], 0
        for first, last, run in self._runs:
            if last >= first_row and first < end_row:
                starts = run.searchsorted(lowest)
                counts = _count_below(run, starts, highest) if many else run.searchsorted(highest) - starts
                if found := int(np.add.reduce(counts)):
                    ranges.append((run, starts, counts))
                    total += found
        return Hits(ranges, order, total)


def _count_below(run: Ints, starts: Ints, limits: Ints) -> Ints:
    """Most keys have no entry or one, which needs no second search."""
    counts = ((run.take(starts, mode="clip") < limits) & (starts < len(run))).astype(np.int64)
    more = (run.take(starts + 1, mode="clip") < limits).nonzero()[0]
    counts[more] = run.searchsorted(limits[more]) - starts[more]
    return counts
