"""Keeps each shard in the memory of one worker from step to step. A shard that is lost is only reported."""

import os
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakValueDictionary

from .runners import DaskRunner, Runner, cluster_failures

_POLL_SECONDS = 0.5
# A supervisor replaces a dead worker in less. Without waiting for that, another worker would hold two shards.
_SECONDS_FOR_A_REPLACEMENT = 15
# Long enough for workers that were started together with the command.
_SECONDS_WITHOUT_JOINS = 1


class ShardLost(Exception):
    """The worker no longer has the shard, which must be rebuilt."""


class ShardHost:
    """Holds a shard. On a cluster it is a Dask actor, which is never spilled or moved, and ends with its client."""

    def __init__(self, name: str = "") -> None:
        self.holder: Any = None
        _HOSTS[name] = self


_HOSTS: WeakValueDictionary[str, ShardHost] = WeakValueDictionary()


def _at(host: ShardHost | None, step: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return step(host, *arguments) if host else ShardLost()
    except ShardLost as lost:
        return lost


class ShardHosts:
    """One host for each shard, all in this process."""

    def __init__(self, count: int) -> None:
        self._count, self._hosts = count, defaultdict[int, ShardHost](ShardHost)

    def workers(self) -> int:
        return self._count

    def run(self, step: Callable[..., Any], calls: Mapping[int, tuple[Any, ...]]) -> dict[int, Any]:
        """For each shard, what `step(host, *arguments)` gives, or a `ShardLost`."""
        return {shard: _at(self._hosts[shard], step, arguments) for shard, arguments in calls.items()}


class _DaskHosts(ShardHosts):
    def __init__(self, runner: DaskRunner, expected: int | None) -> None:
        self._client, self._progress, self._expected = runner.client, runner.progress, expected
        # By shard: the worker's address, the host's name, and the future that keeps the host alive.
        self._places: dict[int, tuple[str, str, Any]] = {}

    def _alive(self, wanted: int = 1, patience: float = 0) -> list[str]:
        deadline = time.monotonic() + patience
        while not (alive := sorted(self._client.nthreads())) or (len(alive) < wanted and time.monotonic() < deadline):
            self._progress("waiting for a worker to join the cluster")
            time.sleep(_POLL_SECONDS / 5)
        return alive

    def workers(self) -> int:
        with cluster_failures("the start"):
            while not self._expected:
                count = len(self._alive())
                self._expected = count if len(self._alive(count + 1, _SECONDS_WITHOUT_JOINS)) == count else None
            return self._expected

    def _assign(self, shards: list[int]) -> None:
        alive = self._alive(self.workers(), _SECONDS_FOR_A_REPLACEMENT)
        self._expected = len(alive)
        for shard in shards:
            taken = Counter(address for address, *_ in self._places.values())
            address, name = min(alive, key=taken.__getitem__), os.urandom(16).hex()
            host = self._client.submit(ShardHost, name, actor=True, workers=[address], pure=False)
            self._places[shard] = address, name, host
        for shard in shards:
            self._outcome(shard, self._places[shard][2])

    def run(self, step: Callable[..., Any], calls: Mapping[int, tuple[Any, ...]]) -> dict[int, Any]:
        with cluster_failures("the chase"):
            if unassigned := [shard for shard in calls if shard not in self._places]:
                self._assign(unassigned)
            futures = {}
            for shard, arguments in calls.items():
                address, name, _ = self._places[shard]
                futures[shard] = self._client.submit(_Call(name, step, arguments), workers=[address], pure=False)
            results = {shard: self._outcome(shard, future) for shard, future in futures.items()}
        self._places = {
            shard: at for shard, at in self._places.items() if not isinstance(results.get(shard), ShardLost)
        }
        return results

    def _outcome(self, shard: int, future: Any) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        # The task may run on that worker only, so Dask would wait for ever for a dead one.
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if self._places[shard][0] not in self._client.nthreads():
                    return ShardLost()
            except (KilledWorker, FutureCancelledError):
                return ShardLost()
            except RuntimeError:  # an actor's way to say so
                if self._places[shard][0] in self._client.nthreads():
                    raise
                return ShardLost()


class _Call:
    """It has its arguments inside, where Dask does not search them for tasks."""

    def __init__(self, name: str, step: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.__name__, self._name, self._step, self._arguments = step.__name__, name, step, arguments

    def __call__(self) -> Any:
        return _at(_HOSTS.get(self._name), self._step, self._arguments)


def open_hosts(runner: Runner, workers: int | None) -> ShardHosts:
    return _DaskHosts(runner, workers) if isinstance(runner, DaskRunner) else ShardHosts(workers or 1)
