"""Runs requests in workers, within their limits, and makes writes happen one at a time."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from ...storage.database import StoreDatabase, StoreError, Write
from ...support.errors import RdfctxError
from ..log import Log
from ..messages import OVER_LIMIT, Asked, Job, Outcome, Refusal, Reply, Written, over_memory, over_time
from ..settings import MEGABYTE, Settings
from .process import Worker, WorkerDied
from .workers import Workers

HasLeft = Callable[[], Awaitable[bool]]

_POLL_SECONDS = 0.05
# Ending a worker costs the start of another, so its job first gets this long to finish or to stop by itself.
_SECONDS_OF_GRACE = 0.5
# A request that finds no worker may have to wait for a new one, however short its own time is.
_SECONDS_TO_START = 5


class Pool:
    """A worker changes versions only between jobs, so a query never sees part of a write."""

    def __init__(self, workers: Workers, database: StoreDatabase, settings: Settings, log: Log) -> None:
        self.workers, self._database, self._settings, self._log = workers, database, settings, log
        self._readers, self._writer = asyncio.Semaphore(settings.workers), asyncio.Semaphore()
        # Held while a cache is written, so that an older version never follows a newer one.
        self._caching = asyncio.Lock()
        # The bytes of writes until the next compaction.
        self._room = database.room()
        self.busy = 0
        self.write_failure: str | None = None
        self.is_stopping = False

    async def read(self, job: Job, asked: Asked, has_left: HasLeft) -> Reply:
        async with self._borrow_worker(self._readers) as worker:
            outcome = await self._run(worker, job, asked, has_left)
            self.workers.version = max(self.workers.version, outcome.version.number)
            self.workers.give_back(worker, outcome.spoiled)
        if not isinstance(outcome.value, Reply):
            raise outcome.value if isinstance(outcome.value, Refusal) else TypeError("a reading job wrote")
        return outcome.value

    async def write(self, job: Job, asked: Asked) -> Written:
        """Tried in a worker, then put on disk, then shown to queries, and only then acknowledged."""
        async with self._borrow_worker(self._writer) as worker:
            outcome = await self._run(worker, job, asked)
            written, spoiled = outcome.value, True
            try:
                if isinstance(written, Written) and not written.is_empty:
                    await self._commit(worker, written, outcome)
                spoiled = outcome.spoiled
            finally:
                self.workers.give_back(worker, spoiled)
        if not isinstance(written, Written):
            raise written if isinstance(written, Refusal) else TypeError("a writing job gave no change")
        return written

    async def _commit(self, worker: Worker, written: Written, outcome: Outcome) -> None:
        if outcome.is_costly:
            async with self._caching:
                await self._persist(written, outcome)
                # Other workers then map its result, and need not each do that work again.
                if await self._write_cache(worker, "save") or (written.write and written.write.needs_chase):
                    self.workers.generation += 1
        else:
            await self._persist(written, outcome)
        self.workers.version = max(self.workers.version, outcome.version.number)
        if self._room < 0 and not self._caching.locked():
            with suppress(StoreError):
                self._room = await asyncio.to_thread(self._database.room, when_folded=True)
            self.workers.in_background(self._compact())

    async def _persist(self, written: Written, outcome: Outcome) -> None:
        write = written.write or Write.of_change(written.change)
        try:
            await asyncio.to_thread(self._database.commit, outcome.version, write)
        except StoreError as error:
            self.write_failure = error.cause
            raise Refusal(507, f"{error.cause}; nothing was changed") from None
        self.write_failure, self._room = None, self._room - len(write.data)

    async def _compact(self) -> None:
        """In a process of its own, which gives its memory back."""
        async with self._caching:
            try:
                worker = await self.workers.spawn()
            except WorkerDied as error:
                return self._log.event("warning", cause=str(error))
            if await self._write_cache(worker, "compact"):
                self.workers.generation += 1
                self._log.event("compacted")
            self.workers.dismiss(worker)

    async def _write_cache(self, worker: Worker, method: str) -> bool:
        """Whether the worker could write it. A failure is only logged, since no answer depends on the cache."""
        try:
            failure = await worker.call(method)
        except RdfctxError as error:
            failure = str(error)
        if failure:
            self._log.event("warning", cause=failure)
        return not failure

    @asynccontextmanager
    async def _borrow_worker(self, slots: asyncio.Semaphore) -> AsyncIterator[Worker]:
        has_slot = False
        try:
            try:
                async with asyncio.timeout(2 * self._settings.timeout + _SECONDS_TO_START):
                    has_slot = await slots.acquire()
                    self._check_running()
                    worker = await self.workers.take(is_reader=slots is self._readers)
            except TimeoutError:
                if self.workers.failure:
                    raise Refusal(503, self.workers.failure) from None
                raise Refusal(429, "the server is busy with other requests", headers={"Retry-After": "5"}) from None
            self.busy += 1
            try:
                yield worker
            finally:
                self.busy -= 1
        finally:
            if has_slot:
                slots.release()

    def _check_running(self) -> None:
        if self.is_stopping:
            raise Refusal(503, "the server is stopping")

    async def _run(self, worker: Worker, job: Job, asked: Asked, has_left: HasLeft | None = None) -> Outcome:
        """After an exception the worker is gone."""
        worker.send("answer", self.workers.version, job, asked)
        answer = asyncio.ensure_future(worker.receive())
        try:
            await self._enforce_limits(worker, answer, has_left)
            outcome: Outcome = answer.result()
        except BaseException as error:
            answer.cancel()
            self.workers.discard(worker)
            if isinstance(error, WorkerDied):
                cause = "this ran out of memory or stack; ask for less, or have --max-memory raised"
                raise Refusal(OVER_LIMIT, cause, event="memory") from None
            if isinstance(error, RdfctxError) and not isinstance(error, Refusal):
                raise Refusal(503, error.cause) from None
            raise
        worker.version = outcome.version.number
        if outcome.failure:
            self._log.event("error", cause=outcome.failure)
        return outcome

    async def _enforce_limits(self, worker: Worker, answer: asyncio.Future[Outcome], has_left: HasLeft | None) -> None:
        started, settings = time.monotonic(), self._settings
        while not (await asyncio.wait([answer], timeout=_POLL_SECONDS))[0]:
            self._check_running()
            seconds = time.monotonic() - started
            if worker.private_bytes() - worker.resting_bytes > settings.max_memory * MEGABYTE:
                raise over_memory(settings)
            if seconds > settings.timeout + _SECONDS_OF_GRACE:
                raise over_time(settings)
            if seconds > _SECONDS_OF_GRACE and has_left and await has_left():
                raise Refusal(499, "the client left", event="left")
