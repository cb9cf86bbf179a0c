"""Names for what Wikibase's RDF, such as Wikidata's, leaves without a label."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...model.terms.term import Term, is_iri
from ...model.terms.vocabulary import RDF, Namespace

Pairs = Callable[[Term], Iterable[tuple[Term, Term]]]

_WIKIBASE = Namespace("http://wikiba.se/ontology#")
_SCHEMA = "<http://schema.org/"
_ABOUT = _SCHEMA + "about>"
# A property has a relation for each place where it is used.
_USES = {
    "directClaim": "",
    "directClaimNormalized": " (normalized)",
    "claim": " (statement)",
    "statementProperty": " (in a statement)",
    "statementValue": " (full value)",
    "statementValueNormalized": " (normalized full value)",
    "qualifier": " (qualifier)",
    "qualifierValue": " (qualifier's full value)",
    "qualifierValueNormalized": " (qualifier's normalized value)",
    "reference": " (in a reference)",
    "referenceValue": " (reference's full value)",
    "referenceValueNormalized": " (reference's normalized value)",
    "novalue": ": none",
}
# What says most of a reference on Wikidata: stated in, title, URL, and the project that it was imported from.
_URL, _RETRIEVED = "/P854>", "/P813>"
_CITING = ("/P248>", "/P1476>", _URL, "/P143>")


class Work(NamedTuple):
    """What a reference cites, and the web address of that."""

    label: str
    address: str | None


class Wikibase:
    """`pairs` gives the subjects and objects of a predicate. `supporting` has the nodes that only describe others."""

    def __init__(self, pairs: Pairs) -> None:
        self._property_of = {
            relation: (property_, remark)
            for use, remark in _USES.items()
            for property_, relation in pairs(_WIKIBASE[use])
        }
        self._cited = defaultdict[Term, list[tuple[Term, Term]]](list)
        for property_, relation in pairs(_WIKIBASE.reference):
            for reference, value in pairs(relation):
                self._cited[reference].append((property_, value))
        self._statements = {
            statement: (property_, value)
            for property_, relation in pairs(_WIKIBASE.statementProperty)
            for statement, value in pairs(relation)
        }
        self.supporting = {*self._cited, *self._statements, *(page for page, _ in pairs(_ABOUT))}
        self.supporting.update(relation for relation, (_, remark) in self._property_of.items() if remark)
        self.supporting.update(property_ for property_, _ in self._property_of.values())
        identifiers = {name for name, kind in pairs(_WIKIBASE.propertyType) if kind == _WIKIBASE.ExternalId}
        self._identifying = {relation for relation, (name, _) in self._property_of.items() if name in identifiers}
        self.is_used = bool(self._property_of)
        if self.is_used:
            values = (_WIKIBASE[kind] for kind in ("TimeValue", "QuantityValue", "GlobecoordinateValue", "Statement"))
            kinds = {*values, _WIKIBASE.Reference}
            self.supporting.update(node for node, kind in pairs(RDF.type) if kind in kinds)

    def is_bookkeeping(self, term: Term) -> bool:
        """Whether it is Wikibase's own, or the relation to an identifier in another database."""
        return term in self._identifying or term in _WIKIBASE or (self.is_used and term.startswith(_SCHEMA))

    def label(self, term: Term, of: Callable[[Term], str]) -> str | None:
        if term in self._property_of:
            property_, remark = self._property_of[term]
            return of(property_) + remark
        if term in self._statements:
            return "the statement “{}: {}”".format(*map(of, self._statements[term]))
        return _citation(self._cited[term], of) if term in self._cited else None

    def work(self, reference: Term, of: Callable[[Term], str]) -> Work | None:
        """References differ in their dates of retrieval, pages and identifiers, though they cite one work."""
        if reference not in self._cited:
            return None
        cited = _cited(self._cited[reference])
        label = _shown(*cited[0], of) if cited else _citation(self._cited[reference], of)
        return Work(label, next((value[1:-1] for _, value in cited if is_iri(value)), None))

    def detail(self, reference: Term, of: Callable[[Term], str]) -> str:
        """What a reference says besides the work: the day of retrieval, and one more part, such as a page."""
        parts = sorted(self._cited.get(reference, ()))
        others = [of(value) for name, value in parts if not name.endswith((*_CITING, _RETRIEVED))]
        days = [f"retrieved {of(value)[:10]}" for name, value in parts if name.endswith(_RETRIEVED)]
        return ", ".join(others[:1] + days[:1])

    def page_cited(self, reference: Term) -> str | None:
        parts = self._cited.get(reference, ())
        return min(
            (value[1:-1] for property_, value in parts if property_.endswith(_URL) and is_iri(value)), default=None
        )


def _cited(parts: list[tuple[Term, Term]]) -> list[tuple[Term, Term]]:
    return [part for end in _CITING for part in sorted(parts) if part[0].endswith(end)]


def _shown(property_: Term, value: Term, of: Callable[[Term], str]) -> str:
    """An address says more in full than by its last word."""
    return value[1:-1].partition("://")[2].removeprefix("www.") if property_.endswith(_URL) else of(value)


def _citation(parts: list[tuple[Term, Term]], of: Callable[[Term], str]) -> str:
    if cited := _cited(parts):
        return ", ".join(dict.fromkeys(_shown(*part, of) for part in cited[:2]))
    property_, value = min(parts, key=lambda part: (part[0].endswith(_RETRIEVED), part))
    return f"{of(property_)}: {of(value)}"
