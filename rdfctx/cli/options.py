"""The arguments that all commands share, declared once."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import partial, wraps
from typing import Annotated, Any

from ..core.options import Options
from ..core.reasoner import Reasoner
from ..formats.document import FileOptions
from ..formats.files import display_name, read_text
from ..formats.readers import read_files
from ..formats.tables.roles import ROLES, checked_columns
from ..model.contexts.regions import Region, read_region
from ..model.rules.rule import Query
from ..model.terms.term import literal
from ..model.terms.vocabulary import CTX
from ..support.errors import InputError, Location
from ..support.extras import require
from ..support.limits import Accuracy, Limits
from .parameters import Argument, Option, declare_options, parameters_of
from .terminal import progress, report


class Layout(StrEnum):
    table = "table"
    json = "json"


def _check_plot_file(path: str) -> None:
    """Before the work, so that a slip does not waste it."""
    if not path.lower().endswith((".png", ".svg")):
        raise InputError("a plot is written as .png or .svg", Location(path))
    require("matplotlib.figure", "plots")


ClaimText = Annotated[
    str | None, Option("-q", "--query", metavar="TEXT", help="The claim: triple patterns, or a DLGP query.")
]
QueryFile = Annotated[str | None, Option("-f", "--file", metavar="FILE", help="Read the query from a file.")]
Format = Annotated[Layout, Option("--format", help="For people, or for programs.")]
Plot = Annotated[
    str | None, Option("--plot", metavar="FILE", check=_check_plot_file, help="Also draw it, as .png or .svg.")
]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=HEADER", help=f"Give a table's column its role: {', '.join(ROLES)}; repeatable."),
]
RdfStar = Annotated[bool, Option("--rdf-star", help="All that is said of one << >> triple is one annotation.")]
JsonldContexts = Annotated[
    list[str] | None,
    Option("--jsonld-context", metavar="URL=FILE", help="A local copy of a JSON-LD context; repeatable."),
]
SourcePerFile = Annotated[bool, Option("--source-per-file", help="Make each file a source of its statements.")]
UserAgent = Annotated[
    str | None, Option(metavar="TEXT", envvar="RDFCTX_USER_AGENT", help="Tells other hosts who is asking.")
]
Everything = Annotated[bool, Option("--all", help="Do not shorten a long table.")]


@dataclass(frozen=True)
class Loaded:
    core: Reasoner
    region: Region
    label: str | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.core, self.region))

    def question(self, text: str | None, file: str | None) -> tuple[str, str]:
        """The text of a query, and its name for messages."""
        if (text is None) == (file is None):
            raise InputError("give the query either with -q TEXT or with -f FILE")
        if file is not None:
            return read_text(file, self.core.limits), display_name(file)
        try:
            return (text or "").encode().decode("utf-8-sig"), "the query"
        except UnicodeError:
            raise InputError("the query is not valid UTF-8") from None

    def without_semantics(self) -> "Loaded":
        if self.core.options.semantics:
            raise InputError("this command reads the whole closure; --semantics is for query, repairs and serve")
        return self

    def claim(self, text: str | None, file: str | None) -> Query:
        return self.core.claim(*self.question(text, file), self.label)


def _name_and_value(text: str, option: str, may_be_empty: bool = False) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals and (value or may_be_empty)):
        raise InputError(f"{option} takes NAME=VALUE, not {text!r}")
    return name, value


def _url_and_file(text: str) -> tuple[str, str]:
    url, _, file = text.rpartition("=")
    if not (url and file):
        raise InputError(f"--jsonld-context takes URL=FILE, not {text!r}")
    return url, file


def limit_changes(given: list[str] | None) -> dict[str, Any]:
    pairs = (_name_and_value(text, "--limit") for text in given or ())
    return {name: int(text) if text.isdecimal() else text for name, text in pairs}


def _value_texts(sources: list[str] | None, values: list[str] | None) -> list[tuple[str, str]]:
    return [("ctx:source", text) for text in sources or ()] + [_name_and_value(text, "--in") for text in values or ()]


def named_values(core: Reasoner, sources: list[str] | None, values: list[str] | None) -> list[tuple[str, str]]:
    """What --source and --in say. They may use the prefixes of the files."""
    return [(core.term(name), core.term(value)) for name, value in _value_texts(sources, values)]


@dataclass(frozen=True)
class Given:
    """The shared arguments, checked as far as they can be before anything is read."""

    files: list[str]
    store: str | None
    syntax: str | None
    options: Options
    times: list[tuple[str, str]]
    values: list[tuple[str, str]]
    label: str | None

    def load(self) -> Loaded:
        if self.store is not None:
            from ..storage.loading import open_store

            core = open_store(self.store, self.files, self.options, self.syntax, partial(report, "warning"), progress)
        elif self.files:
            core = self.new_core()
            core.load(read_files(self.files, core.reading, self.syntax, {}))
        else:
            raise InputError("give files to read, or a --store")
        return self.in_context(core)

    def new_core(self) -> Reasoner:
        return Reasoner(self.options, partial(report, "warning"), progress)

    def in_context(self, core: Reasoner, must_occur: bool = True) -> Loaded:
        if not core.program.termination.weakly_acyclic:
            report("note", core.program.termination.describe())
        values = [(core.term(name), core.term(value)) for name, value in self.values]
        return Loaded(core, core.checked(_region(self.times + values), must_occur), self.label)


def load(files: list[str], **shared: Any) -> Loaded:
    return given(files, **shared).load()


def given(
    files: Annotated[
        list[str] | None, Argument(metavar="FILE...", help="Data, rules or folders; - is standard input.")
    ] = None,
    store: Annotated[str | None, Option(metavar="DIR", help="Ask this store. Files are added for now only.")] = None,
    start: Annotated[str | None, Option("--from", metavar="TIME", help="The context starts here.")] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="The context ends here, inclusive.")] = None,
    at: Annotated[str | None, Option(metavar="TIME", help="One year, month, day or second.")] = None,
    source: Annotated[list[str] | None, Option(metavar="IRI", help="A source to go by; repeatable.")] = None,
    values: Annotated[
        list[str] | None, Option("--in", metavar="DIMENSION=VALUE", help="A declared dimension; repeatable.")
    ] = None,
    pool_sources: Annotated[bool, Option("--pool-sources", help="Let sources combine what they know.")] = False,
    unique_names: Annotated[
        bool, Option("--unique-names", help="Two IRIs are two things, unless owl:sameAs statements link them.")
    ] = False,
    regime: Annotated[str, Option(metavar="none|rdfs|pd|owl-rl", help="The built-in rules.")] = "owl-rl",
    tautologies: Annotated[bool, Option("--tautologies", help="Include what is true of everything.")] = False,
    strict: Annotated[bool, Option("--strict", help="Make faults in the input errors.")] = False,
    imports: Annotated[bool, Option("--imports", help="Follow owl:imports to local files.")] = False,
    no_embedded_rules: Annotated[
        bool, Option("--no-embedded-rules", help="Do not run the SHACL and SWRL rules inside RDF.")
    ] = False,
    mapping: Annotated[
        list[str] | None, Option(metavar="NAME|FILE", help="Read another vocabulary's annotations; repeatable.")
    ] = None,
    semantics: Annotated[
        str | None, Option(metavar="ar|iar|icr|brave", help="Answer a query from the repairs of contradictory data.")
    ] = None,
    trust: Annotated[list[str] | None, Option(metavar="IRI", help="A source or graph that no repair drops.")] = None,
    prefer: Annotated[
        list[str] | None, Option(metavar="IRI", help="Sources or graphs that win conflicts; repeat it, best first.")
    ] = None,
    epsilon: Annotated[float, Option(metavar="E", help="The largest error of an estimated probability.")] = 0.01,
    delta: Annotated[float, Option(metavar="D", help="The chance that an estimate errs by more.")] = 0.05,
    seed: Annotated[int, Option(metavar="N", help="For estimates, samples and clusters.")] = 0,
    label: Annotated[str | None, Option(metavar="TEXT", help="Picks one of several DLGP queries.")] = None,
    input_format: Annotated[str | None, Option(metavar="NAME", help="Overrides the files' extensions.")] = None,
    column: Columns = None,
    rdf_star: RdfStar = False,
    jsonld_context: JsonldContexts = None,
    source_per_file: SourcePerFile = False,
    limit: Annotated[
        list[str] | None, Option(metavar="NAME=N", help=f"Change a limit: {', '.join(Limits._fields)}.")
    ] = None,
) -> Given:
    limits = Limits.of(limit_changes(limit))
    times = [
        (CTX[name], literal(text)) for name, text in (("from", start), ("to", end), ("at", at)) if text is not None
    ]
    _region(times)  # a slip here should not cost the time of reading the files
    columns = checked_columns(_name_and_value(text, "--column", may_be_empty=True) for text in column or ())
    options = Options(
        regime.lower(),
        pool_sources,
        tautologies,
        strict,
        limits,
        (),
        mapping or (),
        Accuracy(epsilon, delta, seed).checked(),
        trust or (),
        prefer or (),
        semantics,
        unique_names=unique_names,
        embedded_rules=not no_embedded_rules,
        files=FileOptions(columns, rdf_star, list(map(_url_and_file, jsonld_context or ())), source_per_file, imports),
    )
    return Given(files or [], store, input_format, options, times, _value_texts(source, values), label)


def _region(pairs: list[tuple[str, str]]) -> Region:
    try:
        return read_region(pairs)
    except ValueError as error:
        raise InputError(f"the context of --from, --to and --at is wrong: {error}") from None


def on_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared arguments in place of its first parameter, which gets what they load."""
    return on_given(wraps(command)(lambda arguments, **own: command(arguments.load(), **own)))


def on_given(command: Callable[..., None]) -> Callable[..., None]:
    """The same for a command that gets them before anything is read."""
    shared = inspect.signature(given).parameters

    @wraps(command)
    def run(**own: Any) -> None:
        command(given(**{name: own.pop(name) for name in shared}), **own)

    declare_options(run, [*parameters_of(command)[1:], *shared.values()])
    return run
