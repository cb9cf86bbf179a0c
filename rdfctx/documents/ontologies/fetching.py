"""One HTTP request, to an address that was checked, within a time and a size."""

import http.client
import re
import socket
import ssl
import threading
import time
import zlib
from contextlib import closing, suppress
from urllib.parse import quote, urlsplit

from ... import __version__
from ..settings import FetchLimits
from .addresses import Allowed, is_public
from .http_cache import Answer

_ACCEPT = (
    "text/turtle, application/rdf+xml;q=0.9, application/n-triples;q=0.9, application/ld+json;q=0.7, "
    "application/trig;q=0.6, application/n-quads;q=0.6, text/n3;q=0.5, */*;q=0.1"
)
_REDIRECTS = (301, 302, 303, 307, 308)
_DEFAULT_LIFETIME = 24 * 60 * 60


class NotFetched(Exception):
    pass


class Unreachable(NotFetched):
    """The server did not answer, so its other documents need not be tried."""


def host_and_port(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
    except ValueError as error:
        raise NotFetched(f"{url} is no URL: {error}") from None
    if parts.scheme not in ("http", "https") or not host:
        raise NotFetched("only http: and https: IRIs are fetched")
    return host, port or (443 if parts.scheme == "https" else 80)


def refusal(host: str, port: int) -> NotFetched:
    name = f"[{host}]" if ":" in host else host
    return NotFetched(f"{name} is a private address, and was refused; --allow {name}:{port} allows it")


def request(url: str, known: Answer | None, allowed: Allowed, limits: FetchLimits, deadline: float) -> Answer:
    """`known` is an earlier answer, which the server may confirm."""
    host, port = host_and_port(url)
    too_slow = Unreachable(f"{host} took too many seconds ({limits.advice('seconds')})")
    try:
        addresses = [str(found[4][0]) for found in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
        private = not all(map(is_public, addresses))
        if private and not allowed.private(host, port):
            raise refusal(host, port)
        # Connecting by name would look it up again, and might get another address than the one checked.
        with closing(_connect(addresses, port, deadline)) as plain, closing(plain.dup()) as handle:
            # A socket's timeout starts anew with each byte, so it does not stop a server that trickles.
            watchdog = threading.Timer(deadline - time.monotonic(), _cut, [handle])
            watchdog.start()
            try:
                answer = _exchange(plain, url, known, limits)
            finally:
                watchdog.cancel()
    except (OSError, http.client.HTTPException, ValueError, zlib.error) as error:
        if time.monotonic() >= deadline:
            raise too_slow from None
        kind = Unreachable if isinstance(error, OSError) else NotFetched
        raise kind(f"cannot fetch it from {host}: {getattr(error, 'strerror', None) or error}") from None
    if time.monotonic() >= deadline:
        raise too_slow
    return answer._replace(private=private)


def _connect(addresses: list[str], port: int, deadline: float) -> socket.socket:
    for address in addresses[:-1]:
        with suppress(OSError):
            return socket.create_connection((address, port), max(0.001, deadline - time.monotonic()))
    return socket.create_connection((addresses[-1], port), max(0.001, deadline - time.monotonic()))


def _cut(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _exchange(plain: socket.socket, url: str, known: Answer | None, limits: FetchLimits) -> Answer:
    parts, (host, port) = urlsplit(url), host_and_port(url)
    headers = {"Accept": _ACCEPT, "Accept-Encoding": "gzip", "User-Agent": f"rdfctx/{__version__}"}
    validators = {"If-None-Match": known.etag, "If-Modified-Since": known.modified} if known else {}
    target = quote((parts.path or "/") + (f"?{parts.query}" if parts.query else ""), safe="%/?:@!$&'()*+,;=")
    with closing(http.client.HTTPConnection(host, port)) as connection:
        connection.sock = plain
        if parts.scheme == "https":
            connection.default_port = 443
            connection.sock = ssl.create_default_context().wrap_socket(plain, server_hostname=host)
        connection.request("GET", target, headers=headers | {name: v for name, v in validators.items() if v})
        with connection.getresponse() as response:
            fresh_until = time.time() + _lifetime(response.getheader("Cache-Control", ""))
            if response.status == 304 and known:
                return known._replace(fresh_until=fresh_until)
            if response.status in _REDIRECTS and (location := response.getheader("Location")):
                return Answer(location, "", "", "", fresh_until, False, b"")
            if response.status != 200:
                raise NotFetched(f"{url} answers with status {response.status}")
            etag, modified = response.getheader("ETag", ""), response.getheader("Last-Modified", "")
            media_type = response.headers.get_content_type()
            return Answer("", media_type, etag, modified, fresh_until, False, _body(response, limits))


def _lifetime(control: str) -> int:
    if re.search("no-cache|no-store", control, re.I):
        return 0
    return int(age[1]) if (age := re.search(r"\bmax-age=(\d{1,10})", control, re.I)) else _DEFAULT_LIFETIME


def _body(response: http.client.HTTPResponse, limits: FetchLimits) -> bytes:
    body = response.read(limits.bytes + 1)
    if len(body) <= limits.bytes and response.length:
        raise NotFetched("the answer ends too early")
    return within_size(body, limits)


def within_size(body: bytes, limits: FetchLimits) -> bytes:
    """Unpacks gzip. Raises zlib.error if that is damaged."""
    if len(body) <= limits.bytes and body.startswith(b"\x1f\x8b"):
        unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
        body = unpacker.decompress(body, limits.bytes + 1)
        if len(body) <= limits.bytes and not unpacker.eof:
            raise zlib.error("the gzip data ends too early")
    if len(body) > limits.bytes:
        raise NotFetched(f"it has too many bytes ({limits.advice('bytes')})")
    return body
