"""The scratch folder of a run: its messages, and a journal of the steps that are done, for a later run to take up."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from ...core.snapshot import Snapshot
from ...model.contexts.regions import Region
from ...options import CHASE
from ...support.errors import InputError, Location
from ...support.locking import open_locked
from ...support.version import VERSION
from ..messages import DamagedMessage, Message
from ..plan import StepResult, digest_of
from ..reading.input_files import SortedInput
from .output import Destination

_VERSION = 1
_JOURNAL = "rdfctx.journal"
# Nothing else is ever deleted, in case the folder has the user's own files.
_OURS = re.compile(r"[0-9a-f]{16}\.(parcels|written)")


class Journal:
    """A line for each step, with the outcome of each of its tasks. `shards` is an earlier run's, if that goes on."""

    def __init__(self, folder: Path, file: IO[bytes], fingerprint: str) -> None:
        self.folder, self._file, self._fingerprint = folder, file, fingerprint
        self.steps: dict[str, list[StepResult]] = {}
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
        done = [StepResult([Message(*message) for message in messages], *rest) for messages, *rest in outcomes]
        ends = {message.file: message.start + message.size for outcome in done for message in outcome.messages}
        if is_whole := all((self.folder / file).stat().st_size >= end for file, end in ends.items()):
            self.steps[name] = done
        return is_whole

    def begin(self, workers: int) -> None:
        """With more workers than before it starts afresh, since the earlier shards may have been too large."""
        if workers > self.shards or not self.steps:
            self.clear()
            self.shards = workers
            self._write({"version": _VERSION, "run": self._fingerprint, "shards": workers})

    def record(self, name: str, done: list[StepResult]) -> None:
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
    except DamagedMessage:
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


class ClusterSettings(NamedTuple):
    """What --workers, --scheduler and --scratch say."""

    workers: int | None
    scheduler: str | None
    scratch: str | os.PathLike[str] | None


def fingerprint_of(snapshot: Snapshot, given: SortedInput, region: Region) -> str:
    """Of all that decides what the shards hold."""
    switches, dimensions = snapshot.options.chosen(CHASE), snapshot.inputs.dimensions.values()
    files = [(file, os.stat(file.path).st_mtime_ns) for file in given.line_files]
    reaches = [(dim.name, sorted((at, sorted(to)) for at, to in (dim.reach or {}).items())) for dim in dimensions]
    deciding = VERSION, switches, reaches, region.pairs(), digest_of(snapshot.program.rules), files
    return hashlib.sha256(repr(deciding).encode() + given.digest()).hexdigest()


def scratch_folder(cluster: ClusterSettings, target: Destination | None, fingerprint: str) -> Path:
    name = f"rdfctx-{fingerprint[:16]}"
    if cluster.scratch:
        return Path(cluster.scratch, name).resolve()
    if target and target.is_replaced:
        path = Path(target.path).resolve()
        return path.with_name(f".{path.name}.scratch")
    if cluster.scheduler and os.access(".", os.W_OK):
        return Path(f".{name}").resolve()  # other machines have their own temporary folders
    (folder := Path(tempfile.gettempdir(), name)).mkdir(0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise InputError("it belongs to another user; name a folder with --scratch", Location(str(folder)))
    return folder
