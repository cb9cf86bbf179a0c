"""`rdfctx chase` and `rdfctx check` on a cluster, as functions."""

import os
from collections.abc import Iterable
from typing import Any

from ..core.editor import Editor
from ..core.snapshot import Snapshot
from ..model.contexts.regions import Region
from ..rdflib_api.conversions import Conversions
from ..rdflib_api.options import options_of, takes_options
from ..rdflib_api.values import Context, Explanation
from ..support.errors import InputError, warn_caller
from ..support.reporter import Reporter
from .running.job import GraphJob, GraphReport
from .running.journal import ClusterSettings
from .running.output import Destination

Path = str | os.PathLike[str]
_takes_options = takes_options("regime", "pool_sources", "tautologies", "strict", "imports", "embedded_rules", "limits")


@_takes_options
def chase_graph(
    files: Path | Iterable[Path],
    output: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scratch: Path | None = None,
    context: Context | None = None,
    format: str | None = None,
    annotations: str | None = None,
    **options: Any,
) -> GraphReport:
    """Write the closure of one graph that is too large for a KnowledgeBase. It needs `workers` or a `scheduler`.

    The arguments are the options of `rdfctx chase`. After an interruption, the same call goes on where it stopped.
    """
    target = Destination.of(os.fspath(output), format, annotations)
    job, _, region = _prepare_job(files, options, ClusterSettings(workers, scheduler, scratch), context)
    return job.chase(region, target)


@_takes_options
def check_graph(
    files: Path | Iterable[Path],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scratch: Path | None = None,
    context: Context | None = None,
    **options: Any,
) -> list[Explanation]:
    """The contradictions of such a graph, as `KnowledgeBase.contradictions` gives them."""
    job, convert, region = _prepare_job(files, options, ClusterSettings(workers, scheduler, scratch), context)
    return [convert.explanation(violation.proof) for violation in job.check(region).contradictions]


def _prepare_job(
    files: Path | Iterable[Path], options: dict[str, Any], cluster: ClusterSettings, context: Context | None
) -> tuple[GraphJob, Conversions, Region]:
    if cluster.workers is None and cluster.scheduler is None:
        raise InputError("give workers=N or scheduler=ADDRESS; a KnowledgeBase reasons in this process")
    paths = [os.fspath(path) for path in ([files] if isinstance(files, str | os.PathLike) else files)]
    snapshot = Snapshot.empty(options_of(options), reporter := Reporter(warn_caller))
    job, convert = GraphJob(paths, Editor(snapshot, reporter), reporter, None, cluster), Conversions(snapshot, reporter)
    return job, convert, convert.region(context, must_occur=False)
