"""Finds out how a store differs from the plain protocol: its graphs, its inferences and its make."""

import re
from typing import NamedTuple

from ..model.terms.term import Term, iri, is_iri, literal
from ..model.terms.vocabulary import CTX, OWL, RDF, RDFS, XSD
from .address import Refused
from .paging import checked_rows
from .selecting import Row, Selector

# What a graph that `push` wrote says of itself.
DERIVED = (CTX.derived, literal("true", XSD.boolean))
_VIRTUOSO_SCHEMA = iri("http://www.openlinksw.com/schemas/virtrdf#")
_VIRTUOSO_GRAPHS = (
    _VIRTUOSO_SCHEMA,
    *map(iri, ["http://www.w3.org/ns/ldp#", "urn:core:services:sparql", "urn:activitystreams-owl:map"]),
    *map(iri, ["http://localhost:8890/sparql", "http://localhost:8890/DAV/"]),
)
# RDF4J, GraphDB and rdfctx take the first, and Blazegraph the second.
_STATED_ONLY = {"infer": "false", "includeInferred": "false"}
_NO_GRAPHS = re.compile(rb"QuadsOperationInTriplesMode|requires that database is in quads mode")
# Nobody states these, and every RDFS or OWL reasoner concludes one.
_TAUTOLOGIES = (
    f"{RDFS.Resource} {RDFS.subClassOf} {RDFS.Resource}",
    f"{RDF.type} {RDFS.subPropertyOf} {RDF.type}",
    f"{OWL.Nothing} {RDFS.subClassOf} {OWL.Nothing}",
)
_SAMPLE = 1_000


class Dialect(NamedTuple):
    """In a union, the default graph shows the named graphs too. `derived` are those that `push` wrote."""

    has_graphs: bool = True
    is_union: bool = False
    is_virtuoso: bool = False
    shows_inferences: bool = False
    derived: tuple[Term, ...] = ()

    @property
    def system_graphs(self) -> tuple[Term, ...]:
        return _VIRTUOSO_GRAPHS if self.is_virtuoso else ()


def dialect_of(store: Selector, is_thorough: bool = False) -> Dialect:
    """Also sets the store to leave out its inferences. Unless thorough, a sample decides whether it is a union."""
    store.parameters = _STATED_ONLY
    try:
        dialect = _features(store)
    except Refused as refusal:
        if refusal.status != 400:
            raise
        store.parameters = {}
        dialect = _features(store)
    if dialect.is_virtuoso or not dialect.has_graphs:
        return dialect._replace(is_union=dialect.is_virtuoso)
    named = "GRAPH ?g { ?s ?p ?o }"
    if not is_thorough:
        named = f"{{ SELECT ?s ?p ?o WHERE {{ {named} }} LIMIT {_SAMPLE} }}"
    hidden = f"{{ SELECT ?s WHERE {{ {named} FILTER NOT EXISTS {{ ?s ?p ?o }} }} LIMIT 1 }}"
    return dialect._replace(is_union=not store.count(hidden))


def refuses_graphs(refusal: Refused) -> bool:
    """Blazegraph does if it holds triples, as Wikidata's does."""
    return bool(_NO_GRAPHS.search(refusal.body))


def _features(store: Selector) -> Dialect:
    def some(pattern: str, feature: str) -> str:
        return f'{{ SELECT ("{feature}" AS ?feature) WHERE {{ {pattern} }} LIMIT 1 }}'

    plain = [some(pattern, "inferences") for pattern in _TAUTOLOGIES]
    in_graphs = [
        some("GRAPH ?any { ?s ?p ?o }", "graphs"),
        some(f"GRAPH {_VIRTUOSO_SCHEMA} {{ ?s ?p ?o }}", "virtuoso"),
        f"{{ GRAPH ?g {{ ?node {' '.join(DERIVED)} }} FILTER(?g = ?node) }}",
    ]

    def found(patterns: list[str]) -> list[Row]:
        return checked_rows(store, " UNION ".join(patterns), ["feature", "g"])

    try:
        rows = found(plain + in_graphs)
    except Refused as refusal:
        if not refuses_graphs(refusal):
            raise
        rows = found(plain)
    features = {row[0].strip('"') for row in rows}
    return Dialect(
        has_graphs="graphs" in features,
        # Another store may hold a copy of Virtuoso's own graph.
        is_virtuoso="virtuoso" in features and _is_virtuoso(store),
        shows_inferences="inferences" in features,
        derived=tuple(sorted(row[1] for row in rows if row[1] and is_iri(row[1]))),
    )


def _is_virtuoso(store: Selector) -> bool:
    try:
        return bool(store.select("SELECT (bif:length('a') AS ?n) WHERE { ?s ?p ?o } LIMIT 1", ["n"]))
    except Refused as refusal:
        if refusal.status != 400:
            raise
        return False
