"""Starts the front and the keeper, and stops them."""

import asyncio
import signal
import socket
from collections.abc import Callable

import uvicorn

from ..model.errors import InputError, RdfctxError
from ..stores.directory import StoreDirectory
from .keeper import Keeper
from .pool import Pool
from .routes import application
from .served import Served
from .settings import Settings

_LONGEST_HEAD, _SECONDS_TO_FINISH = 1 << 20, 3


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


def run(core: Served, store: StoreDirectory | None, listener: socket.socket, announce: Callable[[str], None]) -> None:
    """Until a signal stops it."""
    keeper = Keeper(core, listener)
    config = uvicorn.Config(
        application(Pool(keeper, store, core.settings), core.settings),
        http="h11",
        ws="none",
        lifespan="off",
        log_level="error",
        access_log=False,
        h11_max_incomplete_event_size=_LONGEST_HEAD,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
    )
    server, lost = uvicorn.Server(config), []

    def on_keeper_lost() -> None:
        asyncio.get_running_loop().remove_reader(keeper.control)
        lost.append(True)
        server.should_exit = True

    async def serve() -> None:
        # The keeper never writes there, so the socket turns readable only when it has ended.
        asyncio.get_running_loop().add_reader(keeper.control, on_keeper_lost)
        await server.serve([listener])

    # uvicorn hands each signal on to the earlier handler when it is done, and being asked to stop is no failure.
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, server.handle_exit)
    try:
        host, port = listener.getsockname()[:2]
        announce(f"http://{f'[{host}]' if ':' in host else host}:{port}/")
        asyncio.run(serve())
    finally:
        keeper.stop()
    if lost:
        raise RdfctxError("the reasoning process ended, perhaps for lack of memory, so the server has stopped")
