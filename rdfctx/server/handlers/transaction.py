"""A write in the making. It changes a worker's own copy, which the worker drops if the write fails."""

from dataclasses import replace

from ...columns.arrays import QuadBlock
from ...core.diagnostics.caveats import warn_of_caveats
from ...core.inputs.change_log import ChangeLog
from ...core.questions.queries import QueryOptions
from ...core.transaction import Transaction
from ...formats.files import as_utf8
from ...formats.rdf.quads import Quad, decoded, lasting_labels, relabelled, with_document
from ...formats.readers import read_data
from ...model.terms.term import DEFAULT_GRAPH, Term
from ...network.address import Address
from ...storage.changes import RECORDS, WRITTEN, Change
from ...support.errors import InputError
from ..media_types import GRAPH_TYPES, rdf_syntax
from ..messages import Reply, Written
from ..settings import MEGABYTE
from .served import Served


class ServedTransaction(Transaction):
    def __init__(self, served: Served) -> None:
        # Under a repair semantics, WHERE could not find the very statements that conflict.
        request = replace(served.default, semantics=None)
        super().__init__(request, QueryOptions(allow_service=served.settings.allow_service), self._edit)
        self._served, self._log = served, ChangeLog()

    def _edit(self, removed: QuadBlock, added: QuadBlock) -> None:
        self._served.is_changed = True
        self._served.editor.apply(removed, added, WRITTEN)
        self._log.record(with_document(removed, 0), with_document(added, 0))

    def _is_reserved(self, graph: Term) -> bool:
        return graph == RECORDS or super()._is_reserved(graph)

    def read(self, data: bytes, syntax: str, name: str, base: str, graph: Term | None) -> list[Quad]:
        """The quads of a document. With a graph, all of them go there."""
        block = read_data(as_utf8(data, name), syntax, name, base, self._served.editor.reading).quads
        if graph is not None and block[3].any():
            raise InputError(f"{name} has named graphs, so it cannot go into one graph")
        quads = relabelled(decoded(block, self._dictionary), lasting_labels())
        return quads if graph is None else [(s, p, o, graph) for s, p, o, _ in quads]

    def load(self, address: str, graph: Term) -> None:
        settings = self._served.settings
        host, most = Address(address, timeout=settings.timeout), int(settings.max_body * MEGABYTE)
        media_type, data = host.fetch({"Accept": ", ".join(list(GRAPH_TYPES)[:6])}, most_bytes=most)
        is_vague = media_type not in GRAPH_TYPES or media_type == "text/plain"
        syntax = rdf_syntax(media_type, host.url if is_vague else "")
        self.change(added=self.read(data, syntax, host.url, host.url, None if graph == DEFAULT_GRAPH else graph))

    def written(self, reply: Reply) -> Written:
        """Chases first, so that a write which passes a limit fails before anything has changed."""
        self.finish()
        warn_of_caveats(self._served.default)
        return Written(Change(*(decoded(quads, self._dictionary) for quads in self._log.net())), reply)
