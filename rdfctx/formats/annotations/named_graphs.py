"""Between named graphs and RDF 1.2 reifiers: a graph's name reifies each of its triples.

A statement's annotation is met with its graph's, while two reifiers, or two graphs, are alternatives. So where
a triple has both, neither can change its style, and nor can whatever shares a triple with them.
"""

from collections.abc import Collection, Iterable, Mapping

from ...model.terms.term import DEFAULT_GRAPH, Term, Triple, literal
from ...model.terms.vocabulary import CTX, XSD
from ...support.multimap import multimap
from ..rdf.quads import Quad
from .reifiers import Reifiers, by_node, reifying

# Reifies the triples that are in the default graph as well as in a named one.
DEFAULT_NAME = "<urn:rdfctx:default-graph>"
# An annotation that restricts nothing. Without one, a plain triple would hold only in its other annotations.
_ALWAYS = (CTX.probability, literal("1", XSD.integer), DEFAULT_GRAPH)


def _connected_nodes(triples_of: Mapping[Term, Collection[Triple]], fixed: Iterable[Triple]) -> set[Term]:
    """The nodes that have a fixed triple, or share a triple with such a node."""
    owners = multimap((triple, node) for node, triples in triples_of.items() for triple in triples)
    connected: set[Term] = set()
    pending = list(fixed)
    while pending:
        for node in owners.pop(pending.pop(), ()):
            if node not in connected:
                connected.add(node)
                pending += triples_of[node]
    return connected


def graphs_to_reifiers(data: Reifiers) -> tuple[Reifiers, list[Term]]:
    """Also gives the graphs that had to stay."""
    if not data.graphs:
        return data, []
    annotating = [link for link in data.links if link.node in data.contexts]
    holders = {link.graph for link in annotating}
    fixed = [link.triple for link in annotating]
    fixed += (t for name, triples in data.graphs.items() if name in holders for t in triples)
    staying = _connected_nodes(data.graphs, fixed)
    moving = {name: triples for name, triples in data.graphs.items() if name not in staying}
    removed = [(*triple, name) for name, triples in moving.items() for triple in triples]
    if also_in_default := [quad[:3] for quad in removed if (*quad[:3], DEFAULT_GRAPH) in data.quads]:
        moving[DEFAULT_NAME] = also_in_default
    added = [(*quad[:3], DEFAULT_GRAPH) for quad in removed]
    added += (reifying(name, triple) for name, triples in moving.items() for triple in triples)
    annotated = (triple for name, triples in moving.items() if name in data.contexts for triple in triples)
    plain = {name: triples for name, triples in moving.items() if name not in data.contexts}
    added += ((name, *_ALWAYS) for name in sorted(_connected_nodes(plain, annotated)))
    return data.changed(removed, added), [name for name in data.graphs if name in staying]


def reifiers_to_graphs(data: Reifiers) -> tuple[Reifiers, list[Term]]:
    """Also gives the annotations that had to stay. So does a reifier that merely quotes: a graph would assert."""
    links = by_node(data.links)
    triples_of = {node: [link.triple for link in of_node] for node, of_node in links.items()}
    annotations = {node: triples for node, triples in triples_of.items() if node in data.contexts}
    placed = {
        node
        for node, of_node in links.items()
        if node in data.graphs or any(link.graph != DEFAULT_GRAPH or link.is_classic for link in of_node)
    }
    fixed = [triple for triples in data.graphs.values() for triple in triples]
    fixed += (triple for node in placed for triple in annotations.get(node, ()))
    staying = _connected_nodes(annotations, fixed)
    annotated = {triple for triples in annotations.values() for triple in triples}

    def holds_plainly(triple: Triple) -> bool:
        return (*triple, DEFAULT_GRAPH) in data.quads and triple not in annotated

    removed: list[Quad] = []
    added: list[Quad] = []
    for node, triples in triples_of.items():
        if node in staying or node in placed or not (node in annotations or all(map(holds_plainly, triples))):
            continue
        removed += (quad for link in links[node] for quad in (*link.quads, (*link.triple, DEFAULT_GRAPH)))
        added += ((*triple, DEFAULT_GRAPH if node == DEFAULT_NAME else node) for triple in triples)
        if data.contexts.get(node) == [(node, *_ALWAYS)]:
            removed.append((node, *_ALWAYS))
    return data.changed(removed, added), [node for node in annotations if node in staying]
