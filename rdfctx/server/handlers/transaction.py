"""A write in the making. It changes a worker's own copy, which the worker drops if the write fails."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from ...core.diagnostics.caveats import warn_of_caveats
from ...formats.rdf.quads import Quad, encoded
from ...sparql.graphs.dataset import SPECIAL_GRAPHS
from ...storage.changes import RECORDS, WRITTEN, Change
from ...support.errors import InputError
from ..messages import Reply, Written
from .served import Served


class Transaction:
    def __init__(self, served: Served) -> None:
        self._served = served
        self._removed: set[Quad] = set()
        self._added: set[Quad] = set()
        # Steps wait until something reads, since each one that is applied may cost a chase.
        self._waiting: dict[Quad, bool] = {}

    @property
    def served(self) -> Served:
        """With all steps so far."""
        waiting, self._waiting = self._waiting, {}
        served, quads = self._served, encoded(waiting, self._served.dictionary)
        wanted, present = np.fromiter(waiting.values(), np.bool_), served.inputs.has(quads)
        removed, added = (list(compress(waiting, flags)) for flags in (present & ~wanted, wanted & ~present))
        if removed or added:
            served.is_changed = True
            served.editor.apply(quads[:, present & ~wanted], quads[:, wanted & ~present], WRITTEN)
        self._removed, self._added = (
            (self._removed | (set(removed) - self._added)).difference(added),
            (self._added | (set(added) - self._removed)).difference(removed),
        )
        return served

    def change(self, removed: Iterable[Quad] = (), added: Iterable[Quad] = ()) -> None:
        adding = dict.fromkeys(added, True)
        for graph in {quad[3] for quad in adding}:
            if graph in (*SPECIAL_GRAPHS, RECORDS):
                raise InputError(f"the graph {graph} is made by rdfctx, and cannot be written")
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
