"""A snapshot that follows a store: mapped from the cache or else chased, and kept up with the journal."""

import math
import pickle
import time
from collections.abc import Sequence

import numpy as np

from ..columns.joins import rows_among
from ..core.editor import Editor
from ..core.snapshot import Snapshot
from ..formats.rdf.quads import DOCUMENT
from ..model.terms.dictionary import Dictionary
from ..options import Options
from ..support.garbage_collection import collector_paused
from ..support.reporter import Reporter
from .caching.cache import Cache, remove
from .caching.image import read_image
from .caching.mapped_file import Damaged, MappedFile
from .changes import WRITTEN, Version
from .content import Content, Record, set_origin
from .database import StoreDatabase, Write
from .deltas import EVERY_FILE, Delta, Replay
from .directory import format_of

# Once a change has taken this long to apply, a new cache costs less than having every process apply it.
COSTLY_SECONDS = 0.25
_SINCE = "\n  (a later write may have mended this)"


class Replica:
    """`snapshot` holds exactly `version` of the store. It is this process's own, and may be changed."""

    editor: Editor
    version: Version

    def __init__(self, database: StoreDatabase, options: Options, reporter: Reporter) -> None:
        self.database, self.options, self._warn = database, options, reporter.warn
        # The snapshot reports through this one, so that the cache can keep what it says.
        self.reporter = Reporter(self._report, reporter.progress)
        self._cache = Cache(database.path, options)
        self._warnings: list[str] = []
        self._is_reading = False
        # What another process would spend to get here from the cache.
        self._seconds_ahead = 0.0

    @property
    def snapshot(self) -> Snapshot:
        return self.editor.snapshot

    def _hold(self, snapshot: Snapshot) -> None:
        self.reporter.forget()
        self.editor = Editor(snapshot, self.reporter)

    def open(self, version: Version | None = None) -> bool:
        """Take a version, or the latest. True if there was no cache, and now there is one. The past gets none."""
        vars(self).pop("editor", None)
        past = None if version is None or version == self.database.version() else version
        if self._map(past):
            return False
        self.build(self.start(past))
        return past is None and self.save()

    @collector_paused()
    def _map(self, past: Version | None) -> bool:
        for version, path in self._cache.files():
            if past and version.number > past.number:
                continue
            if not (way := self.database.writes_since(version, past and past.number)):
                if not past:
                    remove(path)
                continue
            try:
                file = MappedFile(path)
                if not self._cache.header(version).items() <= file.header.items():
                    raise Damaged
                snapshot, self._warnings = read_image(file, self.options, self.reporter)
            except FileNotFoundError:
                return self._map(past) if not path.is_symlink() else False  # a newer one has just replaced it
            except OSError:
                continue
            except (Damaged, pickle.UnpicklingError) as error:
                cause = f" ({error})" if error.args else ""
                self._warn(f"{path}: this cache is damaged{cause}, so the closure is computed again")
                remove(path)
                continue
            self._hold(snapshot)
            self._seconds_ahead = 0
            if not self._follow(*way):
                return False
            for message in self._warnings:
                self.reporter.warn_once(message)
            if not past:
                self.save_if_worthwhile()
            return True
        return False

    def catch_up(self, number: int) -> None:
        if self.version.number < number:
            way = self.database.writes_since(self.version, number)
            if not (way and self._follow(*way)):
                self.open()

    def try_write(self, write: Write) -> None:
        """Take a write that is not stored yet. If it can be chased, the replica is then one version ahead."""
        version = self.version.next()
        if write.needs_chase or not self._follow([(version.number, write.data)], version, write.records):
            self.build(self.start(self.version, write))

    def _follow(self, deltas: Sequence[tuple[int, bytes]], version: Version, records: Sequence[Record] = ()) -> bool:
        """False if that failed and spoiled the snapshot. A chase of the data then works, or gives the true cause."""
        if deltas:
            started, replay = time.process_time(), Replay(self.snapshot.dictionary)
            for number, data in deltas:
                replay.read(number, data)
            try:
                self._apply(replay.total())
            except Exception:
                return False
            for record in records or (self.database.records(version) if replay.has_loads else ()):
                set_origin(self.snapshot.inputs.documents[record["number"]], record)
            self._seconds_ahead += time.process_time() - started
        self.version = version
        return True

    def _apply(self, delta: Delta) -> None:
        inputs = self.snapshot.inputs
        present = inputs.given.copies(delta.removed[:DOCUMENT].astype(np.int64))
        # The files are the first documents, and all the others have what was written.
        is_written = np.array([document.name == WRITTEN for document in inputs.documents], np.bool_)
        files = np.where(is_written.take(present[DOCUMENT]), 0, present[DOCUMENT] + 1)
        anywhere = delta.removed[:DOCUMENT].compress(delta.removed[DOCUMENT] == EVERY_FILE, axis=1)
        named = delta.removed.compress(delta.removed[DOCUMENT] != EVERY_FILE, axis=1)
        goes = rows_among(present[:DOCUMENT], anywhere) | rows_among([*present[:DOCUMENT], files], named)
        added = delta.added.astype(np.int64)
        added[DOCUMENT] -= 1
        if (added[DOCUMENT] < 0).any():
            added[DOCUMENT, added[DOCUMENT] < 0] = inputs.document(WRITTEN)
        if goes.any():
            self._warnings = [said if said.endswith(_SINCE) else said + _SINCE for said in self._warnings]
        self.editor.change(present.compress(goes, axis=1), added)
        self.snapshot.reader()

    def start(self, version: Version | None = None, pending: Write | None = None) -> Content:
        """An empty snapshot, and the store's content in its dictionary, which the caller may change before `build`."""
        return self.database.content(self.empty(), version, pending)

    def empty(self) -> Dictionary:
        self._hold(Snapshot.empty(self.options, self.reporter))
        return self.snapshot.dictionary

    @collector_paused()
    def build(self, content: Content) -> None:
        self._warnings, self._is_reading, self.version = [], True, content.version
        try:
            self.editor.restore(content.documents(self.editor.reading))
        finally:
            self._is_reading = False
        self.snapshot.reader()
        self._seconds_ahead = math.inf

    def _report(self, message: str) -> None:
        """What the data gives cause to say is said again to all who map its closure."""
        if self._is_reading:
            self._warnings.append(message)
        self._warn(message)

    def save_if_worthwhile(self) -> None:
        if self._seconds_ahead > COSTLY_SECONDS:
            self.save()

    @collector_paused()
    def save(self) -> bool:
        """The version must be in the store by now. Failing costs only time, so it is a warning."""
        if format_of(self.database.path) == 1:
            self._warn(f"{self.database.path}: format 1 has no cache; `rdfctx load --store DIR` upgrades the store")
            return False
        try:
            self._cache.write(self.snapshot, self.version, self._warnings)
        except (OSError, RecursionError) as error:
            cause = getattr(error, "strerror", None) or error
            self._warn(f"{self.database.path}: cannot keep the closure, so it will be computed again: {cause}")
            return False
        self._seconds_ahead = 0
        return True
