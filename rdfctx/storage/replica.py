"""A snapshot that follows a store: mapped from the cache or else chased, and kept up with the journal."""

import pickle
import time

from ..core.editor import Editor
from ..core.snapshot import Snapshot
from ..formats.rdf.quads import encoded
from ..options import Options
from ..support.garbage_collection import collector_paused
from ..support.reporter import Reporter
from .cache import Cache, remove
from .changes import WRITTEN, Change, Version
from .content import Content
from .database import StoreDatabase
from .directory import is_current
from .image import read_image
from .mapped_file import Damaged, MappedFile

# Once a change has taken this long to apply, a new cache costs less than having every process apply it.
COSTLY_SECONDS = 0.25
_SINCE = "\n  (a later write may have mended this)"


class Replica:
    """`snapshot` holds exactly `version` of the store. It is this process's own, and may be changed."""

    editor: Editor
    version: Version

    def __init__(self, database: StoreDatabase, options: Options, reporter: Reporter) -> None:
        self.database, self._options, self._warn = database, options, reporter.warn
        # The snapshot reports through this one, so that the cache can keep what it says.
        self.reporter = Reporter(self._report, reporter.progress)
        self._cache = Cache(database.path, options)
        self._warnings: list[str] = []
        self._is_reading = False

    @property
    def snapshot(self) -> Snapshot:
        return self.editor.snapshot

    def _hold(self, snapshot: Snapshot) -> None:
        self.reporter.forget()
        self.editor = Editor(snapshot, self.reporter)

    def open(self) -> bool:
        """Take the latest version. True if there was no cache, and now there is one."""
        vars(self).pop("editor", None)
        if self._map():
            return False
        self.build(self.start())
        return self.save()

    @collector_paused()
    def _map(self) -> bool:
        for version, path in self._cache.files():
            if not (way := self.database.changes_since(version)):
                remove(path)
                continue
            try:
                file = MappedFile(path)
                if not self._cache.header(version).items() <= file.header.items():
                    raise Damaged
                snapshot, self._warnings = read_image(file, self._options, self.reporter)
            except FileNotFoundError:
                return self._map() if not path.is_symlink() else False  # a newer one has just replaced it
            except OSError:
                continue
            except (Damaged, pickle.UnpicklingError) as error:
                cause = f" ({error})" if error.args else ""
                self._warn(f"{path}: this cache is damaged{cause}, so the closure is computed again")
                remove(path)
                continue
            self._hold(snapshot)
            if way[0].removed:
                self._warnings = [said if said.endswith(_SINCE) else said + _SINCE for said in self._warnings]
            for message in self._warnings:
                self.reporter.warn_once(message)
            started = time.process_time()
            self._apply(*way)
            if time.process_time() - started > COSTLY_SECONDS:
                self.save()
            return True
        return False

    def catch_up(self, number: int) -> None:
        if self.version.number < number:
            way = self.database.changes_since(self.version, number)
            if way:
                self._apply(*way)
            else:
                self.open()

    def _apply(self, change: Change, version: Version) -> None:
        if change.removed or change.added:
            removed, added = (encoded(quads, self.snapshot.dictionary) for quads in change)
            self.editor.apply(removed, added, WRITTEN)
            self.snapshot.reader()
        self.version = version

    def start(self) -> Content:
        """An empty snapshot, and the store's content in its dictionary, which the caller may change before `build`."""
        self._hold(Snapshot.empty(self._options, self.reporter))
        return self.database.content(self.snapshot.dictionary)

    @collector_paused()
    def build(self, content: Content) -> None:
        self._warnings, self._is_reading, self.version = [], True, content.version
        try:
            self.editor.restore(content.documents(self.editor.reading))
        finally:
            self._is_reading = False
        self.snapshot.reader()

    def _report(self, message: str) -> None:
        """What the data gives cause to say is said again to all who map its closure."""
        if self._is_reading:
            self._warnings.append(message)
        self._warn(message)

    @collector_paused()
    def save(self) -> bool:
        """The version must be in the store by now. Failing costs only time, so it is a warning."""
        if not is_current(self.database.path):
            self._warn(f"{self.database.path}: format 1 has no cache; `rdfctx load --store DIR` upgrades the store")
            return False
        try:
            self._cache.write(self.snapshot, self.version, self._warnings)
        except (OSError, RecursionError) as error:
            cause = getattr(error, "strerror", None) or error
            self._warn(f"{self.database.path}: cannot keep the closure, so it will be computed again: {cause}")
            return False
        return True
