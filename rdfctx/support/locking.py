"""The lock that keeps a second process from writing a store or a journal."""

from pathlib import Path
from typing import IO

from .errors import InputError, Location


def open_locked(path: Path, name: str, refusal: str = "another run is writing it") -> IO[bytes]:
    """Open a file for update, and make it if it is missing. The lock ends when the file is closed or the process dies.

    `name` is what the user calls the thing that the lock guards.
    """
    from filelock import lock_descriptor

    path.touch()
    file = path.open("r+b")
    if not lock_descriptor(file.fileno(), blocking=False):
        file.close()
        raise InputError(refusal, Location(name))
    return file
