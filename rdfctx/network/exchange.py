"""One HTTP request and its answer, within a time and a size."""

import socket
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from email.message import Message
from http.client import HTTPConnection, HTTPException, HTTPResponse
from io import BytesIO
from typing import Any, NamedTuple
from urllib import request

from ..formats.compression import Inflation, codec_of
from ..support.errors import InputError
from ..support.limits import Limits

_ERROR_BODY_BYTES = 4000
# Gets the addresses that a host's name has, and raises to refuse them.
Vet = Callable[[list[str]], None]


class RequestFailed(Exception):
    """Its text is the cause."""


class NoAnswer(RequestFailed):
    """The host cannot be reached, or hung up."""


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


class Exchange(request.HTTPHandler, request.HTTPSHandler):
    """Sends one request. It is urllib's handler of both schemes, so that proxies work as in other programs."""

    def __init__(self, timeout: float, deadline: float, vet: Vet | None) -> None:
        super().__init__()
        self._timeout, self._deadline, self._vet = timeout, deadline, vet
        self._handles: list[socket.socket] = []

    def run(self, outgoing: request.Request, most_bytes: int | None) -> Response:
        opener = request.OpenerDirector()
        for handler in request.ProxyHandler({} if self._vet else None), request.UnknownHandler(), self:
            opener.add_handler(handler)
        # A socket's timeout starts anew with each byte, so it does not stop a server that trickles.
        watchdog = threading.Timer(min(self._deadline - time.monotonic(), threading.TIMEOUT_MAX), self._abort)
        watchdog.daemon = True
        watchdog.start()
        try:
            with opener.open(outgoing) as answer:
                return Response(answer.status, answer.reason, answer.headers, _body(answer, most_bytes))
        except (OSError, HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            kind = TooSlow if isinstance(cause, TimeoutError) else NoAnswer if isinstance(error, OSError) else None
            raise (kind or RequestFailed)(getattr(cause, "strerror", None) or cause) from None
        finally:
            watchdog.cancel()
            for handle in self._handles:
                handle.close()
            if time.monotonic() >= self._deadline:
                raise TooSlow("timed out") from None

    def do_open(self, http_class: Any, req: request.Request, **settings: Any) -> HTTPResponse:
        def connection(host: str, **arguments: Any) -> HTTPConnection:
            opened: HTTPConnection = http_class(host, **arguments)
            opened._create_connection = self._connect  # type: ignore[attr-defined]
            return opened

        return super().do_open(connection, req, **settings)

    def _connect(self, server: tuple[str, int], *_: Any) -> socket.socket:
        """Connecting by name would look it up again, and might get another address than the one that was vetted."""
        addresses = [str(found[4][0]) for found in socket.getaddrinfo(*server, type=socket.SOCK_STREAM)]
        if self._vet:
            self._vet(addresses)
        for address in addresses:
            try:
                timeout = max(0.001, min(self._timeout, self._deadline - time.monotonic()))
                connected = socket.create_connection((address, server[1]), timeout)
                break
            except OSError:
                if address == addresses[-1]:
                    raise
        self._handles.append(connected.dup())  # TLS takes the socket itself over
        return connected

    def _abort(self) -> None:
        for handle in self._handles:
            with suppress(OSError):
                handle.shutdown(socket.SHUT_RDWR)


def _body(answer: HTTPResponse, most_bytes: int | None) -> bytes:
    if answer.status >= 300:
        # Only the start of a refusal is shown, so it need not be whole.
        start = answer.read(_ERROR_BODY_BYTES)
        with suppress(zlib.error):
            return zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, _ERROR_BODY_BYTES)
        return start
    body = answer.read() if most_bytes is None else answer.read(most_bytes + 1)
    if answer.length and (most_bytes is None or len(body) <= most_bytes):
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
