"""Where the steps of a job run: in this process, or on Dask."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

from ...support.errors import InputError, RdfctxError
from ...support.extras import require

_CONNECT_SECONDS = 15
_POLL_SECONDS = 5
_DASK_SETTINGS: dict[str, Any] = {
    # A worker's death is blamed on all the tasks that it holds, also on the innocent.
    "distributed.scheduler.allowed-failures": 6,
    # Dask has its workers give memory back at once, and asking for it again takes a third of their time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


class Runner:
    """Runs each step at once. `submit` gives a handle, which stands for the result as an argument of later steps."""

    def backlog(self) -> int:
        """How many batches may wait at each stage."""
        return 0

    def submit(self, step: Callable[..., Any], *arguments: Any, urgent: bool = False) -> Any:
        return step(*arguments)

    def share(self, value: Any) -> Any:
        """A handle for a value that many steps need."""
        return value

    def result(self, handle: Any, about: str) -> Any:
        return handle


def _itself(value: Any) -> Any:
    return value


@dataclass(eq=False)
class _Task:
    step: Callable[..., Any]
    arguments: tuple[Any, ...]
    urgent: bool
    future: Any = None


class DaskRunner(Runner):
    """The scheduler holds the input of every task, so it can redo whatever a lost worker had.

    Now and then it waits for ever instead, for a task that its worker has forgotten. Then all are sent again.
    """

    def __init__(self, client: Any, progress: Callable[[str], None]) -> None:
        self.client, self.progress = client, progress
        self._threads, self._asked = 1, 0
        self._tasks, self._numbers = WeakValueDictionary[int, _Task](), count()

    def backlog(self) -> int:
        # Workers may come and go.
        if self._asked % 20 == 0:
            with cluster_failures("the run"):
                self._threads = max(1, sum(self.client.nthreads().values()))
        self._asked += 1
        return 2 * self._threads

    def submit(self, step: Callable[..., Any], *arguments: Any, urgent: bool = False) -> Any:
        task = self._tasks[next(self._numbers)] = _Task(step, arguments, urgent)
        with cluster_failures("the run"):
            self._send(task)
        return task

    def _send(self, task: _Task) -> None:
        arguments = (given.future if isinstance(given, _Task) else given for given in task.arguments)
        task.future = self.client.submit(task.step, *arguments, pure=False, priority=int(task.urgent))

    def _is_idle(self) -> bool:
        try:
            return not self.client.call_stack()
        except OSError:  # a worker has just gone
            return False

    def share(self, value: Any) -> Any:
        # What `scatter` sends would be lost with the worker that got it.
        return self.submit(_itself, value, urgent=True)

    def result(self, handle: Any, about: str) -> Any:
        idle_polls = 0
        with cluster_failures(about):
            while True:
                try:
                    return handle.future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    if not self.client.nthreads():
                        self.progress("waiting for a worker to join the cluster")
                    elif self._is_idle():
                        idle_polls += 1
                        # Ever more seldom, since a slow transfer looks the same.
                        if idle_polls > 1 and idle_polls.bit_count() == 1:
                            for task in list(self._tasks.values()):
                                self._send(task)


@contextmanager
def cluster_failures(about: str) -> Iterator[None]:
    try:
        yield
    except RdfctxError:
        raise
    except Exception as error:
        raise RdfctxError(
            f"the cluster failed on {about}: {type(error).__name__}: {error}. Its workers need the same rdfctx as "
            "this machine has. The same command goes on from here"
        ) from None


def check_choice(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("give either --workers, for a cluster on this machine, or --scheduler")
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}")


@contextmanager
def open_runner(workers: int | None, scheduler: str | None, progress: Callable[[str], None]) -> Iterator[Runner]:
    if workers is None and scheduler is None:
        yield Runner()
        return
    distributed = require("distributed", "cluster")
    with require("dask", "cluster").config.set(_DASK_SETTINGS), ExitStack() as stack:
        try:
            cluster = scheduler or stack.enter_context(local_cluster(workers or 1))
            client = stack.enter_context(distributed.Client(cluster, set_as_default=False, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError, RuntimeError) as error:
            doing = f"reach the Dask scheduler at {scheduler}" if scheduler else "start the Dask workers"
            raise InputError(f"cannot {doing}: {error}") from None
        yield DaskRunner(client, progress)


def local_cluster(workers: int) -> Any:
    # Without a host, Dask would find its own address by opening a socket toward a public one.
    return require("distributed", "cluster").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        # Ctrl-C reaches the workers too. They wait to be stopped, instead of each printing a traceback.
        preload=["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"],
        silence_logs=logging.CRITICAL,
    )
