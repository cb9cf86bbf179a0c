"""A store in SQLite: a journal with one entry for each write, of which the first is all that came before the others.

SQLite makes each write atomic and durable, and gives other processes a consistent state to read meanwhile.
It has no checksums, so every value is wrapped by zlib, which adds one.
"""

import json
import re
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby, pairwise
from typing import Any, NamedTuple, TypeVar

from ..columns.arrays import NO_INTS, flagged, ints
from ..formats.rdf.quads import DOCUMENT
from ..model.terms.dictionary import Dictionary
from ..support.errors import InputError, Location, RdfctxError, counted
from . import times
from .changes import Change, Version
from .connections import DATABASE, DatabaseFile, read_acknowledged, write_acknowledged
from .content import Content, Record
from .deltas import Delta, Replay, encode_change, encode_delta
from .tombstones import conceal

FORMAT = 3
# The kind of the first entry. The others are "load", "rules", "update", "commit", and "lost" after a salvage.
BASE = "earlier writes"
_TABLES = (
    """CREATE TABLE journal (version INTEGER PRIMARY KEY, stamp TEXT NOT NULL, time INTEGER, kind TEXT NOT NULL,
        removed INTEGER NOT NULL, added INTEGER NOT NULL, blanks INTEGER NOT NULL, needs_chase INTEGER NOT NULL,
        size INTEGER NOT NULL, records INTEGER NOT NULL)""",
    "CREATE TABLE deltas (version INTEGER, piece INTEGER, bytes BLOB NOT NULL, PRIMARY KEY (version, piece))",
    "CREATE TABLE files (number INTEGER, version INTEGER, record BLOB NOT NULL, PRIMARY KEY (number, version))",
    "CREATE TABLE settings (name TEXT PRIMARY KEY)",
    f"PRAGMA user_version = {FORMAT}",
)
_PIECE = 1 << 26
# Compressing more would hold an import up.
_MOST_COMPRESSED = 1 << 24
_DAMAGE = re.compile("no such|Could not decode").search
_LATEST = 1 << 62
_MOST_READS = 100
# The journal is folded once its later entries have a quarter of the size of the rest, and at least this.
_SHORTEST_JOURNAL = 1_000_000
Result = TypeVar("Result")


class StoreError(RdfctxError):
    """The disk failed, and the store is as it was."""


class Write(NamedTuple):
    """One that is ready for the journal. `data` is its encoded delta, and `recorded` a time in place of the clock's.

    It `needs_chase` if a closure cannot follow it in place. `blanks` is that of the content after it, or less.
    """

    kind: str
    data: bytes
    removed: int = 0
    added: int = 0
    records: Sequence[Record] = ()
    blanks: int = 0
    needs_chase: bool = False
    recorded: int | None = None

    @classmethod
    def of(cls, kind: str, delta: Delta, dictionary: Dictionary) -> "Write":
        removed, added = (
            delta.removed.shape[1] + len(delta.removed_facts),
            delta.added.shape[1] + len(delta.added_facts),
        )
        return cls(kind, encode_delta(delta, dictionary), removed, added)

    @classmethod
    def of_change(cls, change: Change, kind: str = "update") -> "Write":
        return cls(kind, encode_change(change), len(change.removed), len(change.added))

    @classmethod
    def of_rules(cls, record: Record, recorded: int | None = None) -> "Write":
        return cls.of_change(Change(), "rules")._replace(records=[record], needs_chase=True, recorded=recorded)

    @classmethod
    def of_content(cls, content: Content) -> "Write":
        """The tombstones of what can never be loaded again are left behind."""
        files = [record["number"] + 1 for record in content.records if record["sha256"] is None or record["path"]]
        chosen = flagged(ints(files), len(content.records) + 1).take(content.tombstones[DOCUMENT])
        tombstones = conceal(content.tombstones.compress(chosen, axis=1), content.dictionary)
        delta = Delta(
            added=content.quads, added_facts=content.facts, tombstones=tombstones, base=content.version.number
        )
        write = cls.of(BASE, delta, content.dictionary)
        return write._replace(records=content.records, blanks=content.blanks, needs_chase=True)

    def as_content(self, version: Version, dictionary: Dictionary) -> Content:
        """The way back from `of_content`."""
        content = Content(dictionary, version, list(self.records), blanks=self.blanks)
        return _replay(content, [(version.number, self.data)])


class Entry(NamedTuple):
    """A row of the journal. Only the first may have no time. `size` and `records` tell whether all of it is there."""

    number: int
    stamp: str
    time: int | None
    kind: str
    removed: int
    added: int
    blanks: int
    needs_chase: bool
    size: int
    records: int

    @property
    def version(self) -> Version:
        return Version(self.number, self.stamp)


class StoreDatabase:
    """Any number may read at once. The caller sees to it that only one adds versions."""

    def __init__(self, file: DatabaseFile, path: str) -> None:
        self.file, self.path = file, path

    @contextmanager
    def _transaction(self, writing: bool = False) -> Iterator[sqlite3.Connection]:
        with self._failures(writing), self.file.connection as sql:
            sql.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield sql

    @contextmanager
    def _failures(self, writing: bool = False) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, zlib.error, OSError, TypeError) as error:  # a damaged cell may have any type
            if isinstance(error, OSError | sqlite3.OperationalError) and not _DAMAGE(str(error)):
                cause = "cannot write to the store" if writing else "cannot read the store"
                raise StoreError(f"{cause}: {error}", Location(self.path)) from None
            raise self.damage(str(error)) from None

    def damage(self, cause: str) -> StoreError:
        advice = f"Restore a backup, or copy what is left with: rdfctx backup --salvage --store {self.path} TARGET"
        return StoreError(f"the store is damaged: {cause}. {advice}", Location(self.path))

    def read(self, fetch: Callable[[sqlite3.Connection], Result]) -> Result:
        """What a function reads of one version."""
        for _ in range(_MOST_READS):
            try:
                with self._transaction() as sql:
                    result = fetch(sql)
                if not self.file.is_outdated():
                    return result
            except StoreError:
                if not self.file.is_outdated():
                    raise
            self.file.close()
        cause = "the store keeps changing while it is read; run this as a user who may write to it, or ask its server"
        raise StoreError(cause, Location(self.path))

    def check(self) -> None:
        """That it has every write that was acknowledged."""
        assert self.file.folder
        with self._failures():
            acknowledged = read_acknowledged(self.file.folder)
        if acknowledged is None:
            raise self.damage("its file `acknowledged` is missing or cut, so lost writes could not be noticed")

        def gaps(sql: sqlite3.Connection) -> str | None:
            query = "SELECT min(version), max(version), count(*), sum(records) FROM journal"
            first, last, count, records = sql.execute(query).fetchone()
            if not count:
                return "its journal is empty"
            if _entries(sql, first, first)[0].kind != BASE:
                return f"its journal lacks all that was written before version {first}"
            if count <= last - first:
                return f"its journal lacks {missing_versions([entry.number for entry in _entries(sql)])}"
            if last < acknowledged:
                lost = f"{counted(acknowledged - last, 'write')} ({missing_versions([last, acknowledged + 1])})"
                return f"it lacks the last {lost} that it acknowledged; {DATABASE}-wal may have been cut or deleted"
            if sql.execute("SELECT count(*) FROM files").fetchone()[0] < records:
                return "it lacks the record of an imported file"
            return None

        if cause := self.read(gaps):
            raise self.damage(cause)

    # Reading

    def version(self) -> Version:
        return self.read(_last).version

    def blanks(self) -> int:
        """That of the latest content."""
        return self.read(_last).blanks

    def entries(self) -> list[Entry]:
        return self.read(_entries)

    def records(self, version: Version | None = None) -> list[Record]:
        """In the order of import."""
        return self.read(lambda sql: _records(sql, version.number if version else _LATEST))

    def changed_records(self) -> list[tuple[int, Record]]:
        """Each record with the version that wrote it."""
        query = "SELECT version, record FROM files ORDER BY version, number"
        return self.read(lambda sql: [(version, from_json(record)) for version, record in sql.execute(query)])

    @property
    def keeps_history(self) -> bool:
        return self.read(_keeps_history)

    def version_at(self, known_at: times.GivenTime | None) -> Version | None:
        """The latest that was recorded by the end of that time, if one is given."""
        if known_at is None:
            return None
        moment = times.read_time(known_at, "known-at").last
        if not self.keeps_history:
            cause = "the store keeps no history; `rdfctx load --store DIR --history` (history=True) starts one"
            raise InputError(cause, Location(self.path))
        query = "SELECT version, stamp FROM journal WHERE time <= ? OR time IS NULL ORDER BY version DESC LIMIT 1"
        if found := self.read(lambda sql: sql.execute(query, (moment,)).fetchone()):
            return Version(*found)
        start = times.shown(self.entries()[0].time or 0)
        raise InputError(f"the store's history begins at {start}, and it has no earlier state", Location(self.path))

    def writes_since(self, version: Version, last: int | None) -> tuple[list[tuple[int, bytes]], Version] | None:
        """The deltas from a version to a later one, with their versions. None if no closure can follow them."""

        def fetch(sql: sqlite3.Connection) -> tuple[list[tuple[int, bytes]], Version] | None:
            entries = _entries(sql, version.number, _LATEST if last is None else last)
            if not entries or entries[0].version != version or any(entry.needs_chase for entry in entries[1:]):
                return None
            return self.deltas(sql, entries[1:]), entries[-1].version

        return self.read(fetch)

    def has_loads_since(self, version: Version) -> bool:
        """Or whether that is no longer known."""
        entries = self.read(lambda sql: _entries(sql, version.number))
        is_known = bool(entries) and entries[0].version == version
        return not is_known or any(entry.kind != "update" for entry in entries[1:])

    def deltas(self, sql: sqlite3.Connection, entries: Sequence[Entry]) -> list[tuple[int, bytes]]:
        if not entries:
            return []
        query = "SELECT version, bytes FROM deltas WHERE version BETWEEN ? AND ? ORDER BY version, piece"
        pieces = groupby(sql.execute(query, (entries[0].number, entries[-1].number)), key=lambda row: row[0])
        found = {number: b"".join([zlib.decompress(piece) for _, piece in rows]) for number, rows in pieces}
        for entry in entries:
            if len(found.get(entry.number, b"")) != entry.size:
                raise self.damage(f"its journal lacks the content of version {entry.number}")
        return [(entry.number, found[entry.number]) for entry in entries]

    def content(self, dictionary: Dictionary, version: Version | None = None, pending: Write | None = None) -> Content:
        """Of a version or the latest, and then of a write that is not stored yet. The dictionary has no blank node."""

        def fetch(sql: sqlite3.Connection) -> tuple[list[Entry], list[Record], list[tuple[int, bytes]]]:
            entries = _entries(sql, 0, version.number if version else _LATEST)
            if version and not (entries and entries[-1].version == version):
                raise InputError("that state of the store has just been erased", Location(self.path))
            return entries, _records(sql, entries[-1].number), self.deltas(sql, entries)

        entries, records, deltas = self.read(fetch)
        content = Content(dictionary, entries[-1].version, records, blanks=entries[-1].blanks)
        if pending:
            content.version, content.blanks = content.version.next(), max(content.blanks, pending.blanks)
            content.put(pending.records)
            deltas.append((content.version.number, pending.data))
        return _replay(content, deltas)

    def room(self, when_folded: bool = False) -> int:
        """How many more bytes the journal may take before it is due to be folded. A history is never folded."""
        lasting = f"kind = '{BASE}' OR kind = 'load' AND removed = 0"
        query = f"SELECT total(size * ({lasting})), total(size * NOT ({lasting})) FROM journal"
        data, changes = self.read(lambda sql: sql.execute(query).fetchone())
        return int(max(_SHORTEST_JOURNAL, data / 4) - changes * (not (when_folded or self.keeps_history)))

    # Writing. Each method is on disk when it returns, or has changed nothing.

    def create(self, content: Content) -> None:
        """It takes the place of the tables of an earlier format."""
        write = Write.of_content(content)
        with self.filling() as sql:
            insert(sql, content.version, None, write)

    @contextmanager
    def filling(self) -> Iterator[sqlite3.Connection]:
        """Empty tables, for the caller to `insert` entries."""
        with self._transaction(writing=True) as sql:
            for (table,) in sql.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
                sql.execute(f'DROP TABLE "{table}"')
            for table in _TABLES:
                sql.execute(table)
            yield sql

    def check_time(self, recorded: int | None) -> None:
        """That a write may have this time."""
        if recorded is not None and not self.keeps_history:
            raise InputError("--recorded needs a store that keeps its history; add --history (history=True)")
        self.read(lambda sql: self._time_of_write(sql, recorded))

    def _time_of_write(self, sql: sqlite3.Connection, recorded: int | None) -> int:
        """A clock that was set back must not reorder the writes."""
        last = _last(sql).time
        if recorded is not None and last is not None and recorded < last:
            cause = f"--recorded {times.shown(recorded)} is before the last write, which was at {times.shown(last)}"
            raise InputError(cause, Location(self.path))
        moment = times.now() if recorded is None else recorded
        return moment if last is None else max(moment, last)

    def commit(self, version: Version, write: Write) -> None:
        with self._transaction(writing=True) as sql:
            write = write._replace(blanks=max(write.blanks, _last(sql).blanks))
            insert(sql, version, self._time_of_write(sql, write.recorded), write)
        if self.file.folder:
            with suppress(OSError):  # the write is stored, and must not be reported as failed
                write_acknowledged(self.file.folder, version.number)

    def keep_history(self, recorded: int | None) -> None:
        """From the first entry on. If that has no time, as after an upgrade, it counts as known from now."""
        with self._transaction(writing=True) as sql:
            if not _keeps_history(sql):
                sql.execute("INSERT INTO settings VALUES ('history')")
                (second,) = sql.execute("SELECT min(time) FROM journal").fetchone()
                start = next(moment for moment in (second, recorded, times.now()) if moment is not None)
                sql.execute("UPDATE journal SET time = ? WHERE time IS NULL AND version > 0", (start,))

    def fold(self, version: Version, write: Write, since: int | None = None) -> None:
        """The write of a version's content takes the place of all up to it. A history is folded only `since` a time."""
        number = version.number
        with self._transaction(writing=True) as sql:
            if (entries := _entries(sql, number, number)) and (since is not None or not _keeps_history(sql)):
                for table in "journal", "deltas", "files":
                    sql.execute(f"DELETE FROM {table} WHERE version <= ?", (number,))
                insert(sql, version, entries[0].time if since is None else since, write)

    def scrub(self) -> None:
        """Leave nothing of deleted rows in the files."""
        with self._failures(writing=True):
            self.file.connection.execute("VACUUM")
            if self.file.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
                raise StoreError("a reader still has the erased states open; run this again", Location(self.path))


def _replay(content: Content, deltas: list[tuple[int, bytes]]) -> Content:
    """Into a content without quads. The list is emptied on the way, to free its memory."""
    dictionary = content.dictionary
    replay = Replay(dictionary, dictionary.new_blanks(content.blanks) if content.blanks else NO_INTS)
    deltas.reverse()
    while deltas:
        replay.read(*deltas.pop())
    content.apply(replay.total()._replace(removed=content.quads))
    return content


def insert(sql: sqlite3.Connection, version: Version, time: int | None, write: Write) -> None:
    data, level = memoryview(write.data), int(len(write.data) <= _MOST_COMPRESSED)
    entry = Entry(
        *version,
        time,
        write.kind,
        write.removed,
        write.added,
        write.blanks,
        write.needs_chase,
        len(data),
        len(write.records),
    )
    sql.execute("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", entry)
    for piece, start in enumerate(range(0, len(data), _PIECE)):
        packed = zlib.compress(data[start : start + _PIECE], level)
        sql.execute("INSERT INTO deltas VALUES (?, ?, ?)", (version.number, piece, packed))
    for record in write.records:
        sql.execute("REPLACE INTO files VALUES (?, ?, ?)", (record["number"], version.number, as_json(record)))


def missing_versions(present: Iterable[int]) -> str:
    """Those between the given ones.

    >>> missing_versions([0, 2, 6])
    'versions 1, 3 to 5'
    """
    gaps = [(before + 1, after - 1) for before, after in pairwise(present) if after > before + 1]
    listed = ", ".join(f"{first} to {last}" if last > first else str(first) for first, last in gaps[:5])
    return f"version{'s' * (not listed.isdigit())} {listed}{' and more' * (len(gaps) > 5)}"


def _entries(sql: sqlite3.Connection, first: int = 0, last: int = _LATEST) -> list[Entry]:
    query = "SELECT * FROM journal WHERE version BETWEEN ? AND ? ORDER BY version"
    return list(map(Entry._make, sql.execute(query, (first, last))))


def _last(sql: sqlite3.Connection) -> Entry:
    return Entry(*sql.execute("SELECT * FROM journal ORDER BY version DESC LIMIT 1").fetchone())


def _records(sql: sqlite3.Connection, last: int) -> list[Record]:
    query = "SELECT record, max(version) FROM files WHERE version <= ? GROUP BY number ORDER BY number"
    return [from_json(record) for record, _ in sql.execute(query, (last,))]


def _keeps_history(sql: sqlite3.Connection) -> bool:
    return bool(sql.execute("SELECT 1 FROM settings WHERE name = 'history'").fetchone())


def as_json(value: object) -> bytes:
    return zlib.compress(json.dumps(value).encode())


def from_json(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))
