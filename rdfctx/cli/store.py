"""The commands that look after a store: `load`, `rules`, `history` and `backup`."""

from typing import Annotated, Any

from ..formats.archives import file_iri
from ..formats.document import Reading
from ..formats.files import extension, read_bytes
from ..formats.syntaxes import SYNTAXES
from ..model.terms.dictionary import Dictionary
from ..options import CHASE, READING
from ..storage import backups, directory, handover, loading, times
from ..storage.content import Record
from ..storage.database import Write
from ..storage.format_1 import IN_USE
from ..storage.replica import Replica
from ..storage.rules import RuleFiles
from ..support.errors import InputError, counted
from . import terminal
from .arguments import Format, Layout
from .flags import flags_for
from .invocation import FILES, Invocation, invoked_with
from .parameters import Argument, Option

Store = Annotated[str, Option(metavar="DIR", help="The store's directory.")]
History = Annotated[bool, Option("--history", help="From now on, keep every write with its time.")]
Recorded = Annotated[str | None, Option(metavar="TIME", help="The time of this write, in place of the clock's.")]


@invoked_with(FILES, flags_for(READING | CHASE))
def load(
    invocation: Invocation,
    store: Store,
    replace: Annotated[bool, Option("--replace", help="Put changed files in place of their earlier versions.")] = False,
    history: History = False,
    recorded: Recorded = None,
    token: Annotated[
        str | None, Option(metavar="TEXT", envvar="RDFCTX_TOKEN", help="That of the server, if the store is served.")
    ] = None,
) -> None:
    """The store is made if it is absent. Its closure is kept for the options given here, such as --regime."""
    asked = loading.Load(invocation.files, invocation.syntax, replace, history, recorded)
    try:
        done = loading.fill_store(store, asked, invocation.options, terminal.reporter).description
    except InputError as error:
        if error.cause != IN_USE or not (root := handover.server_of(store)):
            raise
        if not token:
            cause = f"it is served at {root}, and a store has one writer; give the server's --token, or RDFCTX_TOKEN"
            raise InputError(cause, error.location) from None
        done = handover.load_through_server(store, root, token, asked, invocation.options, terminal.reporter)
    terminal.report("note", done)


@invoked_with(flags_for(CHASE))
def rules(
    invocation: Invocation,
    store: Store,
    put: Annotated[
        str | None, Argument(metavar="[FILE]", help="Rules to add, or to replace the file of the same name.")
    ] = None,
    replace: Annotated[str | None, Option(metavar="NAME", help="FILE takes the place of this rule file.")] = None,
    remove: Annotated[str | None, Option(metavar="NAME", help="Take this file's rules out.")] = None,
    show: Annotated[str | None, Option(metavar="NAME", help="Print this file.")] = None,
    layout: Format = Layout.table,
    recorded: Recorded = None,
    known_at: Annotated[str | None, Option(metavar="TIME", help="List or show the rules as they were then.")] = None,
) -> None:
    """With no argument, this lists the rule files. To change them while a server runs, use its route /rules."""
    if sum(name is not None for name in (put, remove, show)) > 1 or (replace is not None and put is None):
        raise InputError("give one of: FILE, FILE --replace NAME, --remove NAME and --show NAME")
    reading = Reading.of(invocation.options, Dictionary(), terminal.reporter)
    if put is not None or remove is not None:
        if known_at is not None:
            raise InputError("--known-at is for listing and --show, since the past cannot be changed")
        moment = loading.recorded_time(recorded, reading.warn)
        return _change_rules(store, invocation, reading, put, replace or remove, moment)
    with directory.reading(store) as database:
        files = RuleFiles(database.records(database.version_at(known_at)), reading)
    if show is not None:
        terminal.say(_named(files, show)["rules"]["text"].removesuffix("\n").replace("\r\n", "\n").expandtabs())
    elif layout == Layout.json:
        terminal.say_json(files.listed())
    else:
        terminal.table(["file", "rule"], [[file["name"], rule] for file in files.listed() for rule in file["rules"]])


def _named(files: RuleFiles, name: str) -> Record:
    if (record := files.find(name)) is None:
        raise InputError(files.missing(name))
    return record


def _change_rules(
    store: str, invocation: Invocation, reading: Reading, path: str | None, name: str | None, recorded: int | None
) -> None:
    with directory.writing(store, terminal.reporter.warn, create=False) as database:
        database.check_time(recorded)
        files = RuleFiles(database.records(), reading)
        if path is None:
            record = files.without(_named(files, name or ""))
        else:
            earlier = None if name is None else _named(files, name)
            data, syntax = read_bytes(path, reading.limits), SYNTAXES.get(extension(path), "dlp")
            record = files.from_file(path, data, syntax, file_iri(path), earlier)
        replica = Replica(database, invocation.options, terminal.reporter)
        replica.build(replica.start(pending=(write := Write.of_rules(record, recorded))))
        database.commit(replica.version, write)
        replica.save()
        terminal.report("note", loading.describe(store, False, loading.holdings(replica.editor, database.records())))


def history(
    store: Store,
    forget_before: Annotated[
        str | None, Option(metavar="TIME", help="Erase the states from before this time, for good.")
    ] = None,
    layout: Format = Layout.table,
) -> None:
    """Each write has its version, its time, and the numbers of quads that it removed and added."""
    if forget_before is not None:
        with directory.writing(store, terminal.reporter.warn, create=False) as database:
            erased = loading.forget_before(database, forget_before)
        return terminal.report("note", f"erased {counted(erased, 'earlier state')}; backups still have them")
    with directory.reading(store) as database:
        if not database.keeps_history:
            terminal.reporter.warn(
                "the store keeps no history, so these are only its latest writes; see load --history"
            )
        entries, names = database.entries(), dict[int, list[str]]()
        for number, record in database.changed_records():
            names.setdefault(number, []).append(record["name"])
    writes: list[dict[str, Any]] = [
        {"version": entry.number, "recorded": None if entry.time is None else times.shown(entry.time)}
        | {"write": entry.kind, "removed": entry.removed, "added": entry.added, "files": names.get(entry.number, [])}
        for entry in entries
        if entry.number
    ]
    if layout == Layout.json:
        return terminal.say_json(writes)
    rows = [
        [*(write | {"recorded": write["recorded"] or "", "files": ", ".join(write["files"])}).values()]
        for write in writes
    ]
    terminal.table(["version", "recorded", "write", "removed", "added", "files"], [list(map(str, row)) for row in rows])


def backup(
    store: Store,
    target: Annotated[str, Argument(metavar="TARGET", help="A new or empty directory.")],
    salvage: Annotated[bool, Option("--salvage", help="Copy what is left of a damaged store.")] = False,
) -> None:
    """A server may be running on the store. The copy is a store too: serve it, or copy it back with this command."""
    content = backups.back_up(store, target, terminal.reporter.warn if salvage else None)
    files = counted(sum(bool(record["rules"]) for record in content.records), "rule file")
    quads = counted(content.quads.shape[1], "quad")
    terminal.report("note", f"{target} has version {content.version.number} of the store: {quads} and {files}")
