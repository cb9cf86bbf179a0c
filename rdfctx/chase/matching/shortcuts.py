"""Premises that a rule can leave out without deriving less. They turn cubic work into quadratic."""

import numpy as np

from ...columns.arrays import NO_INTS, ContextIds, Flags, Ints, RowIndexes, TermIds
from ...columns.hash_table import RowNumbers
from ...columns.joins import among
from ...columns.union_find import Forest
from ...model.rules.rule import Atom, Body, Rule, is_variable
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import OWL
from ..tables.table import Table


def not_composed(table: Table, rows: RowIndexes) -> Flags:
    return ~table.composed.take(rows)


def transitive_premise(rule: Rule) -> Atom | None:
    """The first step of `p(X, Z) :- p(X, Y), p(Y, Z)`. Other atoms may speak of p, but not of X, Y or Z."""
    if len(rule.head) != 1 or not rule.head[0].is_triple or rule.body != Body(rule.body.atoms):
        return None
    start, predicate, end = rule.head[0].arguments
    steps = [atom for atom in rule.body.atoms if atom.is_triple and atom.arguments[1] == predicate]
    for first in (step for step in steps if step.arguments[0] == start):
        middle = first.arguments[2]
        second = Atom(first.relation, (middle, predicate, end))
        ends = {start, middle, end}
        others = [term for atom in rule.body.atoms if atom not in (first, second) for term in atom.arguments]
        if len(ends) == 3 and all(map(is_variable, ends)) and second in steps and ends.isdisjoint([*others, predicate]):
            return first
    return None


def replacing_premise(rule: Rule) -> Atom | None:
    """The `owl:sameAs` atom of a shipped rule that copies a triple from one name to another."""
    if rule.shipped and len(rule.body.atoms) == 2:
        for link, copied in (rule.body.atoms, reversed(rule.body.atoms)):
            if link.is_triple and link.arguments[1] == OWL.sameAs:
                old, _, new = link.arguments
                if rule.head == (copied.substituted({old: new}),):
                    return link
    return None


class LinkForest(Forest):
    """The groups of terms that links connect in one context. A node is a term in a context."""

    def __init__(self) -> None:
        super().__init__()
        self._nodes = RowNumbers(2)

    @property
    def terms_and_contexts(self) -> Ints:
        return self._nodes.columns[:, : len(self.roots)]

    def nodes_of(self, left: TermIds, right: TermIds, contexts: ContextIds) -> tuple[Ints, Ints]:
        return self._nodes.number([left, contexts]), self._nodes.number([right, contexts])


class SpanningLinks:
    """Selects, in both directions, just enough `owl:sameAs` rows to connect each group in each context."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._forest = LinkForest()
        self._chosen = NO_INTS

    def __call__(self, table: Table, rows: RowIndexes) -> Flags:
        subjects, _, objects, contexts = table.take(rows)
        # Two literals never replace each other: they are one value already, or a contradiction.
        usable = ~(self._dictionary.are_literals(subjects) & self._dictionary.are_literals(objects))
        left, right = self._forest.nodes_of(subjects, objects, contexts)
        links = np.minimum(left, right) << 32 | np.maximum(left, right)
        needed = self._forest.link(left[usable], right[usable])
        self._chosen = np.concatenate((self._chosen, links[usable][needed]))
        return among(links, self._chosen)
