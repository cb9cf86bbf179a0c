"""The nodes that spell out rules in RDF, read once, since an ontology may have thousands."""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

from ...columns.arrays import QuadBlock, ints, unique
from ...columns.joins import among
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, is_literal, literal_parts
from ...model.terms.vocabulary import RDF, SH
from ..rdf.lookup import Lookup
from ..rdf.quads import DOCUMENT, PREDICATE, SUBJECT
from .found import SWRL


class Descriptions(Lookup):
    """A look-up that is quick for each node with a SHACL or SWRL property. Its readers raise ValueError."""

    def __init__(self, quads: QuadBlock, dictionary: Dictionary) -> None:
        super().__init__(quads, dictionary)
        used = unique(quads[PREDICATE])
        of_rules = [n for n, name in zip(used.tolist(), dictionary.decode(used)) if name in SH or name in SWRL]
        block = quads.compress(among(quads[SUBJECT], quads[SUBJECT][among(quads[PREDICATE], ints(of_rules))]), axis=1)
        subjects, predicates, objects = map(dictionary.decode, block[:3])
        self._documents = dict(zip(reversed(subjects), reversed(block[DOCUMENT].tolist())))
        self._properties: dict[Term, dict[tuple[Term, Term], None]] = {subject: {} for subject in self._documents}
        for subject, pair in zip(subjects, zip(predicates, objects)):
            self._properties[subject][pair] = None

    def properties(self, subject: Term) -> list[tuple[Term, Term]]:
        return list(self._properties[subject]) if subject in self._properties else super().properties(subject)

    def objects(self, subject: Term, predicate: Term) -> list[Term]:
        # The data may have millions of types, which a look-up by predicate would all spell out.
        if predicate == RDF.type and subject in self._properties:
            return [value for name, value in self._properties[subject] if name == predicate]
        return super().objects(subject, predicate)

    def parameters(self, subject: Term) -> list[tuple[Term, Term]]:
        """Its SHACL properties."""
        return [pair for pair in self._properties.get(subject, ()) if pair[0] in SH]

    def document_of(self, term: Term) -> int:
        return self._documents[term] if term in self._documents else super().document_of(term)

    def optional(self, subject: Term, predicate: Term) -> Term | None:
        if len(values := self.objects(subject, predicate)) > 1:
            raise ValueError(f"it has several values of {short(predicate)}")
        return values[0] if values else None

    def one(self, subject: Term, predicate: Term) -> Term:
        if (value := self.optional(subject, predicate)) is None:
            raise ValueError(f"it lacks {short(predicate)}")
        return value

    def is_list(self, node: Term) -> bool:
        return node == RDF.nil or bool(self.objects(node, RDF.first))

    def is_set(self, subject: Term, flag: Term) -> bool:
        return any(map(is_true, self.objects(subject, flag)))

    def reached(self, starts: Iterable[Term], predicate: Term) -> list[Term]:
        """The starts, and all that the predicate leads to from them."""
        found = list(dict.fromkeys(starts))
        for node in found:
            found += [other for other in self.objects(node, predicate) if other not in found]
        return found


def text_of(term: Term) -> str:
    return literal_parts(term)[0] if is_literal(term) else term.strip("<>")


def is_true(term: Term) -> bool:
    return text_of(term) in ("true", "1")


def number_of(term: Term, predicate: Term) -> Decimal:
    try:
        if (number := Decimal(text_of(term))).is_finite():
            return number
    except InvalidOperation:
        pass
    raise ValueError(f"{short(predicate)} takes a number, not {term}")


def short(term: Term) -> str:
    for prefix, namespace in ("sh", SH), ("swrl", SWRL):
        if term in namespace:
            return f"{prefix}:{namespace.local_name(term)}"
    return term
