"""Opening a store, loading into it, and making it smaller. A write is committed only once it has been chased."""

from collections.abc import Sequence
from typing import NamedTuple

from ..chase.database import TRIPLES
from ..core.editor import Editor
from ..core.snapshot import Snapshot
from ..model.rules.rule import as_written
from ..model.terms.dictionary import Dictionary
from ..options import Options
from ..sparql.mappings import mapping_title
from ..support.errors import InputError, Location, RdfctxError, counted
from ..support.reporter import Report, Reporter
from . import times
from .caching.cache import remove_caches
from .content import Record
from .database import StoreDatabase, Write
from .directory import reading, writing
from .importing.imports import Import
from .replica import Replica
from .rules import RuleFiles

_A_DAY = 86_400_000_000


class Load(NamedTuple):
    """What `rdfctx load` is asked to do."""

    files: Sequence[str]
    syntax: str | None = None
    replace: bool = False
    history: bool = False
    recorded: times.GivenTime | None = None


def recorded_time(given: times.GivenTime | None, warn: Report) -> int | None:
    if given is None:
        return None
    if (moment := times.read_time(given, "--recorded").first) > times.now() + _A_DAY:
        warn(f"--recorded {given} is in the future, and no later write can be recorded before it")
    return moment


def plan_import(
    database: StoreDatabase, load: Load, options: Options, warn: Report
) -> tuple[Import, int | None] | None:
    """The files to import, and the time of that write. None if there is nothing to do."""
    recorded = recorded_time(load.recorded, warn)
    files = Import(database.records(), load.files, options, load.syntax, warn, load.replace)
    files.warn_of_idle_options(with_mappings=False)
    files.warn_of_unlisted_files()
    if load.history and not database.keeps_history:
        database.keep_history(recorded)
    if not files.has_work:
        return None
    database.check_time(recorded)
    return files, recorded


def import_files(replica: Replica, load: Load) -> bool:
    """Whether there was anything to do. If so, the replica has the new version, and has left a cache."""
    database, warn = replica.database, replica.reporter.warn
    if not (planned := plan_import(database, load, replica.options, warn)):
        return False
    files, recorded = planned
    content = replica.start()
    write = files.write_to(content, replica.editor.reading)._replace(recorded=recorded)
    if write.needs_chase:
        content.version = content.version.next()
        replica.build(content)
        del content
    else:
        del content
        replica.open()
        replica.try_write(write)
    database.commit(replica.version, write)
    files.warn_of_renamed_rules(write, database.path)
    if not compact_if_due(replica, warn):
        replica.save_if_worthwhile()
    return True


def compact(replica: Replica) -> bool:
    """Chase afresh, which leaves every unused term and row behind, and fold the journal unless it is a history."""
    content = replica.database.content(Dictionary())
    version, write = content.version, Write.of_content(content)
    del content
    replica.build(write.as_content(version, replica.empty()))
    # The cache comes first, so that no process finds the journal gone and no cache to go on from.
    if has_saved := replica.save():
        replica.database.fold(version, write)
    return has_saved


def compact_if_due(replica: Replica, warn: Report) -> bool:
    """It follows a write that is stored, so failing is only a warning."""
    try:
        return replica.database.room() < 0 and compact(replica)
    except RdfctxError as error:
        warn(f"the write is stored, but the store could not be compacted: {error}")
        replica.open()
        return False


def forget_before(database: StoreDatabase, given: times.GivenTime) -> int:
    """Erase the states that had ended by the start of that time. Returns how many there were."""
    moment, entries = times.read_time(given, "--forget-before").first, database.entries()
    if not database.keeps_history:
        raise InputError("the store keeps no history", Location(database.path))
    moment = min(moment, max(times.now(), entries[-1].time or 0))
    erased = sum(entry.time is not None and entry.time <= moment for entry in entries[1:])
    if erased:
        version = entries[erased].version
        database.fold(version, Write.of_content(database.content(Dictionary(), version)), since=moment)
    # Also if nothing was left to erase, since an earlier attempt may have been killed here.
    remove_caches(database.path)
    database.scrub()
    return erased


def holdings(editor: Editor, records: Sequence[Record]) -> str:
    inputs, names = editor.snapshot.inputs, list(RuleFiles(records, editor.reading).by_name)
    rules = counted(len(as_written(inputs.rules)) + len(inputs.formulas) + len(inputs.network), "rule")
    files = sum(bool(record["sha256"]) for record in records)
    listed = f" ({', '.join(names)})" if names else ""
    facts = sum(len(table.scan()) for key, table in inputs.statements.tables.items() if key != TRIPLES)
    quads = counted(inputs.given.count(), "quad") + f", {counted(facts, 'other fact')}" * bool(facts)
    return f"{quads} and {rules}{listed}, from {counted(files, 'file')}"


def describe(path: str, is_new: bool, held: str) -> str:
    return f"the store {path} {'is new, and ' * is_new}holds {held}"


def open_store(
    path: str,
    files: Sequence[str],
    options: Options,
    syntax: str | None,
    reporter: Reporter,
    known_at: times.GivenTime | None = None,
) -> Snapshot:
    """The store as it is, or was. Files that it does not have are added to the snapshot, and never to the store."""
    with reading(path) as database:
        version = database.version_at(known_at)
        more = Import(records := database.records(version), files, options, syntax, reporter.warn)
        more.warn_of_idle_options(with_mappings=True)
        replica = Replica(database, options, reporter)
        replica.open(version)
    if version and not version.number:
        reporter.warn(f"the store knew nothing yet at {known_at}")
    _mark_mapped(replica.snapshot, records)
    if more.fresh:
        replica.editor.load(more.read(replica.editor.reading, replica.snapshot.inputs.prefixes))
    return replica.snapshot


class Filled(NamedTuple):
    """A store after a load. `blanks` is that of its content."""

    replica: Replica
    records: list[Record]
    blanks: int
    description: str


def fill_store(path: str, load: Load, options: Options, reporter: Reporter) -> Filled:
    """Import files, and leave a cache for these options."""
    with writing(path, reporter.warn) as database:
        is_new, replica = not database.version().number, Replica(database, options, reporter)
        if not import_files(replica, load):
            replica.open()
        _mark_mapped(replica.snapshot, records := database.records())
        return Filled(replica, records, database.blanks(), describe(path, is_new, holdings(replica.editor, records)))


def _mark_mapped(snapshot: Snapshot, records: Sequence[Record]) -> None:
    """An editor that runs the same mappings keeps these documents in step with its changes."""
    titles = set(map(mapping_title, snapshot.options.mappings))
    for record, document in zip(records, snapshot.inputs.documents):
        document.is_mapped = not record["sha256"] and record["name"] in titles
