"""A whole run, from paths to the output file."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ... import __version__
from ...cluster.running.runners import check_choice, open_runner
from ...formats.files import extension
from ...formats.syntaxes import SYNTAXES
from ...support.errors import InputError, Location, counted, first_few, warn_caller
from ..crawl.folders import Crawl, Paths, existing
from ..crawl.raw_documents import Batch, in_batches
from ..ontologies.addresses import Allowed
from ..ontologies.base import OntologyBase
from ..ontologies.catalog import Catalog
from ..ontologies.closures import Closures, rules_digest
from ..ontologies.imports import Imports
from ..ontologies.storage import Storage
from ..settings import RunSettings
from .journal import Stream, open_output
from .pipeline import Pipeline
from .report import Report, total

if TYPE_CHECKING:
    from ..ontologies.web import Web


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
        return hashlib.sha256(repr((__version__, deciding, catalog.fingerprint())).encode()).hexdigest()

    def _write(self, batches: Iterable[Batch], pipeline: Pipeline, stream: Stream) -> Report:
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
