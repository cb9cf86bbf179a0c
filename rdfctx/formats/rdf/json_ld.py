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
from ...support.limits import Limits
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


def for_oxigraph(data: bytes, name: str, base: str, reading: Reading) -> bytes:
    """The same document in a form that Oxigraph reads rightly, and without asking for a context."""
    contexts = _Contexts(text := decode(data, name), reading)
    try:
        inlined = _with_local_contexts(text, name, base, contexts, reading.limits)
    except (_Recursion, InputError) as error:
        # What looks like a context may be data inside a JSON literal.
        if isinstance(error, InputError) and not contexts.has_json_literals:
            raise
    else:
        if not contexts.are_beyond_oxigraph and (inlined == text or not contexts.has_json_literals):
            return inlined.encode()
    from .json_ld_expansion import expanded

    data, undefined = expanded(text, name, base, contexts.document_at)
    _report_undefined(list(map(repr, undefined)), name, reading)
    return data


def _with_local_contexts(text: str, name: str, base: str, contexts: "_Contexts", limits: Limits) -> str:
    """Puts each context that is named by its URL in that place. Lines stay where they are, for messages."""
    parts, done, size = [], 0, 0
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
            limits.check("entities", size // len(text), "its contexts expand it too many times", Location(name))
        done = end
    return "".join([*parts, text[done:]])


class _Recursion(Exception):
    """A context names itself, as a scoped one may."""


class _Contexts:
    def __init__(self, text: str, reading: Reading) -> None:
        self._text, self._limits = text, reading.limits
        self._paths = {url.rstrip("/#"): path for url, path in reading.options.jsonld_contexts}
        self._known: dict[str, list[Any]] = {}
        self._open: set[str] = set()
        # Oxigraph refuses some type maps, and applies a scoped context in too few places or too many.
        self.are_beyond_oxigraph = False
        self.has_json_literals = '"@json"' in text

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
        self.are_beyond_oxigraph |= context.get("@propagate") is False
        if isinstance(context.get("@import"), str):
            for imported in self.local(context["@import"], base, depth):
                inlined |= imported if isinstance(imported, dict) else {}
        for term, meaning in context.items():
            if isinstance(meaning, dict):
                self.are_beyond_oxigraph |= "@context" in meaning or "@type" in str(meaning.get("@container"))
            if isinstance(meaning, dict) and "@context" in meaning:
                inlined[term] = meaning | {"@context": self.local(meaning["@context"], base, depth)}
            elif term != "@import" or not isinstance(meaning, str):
                inlined[term] = meaning
        return inlined

    def _at(self, url: str, depth: int) -> list[Any]:
        if url in self._open or depth > _MOST_DEPTH:
            raise _Recursion
        if url not in self._known:
            self._open.add(url)
            self._known[url] = self.local([self.document_at(url)], url, depth + 1)
            self._open.remove(url)
        return self._known[url]

    def document_at(self, url: str) -> Any:
        """The context as it is written. Raises ValueError if there is no local copy."""
        if path := self._paths.get(url.rstrip("/#")) or self._by_file_name(url):
            return self._read(path)
        if CONTEXT_URL.fullmatch(url):
            return schema_context(self._words)
        shown = url.rpartition("/")[2] if url.startswith("file:") else url
        raise ValueError(
            f"{url} is a remote @context, which is never fetched; give a local copy with "
            f"--jsonld-context {shown}=FILE (jsonld_contexts= in Python)"
        )

    def _by_file_name(self, url: str) -> str | None:
        """A document may come from a stranger, so even a file that it names is read only if the user names it too."""
        parts = urlsplit(url)
        return self._paths.get(url2pathname(parts.path.rpartition("/")[2])) if parts.scheme == "file" else None

    def _read(self, path: str) -> Any:
        try:
            text = read_text(path, self._limits)
            self.has_json_literals |= '"@json"' in text
            return json.loads(text)["@context"]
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
    _report_undefined(list(keys), name, reading)
    if invalid:
        cause = f"JSON-LD drops {counted(len(invalid), 'statement')} with an invalid IRI or language tag"
        reading.fault(f"{cause}:{first_few(list(invalid))}", Location(name))


def _report_undefined(keys: list[str], name: str, reading: Reading) -> None:
    if keys:
        cause = f"JSON-LD drops {counted(len(keys), 'key')} that no @context defines, with all that is below"
        reading.fault(f"{cause}:{first_few(keys, 8)}", Location(name))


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
