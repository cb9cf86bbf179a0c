"""A store's directory: its format, its upgrade, and the lock of its one writer."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..formats.files import write_file
from ..model.terms.dictionary import Dictionary
from ..support.errors import InputError, Location
from ..support.locking import open_locked
from .changes import Version
from .connections import ACKNOWLEDGED, DATABASE, DatabaseFile, write_acknowledged
from .content import Content
from .database import FORMAT, StoreDatabase, StoreError
from .format_1 import FOLDER, IN_USE, read_format_1
from .format_2 import read_format_2, take_lock_of_format_2, with_bulk_of_records

MARKER, LOCK, SERVER, INCOMING = "rdfctx-store.json", "lock.writer", "server.json", "incoming"


@contextmanager
def reading(path: str) -> Iterator[StoreDatabase]:
    """The store, whether or not a server runs on it. One of an earlier format stays so, and is read into memory."""
    with unchecked(path) as database:
        if content := earlier_content(database):
            with in_memory(path) as converted:
                converted.create(content)
                del content
                yield converted
        else:
            database.check()
            yield database


@contextmanager
def unchecked(path: str) -> Iterator[StoreDatabase]:
    if format_of(path) is None:
        raise InputError("there is no store here; `rdfctx load --store DIR FILE...` makes one", Location(path))
    with closing(DatabaseFile(Path(path))) as file:
        yield StoreDatabase(file, path)


@contextmanager
def in_memory(path: str) -> Iterator[StoreDatabase]:
    with closing(DatabaseFile(None)) as file:
        yield StoreDatabase(file, path)


def _format_of_data(database: StoreDatabase) -> int:
    """An upgrade changes the marker first, so that earlier releases keep out."""
    if format_of(database.path) == 1:
        return 1
    if not Path(database.path, DATABASE).exists():
        raise StoreError(f"the store has lost its {DATABASE}; restore a backup", Location(database.path))
    return database.read(lambda sql: sql.execute("PRAGMA user_version").fetchone()[0]) or 2


def earlier_content(database: StoreDatabase, losses: list[str] | None = None) -> Content | None:
    """None if the store has the current format."""
    if (found := _format_of_data(database)) == FORMAT:
        return None
    return with_bulk_of_records(read_format_1(database.path)) if found == 1 else read_format_2(database, losses)


@contextmanager
def writing(
    path: str, warn: Callable[[str], None], create: bool = True, is_durable: bool = True
) -> Iterator[StoreDatabase]:
    """The store, with its lock. It is made if it is absent, and brought to the current format."""
    folder = Path(path)
    if format_of(path) is None and not create:
        raise InputError("there is no store here", Location(path))
    with ExitStack() as stack:
        with failures(path, "open the store"):
            if format_of(path) is None:
                _check_empty(folder)
            stack.enter_context(open_locked(folder / LOCK, path, IN_USE))
            # A server that was killed left these.
            for leftover in folder / SERVER, *folder.glob(f"{INCOMING}-*"):
                leftover.unlink(missing_ok=True)
            # Only now is it certain that no other process is making the store.
            if format_of(path) is None:
                _check_unused(folder)
                create_store(folder, path, lambda new: new.create(Content(Dictionary(), Version(-1, "").next())))
            database = stack.enter_context(unchecked(path))
            if (found := _format_of_data(database)) != FORMAT:
                with closing(take_lock_of_format_2(folder)):
                    _upgrade(database, found)
                unused = f"; its folder {FOLDER} is unused, and may be deleted" * (found == 1)
                warn(f"{path}: the store now has format {FORMAT}, which earlier releases refuse{unused}")
            database.check()
            if not is_durable:
                database.file.connection.execute("PRAGMA synchronous = OFF")
        yield database


def _upgrade(database: StoreDatabase, found: int) -> None:
    folder, content = Path(database.path), earlier_content(database)
    assert content
    if found == 1:
        return create_store(folder, database.path, lambda new: new.create(content))
    _mark(folder, content.version)
    database.create(content)


def create_store(folder: Path, name: str, fill: Callable[[StoreDatabase], object]) -> None:
    """The marker comes last, so an attempt that is cut short is made again."""
    for stale in folder.glob(f"{DATABASE}*"):
        stale.unlink()
    with closing(DatabaseFile(folder, "rwc")) as file:
        fill(database := StoreDatabase(file, name))
        file.connection.execute("PRAGMA journal_mode = WAL")
        version = database.version()
    _mark(folder, version)


def _mark(folder: Path, version: Version) -> None:
    write_acknowledged(folder, version.number, is_new=True)
    write_file(str(folder / MARKER), [json.dumps({"format": FORMAT}).encode() + b"\n"])
    sync_folder(folder)


@contextmanager
def failures(path: str, attempt: str) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot {attempt}: {getattr(error, 'strerror', None) or error}", Location(path)) from None


def format_of(path: str) -> int | None:
    """As its marker says. None if there is no store."""
    marker = Path(path) / MARKER
    with failures(path, "open the store"):
        try:
            found = json.loads(marker.read_bytes())["format"]
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError):
            raise InputError("the store's format cannot be read from this", Location(str(marker))) from None
    if found not in range(1, FORMAT + 1):
        cause = f"the store has format {found!r}, and this version of rdfctx reads formats 1 to {FORMAT}"
        raise InputError(cause, Location(path))
    return int(found)


def _check_empty(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # A kill may have left the lock and drafts, and a new file system has lost+found.
    names = {entry.name for entry in folder.iterdir()} - {"lost+found"}
    drafts = ("lock", DATABASE, ACKNOWLEDGED) if names & {"lock", LOCK} else ()
    if any(MARKER not in name and not name.startswith(drafts) for name in names):
        raise InputError(f"this is no rdfctx store, as it has no {MARKER}, nor empty", Location(str(folder)))


def _check_unused(folder: Path) -> None:
    if (folder / DATABASE).exists():
        with closing(DatabaseFile(folder)) as file:
            sql = file.connection
            has_tables = sql.execute("SELECT 1 FROM sqlite_master").fetchone()
            if has_tables and sql.execute("SELECT max(version) FROM journal").fetchone()[0]:
                cause = f'the store has lost its {MARKER}; put {{"format": {FORMAT}}} there'
                raise InputError(cause, Location(str(folder)))


def sync_folder(folder: Path) -> None:
    """So that a new name in it survives a power cut. Windows neither needs nor allows this."""
    if os.name != "nt":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
