"""The output while it grows. It replaces the target only when whole, and a later run can take it up."""

import json
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import IO

from ...support.errors import InputError, Location
from ...support.locking import open_locked
from ..crawl.raw_documents import Batch
from .batches import ChasedBatch, Report, total

_VERSION = 1


class Stream:
    """Output that cannot be replaced or resumed, such as a pipe."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def finished(self, batch: Batch) -> Report | None:
        """The report of a batch that an earlier run wrote. Batches are asked about in order."""
        return None

    def append(self, batch: Batch, chased: ChasedBatch) -> None:
        self._file.write(chased.data.data)


class Draft(Stream):
    """The journal has a line for each batch in the draft, with a digest of its input and a checksum of its output."""

    def __init__(self, file: IO[bytes], journal: IO[bytes], fingerprint: str) -> None:
        super().__init__(file)
        self._journal, self._resuming = journal, True
        head = json.dumps({"version": _VERSION, "run": fingerprint}).encode() + b"\n"
        if journal.readline() != head:
            journal.seek(0)
            self.drop_the_rest()
            journal.write(head)

    def finished(self, batch: Batch) -> Report | None:
        if not self._resuming:
            return None
        places, line = (self._file.tell(), self._journal.tell()), self._journal.readline()
        with suppress(ValueError, KeyError, TypeError):
            entry = json.loads(line)
            same_input = line.endswith(b"\n") and entry["input"] == batch.digest
            if same_input and zlib.crc32(self._file.read(entry["size"])) == entry["checksum"]:
                return total([Report(**entry["report"])])  # which turns JSON's lists into tuples
        self._file.seek(places[0])
        self._journal.seek(places[1])
        self.drop_the_rest()
        return None

    def drop_the_rest(self) -> None:
        self._resuming = False
        self._file.truncate(self._file.tell())
        self._journal.truncate(self._journal.tell())

    def append(self, batch: Batch, chased: ChasedBatch) -> None:
        super().append(batch, chased)
        self._file.flush()
        entry = {"input": batch.digest, "size": len(chased.data), "checksum": chased.checksum}
        self._journal.write(json.dumps(entry | {"report": asdict(chased.report)}).encode() + b"\n")
        self._journal.flush()


@contextmanager
def open_output(path: str, fingerprint: str) -> Iterator[Stream]:
    """A draft is taken up only by a run with the same fingerprint."""
    try:
        if path == "-":
            sys.stdout.flush()
            yield Stream(sys.stdout.buffer)
            sys.stdout.buffer.flush()
        elif os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:
                yield Stream(device)
        else:
            with _drafted(path, fingerprint) as draft:
                yield draft
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror or error}", Location(path)) from None


@contextmanager
def _drafted(path: str, fingerprint: str) -> Iterator[Draft]:
    target = Path(path).resolve()
    draft_path, journal_path = (target.with_name(f".{target.name}.{kind}") for kind in ("draft", "journal"))
    with open_locked(journal_path, path) as journal, _for_update(draft_path) as file:
        if target.exists():
            draft_path.chmod(target.stat().st_mode | 0o600)
        try:
            yield (draft := Draft(file, journal, fingerprint))
        except BaseException:
            if not os.fstat(file.fileno()).st_size:
                draft_path.unlink()
                journal_path.unlink()
            raise
        draft.drop_the_rest()
        os.fsync(file.fileno())
        file.close()
        draft_path.replace(target)
    journal_path.unlink(missing_ok=True)


def _for_update(path: Path) -> IO[bytes]:
    path.touch()
    return path.open("r+b")
