"""Starts the front and its workers, and stops them."""

import asyncio
import signal
import socket
from collections.abc import Callable, Coroutine
from dataclasses import replace
from types import FrameType
from typing import Any

from ..options import Options
from ..storage.database import StoreDatabase
from ..support.errors import InputError
from .log import Log
from .messages import Opened
from .settings import DefaultContext, Settings
from .supervisor.pool import Pool
from .supervisor.worker import STOP_SIGNALS
from .supervisor.workers import Workers

Announce = Callable[[str, Opened], None]


def bind(settings: Settings) -> socket.socket:
    """Before the files are read, so that a port in use does not cost that time."""
    try:
        family, _, _, _, address = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {settings.host}, port {settings.port}: {cause}") from None
    # Connections inherit this. Without it, a reply's body waits for the client to acknowledge its head.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def on_stop_signals(handler: Callable[[int, FrameType | None], object]) -> None:
    for number in STOP_SIGNALS:
        # Under nohup, a hang-up stays ignored.
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def run(serving: Coroutine[Any, Any, None]) -> None:
    """On uvloop, which takes a third off the front's time for a request, except on Windows, which lacks it."""
    try:
        from uvloop import new_event_loop
    except ImportError:
        return asyncio.run(serving)
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(serving)


async def serve(
    database: StoreDatabase,
    options: Options,
    settings: Settings,
    context: DefaultContext,
    listener: socket.socket,
    announce: Announce,
    is_scratch: bool,
) -> None:
    """Until a signal stops it."""
    log, task, loop = Log(settings.token), asyncio.current_task(), asyncio.get_running_loop()
    assert task
    on_stop_signals(lambda number, frame: loop.call_soon_threadsafe(task.cancel))
    # A worker needs to know that there is a token, but not which.
    arguments = database.path, options, replace(settings, token=settings.token and "-"), context
    # One more than there are readers, so that slow queries never hold a write up.
    workers = Workers(settings.workers + 1, arguments, database.path * is_scratch, log)
    try:
        await _serve(Pool(workers, database, settings, log), settings, listener, announce, log)
    except asyncio.CancelledError:
        pass
    finally:
        await workers.close()


async def _serve(pool: Pool, settings: Settings, listener: socket.socket, announce: Announce, log: Log) -> None:
    first = await pool.workers.spawn()
    first.send("open")
    # These are imported while the worker starts.
    from .http.routes import application
    from .http.uvicorn_server import HttpServer

    server = HttpServer(application(pool, settings, log), pool, log)
    opened: Opened = await first.receive()
    pool.workers.begin(first, opened)
    # uvicorn hands each signal on to the earlier handler when it is done, and being asked to stop is no failure.
    on_stop_signals(server.handle_exit)
    host, port = listener.getsockname()[:2]
    announce(f"http://{f'[{host}]' if ':' in host else host}:{port}/", opened)
    await server.serve([listener])
    log.event("stopped", version=pool.workers.version)
