"""Answers a query in a worker."""

from collections.abc import Sequence

from ...columns.arrays import Ints
from ...core.questions.queries import QueryOptions, answer_text
from ...formats.annotations.restyling import Restyler
from ...formats.document import Reading
from ...formats.rdf.writing import serialize
from ...formats.results.result import Result
from ...formats.results.writing import WRITERS
from ...formats.sparql.tree import Graphs
from ...model.terms.dictionary import TRIPLE_TERM, Dictionary
from ...model.terms.oxigraph import graph_name
from ...support.errors import InputError, LimitError
from ..media_types import GRAPH_TYPES, RESULT_TYPES, negotiate
from ..messages import Asked, Reply
from .served import CONTEXT_PARAMETERS, Served

# What forms, and rdflib's Dataset, send when their user has chosen no graph.
_NO_GRAPH = ("", "urn:x-rdflib:default")


def answer_query(served: Served, asked: Asked) -> Reply:
    return query_reply(served, run_query(served, asked), asked.accept)


def query_reply(served: Served, result: Result, accept: str) -> Reply:
    if result.kind == "graph":
        reply = rdf_reply(served, *result.graph(), *negotiate(accept, GRAPH_TYPES))
    else:
        media_type, layout = negotiate(accept, RESULT_TYPES)
        reply = Reply(WRITERS[layout](result).encode(), media_type)
    if result.incomplete:
        reply.headers["Rdfctx-Incomplete"] = result.incomplete
    return reply


def rdf_reply(served: Served, quads: Ints, dictionary: Dictionary, media_type: str, syntax: str) -> Reply:
    prefixes = served.inputs.prefixes
    if syntax == "jsonld" and (dictionary.kinds(quads[2]) == TRIPLE_TERM).any():
        parts = Restyler(Reading(dictionary), prefixes).text(quads, None, syntax)  # which has no triple terms
    else:
        parts = serialize(quads, dictionary, syntax, prefixes)
    return Reply("".join(parts).encode(), media_type)


def chosen_graphs(default: Sequence[str], named: Sequence[str]) -> Graphs | None:
    """The dataset that the protocol's parameters describe."""
    chosen = [tuple(graph_name(graph) for graph in graphs if graph not in _NO_GRAPH) for graphs in (default, named)]
    return Graphs(chosen[0], chosen[1]) if any(chosen) else None


def _wants_stated(asked: Asked) -> bool:
    """The parameter is RDF4J's."""
    if (infer := asked.optional("infer") or "true") not in ("true", "false"):
        raise InputError(f"the parameter infer takes true or false, not {infer!r}")
    if infer == "false" and any(any(asked.all(name)) for name in CONTEXT_PARAMETERS):
        raise InputError("infer=false asks the quads as they were given, and takes no context")
    return infer == "false"


def run_query(served: Served, asked: Asked) -> Result:
    """The parameter `query`, in the request's context and dataset."""
    most = served.settings.max_rows
    text, request = asked.required("query"), served.request(asked).under(asked.optional("semantics"))
    options = QueryOptions(
        by=list(filter(None, asked.all("by"))),
        allow_service=served.settings.allow_service,
        graphs=chosen_graphs(asked.all("default-graph-uri"), asked.all("named-graph-uri")),
        most_rows=most + 1,
        stated_only=_wants_stated(asked),
    )
    result = answer_text(request, text, options)
    if result.size > most:
        raise LimitError(f"the result has more than {most:,} rows; use LIMIT, or have --max-rows raised")
    return result
