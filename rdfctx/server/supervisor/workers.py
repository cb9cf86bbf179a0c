"""The server's workers: it starts them, lends them out, and replaces those that end."""

import asyncio
from collections.abc import Coroutine, Sequence
from typing import Any

from ...support.errors import RdfctxError
from ..log import Log
from ..messages import Opened
from .process import Worker
from .worker_queue import WorkerQueue

_MAINTENANCE_SECONDS = 1


class Workers:
    """`version` is the latest that requests may see. A new `generation` has every worker map the cache again."""

    def __init__(self, size: int, arguments: Sequence[object], scratch: str, log: Log) -> None:
        self._size, self._arguments, self._scratch, self._log = size, arguments, scratch, log
        self.version = self.generation = 0
        self.all: set[Worker] = set()
        self.failure: str | None = None
        self._queue = WorkerQueue(lambda: self.version, self._check_usable)
        self._members = self._preparing = 0
        self._tasks: set[asyncio.Task[Any]] = set()

    async def spawn(self) -> Worker:
        """Start a process that takes no requests yet."""
        self.all.add(worker := await Worker.start(self._arguments, self._scratch))
        return worker

    def begin(self, worker: Worker, opened: Opened) -> None:
        self._members += 1
        self._record_opened(worker, opened, self.generation)
        # A worker that had to chase has a private closure. Reopened, it shares the cache file with the others.
        self.give_back(worker, spoiled=opened.has_saved)
        self.in_background(self._maintain())

    async def take(self, is_reader: bool) -> Worker:
        ticket = self._queue.request(is_reader)
        if not self._queue.idle and len(self._queue.waiting) > self._preparing:
            self._add_member()
        try:
            return await ticket
        except asyncio.CancelledError:
            self._queue.cancel(ticket)
            raise

    def give_back(self, worker: Worker, spoiled: bool = False) -> None:
        self._queue.forget(worker)
        if spoiled and worker.is_alive:
            self._prepare(worker)
        elif self._check_usable(worker):
            self._queue.offer(worker)

    def _check_usable(self, worker: Worker) -> bool:
        """A dead worker is replaced, and one with an old cache is reopened."""
        if not worker.is_alive:
            self.discard(worker)
        elif worker.generation != self.generation:
            self._prepare(worker)
        else:
            return True
        return False

    def discard(self, worker: Worker) -> None:
        self._queue.forget(worker)
        self.dismiss(worker)
        self._members -= 1
        self._add_member()

    def dismiss(self, worker: Worker) -> None:
        worker.kill()
        self.all.discard(worker)
        self.in_background(worker.end())

    def _add_member(self) -> None:
        if self._members < self._size:
            self._members += 1
            self._prepare(None)

    def _prepare(self, worker: Worker | None) -> None:
        self._preparing += 1
        self.in_background(self._open(worker))

    async def _open(self, worker: Worker | None) -> None:
        try:
            worker = worker or await self.spawn()
            generation = self.generation
            self._record_opened(worker, await worker.call("open"), generation)
        except RdfctxError as error:
            self.failure = str(error)
            self._log.event("error", cause=self.failure)
            self._members -= 1
            if worker:
                self.dismiss(worker)
        else:
            self.failure = None
            self.give_back(worker)
        finally:
            self._preparing -= 1

    def _record_opened(self, worker: Worker, opened: Opened, generation: int) -> None:
        worker.pid, worker.version, worker.generation = opened.pid, opened.version.number, generation
        worker.resting_bytes = worker.private_bytes()
        # It may have read a write that is not acknowledged yet, and no later request may see less than it shows.
        self.version = max(self.version, worker.version)

    async def _maintain(self) -> None:
        """Start the other workers, and bring idle ones up to date once the writes pause."""
        idle = self._queue.idle
        while True:
            earlier = self.version
            await asyncio.sleep(_MAINTENANCE_SECONDS)
            if not self._preparing:
                self._add_member()
            for worker in list(idle):
                if worker in idle:
                    idle.remove(worker)
                    if self._check_usable(worker):
                        await self._catch_up(worker, self.version == earlier)

    async def _catch_up(self, worker: Worker, is_quiet: bool) -> None:
        try:
            if is_quiet and worker.version < self.version:
                worker.version = await worker.call("catch_up", self.version)
                self.version = max(self.version, worker.version)
        except RdfctxError:
            return self.discard(worker)
        self.give_back(worker)

    def private_bytes(self) -> int:
        return sum(worker.private_bytes() for worker in self.all)

    def in_background(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def close(self) -> None:
        self._size = 0
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(worker.end() for worker in self.all))
