"""Which idle worker goes to which waiting request."""

import asyncio
import os
import time
from collections.abc import Callable

from .process import Worker

# A job that has run this long is no longer expected to end at once.
_SHORT_SECONDS = 0.03


class Lending:
    """Applying a write costs each worker as much as many look-ups. So rather than take a worker that is behind,
    a reader waits for one that is up to date, as long as those keep the cores busy with short jobs.
    """

    def __init__(self, latest: Callable[[], int], is_fit: Callable[[Worker], bool]) -> None:
        """`is_fit` takes care of a worker for which it is false."""
        self._latest, self._is_fit = latest, is_fit
        self.idle: list[Worker] = []
        self.waiting: dict[asyncio.Future[Worker], bool] = {}
        # The version that each reader's worker is at or on its way to, and since when.
        self._reading: dict[Worker, tuple[int, float]] = {}
        self._cores = max(1, (os.cpu_count() or 1) - 1)
        self._timer: asyncio.TimerHandle | None = None

    def ask(self, is_reader: bool) -> asyncio.Future[Worker]:
        self.waiting[wish := asyncio.get_running_loop().create_future()] = is_reader
        self._hand_out()
        return wish

    def withdraw(self, wish: asyncio.Future[Worker]) -> None:
        self.waiting.pop(wish, None)
        if wish.done() and not wish.cancelled():
            self.offer(wish.result())

    def offer(self, worker: Worker) -> None:
        self.forget(worker)
        self.idle.append(worker)
        self._hand_out()

    def forget(self, worker: Worker) -> None:
        self._reading.pop(worker, None)

    def _hand_out(self) -> None:
        while self.waiting and self.idle:
            # Of equals, the one used last has the warmest caches.
            worker = max(reversed(self.idle), key=lambda idle: idle.version)
            suits_readers = worker.version >= self._latest() or self._short_reads() < self._cores
            wish = next((wish for wish, is_reader in self.waiting.items() if suits_readers or not is_reader), None)
            if wish is None:
                self._timer = self._timer or asyncio.get_running_loop().call_later(_SHORT_SECONDS, self._look_again)
                return
            if wish.cancelled():
                del self.waiting[wish]
                continue
            self.idle.remove(worker)
            if self._is_fit(worker):
                if self.waiting.pop(wish):
                    self._reading[worker] = self._latest(), time.monotonic()
                wish.set_result(worker)

    def _short_reads(self) -> int:
        latest, since = self._latest(), time.monotonic() - _SHORT_SECONDS
        return sum(version >= latest and started > since for version, started in self._reading.values())

    def _look_again(self) -> None:
        self._timer = None
        self._hand_out()
