"""Stratified negation: a rule with `not` starts only when what it negates is complete.

The ontology can link any predicate to any other, so the order that the rules suggest is checked as the chase
runs, and corrected when a negated fact turns up late.
"""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from ...columns.arrays import Ints, concatenate
from ...columns.joins import shared_keys
from ...model.rules.dependencies import unstratified, waits
from ...model.rules.rule import Atom, Rule
from ..contexts.interval_join import IntervalJoin
from ..contexts.product import Contexts
from ..matching.interval_table import IntervalTable
from ..matching.join import Matcher, Pattern
from ..tables.bindings import Bindings
from ..tables.table import facts_in
from .compiled_rule import CompiledRule
from .fixpoint import Chase
from .passes import make_passes, passes_in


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

    def was_read_too_early(self, rows: Ints, contexts: Contexts) -> bool:
        """Whether the rule has matches for which these new rows matter."""
        return any(self.rule.matches_with(self.affected(rows), Matcher(contexts), negation=False))


class TimedAtom(NegatedAtom):
    """Watches an atom whose time variable is not monotone. Its new rows are the intervals that are outdated."""

    def __init__(self, rule: CompiledRule, atom: Atom, table: IntervalTable) -> None:
        self._patterns = [pattern for pattern in rule.body.patterns if pattern.table is table]
        super().__init__(rule, atom, self._patterns[0])
        self._table = table

    def new_rows(self) -> Ints:
        return self._table.take_outdated()

    def was_read_too_early(self, rows: Ints, contexts: Contexts) -> bool:
        """Whether the rule concluded something from these intervals that it does not from today's."""
        rule, names = self.rule, sorted(self.rule.wanted)
        for pattern in self._patterns:
            for matches in rule.ever_matched(pattern, rows, negation=True):
                old = matches.block(names)
                parts = rule.matches_with(rule.seed_from(list(names), old), Matcher(contexts))
                new = concatenate([old[:, :0], *(part.block(names) for part in parts)])
                old_keys, new_keys = shared_keys([old[-1] * 0, *old[:-1]], [new[-1] * 0, *new[:-1]])
                holed, holes = IntervalJoin(contexts, old_keys, old[-1], new_keys, new[-1]).pairs()
                if len(contexts.subtract(old[-1], holed, new[-1].take(holes))[0]):
                    return True
        return False


def negated_atoms(rule: CompiledRule) -> Iterator[NegatedAtom]:
    """Also the atoms that are summarised, and those whose intervals a later fact must not lengthen."""
    for written, compiled in zip(rule.rule.body.negated, rule.body.negated):
        for atom, pattern in zip(written.atoms, compiled.patterns):
            yield NegatedAtom(rule, atom, pattern)
    if rule.summary:
        yield NegatedAtom(rule, rule.rule.body.atoms[0], rule.body.patterns[0])
    atom_of = {pattern.table: atom for atom, pattern in zip(rule.rule.body.atoms, rule.body.patterns)}
    yield from (TimedAtom(rule, atom_of[table], table) for table in rule.interval_tables if not table.is_monotone)


def run_strata(chase: Chase, strata: Strata) -> list[NegatedAtom]:
    """Start the rules with negation one by one, on a chase that has saturated the others."""
    compiled = {rule.rule: rule for rule in chase.rules if not (rule.active or rule.turn)}
    watched: list[NegatedAtom] = []
    late = [compiled[rule] for rule in strata.order if rule in compiled]
    passes, not_started, rule_count = passes_in(chase), set(late), len(chase.rules)
    for rule, following in zip(late, [*late[1:], None]):
        not_started.remove(rule)
        watched += negated_atoms(rule)
        chase.activate(rule)
        if following and not (waits(rule.rule) or waits(following.rule)):
            continue
        chase.saturate()
        make_passes(passes, not_started)
        for negated in watched:
            is_copied = negated.rule.summary and chase.setting.summaries
            if len(rows := negated.new_rows()) and not (is_copied or strata.may_overtake(rule.rule, negated.rule.rule)):
                too_early = negated.was_read_too_early(rows, chase.contexts)
                if too_early and strata.put_before(rule.rule, negated.rule.rule, negated.atom):
                    raise OrderChanged
    return [*watched, *(atom for copy in chase.rules[rule_count:] for atom in negated_atoms(copy))]
