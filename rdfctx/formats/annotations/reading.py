"""Finds the annotations in quads: on graph names, RDF 1.2 reifiers, `rdf:Statement` and `owl:Axiom` nodes."""

from collections.abc import Mapping
from functools import cache
from itertools import chain, filterfalse, pairwise
from typing import NamedTuple

import numpy as np

from ...model.annotations import ANNOTATION_PROPERTIES, FAULTY, Annotated, Annotation, read_annotation
from ...model.arrays import Flags, Ints, concatenate, distinct, flagged, groups, ints, pair_equal, run_starts, unique
from ...model.dictionary import TRIPLE_TERM, Dictionary, numbering
from ...model.dimensions import Dimension
from ...model.regions import TIME_PROPERTIES
from ...model.terms import Term, triple_parts
from ...model.vocabulary import CTX, OWL, RDF
from ..rdf.quads import DOCUMENT, GRAPH, OBJECT, PREDICATE, SUBJECT

REIFICATIONS = {
    RDF.Statement: (RDF.subject, RDF.predicate, RDF.object),
    OWL.Axiom: (OWL.annotatedSource, OWL.annotatedProperty, OWL.annotatedTarget),
}
LINKING_PROPERTIES = (RDF.reifies, *chain.from_iterable(REIFICATIONS.values()))


class Found(NamedTuple):
    """`links` has a triple, then the node that annotates it, its graph and its document."""

    annotating: Flags
    links: Ints
    annotated: Annotated
    faults: dict[int, str]
    unattached: Ints


def find_annotations(
    quads: Ints, carriers: Ints, dictionary: Dictionary, dimensions: Mapping[Term, Dimension]
) -> Found:
    """`carriers` are nodes that are known to annotate something outside the quads, such as a rule."""

    def having(position: int, terms: list[Term] | tuple[Term, ...]) -> Flags:
        return np.asarray(
            flagged(ints([dictionary.find(term) for term in terms]), len(dictionary)).take(quads[position])
        )

    size, subjects = len(dictionary), quads[SUBJECT]
    linking = having(PREDICATE, LINKING_PROPERTIES)
    bins = quads[OBJECT][having(PREDICATE, [CTX.bin])]
    attached = flagged(concatenate([carriers, subjects[linking], quads[GRAPH], bins]), size)
    # A declared dimension is an ordinary property too, so it annotates only where an annotation can stand.
    saying = having(PREDICATE, ANNOTATION_PROPERTIES) | (having(PREDICATE, list(dimensions)) & attached.take(subjects))
    settings = subjects == dictionary.find(CTX.scenario)
    saying &= ~settings
    annotated, faults = _read_all(quads[:3].compress(saying, axis=1), dictionary, dimensions)
    for node in bins.tolist():
        faults.pop(node, None)  # its histogram is reported
    of_annotated = flagged(annotated.nodes, size).take(subjects)
    linking &= of_annotated
    links, broken = _links(quads.compress(linking, axis=1), dictionary)
    faults |= dict.fromkeys(broken.tolist(), "it does not name exactly one subject, predicate and object")
    typing = of_annotated & having(PREDICATE, [RDF.type]) & having(OBJECT, list(REIFICATIONS))
    unattached = annotated.nodes[~attached.take(annotated.nodes)]
    return Found(saying | linking | typing | settings, links, annotated, faults, unattached)


def _read_all(
    triples: Ints, dictionary: Dictionary, dimensions: Mapping[Term, Dimension]
) -> tuple[Annotated, dict[int, str]]:
    """Nodes that say the same thing are read once."""
    subjects, predicates, objects = distinct(triples)
    chosen, pair_numbers = groups([predicates, objects])
    pairs = list(zip(dictionary.decode(predicates[chosen]), dictionary.decode(objects[chosen])))
    starts, listed = run_starts(subjects).nonzero()[0], pair_numbers.tolist()
    signatures: dict[tuple[int, ...], int] = numbering()
    numbers = ints([signatures[tuple(listed[a:b])] for a, b in pairwise([*starts.tolist(), len(listed)])])
    annotations, causes, is_time = [], {}, [name in TIME_PROPERTIES for name, _ in pairs].__getitem__
    # Times recur with other sources, and sources with other times.
    read = cache(lambda *signature: read_annotation(map(pairs.__getitem__, signature), dimensions))
    for number, signature in enumerate(signatures):
        try:
            timed = any(map(is_time, signature)) and read(*filter(is_time, signature))
            rest = read(*filterfalse(is_time, signature))
            annotations.append(rest.during(timed) if timed else rest)
        except ValueError as error:
            annotations.append(Annotation())
            causes[number] = str(error)
    nodes = subjects[starts]
    if bin_pairs := {n: value for n, (name, value) in enumerate(pairs) if name == CTX.bin}:
        number_of = dict(zip(dictionary.decode(nodes), numbers.tolist()))
        for number, signature in enumerate(signatures):
            if bins := [number_of.get(bin_pairs[pair], -1) for pair in signature if pair in bin_pairs]:
                try:
                    if wrong := [causes.get(own, "it says nothing") for own in bins if own in causes or own < 0]:
                        raise ValueError(f"one of its bins is faulty: {wrong[0]}")
                    annotations[number] = annotations[number].with_bins(map(annotations.__getitem__, bins))
                except ValueError as error:
                    causes.setdefault(number, str(error))
    faulty = flagged(ints(list(causes)), len(annotations)).take(numbers)
    faults = {node: causes[number] for node, number in zip(nodes[faulty].tolist(), numbers[faulty].tolist())}
    return Annotated(nodes, np.where(faulty, FAULTY, numbers), annotations), faults


def _links(quads: Ints, dictionary: Dictionary) -> tuple[Ints, Ints]:
    """The links, and the nodes whose reification is incomplete or ambiguous."""

    def with_predicate(name: Term) -> Ints:
        return quads.compress(quads[PREDICATE] == dictionary.find(name), axis=1)

    reifying = with_predicate(RDF.reifies)
    is_triple = dictionary.kinds(reifying[OBJECT]) == TRIPLE_TERM
    broken, reifying = [reifying[SUBJECT][~is_triple]], reifying.compress(is_triple, axis=1)
    parts = list(chain.from_iterable(map(triple_parts, dictionary.decode(reifying[OBJECT]))))
    links = [np.vstack((dictionary.encode_all(parts).reshape(-1, 3).T, reifying[[SUBJECT, GRAPH, DOCUMENT]]))]
    for names in REIFICATIONS.values():
        placed = [with_predicate(name) for name in names]
        values = [distinct(block[[SUBJECT, OBJECT]]) for block in placed]
        nodes = unique(concatenate([value[0] for value in values]))
        counts = ints([value[0].searchsorted(nodes, "right") - value[0].searchsorted(nodes) for value in values])
        whole = (counts == 1).all(axis=0)
        broken.append(nodes[~whole])
        anchors = placed[0].take(pair_equal(placed[0][SUBJECT], nodes[whole])[0], axis=1)
        triples = [value[1].take(value[0].searchsorted(anchors[SUBJECT])) for value in values]
        links.append(np.vstack((*triples, anchors[[SUBJECT, GRAPH, DOCUMENT]])))
    return concatenate(links), concatenate(broken)
