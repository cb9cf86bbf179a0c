"""When two names are two things.

Axioms that merge two values, such as a functional property, are made constraints where the values cannot be one. And
a constraint does not tell names apart that `owl:sameAs` links.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...columns.arrays import Ints, concatenate, split_by, unique
from ...columns.union_find import Forest
from ...model.rules.rule import Body, Condition, Links, Rule, triple
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import is_literal
from ...model.terms.vocabulary import AUX, OWL, RDF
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


def tells_names_apart(rule: Rule) -> bool:
    return bool(_inequalities(rule))


def _inequalities(rule: Rule) -> list[Condition]:
    conditions = () if rule.head or rule.shipped else rule.body.conditions
    return [test for test in conditions if test.operator == "!=" and not any(map(is_literal, test.arguments))]


def _declare_keys(triples: Ints, dictionary: Dictionary) -> bool:
    (_, predicates, objects), find = triples[:3], dictionary.find
    inverse_functional = (predicates == find(RDF.type)) & (objects == find(OWL.InverseFunctionalProperty))
    return bool((inverse_functional | (predicates == find(OWL.hasKey))).any())


def may_link_names(triples: Ints, dictionary: Dictionary) -> bool:
    return bool((triples[1] == dictionary.find(OWL.sameAs)).any()) or _declare_keys(triples, dictionary)


def minding_links(
    rules: Sequence[Rule], statements: Statements, dictionary: Dictionary, is_symmetric: bool
) -> Sequence[Rule]:
    """The rules, in whose constraints `A != B` is false wherever `owl:sameAs` links A and B.

    Unless rules or keys can derive links, only stated ones count. So a functional property, which makes any two of
    its values the same, does not silence a constraint on them. `is_symmetric` says that the regime reverses links.
    """
    if not any(map(tells_names_apart, rules)):
        return rules
    links = None
    concluded = any(atom.is_triple and atom.arguments[1] == OWL.sameAs for rule in rules for atom in rule.head)
    if not concluded and not _declare_keys(statements.written(TRIPLES), dictionary):
        links = stated_links(statements, dictionary)
        if not links:
            return rules

    def minding(rule: Rule) -> Rule:
        linked = [
            Body((triple(a, OWL.sameAs, b),), (Condition(AUX.mayMerge, (a, b), links=links),) if links else ())
            for test in _inequalities(rule)
            for a, b in ([test.arguments] if is_symmetric else [test.arguments, test.arguments[::-1]])
        ]
        return rule.with_body(rule.body._replace(negated=(*rule.body.negated, *linked))) if linked else rule

    return list(map(minding, rules))


def is_link(negation: Body) -> bool:
    """Whether a negated part asks just that two names are not linked."""
    return len(negation.atoms) == 1 and negation.atoms[0].is_triple and negation.atoms[0].arguments[1] == OWL.sameAs
