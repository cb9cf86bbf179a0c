"""Reads large Turtle and TriG files in parts, so that neither they nor their N-Quads are ever in memory whole.

A part is whole statements. NumPy reads it if it is regular, and Oxigraph if not.
"""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from typing import IO

import pyoxigraph as ox

from ...columns.arrays import QuadBlock
from ...model.terms.term import Term
from ...support.errors import InputError
from ..document import Document, Reading
from .guards import check_nesting
from .nquads import encode_part, joined_blocks
from .term_numbers import TermNumbers
from .turtle_grammar import Irregular, Tokens
from .turtle_repairs import without_misread_forms, without_refused_forms
from .turtle_words import Lexicon, Words, words_of

_PART_SIZE = 1 << 21
_MOST_THREADS = 2
_DIRECTIVES = re.compile(rb"(?:\s++|#[^\r\n]*+|(?i:@?prefix[ \t]+\S*:|@?base)[ \t]*<[^<>\n]*>[ \t]*\.?)*+")
_ANY_DIRECTIVE = re.compile(rb"(?i)@base|@prefix|base\s*[<#]|prefix\s+(?:#|\S*:\s*[<#])")
_SAMPLE = "<a:> <a:> "

Rewrite = Callable[[bytes, str, Document, Reading], bytes]


def read_in_parts(
    file: IO[bytes], syntax: str, name: str, base: str, reading: Reading, rewrite: Rewrite | None = None
) -> Document | None:
    """None says that something is wrong, which reading the file whole will find and explain.

    `rewrite` gives the N-Quads of a text that has faults which can be read past, and warns of them.
    """
    reader = _PartReader(syntax, name, base, reading, None if reading.strict else rewrite)
    try:
        blocks = [reader.quads(part, words) for part, words in _with_words(_parts(file, syntax))]
    except (SyntaxError, ValueError):
        return None
    for message in reader.warnings.values():
        reading.warn(message)
    return Document(name, joined_blocks(blocks), prefixes=reader.prefixes, base=base)


def _parts(file: IO[bytes], syntax: str) -> Iterator[bytes]:
    """Each ends where a statement seems to. If none does there, no parser takes the part, so nothing is misread."""
    size = _PART_SIZE // 8  # the first ones are small, so that numbering need not wait long for its first words
    while start := file.read(size):
        size = min(2 * size, _PART_SIZE)
        lines, long_quotes, braces = [], 0, 0
        for line in chain([start + file.readline()], iter(file.readline, b"")):
            lines.append(line)
            long_quotes += line.count(b'"""')
            braces += line.count(b"{") - line.count(b"}") if syntax == "trig" else 0
            if len(lines) > 1 and long_quotes % 2 == braces == 0 and _ends_statement(line.strip()):
                break
        part = b"".join(lines if lines[-1].endswith(b"\n") else [*lines, b"\n"])
        # Directives are a part of their own, which leaves the rest regular.
        end = match.end() if (match := _DIRECTIVES.match(part)) and match[0].strip() else 0
        yield from filter(None, (part[:end], part[end:]))


def _ends_statement(line: bytes) -> bool:
    return line.endswith((b".", b"}")) and not line.endswith(b"|}") and not line.startswith(b"#")


def _with_words(parts: Iterable[bytes]) -> Iterator[tuple[bytes, Words | None]]:
    """Other threads cut the next parts while the caller numbers the terms of this one. NumPy lets them run."""
    threads = min(_MOST_THREADS, os.cpu_count() or 1)
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[tuple[bytes, Future[Words | None]]] = deque()
        for part in parts:
            ahead.append((part, pool.submit(words_of, part)))
            if len(ahead) > threads:
                part, words = ahead.popleft()
                yield part, words.result()
        yield from ((part, words.result()) for part, words in ahead)


class _PartReader:
    """Carries the prefixes, the base and the blank nodes' labels from one part to the next."""

    def __init__(self, syntax: str, name: str, base: str, reading: Reading, rewrite: Rewrite | None) -> None:
        self._syntax, self._name, self._base, self._reading = syntax, name, base, reading
        self._format = ox.RdfFormat.TRIG if syntax == "trig" else ox.RdfFormat.TURTLE
        self._rewrite, self._lines_read = rewrite, 0
        self.prefixes: dict[str, str] = {}
        # The first of each kind, which its last word tells.
        self.warnings: dict[str, str] = {}
        self._numbers = TermNumbers(reading.dictionary)
        self._lexicon = Lexicon(reading.dictionary, self._numbers, self._to_ntriples)

    def quads(self, part: bytes, words: Words | None) -> QuadBlock:
        try:
            if words is None:
                raise Irregular
            return Tokens(*self._lexicon.tokens(words), self._reading.dictionary).quads(self._syntax == "trig")
        except (Irregular, SyntaxError):
            return self._parsed(part)
        finally:
            self._lines_read += part.count(b"\n")

    def _declarations(self) -> bytes:
        return "".join(f"@prefix {name}: <{base}> . " for name, base in self.prefixes.items()).encode()

    def _parser(self, text: bytes) -> ox.QuadParser:
        return ox.parse(self._declarations() + text, self._format, base_iri=self._base)

    def _to_ntriples(self, words: list[str]) -> list[Term]:
        sample = _SAMPLE + f" .\n{_SAMPLE}".join(words) + " .\n"
        lines = (ox.serialize(self._parser(sample.encode()), format=ox.RdfFormat.N_TRIPLES) or b"").decode()
        terms = lines[len(_SAMPLE) : -len(" .\n")].split(f" .\n{_SAMPLE}")
        if len(terms) != len(words) or lines.count("\n") != len(words):
            raise Irregular
        return terms

    def _parsed(self, part: bytes) -> QuadBlock:
        check_nesting(part, self._syntax, self._name, self._reading.limits)
        parser = self._parser(part := without_misread_forms(part))
        try:
            text = ox.serialize(parser, format=ox.RdfFormat.N_QUADS) or b""
        except SyntaxError:
            if (accepted := without_refused_forms(part)) != part:
                return self._parsed(accepted)
            if not self._rewrite or _ANY_DIRECTIVE.search(part):
                raise
            return encode_part(self._mended(part, self._rewrite), self._numbers)
        prefixes, base = dict(parser.prefixes), parser.base_iri or self._base
        if base != self._base or not self.prefixes.items() <= prefixes.items():
            self._lexicon = Lexicon(self._reading.dictionary, self._numbers, self._to_ntriples)
        self.prefixes, self._base = prefixes, base
        return encode_part(text, self._numbers)

    def _mended(self, part: bytes, rewrite: Rewrite) -> bytes:
        """One invalid IRI should not slow down the whole of a dump."""
        warnings: list[str] = []
        # Empty lines put each message on its line in the file.
        text = self._declarations() + b"\n" * self._lines_read + part
        reading = replace(self._reading, warn=warnings.append)
        try:
            lines = rewrite(text, self._syntax, Document(self._name, base=self._base), reading)
        except InputError as error:
            raise SyntaxError(error.cause) from None
        for message in warnings:
            self.warnings.setdefault(message.rpartition(" ")[2], message)
        return lines
