"""The `serve` command."""

import os
import re
from dataclasses import fields, replace
from typing import Annotated, Any

from typer import Argument, Option

from ..formats.readers import read_files
from ..model.errors import InputError
from ..model.extras import require
from ..model.regions import read_region
from ..server.access import is_loopback
from ..server.served import Served
from ..server.settings import Settings
from ..stores.directory import StoreDirectory
from ..stores.imports import Import
from . import terminal
from .options import declare_options, load, named_values, parameters_of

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
    max_memory: Annotated[float, _megabytes("The most memory that a worker may add.")] = Settings.max_memory,
    workers: Annotated[int, Option(metavar="N", help="Queries that run at once.")] = Settings.workers,
    **shared: Any,
) -> None:
    """The explorer is at /, queries go to /sparql and graphs to /store. A context here is each request's default."""
    given: dict[str, Any] = locals() | {"cors": cors or ()}
    settings = _checked(Settings(**{field.name: given[field.name] for field in fields(Settings)}))
    if not files and store is None:
        raise InputError("give files to serve, or a --store")
    if not hasattr(os, "fork"):
        raise InputError("the server stops a query by ending a forked process, so on Windows it needs WSL")
    for module in "starlette", "uvicorn":
        require(module, "server")
    from ..server import running

    with running.bind(settings) as listener:
        core, directory = _loaded(files or [], store, settings, shared)
        running.run(core, directory, listener, lambda root: _announce(root, settings, store))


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


def _loaded(
    files: list[str], store: str | None, settings: Settings, shared: dict[str, Any]
) -> tuple[Served, StoreDirectory | None]:
    # Sources and other values may use prefixes, so they wait until the files are read.
    postponed: dict[str, Any] = {"source": None, "values": None}
    empty = load([], **shared | postponed)
    options, syntax, directory, imported = empty.core.options, shared["input_format"], None, None
    core = Served(options, settings)
    try:
        if store is None:
            core.load(read_files(files, replace(core.reading, progress=terminal.progress), syntax, {}))
        else:
            directory = StoreDirectory(store, lambda message: terminal.report("warning", message))
            imported = Import(directory, core.reading, options.mappings)
            imported.read(files, syntax)
            core.restore(imported.documents())
        pairs = empty.region.pairs() + named_values(core, shared["source"], shared["values"])
        try:
            core.default_region = core.checked(read_region(pairs))
        except ValueError as error:
            raise InputError(f"the context of --in is wrong: {error}") from None
        core.caveats(core.default_region)
    finally:
        for message in core.take_warnings():
            terminal.report("warning", message)
    if imported:
        imported.commit()
    return core, directory


def _announce(root: str, settings: Settings, store: str | None) -> None:
    if not is_loopback(settings.host):
        terminal.report("warning", "whoever can reach this address can read the data, and nothing is encrypted")
    if settings.token is not None and store is None:
        terminal.report("warning", "writes are lost when the server stops; --store DIR keeps them")
    access = "read-only" if settings.token is None else "with writes"
    terminal.report("note", f"serving {root}sparql, {access}; the explorer page is at {root}")


# Unlike with `on_files`, the files are optional, and are read only once the store is open.
declare_options(serve, [*parameters_of(serve)[:-1], *parameters_of(load)[1:]])
