"""The `serve` command."""

import re
import sys
from contextlib import ExitStack
from dataclasses import fields
from functools import cache, partial
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from ..core.reasoner import Reasoner
from ..server import running
from ..server.http.access import is_loopback
from ..server.messages import Opened
from ..server.settings import DefaultContext, Settings
from ..storage import directory, loading
from ..storage.database import Database
from ..storage.image import Report
from ..storage.imports import Import
from ..storage.replica import Replica
from ..support.errors import InputError
from ..support.extras import require
from ..support.garbage_collection import release_memory
from . import terminal
from .options import Given, given
from .parameters import Argument, Option, declare_options, parameters_of

_ORIGIN = re.compile(r"\*|https?://[^/\s]+")
_PUBLIC_URL = re.compile(r"https?://[A-Za-z0-9.:\[\]_-]+(/[A-Za-z0-9._~%/-]*)?")


def _megabytes(what: str) -> Any:
    return Option(metavar="MB", help=what)


def serve(
    files: Annotated[list[str] | None, Argument(metavar="FILE...", help="Data, ontologies and rules.")] = None,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 picks a free one.")] = Settings.port,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")] = Settings.host,
    store: Annotated[str | None, Option(metavar="DIR", help="Keep the files' content and all writes here.")] = None,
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
    **shared: Any,
) -> None:
    """The explorer is at /, queries go to /sparql and graphs to /store. A context here is each request's default."""
    chosen: dict[str, Any] = locals() | {"cors": cors or ()}
    settings = _checked(Settings(**{field.name: chosen[field.name] for field in fields(Settings)}))
    if store == "":
        raise InputError("--store takes a directory")
    if not files and store is None:
        raise InputError("give files to serve, or a --store")
    for module in "starlette", "uvicorn", "httptools", "prometheus_client", "psutil":
        if not find_spec(module):
            require(module, "server")
    asked = given(files or [], **shared)
    running.on_stop_signals(lambda number, frame: sys.exit())
    with ExitStack() as stack:
        listener = stack.enter_context(running.bind(settings))
        # Workers share the closure through a store, so without one they get a temporary one.
        path = store or stack.enter_context(_scratch())
        warn = _once_each()
        database = stack.enter_context(directory.writing(path, warn, is_durable=store is not None))
        is_new = not database.version().number
        _import(database, asked, warn)

        def announce(root: str, opened: Opened) -> None:
            for message in opened.warnings:
                warn(message)
            held = loading.described(store, is_new, opened.holdings) if store else f"loaded {opened.holdings}"
            terminal.report("note", held)
            _announce(root, settings, store)

        context = DefaultContext(asked.times, asked.values)
        running.run(running.serve(database, asked.options, settings, context, listener, announce, store is None))


def _checked(settings: Settings) -> Settings:
    for name in "timeout", "max_body", "max_result", "max_rows", "max_memory", "workers":
        if not 0 < getattr(settings, name) <= 1e9:
            raise InputError(f"--{name.replace('_', '-')} must be above 0, and a billion at most")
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


def _once_each() -> Report:
    """A worker repeats what the import has said."""
    return cache(partial(terminal.report, "warning"))


def _import(database: Database, asked: Given, warn: Report) -> None:
    if (files := Import(database, asked.files, asked.options, asked.syntax, warn)).fresh:
        loading.import_files(Replica(database, asked.options, Reasoner, warn, terminal.progress), files)
        del files
        release_memory()


def _announce(root: str, settings: Settings, store: str | None) -> None:
    if not is_loopback(settings.host):
        terminal.report("warning", "whoever can reach this address can read the data, and nothing is encrypted")
    if settings.token is not None and store is None:
        terminal.report("warning", "writes are lost when the server stops; --store DIR keeps them")
    access = "read-only" if settings.token is None else "with writes"
    terminal.report("note", f"serving {root}sparql, {access}; the explorer page is at {root}")


# The files and the store are its own, since it imports the one into the other.
declare_options(
    serve, [*parameters_of(serve)[:-1], *(p for p in parameters_of(given) if p.name not in ("files", "store"))]
)
