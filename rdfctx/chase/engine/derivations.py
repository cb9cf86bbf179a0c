"""The derivation graph, traced backward from the facts asked about. The chase itself records nothing."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Ints, pair_rows
from ..contexts.product import Contexts
from ..matching.join import Matcher, whole
from ..tables.bindings import Argument, Bindings
from ..tables.router import Router, constants_of
from ..tables.table import Table
from .compiled_rule import CompiledRule
from .fixpoint import Chase


class Derivations(NamedTuple):
    """Applications of one rule. `goals` has the position of the fact that each match derives."""

    rule: CompiledRule
    goals: Ints
    matches: Bindings

    @property
    def premises(self) -> list[tuple[Table, Ints]]:
        return [(pattern.table, self.matches[pattern.row_name]) for pattern in self.rule.body.patterns]

    @property
    def newest_premise(self) -> Ints:
        """When the last premise of each match was added."""
        times: Ints = reduce(np.maximum, (table.times(rows) for table, rows in self.premises), self.goals * 0)
        return times

    def cover(self, facts: Ints, contexts: Contexts) -> Flags:
        """Which matches derive their fact in all of the context that it was asked about with."""
        if self.matches.contexts is None:
            return np.ones(len(self.goals), np.bool_)
        return contexts.inside(facts[-1].take(self.goals), self.matches.contexts)


class Tracer:
    def __init__(self, chase: Chase) -> None:
        self._chase = chase
        self._writers: dict[Table, Router[tuple[CompiledRule, list[Argument]]]] = {}
        self.summarising = {rule.heads[0].table: rule for rule in chase.rules if rule.summary}
        for rule in (rule for rule in chase.rules if not rule.summary):
            for table, arguments in rule.heads:
                router = self._writers.get(table) or self._writers.setdefault(table, Router())
                router.add(constants_of(arguments), (rule, arguments))

    def derivations(
        self,
        table: Table,
        facts: Ints,
        matcher: Matcher,
        shortcuts: bool = False,
        settled: Flags | None = None,
        overtaken: bool = False,
    ) -> Iterator[Derivations]:
        """Each way to derive the facts in one step or, with `shortcuts`, each that the chase itself would use.

        The caller may flag facts as `settled` while it reads, and then gets no more for those. With `overtaken`, what
        a rule with an order negates may hold, since it may have come after the rule's turn.
        """
        if table not in self._writers:
            return
        for (rule, arguments), goals in self._writers[table].route(facts):
            body = rule.body if shortcuts else rule.full_body
            body = body._replace(negated=[]) if overtaken and rule.takes_turns else body
            if not (rule.has_matched if shortcuts else all(pattern.view.count for pattern in body.patterns)):
                continue
            if settled is not None and not len(goals := goals.compress(~settled.take(goals))):
                continue
            block = facts.take(goals, axis=1)
            wanted = {*rule.variables, *(pattern.row_name for pattern in body.patterns)}
            seed = rule.seeded(rule.seed_from(arguments, block))
            for matches in matcher.matches(body, whole(body.patterns), seed, wanted):
                matches = self._chase.nulls.bind_existing(rule, matches)
                rows, found = pair_rows(matches.block(arguments)[:-1], block[: table.arity])
                if len(rows):
                    yield Derivations(rule, goals[found], matches.take(rows))
