"""Finds the rows of whole facts, by open addressing on arrays.

Most conclusions are known already, and looking them up here costs less than sorting them.
"""

from functools import cache

import numpy as np

from ..model.arrays import NO_INTS, Flags, Ints, concatenate, grown, sort_with_order
from .index import NO_HITS, Hits, Index, multipliers

# The arrays of this many facts stay in the cache.
_AT_ONCE = 1 << 15
_FEWEST_BITS = 8
_SCRAMBLER = 0x9E3779B97F4A7C15
# By arity: terms of no more bits than this fit side by side in a key.
_WIDTHS = {0: 62, 1: 62, 2: 32, 3: 21}


@cache
def _weights(arity: int) -> Ints:
    packing = [1 << _WIDTHS[arity] * n for n in range(arity)] if arity in _WIDTHS else multipliers(arity)
    return np.array([weight * _SCRAMBLER % (1 << 64) for weight in packing], np.uint64).view(np.int64)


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
        self._clear(_FEWEST_BITS)

    def _clear(self, bits: int) -> None:
        self._slots, self._shift, self._others = np.zeros(1 << bits, np.int32), 64 - bits, Index()

    def _places(self, keys: Ints) -> Ints:
        return keys >> self._shift & len(self._slots) - 1

    def catch_up(self, columns: Ints, size: int) -> None:
        if (first := self._count) == size:
            return
        self._count, self._keys, new = size, grown(self._keys, size + 1), columns[:, first:size]
        np.matmul(_weights(len(new)), new, out=self._keys[first + 1 : size + 1])
        self._exact = self._exact and _fit_in_keys(new)
        if 2 * size > len(self._slots):
            self._clear((4 * size).bit_length() if size < 1 << 20 else (2 * size).bit_length())
            first = 0
        for start in range(first, size, _AT_ONCE):
            self._add(columns, start + 1, min(start + _AT_ONCE, size) + 1)

    def _add(self, columns: Ints, start: int, end: int) -> None:
        slots, keys, step = self._slots, self._keys, 0
        rows, places = np.arange(start, end, dtype=np.int32), self._places(keys[start:end])
        repeated, leaders = [], []
        while True:
            held = slots.take(places)
            slots[places] = held + rows * (held == 0)
            # Of several rows that want one free slot, some one has got it.
            held = slots.take(places)
            if not len(lost := (held != rows).nonzero()[0]):
                break
            rows, held, step = rows.take(lost), held.take(lost), step + 1
            other = keys.take(rows) != keys.take(held)
            if not self._exact:
                other |= _differ(columns.take(rows - 1, axis=1), columns.take(held - 1, axis=1))
            if not other.all():
                repeated.append(rows.compress(~other))
                leaders.append(held.compress(~other))
                rows, lost = rows.compress(other), lost.compress(other)
            places = places.take(lost) + step & len(slots) - 1
        if repeated:
            rows, order = sort_with_order(concatenate(repeated).astype(np.int64) - 1)
            self._others.add([concatenate(leaders).take(order).astype(np.int64) - 1], rows)

    def _leaders(self, columns: Ints, facts: Ints) -> Ints:
        exact, keys = self._exact and _fit_in_keys(facts), _weights(len(facts)) @ facts
        leaders = held = self._slots.take(places := self._places(keys)).astype(np.int64)
        pending, step = None, 0
        while True:
            other = self._keys.take(held) != keys
            if not exact:
                alike = (~other).nonzero()[0]
                asked = facts.take(alike if pending is None else pending.take(alike), axis=1)
                other[alike] = _differ(columns.take(held.take(alike) - 1, axis=1), asked)
            if not len(taken := (other & (held != 0)).nonzero()[0]):
                return leaders - 1
            pending, step = taken if pending is None else pending.take(taken), step + 1
            keys, places = keys.take(taken), places.take(taken) + step & len(self._slots) - 1
            leaders[pending] = held = self._slots.take(places)

    def leaders(self, columns: Ints, facts: Ints) -> Ints:
        """-1 for a fact that has no row."""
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
