"""Writes OWL axioms as N-Triples, for the readers of the Manchester and OBO formats."""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote

from ...model.terms.term import Term, iri, literal
from ...model.terms.vocabulary import OWL, RDF, RDFS, XSD, Namespace

OBO = Namespace("http://purl.obolibrary.org/obo/")
IN_OWL = Namespace("http://www.geneontology.org/formats/oboInOwl#")
OBO_PREFIXES = {"obo": OBO.base, "oboInOwl": IN_OWL.base}
TRUE = literal("true", XSD.boolean)
DEFINITION = OBO.IAO_0000115


def obo_iri(text: str) -> Term:
    return iri(quote(text, safe="%/:?#@!$&'()*+,;=~"))


class Note(NamedTuple):
    """An annotation in OWL's sense, which may have its own."""

    name: Term
    value: Term
    notes: "Notes" = ()


Notes = Sequence[Note]


class Axioms:
    def __init__(self) -> None:
        self._lines: list[str] = []
        self._blanks = 0

    def text(self) -> str:
        return "".join(self._lines)

    def add(self, subject: Term, predicate: Term, object_: Term, notes: Notes = (), kind: Term = OWL.Axiom) -> None:
        self._lines.append(f"{subject} {predicate} {object_} .\n")
        if notes:
            ends = (OWL.annotatedSource, subject), (OWL.annotatedProperty, predicate), (OWL.annotatedTarget, object_)
            self.annotate(self.node((RDF.type, kind), *ends), notes)

    def annotate(self, node: Term, notes: Notes) -> None:
        for note in notes:
            self.add(node, *note, kind=OWL.Annotation)

    def node(self, *properties: tuple[Term, Term]) -> Term:
        self._blanks += 1
        node = f"_:axiom{self._blanks}"
        self._lines += [f"{node} {predicate} {value} .\n" for predicate, value in properties]
        return node

    def listed(self, members: Sequence[Term], kind: Term | None = None) -> Term:
        rest, typing = RDF.nil, [(RDF.type, kind)] if kind else []
        for member in reversed(members):
            rest = self.node(*typing, (RDF.first, member), (RDF.rest, rest))
        return rest

    def restriction(self, on: Term, *properties: tuple[Term, Term]) -> Term:
        return self.node((RDF.type, OWL.Restriction), (OWL.onProperty, on), *properties)

    def some(self, on: Term, filler: Term) -> Term:
        return self.restriction(on, (OWL.someValuesFrom, filler))

    def combined(self, operator: Term, members: Sequence[Term], kind: Term = OWL.Class) -> Term:
        return members[0] if len(members) == 1 else self.node((RDF.type, kind), (operator, self.listed(members)))

    def subclass(self, lower: Term, upper: Term, notes: Notes = ()) -> None:
        self.add(lower, RDFS.subClassOf, upper, notes)
