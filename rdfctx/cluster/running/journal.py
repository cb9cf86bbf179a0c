"""The scratch folder of a run: its parcels, and a journal of the steps that are done, for a later run to take up."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ...support.errors import InputError, Location
from ...support.locking import open_locked
from ..messages import DamagedParcel, Parcel
from ..plan import Done

_VERSION = 1
_JOURNAL = "rdfctx.journal"
# Nothing else is ever deleted, in case the folder has the user's own files.
_OURS = re.compile(r"[0-9a-f]{16}\.(parcels|written)")


class Journal:
    """A line for each step, with the outcome of each of its tasks. `shards` is an earlier run's, if that goes on."""

    def __init__(self, folder: Path, file: IO[bytes], fingerprint: str) -> None:
        self.folder, self._file, self._fingerprint = folder, file, fingerprint
        self.steps: dict[str, list[Done]] = {}
        self.shards = 0
        whole = 0
        with suppress(ValueError, KeyError, TypeError, OSError):
            head = json.loads(line := file.readline())
            if (head["version"], head["run"]) == (_VERSION, fingerprint) and line.endswith(b"\n"):
                self.shards, whole = head["shards"], file.tell()
                while (line := file.readline()).endswith(b"\n") and self._take_up(*json.loads(line)):
                    whole = file.tell()
        file.seek(whole)
        file.truncate()

    def _take_up(self, name: str, outcomes: list[list[Any]]) -> bool:
        done = [Done([Parcel(*parcel) for parcel in parcels], *rest) for parcels, *rest in outcomes]
        ends = {parcel.file: parcel.start + parcel.size for outcome in done for parcel in outcome.parcels}
        if is_whole := all((self.folder / file).stat().st_size >= end for file, end in ends.items()):
            self.steps[name] = done
        return is_whole

    def begin(self, workers: int) -> None:
        """With more workers than before it starts afresh, since the earlier shards may have been too large."""
        if workers > self.shards or not self.steps:
            self.clear()
            self.shards = workers
            self._write({"version": _VERSION, "run": self._fingerprint, "shards": workers})

    def record(self, name: str, done: list[Done]) -> None:
        self.steps[name] = done
        self._write([name, done])

    def _write(self, entry: object) -> None:
        self._file.write(json.dumps(entry).encode() + b"\n")
        self._file.flush()

    def clear(self) -> None:
        self.steps = {}
        self._file.seek(0)
        self._file.truncate()
        for name in filter(_OURS.fullmatch, os.listdir(self.folder)):
            (self.folder / name).unlink(missing_ok=True)


@contextmanager
def open_journal(folder: Path, fingerprint: str) -> Iterator[Journal]:
    """The folder is kept only if the same command could go on from it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = open_locked(folder / _JOURNAL, str(folder))
    except OSError as error:
        cause = f"cannot keep the run's files there: {error.strerror}; name another folder with --scratch"
        raise InputError(cause, Location(str(folder))) from None
    journal, is_spent = Journal(folder, file, fingerprint), False
    try:
        yield journal
        is_spent = True
    except DamagedParcel:
        is_spent = True
        raise
    finally:
        with file:
            if is_spent := is_spent or not journal.steps:
                journal.clear()
        if is_spent:
            (folder / _JOURNAL).unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
