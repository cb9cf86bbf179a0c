"""Reads a store of format 2: a snapshot in columns, a journal of the updates since, and a record of each file."""

import sqlite3
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..columns.arrays import NO_INTS, concatenate
from ..formats.rdf.quads import encoded, with_document
from ..model.terms.dictionary import Dictionary
from ..support.errors import InputError, Location
from .changes import Change, Version
from .content import Content
from .database import StoreDatabase, from_json, missing_versions
from .deltas import Replay, encode_change, unpack_columns
from .format_1 import IN_USE


def take_lock_of_format_2(folder: Path) -> sqlite3.Connection:
    """The lock that the writers of earlier releases take. It ends with the connection."""
    lock = sqlite3.connect(folder / "lock", timeout=0, isolation_level=None)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(IN_USE, Location(str(folder))) from None
        raise
    return lock


def read_format_2(database: StoreDatabase, losses: list[str] | None = None) -> Content:
    """With a list of losses, a gap in the journal is noted there and passed over."""

    def fetch(sql: sqlite3.Connection) -> tuple[list[Any], dict[str, bytes], list[Any]]:
        parts: dict[str, list[bytes]] = {}
        for name, piece in sql.execute("SELECT part, bytes FROM snapshot ORDER BY rowid"):
            parts.setdefault(name, []).append(zlib.decompress(piece))
        rows = sql.execute("SELECT record, facts FROM files ORDER BY number")
        records = [from_json(record) | from_json(facts) for record, facts in rows]
        journal = []
        for number, stamp, change in sql.execute("SELECT * FROM journal ORDER BY version"):
            with suppress(zlib.error):
                journal.append((number, stamp, change and from_json(change)))
        last = sql.execute("SELECT max(version) FROM journal").fetchone()[0]
        if not journal or (any(record["quads"] for record in records) and len(parts) < 4):
            raise database.damage("it lacks its snapshot or its whole journal")
        numbers = [number for number, _, _ in journal]
        if journal[0][2] or len(journal) <= last - numbers[0]:
            gaps = f"the version before {numbers[0]}" if journal[0][2] else missing_versions([*numbers, last + 1])
            if losses is None:
                raise database.damage(f"its journal lacks {gaps}")
            losses.append(gaps)
        return records, {name: b"".join(pieces) for name, pieces in parts.items()}, journal

    records, parts, journal = database.read(fetch)
    content = Content(
        dictionary := Dictionary(), Version(*journal[-1][:2]), records, blanks=int(parts.get("blanks", 0))
    )
    blanks = dictionary.new_blanks(content.blanks) if content.blanks else NO_INTS
    replay = Replay(dictionary, blanks)
    if parts:
        replay.add_quads(0, unpack_columns(parts["terms"], blanks, parts["triples"], parts["quads"], dictionary))
    for number, _, change in journal:
        if change:
            replay.read(number, encode_change(Change(*change)))
    content.apply(replay.total()._replace(removed=content.quads))
    return with_bulk_of_records(content)


def with_bulk_of_records(content: Content) -> Content:
    """Formats 1 and 2 kept what RDF cannot hold in the records."""
    blocks, facts = [content.quads], []
    for record in content.records:
        facts += [(record["number"], *fact) for fact in record.pop("facts", ())]
        blocks.append(with_document(encoded(record.pop("generalized", ()), content.dictionary), record["number"] + 1))
    content.quads, content.facts = concatenate([block for block in blocks if block.size] or blocks[:1]), facts
    return content
