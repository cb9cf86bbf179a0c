"""One HTTP request and its answer, within a time and a size, on a connection that stays open."""

import socket
import threading
import time
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from email.message import Message
from http.client import HTTPException
from io import BytesIO
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import HTTPError, IncompleteRead, ProtocolError, ReadTimeoutError

from ..formats.compression import Inflation, codec_of
from ..support.errors import InputError
from ..support.limits import Limits

# Blazegraph repeats the query before it names the cause.
_ERROR_BODY_BYTES = 16_000
# Gets the addresses that a host's name has, and raises to refuse them.
Vet = Callable[[list[str]], None]


class RequestFailed(Exception):
    """Its text is the cause."""


class NoAnswer(RequestFailed):
    """The host cannot be reached, or hung up."""


class Stale(NoAnswer):
    """The host closed a connection that had served before, and sent nothing."""


class TooSlow(NoAnswer):
    pass


class TooLarge(RequestFailed):
    pass


class Busy(RequestFailed):
    """The host asks for a longer wait than there is time for."""


class Response(NamedTuple):
    status: int
    reason: str
    headers: Message
    body: bytes


_EXCHANGE: ContextVar["Exchange"] = ContextVar("exchange")


class _Connection(HTTPConnection):
    """It leaves connecting to the running exchange, and tells that when it is used again."""

    addresses: list[str]

    def _new_conn(self) -> socket.socket:
        self.addresses, connected = _EXCHANGE.get().connect(self.host, self.port)
        return connected

    def request(self, *arguments: Any, **settings: Any) -> None:
        if self.sock is not None:
            _EXCHANGE.get().resume(self.addresses, self.sock)
        super().request(*arguments, **settings)


class _SecureConnection(_Connection, HTTPSConnection):
    pass


class _Pool(urllib3.HTTPConnectionPool):
    ConnectionCls = _Connection


class _SecurePool(urllib3.HTTPSConnectionPool):
    ConnectionCls = _SecureConnection


class Connections:
    """The open connections of one client. Proxies come from the environment, as in other programs."""

    def __init__(self) -> None:
        self._managers: dict[str | None, urllib3.PoolManager] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Connections, ()

    def manager(self, url: str, use_proxy: bool) -> urllib3.PoolManager:
        parts = urlsplit(url)
        proxy = getproxies().get(parts.scheme) if use_proxy and not proxy_bypass(parts.netloc) else None
        if proxy not in self._managers:
            manager = _through(proxy if "://" in proxy else f"http://{proxy}") if proxy else urllib3.PoolManager()
            manager.pool_classes_by_scheme = {"http": _Pool, "https": _SecurePool}
            self._managers[proxy] = manager
        return self._managers[proxy]


def _through(proxy: str) -> urllib3.ProxyManager:
    parts = urlsplit(proxy)
    login = parts.username and f"{unquote(parts.username)}:{unquote(parts.password or '')}"
    return urllib3.ProxyManager(proxy, proxy_headers=urllib3.make_headers(proxy_basic_auth=login or None))


class Exchange:
    """Sends one request."""

    def __init__(self, connections: Connections, timeout: float, deadline: float, vet: Vet | None) -> None:
        self._connections, self._timeout, self._deadline, self._vet = connections, timeout, deadline, vet
        self._handles: list[socket.socket] = []
        self._may_be_stale = False

    def run(self, url: str, headers: Mapping[str, str], body: bytes | None, most_bytes: int | None) -> Response:
        # A socket's timeout starts anew with each byte, so it does not stop a server that trickles.
        watchdog = threading.Timer(min(self._deadline - time.monotonic(), threading.TIMEOUT_MAX), self._abort)
        watchdog.daemon = True
        watchdog.start()
        running = _EXCHANGE.set(self)
        try:
            return self._send(url, headers, body, most_bytes)
        except (OSError, HTTPError, HTTPException, ValueError) as error:
            raise self._failure(error) from None
        finally:
            _EXCHANGE.reset(running)
            watchdog.cancel()
            for handle in self._handles:
                handle.close()
            if time.monotonic() >= self._deadline:
                raise TooSlow("timed out") from None

    def _send(self, url: str, headers: Mapping[str, str], body: bytes | None, most_bytes: int | None) -> Response:
        answer = self._connections.manager(url, use_proxy=not self._vet).urlopen(
            "GET" if body is None else "POST",
            url,
            redirect=False,
            body=body,
            headers=headers,
            retries=False,
            timeout=self._timeout,
            preload_content=False,
            decode_content=False,
        )
        self._may_be_stale, fields = False, Message()
        for name, value in answer.headers.items():
            fields[name] = value
        try:
            return Response(answer.status, answer.reason or "", fields, _body(answer, most_bytes))
        finally:
            answer.close()  # this ends the connection only if the answer was not read to its end
            answer.release_conn()

    def _failure(self, error: Exception) -> RequestFailed:
        cause = next((part for part in reversed(error.args) if isinstance(part, Exception)), error)
        if isinstance(cause, TimeoutError | ReadTimeoutError):
            return TooSlow("timed out")
        if isinstance(cause, IncompleteRead):
            return RequestFailed("the answer ends too early")
        if self._may_be_stale and isinstance(error, ProtocolError) and isinstance(cause, ConnectionError):
            return Stale(cause.strerror or cause)
        return (NoAnswer if isinstance(cause, OSError) else RequestFailed)(getattr(cause, "strerror", None) or cause)

    def connect(self, host: str, port: int) -> tuple[list[str], socket.socket]:
        """Connecting by name would look it up again, and might get another address than the one that was vetted."""
        addresses = [str(found[4][0]) for found in socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)]
        if self._vet:
            self._vet(addresses)
        for address in addresses:
            try:
                timeout = max(0.001, min(self._timeout, self._deadline - time.monotonic()))
                connected = socket.create_connection((address, port), timeout)
                break
            except OSError:
                if address == addresses[-1]:
                    raise
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._handles.append(connected.dup())  # TLS takes the socket itself over
        return addresses, connected

    def resume(self, addresses: list[str], connected: socket.socket) -> None:
        if not self._handles:
            if self._vet:
                self._vet(addresses)
            self._handles.append(socket.fromfd(connected.fileno(), connected.family, connected.type))
            self._may_be_stale = True

    def _abort(self) -> None:
        for handle in self._handles:
            with suppress(OSError):
                handle.shutdown(socket.SHUT_RDWR)


def _body(answer: urllib3.BaseHTTPResponse, most_bytes: int | None) -> bytes:
    if answer.status >= 300:
        # Only the start of a refusal is shown, so it need not be whole.
        start = answer.read(_ERROR_BODY_BYTES)
        with suppress(zlib.error):
            return zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, _ERROR_BODY_BYTES)
        return start
    body = answer.read(None if most_bytes is None else most_bytes + 1)
    if answer.length_remaining and (most_bytes is None or len(body) <= most_bytes):
        raise RequestFailed("the answer ends too early")
    return within_size(body, most_bytes)


def within_size(body: bytes, most_bytes: int | None) -> bytes:
    """Unpacks what is compressed."""
    if (most_bytes is None or len(body) <= most_bytes) and (codec := codec_of(body)):
        try:
            with codec.opened(BytesIO(body), "the answer") as file:
                inflation = Inflation(len(body), "the answer", Limits())
                body = inflation.read(file) if most_bytes is None else file.read(most_bytes + 1)
        except InputError as error:
            raise RequestFailed(error.cause) from None
    if most_bytes is not None and len(body) > most_bytes:
        raise TooLarge(f"it is larger than {most_bytes:,} bytes")
    return body
