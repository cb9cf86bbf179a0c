"""Writes OWL axioms as N-Triples, for the readers of the OBO formats."""

from collections.abc import Sequence

from ...model.terms.term import Term, literal
from ...model.terms.vocabulary import OWL, RDF, RDFS, XSD, Namespace

OBO = Namespace("http://purl.obolibrary.org/obo/")
IN_OWL = Namespace("http://www.geneontology.org/formats/oboInOwl#")
OBO_PREFIXES = {"obo": OBO.base, "oboInOwl": IN_OWL.base}
TRUE = literal("true", XSD.boolean)
DEFINITION = OBO.IAO_0000115

Notes = Sequence[tuple[Term, Term]]


class Axioms:
    def __init__(self) -> None:
        self._lines: list[str] = []
        self._blanks = 0

    def text(self) -> str:
        return "".join(self._lines)

    def add(self, subject: Term, predicate: Term, object_: Term, notes: Notes = ()) -> None:
        self._lines.append(f"{subject} {predicate} {object_} .\n")
        if notes:
            ends = (OWL.annotatedSource, subject), (OWL.annotatedProperty, predicate), (OWL.annotatedTarget, object_)
            self.node((RDF.type, OWL.Axiom), *ends, *notes)

    def node(self, *properties: tuple[Term, Term]) -> Term:
        self._blanks += 1
        node = f"_:obo{self._blanks}"
        self._lines += [f"{node} {predicate} {value} .\n" for predicate, value in properties]
        return node

    def listed(self, members: Sequence[Term]) -> Term:
        rest = RDF.nil
        for member in reversed(members):
            rest = self.node((RDF.first, member), (RDF.rest, rest))
        return rest

    def restriction(self, on: Term, *properties: tuple[Term, Term]) -> Term:
        return self.node((RDF.type, OWL.Restriction), (OWL.onProperty, on), *properties)

    def some(self, on: Term, filler: Term) -> Term:
        return self.restriction(on, (OWL.someValuesFrom, filler))

    def combined(self, operator: Term, members: Sequence[Term]) -> Term:
        return members[0] if len(members) == 1 else self.node((RDF.type, OWL.Class), (operator, self.listed(members)))

    def subclass(self, lower: Term, upper: Term, notes: Notes = ()) -> None:
        self.add(lower, RDFS.subClassOf, upper, notes)
