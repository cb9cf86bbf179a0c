"""The input as facts with notes, where that is all it is. Then its style can change without a look at each node."""

import numpy as np

from ...chase.database import TRIPLES
from ...chase.statements import ANNOTATION, GRAPH
from ...columns.arrays import concatenate, distinct, flagged, rows_among, where
from ...formats.annotations.notes import Notes
from ...formats.annotations.reading import LINKING_PROPERTIES, having
from ...formats.annotations.writing import AnnotatedFacts
from ...formats.rdf.quads import NO_QUADS, OBJECT, PREDICATE, SUBJECT, in_default_graph
from ...model.terms.dictionary import BLANK, TRIPLE_TERM
from ...model.terms.vocabulary import CTX, RDF
from ..inputs.inputs import Inputs


def as_annotated_facts(inputs: Inputs) -> AnnotatedFacts | None:
    """None unless each annotation is what a table's row or `{| |}` makes, with only ctx: properties and no bins."""
    dictionary, stating, annotating = inputs.dictionary, inputs.given.stating.alive(), inputs.given.annotating.alive()
    if not annotating.size or stating[GRAPH].any() or annotating[GRAPH].any() or inputs.timing.observed:
        return None
    links, asserted = (where(stating[:4], flags) for flags in (stating[ANNOTATION] != 0, stating[ANNOTATION] == 0))
    is_node = flagged(nodes := links[3], len(dictionary))
    said = where(annotating[:3], ~having(annotating[PREDICATE], [RDF.reifies], dictionary))
    if not np.count_nonzero(is_node) == len(nodes) == annotating.shape[1] - said.shape[1]:
        return None
    for block in asserted, said:
        if having(block[PREDICATE], [*LINKING_PROPERTIES, CTX.bin], dictionary).any():
            return None
        if is_node.take(block[OBJECT]).any() or (dictionary.kinds(block[OBJECT]) == TRIPLE_TERM).any():
            return None
    are_anonymous = (dictionary.kinds(nodes) == BLANK).all() and not is_node.take(asserted[SUBJECT]).any()
    if not are_anonymous or having(said[PREDICATE], [RDF.type], dictionary).any():
        return None
    if not rows_among(links[:3], asserted[:3]).all():
        return None
    of_node = is_node.take(said[SUBJECT])
    plain = concatenate([where(asserted[:3], ~rows_among(asserted[:3], links[:3])), where(said, ~of_node)])
    position_of = np.zeros(len(dictionary), np.int64)
    position_of[nodes] = np.arange(len(nodes))
    pairs = said.compress(of_node, axis=1)
    pairs[SUBJECT] = position_of.take(pairs[SUBJECT])
    notes = Notes(dictionary)
    first = notes.add(len(nodes), pairs)
    noted = np.vstack((links[:3], np.arange(first, first + len(nodes))))
    triples = concatenate([in_default_graph(distinct(plain)), noted])
    return AnnotatedFacts({TRIPLES: triples}, notes, NO_QUADS, inputs.prefixes)
