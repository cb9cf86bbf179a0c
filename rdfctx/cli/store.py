"""The commands that look after a store: `load`, `rules` and `backup`."""

from typing import Annotated

from ..formats.archives import file_iri
from ..formats.document import Reading
from ..formats.files import extension, read_bytes
from ..formats.syntaxes import SYNTAXES
from ..model.terms.dictionary import Dictionary
from ..options import CHASE, READING
from ..storage import directory, loading
from ..storage.content import Record
from ..storage.replica import Replica
from ..storage.rules import RuleFiles
from ..support.errors import InputError, counted
from . import terminal
from .arguments import Format, Layout
from .flags import flags_for
from .invocation import FILES, Invocation, invoked_with
from .parameters import Argument, Option

Store = Annotated[str, Option(metavar="DIR", help="The store's directory.")]


@invoked_with(FILES, flags_for(READING | CHASE))
def load(invocation: Invocation, store: Store) -> None:
    """The store is made if it is absent. Its closure is kept for the options given here, such as --regime."""
    _, held = loading.fill_store(store, invocation.files, invocation.options, invocation.syntax, terminal.reporter)
    terminal.report("note", held)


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
) -> None:
    """With no argument, this lists the rule files. To change them while a server runs, use its route /rules."""
    if sum(name is not None for name in (put, remove, show)) > 1 or (replace is not None and put is None):
        raise InputError("give one of: FILE, FILE --replace NAME, --remove NAME and --show NAME")
    reading = Reading.of(invocation.options, Dictionary(), terminal.reporter)
    if put is not None or remove is not None:
        return _change_rules(store, invocation, reading, put, replace or remove)
    with directory.reading(store) as database:
        files = RuleFiles(database.records(), reading)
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


def _change_rules(store: str, invocation: Invocation, reading: Reading, path: str | None, name: str | None) -> None:
    with directory.writing(store, terminal.reporter.warn, create=False) as database:
        files = RuleFiles(database.records(), reading)
        if path is None:
            record = files.without(_named(files, name or ""))
        else:
            earlier = None if name is None else _named(files, name)
            data, syntax = read_bytes(path, reading.limits), SYNTAXES.get(extension(path), "dlp")
            record = files.from_file(path, data, syntax, file_iri(path), earlier)
        replica = Replica(database, invocation.options, terminal.reporter)
        record = loading.try_rules(replica, record)
        database.commit_record(replica.version, record)
        replica.save()
        terminal.report("note", loading.described(store, False, loading.holdings(replica.editor, database.records())))


def backup(store: Store, target: Annotated[str, Argument(metavar="TARGET", help="A new or empty directory.")]) -> None:
    """A server may be running on the store. The copy is a store too: serve it, or copy it back with this command."""
    content = directory.back_up(store, target)
    files = counted(sum(bool(record["rules"]) for record in content.records), "rule file")
    quads = counted(content.quads.shape[1], "quad")
    terminal.report("note", f"{target} has version {content.version.number} of the store: {quads} and {files}")
