"""What JSON-LD needs beside its parser: contexts from local files, and a report of what it drops."""

import json
import re
from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pyoxigraph as ox

from ...model.terms.iris import resolved
from ...model.terms.term import SCHEME
from ...support.errors import InputError, Location, counted, first_few
from ..document import Reading
from ..files import decode, locate, read_text
from .schema_org import CONTEXT_URL, schema_context

_CONTEXT_KEY = re.compile(r'(?<!\\)"@context"\s*:\s*')
_LIKE_A_KEYWORD = re.compile(rb'(?<!\\)"@([A-Za-z]+)"\s*:')
_KEYWORDS = frozenset(
    b"""base container context direction graph id import included index json language list nest none prefix propagate
    protected reverse set type value version vocab""".split()
)
# In N-Quads: a predicate or an object whose scheme is a usual prefix.
_UNEXPANDED = re.compile(
    rb"(?m)^\S+ (?:<[^>]*> )?<((?:ctx|rdfs?|owl|xsd|sh|schema|prov|skos|foaf|dc|dct|dcterms|time):[^>]*)>"
)
_MOST_DEPTH = 16
_MOST_GROWTH = 500_000_000


def with_local_contexts(data: bytes, name: str, base: str, reading: Reading) -> bytes:
    """Puts each context that is named by its URL in that place. Lines stay where they are, for messages."""
    text, parts, done, size = decode(data, name), [], 0, 0
    contexts = _Contexts(text, reading)
    for key in _CONTEXT_KEY.finditer(text):
        if key.start() < done:
            continue
        try:
            context, end = json.JSONDecoder().raw_decode(text, key.end())
        except ValueError:
            break  # the parser names the fault
        try:
            local = contexts.local(context, base, 0)
        except ValueError as error:
            raise InputError(str(error), locate(name, text, key.end())) from None
        written = (
            text[key.end() : end] if local == context else json.dumps(local) + "\n" * text.count("\n", key.end(), end)
        )
        parts += [text[done : key.end()], written]
        if (size := size + len(written)) > _MOST_GROWTH:
            reading.limits.check("entities", size // len(text), "its contexts expand it too many times", Location(name))
        done = end
    return "".join([*parts, text[done:]]).encode()


class _Contexts:
    def __init__(self, text: str, reading: Reading) -> None:
        self._text, self._limits = text, reading.limits
        self._paths = {url.rstrip("/#"): path for url, path in reading.options.jsonld_contexts}
        self._known: dict[str, list[Any]] = {}

    @cached_property
    def _words(self) -> set[str]:
        texts = [self._text, *(read_text(path, self._limits) for path in self._paths.values())]
        return {word for text in texts for word in re.findall(r'"(\w+)[":]', text)}

    def local(self, context: Any, base: str, depth: int) -> Any:
        """The same context without URLs. Raises ValueError with the cause."""
        if isinstance(context, str):
            return self._at(resolved(context, base), depth)
        if isinstance(context, list):
            parts = (self.local(entry, base, depth) for entry in context)
            return [entry for part in parts for entry in (part if isinstance(part, list) else [part])]
        if not isinstance(context, dict):
            return context
        inlined: dict[str, Any] = {}
        if isinstance(context.get("@import"), str):
            for imported in self.local(context["@import"], base, depth):
                inlined |= imported if isinstance(imported, dict) else {}
        for term, meaning in context.items():
            if isinstance(meaning, dict) and "@context" in meaning:
                inlined[term] = meaning | {"@context": self.local(meaning["@context"], base, depth)}
            elif term != "@import":
                inlined[term] = meaning
        return inlined

    def _at(self, url: str, depth: int) -> list[Any]:
        if depth > _MOST_DEPTH:
            raise ValueError(f"the @context {url} includes itself")
        if url not in self._known:
            if path := self._paths.get(url.rstrip("/#")) or self._by_file_name(url):
                self._known[url] = self.local([self._read(path)], url, depth + 1)
            elif CONTEXT_URL.fullmatch(url):
                self._known[url] = [schema_context(self._words)]
            else:
                shown = url.rpartition("/")[2] if url.startswith("file:") else url
                raise ValueError(
                    f"{url} is a remote @context, which is never fetched; give a local copy with "
                    f"--jsonld-context {shown}=FILE (jsonld_contexts= in Python)"
                )
        return self._known[url]

    def _by_file_name(self, url: str) -> str | None:
        """A document may come from a stranger, so even a file that it names is read only if the user names it too."""
        parts = urlsplit(url)
        return self._paths.get(url2pathname(parts.path.rpartition("/")[2])) if parts.scheme == "file" else None

    def _read(self, path: str) -> Any:
        try:
            return json.loads(read_text(path, self._limits))["@context"]
        except json.JSONDecodeError as error:
            raise InputError(f"this is not JSON: {error.msg}", Location(path, error.lineno, error.colno)) from None
        except (KeyError, TypeError, RecursionError):
            raise InputError('a context is a JSON object with the key "@context"', Location(path)) from None


def report_dropped(data: bytes, quads_read: int, name: str, base: str, reading: Reading) -> None:
    """JSON-LD drops in silence what has no valid IRI. A lenient parser keeps it, and so shows what that is."""
    try:
        text = ox.serialize(
            ox.parse(data, ox.RdfFormat.JSON_LD, base_iri=base, lenient=True), format=ox.RdfFormat.N_QUADS
        )
    except (SyntaxError, ValueError):
        return
    if (text or b"").count(b"\n") <= quads_read:
        return
    keys: dict[str, None] = {}
    invalid: dict[str, None] = {}
    for quad in ox.parse(data, ox.RdfFormat.JSON_LD, base_iri=base, lenient=True):
        if not SCHEME.match(quad.predicate.value):
            keys[repr(quad.predicate.value)] = None
        elif not _is_valid(quad):
            invalid[str(quad.triple)[:200]] = None
    if keys:
        cause = f"JSON-LD drops {counted(len(keys), 'key')} that no @context defines, with all that is below"
        reading.fault(f"{cause}:{first_few(list(keys), 8)}", Location(name))
    if invalid:
        cause = f"JSON-LD drops {counted(len(invalid), 'statement')} with an invalid IRI or language tag"
        reading.fault(f"{cause}:{first_few(list(invalid))}", Location(name))


def report_likely_mistakes(data: bytes, quads: bytes, name: str, reading: Reading) -> None:
    """JSON-LD ignores a misspelt keyword, and takes a name with an undeclared prefix for an IRI."""
    if keys := sorted(f"@{key.decode()}" for key in set(_LIKE_A_KEYWORD.findall(data)) - _KEYWORDS):
        reading.warn(f"{name}: JSON-LD drops what only looks like a keyword:{first_few(keys, 8)}")
    if names := sorted(map(bytes.decode, set(_UNEXPANDED.findall(quads)))):
        cause = "no @context defines the prefix of these names, so they are IRIs as they stand and mean nothing"
        reading.warn(f"{name}: {cause}:{first_few(names, 8)}")


def _is_valid(quad: ox.Quad) -> bool:
    with suppress(SyntaxError):
        return bool(list(ox.parse(f"{quad} .", ox.RdfFormat.N_QUADS)))
    return False
