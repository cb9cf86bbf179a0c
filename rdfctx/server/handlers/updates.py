"""Answers SPARQL Update in a worker."""

from ...core.transaction import asserted_quads, read_update
from ...formats.sparql import tree
from ...sparql.updates import run_update
from ...support.errors import InputError
from ..messages import Asked, Refusal, Reply, Written
from .conditions import check_write, hash_of_quads
from .queries import chosen_graphs
from .served import CONTEXT_PARAMETERS, Served
from .transaction import ServedTransaction


def refuse_context(asked: Asked) -> None:
    for name in filter(asked.all, CONTEXT_PARAMETERS):
        raise InputError(f"the parameter {name} is for queries; data gets its context from ctx: annotations")


def answer_update(served: Served, asked: Asked) -> Written:
    """A condition is on the whole dataset, whose ETag /store gives."""
    refuse_context(asked)
    update = read_update(served.default, asked.required("update"))
    for operation in update.operations:
        if isinstance(operation, tree.Manage) and operation.verb == "LOAD" and not served.settings.allow_load:
            cause = "LOAD would call another host; the operator can allow that with --allow-load"
            raise Refusal(403, cause, update.source.place(operation.start))
    check_write(asked, lambda: hash_of_quads(asserted_quads(served.inputs), served.dictionary))
    transaction = ServedTransaction(served)
    run_update(update, transaction, chosen_graphs(asked.all("using-graph-uri"), asked.all("using-named-graph-uri")))
    return transaction.written(Reply(status=204))
