"""uvicorn, with the bounds and the way of stopping that this server needs."""

import asyncio
import socket
from contextlib import suppress

import httptools
import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from ..log import Log
from ..supervisor.pool import Pool

_LONGEST_HEAD, _SECONDS_TO_FINISH = 1 << 20, 3


class _Protocol(HttpToolsProtocol):
    """httptools is much faster than h11, but takes a head of any size, and no URL of more than 64 KB."""

    _head_bytes: int | None = 0

    def data_received(self, data: bytes) -> None:
        if self._head_bytes is not None:
            if self._head_bytes > _LONGEST_HEAD:
                return self.send_400_response("the URL and headers are too long; send a query with POST")
            self._head_bytes += len(data)
        self._unset_keepalive_if_required()
        while data:
            try:
                return self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                if self.parser.get_method() == b"CONNECT":
                    return self.send_400_response("this server is no proxy")
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = _new_parser(self)
            except httptools.HttpParserError:
                return self.send_400_response("Invalid HTTP request received.")

    def _head_without_upgrade(self) -> bytes:
        """httptools drops the body of a request that offers another protocol, so it gets the head again without."""
        start = b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        return b"\r\n".join([start, *(b"%s: %s" % pair for pair in self.headers if pair[0] != b"upgrade"), b"", b""])

    def on_headers_complete(self) -> None:
        if self.parser.should_upgrade():
            return
        self._head_bytes = None
        self.url, _, query = self.url.partition(b"?")
        super().on_headers_complete()
        self.scope["query_string"] = query

    def on_body(self, body: bytes) -> None:
        self._head_bytes = None
        super().on_body(body)

    def on_chunk_header(self) -> None:
        """After the last chunk's header may come more headers."""
        self._head_bytes = 0

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            self._head_bytes = 0
            super().on_message_complete()


def _new_parser(protocol: _Protocol) -> httptools.HttpRequestParser:
    parser = httptools.HttpRequestParser(protocol)
    # As in uvicorn, bytes after a last request do not cost it its answer. Early versions lack this.
    with suppress(AttributeError):
        parser.set_dangerous_leniencies(lenient_data_after_close=True)
    return parser


class HttpServer(uvicorn.Server):
    def __init__(self, app: ASGIApp, pool: Pool, log: Log) -> None:
        config = uvicorn.Config(
            app,
            interface="asgi3",
            http=_Protocol,
            ws="none",
            lifespan="off",
            log_level="error",
            access_log=False,
            # By then the pool has long ended every request but one that is being committed.
            timeout_graceful_shutdown=10 * _SECONDS_TO_FINISH,
        )
        config.load()
        super().__init__(config)
        self._pool, self._log = pool, log

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._log.event("stopping")
        asyncio.get_running_loop().call_later(_SECONDS_TO_FINISH, setattr, self._pool, "is_stopping", True)
        await super().shutdown(sockets)
