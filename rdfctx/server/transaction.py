"""A write in the making. It changes a worker's own copy, so giving up on it is just ending that worker."""

from collections.abc import Iterable
from typing import NamedTuple

from ..formats.rdf.quads import Quad, encoded
from ..model.errors import InputError
from ..model.terms import Term
from ..sparql.dataset import SPECIAL_GRAPHS
from ..stores.changes import Change
from ..stores.directory import RECORDS
from .messages import Reply
from .served import Served


class Written(NamedTuple):
    change: Change
    reply: Reply


def check_writable(graph: Term) -> None:
    if graph in (*SPECIAL_GRAPHS, RECORDS):
        raise InputError(f"the graph {graph} is made by rdfctx, and cannot be written")


class Transaction:
    def __init__(self, core: Served) -> None:
        self._core = core
        self._removed: set[Quad] = set()
        self._added: set[Quad] = set()
        # Steps are gathered until something reads, since each one that is applied may cost a chase.
        self._waiting: dict[Quad, bool] = {}

    @property
    def core(self) -> Served:
        """With all steps so far."""
        waiting, self._waiting = self._waiting, {}
        present = self._core.among_asserted(waiting)
        removed = [quad for quad, wanted in waiting.items() if quad in present and not wanted]
        added = [quad for quad, wanted in waiting.items() if quad not in present and wanted]
        self._core.apply(Change(removed, added))
        self._removed, self._added = (
            (self._removed | (set(removed) - self._added)).difference(added),
            (self._added | (set(added) - self._removed)).difference(removed),
        )
        return self._core

    def change(self, removed: Iterable[Quad] = (), added: Iterable[Quad] = ()) -> None:
        adding = dict.fromkeys(added, True)
        for graph in {quad[3] for quad in adding}:
            check_writable(graph)
        self._waiting |= dict.fromkeys(removed, False)
        self._waiting |= adding

    def finish(self, reply: Reply) -> Written:
        """Chases first, so that a write which passes a limit fails before anything has changed."""
        core = self.core
        core.caveats(core.default_region)
        if core.any_annotated(encoded(self._removed, core.dictionary)):
            core.warn("a deleted triple still holds, since an annotation states it; delete that annotation too")
        return Written(Change(list(self._removed), list(self._added)), reply)
