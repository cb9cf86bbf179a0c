"""Opening a store, and the changes to it that take a whole chase. Each commits only once that has succeeded."""

from collections.abc import Sequence

from ..chase.database import TRIPLES
from ..core.options import Options
from ..core.reasoner import Reasoner
from ..model.rules.rule import as_written
from ..support.errors import counted
from .content import Record
from .directory import reading, writing
from .image import Core, Report
from .imports import Import
from .replica import Replica
from .rules import RuleFiles


def import_files(replica: Replica[Core], files: Import) -> None:
    content = replica.start()
    core, earlier = replica.core, list(content.records)
    files.add_to(content, core.reading)
    content.version = content.version.next()
    replica.build(content)
    replica.database.commit_content(content)
    # A renamed file cannot be told from a new one, so this is the user's to decide.
    if any(record["rules"] and not _is_among(record, earlier) for record in content.records):
        given = [record["number"] for record in files.seen]
        for name, record in RuleFiles(content.records, core.reading).by_name.items():
            if _is_among(record, earlier) and record["number"] not in given:
                core.warn(
                    f"the rules of {name} stay in force beside the new ones; if a new file replaces it, run: "
                    f"rdfctx rules --store {replica.database.path} --remove {name}"
                )
    del content
    replica.save()


def _is_among(record: Record, records: Sequence[Record]) -> bool:
    return any(record is other for other in records)


def try_rules(replica: Replica[Core], record: Record) -> Record:
    """Chase the store with this record in it, and give the whole record. The replica is then one version ahead."""
    content = replica.start()
    if record["number"] < len(content.records):
        record = content.records[record["number"]] | record
    content.put(record)
    content.version = content.version.next()
    replica.build(content)
    return record


def compact(replica: Replica[Core]) -> bool:
    """Fold the journal into the snapshot, and leave every term and row behind that is no longer used."""
    content = replica.start()
    replica.build(content)
    # The cache comes first, so that no process finds the journal gone and no cache to go on from.
    if has_saved := replica.save():
        replica.database.commit_content(content)
    return has_saved


def holdings(core: Reasoner, records: Sequence[Record]) -> str:
    names = list(RuleFiles(records, core.reading).by_name)
    rules = counted(len(as_written(core.inputs.rules)) + len(core.inputs.formulas) + len(core.inputs.network), "rule")
    files = sum(bool(record["sha256"]) for record in records)
    listed = f" ({', '.join(names)})" if names else ""
    facts = sum(len(table.scan()) for key, table in core.inputs.statements.tables.items() if key != TRIPLES)
    quads = counted(core.inputs.given.count(), "quad") + f", {counted(facts, 'other fact')}" * bool(facts)
    return f"{quads} and {rules}{listed}, from {counted(files, 'file')}"


def open_store(
    path: str, files: Sequence[str], options: Options, syntax: str | None, warn: Report, progress: Report
) -> Reasoner:
    """The store as it is now. Files that it does not have are added to the reasoner, and never to the store."""
    with reading(path) as database:
        more = Import(database, files, options, syntax, warn)
        replica = Replica(database, options, Reasoner, warn, progress)
        replica.open()
    if more.fresh:
        replica.core.load(more.read(replica.core.reading, replica.core.inputs.prefixes))
    return replica.core


def fill_store(
    path: str, files: Sequence[str], options: Options, syntax: str | None, warn: Report, progress: Report
) -> tuple[Reasoner, str]:
    """Import files and leave a cache for these options. Gives the reasoner, and what the store then holds."""
    with writing(path, warn) as database:
        is_new, more = not database.version().number, Import(database, files, options, syntax, warn)
        replica = Replica(database, options, Reasoner, warn, progress)
        if more.fresh:
            import_files(replica, more)
        else:
            replica.open()
        return replica.core, described(path, is_new, holdings(replica.core, database.records()))


def described(path: str, is_new: bool, held: str) -> str:
    return f"the store {path} {'is new, and ' * is_new}holds {held}"
