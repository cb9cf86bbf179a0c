"""The graphs of an N-Quads dump, one at a time.

A graph's lines need not lie together. A first pass sets the stray ones aside on disk, and a second streams the rest.
"""

import codecs
import re
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import IO, NamedTuple
from urllib.parse import quote

from ...formats.compression import codec_of
from ...formats.files import display_name
from ...formats.rdf.invalid_terms import mended_iri
from ...model.terms.term import unescape
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError, Location
from .raw_documents import RawDocument

_BLOCK = 1 << 20
_NODE = rb'<[^<>\n]*+>|_:[^\s<>"]*[^\s<>".]'
_LITERAL = rb'"(?:[^"\\\n]++|\\.)*+"(?:\^\^<[^<>\n]*+>|@[\w-]++)?'
_QUOTED = rb'<<(?:%b|[^"\n])*>>' % _LITERAL
# One statement, then all the following lines that plainly end in the same graph.
_RUN = re.compile(
    rb"[ \t]*+(?P<subject>%b|%b)[ \t]*+(?P<predicate><[^<>\n]*+>)[ \t]*+(?>%b|%b|%b)[ \t]*+(?P<graph>%b)?[ \t]*+\."
    rb"[ \t\r]*+(?:#.*)?\n(?(graph)(?:(?!#)[^ \n]++ [^ \n]++ .+ (?P=graph) \.\r?\n)*+)"
    % (_NODE, _QUOTED, _NODE, _LITERAL, _QUOTED, _NODE)
)
_NO_STATEMENT = re.compile(rb"[ \t\r]*(?:#.*)?\n")
_LAST_NODE = re.compile(rb'[ \t](<[^<>\s"]*>|_:[^\s<>"]*[^\s<>".])[ \t]*\.?\s*\Z')
_ANNOTATING = f"<{CTX.base}".encode()
_DEFAULT, _UNKNOWN = b"", b"?"


class _LineRun(NamedTuple):
    """`about` is the subject of a ctx: triple in the default graph, which may annotate the graph of that name."""

    graph: bytes
    line: int
    data: bytes
    about: bytes = b""


def read_dump(path: str, iri: str) -> Iterator[RawDocument]:
    name = display_name(path)
    try:
        with ExitStack() as stack:
            file: IO[bytes] = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            if not file.seekable():
                piped, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(piped, file)
            file.seek(0)
            codec = codec_of(file.read(10))
            file.seek(0)
            yield from graphs_of(stack.enter_context(codec.opened(file, name)) if codec else file, name, iri)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}", Location(name)) from None


def graphs_of(file: IO[bytes], name: str, iri: str) -> Iterator[RawDocument]:
    """The default graph comes last, under the file's own IRI."""
    # Without a name, SQLite keeps a small cache in memory and the rest in a file that it removes.
    with closing(sqlite3.connect("", check_same_thread=False)) as spill:
        spill.execute("CREATE TABLE graphs (name BLOB PRIMARY KEY, line INTEGER) WITHOUT ROWID")
        spill.execute("CREATE TABLE strays (graph BLOB, line INTEGER, data BLOB, about BLOB)")
        for run in _runs(file):
            named = run.graph not in (_DEFAULT, _UNKNOWN)
            if not (named and spill.execute("INSERT OR IGNORE INTO graphs VALUES (?, ?)", run[:2]).rowcount):
                spill.execute("INSERT INTO strays VALUES (?, ?, ?, ?)", run)
        spill.execute("UPDATE strays SET graph = about WHERE about IN (SELECT name FROM graphs)")
        spill.execute("CREATE INDEX by_graph ON strays (graph, line)")

        def strays(graph: bytes) -> list[tuple[int, bytes]]:
            return spill.execute("SELECT line, data FROM strays WHERE graph = ? ORDER BY line", (graph,)).fetchall()

        for run in _runs(file):
            if run.graph == _UNKNOWN:
                failure = f"{Location(name, run.line)}: this line is not an N-Quads statement"
                yield RawDocument(iri, name, failure=failure)
            elif spill.execute("SELECT 1 FROM graphs WHERE name = ? AND line = ?", run[:2]).fetchone():
                yield _raw_document(_graph_iri(run.graph, iri), name, [(run.line, run.data), *strays(run.graph)])
        if rest := strays(_DEFAULT):
            yield _raw_document(iri, name, rest)


def _graph_iri(graph: bytes, file_iri: str) -> str:
    text = graph.decode(errors="replace")
    if text.startswith("_:"):
        return f"{file_iri}#{quote(text[2:])}"
    try:
        return mended_iri(unescape(text[1:-1]))[1:-1]
    except ValueError:
        return mended_iri(text[1:-1])[1:-1]


def _raw_document(iri: str, name: str, pieces: list[tuple[int, bytes]]) -> RawDocument:
    lines, line_in_document = [], 1
    for line, data in pieces:
        lines.append((line_in_document, line))
        line_in_document += data.count(b"\n")
    return RawDocument(iri, name, "nq", b"".join(data for _, data in pieces), tuple(lines))


def _runs(file: IO[bytes]) -> Iterator[_LineRun]:
    file.seek(0)
    line = 1
    while block := file.read(_BLOCK) + file.readline():
        block = block.removeprefix(codecs.BOM_UTF8) if line == 1 else block
        block, start = block if block.endswith(b"\n") else block + b"\n", 0
        while start < len(block):
            if run := _RUN.match(block, start):
                data, graph = run[0], run["graph"] or _DEFAULT
                annotates = not graph and run["predicate"].startswith(_ANNOTATING)
                yield _LineRun(graph, line, data, run["subject"] if annotates else b"")
            elif not _NO_STATEMENT.fullmatch(data := block[start : block.index(b"\n", start) + 1]):
                # A broken line breaks its own graph, if it still shows which that is.
                last = _LAST_NODE.search(data) if len(data.split(None, 3)) > 3 else None
                yield _LineRun(last[1] if last else _UNKNOWN, line, data)
            start, line = start + len(data), line + data.count(b"\n")
