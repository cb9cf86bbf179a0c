"""Runs a SPARQL update. Its WHERE clauses see what a query sees, and it changes what is asserted."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ..formats.files import as_utf8
from ..formats.rdf.quads import Quad, decoded
from ..formats.readers import read_data
from ..model.arrays import unique
from ..model.errors import InputError, RdfctxError
from ..model.terms import DEFAULT_GRAPH, Term, blanks_in
from ..network.address import Address
from ..storage.changes import lasting_labels, relabelled
from .media import GRAPH_TYPES, rdf_syntax
from .messages import Asked, Refusal, Reply
from .query_text import dataset_clauses
from .served import CONTEXT_PARAMETERS, Served
from .settings import MEGABYTE
from .templates import instances
from .transaction import Transaction, Written
from .update_syntax import NAME, Manage, Modify, Update


def refuse_context(asked: Asked) -> None:
    for name in filter(asked.all, CONTEXT_PARAMETERS):
        raise InputError(f"the parameter {name} is for queries; data gets its context from ctx: annotations")


def read_quads(core: Served, data: bytes, syntax: str, name: str, base: str, graph: Term | None) -> list[Quad]:
    """With a graph, all of them go there."""
    block = read_data(as_utf8(data, name), syntax, name, base, core.reading).quads
    if graph is not None and block[3].any():
        raise InputError(f"{name} has named graphs, so it cannot go into one graph")
    quads = relabelled(decoded(block, core.dictionary), lasting_labels())
    return quads if graph is None else [(s, p, o, graph) for s, p, o, _ in quads]


def run_update(core: Served, asked: Asked) -> Written:
    refuse_context(asked)
    # Under a repair semantics, WHERE could not find the very statements that conflict. This worker ends afterwards.
    core.options = replace(core.options, semantics=None)
    update = Update(asked.required("update"), core.names(), core.limits)
    dataset = dataset_clauses(asked.all("using-graph-uri"), asked.all("using-named-graph-uri"))
    transaction = Transaction(core)
    for operation in update.operations:
        if isinstance(operation, Modify):
            solutions = _solutions(transaction.core, update, operation, dataset) if operation.where else [{}]
            _modify(transaction, operation, solutions)
        elif operation.verb == "LOAD" and not core.settings.allow_load:
            cause = "LOAD would call another host; the operator can allow that with --allow-load"
            raise Refusal(403, cause, update.place(operation.start))
        else:
            try:
                _manage(transaction, operation)
            except RdfctxError as error:
                if not operation.silent:
                    raise InputError(str(error), update.place(operation.start)) from None
    return transaction.finish(Reply(status=204))


def _modify(transaction: Transaction, operation: Modify, solutions: Sequence[dict[Term, Term]]) -> None:
    deleted, inserted = (
        [quad for solution in solutions for quad in instances(template, solution, operation.graph)] if template else []
        for template in (operation.delete, operation.insert)
    )
    transaction.change(deleted, inserted)


def _solutions(core: Served, update: Update, operation: Modify, dataset: str) -> list[dict[Term, Term]]:
    has_using = operation.where[0].text == "USING"
    if dataset and (has_using or operation.graph != DEFAULT_GRAPH):
        cause = "an update with USING or WITH cannot take the parameters using-graph-uri and using-named-graph-uri"
        raise InputError(cause, update.place(operation.start))
    # The query is the update with all else blanked out, so that errors keep their line and column.
    brace, end = next(token.start for token in operation.where if token.text == "{"), operation.where[-1].end
    head = list(re.sub("[^\n]", " ", update.text[:brace]))
    for token in (*update.declarations, *operation.where):
        if token.start < brace:
            head[token.start : token.end] = "FROM " if token.text == "USING" else update.text[token.start : token.end]
    line_ends = [character for character in head[operation.start : operation.start + 7] if character == "\n"]
    head[operation.start : operation.start + 7] = ["SELECT*", dataset, *line_ends]
    pattern = update.text[brace:end]
    if operation.graph != DEFAULT_GRAPH and not has_using:
        pattern = f"{{ GRAPH {operation.graph} {pattern} }}"
    result = core.query(
        "".join(head) + pattern, core.default_region, name=NAME, allow_service=core.settings.allow_service
    )
    # A null's label lasts only as long as the chase that made it.
    asserted = cache(lambda: set(blanks_in(core.dictionary.decode(unique(core.inputs.quads()[:4].ravel())))))
    rename = lasting_labels(lambda blank: blank not in asserted())
    names = ["?" + name for name in result.variables]
    return [{name: term for name, term in zip(names, row) if term} for row in result.spelled(rename, None)]


def _manage(transaction: Transaction, operation: Manage) -> None:
    """A graph exists while it has triples."""
    core, (_, verb, _, source, target) = transaction.core, operation
    if verb == "LOAD":
        address = Address(source[1:-1], timeout=core.settings.timeout)
        most = int(core.settings.max_body * MEGABYTE)
        media_type, data = address.fetch({"Accept": ", ".join(list(GRAPH_TYPES)[:6])}, most_bytes=most)
        is_vague = media_type not in GRAPH_TYPES or media_type == "text/plain"
        syntax = rdf_syntax(media_type, address.url if is_vague else "")
        graph = None if target == DEFAULT_GRAPH else target
        return transaction.change(added=read_quads(core, data, syntax, address.url, address.url, graph))
    quads = core.quads_of(None if source in ("ALL", "NAMED") else [source])
    if verb in ("CLEAR", "DROP"):
        transaction.change(quad for quad in quads if source != "NAMED" or quad[3] != DEFAULT_GRAPH)
    elif verb == "CREATE":
        if quads:
            raise InputError(f"the graph {source} exists already")
    elif not quads and source != DEFAULT_GRAPH:
        raise InputError(f"there is no graph {source}")
    elif source != target:
        removed = (core.quads_of([target]) if verb != "ADD" else []) + (quads if verb == "MOVE" else [])
        transaction.change(removed, [(s, p, o, target) for s, p, o, _ in quads])
