"""The sets of statements from which a fact follows in a context."""

from collections.abc import Callable
from functools import cache

from ...chase.contexts import TOP
from ...chase.graph import DerivationGraph, Statement
from ...model.errors import InputError, LimitError
from ...model.regions import EVERYWHERE, Region
from ..supports import ALWAYS, Support, TooMany, combined, least_supports, minimal

# On arrays, a combination costs far less than one made by itself.
_COMBINATIONS_FOR_EACH_UNIT = 20


class Supports:
    """`number` gives a statement's number, or None for one that is simply there."""

    def __init__(self, graph: DerivationGraph, region: Region, number: Callable[[int, Statement], int | None]) -> None:
        self._graph, self._number, self.known = graph, number, dict[int, list[Support]]()
        self._limits, self._asked = graph.closure.setting.limits, graph.closure.contexts.asked_box(region)
        self._everywhere, self.where = region == EVERYWHERE, cache(self._where)

    def _where(self, context: int) -> list[Support]:
        """The part of a context that is asked about, as the support of something that needs no statement."""
        if context == TOP:
            return ALWAYS
        own: list[Support] = [(frozenset(), self._graph.closure.contexts.box(context))]
        return own if self._everywhere else combined(own, [(frozenset(), self._asked)], 1)

    def of(self, goal: int) -> list[Support]:
        known, graph = self.known, self._graph
        if goal in known:
            return known[goal]
        if not graph.applications[goal]:
            return known.setdefault(goal, minimal(self._stated(goal)))
        try:
            for members in graph.pending(goal, known):
                if graph.component[members[0]] in graph.cycles:
                    unknowns = {node: position for position, node in enumerate(members)}
                    system = [self._alternatives(node, unknowns) for node in members]
                    known.update(zip(members, least_supports(system, self._limits.lineage)))
                else:
                    known[members[0]] = minimal([s for own, _ in self._alternatives(members[0], {}) for s in own])
        except TooMany:
            raise self.too_many() from None
        return known[goal]

    def afford(self, combinations: int) -> None:
        if combinations > _COMBINATIONS_FOR_EACH_UNIT * self._limits.lineage:
            raise self.too_many()

    def too_many(self) -> LimitError:
        cause = "too many sets of statements lead to one fact; trusting some with --trust makes them fewer"
        return LimitError(f"{cause} ({self._limits.advice('lineage')})")

    def _stated(self, node: int) -> list[Support]:
        found: list[Support] = []
        for statement in self._graph.statements[node]:
            for nothing, box in self.where(statement.context):
                number = self._number(node, statement)
                found.append((nothing if number is None else frozenset([number]), box))
        return found

    def _alternatives(self, node: int, unknowns: dict[int, int]) -> list[tuple[list[Support], tuple[int, ...]]]:
        found: list[tuple[list[Support], tuple[int, ...]]] = [(self._stated(node), ())]
        for rule, premises, _, blockers in self._graph.applications[node]:
            if blockers or rule.detached:
                cause = "repairs cannot read negation or time variables: dropping a fact could make this rule fire"
                raise InputError(cause, rule.rule.origin)
            supports = self.where(rule.context)
            for premise in premises:
                if premise not in unknowns:
                    own = self.known[premise]
                    supports = own if supports is ALWAYS else combined(supports, own, self._limits.lineage)
            found.append((supports, tuple(unknowns[p] for p in premises if p in unknowns) if unknowns else ()))
        return found
