"""SPARQL Update, on any target. WHERE sees what a query sees, and what changes is the asserted quads."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Protocol

from ..formats.rdf.quads import Quad
from ..formats.sparql import tree
from ..formats.sparql.tree import Graphs, Manage, Modify, Node, Source, Update
from ..model.terms.oxigraph import is_valid_iri
from ..model.terms.term import DEFAULT_GRAPH, Term, triple_term
from ..support.errors import InputError, RdfctxError, counted, first_few
from .checks import check_names


class UpdateTarget(Protocol):
    """A set of quads. Each call sees the changes before it, and the caller undoes all if the update fails."""

    def instances(self, query: tree.ParsedQuery, templates: Sequence[Sequence[tree.Quad]]) -> list[list[Quad]]:
        """The quads of each template, for the solutions of a query."""

    def change(self, removed: Iterable[Quad], added: Iterable[Quad]) -> None:
        """What is in both ends up added."""

    def graph_names(self) -> Collection[Term]: ...
    def has(self, graph: Term) -> bool: ...
    def create(self, graph: Term) -> None: ...
    def clear(self, graphs: Collection[Term], drop: bool) -> None: ...
    def copy(self, graph: Term, target: Term) -> None: ...
    def load(self, address: str, graph: Term) -> None: ...


def run_update(update: Update, target: UpdateTarget, graphs: Graphs | None = None) -> None:
    """`graphs` are those that the protocol chooses for every WHERE."""
    check_names(update.source)
    stem = f"_:w{os.urandom(10).hex()}n"
    labels: dict[Term, Term] = {}

    def ground(node: Node) -> Term:
        if not isinstance(node, str):
            return triple_term(*map(ground, node))
        return labels.setdefault(node, f"{stem}{len(labels)}") if node[0] == "?" else node

    for operation in update.operations:
        if isinstance(operation, Manage):
            _manage(operation, target, update.source)
        elif operation.where:
            _modify(operation, operation.where, target, update.source, graphs)
        else:
            removed, added = (
                [(ground(s), p, ground(o), graph) for s, p, o, graph in quads]
                for quads in (operation.delete, operation.insert)
            )
            target.change(removed, added)


def check_iris(source: Source) -> None:
    """For a target that could not read an invalid one again."""
    for term, start in source.iris.items():
        if not is_valid_iri(term[1:-1]):
            raise source.error(f"{term} is not a valid IRI", start)


def missed_graphs(quads: Sequence[Quad], show: Callable[[Term], str]) -> str:
    """The warning for quads whose triples a DELETE looked for only in other graphs."""
    triples, graphs = {quad[:3] for quad in quads}, sorted({quad[3] for quad in quads})
    names = ["the default graph" if graph == DEFAULT_GRAPH else show(graph) for graph in graphs]
    return (
        f"DELETE left {counted(len(triples), 'triple')} in graphs that it does not name; "
        f"name them, as in DELETE WHERE {{ GRAPH ?g {{ ... }} }}:{first_few(names)}"
    )


def _modify(operation: Modify, where: tree.Group, target: UpdateTarget, source: Source, graphs: Graphs | None) -> None:
    with_graph = operation.graph
    if graphs and (operation.using or with_graph != DEFAULT_GRAPH):
        cause = "an update with USING or WITH cannot take the parameters using-graph-uri and using-named-graph-uri"
        raise source.error(cause, operation.start)
    graphs = graphs or operation.using or (Graphs((with_graph,), None) if with_graph != DEFAULT_GRAPH else None)
    templates = [
        [quad._replace(graph=with_graph) if quad.graph == DEFAULT_GRAPH else quad for quad in template]
        for template in (operation.delete, operation.insert)
    ]
    target.change(*target.instances(tree.ParsedQuery("SELECT", tree.Select(where), source, graphs), templates))


def _manage(operation: Manage, target: UpdateTarget, source: Source) -> None:
    try:
        _apply_verb(operation.verb, operation.graph, operation.target, target)
    except RdfctxError as error:
        if not operation.silent:
            raise source.error(str(error), operation.start) from None


def _apply_verb(verb: str, graph: Term, destination: Term, target: UpdateTarget) -> None:
    if verb == "LOAD":
        target.load(graph[1:-1], destination)
    elif verb == "CREATE":
        target.create(graph)
    elif verb in ("CLEAR", "DROP"):
        names = [*target.graph_names(), *[DEFAULT_GRAPH] * (graph == "ALL")] if graph in ("ALL", "NAMED") else [graph]
        target.clear(names, drop=verb == "DROP")
    elif graph != DEFAULT_GRAPH and not target.has(graph):
        raise InputError(f"there is no graph {graph}")
    elif graph != destination:
        if verb != "ADD":
            target.clear([destination], drop=False)
        target.copy(graph, destination)
        if verb == "MOVE":
            target.clear([graph], drop=True)
