"""Runs a query in rdflib's own engine."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

import rdflib
from pyparsing import ParseBaseException
from rdflib.plugins.sparql.algebra import translateQuery, traverse
from rdflib.plugins.sparql.evaluate import evalQuery
from rdflib.plugins.sparql.operators import register_custom_function
from rdflib.plugins.sparql.parser import parseQuery
from rdflib.plugins.sparql.sparql import SPARQLError

from ...formats.rdf.library_objects import Nodes
from ...formats.rdf.quads import Quad
from ...formats.results.result import Result
from ...formats.sparql.printing import Printer
from ...formats.sparql.tree import ParsedQuery
from ...formats.sparql.walking import in_scope
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import DEFAULT_GRAPH, Term, is_literal, is_triple_term
from ...model.terms.vocabulary import AUX, CTX
from ...support.errors import InputError, Location, RdfctxError
from ..checks import FUNCTION_NAMES

# rdflib keeps one table of functions for the whole process, so each call looks up whose query it is in.
_running: ContextVar[Callable[..., Any]] = ContextVar("calls the functions of the query that is running")


def _dispatch(name: str, *arguments: Any) -> Any:
    if (call := _running.get(None)) is None:
        raise InputError(f"ctx:{name} needs a knowledge base; run the query with KnowledgeBase.query")
    for argument in arguments:
        if isinstance(argument, Exception):
            raise argument
    return call(name, arguments)


class _Placeholders(Printer):
    """rdflib's parser rewrites literals, so each passes through it as an IRI."""

    def __init__(self, nodes: Nodes) -> None:
        super().__init__()
        self._nodes, self._literals = nodes, dict[Any, Any]()

    def constant(self, term: Term) -> str:
        if not is_literal(term):
            return term
        self._literals[self._nodes.node(name := AUX[f"literal{len(self._literals)}"])] = self._nodes.node(term)
        return name

    def restored(self, node: Any) -> Any:
        if type(node) is dict:  # a row of VALUES
            return {variable: self._literals.get(value, value) for variable, value in node.items()}
        return self._literals.get(node) if isinstance(node, rdflib.URIRef) else None


def run(query: ParsedQuery, quads: list[Quad], call_function: Callable[[str, tuple[Term, ...]], Term | None]) -> Result:
    nodes, dataset, place = Nodes(Dictionary()), rdflib.Dataset(), Location(query.source.name)
    graphs = {name: dataset.graph(nodes.node(name)) for name in {quad[3] for quad in quads} - {DEFAULT_GRAPH}}
    for *triple, graph in quads:
        # rdflib has no triple terms. The annotations that they carry are in GRAPH ctx:annotations.
        if not is_triple_term(triple[2]):
            graphs.get(graph, dataset.default_graph).add(tuple(map(nodes.node, triple)))
    for name in FUNCTION_NAMES:
        register_custom_function(rdflib.URIRef(CTX.base + name), partial(_dispatch, name), override=True)

    def call(name: str, arguments: Any) -> Any:
        if (value := call_function(name, tuple(map(nodes.term, arguments)))) is None:
            raise SPARQLError(f"ctx:{name} has no value")
        return nodes.node(value)

    token = _running.set(call)
    try:
        translated = translateQuery(parseQuery((printer := _Placeholders(nodes)).query(query)))
        traverse(translated.algebra, visitPost=printer.restored)
        return _result(query, evalQuery(dataset, translated, {}), nodes)
    except ParseBaseException:
        raise InputError("this is not valid SPARQL 1.1, which is all that rdflib reads", place) from None
    except RdfctxError:
        raise
    except Exception as error:  # rdflib raises the bare class
        raise InputError(f"rdflib cannot run the query: {error}", place) from error
    finally:
        _running.reset(token)


def _result(query: ParsedQuery, found: Any, nodes: Nodes) -> Result:
    if query.form == "ASK":
        return Result.of_rows((), [()] * found["askAnswer"])
    if query.form != "SELECT":
        dictionary = Dictionary()
        numbers = dictionary.encode_all([nodes.term(node) for triple in found["graph"] for node in triple])
        return Result.of_triples(numbers.reshape(-1, 3).T, dictionary)
    names = [name[1:] for name in in_scope(query.select)]
    rows = ([solution.get(rdflib.Variable(name)) for name in names] for solution in found["bindings"])
    return Result.of_rows(names, [tuple(None if n is None else nodes.term(n) for n in row) for row in rows], "select")
