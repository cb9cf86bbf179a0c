"""Ontologies from the web, found by dereferencing IRIs at addresses that were checked, and a cache of them."""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urljoin, urlsplit

from ...formats.files import as_utf8, extension, write_file
from ...formats.owl.names import local_path
from ...network.client import Client
from ...network.exchange import Busy, NoAnswer, RequestFailed, Response, TooLarge, TooSlow, within_size
from ...support.errors import RdfctxError
from ..crawl.raw_documents import RawDocument
from ..crawl.references import Reference
from ..settings import FetchLimits, RunSettings
from .addresses import Allowed, is_public
from .ontology import Ontology

_SYNTAXES = {
    "text/turtle": "ttl",
    "application/x-turtle": "ttl",
    "application/rdf+xml": "rdf",
    "application/n-triples": "nt",
    "application/n-quads": "nq",
    "application/trig": "trig",
    "application/ld+json": "jsonld",
    "text/n3": "n3",
}
_ACCEPT = (
    "text/turtle, application/rdf+xml;q=0.9, application/n-triples;q=0.9, application/ld+json;q=0.7, "
    "application/trig;q=0.6, application/n-quads;q=0.6, text/n3;q=0.5, */*;q=0.1"
)
_REDIRECTS = (301, 302, 303, 307, 308)
_DEFAULT_LIFETIME = 24 * 60 * 60
_CACHE_VERSION = 1


class WebReply(NamedTuple):
    """A document or, with a `location`, a redirect. `private` tells that it came from an address that is not public."""

    location: str
    media_type: str
    etag: str
    modified: str
    fresh_until: float
    private: bool
    body: bytes


class HttpCache:
    """Each file is a line of JSON and then the body. Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def _path(self, url: str) -> Path | None:
        return self._folder and self._folder / hashlib.sha256(url.encode()).hexdigest()

    def get(self, url: str) -> WebReply | None:
        try:
            head, _, body = path.read_bytes().partition(b"\n") if (path := self._path(url)) else (b"", b"", b"")
            fields = dict(json.loads(head))
            sound = (fields.pop("version"), fields.pop("url"), fields.pop("size")) == (_CACHE_VERSION, url, len(body))
            return WebReply(**fields, body=body) if sound else None
        except (OSError, ValueError, KeyError, TypeError):
            return None  # whatever cannot be read is fetched again

    def put(self, url: str, response: WebReply) -> None:
        if path := self._path(url):
            fields = {"version": _CACHE_VERSION, "url": url, "size": len(response.body), **response._asdict()}
            del fields["body"]
            path.parent.mkdir(exist_ok=True)
            write_file(str(path), [json.dumps(fields).encode(), b"\n", response.body])


class NotFetched(Exception):
    pass


class Unavailable(NotFetched):
    """The server is busy or failing, which says nothing against a copy that it gave earlier."""


class Unreachable(Unavailable):
    """The server did not answer, so its other documents need not be tried."""


def _host_and_port(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
    except ValueError as error:
        raise NotFetched(f"{url} is no URL: {error}") from None
    if parts.scheme not in ("http", "https") or not host:
        raise NotFetched("only http: and https: IRIs are fetched")
    return host, port or (443 if parts.scheme == "https" else 80)


def _refusal(host: str, port: int) -> NotFetched:
    name = f"[{host}]" if ":" in host else host
    return NotFetched(f"{name} is a private address, and was refused; --allow {name}:{port} allows it")


def _too_large(limits: FetchLimits) -> NotFetched:
    return NotFetched(f"it has too many bytes ({limits.advice('bytes')})")


def _request(
    client: Client, url: str, known: WebReply | None, allowed: Allowed, limits: FetchLimits, deadline: float
) -> WebReply:
    """`known` is an earlier response, which the server may confirm. With one, a busy server is not waited for."""
    host, port = _host_and_port(url)
    private = False

    def vet(addresses: list[str]) -> None:
        nonlocal private
        private = not all(map(is_public, addresses))
        if private and not allowed.private(host, port):
            raise _refusal(host, port)

    validators = {"If-None-Match": known.etag, "If-Modified-Since": known.modified} if known else {}
    headers = {"Accept": _ACCEPT} | {name: value for name, value in validators.items() if value}
    try:
        response = client.send(url, headers, most_bytes=limits.bytes, deadline=deadline, vet=vet, may_wait=not known)
    except TooSlow:
        raise Unreachable(f"{host} took too many seconds ({limits.advice('seconds')})") from None
    except TooLarge:
        raise _too_large(limits) from None
    except Busy as error:
        raise Unavailable(str(error) if known else f"{error} ({limits.advice('seconds')})") from None
    except RequestFailed as error:
        kind = Unreachable if isinstance(error, NoAnswer) else NotFetched
        raise kind(f"cannot fetch it from {host}: {error}") from None
    return _to_cached(url, response, known)._replace(private=private)


def _to_cached(url: str, response: Response, known: WebReply | None) -> WebReply:
    status, headers = response.status, response.headers
    fresh_until = time.time() + _lifetime(headers.get("Cache-Control", ""))
    if status == 304 and known:
        return known._replace(fresh_until=fresh_until)
    if status in _REDIRECTS and (location := headers.get("Location")):
        return WebReply(location, "", "", "", fresh_until, False, b"")
    if status != 200:
        raise (Unavailable if status >= 500 else NotFetched)(f"{url} answers with status {status}")
    etag, modified = headers.get("ETag", ""), headers.get("Last-Modified", "")
    return WebReply("", headers.get_content_type(), etag, modified, fresh_until, False, response.body)


def _lifetime(control: str) -> int:
    if re.search("no-cache|no-store", control, re.I):
        return 0
    return int(age[1]) if (age := re.search(r"\bmax-age=(\d{1,10})", control, re.I)) else _DEFAULT_LIFETIME


class Web:
    """A fetched ontology is known by its URL alone. What it calls itself could be anyone's name."""

    def __init__(
        self,
        settings: RunSettings,
        allowed: Allowed,
        base: Path | None,
        warn: Callable[[str], None],
        user_agent: str | None,
    ) -> None:
        self._settings, self._allowed, self._warn = settings, allowed, warn
        self._cache = HttpCache(base and base / "cache")
        self.limits = settings.fetch_limits
        self._client = Client(self.limits.seconds, user_agent)
        self.too_deep = f"it is too many imports away ({self.limits.advice('depth')})"
        self._at_url: dict[str, Ontology | str] = {}
        self._defining: dict[str, Ontology] = {}
        self._unreachable: dict[tuple[str, int], str] = {}
        self._requests = 0

    def find(self, reference: Reference, fetched_before: int) -> Ontology | str:
        """The ontology, or why there is none. `fetched_before` counts those that led to this reference."""
        if not reference.explicit and reference.iri in self._defining:
            return self._defining[reference.iri]
        causes = []
        # A term of a slash namespace leads to its own description, and failing that the namespace may.
        for url in dict.fromkeys(name.partition("#")[0] for name in (reference.iri, reference.home)):
            if url not in self._at_url and fetched_before >= self.limits.depth:
                return self.too_deep
            found = self._at_url.get(url) or self._follow(url)
            if isinstance(found, Ontology):
                if not reference.explicit:
                    for term in found.defined:
                        if Reference(term, False).home == reference.home:
                            self._defining.setdefault(term, found)
                return found
            causes.append(found)
        return causes[-1]

    def _follow(self, url: str) -> Ontology | str:
        deadline, visited = time.monotonic() + self.limits.seconds, [url]
        try:
            while (found := self._at_url.get(url)) is None:
                response = self._file(url) if url.lower().startswith("file:") else self._response(url, deadline)
                if not response.location:
                    found = self._read(url, response)
                    break
                if len(visited) > self.limits.redirects:
                    raise NotFetched(f"it redirects too often ({self.limits.advice('redirects')})")
                visited.append(url := urljoin(url, response.location).partition("#")[0])
        except (NotFetched, RdfctxError, ValueError) as error:
            # Only the start is given up, since a later step may succeed with a limit to itself.
            found, visited = (f"it leads to {url}: " if len(visited) > 1 else "") + str(error), visited[:1]
        self._at_url.update(dict.fromkeys(visited, found))
        return found

    def _response(self, url: str, deadline: float) -> WebReply:
        server, known = _host_and_port(url), self._cache.get(url)
        if known and known.private and not self._allowed.private(*server):
            raise _refusal(*server)
        known = known if known and len(known.body) <= self.limits.bytes else None
        if known and time.time() < known.fresh_until:
            return known
        if (cause := self._unreachable.get(server)) is None:
            if self._requests >= self.limits.requests:
                raise NotFetched(f"this run has made too many requests ({self.limits.advice('requests')})")
            self._requests += 1
            try:
                response = _request(self._client, url, known, self._allowed, self.limits, deadline)
                self._cache.put(url, response)
                return response
            except Unreachable as error:
                cause = self._unreachable[server] = str(error)
            except Unavailable as error:
                cause = str(error)
        if known is None:
            raise NotFetched(cause)
        self._warn(f"using an old copy of {url}: {cause}")
        return known

    def _file(self, url: str) -> WebReply:
        if not self._allowed.files:
            raise NotFetched("file: IRIs are refused; --allow files allows them")
        if not (path := local_path(url)) or not os.path.isfile(path):
            raise NotFetched("there is no such file")
        try:
            with open(path, "rb") as file:
                body = within_size(file.read(self.limits.bytes + 1), self.limits.bytes)
            return WebReply("", "", "", "", 0, True, body)
        except TooLarge:
            raise _too_large(self.limits) from None
        except (OSError, RequestFailed) as error:
            raise NotFetched(f"cannot read it: {error}") from None

    def _read(self, url: str, response: WebReply) -> Ontology:
        if response.media_type in ("text/html", "application/xhtml+xml"):
            raise NotFetched(f"{url} offers a web page, but no RDF")
        named = _SYNTAXES.get(response.media_type) or extension(urlsplit(url).path)
        raw = RawDocument(url, url, named, as_utf8(response.body, url))
        return Ontology(raw, self._settings, self._warn, fetched=True)
