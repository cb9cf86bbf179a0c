"""Reads the annotations of one document by themselves, so that they never reach another's triples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...chase.contexts.lattices import SetLattice
from ...chase.contexts.product import EMPTY, Contexts
from ...chase.database import TRIPLES
from ...chase.statements import ANNOTATION, GRAPH
from ...columns.arrays import Ints, QuadBlock, groups
from ...core.inputs.inputs import Inputs
from ...formats.annotations.writing import decimal_term
from ...formats.document import Document, Reading
from ...formats.rdf.quads import with_document
from ...model.contexts.dimensions import SOURCES, ContextDimension
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import TRIPLE
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, literal
from ...model.terms.vocabulary import CTX, XSD
from ...support.errors import InputError

# A relation, its arguments, and where it holds. The rules' helper relations count, or they would be derived again.
Fact = tuple[Term, tuple[Term, ...], Region]
# An uncertain statement holds only at this dimension's one value, and so does all that follows only with it. Written
# as an annotation, that is the mark of a conclusion which is no evidence.
_UNCERTAIN, _TRUE = ContextDimension(CTX.derived), literal("true", XSD.boolean)


class Placement(NamedTuple):
    """Where some statements hold, and their annotation as it is written."""

    region: Region
    pairs: Sequence[tuple[Term, Term]]


class Assertions(NamedTuple):
    """`triples` has a fourth column, the annotation's position. `dimensions` are those that the document declares."""

    triples: Ints
    annotations: list[Placement]
    dimensions: list[ContextDimension]

    def facts(self, dictionary: Dictionary) -> set[Fact]:
        rows = zip(*map(dictionary.decode, self.triples[:3]))
        return {(TRIPLE, row, self.annotations[n].region) for row, n in zip(rows, self.triples[3].tolist())}


def new_contexts(dimensions: Sequence[ContextDimension]) -> Contexts:
    return Contexts([SetLattice(dimension, ()) for dimension in (SOURCES, _UNCERTAIN, *dimensions)])


def merged_dimensions(dimensions: Sequence[ContextDimension]) -> list[ContextDimension]:
    merged: dict[Term, ContextDimension] = {}
    for dimension in dimensions:
        if merged.setdefault(dimension.name, dimension) != dimension:
            raise InputError(f"it and its imports declare the dimension {dimension.name} in two ways")
    return list(merged.values())


def read_assertions(
    quads: QuadBlock, name: str, reading: Reading, imported: Sequence[ContextDimension] = ()
) -> Assertions:
    inputs = Inputs(reading, imported, [Document(name)], with_document(quads, 0), shacl_rules=False)
    dimensions = merged_dimensions([*imported, *list(inputs.dimensions.values())[1:]])
    statements, contexts = inputs.statements, new_contexts(dimensions)
    block = statements.supporting(statements.written(TRIPLES))
    chosen, group = groups(block[[ANNOTATION, GRAPH]])
    nodes = block[[ANNOTATION, GRAPH]].take(chosen, axis=1)
    inner, outer = ([statements.annotations[n] for n in statements.annotations_of(row).tolist()] for row in nodes)
    met = contexts.meet(contexts.encode([a.region for a in inner]), contexts.encode([a.region for a in outer]))
    annotations = []
    for context, first, second in zip(met.tolist(), inner, outer):
        region = EVERYWHERE if context == EMPTY else contexts.written(context)
        probability, count = first.probability * second.probability, first.times_seen * second.times_seen
        numbers = [
            (name, decimal_term(n)) for name, n in ((CTX.probability, probability), (CTX["count"], count)) if n != 1
        ]
        marked = region.naming(_UNCERTAIN.name, [_TRUE] if probability < 1 else None)
        annotations.append(Placement(marked, region.pairs() + numbers))
    triples = np.vstack((block[:3], group)).compress(met.take(group) != EMPTY, axis=1)
    return Assertions(triples, annotations, dimensions[len(imported) :])
