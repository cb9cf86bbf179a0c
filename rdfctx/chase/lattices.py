"""Sets of sources, or of another dimension's values, numbered so that they fit in a column."""

from collections.abc import Callable, Collection, Sequence
from operator import and_

import numpy as np

from ..model.arrays import Flags, Ints, groups
from ..model.dimensions import SOURCES, Dimension
from ..model.terms import Term

ALL, NONE = 0, 1


class SetLattice:
    """Each distinct set is a bit mask of any length, and is combined with another at most once a batch."""

    def __init__(self, dimension: Dimension, members: Collection[Term]) -> None:
        self.dimension = dimension
        self._positions = {member: position for position, member in enumerate(sorted(members))}
        # What a complement is taken within: the values that the input names.
        self._known = (1 << len(members)) - 1 or -1
        self._masks = [-1, 0]
        self._numbers = {-1: ALL, 0: NONE}

    def number(self, mask: int) -> int:
        number = self._numbers.setdefault(mask, len(self._masks))
        if number == len(self._masks):
            self._masks.append(mask)
        return number

    def _mask(self, members: Collection[Term]) -> int:
        return sum(1 << self._positions.setdefault(member, len(self._positions)) for member in members)

    def stated(self, values: frozenset[Term] | None) -> int:
        """The set in which a statement that names these values holds."""
        return ALL if values is None else self.number(self._mask(self.dimension.reached(values)))

    def meeting(self, sets: Ints, values: frozenset[Term] | None) -> Flags:
        """Which sets meet the values that a question names."""
        if values is None:
            return np.ones(len(sets), np.bool_)
        asked = self.asked(values)
        if len(sets) < len(self._masks):
            return np.array([bool(self._masks[number] & asked) for number in sets.tolist()], np.bool_)
        return np.array([bool(mask & asked) for mask in self._masks]).take(sets)

    @property
    def has_proper_sets(self) -> bool:
        return len(self._masks) > 2

    def mask(self, number: int) -> int:
        return self._masks[number]

    def asked(self, values: frozenset[Term] | None) -> int:
        if values is None:
            return self._known
        # A value that no statement names still meets the statements that hold for all.
        return sum({1 << self._positions.get(value, len(self._positions)) for value in values})

    def members(self, number: int) -> frozenset[Term] | None:
        if number == ALL:
            return None
        names, mask, found = list(self._positions), self._masks[number], []
        while mask:
            found.append(names[position := mask.bit_length() - 1])
            mask ^= 1 << position
        return frozenset(found)

    def _combine(self, left: Ints, right: Ints, operation: Callable[[int, int], int]) -> Ints:
        chosen, group = groups([left, right])
        masks = self._masks
        pairs = zip(left[chosen].tolist(), right[chosen].tolist())
        return np.array([self.number(operation(masks[a], masks[b])) for a, b in pairs], np.int64).take(group)

    def meet(self, left: Ints, right: Ints) -> Ints:
        result: Ints = np.maximum(left, right)
        if len(mixed := ((left != ALL) & (right != ALL) & (left != right)).nonzero()[0]):
            result[mixed] = self._combine(left[mixed], right[mixed], and_)
        return result

    def difference(self, left: Ints, right: Ints) -> Ints:
        return self._combine(left, right, lambda a, b: 0 if b == -1 else (self._known if a == -1 else a) & ~b)

    def have_several(self, sets: Ints) -> Flags:
        return np.array([bool(self._masks[n] & (self._masks[n] - 1)) for n in sets.tolist()], np.bool_)


class PooledSources(SetLattice):
    """Sources that combine what they know. Each pool acts as one source, which backs all that its members do."""

    def __init__(self, pools: Sequence[frozenset[Term] | None]) -> None:
        super().__init__(SOURCES, [str(number) for number in range(len(pools))])
        self._pools = {pool: 1 << number for number, pool in enumerate(pools)}

    def stated(self, values: frozenset[Term] | None) -> int:
        if values is None:
            return ALL
        mask = sum(bit for pool, bit in self._pools.items() if pool is None or pool & values)
        return ALL if mask == self._known else self.number(mask)

    def asked(self, values: frozenset[Term] | None) -> int:
        return self._known if values is None else self._pools[values]

    def members(self, number: int) -> frozenset[Term] | None:
        pools = [pool for pool, bit in self._pools.items() if bit & self._masks[number]]
        return None if None in pools else frozenset().union(*filter(None, pools))
