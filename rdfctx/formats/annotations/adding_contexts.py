"""Puts a context on statements, keeping what their annotations say already."""

from collections.abc import Sequence

from ...model.terms.term import DEFAULT_GRAPH, Term
from ...model.terms.vocabulary import CTX
from ..rdf.quads import Quad
from .reifiers import Reifiers

Pair = tuple[Term, Term]
# A property is not added to a node that has any of those on the right.
_EXCLUDED_BY = {
    CTX["from"]: {CTX["from"], CTX.at, CTX.bin},
    CTX.to: {CTX.to, CTX.until, CTX.at, CTX.bin},
    CTX.at: {CTX["from"], CTX.to, CTX.until, CTX.at, CTX.bin},
    CTX.probability: {CTX.probability, CTX.bin},
}


def in_named_graph(data: Reifiers, name: Term) -> tuple[Reifiers, list[Term]]:
    """Move the plain triples of the default graph to a named one. Also gives nodes that cover every statement."""
    annotating = [link for link in data.links if link.node in data.contexts]
    in_graphs = {triple for triples in data.graphs.values() for triple in triples}
    # The reifier of a triple in a named graph is met with that graph's context, so the graph alone gets it.
    annotating = [link for link in annotating if link.graph == DEFAULT_GRAPH and link.triple not in in_graphs]
    annotated = {link.triple for link in annotating}
    bins = (quad[2] for quads in data.contexts.values() for quad in quads if quad[1] == CTX.bin)
    # What describes an annotation or a setting is no statement of the file's.
    described = {CTX.scenario, *bins, *(link.node for link in data.links), *(set(data.graphs) & set(data.contexts))}
    plain = [
        quad
        for quad in data.quads
        if quad[3] == DEFAULT_GRAPH and quad[0] not in described and quad[:3] not in annotated and quad[1] not in CTX
    ]
    data = data.changed(plain, ((*quad[:3], name) for quad in plain))
    return data, list(dict.fromkeys([*data.graphs, *(link.node for link in annotating)]))


def with_context(data: Reifiers, nodes: Sequence[Term], pairs: Sequence[Pair]) -> tuple[Reifiers, list[Term]]:
    """Sources and values add up. Also gives the nodes that keep a time or probability of their own."""
    added: list[Quad] = []
    keeping: dict[Term, None] = {}
    for node in nodes:
        present = {quad[1:3] for quad in data.contexts.get(node, ())}
        for name, value in (pair for pair in pairs if pair not in present):
            if any(stated in _EXCLUDED_BY.get(name, ()) for stated, _ in present):
                keeping[node] = None
            else:
                added.append((node, name, value, DEFAULT_GRAPH))
    return data.changed((), added), list(keeping)
