"""Keeps two runs from writing one journal."""

import sys
from pathlib import Path
from typing import IO

from ...support.errors import InputError, Location


def locked_for_update(path: Path, name: str) -> IO[bytes]:
    """The file, made if it is missing. The lock goes when it is closed, or the process dies."""
    path.touch()
    file = path.open("r+b")
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise InputError("another run is writing it", Location(name)) from None
    return file
