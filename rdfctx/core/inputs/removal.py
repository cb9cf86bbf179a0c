"""Which quads must go so that some statements go, and no other statement changes."""

import numpy as np

from ...chase.statements import ANNOTATION, GRAPH
from ...columns.arrays import Flags, Ints, QuadBlock, TermIds, concatenate, unique
from ...columns.joins import among, rows_among
from ...formats.annotations.reading import REIFICATIONS, having
from ...formats.rdf.quads import NO_PLACED_QUADS, OBJECT, PREDICATE, SUBJECT
from ...model.contexts.regions import Region
from ...model.terms.vocabulary import CTX, RDF
from .given_quads import PLACED_QUAD, without
from .inputs import Inputs
from .local_reifiers import ANCHORS, ownerships

_LINK = [SUBJECT, PREDICATE, OBJECT, ANNOTATION, GRAPH]
_CLASSIC = [name for names in REIFICATIONS.values() for name in names]


def made_for(inputs: Inputs, written: Ints, region: Region) -> Flags:
    """Which of all statements of some triples were made for exactly this region."""
    statements, annotates = inputs.statements, written[ANNOTATION] != 0
    numbers = statements.annotations_of(np.where(annotates, written[ANNOTATION], written[GRAPH]))
    annotations = statements.annotations
    chosen = (numbers >= 0) & (annotations.first[numbers] == region.first) & (annotations.last[numbers] == region.last)
    chosen[chosen] = [annotations.value_sets[named] == region.values for named in annotations.named[numbers[chosen]]]
    # Without its last annotation, an asserted triple would begin to hold everywhere, so it goes too.
    before, after = (statements.resolved(block)[_LINK] for block in (written, written.compress(~chosen, axis=1)))
    gone: Flags = chosen | (~annotates & rows_among(written[_LINK], without(after, before)))
    return gone


def quads_behind(inputs: Inputs, written: Ints) -> QuadBlock:
    """The quads to remove so that these statements go. So does an annotation that is left without a use."""
    dictionary, given = inputs.dictionary, inputs.given
    asserted: QuadBlock = written[PLACED_QUAD].compress(written[ANNOTATION] == 0, axis=1)
    gone = written[_LINK].compress(written[ANNOTATION] != 0, axis=1)
    if not gone.size:
        return asserted
    gone[3] = inputs.variants.originals(gone[3])
    quads = given.annotations_with(SUBJECT, nodes := unique(gone[3]))
    placed, staying = quads[[SUBJECT, 3]], without(inputs.links_in(quads)[_LINK], gone)
    unused = ~among(quads[SUBJECT], concatenate([staying[3], given.in_graphs(nodes)[3], inputs.carriers]))
    reifying = having(quads[PREDICATE], [RDF.reifies], dictionary)
    reifying &= rows_among(quads[[SUBJECT, OBJECT, 3]], [gone[3], dictionary.encode_triples(gone[:3]), gone[4]])
    classic = having(quads[PREDICATE], _CLASSIC, dictionary)
    anchors = classic & having(quads[PREDICATE], ANCHORS, dictionary)
    is_classic = rows_among(gone, inputs.links_in(quads.compress(classic, axis=1))[_LINK])
    unanchored = anchors & rows_among(placed, gone[3:].compress(is_classic, axis=1))
    classic &= unanchored | ~among(quads[SUBJECT], quads[SUBJECT].compress(anchors & ~unanchored))
    # What a graph said of a reifier that it no longer owns would begin to apply in all graphs.
    disowned = rows_among(placed, without(ownerships(quads, dictionary), staying[3:]))
    removed = quads.compress(unused | reifying | classic | disowned, axis=1)
    return concatenate([asserted, removed, unused_bins(inputs, removed)])


def unused_bins(inputs: Inputs, removed: QuadBlock) -> QuadBlock:
    """What is said of the bins that only the removed quads led to."""
    if not (unlinked := bin_links(inputs, removed)).size:
        return NO_PLACED_QUADS
    staying = without(bin_links(inputs, inputs.given.annotations_with(OBJECT, unlinked[OBJECT])), removed)
    quads = inputs.given.annotations_with(SUBJECT, unlinked[OBJECT])
    disowned = rows_among(quads[[SUBJECT, 3]], without(unlinked[[OBJECT, 3]], staying[[OBJECT, 3]]))
    disowned &= inputs.variants.are_split(quads[SUBJECT]) & (quads[3] != 0)
    return quads.compress(disowned | ~among(quads[SUBJECT], staying[OBJECT]), axis=1)


def bin_links(inputs: Inputs, quads: QuadBlock) -> QuadBlock:
    return quads.compress(having(quads[PREDICATE], [CTX.bin], inputs.dictionary), axis=1)


def graphs_left(inputs: Inputs, names: TermIds, removed: QuadBlock) -> TermIds:
    """Those of some graphs that keep a quad."""
    return unique(without(inputs.given.in_graphs(names), removed)[3])


def emptied_annotations(inputs: Inputs, graphs: TermIds, removed: QuadBlock, added: QuadBlock) -> QuadBlock:
    """The annotations of those graphs that a change leaves empty, unless they have another use."""
    graphs = graphs.compress(~among(graphs, concatenate([added[3], inputs.carriers])))
    if not len(graphs):
        return NO_PLACED_QUADS
    quads = without(inputs.given.annotations_with(SUBJECT, graphs), removed)
    reifiers = quads[SUBJECT].compress(having(quads[PREDICATE], ANCHORS, inputs.dictionary))
    in_use = concatenate([reifiers, graphs_left(inputs, graphs, concatenate([removed, quads]))])
    quads = quads.compress(~among(quads[SUBJECT], in_use), axis=1)
    return concatenate([quads, unused_bins(inputs, quads)])
