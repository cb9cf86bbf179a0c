"""Copies a store to a new directory: whole, or as far as a damaged one can be read."""

import os
import shutil
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..formats.rdf.quads import DOCUMENT
from ..model.terms.dictionary import Dictionary
from ..support.errors import InputError, Location
from . import directory
from .changes import Change, Version
from .connections import read_acknowledged
from .content import Content, Record, new_record
from .database import BASE, Entry, StoreDatabase, StoreError, Write, as_json, from_json, insert, missing_versions

_TABLES = ("journal", "deltas", "files", "settings")


def back_up(path: str, target: str, salvage: Callable[[str], None] | None = None) -> Content:
    """Copy the latest version and any history. The copy appears whole or not at all, and every checksum is tested.

    With `salvage`, what cannot be read is left out, and that function is told what it was.
    """
    folder = Path(target).resolve()
    draft = folder.with_name(f".{folder.name}.{os.urandom(6).hex()}.part")
    source = _salvaged(path, salvage) if salvage else directory.reading(path)
    with source as database, directory.failures(target, "write the backup"):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError("a backup goes to a new or empty directory, and this is neither", Location(target))
        content = database.content(Dictionary())
        try:
            draft.mkdir(parents=True)
            directory.create_store(draft, target, lambda copy: _fill(copy, database, content))
            if folder.exists():
                folder.rmdir()
            draft.rename(folder)
            directory.sync_folder(folder.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return content


def _fill(copy: StoreDatabase, database: StoreDatabase, content: Content) -> None:
    if not database.keeps_history:
        return copy.create(content)

    def rows_of(sql: sqlite3.Connection, table: str) -> list[Any]:
        condition = f" WHERE version <= {content.version.number}" * (table != "settings")
        return sql.execute(f"SELECT * FROM {table}{condition}").fetchall()

    tables = database.read(lambda sql: {table: rows_of(sql, table) for table in _TABLES})
    database.changed_records()  # the content has tested all other checksums
    with copy.filling() as sql:
        for table, rows in tables.items():
            if rows:
                sql.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


@contextmanager
def _salvaged(path: str, warn: Callable[[str], None]) -> Iterator[StoreDatabase]:
    losses: list[str] = []
    with directory.unchecked(path) as damaged, directory.in_memory(path) as database:
        try:
            if content := directory.earlier_content(damaged, losses):
                database.create(content)
            else:
                _copy_readable(damaged, database, losses)
        except StoreError as error:
            cause = error.cause.partition(". Restore")[0]
            raise StoreError(f"{cause}. Nothing can be salvaged; restore a backup", Location(path)) from None
        if losses:
            warn(f"the copy lacks {', and '.join(losses)}; whatever those writes deleted is back")
        yield database


def _rows(damaged: StoreDatabase, query: str) -> list[Any]:
    """Up to the first page that cannot be read."""
    rows: list[Any] = []
    with suppress(StoreError):
        damaged.read(lambda sql: rows.extend(sql.execute(query)))
    return rows


def _copy_readable(damaged: StoreDatabase, database: StoreDatabase, losses: list[str]) -> None:
    """An empty entry stands for each lost write, so that the others keep their versions."""
    entries = {row[0]: Entry(*row) for row in _rows(damaged, "SELECT * FROM journal ORDER BY version")}
    if not entries:
        raise damaged.damage("its journal cannot be read")
    first = min(entries) - (entries[min(entries)].kind != BASE)
    last = max(*entries, read_acknowledged(Path(damaged.path)) or 0)
    records: dict[int, list[Record]] = {}
    for version, record in _rows(damaged, "SELECT version, record FROM files"):
        with suppress(zlib.error, TypeError):
            records.setdefault(max(first, version), []).append(from_json(record))
    whole, time, blanks = [], None, max(entry.blanks for entry in entries.values())
    with database.filling() as sql:
        for number in range(first, last + 1):
            write = _readable_write(damaged, entry) if (entry := entries.get(number)) else None
            changed, time = records.get(number, []), entry.time if entry else time
            if entry and len(changed) < entry.records:
                losses.append(f"a file's name, prefixes or rules as of version {number}")
            if write:
                whole.append(number)
            else:
                write = Write.of_change(Change(), BASE if number == first else "lost")
                # So that `load --replace` reads those files again.
                changed = [record | {"sha256": record["sha256"] and "lost", "status": None} for record in changed]
            # The lost writes may have labelled blank nodes that later ones name.
            write = write._replace(records=changed, blanks=blanks, needs_chase=True)
            insert(sql, Version(number - 1, "").next(), time, write)
        sql.executemany("INSERT INTO settings VALUES (?)", _rows(damaged, "SELECT * FROM settings"))
    if first not in whole:
        losses.append(f"all that was written up to version {first}")
    if len({first, *whole}) <= last - first:
        losses.append(missing_versions(sorted({first, *whole, last + 1})))
    _add_lost_records(database, [record["number"] for changed in records.values() for record in changed])


def _readable_write(damaged: StoreDatabase, entry: Entry) -> Write | None:
    try:
        ((_, data),) = damaged.read(lambda sql: damaged.deltas(sql, [entry]))
    except StoreError:
        return None
    return Write(entry.kind, data, entry.removed, entry.added)


def _add_lost_records(database: StoreDatabase, known: list[int]) -> None:
    """The statements of a file that has lost its record stay, under a record without rules."""
    content, first = database.content(Dictionary()), database.entries()[0].number
    numbers = [int(content.quads[DOCUMENT].max(initial=0)) - 1, *(fact[0] for fact in content.facts), *known]
    # A past state needs the records before a lost one too.
    for number in range(max(set(range(max(numbers) + 1)) - set(known), default=-1) + 1):
        record = as_json(new_record(number, f"lost file {number + 1}"))
        database.file.connection.execute("INSERT OR IGNORE INTO files VALUES (?, ?, ?)", (number, first, record))
