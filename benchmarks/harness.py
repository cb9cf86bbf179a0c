"""Runs each measurement in a fresh process, and prints it beside its peer."""

import gc
import multiprocessing
import os
import platform
import re
import resource
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

DATA = Path(os.environ.get("RDFCTX_DATA", Path(__file__).parent.parent.parent / "shared" / "data"))
REPEATS = 5

Job = tuple[Callable[..., Any], ...]


class Measured(NamedTuple):
    seconds: float
    answer: Any = None
    megabytes: float = 0
    timed_out: bool = False


class Clock:
    """A job times what it does inside `with clock():`, so imports and checks stay out."""

    seconds = 0.0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if not self.seconds:
            gc.collect()  # or the full collection that the imports made due would fall into the first timing
        start = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - start
        self.megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def machine() -> str:
    described = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    model = re.search(r"model name\s*: (.*)", described)
    return f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores"


def _child(job: Job, sender: Any) -> None:
    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # peers print as they work
    clock = Clock()
    answer = job[0](clock, *job[1:])
    sender.send(Measured(clock.seconds, answer, clock.megabytes))


def once(job: Job, timeout: float = 600) -> Measured:
    # A fork server starts small, so a child's peak memory is its own.
    context = multiprocessing.get_context("forkserver")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(job, sender))
    child.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(timeout) else Measured(timeout, timed_out=True)
    finally:
        child.kill()
        child.join()


def measure(*jobs: Job, repeats: int = REPEATS, timeout: float = 600) -> list[Measured]:
    """The median of each job. They take turns, so that a busy moment hits them alike."""
    runs = [[once(job, timeout) for job in jobs] for _ in range(repeats)]
    return [of_job[0]._replace(seconds=median(run.seconds for run in of_job)) for of_job in zip(*runs)]


def whole_process(clock: Clock, command: Sequence[str]) -> None:
    with clock():
        subprocess.run(command, check=True, capture_output=True)


def _verdict(met: bool, target: str) -> str:
    return f" (target {target}: {'met' if met else 'MISSED'})"


def faster(what: str, ours: Measured, peer: str, theirs: Measured, target: float | None = None) -> None:
    ratio, bound = theirs.seconds / ours.seconds, "over " * theirs.timed_out
    verdict = _verdict(ratio >= target, f"{target:g}") if target else ""
    print(
        f"{what}: {ours.seconds:.3g} s, {peer} {bound}{theirs.seconds:.3g} s, {bound}{ratio:.3g} times as fast{verdict}"
    )


def costs(what: str, ours: Measured, base: str, plain: Measured, most: float | None = None) -> None:
    ratio = ours.seconds / plain.seconds
    verdict = _verdict(ratio <= most, f"at most {most:g}") if most else ""
    print(f"{what}: {ours.seconds:.3g} s, {ratio:.3g} times {base} ({plain.seconds:.3g} s){verdict}")


def same(what: str, ours: Any, theirs: Any) -> None:
    if ours != theirs:
        raise AssertionError(f"{what} differ: {str(ours)[:300]} and {str(theirs)[:300]}")
    print(f"  same {what}")
