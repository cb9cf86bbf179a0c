"""Connections to a store's SQLite file, and the count of acknowledged writes that is kept beside it."""

import os
import shutil
import sqlite3
import zlib
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

DATABASE, ACKNOWLEDGED = "data.sqlite", "acknowledged"
_SECONDS_TO_WAIT = 120


def connect(address: str) -> sqlite3.Connection:
    connection = sqlite3.connect(address, _SECONDS_TO_WAIT, isolation_level=None, check_same_thread=False, uri=True)
    try:
        for setting in "synchronous = FULL", "fullfsync = ON", "journal_size_limit = 8000000":
            connection.execute(f"PRAGMA {setting}")
        connection.execute("SELECT 1 FROM sqlite_master")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


class DatabaseFile:
    """Without a folder it is in memory.

    SQLite keeps readers and the writer apart through files that a reader must be able to make. One who may not reads
    unguarded, and must read again if the file `is_outdated` afterwards.
    """

    def __init__(self, folder: Path | None, mode: str = "rw") -> None:
        self.folder, self._mode = folder, mode
        self._connection: sqlite3.Connection | None = None
        self._copy: TemporaryDirectory[str] | None = None
        self._unguarded_state: object = None

    @property
    def connection(self) -> sqlite3.Connection:
        self._connection = self._connection or self._open()
        return self._connection

    def _open(self) -> sqlite3.Connection:
        if self.folder is None:
            return connect(":memory:")
        file = (self.folder / DATABASE).absolute()
        if not file.exists() or (os.access(self.folder, os.W_OK) and os.access(file, os.W_OK)):
            return connect(f"{file.as_uri()}?mode={self._mode}")
        self._unguarded_state = self._state()
        if not (log := file.with_name(f"{DATABASE}-wal")).exists():
            return connect(f"{file.as_uri()}?immutable=1")
        with suppress(sqlite3.OperationalError):  # it works if the writer's shared memory is there
            connection, self._unguarded_state = connect(f"{file.as_uri()}?mode=ro&readonly_shm=1"), None
            return connection
        self._copy = TemporaryDirectory(prefix="rdfctx-")
        for source in file, log:
            with suppress(FileNotFoundError):
                shutil.copyfile(source, Path(self._copy.name, source.name))
        return connect(f"{Path(self._copy.name, DATABASE).as_uri()}?mode=rw")

    def _state(self) -> object:
        """A write changes the count before it can reach the main file, however coarse the clock is."""
        assert self.folder
        status = (self.folder / DATABASE).stat()
        return status.st_mtime_ns, status.st_size, read_acknowledged(self.folder)

    def is_outdated(self) -> bool:
        return self._unguarded_state is not None and self._unguarded_state != self._state()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        if self._copy:
            self._copy.cleanup()
        self._connection = self._copy = self._unguarded_state = None


def _count_line(number: int) -> bytes:
    return b"%020d %08x\n" % (number, zlib.crc32(b"%d" % number))


def read_acknowledged(folder: Path) -> int | None:
    """SQLite drops a damaged end of its log in silence, so the latest version is noted elsewhere too."""
    for _ in range(3):  # the writer may be overwriting it
        with suppress(FileNotFoundError, ValueError):
            line = (folder / ACKNOWLEDGED).read_bytes()
            if line == _count_line(number := int(line[:20])):
                return number
    return None


def write_acknowledged(folder: Path, number: int, is_new: bool = False) -> None:
    """In place, which needs no room on the disk. A power cut may leave an earlier number, which is still true."""
    with open(folder / ACKNOWLEDGED, "wb" if is_new else "r+b", buffering=0) as file:
        file.write(_count_line(number))
        if is_new:
            os.fsync(file.fileno())
