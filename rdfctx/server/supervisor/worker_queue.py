"""Which idle worker goes to which waiting request."""

import asyncio
import os
import time
from collections.abc import Callable

from .process import Worker

# A job that has run this long is no longer expected to end at once.
_SHORT_SECONDS = 0.03


class WorkerQueue:
    """Applying a write costs each worker the time of many look-ups. So rather than take a worker that is behind,
    a reader waits for one that is up to date, as long as those keep the cores busy with short jobs.
    """

    def __init__(self, latest: Callable[[], int], check_usable: Callable[[Worker], bool]) -> None:
        """`check_usable` replaces or reopens a worker that it rejects."""
        self._latest, self._check_usable = latest, check_usable
        self.idle: list[Worker] = []
        self.waiting: dict[asyncio.Future[Worker], bool] = {}
        # The version that each reader's worker is at or on its way to, and since when.
        self._reading: dict[Worker, tuple[int, float]] = {}
        self._cores = max(1, (os.cpu_count() or 1) - 1)
        self._timer: asyncio.TimerHandle | None = None

    def request(self, is_reader: bool) -> asyncio.Future[Worker]:
        self.waiting[ticket := asyncio.get_running_loop().create_future()] = is_reader
        self._assign()
        return ticket

    def cancel(self, ticket: asyncio.Future[Worker]) -> None:
        self.waiting.pop(ticket, None)
        if ticket.done() and not ticket.cancelled():
            self.offer(ticket.result())

    def offer(self, worker: Worker) -> None:
        self.forget(worker)
        self.idle.append(worker)
        self._assign()

    def forget(self, worker: Worker) -> None:
        self._reading.pop(worker, None)

    def _assign(self) -> None:
        while self.waiting and self.idle:
            # Of equals, the one used last has the warmest caches.
            worker = max(reversed(self.idle), key=lambda idle: idle.version)
            suits_readers = worker.version >= self._latest() or self._short_reads() < self._cores
            ticket = next(
                (ticket for ticket, is_reader in self.waiting.items() if suits_readers or not is_reader), None
            )
            if ticket is None:
                self._timer = self._timer or asyncio.get_running_loop().call_later(_SHORT_SECONDS, self._retry)
                return
            if ticket.cancelled():
                del self.waiting[ticket]
                continue
            self.idle.remove(worker)
            if self._check_usable(worker):
                if self.waiting.pop(ticket):
                    self._reading[worker] = self._latest(), time.monotonic()
                ticket.set_result(worker)

    def _short_reads(self) -> int:
        latest, since = self._latest(), time.monotonic() - _SHORT_SECONDS
        return sum(version >= latest and started > since for version, started in self._reading.values())

    def _retry(self) -> None:
        self._timer = None
        self._assign()
