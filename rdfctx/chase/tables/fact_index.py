"""Finds the rows of whole facts, by open addressing on arrays.

Most conclusions are known already, and looking them up here costs less than sorting them.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ...columns.arrays import NO_INTS, Flags, Ints, concatenate, grown, ints, sort_with_order
from .sorted_index import NO_HITS, Hits, Index, multipliers

# The arrays of this many facts stay in the cache.
_AT_ONCE = 1 << 15
# For no more facts than this, a loop costs less than the calls into NumPy.
_FEW = 32
_FEWEST_BITS = 8
_SCRAMBLER = 0x1E3779B97F4A7C15
# By arity: terms of no more bits than this fit side by side in a key.
_WIDTHS = {0: 62, 1: 62, 2: 32, 3: 21}


@cache
def _weights(arity: int) -> Ints:
    return ints([1 << _WIDTHS[arity] * n for n in range(arity)] if arity in _WIDTHS else multipliers(arity))


def _fit_in_keys(facts: Ints) -> bool:
    """If not, facts with equal keys must be compared in full."""
    return not np.maximum.reduce(facts, None, initial=0) >> _WIDTHS.get(len(facts), 0)


class FactIndex:
    """A slot has one row of a fact, its leader. Other rows, such as those of more contexts, are filed under that.

    Slots and keys count rows from 1, so that 0 is a free slot. `columns` are always those of the table's facts.
    """

    __slots__ = ("_count", "_exact", "_keys", "_others", "_shift", "_slots")

    def __init__(self) -> None:
        self._count, self._keys, self._exact = 0, NO_INTS, True
        self._clear(1)

    def _clear(self, bits: int) -> None:
        # The pages of `np.zeros` would fault twice, when first read and when first written.
        self._slots, self._shift, self._others = np.full(1 << bits, 0, np.int32), 64 - bits, Index()

    def _places(self, keys: Ints) -> Ints:
        places = keys >> 29
        places ^= keys
        places *= _SCRAMBLER
        places >>= self._shift
        places &= len(self._slots) - 1
        return places

    def catch_up(self, columns: Ints, size: int) -> None:
        if self._count == size:
            return
        # After Ctrl-C in here, the next call starts afresh.
        first, self._count = max(self._count, 0), -1
        self._keys, new = grown(self._keys, size + 1), columns[:, first:size]
        np.matmul(_weights(len(new)), new, out=self._keys[first + 1 : size + 1])
        self._exact = self._exact and _fit_in_keys(new)
        if not first or 2 * size > len(self._slots):
            self._clear(max(_FEWEST_BITS, (size * (8 if size < 1 << 18 else 2)).bit_length()))
            first = 0
        for start in range(first, size, _AT_ONCE):
            self._add(columns, start + 1, min(start + _AT_ONCE, size) + 1)
        self._count = size

    def _follow(self, keys: Ints, places: Ints, steps_taken: int) -> Iterator[tuple[int, int]]:
        """One exact key at a time: the slot that has it or else is free, and the row there."""
        slots, known, mask = self._slots.data, self._keys.data, len(self._slots) - 1
        for key, place in zip(keys.tolist(), places.tolist()):
            step = steps_taken
            while (held := slots[place]) and known[held] != key:
                place = place + (step := step + 1) & mask
            yield place, held

    def _add(self, columns: Ints, start: int, end: int) -> None:
        slots, keys, step = self._slots, self._keys, 0
        rows, places = np.arange(start, end, dtype=np.int32), self._places(keys[start:end])
        repeats = []
        while len(rows) > _FEW * self._exact:
            held = slots.take(places)
            slots[places] = held + rows * (held == 0)
            # Of several rows that want one free slot, some one has got it.
            lost = ((held := slots.take(places)) != rows).nonzero()[0]
            rows, held, step = rows.take(lost), held.take(lost), step + 1
            other = keys.take(rows) != keys.take(held)
            if not self._exact:
                other |= _differ(columns.take(rows - 1, axis=1), columns.take(held - 1, axis=1))
            if not other.all():
                repeats.append(ints([rows.compress(~other), held.compress(~other)]))
                rows, lost = rows.compress(other), lost.compress(other)
            places = places.take(lost) + step & len(slots) - 1
        for row, (place, leader) in zip(rows.tolist(), self._follow(keys.take(rows), places, step)):
            if leader:
                repeats.append(ints([[row], [leader]]))
            else:
                slots[place] = row
        if repeats:
            repeated, leaders = concatenate(repeats) - 1
            repeated, order = sort_with_order(repeated)
            self._others.add([leaders.take(order)], repeated)

    def _leaders(self, columns: Ints, facts: Ints) -> Ints:
        exact, keys = self._exact and _fit_in_keys(facts), _weights(len(facts)) @ facts
        if exact and len(keys) <= _FEW:
            return ints([held - 1 for _, held in self._follow(keys, self._places(keys), 0)])
        leaders, places, step = np.empty(len(keys), np.int64), self._places(keys), 0
        pending: Any = slice(None)
        while len(keys) > _FEW * exact:
            leaders[pending] = held = self._slots.take(places).astype(np.int64)
            other = self._keys.take(held) != keys
            if not exact:
                other |= _differ(columns.take(held - 1, axis=1, mode="clip"), facts[:, pending])
            taken = (other & (held != 0)).nonzero()[0]
            pending, step = pending.take(taken) if step else taken, step + 1
            keys, places = keys.take(taken), places.take(taken) + step & len(self._slots) - 1
        leaders[pending] = [held for _, held in self._follow(keys, places, step)]
        return leaders - 1

    def leaders(self, columns: Ints, facts: Ints) -> Ints:
        """-1 for a fact that has no row."""
        if facts.shape[1] <= _AT_ONCE:
            return self._leaders(columns, facts)
        starts = range(0, facts.shape[1], _AT_ONCE)
        return concatenate([self._leaders(columns, facts[:, start : start + _AT_ONCE]) for start in starts])

    def search(self, columns: Ints, facts: Ints, first_row: int, end_row: int) -> Hits:
        leaders = self.leaders(columns, facts)
        if not len(known := (leaders >= 0).nonzero()[0]):
            return NO_HITS
        owners, rows = known, leaders.take(known)
        others = self._others.search([rows], first_row, end_row) if self._others.count else NO_HITS
        if first_row or end_row < self._count:
            inside = (rows >= first_row) & (rows < end_row)
            owners, rows = owners.compress(inside), rows.compress(inside)

        def pairs() -> tuple[Ints, Ints]:
            if not others.total:
                return owners, rows
            led, more = others.pairs()
            return np.concatenate((owners, known.take(led))), np.concatenate((rows, more))

        return Hits(len(rows) + others.total, pairs)


def _differ(left: Ints, right: Ints) -> Flags:
    return np.asarray((left != right).any(axis=0))
