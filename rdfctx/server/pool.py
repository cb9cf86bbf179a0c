"""The front's side of the workers: it hands out jobs, and makes writes happen one at a time."""

import asyncio
import pickle
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from ..stores.directory import StoreDirectory, StoreError
from .keeper import APPLY, FORK, Keeper
from .messages import OVER_LIMIT, Asked, Refusal, Reply
from .settings import Settings
from .transaction import Written
from .worker import LENGTH, Job, Outcome, framed

_STREAM_BUFFER = 1 << 22


class _Line:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @property
    def is_open(self) -> bool:
        return not self._reader.at_eof() and not self._writer.is_closing()

    async def ask(self, message: object) -> Any:
        """None if the process at the other end is gone."""
        try:
            self._writer.write(framed(message))
            (size,) = LENGTH.unpack(await self._reader.readexactly(LENGTH.size))
            return pickle.loads(await self._reader.readexactly(size))
        except (EOFError, ConnectionError):
            return None

    def close(self) -> None:
        """A worker ends when it sees this."""
        self._writer.close()


class Pool:
    """A worker keeps the state that it was forked with, so a query never sees part of a write."""

    def __init__(self, keeper: Keeper, store: StoreDirectory | None, settings: Settings) -> None:
        self._keeper, self._store, self._settings = keeper, store, settings
        self._readers, self._writer = asyncio.Semaphore(settings.workers), asyncio.Semaphore()
        # Replaced by each write. The worker used last is used next, since its caches are the warmest.
        self._idle: list[_Line] = []

    async def read(self, job: Job, asked: Asked) -> Reply:
        async with self._turn(self._readers):
            idle = self._idle
            while idle and not idle[-1].is_open:
                idle.pop().close()
            line, keep = idle.pop() if idle else await self._line(FORK), False
            try:
                outcome = await self._run(line, job, asked)
                keep = outcome.reusable and idle is self._idle
            finally:
                idle.append(line) if keep else line.close()
        if not isinstance(outcome.value, Reply):
            raise outcome.value if isinstance(outcome.value, Refusal) else TypeError("a reading job wrote")
        return outcome.value

    async def write(self, job: Job, asked: Asked) -> Reply:
        """Tried in a worker, then put on disk, then shown to queries, and only then acknowledged."""
        async with self._turn(self._writer):
            line = await self._line(FORK)
            try:
                written = (await self._run(line, job, asked)).value
            finally:
                line.close()
            if not isinstance(written, Written):
                raise written if isinstance(written, Refusal) else TypeError("a writing job gave no change")
            if written.change.removed or written.change.added:
                await self._commit(written)
        return written.reply

    async def _commit(self, written: Written) -> None:
        if self._store:
            try:
                await asyncio.to_thread(self._store.commit, written.change)
            except StoreError as error:
                raise Refusal(507, f"{error.cause}; nothing was changed") from None
        try:
            line = await self._line(APPLY)
        except Refusal:
            self._keeper.hang_up()  # to go on would be to answer from other data than the disk has
            raise
        applied = await line.ask(written.change)
        line.close()
        stale, self._idle = self._idle, []
        for worker in stale:
            worker.close()
        if not applied:
            raise Refusal(503, "the reasoning process ended during this write, so the server is stopping")

    @asynccontextmanager
    async def _turn(self, turns: asyncio.Semaphore) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(2 * self._settings.timeout):
                await turns.acquire()
        except TimeoutError:
            raise Refusal(429, "the server is busy with other requests", headers={"Retry-After": "5"}) from None
        try:
            yield
        finally:
            turns.release()

    async def _line(self, order: bytes) -> _Line:
        try:
            return _Line(*await asyncio.open_unix_connection(sock=self._keeper.line(order), limit=_STREAM_BUFFER))
        except OSError as error:
            raise Refusal(503, f"cannot reach the reasoning process: {error.strerror}") from None

    async def _run(self, line: _Line, job: Job, asked: Asked) -> Outcome:
        started, settings = time.monotonic(), self._settings
        outcome: Outcome | None = await line.ask((job, asked))
        if outcome:
            return outcome
        if time.monotonic() - started >= settings.timeout:
            cause = f"this was stopped after {settings.timeout:g} s; ask for less, or have --timeout raised"
        else:
            cause = "this ran out of memory or stack; ask for less, or have --max-memory raised"
        raise Refusal(OVER_LIMIT, cause)
