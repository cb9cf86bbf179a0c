"""From the arguments that commands share to a request on what they load."""

import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from ..core.editor import Editor
from ..core.request import Request
from ..core.snapshot import Snapshot
from ..demand.stores import RemoteStore
from ..formats.projects import unlisted_trusted, with_project_options
from ..formats.readers import read_files
from ..model.contexts.regions import Region, read_region
from ..model.terms.term import Term, literal
from ..model.terms.vocabulary import CTX
from ..options import CHASE, QUESTION, READING, Options
from ..support.errors import InputError
from . import terminal
from .arguments import question_text
from .flags import flags_for, options_of, pairs_of
from .parameters import Argument, Option, declare_options, parameters_of

if TYPE_CHECKING:
    from ..demand.in_place import Fetch
    from ..demand.needs import Needs

_FETCHING_A_PART = ("query", "scope", "support", "explain", "probability", "timeline", "verdict", "disputes")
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
    remotes: Sequence[RemoteStore] = ()

    @property
    def with_trusted(self) -> list[str]:
        """The files, and those that only --trust names."""
        return [*self.files, *unlisted_trusted(self.files, self.options)]

    def load(self, needs: "Callable[[Request], Needs] | None" = None) -> Request:
        return self.fetch(needs).request if self.remotes else self.request(self._local_snapshot())

    def fetch(self, needs: "Callable[[Request], Needs] | None" = None) -> "Fetch":
        """Of each --remote store, what the question needs, which is everything unless that is said."""
        from ..demand.in_place import fetch
        from ..demand.needs import whole_store

        local = Request(self._local_snapshot(), terminal.reporter)
        wanted = needs(local) if needs else whole_store()
        done = fetch(local, self.remotes, wanted, lambda snapshot: self.request(snapshot, must_occur=False))
        terminal.report("note", str(done))
        return done

    def _local_snapshot(self) -> Snapshot:
        if self.store is not None:
            from ..storage.loading import open_store

            return open_store(
                self.store, self.with_trusted, self.options, self.syntax, terminal.reporter, self.known_at
            )
        if not self.files and not self.remotes:
            raise InputError("give files to read, or a --store")
        editor = self.new_editor()
        editor.load(read_files(self.with_trusted, editor.reading, self.syntax, {}))
        return editor.snapshot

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
    remote: Annotated[
        list[str] | None, Option(metavar="URL", help="A SPARQL endpoint to ask in place; repeatable.")
    ] = None,
    graphs: Annotated[
        list[str] | None, Option("--graph", metavar="IRI|default", help="A graph of --remote to read; repeatable.")
    ] = None,
    exclude_graph: Annotated[
        list[str] | None, Option(metavar="IRI|default", help="A graph of --remote to leave out; repeatable.")
    ] = None,
    **flags: Any,
) -> Invocation:
    if (graphs or exclude_graph) and not remote:
        raise InputError("--graph and --exclude-graph choose among the graphs of --remote")
    if known_at is not None and remote:
        raise InputError("--known-at cannot ask a --remote store as it was")
    if known_at is not None and store is None:
        raise InputError("--known-at needs a --store that keeps its history")
    bounds = ("from", start), ("to", end), ("at", at)
    times = [(CTX[name], literal(text)) for name, text in bounds if text is not None]
    _region(times)  # a slip here should not cost the time of reading the files
    options = with_project_options(options_of(flags), files or ())
    remotes = _remote_stores(remote, graphs or (), exclude_graph or ()) if remote else []
    return Invocation(files or [], store, input_format, options, times, value_texts(source, values), known_at, remotes)


def _remote_stores(urls: Sequence[str], graphs: Sequence[str], excluded: Sequence[str]) -> list[RemoteStore]:
    from ..network.address import Address
    from ..network.selecting import Selector

    token, urls = os.environ.get("RDFCTX_ENDPOINT_TOKEN") or None, list(dict.fromkeys(urls))
    if token and len(urls) > 1:
        raise InputError("RDFCTX_ENDPOINT_TOKEN would go to each --remote; put user:password@ in the URLs instead")
    return [RemoteStore(Selector(Address(url, token, warn=terminal.reporter.warn)), graphs, excluded) for url in urls]


def _region(pairs: list[tuple[Term, Term]]) -> Region:
    try:
        return read_region(pairs)
    except ValueError as error:
        raise InputError(f"the context of --from, --to and --at is wrong: {error}") from None


_FILES, _INPUT_FORMAT, _STORE, _KNOWN_AT, *CONTEXT, _REMOTE, _GRAPHS, _EXCLUDED, _ = parameters_of(_invocation)
STORE, REMOTE = [_STORE, _KNOWN_AT], [_REMOTE, _GRAPHS, _EXCLUDED]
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


before_loading = invoked_with(FILES, STORE, REMOTE, CONTEXT, ALL_FLAGS)


def on_request(command: Command) -> Command:
    """The first parameter gets a request on what all the shared arguments load."""

    @wraps(command)
    def run(invocation: Invocation, **arguments: Any) -> None:
        command(invocation.load(lambda local: question_needs(local, command.__name__, arguments)), **arguments)

    return before_loading(run)


def question_needs(local: Request, command: str, arguments: dict[str, Any]) -> "Needs":
    """What a command needs of a --remote store. A file may be readable only once, so its text takes its place."""
    from ..demand.needs import claim_needs, query_needs, whole_store

    text, file = arguments.get("text"), arguments.get("file")
    if command not in _FETCHING_A_PART or (text is None and file is None) or (text or "").strip() == "!":
        return whole_store()
    text, name = question_text(local, text, file)
    arguments.update(text=text, file=None)
    if command == "query":
        return query_needs(local, text, name, arguments.get("by") or ())
    evidence = [*(arguments.get("given") or ()), *(arguments.get("given_not") or ())]
    claims = [None if claim.strip() == "!" else local.claim(claim) for claim in evidence]
    return claim_needs(command, [local.claim(text, name), *claims])
