"""A write in the making. It changes a worker's own copy, which the worker drops if the write fails."""

from collections.abc import Iterable
from typing import NamedTuple

from ...core.diagnostics.caveats import warn_of_caveats
from ...formats.rdf.quads import Quad, encoded
from ...model.terms.term import Term
from ...sparql.graphs.dataset import SPECIAL_GRAPHS
from ...storage.changes import RECORDS, Change
from ...storage.content import Record
from ...support.errors import InputError
from ..messages import Reply
from .served import Served


class Written(NamedTuple):
    """A write that worked in a worker, for the front to commit. It changes quads, or else a rule file's record."""

    change: Change
    reply: Reply
    record: Record | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.change.removed or self.change.added or self.record)


def check_writable(graph: Term) -> None:
    if graph in (*SPECIAL_GRAPHS, RECORDS):
        raise InputError(f"the graph {graph} is made by rdfctx, and cannot be written")


class Transaction:
    def __init__(self, served: Served) -> None:
        self._served = served
        self._removed: set[Quad] = set()
        self._added: set[Quad] = set()
        # Steps are gathered until something reads, since each one that is applied may cost a chase.
        self._waiting: dict[Quad, bool] = {}

    @property
    def served(self) -> Served:
        """With all steps so far."""
        waiting, self._waiting = self._waiting, {}
        present = self._served.among_asserted(waiting)
        removed = [quad for quad, wanted in waiting.items() if quad in present and not wanted]
        added = [quad for quad, wanted in waiting.items() if quad not in present and wanted]
        self._served.change(Change(removed, added))
        self._removed, self._added = (
            (self._removed | (set(removed) - self._added)).difference(added),
            (self._added | (set(added) - self._removed)).difference(removed),
        )
        return self._served

    def change(self, removed: Iterable[Quad] = (), added: Iterable[Quad] = ()) -> None:
        adding = dict.fromkeys(added, True)
        for graph in {quad[3] for quad in adding}:
            check_writable(graph)
        self._waiting |= dict.fromkeys(removed, False)
        self._waiting |= adding

    def finish(self, reply: Reply) -> Written:
        """Chases first, so that a write which passes a limit fails before anything has changed."""
        served = self.served
        warn_of_caveats(served.default)
        if served.any_annotated(encoded(self._removed, served.dictionary)):
            served.default.warn(
                "a deleted triple still holds, since an annotation states it; delete that annotation too"
            )
        return Written(Change(list(self._removed), list(self._added)), reply)
