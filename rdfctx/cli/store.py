"""The commands that look after a store: `load`, `rules` and `backup`."""

from functools import partial
from typing import Annotated, Any

from ..core.reasoner import Reasoner
from ..formats.archives import file_iri
from ..formats.document import Reading
from ..formats.files import extension, read_bytes
from ..formats.syntaxes import SYNTAXES
from ..model.terms.dictionary import Dictionary
from ..storage import directory, loading
from ..storage.content import Record
from ..storage.replica import Replica
from ..storage.rules import RuleFiles
from ..support.errors import InputError, counted
from . import terminal
from .options import Format, Given, Layout, given
from .parameters import Argument, Option, declare_options, parameters_of

Store = Annotated[str, Option(metavar="DIR", help="The store's directory.")]
# The shared options that belong to a question, and mean nothing to a store.
_OF_QUESTIONS = "store start end at source values semantics trust prefer epsilon delta seed label".split()
_OF_CLOSURES = "pool_sources regime tautologies strict unique_names no_embedded_rules limit".split()
_warn = partial(terminal.report, "warning")


def load(store: Store, **shared: Any) -> None:
    """The store is made if it is absent. Its closure is kept for the options given here, such as --regime."""
    asked = given(**shared)
    _, held = loading.fill_store(store, asked.files, asked.options, asked.syntax, _warn, terminal.progress)
    terminal.report("note", held)


def rules(
    store: Store,
    put: Annotated[
        str | None, Argument(metavar="[FILE]", help="Rules to add, or to replace the file of the same name.")
    ] = None,
    replace: Annotated[str | None, Option(metavar="NAME", help="FILE takes the place of this rule file.")] = None,
    remove: Annotated[str | None, Option(metavar="NAME", help="Take this file's rules out.")] = None,
    show: Annotated[str | None, Option(metavar="NAME", help="Print this file.")] = None,
    layout: Format = Layout.table,
    **shared: Any,
) -> None:
    """With no argument, this lists the rule files. To change them while a server runs, use its route /rules."""
    if sum(name is not None for name in (put, remove, show)) > 1 or (replace is not None and put is None):
        raise InputError("give one of: FILE, FILE --replace NAME, --remove NAME and --show NAME")
    asked = given(**shared)
    reading = Reading(Dictionary(), asked.options.limits, asked.options.strict, _warn)
    if put is not None or remove is not None:
        return _change_rules(store, asked, reading, put, replace or remove)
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


def _change_rules(store: str, asked: Given, reading: Reading, path: str | None, name: str | None) -> None:
    with directory.writing(store, _warn, create=False) as database:
        files = RuleFiles(database.records(), reading)
        if path is None:
            record = files.without(_named(files, name or ""))
        else:
            earlier = None if name is None else _named(files, name)
            data, syntax = read_bytes(path, reading.limits), SYNTAXES.get(extension(path), "dlp")
            record = files.from_file(path, data, syntax, file_iri(path), earlier)
        replica = Replica(database, asked.options, Reasoner, _warn, terminal.progress)
        record = loading.try_rules(replica, record)
        database.commit_record(replica.version, record)
        replica.save()
        terminal.report("note", loading.described(store, False, loading.holdings(replica.core, database.records())))


def backup(store: Store, target: Annotated[str, Argument(metavar="TARGET", help="A new or empty directory.")]) -> None:
    """A server may be running on the store. The copy is a store too: serve it, or copy it back with this command."""
    content = directory.back_up(store, target)
    files = counted(sum(bool(record["rules"]) for record in content.records), "rule file")
    quads = counted(content.quads.shape[1], "quad")
    terminal.report("note", f"{target} has version {content.version.number} of the store: {quads} and {files}")


declare_options(load, [*parameters_of(load)[:-1], *(p for p in parameters_of(given) if p.name not in _OF_QUESTIONS)])
declare_options(rules, [*parameters_of(rules)[:-1], *(p for p in parameters_of(given) if p.name in _OF_CLOSURES)])
