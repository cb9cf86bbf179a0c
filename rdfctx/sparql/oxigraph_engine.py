"""Runs queries in pyoxigraph."""

from collections.abc import Callable
from typing import Any

import pyoxigraph as ox

from ..formats.rdf import nquads
from ..formats.rdf.writing import lines_of
from ..formats.results.writing import Result
from ..formats.scanner import Names, number_term
from ..model.arrays import Ints, dense
from ..model.dictionary import TYPED_LITERAL
from ..model.errors import InputError, Location
from ..model.oxigraph import from_oxigraph, sparql_error, to_oxigraph
from ..model.terms import Term, literal, map_nested
from ..model.vocabulary import CTX, XSD
from .dataset import Dataset
from .functions import NAMES, Functions
from .scan import Scan
from .spelling import MARK, OXIGRAPH_FUNCTIONS, Spellings, rewritten, unmarked
from .stray import stray_text


class OxigraphEngine:
    def __init__(self, dataset: Dataset, functions: Functions, spellings: Spellings) -> None:
        self._dataset, self._functions, self._spellings = dataset, functions, spellings
        self._store, self._marked = ox.Store(), False
        self._values: dict[Term, Any] = {}

    def _load(self, text: str) -> None:
        self._marked = self._marked or MARK in text
        # `load` would rename the blank nodes.
        self._store.bulk_extend(ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True))

    def _load_block(self, block: Ints) -> None:
        dictionary = self._dataset.dictionary
        numbers, local = dense(block.ravel())
        terms = dictionary.decode(numbers)
        fragile = (dictionary.kinds(numbers) >= TYPED_LITERAL).nonzero()[0].tolist()
        for position, term in zip(fragile, self._spellings.protect(terms[position] for position in fragile)):
            terms[position] = term
        for text in lines_of(local.reshape(block.shape), terms):
            self._load(text)

    def _adapted(self, name: str, failures: list[BaseException]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            # Oxigraph swallows exceptions, Ctrl-C included, so they are raised once it returns.
            try:
                if failures:
                    return None
                result = self._functions.call(name, tuple([unmarked(from_oxigraph(term)) for term in arguments]))
                if result not in self._values:
                    self._values = self._values if len(self._values) < 1 << 16 else {}
                    (self._values[result],) = to_oxigraph([result])
                return self._values[result]
            except BaseException as error:
                failures.append(error)
                return None

        return call

    def run(self, text: str, name: str, scan: Scan, names: Names) -> Result:
        for block in self._dataset.missing(scan):
            self._load_block(block)
        for graph, triples in self._dataset.missing_special(scan):
            objects = self._spellings.protect(triple[2] for triple in triples)
            self._load("".join(f"{s} {p} {o} {graph} .\n" for (s, p, _), o in zip(triples, objects)))
        failures: list[BaseException] = []
        functions = {CTX[name]: self._adapted(name, failures) for name in NAMES} | OXIGRAPH_FUNCTIONS
        custom: Any = {ox.NamedNode(function[1:-1]): call for function, call in functions.items()}
        prefixes = {prefix: names.prefixes[prefix] for prefix in names.borrowed}
        query = rewritten(text, scan, self._spellings, self._marked, values_need_call=True)
        try:
            try:
                found = self._store.query(query, base_iri=names.base, prefixes=prefixes, custom_functions=custom)
            except SyntaxError:
                ox.Store().query(text, base_iri=names.base, prefixes=prefixes)  # for the place in the user's own text
                raise
            result = _result(found)
        except SyntaxError as error:
            raise stray_text(text, name, scan.tokens) or syntax_error(error, name) from None
        except (RuntimeError, OSError, ValueError) as error:
            raise InputError(f"the query failed: {error}", Location(name)) from None
        finally:
            if failures:
                raise failures[0]
        return result


def syntax_error(error: Exception, name: str) -> InputError:
    line, column, cause = sparql_error(error)
    cause = " ".join(cause.split())
    return InputError(
        "this is not valid SPARQL here" if line and len(cause) > 160 else cause, Location(name, line, column)
    )


def _full(cell: str) -> Term:
    """The TSV format writes numbers and booleans bare."""
    if cell[0] in '<_"':
        return cell
    return literal(cell, XSD.boolean) if cell in ("true", "false") else number_term(cell)


def _result(found: ox.QuerySolutions | ox.QueryBoolean | ox.QueryTriples) -> Result:
    if isinstance(found, ox.QueryBoolean):
        return Result("ask", boolean=bool(found))
    if isinstance(found, ox.QueryTriples):
        terms, _, quads = nquads.split(found.serialize(format=ox.RdfFormat.N_TRIPLES) or b"")
        terms = list(map(unmarked, terms))
        triples = dict.fromkeys(zip(*(map(terms.__getitem__, column) for column in quads[:3].tolist())))
        return Result("graph", ["subject", "predicate", "object"], lambda: list(triples))
    variables = [variable.value for variable in found.variables]
    # Serializing in Rust and cutting the text is several times faster than visiting each solution.
    text = found.serialize(format=ox.QueryResultsFormat.TSV) or b""

    def rows() -> list[tuple[Term | None, ...]]:
        lines = text.decode().split("\n")[1:-1]
        cells = "\t".join(lines).split("\t") if lines else []
        terms = {cell: unmarked(map_nested(cell, _full)) if cell else None for cell in set(cells)}
        return list(zip(*[map(terms.__getitem__, cells)] * len(variables))) if variables else [()] * len(lines)

    return Result("select", variables, rows)
