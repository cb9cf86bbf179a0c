"""Changing the inputs in place. Only the nodes that a change says something of are read again."""

from typing import NamedTuple

import numpy as np

from ...chase.database import TRIPLES
from ...chase.statements import ANNOTATION, GRAPH
from ...chase.tables.table import facts_in
from ...columns.arrays import NO_INTS, Flags, Ints, QuadBlock, TermIds, concatenate, ints, unique
from ...columns.joins import among, rows_among
from ...formats.annotations.reading import REIFICATIONS, find_annotations, having, links_in, may_annotate
from ...formats.rdf.quads import OBJECT, PREDICATE, SUBJECT
from ...model.contexts.regions import Region
from ...model.terms.vocabulary import CTX, RDF
from .given_quads import PLACED_QUAD, without
from .inputs import Inputs

_LINK = [SUBJECT, PREDICATE, OBJECT, ANNOTATION, GRAPH]


class Changed(NamedTuple):
    """The distinct triples whose statements may differ, and whether any lost one."""

    facts: Ints
    lost_statements: bool


def change_in_place(inputs: Inputs, removed: QuadBlock, added: QuadBlock) -> Changed | None:
    """The quads have their documents. None says that the change reaches a declaration, and was not made."""
    changed = concatenate([removed, added])
    if inputs.reaches_declarations(changed):
        return None
    if len(nodes := _affected_nodes(inputs, removed, added)):
        return _read_again(inputs, nodes, removed, added)
    inputs.given.remove(removed)
    inputs.add_facts(added)
    return Changed(facts_in(changed[:4]), removed.size > 0)


def _affected_nodes(inputs: Inputs, removed: QuadBlock, added: QuadBlock) -> Ints:
    """The nodes whose annotation may change. A histogram and its bins go together."""
    dictionary, given = inputs.dictionary, inputs.given
    changed = concatenate([removed, added])
    nodes = changed[SUBJECT].compress(may_annotate(changed, dictionary, inputs.dimensions))
    if len(inputs.dimensions) > 1:
        # A declared dimension annotates a name only while that has a graph.
        graphs = unique(changed[3].compress(changed[3] != 0))
        nodes = concatenate([nodes, graphs.compress(~among(graphs, _graphs_left(inputs, graphs, removed)))])
    nodes, known = unique(concatenate([nodes, _bin_links(inputs, changed)[OBJECT]])), 0
    while dictionary.find(CTX.bin) >= 0 and len(nodes) > known:
        near = concatenate([given.annotations_with(position, nodes) for position in (SUBJECT, OBJECT)])
        nodes, known = unique(concatenate([nodes, *_bin_links(inputs, near)[[SUBJECT, OBJECT]]])), len(nodes)
    return nodes


def _bin_links(inputs: Inputs, quads: QuadBlock) -> Ints:
    return quads.compress(having(quads[PREDICATE], [CTX.bin], inputs.dictionary), axis=1)


def _graphs_left(inputs: Inputs, names: TermIds, removed: QuadBlock) -> Ints:
    return unique(without(inputs.given.in_graphs(names), removed)[3])


def _read_again(inputs: Inputs, nodes: TermIds, removed: QuadBlock, added: QuadBlock) -> Changed | None:
    dictionary, given, statements = inputs.dictionary, inputs.given, inputs.statements
    if among(inputs.carriers, nodes).any():
        return None
    # A reification is a few ordinary facts for as long as its node has no context.
    stated = given.facts_about(nodes if len(inputs.dimensions) > 1 else nodes[statements.annotations_of(nodes) == 0])
    stated = stated.compress(may_annotate(stated, dictionary, inputs.dimensions), axis=1)
    annotating = given.annotations_with(SUBJECT, nodes)
    quads = concatenate([without(concatenate([stated, annotating]), removed), added])
    graphs = concatenate([_graphs_left(inputs, nodes, removed), ints(statements.graphs_apart)])
    found = find_annotations(quads, graphs, dictionary, inputs.dimensions)
    old_links = _links_of(inputs, annotating)
    new_facts = quads.compress(~found.annotating, axis=1)
    triples = [removed, stated, given.statements_in(nodes), old_links, found.links, new_facts]
    facts = facts_in(concatenate([block[:4] for block in triples]))
    if inputs.timing.observing and inputs.reaches_declarations(facts):
        return None
    inputs.check(found, quads, {TRIPLES: found.links})

    before = _supports(inputs, facts)
    given.remove(concatenate([removed, stated, annotating]))
    rows = statements.rows_of(TRIPLES, old_links)
    statements.remove(TRIPLES, rows.compress(among(given.stating.take(rows)[ANNOTATION], nodes)))
    inputs.forget(nodes)
    inputs.add_annotated(found, quads)
    return Changed(facts, not rows_among(before, _supports(inputs, facts)).all())


def _links_of(inputs: Inputs, annotating: Ints, chosen: Flags | None = None) -> Ints:
    chosen = np.ones(annotating.shape[1], np.bool_) if chosen is None else chosen
    return links_in(annotating, chosen, inputs.dictionary)[0]


def _supports(inputs: Inputs, facts: Ints) -> Ints:
    """The triples, each with the numbers of the two annotations under which a statement supports it."""
    block = inputs.statements.about(TRIPLES, facts)
    return np.vstack((block[:3], *map(inputs.statements.annotations_of, block[[ANNOTATION, GRAPH]])))


def made_for(inputs: Inputs, statements: Ints, region: Region) -> Flags:
    """Which of all statements of some triples were made for exactly this region."""
    triples, placed = statements[:3], statements[[SUBJECT, PREDICATE, OBJECT, GRAPH]]
    annotates, annotations = statements[ANNOTATION] != 0, inputs.statements.annotations
    numbers = inputs.statements.annotations_of(np.where(annotates, statements[ANNOTATION], statements[GRAPH]))
    chosen = np.array([number >= 0 and annotations[number].region == region for number in numbers.tolist()], np.bool_)
    # Without its last annotation, an asserted triple would begin to hold everywhere, so it goes too.
    emptied = placed.compress(annotates & chosen & ~rows_among(triples, triples[:, annotates & ~chosen]), axis=1)
    in_every_graph = rows_among(triples, emptied[:3, emptied[3] == 0]) & ~inputs.statements.stand_apart(statements)
    gone: Flags = chosen | in_every_graph | rows_among(placed, emptied)
    return gone


def quads_behind(inputs: Inputs, statements: Ints) -> Ints:
    """The quads to remove so that these statements go. So does an annotation that is left without a use."""
    dictionary, given = inputs.dictionary, inputs.given
    asserted: Ints = statements[PLACED_QUAD].compress(statements[ANNOTATION] == 0, axis=1)
    gone = statements[_LINK].compress(statements[ANNOTATION] != 0, axis=1)
    if not gone.size:
        return asserted
    quads = given.annotations_with(SUBJECT, nodes := unique(gone[3]))
    links = _links_of(inputs, quads)[_LINK]
    in_use = concatenate([links[3].compress(~rows_among(links, gone)), given.in_graphs(nodes)[3], inputs.carriers])
    unused = ~among(quads[SUBJECT], in_use)
    reifying = having(quads[PREDICATE], [RDF.reifies], dictionary)
    reifying &= rows_among(quads[[SUBJECT, OBJECT, 3]], [gone[3], dictionary.encode_triples(gone[:3]), gone[4]])
    classic = having(quads[PREDICATE], [name for names in REIFICATIONS.values() for name in names], dictionary)
    classic_links = _links_of(inputs, quads, classic)[_LINK]
    classic &= among(quads[SUBJECT], classic_links[3].compress(rows_among(classic_links, gone)))
    removed = quads.compress(unused | reifying | classic, axis=1)
    return concatenate([asserted, removed, given.annotations_with(SUBJECT, _unused_bins(inputs, removed))])


def _unused_bins(inputs: Inputs, removed: QuadBlock) -> Ints:
    if not len(bins := _bin_links(inputs, removed)[OBJECT]):
        return NO_INTS
    shared = without(_bin_links(inputs, inputs.given.annotations_with(OBJECT, bins)), removed)[OBJECT]
    unused: Ints = bins.compress(~among(bins, shared))
    return unused
