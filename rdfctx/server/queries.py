"""Answers a query in a worker."""

from ..formats.rdf.writing import serialize
from ..formats.readers import is_dlgp_query
from ..formats.results.writing import WRITERS, Result
from ..model.arrays import Ints
from ..model.errors import InputError, LimitError
from ..sparql.tokens import Token, tokenize
from .media import GRAPH_TYPES, RESULT_TYPES, negotiate
from .messages import Asked, Reply
from .query_text import dataset_clauses, form_of, outermost, with_dataset, with_limit
from .served import Served


def answer_query(core: Served, asked: Asked) -> Reply:
    result = run_query(core, asked)
    if result.kind == "graph":
        reply = rdf_reply(core, result.quads(core.dictionary), *negotiate(asked.accept, GRAPH_TYPES))
    else:
        media_type, layout = negotiate(asked.accept, RESULT_TYPES)
        reply = Reply(WRITERS[layout](result).encode(), media_type)
    if result.incomplete:
        reply.headers["Rdfctx-Incomplete"] = result.incomplete
    return reply


def rdf_reply(core: Served, quads: Ints, media_type: str, syntax: str) -> Reply:
    return Reply("".join(serialize(quads, core.dictionary, syntax, core.inputs.prefixes)).encode(), media_type)


def run_query(core: Served, asked: Asked) -> Result:
    """The parameter `query`, in the request's context and dataset."""
    text, region, semantics = asked.required("query"), core.region(asked), asked.optional("semantics") or None
    dataset = dataset_clauses(asked.all("default-graph-uri"), asked.all("named-graph-uri"))
    most = core.settings.max_rows

    def run(query: str) -> Result:
        return core.query(query, region, allow_service=core.settings.allow_service, semantics=semantics)

    if not is_dlgp_query(text):
        edited = _edited(core, text, dataset, most + 1)
    elif dataset:
        raise InputError("a DLGP query takes no default-graph-uri or named-graph-uri")
    else:
        edited = text
    try:
        result = run(edited)
    except InputError as error:
        if edited == text or not (error.location and error.location.line):
            raise
        # This fails too, at the place in the client's own text, unless the fault was in the edit.
        result = run(text)
        if dataset:
            raise
    if len(result.rows) > most:
        raise LimitError(f"the result has more than {most:,} rows; use LIMIT, or have --max-rows raised")
    return result


def _edited(core: Served, text: str, dataset: str, most_rows: int) -> str:
    def outer(query: str) -> list[Token]:
        return list(outermost(tokenize(query, core.names())))

    text = with_dataset(text, outer(text), dataset) if dataset else text
    tokens = outer(text)
    # A LIMIT on other forms counts solutions, and so could drop triples unnoticed.
    return with_limit(text, tokens, most_rows) if form_of(tokens) == "SELECT" else text
