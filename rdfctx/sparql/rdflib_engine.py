"""Runs queries in rdflib's own engine."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import rdflib
from pyparsing import ParseBaseException
from rdflib.plugins.sparql.algebra import translateQuery, traverse
from rdflib.plugins.sparql.evaluate import evalQuery
from rdflib.plugins.sparql.operators import register_custom_function
from rdflib.plugins.sparql.parser import parseQuery

from ..formats.rdf.library_objects import Nodes, TripleTerm
from ..formats.results.writing import Result
from ..formats.scanner import Names
from ..model.errors import InputError, Location, RdfctxError
from ..model.terms import DEFAULT_GRAPH, Term
from ..model.vocabulary import CTX
from .dataset import Dataset
from .functions import NAMES, Functions
from .scan import Scan
from .spelling import Spellings, rewritten, unmarked

# rdflib keeps one table of functions for the whole process, so each call looks up whose query it is in.
_running: ContextVar["RdflibEngine"] = ContextVar("the engine whose query is running")


def _dispatcher(name: str) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        if (engine := _running.get(None)) is None:
            raise InputError(f"ctx:{name} needs a knowledge base; run the query with KnowledgeBase.query")
        return engine.call(name, arguments)

    return call


def _refuse_service(node: Any) -> None:
    if getattr(node, "name", None) == "ServiceGraphPattern":
        raise InputError("SERVICE would call another host; allow that with --allow-service")


class RdflibEngine:
    def __init__(self, dataset: Dataset, functions: Functions, spellings: Spellings) -> None:
        self._dataset, self._functions, self._spellings = dataset, functions, spellings
        self._nodes, self._graphs = Nodes(dataset.dictionary), rdflib.Dataset()
        for name in NAMES:
            register_custom_function(rdflib.URIRef(CTX.base + name), _dispatcher(name), override=True)

    def call(self, name: str, arguments: tuple[Any, ...]) -> Any:
        for argument in arguments:
            if isinstance(argument, Exception):
                raise argument
        return self._nodes.node(self._functions.call(name, tuple(map(self._nodes.term, arguments))))

    def _add(self, graph: Term, triples: Any) -> None:
        target = self._graphs.default_graph if graph == DEFAULT_GRAPH else self._graphs.graph(self._nodes.node(graph))
        # rdflib has no triple terms. The annotations that they carry are in GRAPH ctx:annotations.
        target.addN((s, p, o, target) for s, p, o in triples if not isinstance(o, TripleTerm))

    def _chosen(self, clauses: Any) -> rdflib.Dataset:
        """The dataset that FROM describes. Left to rdflib, it would fetch any graph that is empty."""
        chosen = rdflib.Dataset()
        for clause in clauses:
            target = chosen.default_graph if clause.default else chosen.graph(clause.named)
            target += self._graphs.get_context(clause.default or clause.named)
        return chosen

    def run(self, text: str, name: str, scan: Scan, names: Names) -> Result:
        dictionary, nodes = self._dataset.dictionary, self._nodes
        for block in self._dataset.missing(scan):
            for graph in set(block[3].tolist()):
                self._add(dictionary[graph], nodes.rows(block[:3].compress(block[3] == graph, axis=1)))
        for special, triples in self._dataset.missing_special(scan):
            self._add(special, (tuple(map(nodes.node, triple)) for triple in triples))
        token = _running.set(self)
        try:
            parsed = parseQuery(rewritten(text, scan, self._spellings, False, values_need_call=False))
            query = translateQuery(parsed, names.base, {prefix: names.prefixes[prefix] for prefix in names.borrowed})
            traverse(query.algebra, visitPost=self._as_written)
            if not scan.service:  # which Oxigraph's grammar found none of, and rdflib's differs
                traverse(query.algebra, visitPre=_refuse_service)
            clauses = query.algebra.pop("datasetClause", None)
            return self._result(evalQuery(self._chosen(clauses) if clauses else self._graphs, query, {}, names.base))
        except ParseBaseException as error:
            raise InputError(
                f"this is not valid SPARQL 1.1: {error.msg}", Location(name, error.lineno, error.col)
            ) from None
        except RdfctxError:
            raise
        except Exception as error:  # rdflib raises the bare class
            raise InputError(f"the query failed: {error}", Location(name)) from error
        finally:
            _running.reset(token)

    def _as_written(self, node: Any) -> Any:
        if isinstance(node, rdflib.Literal):
            return self._nodes.node(unmarked(self._nodes.term(node)))
        if isinstance(node, dict) and type(node) is dict:  # a row of VALUES
            return {
                variable: self._as_written(value) if isinstance(value, rdflib.Literal) else value
                for variable, value in node.items()
            }
        return None

    def _result(self, found: Any) -> Result:
        term = self._nodes.term
        if found["type_"] == "ASK":
            return Result("ask", boolean=found["askAnswer"])
        if found["type_"] != "SELECT":
            triples: list[tuple[Term | None, ...]] = [tuple(map(term, triple)) for triple in found["graph"]]
            return Result("graph", ["subject", "predicate", "object"], lambda: triples)
        variables = found["vars_"]
        rows = [
            tuple(None if (node := row.get(v)) is None else term(node) for v in variables) for row in found["bindings"]
        ]
        return Result("select", list(map(str, variables)), lambda: rows)
