"""The served store as the target of SPARQL Update."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cache

from ...columns.arrays import unique
from ...core.questions.queries import QueryOptions, instances
from ...formats.files import as_utf8
from ...formats.rdf.quads import Quad, decoded
from ...formats.readers import read_data
from ...formats.sparql import tree
from ...formats.sparql.parser import parse_update
from ...model.terms.term import DEFAULT_GRAPH, Term, blanks_in
from ...network.address import Address
from ...sparql.updates import check_iris, run_update
from ...storage.changes import lasting_labels, relabelled
from ...support.errors import InputError
from ..media_types import GRAPH_TYPES, rdf_syntax
from ..messages import Asked, Refusal, Reply, Written
from ..settings import MEGABYTE
from .queries import chosen_graphs
from .served import CONTEXT_PARAMETERS, Served
from .transaction import Transaction


def refuse_context(asked: Asked) -> None:
    for name in filter(asked.all, CONTEXT_PARAMETERS):
        raise InputError(f"the parameter {name} is for queries; data gets its context from ctx: annotations")


def read_quads(served: Served, data: bytes, syntax: str, name: str, base: str, graph: Term | None) -> list[Quad]:
    """With a graph, all of them go there."""
    block = read_data(as_utf8(data, name), syntax, name, base, served.editor.reading).quads
    if graph is not None and block[3].any():
        raise InputError(f"{name} has named graphs, so it cannot go into one graph")
    quads = relabelled(decoded(block, served.dictionary), lasting_labels())
    return quads if graph is None else [(s, p, o, graph) for s, p, o, _ in quads]


def answer_update(served: Served, asked: Asked) -> Written:
    refuse_context(asked)
    update = parse_update(asked.required("update"), "the update", served.default.names(), served.default.limits)
    check_iris(update.source)
    for operation in update.operations:
        if isinstance(operation, tree.Manage) and operation.verb == "LOAD" and not served.settings.allow_load:
            cause = "LOAD would call another host; the operator can allow that with --allow-load"
            raise Refusal(403, cause, update.source.place(operation.start))
    transaction = Transaction(served)
    graphs = chosen_graphs(asked.all("using-graph-uri"), asked.all("using-named-graph-uri"))
    run_update(update, _Target(transaction), graphs)
    return transaction.finish(Reply(status=204))


class _Target:
    """A graph exists while it has triples."""

    def __init__(self, transaction: Transaction) -> None:
        self._transaction = transaction

    def instances(self, query: tree.ParsedQuery, templates: Sequence[Sequence[tree.Quad]]) -> list[list[Quad]]:
        served = self._transaction.served
        # Under a repair semantics, WHERE could not find the very statements that conflict.
        request = replace(served.default, semantics=None)
        options = QueryOptions(allow_service=served.settings.allow_service)
        # A null's label lasts only as long as the chase that made it.
        asserted = cache(lambda: set(blanks_in(served.dictionary.decode(unique(served.inputs.quads()[:4].ravel())))))

        def is_new(blank: Term) -> bool:
            return served.dictionary.find(blank) < 0 or not (served.is_subject(blank) or blank in asserted())

        rename = lasting_labels(cache(is_new))
        deleted, inserted = instances(request, query, templates, options)
        return [deleted, relabelled(inserted, rename)]

    def change(self, removed: Iterable[Quad], added: Iterable[Quad]) -> None:
        self._transaction.change(removed, added)

    def graph_names(self) -> list[Term]:
        served = self._transaction.served
        return [name for name in served.dictionary.decode(unique(served.inputs.quads()[3])) if name != DEFAULT_GRAPH]

    def has(self, graph: Term) -> bool:
        return self._transaction.served.asserted([graph]).size > 0

    def create(self, graph: Term) -> None:
        if self.has(graph):
            raise InputError(f"the graph {graph} exists already")

    def clear(self, graphs: Collection[Term], drop: bool) -> None:
        self.change(self._transaction.served.quads_of(graphs), ())

    def copy(self, graph: Term, target: Term) -> None:
        self.change((), [(s, p, o, target) for s, p, o, _ in self._transaction.served.quads_of([graph])])

    def load(self, address: str, graph: Term) -> None:
        served = self._transaction.served
        host, most = Address(address, timeout=served.settings.timeout), int(served.settings.max_body * MEGABYTE)
        media_type, data = host.fetch({"Accept": ", ".join(list(GRAPH_TYPES)[:6])}, most_bytes=most)
        is_vague = media_type not in GRAPH_TYPES or media_type == "text/plain"
        syntax = rdf_syntax(media_type, host.url if is_vague else "")
        self.change((), read_quads(served, data, syntax, host.url, host.url, None if graph == DEFAULT_GRAPH else graph))
