"""Ontologies from the web, found by dereferencing IRIs."""

import os
import time
from collections.abc import Callable
from urllib.parse import urljoin, urlsplit

from ...formats.files import as_utf8, extension
from ...formats.owl.names import local_path
from ...network.client import Client
from ...network.exchange import RequestFailed, TooLarge, within_size
from ...support.errors import RdfctxError
from ..crawl.raw_documents import Source
from ..crawl.references import Reference
from ..settings import Settings
from .addresses import Allowed
from .fetching import NotFetched, Unavailable, Unreachable, host_and_port, refusal, request, too_large
from .http_cache import Answer, Cache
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


class Web:
    """A fetched ontology is known by its URL alone. What it calls itself could be anyone's name."""

    def __init__(
        self, settings: Settings, allowed: Allowed, cache: Cache, warn: Callable[[str], None], user_agent: str | None
    ) -> None:
        self._settings, self._allowed, self._cache, self._warn = settings, allowed, cache, warn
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
                answer = self._file(url) if url.lower().startswith("file:") else self._answer(url, deadline)
                if not answer.location:
                    found = self._read(url, answer)
                    break
                if len(visited) > self.limits.redirects:
                    raise NotFetched(f"it redirects too often ({self.limits.advice('redirects')})")
                visited.append(url := urljoin(url, answer.location).partition("#")[0])
        except (NotFetched, RdfctxError, ValueError) as error:
            # Only the start is given up, since a later step may succeed with a limit to itself.
            found, visited = (f"it leads to {url}: " if len(visited) > 1 else "") + str(error), visited[:1]
        self._at_url.update(dict.fromkeys(visited, found))
        return found

    def _answer(self, url: str, deadline: float) -> Answer:
        server, known = host_and_port(url), self._cache.get(url)
        if known and known.private and not self._allowed.private(*server):
            raise refusal(*server)
        known = known if known and len(known.body) <= self.limits.bytes else None
        if known and time.time() < known.fresh_until:
            return known
        if (cause := self._unreachable.get(server)) is None:
            if self._requests >= self.limits.requests:
                raise NotFetched(f"this run has made too many requests ({self.limits.advice('requests')})")
            self._requests += 1
            try:
                answer = request(self._client, url, known, self._allowed, self.limits, deadline)
                self._cache.put(url, answer)
                return answer
            except Unreachable as error:
                cause = self._unreachable[server] = str(error)
            except Unavailable as error:
                cause = str(error)
        if known is None:
            raise NotFetched(cause)
        self._warn(f"using an old copy of {url}: {cause}")
        return known

    def _file(self, url: str) -> Answer:
        if not self._allowed.files:
            raise NotFetched("file: IRIs are refused; --allow files allows them")
        if not (path := local_path(url)) or not os.path.isfile(path):
            raise NotFetched("there is no such file")
        try:
            with open(path, "rb") as file:
                body = within_size(file.read(self.limits.bytes + 1), self.limits.bytes)
            return Answer("", "", "", "", 0, True, body)
        except TooLarge:
            raise too_large(self.limits) from None
        except (OSError, RequestFailed) as error:
            raise NotFetched(f"cannot read it: {error}") from None

    def _read(self, url: str, answer: Answer) -> Ontology:
        if answer.media_type in ("text/html", "application/xhtml+xml"):
            raise NotFetched(f"{url} offers a web page, but no RDF")
        named = _SYNTAXES.get(answer.media_type) or extension(urlsplit(url).path)
        return Ontology(Source(url, url, named, as_utf8(answer.body, url)), self._settings, self._warn, fetched=True)
