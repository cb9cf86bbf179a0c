"""Stratified negation: a rule with `not` starts only when what it negates is complete.

The ontology can link any predicate to any other, so the order that the rules suggest is checked as the chase
runs, and corrected when a negated fact turns up late.
"""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from ..model.arrays import Ints
from ..model.dependencies import unstratified
from ..model.rules import Atom, Rule
from .bindings import Bindings
from .compiled import CompiledRule
from .fixpoint import Chase
from .join import Matcher, Pattern
from .table import facts_in


class OrderChanged(Exception):
    """The chase should start again, in the corrected order."""


class Strata:
    def __init__(self, suggested: list[Rule]) -> None:
        self.order = suggested
        self._earlier: dict[Rule, list[Rule]] = {}

    def put_before(self, earlier: Rule, later: Rule, negated: Atom) -> None:
        self._earlier.setdefault(later, []).append(earlier)
        try:
            TopologicalSorter(self._earlier).prepare()
        except CycleError:
            raise unstratified(later, negated) from None
        placed: dict[Rule, None] = {}

        def place(rule: Rule) -> None:
            if rule not in placed:
                for other in self._earlier.get(rule, ()):
                    place(other)
                placed[rule] = None

        for rule in self.order:
            place(rule)
        self.order = list(placed)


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
        if pattern.interval:
            yield NegatedAtom(rule, atom, pattern)


def run_strata(chase: Chase, strata: Strata) -> list[NegatedAtom]:
    """Start the rules with negation one by one, on a chase that has saturated the others."""
    compiled = {rule.rule: rule for rule in chase.rules if not rule.active and rule.rule.body.awaited}
    watched: list[NegatedAtom] = []
    for rule in (compiled[rule] for rule in strata.order if rule in compiled):
        watched += negated_atoms(rule)
        chase.activate(rule)
        chase.saturate()
        for negated in watched:
            if len(rows := negated.new_rows()):
                matches = negated.rule.matches_with(negated.affected(rows), Matcher(chase.contexts), negation=False)
                if next(matches, None):
                    strata.put_before(rule.rule, negated.rule.rule, negated.atom)
                    raise OrderChanged
    return watched
