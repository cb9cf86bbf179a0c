"""Stratified negation: a rule with `not` starts only when what it negates is complete.

The ontology can link any predicate to any other, so the order that the rules suggest is checked as the chase
runs, and corrected when a negated fact turns up late.
"""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from ...columns.arrays import Ints
from ...model.rules.dependencies import unstratified
from ...model.rules.rule import Atom, Rule
from ..matching.join import Matcher, Pattern
from ..tables.bindings import Bindings
from ..tables.table import facts_in
from .compiled_rule import CompiledRule
from .fixpoint import Chase


class OrderChanged(Exception):
    """The chase should start again, in the corrected order."""


class Strata:
    def __init__(self, suggested: Mapping[Rule, int]) -> None:
        self.order, self._cycle = list(suggested), suggested
        self._earlier: dict[Rule, list[Rule]] = {}

    def may_overtake(self, rule: Rule, earlier: Rule) -> bool:
        """Whether a rule may add to what one with an order has read already."""
        if earlier.order is None:
            return False
        is_later = rule.order is not None and rule.order > earlier.order
        return is_later or rule.origin == earlier.origin or self._cycle[rule] == self._cycle[earlier]

    def put_before(self, earlier: Rule, later: Rule, negated: Atom) -> bool:
        """False if that would close a cycle through a rule with an order, which may read too early."""
        # The helpers of the earlier rule go with it.
        preceding = self.order[: self.order.index(earlier)]
        helpers = [rule for rule in preceding if rule.is_helper and rule.origin == earlier.origin and rule.order]
        needs = self._earlier | {later: [*self._earlier.get(later, ()), *helpers, earlier]}
        try:
            TopologicalSorter(needs).prepare()
        except CycleError:
            if later.order is not None:
                return False
            raise unstratified(later, negated) from None
        self._earlier = needs
        placed: dict[Rule, None] = {}

        def place(rule: Rule) -> None:
            if rule not in placed:
                for other in self._earlier.get(rule, ()):
                    place(other)
                placed[rule] = None

        for rule in self.order:
            place(rule)
        self.order = list(placed)
        return True


class NegatedAtom:
    """Watches one negated atom of an active rule for changes."""

    def __init__(self, rule: CompiledRule, atom: Atom, pattern: Pattern) -> None:
        self.rule, self.atom, self.pattern = rule, atom, pattern
        self._seen = pattern.view.count

    def new_rows(self) -> Ints:
        view = self.pattern.view
        rows, self._seen = view.rows(self._seen, view.count), view.count
        return rows

    def affected(self, rows: Ints) -> Bindings:
        """The values of the rule's variables for which these rows matter."""
        return self.rule.seed_from(list(self.pattern.arguments), facts_in(self.pattern.table.take(rows)))


def negated_atoms(rule: CompiledRule) -> Iterator[NegatedAtom]:
    """An atom with a time variable is watched alike, since a later fact could lengthen its intervals."""
    for written, compiled in zip(rule.rule.body.negated, rule.body.negated):
        for atom, pattern in zip(written.atoms, compiled.patterns):
            yield NegatedAtom(rule, atom, pattern)
    for atom, pattern in zip(rule.rule.body.atoms, rule.body.patterns):
        if pattern.interval or rule.summary:
            yield NegatedAtom(rule, atom, pattern)


def run_strata(chase: Chase, strata: Strata) -> list[NegatedAtom]:
    """Start the rules with negation one by one, on a chase that has saturated the others."""
    compiled = {rule.rule: rule for rule in chase.rules if not (rule.active or rule.turn)}
    watched: list[NegatedAtom] = []
    late = [compiled[rule] for rule in strata.order if rule in compiled]
    for rule, following in zip(late, [*late[1:], None]):
        watched += negated_atoms(rule)
        chase.activate(rule)
        if following and not (rule.rule.body.awaited or following.rule.body.awaited):
            continue
        chase.saturate()
        for negated in watched:
            is_copied = negated.rule.summary and chase.setting.summaries
            if len(rows := negated.new_rows()) and not (is_copied or strata.may_overtake(rule.rule, negated.rule.rule)):
                matches = negated.rule.matches_with(negated.affected(rows), Matcher(chase.contexts), negation=False)
                if next(matches, None) and strata.put_before(rule.rule, negated.rule.rule, negated.atom):
                    raise OrderChanged
    return watched
