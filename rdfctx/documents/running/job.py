"""A whole run, from paths to the output file."""

import hashlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...cluster.running.runners import Runner, check_choice, open_runner
from ...columns.arrays import ints
from ...formats.files import extension
from ...formats.syntaxes import SYNTAXES
from ...support.errors import InputError, LimitError, Location, counted, first_few, warn_caller
from ...support.multimap import multimap
from ...support.version import VERSION
from ..crawl.folders import Crawl, Paths, existing
from ..crawl.parsing import parse_batch
from ..crawl.raw_documents import Batch, in_batches
from ..crawl.references import References, references_in
from ..ontologies.addresses import Allowed
from ..ontologies.base import OntologyBase
from ..ontologies.catalog import Catalog
from ..ontologies.closures import Closures, rules_digest
from ..ontologies.imports import Imported, Imports
from ..ontologies.storage import Storage
from ..settings import RunSettings
from .batches import BatchPlan, ChasedBatch, ImportGroup, Report, chase_batch, total
from .journal import Stream, open_output

if TYPE_CHECKING:
    from ..ontologies.web import Web

_MOST_SHARED_FACTS = 5_000_000


def chase_documents(
    documents: Paths,
    output: str | os.PathLike[str],
    *,
    ontologies: Paths = (),
    base: OntologyBase | str | os.PathLike[str] | None = None,
    regime: str = "pd",
    fetch: bool = False,
    allow: Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    limits: Mapping[str, int] | None = None,
    user_agent: str | None = None,
) -> Report:
    """Write the closure of each document, with just its own imports, to a named graph of an N-Quads file.

    Documents are files, folders of files, and the graphs of N-Quads files. A broken one is skipped with a warning.
    The arguments are the options of `rdfctx documents`. After an interruption, the same call goes on where it stopped.
    """
    settings = RunSettings.of(regime, strict, limits or {})
    allowed = (allow,) if isinstance(allow, str) else tuple(allow)
    inputs = existing(documents), existing(ontologies)
    job = Job(*inputs, settings, fetch, allowed, workers, scheduler, warn_caller, user_agent=user_agent)
    with ExitStack() as stack:
        opened = base if isinstance(base, OntologyBase) else stack.enter_context(OntologyBase(base))
        return job.run(os.fspath(output), opened._storage)


@dataclass
class Job:
    documents: list[str]
    ontologies: list[str]
    settings: RunSettings
    fetch: bool
    allow: tuple[str, ...]
    workers: int | None
    scheduler: str | None
    warn: Callable[[str], None]
    progress: Callable[[str], None] = lambda message: None
    user_agent: str | None = None

    def __post_init__(self) -> None:
        check_choice(self.workers, self.scheduler)
        if self.allow and not self.fetch:
            raise InputError("--allow has no effect without --fetch")
        self._allowed = Allowed(self.allow)

    def web(self, storage: Storage) -> "Web | None":
        if not self.fetch:
            return None
        from ..ontologies.web import Web

        return Web(self.settings, self._allowed, storage.folder, self.warn, self.user_agent)

    def run(self, output: str, storage: Storage) -> Report:
        self._check_output(output)
        catalog, closures = Catalog(self.ontologies, self.settings, self.warn), Closures(storage, self.settings)
        closures.forget_changed(catalog.ontologies)
        imports = Imports(catalog, self.web(storage), self.warn)
        crawl = Crawl(self.documents, self.settings.limits, [output, *map(str, filter(None, [storage.folder]))])
        with (
            open_output(output, self._fingerprint(catalog)) as stream,
            open_runner(self.workers, self.scheduler, self.progress) as runner,
        ):
            pipeline = Pipeline(runner, imports, closures, self.settings, output.lower().endswith(".gz"))
            report = self._write(in_batches(crawl, self.settings.batch), pipeline, stream)
            if crawl.passed_over:
                files = counted(crawl.passed_over, "file")
                self.warn(f"passed over {files} without an RDF extension, such as {crawl.first_passed_over}")
            if not report.documents:
                raise InputError("no document could be read" if report.skipped else "there are no documents")
        if contradictory := list(report.contradictory):
            self.warn(
                f"there are contradictions in {counted(len(contradictory), 'document')}:{first_few(contradictory)}"
            )
        return replace(report, closures=closures.computed)

    def _check_output(self, output: str) -> None:
        if SYNTAXES.get(extension(output), "nq") != "nq" or output.lower().endswith((".bz2", ".xz", ".zst", ".zstd")):
            raise InputError("the output is N-Quads; name it .nq or .nq.gz", Location(output))
        given = [path for path in (*self.documents, *self.ontologies) if path != "-"]
        if os.path.isfile(output) and any(os.path.samefile(output, path) for path in given):
            raise InputError("the output would replace an input", Location(output))

    def _fingerprint(self, catalog: Catalog) -> str:
        """All but the documents that decides what is written."""
        deciding = self.settings, rules_digest(self.settings.regime), self.fetch, sorted(self.allow)
        return hashlib.sha256(repr((VERSION, deciding, catalog.fingerprint())).encode()).hexdigest()

    def _write(self, batches: Iterable[Batch], pipeline: "Pipeline", stream: Stream) -> Report:
        reports: list[Report] = []
        done = 0

        def record(report: Report) -> None:
            nonlocal done
            for message in report.skipped:
                self.warn(f"skipped {message}")
            reports.append(report)
            if len(reports) > 100:
                reports[:] = [total(reports)]
            done += report.documents
            self.progress(f"{counted(done, 'document')} done")

        def unfinished() -> Iterator[Batch]:
            for batch in batches:
                if earlier := stream.finished(batch):
                    record(replace(earlier, resumed=earlier.documents))
                else:
                    yield batch

        for batch, chased in pipeline.run(unfinished()):
            if self.settings.strict and chased.report.skipped:
                raise InputError(chased.report.skipped[0])
            stream.append(batch, chased)
            for message in chased.warnings:
                self.warn(message)
            record(chased.report)
        return total(reports)


class _SharedClosure(NamedTuple):
    """A closure where the workers can get it, or why there is none."""

    handle: Any
    size: int = 0
    failure: str = ""


class Pipeline:
    """A worker reads a batch, this process finds its imports, and a worker chases it.

    Only this process touches the ontology base, the web and the files, so workers need nothing but the scheduler.
    """

    def __init__(
        self, runner: Runner, imports: Imports, closures: Closures, settings: RunSettings, zipped: bool
    ) -> None:
        self._runner, self._imports, self._closures = runner, imports, closures
        self._settings, self._zipped = settings, zipped
        self._shared: dict[tuple[str, ...], _SharedClosure] = {}

    def run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, ChasedBatch]]:
        """In the order given, with a bounded number under way."""
        read = _delayed(map(self._read, batches), self._runner.backlog)
        for batch, missing, handle in _delayed((self._chase(*step) for step in read), self._runner.backlog):
            chased: ChasedBatch = self._runner.result(handle, batch.description)
            yield batch, replace(chased, report=replace(chased.report, missing=missing))

    def _read(self, batch: Batch) -> tuple[Batch, Any, Any]:
        parsed = self._runner.submit(parse_batch, batch, self._settings)
        return batch, parsed, self._runner.submit(references_in, parsed, urgent=True)

    def _chase(self, batch: Batch, parsed: Any, references: Any) -> tuple[Batch, Mapping[str, int], Any]:
        found: References = self._runner.result(references, batch.description)
        imported = self._imports.of(found)
        missing = dict(self._imports.report_missing(imported, found.documents))
        members = multimap((tuple(imports.ontologies), document) for document, imports in enumerate(imported))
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
