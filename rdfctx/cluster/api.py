"""`rdfctx chase` and `rdfctx check` on a cluster, as functions."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..core.options import Options
from ..core.reasoner import Reasoner
from ..formats.document import FileOptions
from ..model.contexts.regions import Region
from ..rdflib_api.conversions import Conversions
from ..rdflib_api.values import Context, Explanation
from ..support.errors import InputError, warn_caller
from ..support.limits import Limits
from .running.job import GraphJob, GraphReport
from .running.output import Target
from .running.scratch import Cluster

Path = str | os.PathLike[str]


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
    regime: str = "owl-rl",
    pool_sources: bool = False,
    tautologies: bool = False,
    strict: bool = False,
    imports: bool = False,
    embedded_rules: bool = True,
    limits: Mapping[str, int] | None = None,
) -> GraphReport:
    """Write the closure of one graph that is too large for a KnowledgeBase. It needs `workers` or a `scheduler`.

    The arguments are the options of `rdfctx chase`. After an interruption, the same call goes on where it stopped.
    """
    target = Target.of(os.fspath(output), format, annotations)
    options = Options(regime, pool_sources, tautologies, strict, Limits.of(limits or {}))
    options = replace(options, embedded_rules=embedded_rules, files=FileOptions(imports=imports))
    job, _, region = _prepared(files, options, Cluster(workers, scheduler, scratch), context)
    return job.chase(region, target)


def check_graph(
    files: Path | Iterable[Path],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scratch: Path | None = None,
    context: Context | None = None,
    regime: str = "owl-rl",
    pool_sources: bool = False,
    tautologies: bool = False,
    strict: bool = False,
    imports: bool = False,
    embedded_rules: bool = True,
    limits: Mapping[str, int] | None = None,
) -> list[Explanation]:
    """The contradictions of such a graph, as `KnowledgeBase.contradictions` gives them."""
    options = Options(regime, pool_sources, tautologies, strict, Limits.of(limits or {}))
    options = replace(options, embedded_rules=embedded_rules, files=FileOptions(imports=imports))
    job, convert, region = _prepared(files, options, Cluster(workers, scheduler, scratch), context)
    return [convert.explanation(violation.proof) for violation in job.check(region).contradictions]


def _prepared(
    files: Path | Iterable[Path], options: Options, cluster: Cluster, context: Context | None
) -> tuple[GraphJob, Conversions, Region]:
    if cluster.workers is None and cluster.scheduler is None:
        raise InputError("give workers=N or scheduler=ADDRESS; a KnowledgeBase reasons in this process")
    paths = [os.fspath(path) for path in ([files] if isinstance(files, str | os.PathLike) else files)]
    job = GraphJob(paths, core := Reasoner(options, warn_caller), None, cluster)
    convert = Conversions(core)
    return job, convert, convert.region(context, must_occur=False)
