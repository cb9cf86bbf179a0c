"""Changing the inputs in place. Only the nodes that a change says something of are read again."""

from typing import NamedTuple

import numpy as np

from ...chase.database import TRIPLES
from ...chase.statements import ANNOTATION, GRAPH
from ...chase.tables.table import facts_in
from ...columns.arrays import Ints, QuadBlock, TermIds, concatenate, unique
from ...columns.joins import among, rows_among
from ...formats.annotations.reading import may_annotate
from ...formats.rdf.quads import OBJECT, SUBJECT
from ...model.terms.vocabulary import CTX
from .given_quads import without
from .inputs import Inputs
from .local_reifiers import ownerships
from .removal import bin_links, graphs_left


class Changed(NamedTuple):
    """The distinct triples whose statements may differ, and whether any lost one."""

    facts: Ints
    lost_statements: bool


def change_in_place(inputs: Inputs, removed: QuadBlock, added: QuadBlock) -> Changed | None:
    """The quads have their documents. None says that the change reaches a declaration, and was not made."""
    changed = _change_statements(inputs, removed, added)
    if changed and inputs.successive and (ended := inputs.successive.follow(changed.facts, inputs.values_of)).size:
        return Changed(facts_in(concatenate([changed.facts, ended])), True)
    return changed


def _change_statements(inputs: Inputs, removed: QuadBlock, added: QuadBlock) -> Changed | None:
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
    if len(graphs := unique(changed[3].compress(changed[3] != 0))) and len(inputs.dimensions) == 1:
        graphs = graphs.compress(inputs.statements.annotations_of(graphs) != 0)
        graphs = ownerships(given.annotations_with(SUBJECT, graphs), dictionary)[0]
    if len(graphs := unique(concatenate([graphs, changed[3].compress(inputs.variants.are_split(changed[3]))]))):
        # Whether a name has a graph decides whether a declared dimension annotates it, and which variants it has.
        nodes = concatenate([nodes, graphs.compress(~among(graphs, graphs_left(inputs, graphs, removed)))])
    nodes, known = unique(concatenate([nodes, bin_links(inputs, changed)[OBJECT]])), 0
    while dictionary.find(CTX.bin) >= 0 and len(nodes) > known:
        near = concatenate([given.annotations_with(position, nodes) for position in (SUBJECT, OBJECT)])
        nodes, known = unique(concatenate([nodes, *bin_links(inputs, near)[[SUBJECT, OBJECT]]])), len(nodes)
    return nodes


def _read_again(inputs: Inputs, nodes: TermIds, removed: QuadBlock, added: QuadBlock) -> Changed | None:
    dictionary, given, statements = inputs.dictionary, inputs.given, inputs.statements
    if among(inputs.carriers, nodes).any():
        return None
    # A reification is a few ordinary facts for as long as its node has no context.
    may_be_stated = (statements.annotations_of(nodes) == 0) | inputs.variants.are_split(nodes)
    stated = given.facts_about(nodes if len(inputs.dimensions) > 1 else nodes.compress(may_be_stated))
    stated = stated.compress(may_annotate(stated, dictionary, inputs.dimensions), axis=1)
    annotating = given.annotations_with(SUBJECT, nodes)
    quads = concatenate([without(concatenate([stated, annotating]), removed), added])
    found = inputs.find(quads, graphs_left(inputs, nodes, removed))
    old_links = inputs.links_in(annotating)
    new_facts = quads.compress(~found.annotations.annotating, axis=1)
    triples = [removed, stated, given.statements_in(nodes), old_links, found.annotations.links, new_facts]
    facts = facts_in(concatenate([block[:4] for block in triples]))
    if inputs.timing.observing and inputs.reaches_declarations(facts):
        return None
    inputs.check(found, {})

    before = _supports(inputs, facts)
    given.remove(concatenate([removed, stated, annotating]))
    rows = statements.rows_of(TRIPLES, old_links)
    linking = inputs.variants.originals(given.stating.take(rows)[ANNOTATION])
    statements.remove(TRIPLES, rows.compress(among(linking, nodes)))
    inputs.forget(nodes)
    inputs.add_annotated(found)
    return Changed(facts, not rows_among(before, _supports(inputs, facts)).all())


def _supports(inputs: Inputs, facts: Ints) -> Ints:
    """The triples, each with the numbers of the two annotations under which a statement supports it."""
    block = inputs.statements.about(TRIPLES, facts)
    return np.vstack((block[:3], *map(inputs.statements.annotations_of, block[[ANNOTATION, GRAPH]])))
