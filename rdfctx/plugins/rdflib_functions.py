"""Calls the functions that a program has registered with rdflib."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from rdflib import Graph, URIRef

from ..columns.arrays import Ints
from ..expressions.evaluator import Extension
from ..expressions.terms import Terms
from ..formats.rdf.library_objects import Nodes
from ..model.rules.expressions import CASTS, Call
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX


def registered(calls: Iterable[Call], nodes: Nodes, graph: Graph) -> dict[Term, Callable[[Terms], Extension]]:
    if not (names := {call.function for call in calls if call.function not in CTX} - CASTS):
        return {}
    from rdflib.plugins.sparql import operators

    known = (name for name in names if URIRef(name[1:-1]) in operators._CUSTOM_FUNCTIONS)
    return {name: partial(_extension, URIRef(name[1:-1]), nodes, graph) for name in known}


def _extension(name: URIRef, nodes: Nodes, graph: Graph, terms: Terms) -> Extension:
    from rdflib.plugins.sparql import operators, parserutils, sparql

    bindings = sparql.QueryContext(graph).solution()

    def call(arguments: Sequence[Any]) -> Term | None:
        # As rdflib calls it, so a raw function gets an expression and bindings, and a SPARQLError is no value.
        expression = parserutils.Expr("Function", operators.Function, iri=name, expr=list(arguments))
        value = expression.eval(bindings)
        return None if value is None or isinstance(value, sparql.SPARQLError) else nodes.term(value)

    def on_columns(columns: Sequence[Ints], size: int) -> Ints:
        rows = zip(*(map(nodes.node, terms.decode(column)) for column in columns)) if columns else [()] * size
        return terms.encode_all(list(map(call, rows)))

    return on_columns
