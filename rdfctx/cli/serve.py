"""The `serve` command."""

import re
import sys
from contextlib import ExitStack
from dataclasses import fields
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from ..server import running
from ..server.http.access import is_loopback
from ..server.messages import Opened
from ..server.settings import DefaultContext, Settings
from ..storage import directory, handover, loading
from ..storage.replica import Replica
from ..support.errors import InputError
from ..support.extras import require
from ..support.garbage_collection import release_memory
from ..support.reporter import Reporter
from . import terminal
from .invocation import ALL_FLAGS, CONTEXT, FILES, REMOTE, Invocation, invoked_with
from .parameters import Option
from .store import History, Recorded

_ORIGIN = re.compile(r"\*|https?://[^/\s]+")
_PUBLIC_URL = re.compile(r"https?://[A-Za-z0-9.:\[\]_-]+(/[A-Za-z0-9._~%/-]*)?")


def _megabytes(what: str) -> Any:
    return Option(metavar="MB", help=what)


@invoked_with(FILES, REMOTE, CONTEXT, ALL_FLAGS)
def serve(
    invocation: Invocation,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 picks a free one.")] = Settings.port,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")] = Settings.host,
    store: Annotated[str | None, Option(metavar="DIR", help="Keep the files' content and all writes here.")] = None,
    history: History = False,
    recorded: Recorded = None,
    token: Annotated[
        str | None, Option(metavar="TEXT", envvar="RDFCTX_TOKEN", help="Allow writes to clients that send this.")
    ] = None,
    cors: Annotated[list[str] | None, Option(metavar="ORIGIN", help="A site that may call, or *; repeatable.")] = None,
    public_url: Annotated[str | None, Option(metavar="URL", help="The server's address behind a proxy.")] = None,
    allow_service: Annotated[bool, Option("--allow-service", help="Let SERVICE call other hosts.")] = False,
    allow_load: Annotated[bool, Option("--allow-load", help="Let LOAD fetch from other hosts.")] = False,
    timeout: Annotated[float, Option(metavar="SECONDS", help="The most time for a request.")] = Settings.timeout,
    max_body: Annotated[float, _megabytes("The largest request body.")] = Settings.max_body,
    max_result: Annotated[float, _megabytes("The largest answer.")] = Settings.max_result,
    max_rows: Annotated[int, Option(metavar="N", help="The most rows or triples in an answer.")] = Settings.max_rows,
    max_memory: Annotated[float, _megabytes("The most memory that a request may take.")] = Settings.max_memory,
    workers: Annotated[int, Option(metavar="N", help="Queries that run at once.")] = Settings.workers,
    max_age: Annotated[
        float, Option(metavar="SECONDS", min=0, help="Reuse what a query fetched from --remote for so long.")
    ] = Settings.max_age,
) -> None:
    """The explorer is at /, queries go to /sparql and graphs to /store. A context here is each request's default."""
    chosen: dict[str, Any] = locals() | {"cors": cors or (), "remotes": invocation.remotes}
    settings = _checked(Settings(**{field.name: chosen[field.name] for field in fields(Settings)}))
    if store == "":
        raise InputError("--store takes a directory")
    if not invocation.files and store is None and not invocation.remotes:
        raise InputError("give files to serve, or a --store")
    for module in "starlette", "uvicorn", "httptools", "prometheus_client", "psutil":
        if not find_spec(module):
            require(module, "server")
    running.on_stop_signals(lambda number, frame: sys.exit())
    with ExitStack() as stack:
        listener = stack.enter_context(running.bind(settings))
        # Workers share the closure through a store, so without one they get a temporary one.
        path = store or stack.enter_context(_scratch())
        warn = terminal.reporter.warn_once  # a worker repeats what the import has said
        database = stack.enter_context(directory.writing(path, warn, is_durable=store is not None))
        is_new = not database.version().number
        load = loading.Load(
            invocation.files if store else invocation.with_trusted,
            invocation.syntax,
            history=history,
            recorded=recorded,
        )
        loading.import_files(Replica(database, invocation.options, Reporter(warn, terminal.progress)), load)
        release_memory()

        def announce(root: str, opened: Opened) -> None:
            for message in opened.warnings:
                warn(message)
            held = loading.describe(store, is_new, opened.holdings) if store else f"loaded {opened.holdings}"
            terminal.report("note", held)
            if store:
                stack.enter_context(handover.announced(store, root))
            _announce(root, settings, store)

        context = DefaultContext(invocation.times, invocation.values)
        running.run(running.serve(database, invocation.options, settings, context, listener, announce, store is None))


def _checked(settings: Settings) -> Settings:
    for name in "timeout", "max_body", "max_result", "max_rows", "max_memory", "workers":
        if not 0 < getattr(settings, name) <= 1e9:
            raise InputError(f"--{name.replace('_', '-')} must be above 0, and a billion at most")
    if settings.remotes and settings.token is not None:
        raise InputError("a server with --remote takes no writes, so leave out --token; write to that store itself")
    if settings.max_age and not settings.remotes:
        raise InputError("--max-age says how long to reuse what came from --remote")
    if settings.token is not None and not re.fullmatch("[!-~]+", settings.token):
        raise InputError("--token must be printable ASCII characters, with no spaces")
    for origin in (origin for origin in settings.cors if not _ORIGIN.fullmatch(origin)):
        raise InputError(f"--cors takes an origin with no path, such as https://example.org, or *, not {origin!r}")
    if settings.public_url is not None and not _PUBLIC_URL.fullmatch(settings.public_url):
        raise InputError(f"--public-url takes an http or https URL with no query, not {settings.public_url!r}")
    return settings


def _scratch() -> TemporaryDirectory[str]:
    try:
        return TemporaryDirectory(prefix="rdfctx-", ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f"cannot make a temporary store ({error.strerror}); give --store DIR, or set TMPDIR") from None


def _announce(root: str, settings: Settings, store: str | None) -> None:
    if not is_loopback(settings.host):
        terminal.report("warning", "whoever can reach this address can read the data, and nothing is encrypted")
    if settings.token is not None and store is None:
        terminal.report("warning", "writes are lost when the server stops; --store DIR keeps them")
    access = "read-only" if settings.token is None else "with writes"
    terminal.report("note", f"serving {root}sparql, {access}; the explorer page is at {root}")
