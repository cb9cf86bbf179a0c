"""The functions that look at a term, or make one, and so must keep its spelling."""

from collections.abc import Callable

from ..columns.arrays import Flags, Ints
from ..model.terms.dictionary import BLANK, IRI, STRING, TRIPLE_TERM, TYPED_LITERAL
from ..model.terms.iris import resolved
from ..model.terms.oxigraph import is_valid_iri
from ..model.terms.term import (
    Term,
    iri,
    is_blank,
    is_iri,
    is_literal,
    is_triple_term,
    literal,
    literal_parts,
    triple_parts,
    triple_term,
)
from ..model.terms.vocabulary import RDF
from .comparisons import boolean
from .terms import Terms

# Tests that the arrays of a dictionary answer.
KIND_TESTS: dict[str, Callable[[Ints, Terms], Flags]] = {
    "ISIRI": lambda numbers, terms: terms.kinds(numbers) == IRI,
    "ISBLANK": lambda numbers, terms: terms.kinds(numbers) == BLANK,
    "ISTRIPLE": lambda numbers, terms: terms.kinds(numbers) == TRIPLE_TERM,
    "ISLITERAL": lambda numbers, terms: (terms.kinds(numbers) == STRING) | (terms.kinds(numbers) == TYPED_LITERAL),
    "ISNUMERIC": lambda numbers, terms: terms.values(numbers).are_numbers,
}


def _tag(term: Term) -> str:
    return literal_parts(term)[2] if is_literal(term) else ""


def _datatype(term: Term) -> Term | None:
    if not is_literal(term):
        return None
    return RDF.dirLangString if "--" in _tag(term) else literal_parts(term)[1]


def _typed(text: Term, datatype: Term) -> Term | None:
    if text[-1] != '"' or not is_iri(datatype) or datatype in (RDF.langString, RDF.dirLangString):
        return None
    return literal(literal_parts(text)[0], datatype)


def _iri(term: Term, base: Term | None = None) -> Term | None:
    if term[-1] != '"':
        return term if is_iri(term) else None
    text = resolved(literal_parts(term)[0], base[1:-1]) if base else literal_parts(term)[0]
    return iri(text) if is_valid_iri(text) else None


def _triple(subject: Term, predicate: Term, object_: Term) -> Term | None:
    is_legal = (is_iri(subject) or is_blank(subject)) and is_iri(predicate)
    return triple_term(subject, predicate, object_) if is_legal else None


def _part(position: int) -> Callable[[Term], Term | None]:
    return lambda term: triple_parts(term)[position] if is_triple_term(term) else None


TERM_FUNCTIONS: dict[str, Callable[..., Term | None]] = {
    "DATATYPE": _datatype,
    "STRDT": _typed,
    "IRI": _iri,
    "HASLANG": lambda term: boolean(_tag(term)),
    "HASLANGDIR": lambda term: boolean("--" in _tag(term)),
    "TRIPLE": _triple,
    "SUBJECT": _part(0),
    "PREDICATE": _part(1),
    "OBJECT": _part(2),
}
