"""Minimal conflicts, as sets of claimants."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...chase.graph import DerivationGraph
from ...chase.reader import Reader
from ...chase.table import facts_in
from ...model.arrays import Flags, Ints, flagged, groups, sort_with_order, spread, unique
from ...model.errors import InputError
from ...model.regions import Region
from ...model.rules import Rule
from ...model.terms import Term
from .causes import Supports, unreadable
from .claimants import Claimants
from .sets import Sets, as_frozensets, have_subsets
from .unfolding import Unfolding


class Conflicts:
    """The minimal conflicts in a context. No conflict names a rule, a schema triple or a trusted claimant.

    `members` has a column for each, and `larger` one for each violating set that is not minimal.
    """

    def __init__(self, graph: DerivationGraph, region: Region, claimants: Claimants, as_they_stand: bool) -> None:
        self.graph, self.region, self.claimants, self.reader = graph, region, claimants, Reader(graph.closure)
        self._as_they_stand = as_they_stand
        self._violated = [(rule, facts_in(block)) for rule, block in self.reader.violations(region)]
        unfolding = self.unfolding(~(claimants.is_schema | claimants.is_trusted))
        self.supports, violating = unfolding.supports, self.violating(unfolding)
        chosen, group = groups(violating.members)
        members = violating.members.take(chosen, axis=1)
        is_minimal = ~have_subsets(chosen * 0, members)
        self.members, self.larger = members[:, is_minimal], members[:, ~is_minimal]
        self.count = self.members.shape[1]
        # For each way in which a conflict arises: its number, the constraint's position, and the context.
        numbers = np.where(is_minimal, is_minimal.cumsum() - 1, -1).take(group)
        self._ways = np.vstack((numbers, violating.owners, violating.contexts))[:, numbers >= 0]
        self.are_involved = flagged(self.members.ravel(), claimants.count + 1)
        self.are_involved[0] = False
        self.check_negated(self.supports)

    def unfolding(self, counted: Flags) -> Unfolding:
        """It gives supports that name the flagged claimants."""
        numbers = self.claimants.numbers(counted)
        return Unfolding(Supports(self.graph, self.region, self.claimants, numbers, self._as_they_stand))

    def violating(self, unfolding: Unfolding) -> Sets:
        """The sets that violate a constraint, with its position as their owner."""
        return Sets.union(
            [
                unfolding.of_violations(rule, block).owned_by(np.full(block.shape[1], position))
                for position, (rule, block) in enumerate(self._violated)
            ]
        )

    def check_negated(self, supports: Supports) -> None:
        """A negated fact can be taken as it stands only if no repair drops it."""
        for claimant, rule in supports.negated.items():
            if self.are_involved[claimant] and not rule.shipped:
                raise unreadable(rule)

    @property
    def hopeless(self) -> bool:
        return self.count > 0 and not self.members.any()

    def check_mendable(self) -> None:
        if self.hopeless:
            (rule, *_), _ = self.causes(np.zeros(1, np.int64))
            cause = "there is no repair: the rules, the schema and what is trusted violate this by themselves"
            raise InputError(f"{cause} ({rule.name})", rule.origin)

    @cached_property
    def minimal(self) -> list[frozenset[int]]:
        return as_frozensets(self.members)

    @cached_property
    def involved(self) -> frozenset[int]:
        return frozenset(self.are_involved.nonzero()[0].tolist())

    @cached_property
    def _by_conflict(self) -> tuple[Ints, Ints]:
        return sort_with_order(self._ways[0])

    def causes(self, conflicts: Ints) -> tuple[list[Rule], list[Region]]:
        """The constraints that some conflicts violate, and the widest contexts in which they do."""
        (ordered, order), contexts = self._by_conflict, self.reader.contexts
        starts = ordered.searchsorted(conflicts)
        _, positions, where = self._ways[:, order[spread(starts, ordered.searchsorted(conflicts, "right") - starts)[1]]]
        where = unique(where)
        regions = map(contexts.shown, where[contexts.maximal(where * 0, where)].tolist())
        return [self._violated[n][0].rule for n in unique(positions).tolist()], sorted(regions, key=lambda r: r[:2])

    def ranks(self, preferred: Sequence[Term]) -> list[int]:
        """Lower is better. A claimant has the rank of its best source or graph."""
        ranks = np.full(self.claimants.count + 1, len(preferred))
        for rank, term in reversed(list(enumerate(preferred))):
            ranks[self.claimants.backed_by([term])] = rank
        found: list[int] = ranks.tolist()
        return found
