"""One request for an ontology, to an address that was checked."""

import re
import time
from urllib.parse import urlsplit

from ...network.client import Client
from ...network.exchange import Busy, NoAnswer, RequestFailed, Response, TooLarge, TooSlow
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


class Unavailable(NotFetched):
    """The server is busy or failing, which says nothing against a copy that it gave earlier."""


class Unreachable(Unavailable):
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


def too_large(limits: FetchLimits) -> NotFetched:
    return NotFetched(f"it has too many bytes ({limits.advice('bytes')})")


def request(
    client: Client, url: str, known: Answer | None, allowed: Allowed, limits: FetchLimits, deadline: float
) -> Answer:
    """`known` is an earlier answer, which the server may confirm. With one at hand, a busy server is not waited for."""
    host, port = host_and_port(url)
    private = False

    def vet(addresses: list[str]) -> None:
        nonlocal private
        private = not all(map(is_public, addresses))
        if private and not allowed.private(host, port):
            raise refusal(host, port)

    validators = {"If-None-Match": known.etag, "If-Modified-Since": known.modified} if known else {}
    headers = {"Accept": _ACCEPT} | {name: value for name, value in validators.items() if value}
    try:
        response = client.send(url, headers, most_bytes=limits.bytes, deadline=deadline, vet=vet, may_wait=not known)
    except TooSlow:
        raise Unreachable(f"{host} took too many seconds ({limits.advice('seconds')})") from None
    except TooLarge:
        raise too_large(limits) from None
    except Busy as error:
        raise Unavailable(str(error) if known else f"{error} ({limits.advice('seconds')})") from None
    except RequestFailed as error:
        kind = Unreachable if isinstance(error, NoAnswer) else NotFetched
        raise kind(f"cannot fetch it from {host}: {error}") from None
    return _answer(url, response, known)._replace(private=private)


def _answer(url: str, response: Response, known: Answer | None) -> Answer:
    status, headers = response.status, response.headers
    fresh_until = time.time() + _lifetime(headers.get("Cache-Control", ""))
    if status == 304 and known:
        return known._replace(fresh_until=fresh_until)
    if status in _REDIRECTS and (location := headers.get("Location")):
        return Answer(location, "", "", "", fresh_until, False, b"")
    if status != 200:
        raise (Unavailable if status >= 500 else NotFetched)(f"{url} answers with status {status}")
    etag, modified = headers.get("ETag", ""), headers.get("Last-Modified", "")
    return Answer("", headers.get_content_type(), etag, modified, fresh_until, False, response.body)


def _lifetime(control: str) -> int:
    if re.search("no-cache|no-store", control, re.I):
        return 0
    return int(age[1]) if (age := re.search(r"\bmax-age=(\d{1,10})", control, re.I)) else _DEFAULT_LIFETIME
