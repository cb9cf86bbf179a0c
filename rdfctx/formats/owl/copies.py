"""Copies of one anonymous class expression are one expression.

RDF repeats an expression at each use. Unmerged, n copies are equivalent classes in n² ways, and an `owl:Axiom`
that repeats its expression annotates a triple that nobody asserted.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...columns.arrays import (
    Flags,
    Ints,
    QuadBlock,
    TermIds,
    concatenate,
    distinct,
    flagged,
    groups,
    ints,
    sort_with_order,
    unique,
    where,
)
from ...columns.joins import among, pair_rows, rows_among, spread
from ...columns.union_find import Forest
from ...model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, OWL, RDF
from ...xsd.facets import FACETS
from ..annotations.reading import REIFICATIONS
from ..document import Document, Reading
from ..rdf.quads import OBJECT, PREDICATE, SUBJECT

_CARDINALITIES = """cardinality minCardinality maxCardinality
    qualifiedCardinality minQualifiedCardinality maxQualifiedCardinality""".split()
_RESTRICTIONS = [OWL[name] for name in ("someValuesFrom", "allValuesFrom", "hasValue", "hasSelf", *_CARDINALITIES)]
_OTHER_CONSTRUCTORS = [
    OWL[name]
    for name in "intersectionOf unionOf complementOf oneOf inverseOf datatypeComplementOf withRestrictions".split()
]
_DEFINING = [
    *_RESTRICTIONS,
    *_OTHER_CONSTRUCTORS,
    *FACETS,
    *(OWL.onProperty, OWL.onClass, OWL.onDataRange, OWL.onDatatype, RDF.first, RDF.rest),
]


class _ExpressionNumbers:
    """Numbers the blank nodes that OWL's constructors and lists define, so that copies have one number.

    Equal numbers merge nothing yet, since two lists of data with the same members are still two things.
    """

    def __init__(self, quads: QuadBlock, dictionary: Dictionary) -> None:
        size, find = len(dictionary), dictionary.find
        defining = where(quads[:3], flagged(ints(list(map(find, _DEFINING))), size).take(quads[PREDICATE]))
        rows = distinct(where(defining, dictionary.kinds(defining[SUBJECT]) == BLANK))

        def having(names: Sequence[Term]) -> Flags:
            return flagged(rows[SUBJECT].compress(among(rows[PREDICATE], ints(list(map(find, names))))), size)

        # Without its property, a restriction is a blank node like any other.
        self.is_root = (having(_RESTRICTIONS) & having([OWL.onProperty])) | having(_OTHER_CONSTRUCTORS)
        self.is_part = self.is_root | having([RDF.first, *FACETS])
        self._subjects, self._predicates, self._objects = where(rows, self.is_part.take(rows[SUBJECT]))
        self._counts = np.bincount(self._subjects, minlength=size)
        self._starts = self._counts.cumsum() - self._counts
        self.original, self.merged = np.arange(size), Forest()

    def number(self, wanted: Flags) -> None:
        """Level by level from the innermost, since only nodes of one height can be copies."""
        inner = self.is_part.take(self._objects)
        children, order = sort_with_order(self._objects.compress(inner))
        parents = self._subjects.compress(inner).take(order)
        waiting, left = np.bincount(parents, minlength=len(wanted)), int(np.count_nonzero(wanted))
        level = (self.is_part & (waiting == 0)).nonzero()[0]
        while len(level) and left:
            self._number_level(level)
            left -= int(np.count_nonzero(wanted.take(level)))
            starts = children.searchsorted(level)
            above = parents.take(spread(starts, children.searchsorted(level, "right") - starts)[1])
            np.subtract.at(waiting, above, 1)
            level = unique(above.compress(waiting.take(above) == 0))

    def _number_level(self, nodes: TermIds) -> None:
        starts, counts = self._starts.take(nodes), self._counts.take(nodes)
        group = counts
        for position in range(int(counts.max())):
            rows = starts + np.minimum(position, counts - 1)
            chosen, group = groups([group, self._predicates.take(rows), self.original.take(self._objects.take(rows))])
        self.original[nodes] = nodes.take(chosen).take(group)

    def merge(self, copies: TermIds, originals: TermIds) -> None:
        """Make each pair one node, and so their parts. The two of a pair have one number."""
        while len(copies):
            is_new = self.merged.link(copies, originals)
            copies, originals = copies.compress(is_new), originals.compress(is_new)
            rows = (spread(self._starts.take(side), self._counts.take(side))[1] for side in (copies, originals))
            copies, originals = map(self._objects.take, rows)


def _repeated_by_axioms(
    quads: QuadBlock, dictionary: Dictionary, is_part: Flags, with_context: bool
) -> tuple[Ints, Ints]:
    """The triples with an expression that an `owl:Axiom` names but nobody asserted, and those that it may mean."""
    ends = [where(quads, quads[PREDICATE] == dictionary.find(name)) for name in REIFICATIONS[OWL.Axiom]]
    values = [dict(zip(end[SUBJECT].tolist(), end[OBJECT].tolist())) for end in ends]
    axioms = sorted(values[0].keys() & values[1].keys() & values[2].keys())
    if with_context and axioms:
        names = [name for name in unique(quads[PREDICATE]).tolist() if dictionary[name] in CTX]
        axioms = np.intersect1d(axioms, quads[SUBJECT].compress(among(quads[PREDICATE], ints(names)))).tolist()
    named = ints([[part[axiom] for axiom in axioms] for part in values])
    named, asserted = (
        where(block, is_part.take(block[SUBJECT]) | is_part.take(block[OBJECT])) for block in (named, quads[:3])
    )
    asserted = where(asserted, among(asserted[PREDICATE], named[PREDICATE]))
    return where(named, ~rows_among(named, asserted)), asserted


def _replacements(documents: Sequence[Document], dictionary: Dictionary, only_annotated: bool) -> TermIds | None:
    """The node that stands for each term. `only_annotated` merges just the copies in an `owl:Axiom` with a context."""
    has_axioms = dictionary.find(OWL.annotatedProperty) >= 0
    has_expressions = any(dictionary.find(name) >= 0 for name in (*_RESTRICTIONS, *_OTHER_CONSTRUCTORS))
    if not documents or not (has_axioms or (has_expressions and not only_annotated)):
        return None
    quads = concatenate([document.quads for document in documents])
    expressions = _ExpressionNumbers(quads, dictionary)
    named, asserted = _repeated_by_axioms(quads, dictionary, expressions.is_part, only_annotated)
    roots, original = expressions.is_root & (not only_annotated), expressions.original
    in_axioms = flagged(concatenate([named.ravel(), asserted.ravel()]), len(roots)) & bool(named.size)
    expressions.number(roots | (in_axioms & expressions.is_part))
    expressions.merge(roots.nonzero()[0], original.compress(roots))
    repeating, matching = pair_rows(original.take(named), original.take(asserted))
    first = np.unique(repeating, return_index=True)[1]
    expressions.merge(named[:, repeating[first]].ravel(), asserted[:, matching[first]].ravel())
    replacement = np.arange(len(dictionary))
    replacement[: len(expressions.merged.roots)] = expressions.merged.roots
    return replacement if (replacement != np.arange(len(dictionary))).any() else None


def without_copies(documents: Sequence[Document], reading: Reading) -> list[Document]:
    """Where no rules of OWL will run, the triples stay as they are, unless a context would miss its axiom."""
    dictionary = reading.dictionary
    replacement = _replacements(documents, dictionary, only_annotated=not reading.options.regime.startswith("owl-rl"))
    if replacement is None:
        return list(documents)
    objects = concatenate([document.quads[OBJECT] for document in documents])
    quoted = unique(objects.compress(dictionary.kinds(objects) == TRIPLE_TERM))
    parts = dictionary.triple_parts(quoted)
    replacement = np.concatenate((replacement, np.arange(len(replacement), len(dictionary))))
    replacement[quoted] = dictionary.encode_triples(replacement.take(parts))
    return [replace(document, quads=replacement.take(document.quads)) for document in documents]
