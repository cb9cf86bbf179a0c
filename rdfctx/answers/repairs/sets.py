"""Many small sets of claimants on arrays, each with a context and an owner, such as the fact that it supports."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...chase.contexts.interval_join import IntervalJoin
from ...chase.contexts.product import EMPTY, Contexts
from ...columns.arrays import ContextIds, Flags, Ints, RowIndexes, concatenate, distinct, groups, ints
from ...columns.joins import pair_rows, spread
from ...columns.union_find import Forest

# Is told how many combinations are about to be made, and raises if that is too many.
SizeCheck = Callable[[int], None]
# SupportSets are compared in parts, which bounds memory.
_PART = 20_000


def ordered_members(members: Ints) -> Ints:
    """Each column's members once, the largest first, and no more padding than the longest column needs."""
    if len(members) == 2:
        high, low = members.max(axis=0), members.min(axis=0)
        members = np.vstack((high, low * (low != high)))
    elif len(members) > 2:
        members = -np.sort(-members, axis=0)
        members[1:][members[1:] == members[:-1]] = 0
        members = -np.sort(-members, axis=0)
    return members[: max(1, int(members.any(axis=1).sum()))]


def as_frozensets(members: Ints) -> list[frozenset[int]]:
    columns = zip(*members.tolist())
    return list(map(frozenset, columns)) if members.all() else [frozenset(filter(None, column)) for column in columns]


def subset_pairs(owners: Ints, members: Ints, done: Flags | None = None) -> Iterator[tuple[RowIndexes, RowIndexes]]:
    """Sets beside their proper subsets of the same owner. The caller may flag sets as `done` while it reads."""
    sizes = np.count_nonzero(members, axis=0)
    if not len(sizes) or sizes.min() == sizes.max():
        return
    small, large = (sizes < sizes.max()).nonzero()[0], (sizes > sizes.min()).nonzero()[0]
    # A subset is filed under its first member, which is 0 if it is empty, so only a few are compared.
    filed = [owners[small], members[0, small]]
    for part in np.array_split(large, len(large) // max(_PART, len(small) // 4) + 1):
        for row in (*members[:, part], part * 0):
            outer, inner = pair_rows([owners[part], row], filed)
            outer, inner = part[outer], small[inner]
            open_ = (sizes[inner] < sizes[outer]) & (True if done is None else ~done[outer])
            outer, inner = outer[open_], inner[open_]
            for wanted in members[1:]:
                present = (members[:, outer] == wanted[inner]).any(axis=0) | (wanted[inner] == 0)
                outer, inner = outer[present], inner[present]
            yield outer, inner


def have_subsets(owners: Ints, members: Ints, counts: Callable[[Ints, Ints], Flags] | None = None) -> Flags:
    """Which sets have a proper subset of the same owner. `counts` may rule out pairs of a set and a subset."""
    found = np.zeros(len(owners), np.bool_)
    for outer, inner in subset_pairs(owners, members, found):
        found[outer[counts(outer, inner)] if counts else outer] = True
    return found


def connected(members: Ints, count: int) -> Ints:
    """For each number below the count, the lowest one that the sets connect it to."""
    forest = Forest(count)
    for row in members[1:]:
        forest.link(members[0].compress(row != 0), row.compress(row != 0))
    return forest.roots


def without_trusted(conflicts: Ints, trusted: Flags) -> Ints:
    """The minimal conflicts among what a repair may drop. One of which nothing may be dropped is left out."""
    if not trusted.any():
        return conflicts
    conflicts = ordered_members(conflicts * ~trusted.take(conflicts))
    conflicts = distinct(conflicts[:, conflicts[0] != 0])
    return conflicts[:, ~have_subsets(conflicts[0] * 0, conflicts)]


class SupportSets(NamedTuple):
    """`members` has a column for each set, in the form that `ordered_members` gives. 0 is no member."""

    owners: Ints
    contexts: ContextIds
    members: Ints

    @classmethod
    def empty_sets(cls, contexts: ContextIds) -> "SupportSets":
        """One for each owner."""
        return cls(np.arange(len(contexts)), contexts, np.zeros((1, len(contexts)), np.int64))

    @classmethod
    def listing(cls, owners: Ints, contexts: ContextIds, sets: Sequence[frozenset[int]]) -> "SupportSets":
        sizes = ints(list(map(len, sets)))
        members = np.zeros((sizes.max(initial=1), len(sets)), np.int64)
        columns, rows = spread(sizes * 0, sizes)
        members[rows, columns] = np.fromiter(chain.from_iterable(sets), np.int64)
        return cls(owners, contexts, ordered_members(members))

    @classmethod
    def union(cls, parts: Sequence["SupportSets"]) -> "SupportSets":
        if not parts:
            return cls.empty_sets(ints([]))
        owners, contexts, members = zip(*parts)
        width = max(map(len, members))
        padded = [np.pad(part, ((0, width - len(part)), (0, 0))) if len(part) < width else part for part in members]
        return cls(concatenate(owners), concatenate(contexts), concatenate(padded))

    def take(self, chosen: Ints | Flags) -> "SupportSets":
        return SupportSets(self.owners[chosen], self.contexts[chosen], self.members[:, chosen])

    def owned_by(self, owners: Ints) -> "SupportSets":
        return self._replace(owners=owners.take(self.owners))

    def renamed(self, names: Ints) -> "SupportSets":
        return self._replace(members=ordered_members(names.take(self.members)))

    def combined(self, other: "SupportSets", needs: Ints, contexts: Contexts, check_size: SizeCheck) -> "SupportSets":
        """Each set with each of those that `other` has for what its owner needs, where their contexts meet."""
        join = IntervalJoin(contexts, needs.take(self.owners), self.contexts, other.owners, other.contexts)
        check_size(join.total)
        left, right = join.candidates()
        where = contexts.meet(self.contexts.take(left), other.contexts.take(right))
        met = (where != EMPTY).nonzero()[0]
        left, right = left.take(met), right.take(met)
        both = [side.take(rows, axis=1) for side, rows in ((self.members, left), (other.members, right)) if side.any()]
        members = ordered_members(np.vstack(both or [met * 0]))
        return SupportSets(self.owners.take(left), where.take(met), members)

    def minimal(self, contexts: Contexts) -> "SupportSets":
        """Without those that another of the same owner makes needless: a subset, in a context at least as wide."""
        owners, where, members = widest = self.take(
            contexts.maximal(groups([self.owners, *self.members])[1], self.contexts)
        )
        return widest.take(~have_subsets(owners, members, lambda a, b: contexts.inside(where[a], where[b])))
