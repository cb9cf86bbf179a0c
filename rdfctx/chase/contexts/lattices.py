"""Sets of sources, or of another dimension's values, numbered so that they fit in a column."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import chain
from operator import and_
from typing import Any, Protocol

import numpy as np

from ...columns.arrays import NO_INTS, ContextIds, Flags, Ints, dense, groups, grown, ints
from ...columns.joins import spread
from ...model.contexts.dimensions import SOURCES, ContextDimension
from ...model.terms.term import Term

ALL, NONE = 0, 1


def _bits(mask: int) -> list[int]:
    packed = np.frombuffer(mask.to_bytes((mask.bit_length() + 7) // 8, "little"), np.uint8)
    positions: list[int] = np.unpackbits(packed, bitorder="little").nonzero()[0].tolist()
    return positions


class SetLattice:
    """Numbers each distinct set. ALL stands for every value, named or not, and lists no members.

    A set holds the positions of its members, so its cost does not depend on how many values there are.
    Two sets are combined at most once a batch.
    """

    def __init__(self, dimension: ContextDimension, members: Collection[Term]) -> None:
        self.dimension = dimension
        self._names = sorted(members)
        self._positions = {member: position for position, member in enumerate(self._names)}
        # What a complement is taken within: the values that the input names.
        self._known = self._set_of(range(len(members)))
        self._sets: list[Any] = [self._set_of(()), self._set_of(())]
        self._numbers = {self._sets[NONE]: NONE}
        self._sizes, self._sized = NO_INTS, 0
        self._took_complement = False

    # How one set is stored. It supports `&` and `^`, and is false when empty.

    def _set_of(self, positions: Iterable[int]) -> Any:
        return frozenset(positions)

    def _positions_in(self, stored: Any) -> Iterable[int]:
        positions: frozenset[int] = stored
        return positions

    def _size_of(self, stored: Any) -> int:
        return len(stored)

    def _number(self, stored: Any) -> int:
        number = self._numbers.setdefault(stored, len(self._sets))
        if number == len(self._sets):
            self._sets.append(stored)
        return number

    # From and to terms

    def _position(self, member: Term) -> int:
        if member not in self._positions:
            self._names.append(member)
            self._positions[member] = len(self._names) - 1
        return self._positions[member]

    def stated(self, values: frozenset[Term] | None) -> int:
        """The set in which a statement that names these values holds."""
        if values is None:
            return ALL
        return self._number(frozenset(map(self._position, self.dimension.reached(values))))

    def _named(self, values: frozenset[Term]) -> Any:
        # A value that no statement names still meets the statements that hold for all.
        return frozenset(self._positions.get(value, len(self._names)) for value in values)

    def members(self, number: int) -> frozenset[Term] | None:
        return None if number == ALL else frozenset(map(self._names.__getitem__, self._sets[number]))

    def adopt(self, members: Collection[Term]) -> bool:
        """Take these as the known values, unless a complement was taken within the old ones."""
        if not self._took_complement:
            self._known = self._set_of(map(self._position, members))
        return not self._took_complement

    def of_positions(self, positions: Iterable[int]) -> int:
        """The set of some members that `listed` gave."""
        return self._number(self._set_of(positions))

    def all_but(self, positions: Iterable[int]) -> int:
        self._took_complement = True
        return self._number(self._known ^ (self._known & self._set_of(positions)))

    def values_at(self, positions: Ints) -> list[Any]:
        """The members that `listed` gave."""
        return list(map(self._names.__getitem__, positions.tolist()))

    # As bit masks, for code that combines contexts one at a time

    def mask(self, number: int) -> int:
        return -1 if number == ALL else self._mask_of(self._sets[number])

    def _mask_of(self, stored: Any) -> int:
        return sum(1 << position for position in stored)

    def number(self, mask: int) -> int:
        return ALL if mask == -1 else self._number(self._set_of(_bits(mask)))

    def asked(self, values: frozenset[Term] | None) -> int:
        """The mask of the values that a question names."""
        return self._mask_of(self._known if values is None else self._named(values)) or -1

    # On columns of sets

    @property
    def has_proper_sets(self) -> bool:
        return len(self._sets) > 2

    def sizes(self, sets: Ints) -> Ints:
        """How many members each set lists."""
        if self._sized < len(self._sets):
            self._sizes = grown(self._sizes, len(self._sets))
            self._sizes[self._sized : len(self._sets)] = list(map(self._size_of, self._sets[self._sized :]))
            self._sized = len(self._sets)
        return self._sizes.take(sets)

    def listed(self, sets: Ints) -> tuple[Ints, Ints]:
        """Each member's position, after the place in `sets` of the set that has it."""
        present, which = dense(sets)
        stored, sizes = map(self._sets.__getitem__, present.tolist()), self.sizes(present)
        members = np.fromiter(chain.from_iterable(map(self._positions_in, stored)), np.int64)
        if (sizes == 1).all():
            return np.arange(len(sets)), members.take(which)
        owners, places = spread((sizes.cumsum() - sizes).take(which), sizes.take(which))
        return owners, members.take(places)

    def have_several(self, sets: Ints) -> Flags:
        several: Flags = (sets == ALL) | (self.sizes(sets) > 1)
        return several

    def meeting(self, sets: Ints, values: frozenset[Term] | None) -> Flags:
        """Which sets meet the values that a question names."""
        if values is None:
            return np.ones(len(sets), np.bool_)
        asked = self._named(values)
        present, which = dense(sets) if len(sets) > 50 else (sets, np.arange(len(sets)))
        return np.array([n == ALL or bool(self._sets[n] & asked) for n in present.tolist()], np.bool_).take(which)

    def _combine(self, left: Ints, right: Ints, operation: Callable[[Any, Any], Any]) -> Ints:
        """ALL is read as the known values."""
        chosen, group = groups([left, right])
        sides = ([self._sets[n] if n else self._known for n in side[chosen].tolist()] for side in (left, right))
        return ints(list(map(self._number, map(operation, *sides)))).take(group)

    def meet(self, left: Ints, right: Ints) -> Ints:
        result: Ints = np.maximum(left, right)
        if len(mixed := ((left != ALL) & (right != ALL) & (left != right)).nonzero()[0]):
            result[mixed] = NONE
            mixed = mixed.compress((self.sizes(left.take(mixed)) > 1) | (self.sizes(right.take(mixed)) > 1))
        if len(mixed):
            result[mixed] = self._combine(left[mixed], right[mixed], and_)
        return result

    def difference(self, left: Ints, right: Ints) -> Ints:
        self._took_complement |= bool(((left == ALL) & (right != ALL)).any())
        return np.where(right == ALL, NONE, self._combine(left, right, lambda a, b: a ^ (a & b)))


class Product(Protocol):
    """What joins and rankings need of the contexts, which are the product of time and these lattices."""

    lattices: Sequence[SetLattice]

    @property
    def columns(self) -> Ints: ...

    def meet(self, left: ContextIds, right: ContextIds) -> ContextIds: ...

    def inside(self, inner: ContextIds, outer: ContextIds) -> Flags: ...


class PooledSources(SetLattice):
    """Sources that combine what they know. Each pool acts as one source, which backs all that its members do.

    A statement is backed by about half of the pools, so these sets are stored as bit masks.
    """

    def __init__(self, pools: Sequence[frozenset[Term] | None]) -> None:
        super().__init__(SOURCES, [str(number) for number in range(len(pools))])
        self._pools = {pool: position for position, pool in enumerate(pools)}
        self._pools_with: dict[Term | None, int] = {}
        for pool, position in self._pools.items():
            for source in pool or [None]:
                self._pools_with[source] = self._pools_with.get(source, 0) | 1 << position

    def _set_of(self, positions: Iterable[int]) -> int:
        return sum(1 << position for position in positions)

    def _positions_in(self, stored: int) -> Iterable[int]:
        return _bits(stored)

    def _size_of(self, stored: int) -> int:
        return stored.bit_count()

    def _mask_of(self, stored: int) -> int:
        return stored

    def stated(self, values: frozenset[Term] | None) -> int:
        if values is None:
            return ALL
        mask = 0
        for source in (None, *values):
            mask |= self._pools_with.get(source, 0)
        return ALL if mask == self._known else self._number(mask)

    def adopt(self, members: Collection[Term]) -> bool:
        """The pools stay the same, whatever sources there are."""
        return True

    def _named(self, values: frozenset[Term]) -> int:
        return 1 << self._pools[values]

    def members(self, number: int) -> frozenset[Term] | None:
        mask = self.mask(number)
        pools = [pool for pool, position in self._pools.items() if mask >> position & 1]
        return None if None in pools else frozenset().union(*filter(None, pools))

    def values_at(self, positions: Ints) -> list[Any]:
        return list(map(list(self._pools).__getitem__, positions.tolist()))
