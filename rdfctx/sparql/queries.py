"""Checks a SPARQL query, and runs it in the chosen engine on the right projection."""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter
from typing import Protocol

from ..formats.annotations.declarations import is_unknown, unknown_term
from ..formats.files import locate
from ..formats.results.writing import Result
from ..formats.scanner import Names
from ..model.errors import InputError, Location
from ..model.regions import Region
from ..model.terms import Term
from ..model.vocabulary import CTX, XSD
from .dataset import Dataset, special_graphs
from .functions import NAMES, Functions
from .oxigraph_engine import OxigraphEngine
from .scan import Scan, Token
from .spelling import Spellings

ENGINES = ("oxigraph", "rdflib")
_UPDATES = ("INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "COPY", "MOVE", "ADD", "WITH")


class Engine(Protocol):
    def run(self, text: str, name: str, scan: Scan, names: Names) -> Result: ...


def check_query(text: str, name: str, scan: Scan, names: Names, allow_service: bool) -> None:
    """Refuse what the engines would pass over in silence, or explain poorly."""

    def refuse(token: Token, cause: str) -> None:
        raise InputError(cause, locate(name, text, token.start))

    if not scan.tokens:
        raise InputError("the query is empty", Location(name))
    if (service := scan.service) and not allow_service:
        refuse(service, "SERVICE would call another host; allow that with --allow-service")
    for previous, token in zip([None, *scan.tokens], scan.tokens):
        if token.kind == "word" and token.text in _UPDATES:
            refuse(token, f"{token.text} belongs in an update, and this takes a query")
        if token.kind == "name" and not token.term and not (previous and previous.text == "PREFIX"):
            try:
                names.resolve(token.text)
            except ValueError as error:
                # Without spaces, `?a<?b&&?c>?d` looks like an IRI and `FILTERex:f()` like a prefix.
                if token.text[0] != "<" and (not previous or previous.end < token.start or previous.kind == "mark"):
                    refuse(token, str(error))
        if token.term and is_unknown(token.term):
            refuse(token, unknown_term(token.term))
    for token in scan.functions:
        if token.term and token.term not in XSD and not (token.term in CTX and CTX.local_name(token.term) in NAMES):
            refuse(token, f"there is no function {token.text}; the ctx: functions are {', '.join(NAMES)}")
    uses = Counter(token.text[1:] for token in scan.tokens if token.kind == "variable")
    arguments = [
        operand.token for operand in scan.operands if operand.function in CTX and operand.token.kind == "variable"
    ]
    uses.subtract(token.text[1:] for token in arguments)
    for token in (token for token in arguments if not uses[token.text[1:]]):
        refuse(token, f"nothing binds {token.text}, so the function would never be called")


class Queries:
    """Keeps the stores of the last few projections."""

    def __init__(self, functions: Functions, dataset_of: Callable[[Region], Dataset], spellings: Spellings) -> None:
        self._functions, self._dataset_of, self._spellings = functions, dataset_of, spellings
        self._engine = lru_cache(maxsize=4)(self._new_engine)

    def _new_engine(self, engine: str, region: Region, special: frozenset[Term]) -> Engine:
        """`special` keeps a graph that one query named out of the GRAPH ?g of the next."""
        if engine not in ENGINES:
            raise InputError(f"there is no engine {engine!r}; the engines are {', '.join(ENGINES)}")
        if engine == "oxigraph":
            return OxigraphEngine(self._dataset_of(region), self._functions, self._spellings)
        from .rdflib_engine import RdflibEngine

        return RdflibEngine(self._dataset_of(region), self._functions, self._spellings)

    def run(self, text: str, name: str, scan: Scan, names: Names, region: Region, engine: str) -> Result:
        result = self._engine(engine, region, special_graphs(scan)).run(text, name, scan, names)
        # Each engine has its own order for the columns of SELECT *.
        written = dict.fromkeys(token.text[1:] for token in scan.tokens if token.kind == "variable")
        order = [result.variables.index(name) for name in written if name in result.variables]
        if result.kind != "select" or order == sorted(order) or not scan.selects_all:
            return result
        return Result(
            "select", itemgetter(*order)(result.variables), lambda: list(map(itemgetter(*order), result.rows))
        )
