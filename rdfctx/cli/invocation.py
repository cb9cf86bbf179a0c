"""From the arguments that commands share to a request on what they load."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any

from ..core.editor import Editor
from ..core.request import Request
from ..core.snapshot import Snapshot
from ..formats.projects import unlisted_trusted, with_project_options
from ..formats.readers import read_files
from ..model.contexts.regions import Region, read_region
from ..model.terms.term import Term, literal
from ..model.terms.vocabulary import CTX
from ..options import CHASE, QUESTION, READING, Options
from ..support.errors import InputError
from . import terminal
from .flags import flags_for, options_of, pairs_of
from .parameters import Argument, Option, declare_options, parameters_of

Command = Callable[..., None]


@dataclass(frozen=True)
class Invocation:
    """The shared arguments, checked as far as they can be before anything is read.

    `values` are pairs of a dimension and a value, as text that may use the prefixes of the files.
    """

    files: list[str]
    store: str | None
    syntax: str | None
    options: Options
    times: list[tuple[Term, Term]]
    values: list[tuple[str, str]]
    known_at: str | None = None

    @property
    def with_trusted(self) -> list[str]:
        """The files, and those that only --trust names."""
        return [*self.files, *unlisted_trusted(self.files, self.options)]

    def load(self) -> Request:
        if self.store is not None:
            from ..storage.loading import open_store

            return self.request(
                open_store(self.store, self.with_trusted, self.options, self.syntax, terminal.reporter, self.known_at)
            )
        if not self.files:
            raise InputError("give files to read, or a --store")
        editor = self.new_editor()
        editor.load(read_files(self.with_trusted, editor.reading, self.syntax, {}))
        return self.request(editor.snapshot)

    def new_editor(self) -> Editor:
        return Editor(Snapshot.empty(self.options, terminal.reporter), terminal.reporter)

    def request(self, snapshot: Snapshot, must_occur: bool = True) -> Request:
        if not snapshot.program.termination.weakly_acyclic:
            terminal.report("note", snapshot.program.termination.describe())
        request = Request(snapshot, terminal.reporter).under(None)
        return request.within(request.checked(_region(self.times + request.term_pairs(self.values)), must_occur))


def value_texts(sources: list[str] | None, values: list[str] | None) -> list[tuple[str, str]]:
    """What --source and --in say."""
    return [("ctx:source", text) for text in sources or ()] + pairs_of(values, "--in")


def _invocation(
    files: Annotated[
        list[str] | None,
        Argument(metavar="FILE...", help="Data, rules, folders or a .toml project; - is standard input."),
    ] = None,
    input_format: Annotated[str | None, Option(metavar="NAME", help="Overrides the files' extensions.")] = None,
    store: Annotated[str | None, Option(metavar="DIR", help="Ask this store. Files are added for now only.")] = None,
    known_at: Annotated[str | None, Option(metavar="TIME", help="Ask the store as it was then.")] = None,
    start: Annotated[str | None, Option("--from", metavar="TIME", help="The context starts here.")] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="The context ends here, inclusive.")] = None,
    at: Annotated[str | None, Option(metavar="TIME", help="One year, month, day or second.")] = None,
    source: Annotated[list[str] | None, Option(metavar="IRI", help="A source to go by; repeatable.")] = None,
    values: Annotated[
        list[str] | None, Option("--in", metavar="DIMENSION=VALUE", help="A declared dimension; repeatable.")
    ] = None,
    **flags: Any,
) -> Invocation:
    if known_at is not None and store is None:
        raise InputError("--known-at needs a --store that keeps its history")
    bounds = ("from", start), ("to", end), ("at", at)
    times = [(CTX[name], literal(text)) for name, text in bounds if text is not None]
    _region(times)  # a slip here should not cost the time of reading the files
    options = with_project_options(options_of(flags), files or ())
    return Invocation(files or [], store, input_format, options, times, value_texts(source, values), known_at)


def _region(pairs: list[tuple[Term, Term]]) -> Region:
    try:
        return read_region(pairs)
    except ValueError as error:
        raise InputError(f"the context of --from, --to and --at is wrong: {error}") from None


_FILES, _INPUT_FORMAT, _STORE, _KNOWN_AT, *CONTEXT, _ = parameters_of(_invocation)
FILES = [_FILES, _INPUT_FORMAT]
ALL_FLAGS = flags_for(READING | CHASE | QUESTION)


def invoked_with(*groups: Iterable[inspect.Parameter]) -> Callable[[Command], Command]:
    """Give a command these shared arguments in place of its first parameter, which gets them as an `Invocation`."""
    shared: Sequence[inspect.Parameter] = [parameter for group in groups for parameter in group]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            command(_invocation(**{parameter.name: arguments.pop(parameter.name) for parameter in shared}), **arguments)

        declare_options(run, [*parameters_of(command)[1:], *shared])
        return run

    return decorate


before_loading = invoked_with(FILES, [_STORE, _KNOWN_AT], CONTEXT, ALL_FLAGS)


def on_request(command: Command) -> Command:
    """The first parameter gets a request on what all the shared arguments load."""
    return before_loading(wraps(command)(lambda invocation, **arguments: command(invocation.load(), **arguments)))
