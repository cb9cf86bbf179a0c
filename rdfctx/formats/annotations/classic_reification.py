"""Between RDF 1.2 reifiers and classic reification.

A classic node names one triple, so a reifier of several gets an `rdfs:member` for each, with a copy of its
context. A triple term that no reifier holds becomes a statement that is also an `rdfs:Proposition`.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress

from ...model.contexts.annotations import read_number
from ...model.terms.term import (
    DEFAULT_GRAPH,
    Term,
    Triple,
    is_blank,
    is_triple_term,
    map_nested,
    triple_parts,
    triple_term,
)
from ...model.terms.vocabulary import CTX, OWL, RDF, RDFS
from ...support.errors import InputError
from ...support.multimap import multimap
from ..rdf.quads import Quad
from .reading import REIFICATIONS
from .reifiers import Link, Reifiers, by_node, reifying


def _statement(node: Term, triple: Triple, graph: Term, kind: Term = RDF.Statement) -> list[Quad]:
    pairs = (RDF.type, kind), *zip(REIFICATIONS[kind], triple)
    return [(node, name, value, graph) for name, value in pairs]


def _is_a_draw(context: Iterable[Quad]) -> bool:
    """Whether copies of this context would be independent chances where there was one."""
    for _, name, value, _ in context:
        with suppress(ValueError):
            if name == CTX.bin or (name == CTX.probability and read_number(name, [value]) != 1):
                return True
    return False


def to_classic(data: Reifiers, fresh: Callable[[], Term], show: Callable[[Term], str]) -> Reifiers:
    """The result has no triple terms."""
    removed: list[Quad] = []
    added: list[Quad] = []
    for node, links in by_node(data.links).items():
        if all(link.is_classic for link in links):
            continue
        removed += (quad for link in links for quad in link.quads)
        context = data.contexts.get(node, [])
        if len({link.triple for link in links}) == 1 and not (context and node in data.graphs):
            for link in links:
                is_axiom = (node, RDF.type, OWL.Axiom, link.graph) in data.quads
                added += _statement(node, link.triple, link.graph, OWL.Axiom if is_axiom else RDF.Statement)
            continue
        if _is_a_draw(context):
            raise InputError(
                f"{data.describe(node, show)} has one probability for several triples, which classic reification "
                "cannot say; use RDF 1.2 or named graphs, or give each triple a probability of its own"
            )
        # What a named graph says of its own reifier stays in that graph.
        owners = {link.graph for link in links} - {DEFAULT_GRAPH, node}
        removed += (quad for quad in context if node not in data.graphs or quad[3] in owners)
        for link in links:
            added.append((node, RDFS.member, member := fresh(), link.graph))
            added += _statement(member, link.triple, link.graph)
            added += ((member, *quad[1:]) for quad in context if quad[3] == link.graph or quad[3] not in owners)
    return _without_triple_terms(data.changed(removed, added), fresh)


def _without_triple_terms(data: Reifiers, fresh: Callable[[], Term]) -> Reifiers:
    nodes: dict[Term, Term] = {}
    pending, plain = list(data.quads), []
    for subject, predicate, value, graph in pending:
        if is_triple_term(value):
            node = nodes.get(value) or nodes.setdefault(value, fresh())
            pending += (node, RDF.type, RDFS.Proposition, graph), *_statement(node, triple_parts(value), graph)
            value = node
        plain.append((subject, predicate, value, graph))
    return Reifiers(plain) if nodes else data


def to_rdf12(data: Reifiers) -> Reifiers:
    data = with_triple_terms(data)
    removed: list[Quad] = []
    added: list[Quad] = []
    links = by_node(link for link in data.links if link.is_classic)
    for owner, members in _groups(data, links).items():
        for member, graph in members:
            (link,) = links.pop(member)
            removed += (owner, RDFS.member, member, graph), *data.about[member]
            added.append(reifying(owner, link.triple, graph))
            added += ((owner, *quad[1:]) for quad in data.contexts.get(member, ()))
    for link in (link for of_node in links.values() for link in of_node):
        # owl:Axiom stays, and tells which properties to use on the way back.
        removed += *link.quads, (link.node, RDF.type, RDF.Statement, link.graph)
        added.append(reifying(link.node, link.triple, link.graph))
    return data.changed(removed, added)


def _groups(data: Reifiers, links: dict[Term, list[Link]]) -> dict[Term, list[tuple[Term, Term]]]:
    """The nodes whose members are just what `to_classic` makes of a reifier of several triples."""

    def is_bare(node: Term, graph: Term) -> bool:
        return (
            is_blank(node)
            and data.mentions[node] == 1
            and [link.graph for link in links.get(node, ())] == [graph]
            and (node, RDF.type, RDF.Statement, graph) in data.quads
            and len(data.about[node]) == 4 + len(data.contexts.get(node, ()))
            and not _is_a_draw(data.contexts.get(node, ()))
        )

    groups = multimap((quad[0], quad[2:]) for quad in data.quads if quad[1] == RDFS.member and is_bare(*quad[2:]))
    taken = {*(link.node for link in data.links), *data.contexts, *data.graphs}
    return {
        owner: members
        for owner, members in groups.items()
        if owner not in taken
        and len(members) > 1
        and len({frozenset(quad[1:] for quad in data.contexts.get(member, ())) for member, _ in members}) == 1
    }


def with_triple_terms(data: Reifiers) -> Reifiers:
    """Undo `_without_triple_terms`, the innermost terms first."""
    while propositions := _innermost_propositions(data):
        data = Reifiers(
            (subject, predicate, map_nested(value, lambda term: propositions.get(term, term)), graph)
            for subject, predicate, value, graph in data.quads
            if subject not in propositions
        )
    return data


def _innermost_propositions(data: Reifiers) -> dict[Term, Term]:
    typed = {s for s, p, o, _ in data.quads if o == RDFS.Proposition and p == RDF.type and is_blank(s)}
    if not typed:
        return {}
    # A triple term can only be an object.
    typed -= {*data.graphs, *(link.triple[0] for link in data.links)}
    triples = {
        link.node: link.triple
        for link in data.links
        if link.node in typed
        and link.is_classic
        and data.mentions[link.node]
        and len({quad[:3] for quad in data.about[link.node]}) == 5
        and (link.node, RDF.type, RDF.Statement, link.graph) in data.quads
    }
    return {node: triple_term(*triple) for node, triple in triples.items() if triple[2] not in triples}
