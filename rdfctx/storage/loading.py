"""Opening a store, and the changes to it that take a whole chase. Each commits only once that has succeeded."""

from collections.abc import Sequence

from ..chase.database import TRIPLES
from ..core.editor import Editor
from ..core.snapshot import Snapshot
from ..model.rules.rule import as_written
from ..options import Options
from ..support.errors import counted
from ..support.reporter import Reporter
from .content import Record
from .directory import reading, writing
from .imports import Import
from .replica import Replica
from .rules import RuleFiles


def import_files(replica: Replica, files: Import) -> None:
    content = replica.start()
    earlier = list(content.records)
    files.add_to(content, replica.editor.reading)
    content.version = content.version.next()
    replica.build(content)
    replica.database.commit_content(content)
    # A renamed file cannot be told from a new one, so this is the user's to decide.
    if any(record["rules"] and not _is_among(record, earlier) for record in content.records):
        given = [record["number"] for record in files.seen]
        for name, record in RuleFiles(content.records, replica.editor.reading).by_name.items():
            if _is_among(record, earlier) and record["number"] not in given:
                replica.reporter.warn(
                    f"the rules of {name} stay in force beside the new ones; if a new file replaces it, run: "
                    f"rdfctx rules --store {replica.database.path} --remove {name}"
                )
    del content
    replica.save()


def _is_among(record: Record, records: Sequence[Record]) -> bool:
    return any(record is other for other in records)


def try_rules(replica: Replica, record: Record) -> Record:
    """Chase the store with this record in it, and give the whole record. The replica is then one version ahead."""
    content = replica.start()
    if record["number"] < len(content.records):
        record = content.records[record["number"]] | record
    content.put(record)
    content.version = content.version.next()
    replica.build(content)
    return record


def compact(replica: Replica) -> bool:
    """Fold the journal into the snapshot, and leave every term and row behind that is no longer used."""
    content = replica.start()
    replica.build(content)
    # The cache comes first, so that no process finds the journal gone and no cache to go on from.
    if has_saved := replica.save():
        replica.database.commit_content(content)
    return has_saved


def holdings(editor: Editor, records: Sequence[Record]) -> str:
    inputs, names = editor.snapshot.inputs, list(RuleFiles(records, editor.reading).by_name)
    rules = counted(len(as_written(inputs.rules)) + len(inputs.formulas) + len(inputs.network), "rule")
    files = sum(bool(record["sha256"]) for record in records)
    listed = f" ({', '.join(names)})" if names else ""
    facts = sum(len(table.scan()) for key, table in inputs.statements.tables.items() if key != TRIPLES)
    quads = counted(inputs.given.count(), "quad") + f", {counted(facts, 'other fact')}" * bool(facts)
    return f"{quads} and {rules}{listed}, from {counted(files, 'file')}"


def open_store(path: str, files: Sequence[str], options: Options, syntax: str | None, reporter: Reporter) -> Snapshot:
    """The store as it is now. Files that it does not have are added to the snapshot, and never to the store."""
    with reading(path) as database:
        more = Import(database, files, options, syntax, reporter.warn)
        replica = Replica(database, options, reporter)
        replica.open()
    if more.fresh:
        replica.editor.load(more.read(replica.editor.reading, replica.snapshot.inputs.prefixes))
    return replica.snapshot


def fill_store(
    path: str, files: Sequence[str], options: Options, syntax: str | None, reporter: Reporter
) -> tuple[Snapshot, str]:
    """Import files and leave a cache for these options. Gives the snapshot, and what the store then holds."""
    with writing(path, reporter.warn) as database:
        is_new, more = not database.version().number, Import(database, files, options, syntax, reporter.warn)
        replica = Replica(database, options, reporter)
        if more.fresh:
            import_files(replica, more)
        else:
            replica.open()
        return replica.snapshot, described(path, is_new, holdings(replica.editor, database.records()))


def described(path: str, is_new: bool, held: str) -> str:
    return f"the store {path} {'is new, and ' * is_new}holds {held}"
