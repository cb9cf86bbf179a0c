"""Runs a query in pyoxigraph.

Its store turns 01 into 1 and xsd:int into xsd:integer. Such a literal goes in under a marked datatype, which the
store leaves alone, and the query calls a function wherever it needs the value.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pyoxigraph as ox

from ...formats.rdf.quads import Quad
from ...formats.results.result import Result
from ...formats.sparql.printing import Printer
from ...formats.sparql.tree import AggregateCall, ParsedQuery
from ...formats.sparql.walking import in_scope
from ...model.rules.expressions import Call, Expression
from ...model.terms.dictionary import Dictionary
from ...model.terms.oxigraph import as_stored, from_oxigraph, to_oxigraph
from ...model.terms.term import DEFAULT_GRAPH, Term, is_literal, map_nested
from ...model.terms.vocabulary import AUX, CTX, XSD
from ...support.errors import InputError, Location
from ..checks import FUNCTION_NAMES

_MARK = "^^<urn:rdfctx:as-written:"
# These take a term as it is.
_ON_TERMS = frozenset("BOUND COALESCE COUNT DATATYPE ISLITERAL SAMETERM SAMPLE STR TRIPLE".split())


def _unmarked(term: Term) -> Term:
    def plain(part: Term) -> Term:
        quoted, _, suffix = part.rpartition('"')
        return f'{quoted}"^^<{suffix.removeprefix(_MARK)}' if suffix.startswith(_MARK) else part

    return map_nested(term, plain) if _MARK in term else term


class _Marking(Printer):
    def __init__(self, objects: Iterable[Term]) -> None:
        super().__init__()
        literals = [term for term in set(objects) if is_literal(term) and f'"^^<{XSD.base}' in term]
        self._stored = dict(zip(literals, as_stored(literals)))
        self._written = {stored: term for term, stored in self._stored.items() if stored not in self._stored}

    def constant(self, term: Term) -> Term:
        return map_nested(term, self._marked) if '"^^<' in term else term

    def _marked(self, term: Term) -> Term:
        if is_literal(term) and term not in self._stored:
            (self._stored[term],) = as_stored([term])
        return term if self._stored.get(term, term) == term else _MARK.join(term.rsplit("^^<", 1))

    def as_written(self, stored: Term) -> Term:
        """The data's own spelling of a value, so that a minimum or maximum still joins with it."""
        return self.constant(self._written.get(stored, stored))

    def operand(self, expression: Expression, function: str) -> str:
        text = self.expression(expression)
        is_plain = isinstance(expression, str) and expression[0] != "?" and _MARK not in text
        return text if is_plain or function in _ON_TERMS or function in CTX else f"{AUX.value}({text})"

    def expression(self, expression: Expression) -> str:
        if isinstance(expression, Call) and expression.function == "IF":
            condition, *branches = expression.arguments
            return f"IF({self.operand(condition, 'IF')}, {', '.join(map(self.expression, branches))})"
        text = super().expression(expression)
        if isinstance(expression, Call) and expression.function == "DATATYPE":
            return AUX.datatype + text.removeprefix("DATATYPE")
        is_extreme = isinstance(expression, AggregateCall) and expression.function in ("MIN", "MAX")
        return f"{AUX.written}({text})" if is_extreme else text


def _on_terms(function: Callable[..., Term | None], failures: list[BaseException], *arguments: Any) -> Any:
    # Oxigraph swallows exceptions, Ctrl-C included, so they are raised once it returns.
    try:
        value = None if failures else function(*map(from_oxigraph, arguments))
        return value and to_oxigraph([value])[0]
    except BaseException as error:
        failures.append(error)
        return None


def _value(term: Any) -> Any:
    if isinstance(term, ox.Literal) and (datatype := term.datatype.value).startswith(_MARK[3:]):
        return ox.Literal(term.value, datatype=ox.NamedNode(datatype.removeprefix(_MARK[3:])))
    return term


def run(query: ParsedQuery, quads: list[Quad], call_function: Callable[[str, tuple[Term, ...]], Term | None]) -> Result:
    marking, store, failures = _Marking(quad[2] for quad in quads), ox.Store(), list[BaseException]()
    lines = (f"{s} {p} {marking.constant(o)} {'' if g == DEFAULT_GRAPH else g} .\n" for s, p, o, g in quads)
    # `load` would rename the blank nodes.
    store.bulk_extend(ox.parse("".join(lines), ox.RdfFormat.N_QUADS, lenient=True))

    def call(name: str, *arguments: Term) -> Term | None:
        return call_function(name, tuple(map(_unmarked, arguments)))

    custom: dict[Term, Any] = {CTX[name]: partial(_on_terms, partial(call, name), failures) for name in FUNCTION_NAMES}
    custom[AUX.value], custom[AUX.datatype] = _value, lambda term: getattr(_value(term), "datatype", None)
    custom[AUX.written] = partial(_on_terms, marking.as_written, failures)
    try:
        named = {ox.NamedNode(name[1:-1]): function for name, function in custom.items()}
        return _result(query, store.query(marking.query(query), custom_functions=named))
    except (SyntaxError, RuntimeError, OSError, ValueError) as error:
        raise InputError(f"Oxigraph cannot run the query: {error}", Location(query.source.name)) from None
    finally:
        if failures:
            raise failures[0]


def _result(query: ParsedQuery, found: Any) -> Result:
    if query.form == "ASK":
        return Result.of_rows((), [()] * bool(found))
    if query.form != "SELECT":
        triples, dictionary = dict.fromkeys(found), Dictionary()
        numbers = dictionary.encode_all([_unmarked(from_oxigraph(term)) for triple in triples for term in triple])
        return Result.of_triples(numbers.reshape(-1, 3).T, dictionary)
    names = [name[1:] for name in in_scope(query.select)]
    rows = ([solution[name] for name in names] for solution in found)
    return Result.of_rows(names, [tuple(t and _unmarked(from_oxigraph(t)) for t in row) for row in rows], "select")
