"""Minimal conflicts, as sets of claimants, and the order of those that gives repairs their numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.reading.reader import Reader
from ...chase.tables.bindings import Bindings
from ...chase.tables.table import facts_in
from ...columns.arrays import Flags, Ints, concatenate, dense, distinct, flagged, groups, ints, sort_with_order, unique
from ...model.contexts.regions import Region
from ...model.rules.rule import Rule
from ...model.terms.term import Term
from ...support.errors import InputError, LimitError, first_few
from ..contradictions import as_specified
from .causes import Supports, Unfolding
from .claimants import Backers, Claimants
from .sets import SupportSets, as_frozensets, have_subsets, ordered_members

# The constraints that are violated, and the widest contexts in which they are.
Cause = tuple[list[Rule], list[Region]]
# Tracing runs Python for each fact, which finding the conflicts does not.
_MOST_VIOLATIONS = 100_000


class Violations:
    """The sets of claimants that violate a constraint in a context. In `sets`, an owner is a position in `violated`.

    No set names a rule or a schema triple. Those of a dispute name trusted claimants, so that every side can be
    shown, and take negated facts as they stand. Those of repairs do neither.
    """

    def __init__(
        self,
        graph: DerivationGraph,
        region: Region,
        claimants: Claimants,
        as_they_stand: bool = False,
        naming_trusted: bool = False,
    ) -> None:
        self.graph, self.region, self.claimants, self.reader = graph, region, claimants, Reader(graph.closure)
        self._as_they_stand = as_they_stand
        self.violated = [(rule, facts_in(block)) for rule, block in self.reader.violations(region)]
        unfolding = self.unfolding(~(claimants.is_schema | claimants.is_trusted & (not naming_trusted)))
        self.supports = unfolding.supports
        self.sets = SupportSets.union(
            [
                unfolding.of_violations(rule, block).owned_by(np.full(block.shape[1], position))
                for position, (rule, block) in enumerate(self.violated)
            ]
        )

    def unfolding(self, counted: Flags) -> Unfolding:
        """It gives supports that name the flagged claimants."""
        numbers = self.claimants.numbers(counted)
        return Unfolding(Supports(self.graph, self.region, self.claimants, numbers, self._as_they_stand))

    def no_repair(self, rule: Rule, members: Iterable[int], show: Callable[[Term], str]) -> InputError:
        facts = [self.claimants.fact(member).describe(show) for member in members if member]
        cause = "there is no repair: the rules, the schema and what is trusted violate this by themselves"
        return InputError(f"{cause} ({rule.name}){first_few(facts)}", rule.origin)


class Conflicts(Violations):
    """The minimal conflicts, where statements are dropped whole. `members` has a column of claimants for each."""

    def __init__(self, graph: DerivationGraph, region: Region, claimants: Claimants) -> None:
        super().__init__(graph, region, claimants)
        chosen, group = groups(self.sets.members)
        members = self.sets.members.take(chosen, axis=1)
        is_minimal = ~have_subsets(chosen * 0, members)
        self.members = ordered_members(members[:, is_minimal])
        self.count = self.members.shape[1]
        # For each way in which a conflict arises: its number, the constraint's position, and the context.
        numbers = np.where(is_minimal, is_minimal.cumsum() - 1, -1).take(group)
        self._ways = np.vstack((numbers, self.sets.owners, self.sets.contexts))[:, numbers >= 0]
        self.are_involved = flagged(self.members.ravel(), claimants.count + 1)
        self.are_involved[0] = False

    @property
    def hopeless(self) -> bool:
        """Whether there is a conflict of which nothing may be dropped. Then it is the only minimal one."""
        return self.count > 0 and not self.members.any()

    def check_repairable(self, show: Callable[[Term], str] = str) -> None:
        if self.hopeless:
            raise self.no_repair(self.cause_of(0)[0][0], (), show)

    @cached_property
    def minimal(self) -> list[frozenset[int]]:
        return as_frozensets(self.members)

    @cached_property
    def involved(self) -> frozenset[int]:
        return frozenset(self.are_involved.nonzero()[0].tolist())

    @cached_property
    def _by_conflict(self) -> tuple[Ints, Ints]:
        return sort_with_order(self._ways[0])

    def cause_of(self, conflict: int) -> Cause:
        ordered, order = self._by_conflict
        _, positions, where = self._ways[:, order[ordered.searchsorted(conflict) : ordered.searchsorted(conflict + 1)]]
        contexts = self.reader.contexts
        regions = map(contexts.shown, contexts.maximal_rows(distinct([where * 0, where]))[1].tolist())
        rules = [self.violated[position][0].rule for position in unique(positions).tolist()]
        return rules, sorted(regions, key=lambda region: region[:2])

    def ranks(self, preferred: Sequence[Term]) -> list[int]:
        """Lower is better. A claimant has the rank of its best source or graph."""
        ranks = np.full(self.claimants.count + 1, len(preferred))
        for rank, term in reversed(list(enumerate(preferred))):
            ranks[self.claimants.backed_by(Backers([term]))] = rank
        found: list[int] = ranks.tolist()
        return found


def _rank(constraint: Rule) -> int:
    """A clash of two literals has the rank of dt-diff, after the regime's other constraints."""
    return int(as_specified(constraint).label.startswith("dt-")) if constraint.shipped else 2


def _goals(conflicts: Conflicts, graph: DerivationGraph) -> Iterator[int]:
    for rule, block in sorted(conflicts.violated, key=lambda violated: _rank(violated[0].rule)):
        if rule.negations or rule.has_intervals:
            yield from graph.nodes(rule.heads[0].table, block).tolist()
        else:
            matches = Bindings(dict(zip(rule.variables, block)), block.shape[1])
            premises = [graph.nodes(pattern.table, matches.block(pattern.arguments)) for pattern in rule.body.patterns]
            yield from dense(concatenate(premises))[0].tolist()


def _in_tracing_order(conflicts: Conflicts) -> Ints:
    """The claimants below each violation, premises first."""
    # The shared graph numbers its nodes in the order of earlier questions.
    graph, met = DerivationGraph(conflicts.graph.closure), dict[int, None]()
    for goal in _goals(conflicts, graph):
        if goal not in met:
            met.update((node, None) for members in graph.pending(goal, met) for node in members)
    claimants = conflicts.claimants
    stating = claimants.of_nodes(graph, 0, claimants.first_statements)
    return claimants.of_statement.take(ints([n for node in met for n in sorted(n for _, n in stating[node])]))


def places(conflicts: Conflicts) -> dict[int, int] | None:
    """The place of each claimant in a conflict. Users keep the numbers of repairs, so this order must not change.

    None if they are too many to trace, and go by their own numbers.
    """
    if sum(block.shape[1] for _, block in conflicts.violated) > _MOST_VIOLATIONS:
        return None
    try:
        order = dict.fromkeys([*_in_tracing_order(conflicts).tolist(), *sorted(conflicts.involved)])
    except LimitError:
        return None
    return {claimant: place for place, claimant in enumerate(order)}
