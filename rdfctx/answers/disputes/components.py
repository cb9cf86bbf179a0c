"""Conflicts cut down to what is open to choice, and split into parts that are repaired independently."""

import numpy as np

from ...columns.arrays import Flags, Ints, dense, distinct, flagged, groups, sort_with_order
from ..repairs.sets import connected, ordered_members, without_trusted


def hashed(numbers: Ints) -> Ints:
    """SplitMix64. Sums of these tell sets apart, but for a chance of one in 2^64."""
    mixed: Ints = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return mixed


def fingerprints(owners: Ints, items: Ints, count: int) -> Ints:
    """A number for each owner, which is the same for those that have the same items."""
    sums = np.zeros(count, np.uint64)
    np.add.at(sums, owners, hashed(items))
    return np.unique(sums, return_inverse=True)[1]


def _rival_classes(edges: Ints, count: int) -> Ints:
    """Members that conflict with the same sets get the same number."""
    marks = hashed(edges) * (edges != 0)
    return fingerprints(edges.ravel(), (marks.sum(axis=0) - marks).ravel(), count)


class Components:
    """A side is all the pieces with the same rivals, which a repair keeps or drops together.

    A component is a connected group of sides. Sides are numbered from 1, and component k has `sizes[k]` of them from
    `firsts[k]` on. `edges` are the conflicts between sides, sorted by component. A piece whose `side_of` is 0 is
    dropped by every repair if it is `refuted`, and otherwise by none.
    """

    def __init__(self, conflicts: Ints, trusted: Flags) -> None:
        count = len(trusted)
        conflicts = without_trusted(conflicts, trusted)
        alone = np.count_nonzero(conflicts, axis=0) == 1
        self.refuted = flagged(conflicts[0, alone], count)
        conflicts = conflicts[:, ~alone]
        is_open = flagged(conflicts.ravel(), count)
        is_open[0] = False
        sides, side_of = dense((_rival_classes(conflicts, count) + 1) * is_open)
        edges = distinct(ordered_members(side_of.take(conflicts)))
        self.side_count = len(sides)
        roots = connected(edges, self.side_count)
        # Ordering by degree makes components of one shape look alike more often.
        degrees = np.bincount(edges.ravel(), minlength=self.side_count)
        order, renamed = groups([roots, degrees, np.arange(self.side_count)])
        self.side_of = renamed.take(side_of)
        self.component_of = dense(roots.take(order))[1] - 1
        self.sizes = np.bincount(self.component_of[1:])
        self.count, self.firsts = len(self.sizes), self.sizes.cumsum() - self.sizes + 1
        edges = ordered_members(renamed.take(edges))
        self.component_of_edge, by_component = sort_with_order(self.component_of.take(edges[0]))
        self.edges = edges.take(by_component, axis=1)
        self._edge_starts = self.component_of_edge.searchsorted(np.arange(self.count + 1))

    def edges_of(self, component: int) -> Ints:
        return self.edges[:, self._edge_starts[component] : self._edge_starts[component + 1]]

    def sides_of(self, component: int) -> Ints:
        return np.arange(self.firsts[component], self.firsts[component] + self.sizes[component])

    @property
    def have_one_winner(self) -> Flags:
        """The components in which any two sides conflict."""
        are_pairs = np.count_nonzero(self.edges, axis=0) == 2
        pairs = np.bincount(self.component_of_edge[are_pairs], minlength=self.count)
        complete: Flags = pairs == self.sizes * (self.sizes - 1) // 2
        return complete
