"""Finds the annotations in quads: on graph names, RDF 1.2 reifiers, `rdf:Statement` and `owl:Axiom` nodes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Ints, QuadBlock, RowIndexes, TermIds, concatenate, distinct, flagged, ints, unique
from ...columns.joins import pair_equal
from ...model.contexts.annotation_columns import Annotated
from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...model.contexts.dimensions import ContextDimension
from ...model.rules.rule import triple
from ...model.terms.dictionary import TRIPLE_TERM, Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, OWL, RDF
from ...support.errors import Location, counted, first_few
from ..rdf.quads import DOCUMENT, GRAPH, OBJECT, PREDICATE, SUBJECT
from .properties import read_properties

REIFICATIONS = {
    RDF.Statement: (RDF.subject, RDF.predicate, RDF.object),
    OWL.Axiom: (OWL.annotatedSource, OWL.annotatedProperty, OWL.annotatedTarget),
}
LINKING_PROPERTIES = (RDF.reifies, *chain.from_iterable(REIFICATIONS.values()))


class FoundAnnotations(NamedTuple):
    """`links` has a triple, then the node that annotates it, its graph and its document."""

    annotating: Flags
    links: Ints
    annotated: Annotated
    faults: dict[int, str]
    unattached: TermIds


def having(column: TermIds, terms: Iterable[Term], dictionary: Dictionary) -> Flags:
    """Which of the numbers are those of some few terms."""
    flags = np.zeros(len(column), np.bool_)
    for number in (number for number in map(dictionary.find, terms) if number >= 0):
        flags |= column == number
    return flags


def may_annotate(quads: QuadBlock, dictionary: Dictionary, dimensions: Iterable[Term]) -> Flags:
    """The quads that are part of an annotation, or would be if more were said of their subject."""
    properties = {*ANNOTATION_PROPERTIES, *LINKING_PROPERTIES, *dimensions}
    return having(quads[PREDICATE], properties, dictionary) | _typing(quads, dictionary)


def _typing(quads: QuadBlock, dictionary: Dictionary) -> Flags:
    return having(quads[OBJECT], REIFICATIONS, dictionary) & having(quads[PREDICATE], [RDF.type], dictionary)


def find_annotations(
    quads: QuadBlock, carriers: TermIds, dictionary: Dictionary, dimensions: Mapping[Term, ContextDimension]
) -> FoundAnnotations:
    """`carriers` are nodes that are known to annotate something outside the quads, such as a rule."""
    size, subjects, predicates = len(dictionary), quads[SUBJECT], quads[PREDICATE]
    linking = having(predicates, LINKING_PROPERTIES, dictionary)
    bins = quads[OBJECT].compress(having(predicates, [CTX.bin], dictionary))
    graphs = quads[GRAPH].compress(quads[GRAPH] != 0)
    attached = flagged(concatenate([carriers, subjects[linking], graphs, bins]), size)
    saying = having(predicates, ANNOTATION_PROPERTIES, dictionary)
    if declared := [name for name in dimensions if name != CTX.source]:
        # A declared dimension is an ordinary property too, so it annotates only where an annotation can stand.
        saying |= having(predicates, declared, dictionary) & attached.take(subjects)
    settings = having(subjects, [CTX.scenario], dictionary)
    saying &= ~settings
    annotated, faults = read_properties(quads, saying, dictionary, dimensions)
    for node in bins.tolist():
        faults.pop(node, None)  # its histogram is reported
    of_annotated = flagged(annotated.nodes, size)[subjects]
    linking &= of_annotated
    links, broken = links_in(quads, linking, dictionary)
    faults |= dict.fromkeys(broken.tolist(), "it does not name exactly one subject, predicate and object")
    typing = of_annotated & _typing(quads, dictionary)
    unattached = annotated.nodes[~attached.take(annotated.nodes)]
    return FoundAnnotations(saying | linking | typing | settings, links, annotated, faults, unattached)


def links_in(quads: QuadBlock, chosen: Flags, dictionary: Dictionary) -> tuple[Ints, Ints]:
    """The links that the flagged quads make, and the nodes whose reification is incomplete or ambiguous."""

    def rows_with(name: Term) -> RowIndexes:
        return (having(quads[PREDICATE], [name], dictionary) & chosen).nonzero()[0]

    def linked(triples: Iterable[Ints], rows: RowIndexes) -> Ints:
        return np.array([*triples, *(quads[column].take(rows) for column in (SUBJECT, GRAPH, DOCUMENT))], quads.dtype)

    rows = rows_with(RDF.reifies)
    is_triple = dictionary.kinds(quads[OBJECT].take(rows)) == TRIPLE_TERM
    broken, rows = [quads[SUBJECT].take(rows.compress(~is_triple))], rows.compress(is_triple)
    links = [linked(dictionary.triple_parts(quads[OBJECT].take(rows)), rows)]
    for names in REIFICATIONS.values():
        placed = list(map(rows_with, names))
        if not any(map(len, placed)):
            continue
        values = [distinct([quads[SUBJECT].take(rows), quads[OBJECT].take(rows)]) for rows in placed]
        nodes = unique(concatenate([value[0] for value in values]))
        counts = ints([value[0].searchsorted(nodes, "right") - value[0].searchsorted(nodes) for value in values])
        whole = (counts == 1).all(axis=0)
        broken.append(nodes[~whole])
        anchors = placed[0].take(pair_equal(quads[SUBJECT].take(placed[0]), nodes[whole])[0])
        owners = quads[SUBJECT].take(anchors)
        links.append(linked((value[1].take(value[0].searchsorted(owners)) for value in values), anchors))
    return concatenate(links), concatenate(broken)


def fault_messages(
    found: FoundAnnotations,
    rule_nodes: Collection[int],
    dictionary: Dictionary,
    place: Callable[[Term], Location],
    show: Callable[[Term], str],
) -> Iterator[str]:
    """About annotations that have no effect. That of a rule is reported with the rule, and so not here."""

    def line(node: int) -> str:
        linked, name = found.links[:3].compress(found.links[3] == node, axis=1), dictionary[node]
        about = triple(*dictionary.decode(linked[:, 0])).describe(show) if linked.size else show(name)
        return f"{place(name)}: {about}" + (f": {found.faults[node]}" if node in found.faults else "")

    def listed(nodes: Sequence[int]) -> str:
        return first_few([*map(line, nodes[:4]), *[""] * (len(nodes) - 4)])

    if faulty := [node for node in found.faults if node not in rule_nodes]:
        verb = "supports" if len(faulty) == 1 else "support"
        yield f"{counted(len(faulty), 'faulty annotation')} {verb} nothing:{listed(faulty)}"
    if loose := [node for node in found.unattached.tolist() if node not in found.faults]:
        yield (
            f"ctx: properties have no effect on {counted(len(loose), 'subject')} that is no graph name, reifier, "
            f"rdf:Statement or owl:Axiom:{listed(loose)}"
        )
