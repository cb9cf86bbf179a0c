"""Which nodes stand for which triples, with or without a context on them. Changes of style start from this."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ...model.contexts.annotations import ANNOTATION_PROPERTIES
from ...model.contexts.dimensions import DIMENSION_KINDS
from ...model.terms.term import (
    DEFAULT_GRAPH,
    Term,
    Triple,
    is_blank,
    is_iri,
    is_literal,
    is_triple_term,
    triple_parts,
    triple_term,
)
from ...model.terms.vocabulary import RDF
from ...support.errors import first_few
from ...support.multimap import multimap
from ..rdf.quads import Quad
from .reading import REIFICATIONS


def reifying(node: Term, triple: Triple, graph: Term = DEFAULT_GRAPH) -> Quad:
    return node, RDF.reifies, triple_term(*triple), graph


class Link(NamedTuple):
    """A node stands for a triple. `quads`, which are in `graph`, say so."""

    node: Term
    triple: Triple
    graph: Term
    quads: tuple[Quad, ...]

    @property
    def is_classic(self) -> bool:
        return self.quads[0][1] != RDF.reifies


class Reifiers:
    """A set of quads in their order, indexed on demand."""

    def __init__(self, quads: Iterable[Quad]) -> None:
        self.quads = dict.fromkeys(quads)

    def changed(self, removed: Iterable[Quad], added: Iterable[Quad]) -> "Reifiers":
        gone = set(removed)
        return Reifiers(chain((quad for quad in self.quads if quad not in gone), added))

    @cached_property
    def about(self) -> dict[Term, list[Quad]]:
        return multimap((quad[0], quad) for quad in self.quads)

    @cached_property
    def graphs(self) -> dict[Term, list[Triple]]:
        """The named ones."""
        return multimap((quad[3], quad[:3]) for quad in self.quads if quad[3] != DEFAULT_GRAPH)

    @cached_property
    def mentions(self) -> Counter[Term]:
        """How often each term is an object, a graph name, or inside a triple term."""
        counts = Counter(chain((quad[2] for quad in self.quads), self.graphs))
        for term in list(counts):
            while is_triple_term(term):
                subject, _, term = triple_parts(term)
                counts.update((subject, term))
        return counts

    @cached_property
    def contexts(self) -> dict[Term, list[Quad]]:
        """The quads that give each node its context."""
        dimensions = (s for s, p, o, _ in self.quads if p == RDF.type and o in DIMENSION_KINDS)
        properties = {*ANNOTATION_PROPERTIES, *dimensions}
        return multimap((quad[0], quad) for quad in self.quads if quad[1] in properties)

    @cached_property
    def links(self) -> list[Link]:
        found = [*self._rdf12_links(), *self._classic_links()]
        quoted = {link.triple for link in found}
        # A link that is quoted itself is the content of another, such as a former graph, and must stay as it is.
        return [link for link in found if link.node in self.contexts or link.quads[0][:3] not in quoted]

    def describe(self, node: Term, show: Callable[[Term], str]) -> str:
        """A blank node's label is not the one in the user's file, so one of its triples stands for it."""
        triples = chain(self.graphs.get(node, ()), (link.triple for link in self.links if link.node == node))
        triple = next(triples, None) if is_blank(node) else None
        return f"the annotation of {' '.join(map(show, triple))}" if triple else show(node)

    def listed(self, nodes: Sequence[Term], show: Callable[[Term], str]) -> str:
        return first_few([self.describe(node, show) if place < 3 else "" for place, node in enumerate(nodes)])

    def _rdf12_links(self) -> Iterator[Link]:
        for quad in self.quads:
            if quad[1] == RDF.reifies and is_triple_term(quad[2]):
                yield Link(quad[0], triple_parts(quad[2]), quad[3], (quad,))

    def _classic_links(self) -> Iterator[Link]:
        for kind, names in REIFICATIONS.items():
            for node, _, _, graph in [quad for quad in self.quads if quad[1] == names[0]]:
                parts = [[quad for quad in self.about[node] if quad[1] == name] for name in names]
                if any(len({quad[2] for quad in part}) != 1 for part in parts):
                    continue
                subject, predicate, object_ = (part[0][2] for part in parts)
                is_triple = is_iri(predicate) and not is_literal(subject) and not is_triple_term(subject)
                # Templates and owl:Annotation nodes use these properties too, without being statements.
                if is_triple and ((node, RDF.type, kind, graph) in self.quads or node in self.contexts):
                    yield Link(node, (subject, predicate, object_), graph, tuple(chain.from_iterable(parts)))


def by_node(links: Iterable[Link]) -> dict[Term, list[Link]]:
    return multimap((link.node, link) for link in links)
