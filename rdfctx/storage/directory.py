"""A store's directory: its format, the lock of its one writer, and its backups."""

import json
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..formats.files import write_file
from ..model.terms.dictionary import Dictionary
from ..support.errors import InputError, Location
from ..support.locking import open_locked
from .content import Content
from .database import StoreDatabase
from .format_1 import FOLDER, IN_USE, read_format_1

FORMAT = 2
MARKER, DATABASE, LOCK, WRITER_LOCK = "rdfctx-store.json", "data.sqlite", "lock", "lock.writer"
_SECONDS_TO_WAIT = 120


@contextmanager
def reading(path: str) -> Iterator[StoreDatabase]:
    """The store, whether or not a server runs on it. One of format 1 is left as it is, and read into memory."""
    if (found := _format(path)) is None:
        raise InputError("there is no store here; `rdfctx load --store DIR FILE...` makes one", Location(path))
    with _failures(path, "open the store"):
        connection = _connect(Path(path) / DATABASE) if found == FORMAT else sqlite3.connect(":memory:")
    with closing(connection):
        database = StoreDatabase(connection, path)
        if found != FORMAT:
            database.create()
            database.commit_content(read_format_1(path))
        yield database


@contextmanager
def writing(
    path: str, warn: Callable[[str], None], create: bool = True, is_durable: bool = True
) -> Iterator[StoreDatabase]:
    """The store, with its lock. It is made if it is absent, and brought to the current format."""
    folder = Path(path)
    if _format(path) is None and not create:
        raise InputError("there is no store here", Location(path))
    with ExitStack() as stack:
        with _failures(path, "open the store"):
            if _format(path) is None:
                _check_empty(folder)
            stack.enter_context(open_locked(folder / WRITER_LOCK, str(folder), IN_USE))
            stack.enter_context(closing(_lock_of_format_2(folder)))
            # Only now is it certain that no other process is making the store.
            if (found := _format(path)) != FORMAT:
                _create(folder, read_format_1(path) if found else None)
            if found == 1:
                warn(f"{path}: the store now has format {FORMAT}; its folder {FOLDER} is unused, and may be deleted")
            connection = stack.enter_context(closing(_connect(folder / DATABASE)))
            if not is_durable:
                connection.execute("PRAGMA synchronous = OFF")
        yield StoreDatabase(connection, path)


def is_current(path: str) -> bool:
    return _format(path) == FORMAT


def back_up(path: str, target: str) -> Content:
    """Copy the latest version to a new store, which appears whole or not at all. Every checksum is tested."""
    folder = Path(target).resolve()
    draft = folder.with_name(f".{folder.name}.{os.urandom(6).hex()}.part")
    with reading(path) as database, _failures(target, "write the backup"):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError("a backup goes to a new or empty directory, and this is neither", Location(target))
        content = database.content(Dictionary())
        try:
            draft.mkdir(parents=True)
            _create(draft, content, target)
            if folder.exists():
                folder.rmdir()
            draft.rename(folder)
            _sync(folder.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return content


@contextmanager
def _failures(path: str, attempt: str) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot {attempt}: {getattr(error, 'strerror', None) or error}", Location(path)) from None


def _format(path: str) -> int | None:
    marker = Path(path) / MARKER
    with _failures(path, "open the store"):
        try:
            found = json.loads(marker.read_bytes())["format"]
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError):
            raise InputError("the store's format cannot be read from this", Location(str(marker))) from None
    if found not in (1, FORMAT):
        cause = f"the store has format {found!r}, and this version of rdfctx reads formats 1 and {FORMAT}"
        raise InputError(cause, Location(path))
    return int(found)


def _check_empty(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # A kill may have left the lock and drafts, and a new file system has lost+found.
    names = {entry.name for entry in folder.iterdir()} - {"lost+found"}
    if any(
        MARKER not in name and not ({LOCK, WRITER_LOCK} & names and name.startswith((LOCK, DATABASE))) for name in names
    ):
        raise InputError(f"this is no rdfctx store, as it has no {MARKER}, nor empty", Location(str(folder)))


def _lock_of_format_2(folder: Path) -> sqlite3.Connection:
    """The lock that earlier releases take and respect."""
    lock = sqlite3.connect(folder / LOCK, timeout=0, isolation_level=None)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(IN_USE, Location(str(folder))) from None
        raise
    return lock


def _create(folder: Path, content: Content | None, name: str | None = None) -> None:
    """The marker comes last, so an attempt that is cut short is made again."""
    if (folder / DATABASE).exists() and _format(str(folder)) is None and _has_content(folder):
        raise InputError(f'the store has lost its {MARKER}; put {{"format": {FORMAT}}} there', Location(str(folder)))
    for stale in folder.glob(f"{DATABASE}*"):
        stale.unlink()
    with closing(sqlite3.connect(folder / DATABASE, isolation_level=None)) as connection:
        database = StoreDatabase(connection, name or str(folder))
        database.create()
        if content:
            database.commit_content(content)
        connection.execute("PRAGMA journal_mode = WAL")
    write_file(str(folder / MARKER), [json.dumps({"format": FORMAT}).encode() + b"\n"])
    _sync(folder)


def _has_content(folder: Path) -> bool:
    with closing(_connect(folder / DATABASE)) as connection:
        has_tables = connection.execute("SELECT 1 FROM sqlite_master").fetchone()
        return bool(has_tables and StoreDatabase(connection, str(folder)).version().number)


def _connect(file: Path) -> sqlite3.Connection:
    # Where nothing can be written, SQLite can only read if it is told that nothing will change either.
    is_frozen = not os.access(file.parent, os.W_OK) and not file.with_name(f"{file.name}-wal").exists()
    address = f"{file.absolute().as_uri()}?{'immutable=1' if is_frozen else 'mode=rw'}"
    connection = sqlite3.connect(address, _SECONDS_TO_WAIT, isolation_level=None, check_same_thread=False, uri=True)
    for setting in "synchronous = FULL", "fullfsync = ON", "journal_size_limit = 8000000":
        connection.execute(f"PRAGMA {setting}")
    return connection


def _sync(folder: Path) -> None:
    """So that a new name in it survives a power cut. Windows neither needs nor allows this."""
    if os.name != "nt":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
