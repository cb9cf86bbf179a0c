"""The Graph Store Protocol in a worker. It deals in what is asserted, so a GET gives back what a PUT sent."""

from functools import partial
from urllib.parse import quote
from uuid import uuid4

from ...columns.arrays import QuadBlock
from ...core.transaction import asserted_quads
from ...model.terms.oxigraph import graph_name
from ...model.terms.term import DEFAULT_GRAPH, Term
from ...support.errors import InputError
from ..media_types import DATASET_TYPES, GRAPH_TYPES, negotiate, rdf_parts
from ..messages import Asked, Refusal, Reply, Written
from .conditions import check_write, hash_of_quads, tagged
from .queries import rdf_reply
from .served import Served
from .transaction import ServedTransaction
from .updates import refuse_context


def _graph(asked: Asked) -> Term | None:
    """None stands for the whole dataset."""
    refuse_context(asked)
    name = asked.optional("graph")
    if name is not None and asked.all("default"):
        raise InputError("name either a graph or the default graph, not both")
    return DEFAULT_GRAPH if asked.all("default") else None if name is None else graph_name(name)


def _one_graph(asked: Asked) -> Term:
    if (graph := _graph(asked)) is None:
        raise InputError("name the graph with ?graph=IRI or ?default")
    return graph


def _missing(graph: Term | None) -> Refusal:
    return Refusal(404, f"there is no graph {graph}")


def _hash(served: Served, graph: Term | None, quads: QuadBlock | None = None) -> str | None:
    """None for a graph that does not exist."""
    quads = asserted_quads(served.inputs, None if graph is None else [graph]) if quads is None else quads
    return hash_of_quads(quads, served.dictionary) if quads.size or graph in (None, DEFAULT_GRAPH) else None


def get_graph(served: Served, asked: Asked) -> Reply:
    graph = _graph(asked)
    quads = asserted_quads(served.inputs, None if graph is None else [graph])
    if (content := _hash(served, graph, quads)) is None:
        raise _missing(graph)
    if graph is not None:
        quads[3] = 0
    media_type, syntax = negotiate(asked.accept, DATASET_TYPES if graph is None else GRAPH_TYPES)
    return tagged(asked, content, syntax, lambda: rdf_reply(served, quads, served.dictionary, media_type, syntax))


def _write(served: Served, asked: Asked, graph: Term | None, replace: bool = False) -> Written:
    transaction, base = ServedTransaction(served), asked.root + "store"
    base = base if graph is None or graph == DEFAULT_GRAPH else graph[1:-1]
    parts = rdf_parts(asked.content_type, asked.body)
    added = [quad for name, syntax, data in parts for quad in transaction.read(data, syntax, name, base, graph)]
    is_new = graph is not None and graph != DEFAULT_GRAPH and bool(added) and not transaction.has(graph)
    if replace and graph is not None:
        transaction.clear([graph])
    transaction.change(added=added)
    return transaction.written(Reply(status=201 if is_new else 204))


def put_graph(served: Served, asked: Asked) -> Written:
    check_write(asked, partial(_hash, served, graph := _one_graph(asked)))
    return _write(served, asked, graph, replace=True)


def post_graph(served: Served, asked: Asked) -> Written:
    """With no graph named, quads go where they say, and triples make a new graph."""
    check_write(asked, partial(_hash, served, graph := _graph(asked)))
    syntaxes = (syntax for _, syntax, _ in rdf_parts(asked.content_type, asked.body))
    if graph is not None or all(syntax in DATASET_TYPES.values() for syntax in syntaxes):
        return _write(served, asked, graph)
    address = f"{asked.root}store/{uuid4()}"
    written = _write(served, asked, graph_name(address))
    if written.change.added:
        written.reply.headers["Location"] = quote(address, safe="%/:[]")
    return written


def delete_graph(served: Served, asked: Asked) -> Written:
    transaction, graph = ServedTransaction(served), _one_graph(asked)
    if graph != DEFAULT_GRAPH and not transaction.has(graph):
        raise _missing(graph)
    check_write(asked, partial(_hash, served, graph))
    transaction.clear([graph])
    return transaction.written(Reply(status=204))
