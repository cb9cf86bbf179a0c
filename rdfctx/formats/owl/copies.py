"""Copies of one anonymous class expression are one expression.

RDF spells an expression out at each use. Left apart, n copies are equivalent classes in n² ways, and an `owl:Axiom`
that repeats its expression annotates a triple that nobody asserted.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import Ints, among, concatenate, distinct, flagged, ints, run_starts, unique
from ...model.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ...model.facets import FACETS
from ...model.terms import Term, map_nested
from ...model.vocabulary import OWL, RDF
from ..document import Document, Reading
from ..rdf.quads import OBJECT, PREDICATE, SUBJECT

_CARDINALITIES = """cardinality minCardinality maxCardinality
    qualifiedCardinality minQualifiedCardinality maxQualifiedCardinality""".split()
_RESTRICTIONS = [OWL[name] for name in ("someValuesFrom", "allValuesFrom", "hasValue", "hasSelf", *_CARDINALITIES)]
_OTHER_CONSTRUCTORS = [
    OWL[name]
    for name in "intersectionOf unionOf complementOf oneOf inverseOf datatypeComplementOf withRestrictions".split()
]
_AXIOM_PARTS = (OWL.annotatedSource, OWL.annotatedProperty, OWL.annotatedTarget)
_DEFINING = [
    *_RESTRICTIONS,
    *_OTHER_CONSTRUCTORS,
    *FACETS,
    *(OWL.onProperty, OWL.onClass, OWL.onDataRange, OWL.onDatatype, RDF.first, RDF.rest),
]


class _Expressions:
    """Numbers the blank nodes that OWL's constructors and lists define, so that copies have one number.

    Equal numbers merge nothing yet, since two lists of data with the same members are still two things.
    """

    def __init__(self, quads: Ints, dictionary: Dictionary) -> None:
        find = dictionary.find
        defining = quads[:3].compress(flagged(ints(list(map(find, _DEFINING))), len(dictionary)).take(quads[1]), axis=1)
        subjects, predicates, objects = distinct(defining.compress(dictionary.kinds(defining[0]) == BLANK, axis=1))
        starts = run_starts(subjects).nonzero()[0]
        spans = list(map(slice, starts.tolist(), [*starts[1:].tolist(), len(subjects)]))
        self._span = dict(zip(subjects[starts].tolist(), spans))
        self._predicates, self._objects = tuple(predicates.tolist()), tuple(objects.tolist())
        self._first_with: dict[object, int] = {}
        self.original: dict[int, int] = {}
        self._merged: dict[int, int] = {}

        def having(names: Sequence[Term]) -> Ints:
            found: Ints = subjects.compress(among(predicates, ints(list(map(find, names)))))
            return found

        restrictions = having(_RESTRICTIONS)
        # Without its property, a restriction is a blank node like any other.
        complete = restrictions.compress(among(restrictions, having([OWL.onProperty])))
        self.roots = unique(concatenate([complete, having(_OTHER_CONSTRUCTORS)]))
        self.cells = having([RDF.first])
        self._with_lists = unique(subjects.compress(among(objects, self.cells))).tolist()
        self._unseen = {*self.roots.tolist(), *self.cells.tolist(), *having(FACETS).tolist()}

    def number(self, roots: Sequence[int]) -> None:
        """Innermost first, and without recursion, since lists are long."""
        original, spans, objects, predicates = self.original, self._span, self._objects, self._predicates
        first_with, unseen = self._first_with.setdefault, self._unseen
        # A negative number says that the parts of that node are done.
        pending = list(reversed(roots))
        while pending:
            if (node := pending.pop()) < 0:
                parts = objects[span := spans[node := -node]]
            elif node in unseen:
                unseen.remove(node)
                if not unseen.isdisjoint(parts := objects[span := spans[node]]):
                    pending += (-node, *parts)
                    continue
            else:
                continue
            original[node] = first_with((predicates[span], *map(original.get, parts, parts)), node)

    def merge_roots(self) -> None:
        self.number(roots := self.roots.tolist())
        # Only those with a list have parts that are no roots themselves.
        copies = {root: first for root in roots if (first := self.original[root]) != root}
        with_lists = [(root, copies.pop(root)) for root in self._with_lists if root in copies]
        self._merged |= copies
        self.merge(with_lists)

    def _standing_for(self, node: int) -> int:
        while node in self._merged:
            node = self._merged[node]
        return node

    def merge(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Let the second of each pair stand for the first, and its parts for the first's. They have one number."""
        pending = list(pairs)
        while pending:
            copy, original = map(self._standing_for, pending.pop())
            if copy != original:
                self._merged[copy] = original
                parts = zip(self._objects[self._span[copy]], self._objects[self._span[original]])
                pending += [pair for pair in parts if pair[0] != pair[1]]

    def copies(self) -> dict[int, int]:
        merged = self._merged
        return {copy: self._standing_for(first) if first in merged else first for copy, first in merged.items()}


def _repeated_by_axioms(quads: Ints, dictionary: Dictionary, expressions: _Expressions) -> list[tuple[int, int]]:
    """The nodes that an `owl:Axiom` names, each with the one at its place in the triple that it means."""
    ends = [quads.compress(quads[PREDICATE] == dictionary.find(name), axis=1) for name in _AXIOM_PARTS]
    sources, properties, targets = (dict(zip(end[SUBJECT].tolist(), end[OBJECT].tolist())) for end in ends)
    defined = concatenate([expressions.roots, expressions.cells])
    asserted = quads[:3].compress(among(quads[PREDICATE], ends[1][OBJECT]), axis=1)
    asserted = asserted.compress(among(asserted[SUBJECT], defined) | among(asserted[OBJECT], defined), axis=1)
    used = concatenate([asserted[SUBJECT], asserted[OBJECT], ends[0][OBJECT], ends[2][OBJECT]])
    expressions.number(unique(used.compress(among(used, defined))).tolist())

    def meaning(triple: Sequence[int]) -> tuple[int, ...]:
        return tuple(map(expressions.original.get, triple, triple))

    written = set(map(tuple, asserted.T.tolist()))
    by_meaning = {meaning(triple): triple for triple in sorted(written)}
    pairs: list[tuple[int, int]] = []
    for axiom in sorted(sources.keys() & properties.keys() & targets.keys()):
        if (triple := (sources[axiom], properties[axiom], targets[axiom])) not in written:
            pairs += zip(triple, by_meaning.get(meaning(triple), triple))
    return pairs


def _find_copies(documents: Sequence[Document], dictionary: Dictionary, only_annotated: bool) -> dict[int, int]:
    """Each copy with the node that stands for it. `only_annotated` takes just those that an `owl:Axiom` repeats."""
    has_axioms = dictionary.find(OWL.annotatedProperty) >= 0
    has_expressions = any(dictionary.find(name) >= 0 for name in (*_RESTRICTIONS, *_OTHER_CONSTRUCTORS))
    if not documents or not (has_axioms or (has_expressions and not only_annotated)):
        return {}
    quads = concatenate([document.quads for document in documents])
    expressions = _Expressions(quads, dictionary)
    if not only_annotated:
        expressions.merge_roots()
    if has_axioms:
        expressions.merge(_repeated_by_axioms(quads, dictionary, expressions))
    return expressions.copies()


def without_copies(documents: Sequence[Document], reading: Reading) -> list[Document]:
    """Where no rules of OWL will run, only the copies that an `owl:Axiom` makes are merged."""
    dictionary = reading.dictionary
    if not (copies := _find_copies(documents, dictionary, only_annotated=not reading.regime.startswith("owl-rl"))):
        return list(documents)
    objects = concatenate([document.quads[OBJECT] for document in documents])
    quoted = unique(objects.compress(dictionary.kinds(objects) == TRIPLE_TERM))
    replacement = np.arange(len(dictionary))
    replacement[list(copies)] = list(copies.values())

    def original(term: Term) -> Term:
        return dictionary[copies[number]] if (number := dictionary.find(term)) in copies else term

    changed = [map_nested(term, original) if "_:" in term else term for term in dictionary.decode(quoted)]
    replacement[quoted] = dictionary.encode_all(changed)
    return [replace(document, quads=replacement.take(document.quads)) for document in documents]
