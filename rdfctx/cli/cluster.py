"""The options that put a command on a Dask cluster, and `chase` and `check` there."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from ..core.request import Request
from ..support.errors import InputError, counted
from . import terminal
from .invocation import Invocation
from .parameters import Option

if TYPE_CHECKING:
    from ..cluster.running.job import Checked, GraphJob

Workers = Annotated[int | None, Option(metavar="N", help="Run on Dask, with N processes on this machine.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on an existing Dask cluster.")]
Scratch = Annotated[str | None, Option(metavar="DIR", help="A folder that all workers see, for the run's own files.")]
Where = tuple[int | None, str | None, str | None]


def is_distributed(workers: int | None, scheduler: str | None, scratch: str | None) -> bool:
    if workers is None and scheduler is None and scratch is not None:
        raise InputError("--scratch has no effect without --workers or --scheduler")
    return workers is not None or scheduler is not None


@contextmanager
def resumable(goes_on: bool = True) -> Iterator[None]:
    terminal.unwind_on_interrupt()  # so that the workers are stopped
    try:
        yield
    except KeyboardInterrupt:
        terminal.report("note", "interrupted" + "; the same command goes on from here" * goes_on)
        raise SystemExit(130) from None


def _job(invocation: Invocation, where: Where) -> tuple["GraphJob", Request]:
    from ..cluster.refusals import refused
    from ..cluster.running.job import GraphJob
    from ..cluster.running.journal import ClusterSettings

    if invocation.store is not None:
        raise refused("--store")
    if invocation.remotes:
        raise refused("--remote")
    if not invocation.files:
        raise InputError("give files to read")
    job = GraphJob(
        invocation.files,
        editor := invocation.new_editor(),
        terminal.reporter,
        invocation.syntax,
        ClusterSettings(*where),
    )
    return job, invocation.request(editor.snapshot, must_occur=False)


def chase_on_cluster(invocation: Invocation, where: Where, output: str, syntax: str | None, style: str | None) -> None:
    from ..cluster.running.output import Destination

    target = Destination.of(output, syntax, style)
    job, request = _job(invocation, where)
    with resumable():
        report = job.chase(request.region, target)
    parts = [
        f"{report.read:,} read and {counted(report.written, 'fact')} written by {counted(report.workers, 'worker')}",
        counted(report.rounds, "round") + " (going on from an interrupted run)" * report.resumed,
        f"{report.sent / max(1, report.read):.2f} facts sent for each one read",
    ]
    terminal.report("note", ", ".join(parts))


def check_on_cluster(invocation: Invocation, where: Where, most_proofs: int | None) -> tuple[Request, "Checked"]:
    job, request = _job(invocation, where)
    with resumable():
        return request, job.check(request.region, most_proofs)
