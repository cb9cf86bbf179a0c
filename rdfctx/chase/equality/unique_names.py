"""Axioms that merge two values, such as a functional property, made constraints where the values cannot be one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...columns.arrays import concatenate, split_by, unique
from ...columns.union_find import Forest
from ...model.rules.rule import Condition, Links, Rule
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import AUX, OWL
from ..database import TRIPLES
from ..statements import Statements


def merges_values(rule: Rule) -> bool:
    if not rule.shipped or len(rule.head) != 1 or rule.head[0].predicate[-1] != OWL.sameAs:
        return False
    return Condition(AUX.otherTerm, rule.head[0].individuals) in rule.body.conditions


def stated_links(statements: Statements, dictionary: Dictionary) -> Links:
    """The groups of names that `owl:sameAs` statements link, in whatever context."""
    written = statements.written(TRIPLES)
    links = written.compress(written[1] == dictionary.find(OWL.sameAs), axis=1)
    subjects, _, objects = statements.supporting(links)[:3]
    if not len(subjects):
        return frozenset()
    (forest := Forest()).link(subjects, objects)
    names = unique(concatenate([subjects, objects]))
    return frozenset(frozenset(dictionary.decode(group)) for _, group in split_by(forest.roots.take(names), names))


def without_false_mergers(rules: Iterable[Rule], links: Links | None) -> Iterator[Rule]:
    """Literals with different values cannot be one, and with `links` neither can IRIs that those do not link.

    To merge such literals first would find the same contradiction, but equality would carry it from one subject to
    all others with these values, and tie their conflicts together.
    """
    for rule in rules:
        if not merges_values(rule):
            yield rule
            continue
        for head, test in (rule.head, AUX.mayMerge), ((), AUX.areApart):
            conditions = (*rule.body.conditions, Condition(test, rule.head[0].individuals, links=links))
            yield replace(rule, head=head, body=rule.body._replace(conditions=conditions))


def with_links(rule: Rule, links: Links) -> Rule:
    """A user's rule that asks whether two names differ needs to know which ones are linked."""
    conditions = rule.body.conditions
    if not any(test.operator == AUX.areApart for test in conditions):
        return rule
    linked = (test._replace(links=links) if test.operator == AUX.areApart else test for test in conditions)
    return rule.with_body(rule.body._replace(conditions=tuple(linked)))
