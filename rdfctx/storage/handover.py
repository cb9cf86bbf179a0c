"""A load into a served store. The command works out the write and leaves it in the store, and the server takes it.

So the server reads none of the user's files, and the size of a request does not matter.
"""

import json
import os
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from ..formats.document import Reading
from ..model.terms.dictionary import Dictionary
from ..options import Options
from ..support.errors import InputError, Location
from ..support.reporter import Reporter
from . import directory
from .changes import Version
from .database import StoreDatabase, Write
from .loading import Load, plan_import

_TICKET = re.compile(r"[0-9a-f]{32}")
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}
# The server's own --timeout ends the wait long before.
_SECONDS_TO_WAIT = 86_400


@contextmanager
def announced(path: str, root: str) -> Iterator[None]:
    """Note a server's URL in its store. After a kill, the next writer removes the note."""
    address = urlsplit(root)
    if local := _LOOPBACK.get(address.hostname or ""):
        root = f"http://{local}:{address.port}/"
    note = {"url": root, "host": socket.gethostname()}
    file = Path(path, directory.SERVER)
    with suppress(OSError):  # a full disk must not keep a server from starting
        file.write_text(json.dumps(note) + "\n")
    try:
        yield
    finally:
        file.unlink(missing_ok=True)


def server_of(path: str) -> str | None:
    """The URL of the server that holds the lock, if it runs on this machine."""
    try:
        note = json.loads(Path(path, directory.SERVER).read_bytes())
        return str(note["url"]) if note["host"] == socket.gethostname() else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def load_through_server(path: str, root: str, token: str, load: Load, options: Options, reporter: Reporter) -> str:
    """Gives what the load did."""
    with directory.reading(path) as database:
        if load.history and not database.keeps_history:
            raise InputError(
                "a history cannot begin while the store is served; give --history to `serve`", Location(path)
            )
        if not (planned := plan_import(database, load, options, reporter.warn)):
            return f"the store {path} has these files already"
        files, recorded = planned
        content = database.content(Dictionary())
    base, write = content.version, files.write_to(content, Reading.of(options, content.dictionary, reporter))
    head = write._replace(data=b"", recorded=recorded)._asdict() | {"data": None, "base": base}
    file = Path(path, f"{directory.INCOMING}-{(ticket := os.urandom(16).hex())}")
    try:
        with directory.failures(path, "leave the write for the server"):
            file.write_bytes(json.dumps(head).encode() + b"\n" + write.data)
        _ask_to_take(f"{root}load?write={ticket}", token, reporter)
    finally:
        file.unlink(missing_ok=True)
    files.warn_of_renamed_rules(write, path)
    return f"the server at {root} has stored the write: {write.removed:,} quads removed, and {write.added:,} added"


def _ask_to_take(url: str, token: str, reporter: Reporter) -> None:
    from ..network.address import Address

    address = Address(url, token, _SECONDS_TO_WAIT, use_proxy=False)
    for message in json.loads(address.fetch({}, b"").body)["warnings"]:
        reporter.warn_once(message)


def take_write(database: StoreDatabase, ticket: str) -> Write:
    """In the server. Updates may have come since the command read the store, but no other load."""
    if not _TICKET.fullmatch(ticket):
        raise InputError("this route is for `rdfctx load`, which names the write that it has left in the store")
    try:
        line, _, data = Path(database.path, f"{directory.INCOMING}-{ticket}").read_bytes().partition(b"\n")
    except OSError as error:
        raise InputError(f"the server cannot read the write that was left for it: {error.strerror}") from None
    head = json.loads(line)
    if database.has_loads_since(Version(*head.pop("base"))):
        raise InputError("the store was loaded or compacted meanwhile, so nothing was changed; run the command again")
    database.check_time(head["recorded"])
    return Write(**head | {"data": data})
