"""Batches pass three steps. A worker reads them, this process finds their imports, and a worker chases them.

Only this process touches the ontology base, the web and the files, so workers need nothing but the scheduler.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ...cluster.running.runners import Runner
from ...columns.arrays import ints
from ...support.errors import InputError, LimitError
from ..crawl.parsing import parse_batch
from ..crawl.raw_documents import Batch
from ..crawl.references import References, references_in
from ..ontologies.closures import Closures
from ..ontologies.imports import Imported, Imports
from ..settings import RunSettings
from .batches import BatchPlan, Chased, ImportGroup, chase_batch

_MOST_SHARED_FACTS = 5_000_000


class _SharedClosure(NamedTuple):
    """A closure where the workers can get it, or why there is none."""

    handle: Any
    size: int = 0
    failure: str = ""


class Pipeline:
    def __init__(
        self, runner: Runner, imports: Imports, closures: Closures, settings: RunSettings, zipped: bool
    ) -> None:
        self._runner, self._imports, self._closures = runner, imports, closures
        self._settings, self._zipped = settings, zipped
        self._shared: dict[tuple[str, ...], _SharedClosure] = {}

    def run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Chased]]:
        """In the order given, with a bounded number under way."""
        read = _delayed(map(self._read, batches), self._runner.backlog)
        for batch, missing, handle in _delayed((self._chase(*step) for step in read), self._runner.backlog):
            chased: Chased = self._runner.result(handle, batch.description)
            yield batch, replace(chased, report=replace(chased.report, missing=missing))

    def _read(self, batch: Batch) -> tuple[Batch, Any, Any]:
        parsed = self._runner.submit(parse_batch, batch, self._settings)
        return batch, parsed, self._runner.submit(references_in, parsed, urgent=True)

    def _chase(self, batch: Batch, parsed: Any, references: Any) -> tuple[Batch, Mapping[str, int], Any]:
        found: References = self._runner.result(references, batch.description)
        imported = self._imports.of(found)
        missing = dict(self._imports.report_missing(imported, found.documents))
        members: dict[tuple[str, ...], list[int]] = {}
        for document, imports in enumerate(imported):
            members.setdefault(tuple(imports.ontologies), []).append(document)
        shared = [self._closure(imported[documents[0]]) for documents in members.values()]
        groups = [
            ImportGroup(ints(members[names]), list(names), closure.failure) for names, closure in zip(members, shared)
        ]
        plan = BatchPlan(groups, self._settings, batch.first, self._zipped)
        return batch, missing, self._runner.submit(chase_batch, parsed, plan, *(closure.handle for closure in shared))

    def _closure(self, imported: Imported) -> _SharedClosure:
        names = tuple(imported.ontologies)
        shared = self._shared.pop(names, None)
        if shared is None:
            try:
                closure = self._closures.of(imported)
                shared = _SharedClosure(self._runner.share(closure), closure.size)
            except (LimitError, InputError) as error:
                if error.location:
                    raise  # the base itself has failed
                shared = _SharedClosure(None, failure=f"its imports have no closure: {error}")
            while sum(closure.size for closure in self._shared.values()) > _MOST_SHARED_FACTS:
                del self._shared[next(iter(self._shared))]
        self._shared[names] = shared
        return shared


def _delayed(steps: Iterable[tuple[Any, ...]], backlog: Callable[[], int]) -> Iterator[tuple[Any, ...]]:
    """Start further steps before handing on the first, so that the workers have something to do."""
    waiting: deque[tuple[Any, ...]] = deque()
    for step in steps:
        waiting.append(step)
        while len(waiting) > backlog():
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()
