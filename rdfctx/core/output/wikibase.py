"""Names for what Wikibase's RDF, such as Wikidata's, leaves without a label."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from ...model.terms.term import Term
from ...model.terms.vocabulary import RDF, Namespace

Pairs = Callable[[Term], Iterable[tuple[Term, Term]]]

_WIKIBASE = Namespace("http://wikiba.se/ontology#")
_ABOUT = "<http://schema.org/about>"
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
        if self._property_of:
            values = (_WIKIBASE[kind] for kind in ("TimeValue", "QuantityValue", "GlobecoordinateValue", "Statement"))
            kinds = {*values, _WIKIBASE.Reference}
            self.supporting.update(node for node, kind in pairs(RDF.type) if kind in kinds)

    def label(self, term: Term, of: Callable[[Term], str]) -> str | None:
        if term in self._property_of:
            property_, remark = self._property_of[term]
            return of(property_) + remark
        if term in self._statements:
            return "the statement “{}: {}”".format(*map(of, self._statements[term]))
        return _citation(self._cited[term], of) if term in self._cited else None


def _citation(parts: list[tuple[Term, Term]], of: Callable[[Term], str]) -> str:
    def shown(property_: Term, value: Term) -> str:
        # An address says more in full than by its last word.
        return value[1:-1].partition("://")[2].removeprefix("www.") if property_.endswith(_URL) else of(value)

    if cited := [shown(property_, value) for end in _CITING for property_, value in parts if property_.endswith(end)]:
        return ", ".join(dict.fromkeys(cited[:2]))
    property_, value = min(parts, key=lambda part: (part[0].endswith(_RETRIEVED), part))
    return f"{of(property_)}: {of(value)}"
