"""Working on rows for each source apart, and each value of the other dimensions, and joining the results again."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...columns.arrays import ContextIds, Ints, RowIndexes, dense, distinct, flagged, groups, ints, split_by
from ...columns.joins import pair_equal
from ...support.limits import Limits
from .lattices import ALL, SetLattice
from .product import SOURCE, Contexts

# What a copy of a row stands for in one dimension: the one set that all rows of its owner have, all values that
# those rows do not name, or else the member at the position _MEMBER + n.
_SHARED, _REST, _MEMBER = range(3)


class _Split(NamedTuple):
    """One dimension. `named` has each owner whose rows differ in it, above each member that they name."""

    lattice: SetLattice
    shared: Ints
    named: Ints


class PerValue:
    """`rows` repeats each row for the values that it holds at. Copies in a `group` have the same owner and values.

    Owners are numbers from 0. A row that holds for all values counts at each one that its owner's rows name.
    """

    def __init__(self, contexts: Contexts, owners: Ints, held: ContextIds, limits: Limits) -> None:
        self.rows, self._limits = np.arange(len(owners)), limits
        self._splits: list[_Split] = []
        values: list[Ints] = []
        for column, lattice in enumerate(contexts.lattices, SOURCE):
            sets = contexts.columns[column].take(held.take(self.rows))
            copies, value = self._split(lattice, owners.take(self.rows), sets)
            self.rows, values = self.rows.take(copies), [*(earlier.take(copies) for earlier in values), value]
        chosen, self.group = groups([owners.take(self.rows), *values])
        self.owner_of_group = owners.take(self.rows.take(chosen))
        self._values = [value.take(chosen) for value in values]

    def _split(self, lattice: SetLattice, owners: Ints, sets: Ints) -> tuple[RowIndexes, Ints]:
        shared = np.zeros(int(owners.max(initial=0)) + 1, np.int64)
        shared[owners] = sets
        differ = flagged(owners.compress(sets != shared.take(owners)), len(shared)).take(owners)
        if not differ.any():
            self._splits.append(_Split(lattice, shared, np.zeros((2, 0), np.int64)))
            return np.arange(len(owners)), np.full(len(owners), _SHARED)
        same, general, naming = (f.nonzero()[0] for f in (~differ, differ & (sets == ALL), differ & (sets != ALL)))
        self._check(lattice.sizes(sets.take(naming)))
        places, members = lattice.listed(sets.take(naming))
        named = distinct([owners.take(naming.take(places)), members])
        self._splits.append(_Split(lattice, shared, named))
        self._check(np.bincount(named[0], minlength=len(shared)).take(owners.take(general)))
        general_places, found = pair_equal(owners.take(general), named[0])
        rows = [same, general, naming.take(places), general.take(general_places)]
        values = [same * 0 + _SHARED, general * 0 + _REST, members + _MEMBER, named[1].take(found) + _MEMBER]
        return np.concatenate(rows), np.concatenate(values)

    def _check(self, copies: Ints) -> None:
        self._limits.check("facts", int(copies.sum()), "the time of a fact differs between too many sources or values")

    def join(self, group: Ints, results: Sequence[Ints], rest_as_all: bool = False) -> tuple[RowIndexes, Ints]:
        """Of results that differ only in their groups' values: one of them, and a set for each lattice.

        With `rest_as_all`, a result for the values that are not named is known to be true of the named ones too.
        """
        rows, owners = np.arange(len(group)), self.owner_of_group.take(group)
        columns = [values.take(group) for values in self._values]
        for number, split in enumerate(self._splits):
            if not split.named.size:
                columns[number] = split.shared.take(owners)
                continue
            others = [*columns[:number], *columns[number + 1 :]]
            chosen, equal = groups([owners, *(result.take(rows) for result in results), *others])
            sets = _joined(split, owners.take(chosen), equal, columns[number], rest_as_all)
            rows, owners, columns = rows.take(chosen), owners.take(chosen), [column.take(chosen) for column in columns]
            columns[number] = sets
        return rows, ints(columns)


def _joined(split: _Split, owners: Ints, equal: Ints, values: Ints, rest_as_all: bool) -> Ints:
    """The set of the values in each class of equal results. `owners` has the owner of each class."""
    lattice, sets, sizes = split.lattice, split.shared.take(owners), np.bincount(equal, minlength=len(owners))
    first_named, end_named = split.named[0].searchsorted(owners), split.named[0].searchsorted(owners, "right")
    has_rest = flagged(equal.compress(values == _REST), len(owners))
    is_all = has_rest & (rest_as_all | (sizes > end_named - first_named))
    sets[is_all] = ALL

    single = (values >= _MEMBER) & (sizes == 1).take(equal)
    members, which = dense(values.compress(single) - _MEMBER)
    sets[equal.compress(single)] = ints([lattice.of_positions([member]) for member in members.tolist()]).take(which)

    listed = (values != _SHARED) & ~single & ~is_all.take(equal)
    with_members, without = cache(lattice.of_positions), cache(lattice.all_but)
    for number, codes in split_by(equal.compress(listed), values.compress(listed) - _MEMBER):
        positions = frozenset(codes.tolist())
        if has_rest[number]:
            sets[number] = without(
                frozenset(split.named[1, first_named[number] : end_named[number]].tolist()) - positions
            )
        else:
            sets[number] = with_members(positions)
    return sets
