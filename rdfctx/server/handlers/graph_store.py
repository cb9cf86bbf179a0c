"""The Graph Store Protocol in a worker. It deals in what is asserted, so a GET gives back what a PUT sent."""

from urllib.parse import quote
from uuid import uuid4

from ...formats.rdf.quads import Quad
from ...model.terms.oxigraph import graph_name
from ...model.terms.term import DEFAULT_GRAPH, Term
from ...support.errors import InputError
from ..media_types import DATASET_TYPES, GRAPH_TYPES, negotiate, rdf_parts
from ..messages import Asked, Refusal, Reply, Written
from .queries import rdf_reply
from .served import Served
from .transaction import Transaction
from .updates import read_quads, refuse_context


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


def _missing(graph: Term) -> Refusal:
    return Refusal(404, f"there is no graph {graph}")


def _body(served: Served, asked: Asked, graph: Term | None) -> list[Quad]:
    base = asked.root + "store" if graph in (None, DEFAULT_GRAPH) else str(graph)[1:-1]
    parts = rdf_parts(asked.content_type, asked.body)
    return [quad for name, syntax, data in parts for quad in read_quads(served, data, syntax, name, base, graph)]


def get_graph(served: Served, asked: Asked) -> Reply:
    if (graph := _graph(asked)) is None:
        return rdf_reply(served, served.asserted(), served.dictionary, *negotiate(asked.accept, DATASET_TYPES))
    quads = served.asserted([graph])
    if not quads.size and graph != DEFAULT_GRAPH:
        raise _missing(graph)
    quads[3] = 0
    return rdf_reply(served, quads, served.dictionary, *negotiate(asked.accept, GRAPH_TYPES))


def _write(served: Served, asked: Asked, graph: Term, replace: bool) -> Written:
    transaction, before, added = Transaction(served), served.quads_of([graph]), _body(served, asked, graph)
    transaction.change(before if replace else (), added)
    return transaction.finish(Reply(status=201 if added and not before and graph != DEFAULT_GRAPH else 204))


def put_graph(served: Served, asked: Asked) -> Written:
    return _write(served, asked, _one_graph(asked), replace=True)


def post_graph(served: Served, asked: Asked) -> Written:
    """With no graph named, quads go where they say, and triples make a new graph."""
    if (graph := _graph(asked)) is not None:
        return _write(served, asked, graph, replace=False)
    if all(syntax in DATASET_TYPES.values() for _, syntax, _ in rdf_parts(asked.content_type, asked.body)):
        transaction = Transaction(served)
        transaction.change(added=_body(served, asked, None))
        return transaction.finish(Reply(status=204))
    address = f"{asked.root}store/{uuid4()}"
    written = _write(served, asked, graph_name(address), replace=False)
    if written.change.added:
        written.reply.headers["Location"] = quote(address, safe="%/:[]")
    return written


def delete_graph(served: Served, asked: Asked) -> Written:
    transaction, graph = Transaction(served), _one_graph(asked)
    if not (quads := served.quads_of([graph])) and graph != DEFAULT_GRAPH:
        raise _missing(graph)
    transaction.change(quads)
    return transaction.finish(Reply(status=204))
