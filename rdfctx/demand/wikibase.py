"""What the mapping `wikidata` reads. It finds its properties by their IRIs, which no pattern of a rule can."""

import re
from collections.abc import Iterator, Sequence

from ..model.terms.term import Term
from ..model.terms.vocabulary import RDF, RDFS, Namespace
from .tabling import Terms

_WIKIBASE = Namespace("http://wikiba.se/ontology#")
_PROPERTY = re.compile(r"(<.*/prop/)(direct/|statement/|novalue/|qualifier/|qualifier/value/|)(P[0-9]+>)")


def statements_for(pattern: Terms) -> Iterator[Terms]:
    """Patterns that lead to the statements about the triples that match one."""
    subject, predicate, value = pattern
    if predicate == RDF.type and value is None:
        yield subject, None, None  # any of its statements may say "no value"
    elif found := _PROPERTY.fullmatch((value if predicate == RDF.type else predicate) or ""):
        base, kind, number = found.groups()
        if kind == "direct/" and value and not subject:
            yield None, f"{base}statement/{number}", value
        elif kind in ("direct/", "novalue/"):
            yield subject, base + number, None


def read_beside(triple: Sequence[Term]) -> Iterator[Terms]:
    """Patterns for what the mapping reads together with a triple."""
    subject, predicate, value = triple
    if predicate == _WIKIBASE.qualifier:
        yield subject, RDFS.label, None
    if not (found := _PROPERTY.fullmatch(value if predicate == RDF.type else predicate)):
        return
    base, kind, number = found.groups()
    if kind in ("", "direct/"):
        yield from ((subject, base + number, None), (subject, f"{base}direct/{number}", None))
    if kind in ("", "qualifier/value/"):
        yield value, None, None
    if kind in ("statement/", "novalue/"):
        yield None, base + number, subject
    if kind == "qualifier/" and "//www.wikidata.org/" not in base:
        yield None, _WIKIBASE.qualifier, predicate
