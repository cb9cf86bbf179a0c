"""The server's workers: it starts them, hands out the one that is furthest on, and replaces those that end."""

import asyncio
from collections.abc import Coroutine, Sequence
from typing import Any

from ..model.errors import RdfctxError
from .log import Log
from .messages import Opened
from .process import Worker

_SECONDS_BETWEEN_ROUNDS = 1


class Workers:
    """`version` is the latest that requests may see. A new `generation` has every worker map the cache again."""

    def __init__(self, size: int, arguments: Sequence[object], scratch: str, log: Log) -> None:
        self._size, self._arguments, self._scratch, self._log = size, arguments, scratch, log
        self.version = self.generation = 0
        self.all: set[Worker] = set()
        self.failure: str | None = None
        self._idle: list[Worker] = []
        self._available = asyncio.Semaphore(0)
        self._members = self._waiting = self._preparing = 0
        self._tasks: set[asyncio.Task[Any]] = set()

    async def spawn(self) -> Worker:
        """A process that is no member yet."""
        self.all.add(worker := await Worker.start(self._arguments, self._scratch))
        return worker

    def begin(self, worker: Worker, opened: Opened) -> None:
        self._members += 1
        self._note(worker, opened, self.generation)
        # One that had to chase holds a closure of its own, where it could share the cache's.
        self.give_back(worker, spoiled=opened.has_saved)
        self.in_background(self._tend())

    async def take(self) -> Worker:
        while True:
            if self._waiting >= len(self._idle) + self._preparing:
                self._add_member()
            self._waiting += 1
            try:
                await self._available.acquire()
            finally:
                self._waiting -= 1
            # Of equals, the one used last has the warmest caches.
            worker = max(reversed(self._idle), key=lambda idle: (idle.generation, idle.version))
            self._idle.remove(worker)
            if worker.is_alive and worker.generation == self.generation:
                return worker
            self.give_back(worker)

    def give_back(self, worker: Worker, spoiled: bool = False) -> None:
        if not worker.is_alive:
            self.discard(worker)
        elif spoiled or worker.generation != self.generation:
            self._prepare(worker)
        else:
            self._idle.append(worker)
            self._available.release()

    def discard(self, worker: Worker) -> None:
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
            self._note(worker, await worker.call("open"), generation)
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

    def _note(self, worker: Worker, opened: Opened, generation: int) -> None:
        worker.pid, worker.version, worker.generation = opened.pid, opened.version.number, generation
        worker.resting_bytes = worker.private_bytes()
        # It may have read a write that is not acknowledged yet, and no later request may see less than it shows.
        self.version = max(self.version, worker.version)

    async def _tend(self) -> None:
        """Start the other workers, and keep idle ones up to date, so that no request has to wait for either."""
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_ROUNDS)
            if not self._preparing:
                self._add_member()
            for worker in list(self._idle):
                is_behind = worker.version < self.version or worker.generation != self.generation
                if (is_behind or not worker.is_alive) and worker in self._idle and not self._available.locked():
                    await self._available.acquire()
                    self._idle.remove(worker)
                    await self._catch_up(worker)

    async def _catch_up(self, worker: Worker) -> None:
        try:
            if worker.is_alive and worker.generation == self.generation:
                worker.version = (await worker.call("catch_up", self.version)).version.number
        except RdfctxError:
            return self.discard(worker)
        self.give_back(worker)

    def in_background(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def close(self) -> None:
        self._size = 0
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(worker.end() for worker in self.all))
