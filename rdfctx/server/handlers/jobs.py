"""What a worker does for the front. Its closure changes only between jobs, or by the one write that it tries."""

import gc
import os
import signal
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.diagnostics.caveats import warn_of_caveats
from ...options import Options
from ...storage import loading
from ...storage.database import StoreDatabase
from ...storage.replica import COSTLY_SECONDS, Replica
from ...support.errors import LimitError, RdfctxError
from ...support.garbage_collection import release_memory
from ...support.interrupts import watched
from ...support.reporter import Reporter
from ..messages import (
    OVER_LIMIT,
    Asked,
    Job,
    Opened,
    Outcome,
    Refusal,
    Reply,
    Written,
    as_refusal,
    over_memory,
    over_time,
)
from ..settings import MEGABYTE, DefaultContext, Settings
from . import graph_store  # noqa: F401  With this come queries and updates, so that no request waits for them.
from .served import Served

# Questions may add terms to the dictionary. After this many, the worker maps the closure afresh.
_MOST_STRAY_TERMS = 100_000
# Should the front be killed during a call that never lets another thread run, an alarm ends the worker.
_SECONDS_PAST_TIMEOUT = 30
_SECONDS_TO_KEEP_PAST = 60


class Jobs:
    def __init__(self, database: StoreDatabase, options: Options, settings: Settings, context: DefaultContext) -> None:
        self._settings, self._context = settings, context
        self._warnings: list[str] = []
        self._replica = Replica(database, options, Reporter(self._warnings.append))
        self._served: Served | None = None
        self._stray_terms = 0
        # The earlier state that was last asked about, and when.
        self._past: tuple[Served, float] | None = None

    def open(self) -> Opened:
        """Drop all that this process has changed, and take the store's latest version."""
        self._warnings.clear()
        self._served = self._past = None
        gc.unfreeze()
        has_saved = self._replica.open()
        release_memory()
        gc.freeze()  # which keeps the collections during requests short
        served, self._stray_terms = self._current(), 0
        warn_of_caveats(served.default)
        holdings = loading.holdings(served.editor, self._replica.database.records())
        return Opened(os.getpid(), self._replica.version, has_saved, holdings, served.take_warnings())

    def _current(self) -> Served:
        if self._served is None or self._served.snapshot is not self._replica.snapshot:
            self._served = Served(self._replica, self._settings, self._warnings, self._context)
        return self._served

    def catch_up(self, version: int) -> int:
        self._replica.catch_up(version)
        return self._replica.version.number

    def save(self) -> str | None:
        """Gives the reason if the closure could not be kept."""
        return None if self._replica.save() else self._warnings.pop()

    def compact(self) -> str | None:
        """Gives the reason if it failed."""
        return None if loading.compact(self._replica) else self._warnings.pop()

    def _known_at(self, asked: Asked) -> Served:
        """The store at the time that a request names, or else as it is."""
        database, (past, last_used) = self._replica.database, self._past or (None, 0)
        version = database.version_at(asked.optional("known-at") or None) or self._replica.version
        # The front may not have acknowledged a later one yet.
        if version.number >= self._replica.version.number:
            self._past = self._past if time.monotonic() < last_used + _SECONDS_TO_KEEP_PAST else None
            return self._current()
        if past is None or past.past != version:
            self._past = past = None
            replica = Replica(database, self._replica.options, Reporter(self._warnings.append))
            replica.open(version)
            past = Served(replica, self._settings, self._warnings, self._context)
            past.past = version
        self._past = past, time.monotonic()
        past.begin(asked)
        return past

    def answer(self, version: int, job: Job, asked: Asked) -> Outcome:
        self._replica.catch_up(version)
        served, before, started = self._current(), self._replica.version, time.process_time()
        terms = len(served.dictionary)
        served.begin(asked)
        try:
            with self._limits():
                value = self._finish(self._run(job, asked))
        except RdfctxError as error:
            spoiled = served.is_changed or self._replica.snapshot is not served.snapshot
            return Outcome(as_refusal(error), before, spoiled)
        except MemoryError:
            return Outcome(over_memory(self._settings), before, spoiled=True)
        except RecursionError:
            return Outcome(Refusal(OVER_LIMIT, "the request nests too deeply"), before, spoiled=True)
        except BaseException:  # a panic in Rust is no Exception
            failure = Refusal(500, "rdfctx failed on this request; the server's log has the details")
            return Outcome(failure, before, spoiled=True, failure=traceback.format_exc())
        if isinstance(value, Written) and not value.is_empty:
            if not value.write:
                self._replica.version = before.next()
            is_costly = bool(value.write and value.write.needs_chase) or time.process_time() - started > COSTLY_SECONDS
            return Outcome(value, self._replica.version, is_costly=is_costly)
        self._stray_terms += len(served.dictionary) - terms
        return Outcome(value, before, spoiled=self._stray_terms > _MOST_STRAY_TERMS)

    def _run(self, job: Job, asked: Asked) -> object:
        served = self._known_at(asked)
        if not self._settings.remotes:
            return job(served, asked)
        from .remote_jobs import run_on_remotes

        return run_on_remotes(job, served, asked)

    def _finish(self, value: object) -> Reply | Written:
        done = value if isinstance(value, Reply | Written) else Reply.of_json(value)
        if isinstance(done, Written) and done.write:
            self._current().is_changed = True
            self._replica.try_write(done.write)
            warn_of_caveats(self._current().default)
            if done.write.kind == "load":
                done = done._replace(reply=Reply.of_json({"warnings": self._current().take_warnings()}))
        reply = done.reply if isinstance(done, Written) else done
        if len(reply.body) > (most := self._settings.max_result) * MEGABYTE:
            raise LimitError(f"the result is larger than {most:g} MB; ask for less, or have --max-result raised")
        reply.warnings = self._current().take_warnings()
        return done

    @contextmanager
    def _limits(self) -> Iterator[None]:
        """Work that passes checkpoints stops itself, which saves the worker. The front ends any other."""
        settings = self._settings
        deadline = time.monotonic() + settings.timeout

        def watch(allocating: int) -> None:
            if allocating > settings.max_memory * MEGABYTE:
                raise over_memory(settings)
            if time.monotonic() > deadline:
                raise over_time(settings)

        _set_alarm(settings.timeout + _SECONDS_PAST_TIMEOUT)
        try:
            with watched(watch):
                yield
        finally:
            _set_alarm(0)


def _set_alarm(seconds: float) -> None:
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, seconds)
