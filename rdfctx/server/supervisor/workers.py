"""The server's workers: it starts them, lends them out, and replaces those that end."""

import asyncio
from collections.abc import Coroutine, Sequence
from typing import Any

from ...support.errors import RdfctxError
from ..log import Log
from ..messages import Opened
from .process import Worker
from .worker_queue import Lending

_SECONDS_BETWEEN_ROUNDS = 1


class Workers:
    """`version` is the latest that requests may see. A new `generation` has every worker map the cache again."""

    def __init__(self, size: int, arguments: Sequence[object], scratch: str, log: Log) -> None:
        self._size, self._arguments, self._scratch, self._log = size, arguments, scratch, log
        self.version = self.generation = 0
        self.all: set[Worker] = set()
        self.failure: str | None = None
        self._lending = Lending(lambda: self.version, self._is_fit)
        self._members = self._preparing = 0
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

    async def take(self, is_reader: bool) -> Worker:
        wish = self._lending.ask(is_reader)
        if not self._lending.idle and len(self._lending.waiting) > self._preparing:
            self._add_member()
        try:
            return await wish
        except asyncio.CancelledError:
            self._lending.withdraw(wish)
            raise

    def give_back(self, worker: Worker, spoiled: bool = False) -> None:
        self._lending.forget(worker)
        if spoiled and worker.is_alive:
            self._prepare(worker)
        elif self._is_fit(worker):
            self._lending.offer(worker)

    def _is_fit(self, worker: Worker) -> bool:
        """One that is not gets replaced, or maps the cache again."""
        if not worker.is_alive:
            self.discard(worker)
        elif worker.generation != self.generation:
            self._prepare(worker)
        else:
            return True
        return False

    def discard(self, worker: Worker) -> None:
        self._lending.forget(worker)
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
        """Start the other workers, and bring idle ones up to date once the writes pause."""
        idle = self._lending.idle
        while True:
            earlier = self.version
            await asyncio.sleep(_SECONDS_BETWEEN_ROUNDS)
            if not self._preparing:
                self._add_member()
            for worker in list(idle):
                if worker in idle:
                    idle.remove(worker)
                    if self._is_fit(worker):
                        await self._catch_up(worker, self.version == earlier)

    async def _catch_up(self, worker: Worker, is_quiet: bool) -> None:
        try:
            if is_quiet and worker.version < self.version:
                worker.version = await worker.call("catch_up", self.version)
                self.version = max(self.version, worker.version)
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
