"""A SHACL rule runs until nothing new follows, also through an aggregate or a negation inside a negation.

Those live in helper relations, whose rows are never taken back. So when what a helper has read grows, the rule stops,
and a copy of it with fresh helpers makes another pass. A pass leaves out what an earlier one has concluded on.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from ...model.rules.dependencies import waits
from ...model.rules.rule import CONCLUDED, Atom, Body, Rule
from ...model.terms.term import Term
from ...support.multimap import multimap
from ..database import key_of
from .compiled_rule import CompiledRule
from .fixpoint import Chase


class Passes:
    """Those of one written rule. `rules` are the latest: its helpers that wait, and all that read them, in order."""

    def __init__(self, chase: Chase, first: list[CompiledRule]) -> None:
        self._chase, self._written, self._count = chase, [compiled.rule for compiled in first], 1
        self._begin(first)

    def _begin(self, rules: list[CompiledRule]) -> None:
        self.rules, self._waiting = rules, [rule for rule in rules if rule.rule.is_helper and waits(rule.rule)]
        for rule in (rule for rule in rules if _record_of(rule.rule)):
            rule.stops_with = self._waiting

    def _next(self) -> list[Rule]:
        """The records are carried over to relations of the new pass, so that no rule negates what it concludes."""
        records = list(filter(None, map(_record_of, self._written)))
        helpers = [*(rule.head[0] for rule in self._written if rule.is_helper), *records]
        earlier, names = (
            {atom.relation: _in_pass(atom.relation, number) for atom in helpers}
            for number in (self._count, self._count + 1)
        )
        first = self._written[0]
        carrying = [
            Rule(_renamed([record], names), Body(_renamed([record], earlier)), first.origin, first.label)
            for record in records
        ]
        return [*carrying, *(_copy(rule, names, earlier) for rule in self._written)]

    def _is_due(self) -> bool:
        if known := self._chase.setting.summaries:
            # A chase that copies the aggregates of another makes as many passes as that one did.
            return any(key_of(rule.head[0]) in known.tables for rule in self._next() if rule.body.summary)
        return any(rule.is_outdated for rule in self._waiting)

    def make_another(self) -> bool:
        """If one is due."""
        chase = self._chase
        if not self._is_due():
            return False
        for rule in self.rules:
            rule.active = False
        if self._count > chase.setting.limits.rounds:
            chase.endless.append(self._written[-1])
            self._begin([])
            return False
        self._begin(list(map(chase.add_rule, self._next())))
        self._count += 1
        for rule in self.rules:
            chase.activate(rule)
            if not _record_of(rule.rule):
                chase.saturate()
        chase.saturate()
        return True


def passes_in(chase: Chase) -> list[Passes]:
    recording = {rule.rule.origin for rule in chase.rules if rule.rule.order and _record_of(rule.rule)}
    by_origin = multimap((rule.rule.origin, rule) for rule in chase.rules if rule.rule.origin in recording)
    return [Passes(chase, list(_reading_what_waits(rules))) for rules in by_origin.values()]


def make_passes(all_passes: Iterable[Passes], not_started: Collection[CompiledRule]) -> None:
    """One rule's pass may make another's due."""
    started = [passes for passes in all_passes if not any(rule in not_started for rule in passes.rules)]
    while sum(passes.make_another() for passes in started):
        pass


def _reading_what_waits(rules: list[CompiledRule]) -> Iterator[CompiledRule]:
    """Each helper comes after those that it reads."""
    relations: set[Term] = set()
    for rule in (compiled for compiled in rules if compiled.rule.is_helper):
        if waits(rule.rule) or not relations.isdisjoint(atom.relation for atom in rule.rule.body.atoms):
            relations.add(rule.rule.head[0].relation)
    for rule in rules:
        if _record_of(rule.rule) or (rule.rule.is_helper and rule.rule.head[0].relation in relations):
            yield rule


def _record_of(rule: Rule) -> Atom | None:
    """None for a helper."""
    return next((atom for atom in rule.head[1:] if atom.relation.startswith(CONCLUDED[:-1])), None)


def _in_pass(relation: Term, number: int) -> Term:
    return relation if number == 1 else f"{relation[:-1]}-pass{number}>"


def _renamed(atoms: Iterable[Atom], names: dict[Term, Term]) -> tuple[Atom, ...]:
    return tuple(atom._replace(relation=names.get(atom.relation, atom.relation)) for atom in atoms)


def _copy(rule: Rule, names: dict[Term, Term], earlier: dict[Term, Term]) -> Rule:
    negated = [negation._replace(atoms=_renamed(negation.atoms, names)) for negation in rule.body.negated]
    negated += [Body(_renamed([record], earlier))] if (record := _record_of(rule)) else []
    body = rule.body._replace(atoms=_renamed(rule.body.atoms, names), negated=tuple(negated))
    return replace(rule, head=_renamed(rule.head, names), body=body)
