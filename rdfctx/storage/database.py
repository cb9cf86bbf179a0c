"""What a store asserts, in SQLite: a snapshot in columns, a journal of the writes since, and a record of each file.

SQLite makes each change atomic and durable, and gives other processes a consistent state to read meanwhile.
It has no checksums, so every value is wrapped by zlib, which adds one.
"""

import json
import re
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import compress
from typing import Any

import numpy as np

from ..columns.arrays import Ints, concatenate, flagged, ints, unique
from ..model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ..support.errors import Location, RdfctxError
from .changes import Change, Version, combined
from .content import Content, Record

_NUMBER = "<u4"
_NUMBERED_BLANK = re.compile(r"_:b(0|[1-9][0-9]*)").fullmatch
# A row of the journal without a change is a version that only the snapshot and the files lead to.
_TABLES = (
    "CREATE TABLE journal (version INTEGER PRIMARY KEY, stamp TEXT NOT NULL, change BLOB)",
    "CREATE TABLE snapshot (part TEXT NOT NULL, bytes BLOB NOT NULL)",
    "CREATE TABLE files (number INTEGER PRIMARY KEY, record BLOB NOT NULL, facts BLOB NOT NULL)",
)
_BULKY_FIELDS = ("facts", "generalized")
_PIECE = 1 << 26


def snapshot_of(content: Content) -> dict[str, bytes]:
    """Terms are numbered in the order of the parts: those with a text, numbered blank nodes, triple terms."""
    dictionary = content.dictionary
    used = unique(content.quads[:4].ravel())
    triples = used.compress(dictionary.kinds(used) == TRIPLE_TERM)
    inner = dictionary.triple_parts(triples)
    # A triple term inside another is written as text, so that one pass can read them all.
    triples = triples.compress(~flagged(inner.ravel(), len(dictionary)).take(triples))
    others = unique(concatenate([used, inner.ravel()]))
    others = others.compress(~flagged(triples, len(dictionary)).take(others))
    blanks, labels = _numbered_blanks(others, dictionary)
    spelled = others.compress(~flagged(blanks, len(dictionary)).take(others))

    places = np.zeros(len(dictionary), _NUMBER)
    places[spelled] = np.arange(len(spelled))
    places[blanks] = len(spelled) + labels
    places[triples] = len(spelled) + content.blanks + np.arange(len(triples))
    return {
        "terms": "".join(f"{term}\n" for term in dictionary.decode(spelled)).encode(),
        "blanks": str(content.blanks).encode(),
        "triples": places.take(dictionary.triple_parts(triples)).tobytes(),
        "quads": places.take(content.quads[:4]).tobytes() + content.quads[4].astype(_NUMBER).tobytes(),
    }


def _numbered_blanks(terms: Ints, dictionary: Dictionary) -> tuple[Ints, Ints]:
    blanks = terms.compress(dictionary.kinds(terms) == BLANK)
    labels = dictionary.decode(blanks)
    numbered = list(map(bool, map(_NUMBERED_BLANK, labels)))
    return blanks.compress(numbered), ints([int(label[3:]) for label in compress(labels, numbered)])


def read_snapshot(content: Content, part: Callable[[str], bytes]) -> None:
    dictionary, content.blanks = content.dictionary, int(part("blanks"))
    numbers = dictionary.encode_all(part("terms").decode().split("\n")[:-1])
    if content.blanks:
        numbers = concatenate([numbers, dictionary.new_blanks(content.blanks)])
    if (triples := np.frombuffer(part("triples"), _NUMBER).reshape(3, -1)).size:
        numbers = concatenate([numbers, dictionary.encode_triples(numbers.take(triples))])
    stored = np.frombuffer(part("quads"), _NUMBER).reshape(5, -1)
    content.quads = np.empty(stored.shape, np.int64)
    content.quads[:4], content.quads[4] = numbers.take(stored[:4]), stored[4]


class StoreError(RdfctxError):
    """The disk failed, and the store is as it was."""


class StoreDatabase:
    """Any number may read at once. The caller sees to it that only one adds versions."""

    def __init__(self, connection: sqlite3.Connection, path: str) -> None:
        self.connection, self.path = connection, path

    @contextmanager
    def _transaction(self, writing: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with self.connection:
                self.connection.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield self.connection
        except (sqlite3.Error, zlib.error) as error:
            is_damaged = not isinstance(error, sqlite3.OperationalError)
            cause = "the store is damaged; restore a backup" if is_damaged else "cannot read the store"
            cause = "cannot write to the store" if writing and not is_damaged else cause
            raise StoreError(f"{cause}: {error}", Location(self.path)) from None

    def create(self) -> None:
        with self._transaction(writing=True) as sql:
            for table in _TABLES:
                sql.execute(table)
            sql.execute("INSERT INTO journal VALUES (0, hex(randomblob(8)), NULL)")

    # Reading

    def version(self) -> Version:
        with self._transaction() as sql:
            return _latest(sql)

    def records(self) -> list[Record]:
        """In the order of import, without their facts."""
        with self._transaction() as sql:
            return [_from_json(record) for (record,) in sql.execute("SELECT record FROM files ORDER BY number")]

    def changes_since(self, version: Version, last: int = 1 << 62) -> tuple[Change, Version] | None:
        """The way from a version to a later one, or None if the journal does not have it."""
        with self._transaction() as sql:
            query = "SELECT version, stamp, change FROM journal WHERE version BETWEEN ? AND ? ORDER BY version"
            rows = sql.execute(query, (version.number, last)).fetchall()
            if not rows or rows[0][:2] != version or any(change is None for _, _, change in rows[1:]):
                return None
            return combined(_change(row[2]) for row in rows[1:]), Version(*rows[-1][:2])

    def content(self, dictionary: Dictionary) -> Content:
        """The dictionary has made no blank node yet."""
        with self._transaction() as sql:
            content = Content(dictionary, _latest(sql))
            for record, facts in sql.execute("SELECT record, facts FROM files ORDER BY number").fetchall():
                content.records.append(_from_json(record) | _from_json(facts))
            if sql.execute("SELECT 1 FROM snapshot").fetchone():
                read_snapshot(content, lambda name: _part(sql, name))
            rows = sql.execute("SELECT change FROM journal WHERE change IS NOT NULL ORDER BY version").fetchall()
            content.apply(combined(_change(change) for (change,) in rows))
        return content

    def sizes(self) -> tuple[int, int]:
        """The bytes of the snapshot and of the journal."""
        with self._transaction() as sql:
            (snapshot,) = sql.execute("SELECT total(length(bytes)) FROM snapshot").fetchone()
            (journal,) = sql.execute("SELECT total(length(change)) FROM journal").fetchone()
        return int(snapshot), int(journal)

    # Writing. Each method is on disk when it returns, or has changed nothing.

    def commit(self, version: Version, change: Change) -> int:
        """Returns the bytes that the journal grew by."""
        data = _as_json([list(change.removed), list(change.added)])
        with self._transaction(writing=True) as sql:
            sql.execute("INSERT INTO journal VALUES (?, ?, ?)", (*version, data))
        return len(data)

    def commit_record(self, version: Version, record: Record) -> None:
        with self._transaction(writing=True) as sql:
            _put_record(sql, record)
            sql.execute("INSERT INTO journal VALUES (?, ?, NULL)", version)

    def commit_content(self, content: Content) -> None:
        """It takes the place of its version and all before. Later writes stay in the journal."""
        parts = snapshot_of(content)
        with self._transaction(writing=True) as sql:
            sql.execute("DELETE FROM snapshot")
            for part, data in parts.items():
                for start in range(0, len(data), _PIECE):
                    piece = zlib.compress(memoryview(data)[start : start + _PIECE], 0)
                    sql.execute("INSERT INTO snapshot VALUES (?, ?)", (part, piece))
            for record in content.records:
                _put_record(sql, record)
            sql.execute("DELETE FROM journal WHERE version <= ?", (content.version.number,))
            sql.execute("INSERT INTO journal VALUES (?, ?, NULL)", content.version)


def _latest(sql: sqlite3.Connection) -> Version:
    return Version(*sql.execute("SELECT version, stamp FROM journal ORDER BY version DESC LIMIT 1").fetchone())


def _part(sql: sqlite3.Connection, name: str) -> bytes:
    pieces = sql.execute("SELECT bytes FROM snapshot WHERE part = ? ORDER BY rowid", (name,))
    return b"".join(zlib.decompress(piece) for (piece,) in pieces)


def _put_record(sql: sqlite3.Connection, record: Record) -> None:
    summary = {name: value for name, value in record.items() if name not in _BULKY_FIELDS}
    facts = {name: record[name] for name in _BULKY_FIELDS}
    sql.execute("REPLACE INTO files VALUES (?, ?, ?)", (record["number"], _as_json(summary), _as_json(facts)))


def _as_json(value: object) -> bytes:
    return zlib.compress(json.dumps(value).encode(), 0)


def _from_json(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))


def _change(data: bytes) -> Change:
    return Change(*(list(map(tuple, quads)) for quads in _from_json(data)))
