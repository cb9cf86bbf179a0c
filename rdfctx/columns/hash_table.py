"""A hash table of rows of integers, by open addressing on arrays, and a numbering of rows that is built on it."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from .arrays import NO_INTS, Columns, Flags, Ints, RowIndexes, concatenate, grown, ints

# The arrays of this many rows stay in the cache.
_AT_ONCE = 1 << 15
# For no more rows than this, a loop costs less than the calls into NumPy.
_FEW = 32
_FEWEST_BITS = 8
_SCRAMBLER = 0x1E3779B97F4A7C15
# By the number of columns: values of no more bits than this fit side by side in a key.
_WIDTHS = {0: 62, 1: 62, 2: 31, 3: 21}
_NO_REPEATS: Ints = np.zeros((2, 0), np.int64)


@cache
def _weights(width: int) -> Ints:
    return ints([1 << _WIDTHS[width] * n for n in range(width)])


def _fit_in_keys(rows: Ints) -> bool:
    return len(rows) in _WIDTHS and not int(np.bitwise_or.reduce(rows, None)) >> _WIDTHS[len(rows)]


def _differ(left: Ints, right: Ints) -> Flags:
    return np.asarray((left != right).any(axis=0))


class HashTable:
    """Finds rows in `columns`, which the caller keeps. Of equal rows one has a slot, and is called their leader.

    While all rows fit in a key, equal keys mean equal rows. After that a key is a hash, and rows are compared in full.
    Slots and keys count rows from 1, so that 0 is a free slot.
    """

    __slots__ = ("_exact", "_keys", "_slots")

    def __init__(self) -> None:
        self._keys, self._exact = NO_INTS, True
        self._slots: Ints = np.zeros(2, np.int32)

    def _keys_of(self, rows: Ints) -> Ints:
        if self._exact:
            packed: Ints = _weights(len(rows)) @ rows
            return packed
        keys = np.zeros(rows.shape[1], np.int64)
        for column in rows:
            keys += column
            keys *= _SCRAMBLER
            keys ^= (keys.view(np.uint64) >> np.uint64(32)).view(np.int64)
        return keys

    def _places(self, keys: Ints) -> Ints:
        places = keys >> 29
        places ^= keys
        places *= _SCRAMBLER
        # The highest bits depend on all the others.
        places >>= 65 - len(self._slots).bit_length()
        places &= len(self._slots) - 1
        return places

    def add(self, columns: Ints, start: int, end: int) -> tuple[int, Ints]:
        """Insert a range of rows. The table has those before it, or else `start` is 0.

        Returns the first row inserted, which is 0 if the table was rebuilt, and the rows from there on that repeat
        another, above their leaders. No row in the range leads one before it.
        """
        first = start
        self._keys = grown(self._keys, end + 1)
        if self._exact and not _fit_in_keys(columns[:, start:end]):
            self._exact, first = False, 0
        self._keys[first + 1 : end + 1] = self._keys_of(columns[:, first:end])
        if not first or 2 * end > len(self._slots):
            bits = max(_FEWEST_BITS, (end * (8 if end < 1 << 18 else 2)).bit_length())
            # The pages of `np.zeros` would fault twice, when first read and when first written.
            self._slots, first = np.full(1 << bits, 0, np.int32), 0
        bounds = [*range(first, start, _AT_ONCE), *range(start, end, _AT_ONCE), end]
        repeats = [part for low, high in pairwise(bounds) for part in self._insert(columns, low + 1, high + 1)]
        return first, concatenate(repeats) - 1 if repeats else _NO_REPEATS

    def _insert(self, columns: Ints, start: int, end: int) -> Iterator[Ints]:
        slots, keys, step = self._slots, self._keys, 0
        rows, places = np.arange(start, end, dtype=np.int32), self._places(keys[start:end])
        while len(rows) > _FEW * self._exact:
            held = slots.take(places)
            slots[places] = held + rows * (held == 0)
            # Of several rows that want one free slot, some one has got it.
            lost = ((held := slots.take(places)) != rows).nonzero()[0]
            rows, held, step = rows.take(lost), held.take(lost), step + 1
            if self._exact:
                differ = keys.take(rows) != keys.take(held)
            else:
                differ = _differ(columns.take(rows - 1, axis=1), columns.take(held - 1, axis=1))
            if not differ.all():
                yield ints([rows.compress(~differ), held.compress(~differ)])
                rows, lost = rows.compress(differ), lost.compress(differ)
            places = places.take(lost) + step & len(slots) - 1
        repeats = []
        for row, (place, leader) in zip(rows.tolist(), self._probe_each(keys.take(rows), places, step)):
            if leader:
                repeats.append((row, leader))
            else:
                slots[place] = row
        if repeats:
            yield ints(repeats).T

    def _probe_each(self, keys: Ints, places: Ints, steps_taken: int) -> Iterator[tuple[int, int]]:
        """One exact key at a time: the slot that has it or else is free, and the row there."""
        slots, known, mask = self._slots.data, self._keys.data, len(self._slots) - 1
        for key, place in zip(keys.tolist(), places.tolist()):
            step = steps_taken
            while (held := slots[place]) and known[held] != key:
                place = place + (step := step + 1) & mask
            yield place, held

    def move(self, leaders: RowIndexes, start: int) -> None:
        """Some ascending leaders were moved down, to be the rows from `start` on."""
        keys, old, step = self._keys.take(leaders + 1), leaders + 1, 0
        places, pending = self._places(keys), np.arange(len(keys))
        while len(pending := pending.compress(self._slots.take(places.take(pending)) != old.take(pending))):
            places[pending] = places.take(pending) + (step := step + 1) & len(self._slots) - 1
        self._slots[places] = np.arange(start + 1, start + 1 + len(keys))
        self._keys[start + 1 : start + 1 + len(keys)] = keys

    def leaders(self, columns: Ints, rows: Ints) -> RowIndexes:
        """The leader that equals each of some rows, or -1. The table is not empty."""
        if rows.shape[1] > _AT_ONCE:
            starts = range(0, rows.shape[1], _AT_ONCE)
            return concatenate([self.leaders(columns, rows[:, start : start + _AT_ONCE]) for start in starts])
        leaders = self._search(columns, rows)
        if self._exact and not _fit_in_keys(rows):
            leaders[_differ(columns.take(leaders, axis=1), rows)] = -1
        return leaders

    def _search(self, columns: Ints, rows: Ints) -> RowIndexes:
        keys = self._keys_of(rows)
        leaders, places, step = np.empty(len(keys), np.int64), self._places(keys), 0
        pending: Any = slice(None)
        while len(keys) > _FEW * self._exact:
            leaders[pending] = held = self._slots.take(places).astype(np.int64)
            if self._exact:
                differ = self._keys.take(held) != keys
            else:
                differ = _differ(columns.take(held - 1, axis=1, mode="clip"), rows[:, pending])
            taken = (differ & (held != 0)).nonzero()[0]
            pending, step = pending.take(taken) if step else taken, step + 1
            keys, places = keys.take(taken), places.take(taken) + step & len(self._slots) - 1
        leaders[pending] = [held for _, held in self._probe_each(keys, places, step)]
        leaders -= 1
        return leaders


class RowNumbers:
    """Gives each distinct row the next number from 0, for good. Row n is `columns[:, n]`, for n below `len`."""

    def __init__(self, width: int) -> None:
        self.columns: Ints = np.zeros((width, 0), np.int64)
        self._table, self._size, self._hashed = HashTable(), 0, 0

    def __len__(self) -> int:
        return self._size

    @property
    def rows(self) -> Ints:
        """The columns without their spare room."""
        return self.columns[:, : self._size]

    def number(self, rows: Columns) -> Ints:
        starts = range(0, len(rows[0]), _AT_ONCE)
        return concatenate([self._number([column[start : start + _AT_ONCE] for column in rows]) for start in starts])

    def find(self, row: Sequence[int]) -> int:
        """The number of one row, or -1."""
        self._repair()
        return int(self._table.leaders(self.columns, ints(row)[:, None])[0]) if self._size else -1

    def _repair(self) -> None:
        """Ctrl-C may have left rows in the table that have no number."""
        if self._hashed != self._size:
            self._table.add(self.columns, 0, self._size)
            self._hashed = self._size

    def _number(self, rows: list[Ints]) -> Ints:
        """The rows are inserted as if all were new, and then those that were not are taken out again."""
        self._repair()
        start, end, self._hashed = self._size, self._size + len(rows[0]), -1
        self.columns = grown(self.columns, end)
        for column, values in zip(self.columns, rows):
            column[start:end] = values
        numbers, (repeats, leaders) = np.arange(start, end), self._table.add(self.columns, start, end)[1]
        if len(repeats):
            new = np.delete(numbers, repeats - start)
            end = start + len(new)
            numbers[new - start] = np.arange(start, end)
            numbers[repeats - start] = np.where(leaders < start, leaders, numbers.take(leaders - start, mode="clip"))
            self.columns[:, start:end] = self.columns.take(new, axis=1)
            self._table.move(new, start)
        self._size = self._hashed = end
        return numbers
