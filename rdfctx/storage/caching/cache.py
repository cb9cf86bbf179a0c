"""The closures that a store keeps. They can always be deleted, as each is made again from the data."""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pyoxigraph as ox

from ...chase.database import TRIPLES
from ...chase.tables.table import Table
from ...core.snapshot import Snapshot
from ...formats.rdf.quads import OBJECT, PREDICATE, SUBJECT
from ...formats.regimes import ontology_file
from ...options import CHASE, Options
from ...support.version import VERSION
from ..changes import Version
from .image import CODE, write_image

FOLDER = "cache"
_MOST_CACHES = 3
# A draft that has not grown for this long has no writer any more.
_SECONDS_TO_WRITE = 60
# For a predicate with fewer triples, a process builds what it needs at once. A view for each would slow writes.
_WORTH_KEEPING = 4_000


@cache
def _program() -> bytes:
    """A cache holds objects of this very code, so a version number would not do for a checkout."""
    digest = hashlib.sha256(f"{VERSION} {sys.version} {sys.byteorder} {np.__version__} {ox.__version__}".encode())
    package = Path(__file__).parents[2]
    digest.update((package / "options.py").read_bytes())
    for folder in (*(package / name for name in (*CODE, "storage")), ontology_file("rdfs.dlp").parent):
        for parent, folders, names in os.walk(folder):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            for name in sorted(names):
                with open(os.path.join(parent, name), "rb") as file:
                    digest.update(file.read())
    return digest.digest()


class Cache:
    """The files for one program and one set of options. A file's name also has the store's version."""

    def __init__(self, store: str, options: Options) -> None:
        described = repr(options.chosen(CHASE))
        self.key = hashlib.sha256(_program() + described.encode()).hexdigest()[:16]
        self._folder = Path(store) / FOLDER

    def files(self) -> Iterator[tuple[Version, Path]]:
        """The latest first."""
        found = [(path.name.split("-"), path) for path in self._folder.glob(f"{self.key}-*-*-*.closure")]
        versions = [(Version(int(parts[1]), parts[2]), path) for parts, path in found if parts[1].isdecimal()]
        return iter(sorted(versions, reverse=True))

    def header(self, version: Version) -> dict[str, object]:
        return {"key": self.key, "version": list(version)}

    def write(self, snapshot: Snapshot, version: Version, warnings: list[str]) -> None:
        """Each file has a new name, since Windows replaces no file that is mapped."""
        _build_indexes(snapshot)
        target = self._folder / f"{self.key}-{version.number}-{version.stamp}-{os.urandom(4).hex()}.closure"
        draft = target.with_suffix(".part")
        self._folder.mkdir(exist_ok=True)
        self._remove_old_drafts()
        try:
            # It is not flushed: after a power cut, its checksum fails.
            with draft.open("xb") as file:
                write_image(snapshot, warnings, file, self.header(version))
            draft.rename(target)
        finally:
            remove(draft)
        for older, path in self.files():
            if older.number <= version.number and path != target:
                remove(path)
        with suppress(OSError):
            for path in sorted(self._folder.glob("*.closure"), key=os.path.getmtime)[:-_MOST_CACHES]:
                remove(path)

    def _remove_old_drafts(self) -> None:
        """A process that was killed left them."""
        with suppress(OSError):
            for draft in self._folder.glob("*.part"):
                if draft.stat().st_mtime < time.time() - _SECONDS_TO_WRITE:
                    remove(draft)


def remove_caches(store: str) -> None:
    """They have the terms of all that was deleted."""
    for path in Path(store, FOLDER).glob("*"):
        path.unlink(missing_ok=True)


def remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _build_indexes(snapshot: Snapshot) -> None:
    """Those of look-ups and small writes. The chase builds each late, and every process would then build its own."""
    database, given = snapshot.reader().closure.chase.database, snapshot.inputs.given
    for table in (*database.tables.values(), *snapshot.inputs.statements.tables.values(), given.annotating):
        table.hash_facts()
    for table in database.table(TRIPLES), given.annotating:
        _index_triples(table)
    given.stating.whole.complete_index((SUBJECT,))


def _index_triples(table: Table) -> None:
    table.whole.terms(PREDICATE)
    sizes = np.bincount(table.columns[PREDICATE, : table.size])
    common = (sizes >= _WORTH_KEEPING).nonzero()[0].tolist()
    for view in (table.whole, *(table.view(((PREDICATE, predicate),)) for predicate in common)):
        for position in SUBJECT, OBJECT:
            view.complete_index((position,))
