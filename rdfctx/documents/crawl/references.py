"""What documents import: the targets of `owl:imports`, and the classes and properties that they use."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Ints, concatenate, dense, distinct, flagged, ints
from ...columns.joins import rows_among
from ...formats.owl.names import name_key
from ...formats.rdf.quads import DOCUMENT
from ...model.terms.dictionary import IRI
from ...model.terms.term import Term
from ...model.terms.vocabulary import OWL, RDF, RDFS
from .parsing import Parsed

_BETWEEN_ENTITIES = [RDFS[name] for name in "subClassOf subPropertyOf domain range".split()] + [
    OWL[name]
    for name in """equivalentClass equivalentProperty inverseOf disjointWith propertyDisjointWith complementOf
    onProperty onClass someValuesFrom allValuesFrom""".split()
]
_TO_ENTITY_LISTS = [OWL.unionOf, OWL.intersectionOf, OWL.disjointUnionOf, OWL.propertyChainAxiom, OWL.hasKey]
_ENTITY_KINDS = [RDF.Property, RDFS.Class, RDFS.Datatype, OWL.Class] + [
    OWL[f"{kind}Property"]
    for kind in """Object Datatype Annotation Functional InverseFunctional Transitive Symmetric Asymmetric Reflexive
    Irreflexive""".split()
]


class Reference(NamedTuple):
    """An explicit one names an ontology. An implicit one names a class or property."""

    iri: str
    explicit: bool

    @property
    def home(self) -> str:
        """The ontology's IRI, or the term's namespace."""
        return self.iri if self.explicit else namespace_of(self.iri)


@dataclass
class References:
    """`uses` pairs a document's position with the position of a reference. It is sorted."""

    documents: list[str]
    references: list[Reference]
    uses: Ints


def namespace_of(iri: str) -> str:
    end = iri.find("#")
    if end < 0:
        end = iri.rfind("/") if "/" in iri.partition("://")[2] or "://" not in iri else len(iri)
    return iri[: (end if end >= 0 else iri.rfind(":")) + 1]


def lookup_key(iri: str) -> str:
    """A term with a fragment is defined by the document before its `#`."""
    return name_key(iri.partition("#")[0])


class ParsedTriples:
    """Picks rows of parsed documents by their terms."""

    def __init__(self, parsed: Parsed) -> None:
        self._parsed, self.quads = parsed, parsed.quads
        used = dense(concatenate([self.quads[1], self.quads[2]]))[0]
        used = used[parsed.kinds.take(used) == IRI].tolist()
        self._numbers = dict(zip(map(parsed.terms.__getitem__, used), used))

    def having(self, position: int, terms: Iterable[Term]) -> Flags:
        flags = flagged(ints([self._numbers[term] for term in terms if term in self._numbers]), len(self._parsed.terms))
        rows: Flags = flags.take(self.quads[position])
        return rows

    def at(self, position: int, rows: Flags) -> Ints:
        """Pairs of a document and the term at a position."""
        return np.array([self.quads[DOCUMENT][rows], self.quads[position][rows]])

    def named(self, *pairs: Ints) -> Ints:
        """The distinct pairs whose term is an IRI."""
        found = distinct(concatenate(pairs))
        return found.compress((self._parsed.kinds.take(found[1]) == IRI) & (found[1] > 0), axis=1)

    def defined(self) -> Ints:
        """The classes and properties of which something is said."""
        typed = self.having(1, [RDF.type]) & self.having(2, _ENTITY_KINDS)
        return self.named(self.at(0, typed | self.having(1, [*_BETWEEN_ENTITIES, *_TO_ENTITY_LISTS])))

    def list_members(self, cells: Ints) -> Ints:
        firsts, rests = self.having(1, [RDF.first]), self.having(1, [RDF.rest])
        starts, ends, reached = self.at(0, rests), self.at(2, rests), [cells]
        while cells.shape[1]:
            following = rows_among(starts, cells)
            cells, starts, ends = ends[:, following], starts[:, ~following], ends[:, ~following]
            reached.append(cells)
        return self.at(2, firsts)[:, rows_among(self.at(0, firsts), concatenate(reached))]


def references_in(parsed: Parsed) -> References:
    triples = ParsedTriples(parsed)
    implicit = triples.named(
        parsed.quads[[DOCUMENT, 1]],
        triples.at(2, triples.having(1, [RDF.type, *_BETWEEN_ENTITIES])),
        triples.defined(),
        triples.list_members(triples.at(2, triples.having(1, _TO_ENTITY_LISTS))),
    )
    explicit = triples.named(triples.at(2, triples.having(1, [OWL.imports])))
    marked, numbers = dense(concatenate([implicit[1] * 2, explicit[1] * 2 + 1]))
    references = [Reference(parsed.terms[mark // 2][1:-1], bool(mark % 2)) for mark in marked.tolist()]
    uses = distinct([concatenate([implicit[0], explicit[0]]), numbers])
    return References([raw.iri for raw in parsed.documents], references, uses)
