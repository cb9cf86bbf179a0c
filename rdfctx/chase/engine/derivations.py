"""The derivation graph, traced backward from the facts asked about. The chase itself records nothing."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Ints, RowIndexes, concatenate, groups
from ...columns.joins import pair_rows
from ..contexts.product import Contexts
from ..matching.join import Conjunction, Matcher, whole
from ..tables.bindings import Argument, Bindings
from ..tables.router import Router, constants_of
from ..tables.table import Table
from .compiled_rule import CompiledRule
from .fixpoint import Chase

_MATCH = "#match"


class Derivations(NamedTuple):
    """Applications of one rule. `goals` has the position of the fact that each match derives."""

    rule: CompiledRule
    goals: Ints
    matches: Bindings

    @property
    def premises(self) -> list[tuple[Table, RowIndexes]]:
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


def _without_repeats(parts: list[Derivations]) -> Derivations:
    """One match for each goal and values of the variables, in that order. The others differ only in their contexts."""
    rule, goals = parts[0].rule, concatenate([part.goals for part in parts])
    names = [*rule.variables, *(pattern.row_name for pattern in rule.body.patterns)]
    columns = {name: concatenate([part.matches[name] for part in parts]) for name in names}
    chosen = groups([goals, *map(columns.__getitem__, rule.variables)])[0]
    return Derivations(rule, goals.take(chosen), Bindings(columns, len(goals)).take(chosen))


def negated_matches(
    rule: CompiledRule, matches: Bindings, contexts: Contexts
) -> Iterator[tuple[Conjunction, Ints, Bindings]]:
    """The matches of each negated part of a rule, with the position of the rule's match that each one blocks."""
    for negation in rule.negations:
        shared = {name: column for name, column in matches.columns.items() if name in negation.variables}
        seed = Bindings(shared | {_MATCH: np.arange(matches.size)}, matches.size)
        wanted = [_MATCH, *(pattern.row_name for pattern in negation.patterns)]
        for part in Matcher(contexts).matches(negation, whole(negation.patterns), seed, wanted):
            yield negation, part[_MATCH], part


class Tracer:
    def __init__(self, chase: Chase) -> None:
        self._chase = chase
        self._writers: dict[Table, Router[tuple[CompiledRule, list[Argument]]]] = {}
        self.summarising = {rule.heads[0].table: rule for rule in chase.rules if rule.summary}
        for rule in (rule for rule in chase.rules if not rule.summary):
            for table, arguments in rule.heads:
                router = self._writers.get(table) or self._writers.setdefault(table, Router())
                router.add(constants_of(arguments), (rule, arguments))

    def applications(self, table: Table, facts: Ints, contexts: Contexts, most: float) -> list[Derivations] | None:
        """For each rule, its distinct applications that derive the facts. None if there are more than `most`."""
        by_rule: dict[CompiledRule, list[Derivations]] = {}
        for found in self.derivations(table, facts, Matcher(contexts)):
            by_rule.setdefault(found.rule, []).append(part := _without_repeats([found]))
            if (most := most - len(part.goals)) < 0:
                return None
        return [_without_repeats(parts) if len(parts) > 1 else parts[0] for parts in by_rule.values()]

    def derivations(
        self,
        table: Table,
        facts: Ints,
        matcher: Matcher,
        shortcuts: bool = False,
        done: Flags | None = None,
        overtaken: bool = False,
    ) -> Iterator[Derivations]:
        """Each way to derive the facts in one step or, with `shortcuts`, each that the chase itself would use.

        The caller may flag facts as `done` while it reads, and then gets no more for those. With `overtaken`, what
        a rule with an order negates may hold, since it may have come after the rule's turn.
        """
        if table not in self._writers:
            return
        for (rule, arguments), goals in self._writers[table].route(facts):
            body = rule.body if shortcuts else rule.full_body
            body = body._replace(negated=[]) if overtaken and rule.takes_turns else body
            if not (rule.has_matched if shortcuts else all(pattern.view.count for pattern in body.patterns)):
                continue
            if done is not None and not len(goals := goals.compress(~done.take(goals))):
                continue
            block = facts.take(goals, axis=1)
            # An update has no use for intervals as terms, which are slow to make.
            variables = rule.wanted if shortcuts and rule.has_intervals else rule.variables
            wanted = {*variables, *(pattern.row_name for pattern in body.patterns)}
            seed = rule.seeded(rule.seed_from(arguments, block))
            for matches in matcher.matches(body, whole(body.patterns), seed, wanted):
                matches = self._chase.nulls.bind_existing(rule, matches)
                rows, found = pair_rows(matches.block(arguments)[:-1], block[: table.arity])
                if len(rows):
                    yield Derivations(rule, goals[found], matches.take(rows))
