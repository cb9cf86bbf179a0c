"""The `documents` command."""

import os
from contextlib import closing
from pathlib import Path
from typing import Annotated

from ..documents.crawl.folders import existing
from ..documents.ontologies.base import find_origins
from ..documents.ontologies.storage import Storage
from ..documents.running.batches import Report
from ..documents.running.job import Job
from ..documents.settings import LIMIT_NAMES, RunSettings
from ..support.errors import InputError, Location, counted
from . import terminal
from .arguments import UserAgent
from .cluster import Scheduler, Workers, resumable
from .flags import pairs_of
from .parameters import Argument, Option


def documents(
    paths: Annotated[
        list[str] | None, Argument(metavar="PATH...", help="Files, folders and N-Quads dumps; - is a piped dump.")
    ] = None,
    output: Annotated[str, Option("-o", "--output", metavar="FILE", help="N-Quads: .nq or .nq.gz.")] = "-",
    ontologies: Annotated[
        list[str] | None, Option(metavar="DIR", help="A folder or file of ontologies to import; repeatable.")
    ] = None,
    base: Annotated[str | None, Option(metavar="DIR", help="Keep closures and fetched ontologies here.")] = None,
    regime: Annotated[str, Option(metavar="none|rdfs|pd|owl-rl", help="The built-in rules.")] = "pd",
    fetch: Annotated[bool, Option("--fetch", help="Get other ontologies from the web.")] = False,
    allow: Annotated[
        list[str] | None, Option(metavar="files|private|HOST[:PORT]", help="Let --fetch go there too; repeatable.")
    ] = None,
    user_agent: UserAgent = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    origin: Annotated[
        str | None, Option(metavar="TRIPLE", help="Write no closure, but say which ontologies a triple came from.")
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Make broken documents and other faults errors.")] = False,
    limit: Annotated[
        list[str] | None, Option(metavar="NAME=N", help=f"Change a limit: {', '.join(LIMIT_NAMES)}.")
    ] = None,
) -> None:
    """Each closure goes to a named graph of its own. After an interruption, the same command resumes."""
    settings = RunSettings.of(regime.lower(), strict, dict(pairs_of(limit, "--limit", "NAME=N")))
    warn = terminal.reporter.warn
    inputs = existing(paths or ()), existing(ontologies or ())
    job = Job(*inputs, settings, fetch, tuple(allow or ()), workers, scheduler, warn, terminal.progress, user_agent)
    if not paths and (origin is None or base is None):
        raise InputError("name the documents" + ("" if origin is None else ", or a --base to search"))
    if not paths and base and not os.path.isdir(base):
        raise InputError("there is no such ontology base", Location(base))
    if origin is not None and (output != "-" or workers or scheduler):
        raise InputError("--origin prints its answer and runs in this process; leave out -o, --workers and --scheduler")
    with closing(Storage(Path(base) if base else None)) as storage:
        if origin is None:
            _run(job, output, storage)
        else:
            _show_origins(origin, job, storage)


def _run(job: Job, output: str, storage: Storage) -> None:
    with resumable(output != "-"):
        terminal.report("note", _summary(job.run(output, storage)))


def _summary(report: Report) -> str:
    parts = [
        counted(report.documents, "document") + f" ({report.resumed:,} from an interrupted run)" * bool(report.resumed),
        f"{report.asserted:,} asserted and {report.inferred:,} inferred triples",
        f"{counted(report.closures, 'closure')} of ontologies computed",
    ]
    parts += [f"{len(report.skipped):,} skipped"] * bool(report.skipped)
    return ", ".join(parts + [f"{counted(len(report.missing), 'import')} missing"] * bool(report.missing))


def _show_origins(triple: str, job: Job, storage: Storage) -> None:
    found = list(find_origins(storage, triple, job.documents, job.ontologies, job.settings, job.warn, job.web(storage)))
    for document, members in found:
        listed = " ".join(f"<{name}>" for name in sorted(members)) or "no ontology"
        terminal.say(f"<{document}>: {listed}" if document else listed)
    if not found:
        terminal.report("note", f"the triple is in no {'document' if job.documents else 'stored'} closure")
        raise SystemExit(1)
