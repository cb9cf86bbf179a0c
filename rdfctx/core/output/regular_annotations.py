"""A fast path for changing the style of annotations, when each is just some properties of one fact."""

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
    properties = where(annotating[:3], ~having(annotating[PREDICATE], [RDF.reifies], dictionary))
    if not np.count_nonzero(is_node) == len(nodes) == annotating.shape[1] - properties.shape[1]:
        return None
    for block in asserted, properties:
        if having(block[PREDICATE], [*LINKING_PROPERTIES, CTX.bin], dictionary).any():
            return None
        if is_node.take(block[OBJECT]).any() or (dictionary.kinds(block[OBJECT]) == TRIPLE_TERM).any():
            return None
    are_anonymous = (dictionary.kinds(nodes) == BLANK).all() and not is_node.take(asserted[SUBJECT]).any()
    if not are_anonymous or having(properties[PREDICATE], [RDF.type], dictionary).any():
        return None
    if not rows_among(links[:3], asserted[:3]).all():
        return None
    of_node = is_node.take(properties[SUBJECT])
    plain = concatenate([where(asserted[:3], ~rows_among(asserted[:3], links[:3])), where(properties, ~of_node)])
    position_of = np.zeros(len(dictionary), np.int64)
    position_of[nodes] = np.arange(len(nodes))
    pairs = properties.compress(of_node, axis=1)
    pairs[SUBJECT] = position_of.take(pairs[SUBJECT])
    notes = Notes(dictionary)
    first = notes.add(len(nodes), pairs)
    noted = np.vstack((links[:3], np.arange(first, first + len(nodes))))
    triples = concatenate([in_default_graph(distinct(plain)), noted])
    return AnnotatedFacts({TRIPLES: triples}, notes, NO_QUADS, inputs.prefixes)
