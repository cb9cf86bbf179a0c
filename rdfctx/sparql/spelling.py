"""Keeps literals as they were written, in engines that would turn 01 into 1 and xsd:int into xsd:integer.

Such a literal is stored under a marked datatype, which no engine knows and so leaves alone. The query gets
the same mark on its own literals, and calls a function wherever an expression needs the value.
"""

from collections.abc import Callable, Iterable

import pyoxigraph as ox

from ..model.oxigraph import as_stored
from ..model.terms import Term, is_literal, map_nested
from ..model.vocabulary import AUX, CTX, XSD
from .scan import Scan
from .tokens import edited

MARK = "^^<urn:rdfctx:as-written:"
# These take a term as it is, or give the same result either way.
_ON_TERMS = frozenset("AS BOUND COUNT SAMETERM SAMPLE STR TRIPLE DATATYPE ISIRI ISURI ISBLANK ISLITERAL".split())
_VALUE, _DATATYPE = AUX.value, AUX.datatype


def marked(term: Term) -> Term:
    quoted, _, datatype = term.rpartition("^^<")
    return quoted + MARK + datatype


def unmarked(term: Term) -> Term:
    if MARK not in term:
        return term
    return map_nested(
        term, lambda t: "^^<".join(t.rsplit(MARK, 1)) if is_literal(t) and t.rpartition('"')[2].startswith(MARK) else t
    )


class Spellings:
    """Learns from Oxigraph itself which literals it rewrites."""

    def __init__(self) -> None:
        self._stored_as: dict[Term, Term] = {}

    def protect(self, terms: Iterable[Term]) -> list[Term]:
        """The terms as they must be stored."""
        listed, inner = list(terms), []

        def collect(term: Term) -> Term:
            if is_literal(term) and f"^^<{XSD.base}" in term and term not in self._stored_as:
                inner.append(term)
            return term

        for term in listed:
            map_nested(term, collect)
        if inner:
            for term, stored in zip(inner, as_stored(inner)):
                self._stored_as[term] = term if stored == term else marked(term)
        return [map_nested(term, lambda t: self._stored_as.get(t, t)) for term in listed]


def rewritten(text: str, scan: Scan, spellings: Spellings, data_is_marked: bool, values_need_call: bool) -> str:
    def as_term(function: str, whole: bool) -> bool:
        return whole and (function in _ON_TERMS or function in CTX)

    constants = [*scan.matched_literals, *(o.token for o in scan.operands if as_term(o.function, o.whole))]
    constants = [token for token in constants if token.term]
    stored = spellings.protect(str(token.term) for token in constants)
    edits = [(token.start, token.end, term) for token, term in zip(constants, stored) if term != token.term]
    if values_need_call and (edits or data_is_marked):
        variables = [o.token for o in scan.operands if o.token.kind == "variable" and not as_term(o.function, o.whole)]
        edits += [(token.start, token.end, f" {_VALUE}({token.text})") for token in variables]
        edits += [(token.start, token.end, f" {_DATATYPE}") for token in scan.functions if token.text == "DATATYPE"]
    return edited(text, edits)


def _value(term: object) -> object:
    if isinstance(term, ox.Literal) and (datatype := term.datatype.value).startswith(MARK[3:]):
        return ox.Literal(term.value, datatype=ox.NamedNode(datatype[len(MARK) - 3 :]))
    return term


OXIGRAPH_FUNCTIONS: dict[Term, Callable[[object], object]] = {
    _VALUE: _value,
    _DATATYPE: lambda term: getattr(_value(term), "datatype", None),
}
