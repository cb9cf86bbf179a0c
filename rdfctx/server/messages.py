"""What passes between the front and a worker: a request as plain data, and a reply or a refusal."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..storage.changes import Change, Version
from ..storage.database import Write
from ..support.errors import InputError, LimitError, Location, RdfctxError
from .settings import Settings

# For work that is well-formed but passes a limit. Browsers would repeat a request that got 408.
OVER_LIMIT = 422


class Refusal(RdfctxError):
    """An error with an HTTP status of its own. Any other InputError is a 400, and a LimitError a 422.

    `event` is what the log calls it.
    """

    def __init__(
        self,
        status: int,
        cause: str,
        location: Location | None = None,
        headers: Mapping[str, str] | None = None,
        event: str = "refusal",
    ) -> None:
        super().__init__(cause, location)
        self.status, self.headers, self.event = status, dict(headers or {}), event

    def __reduce__(self) -> tuple[Any, ...]:
        return Refusal, (self.status, self.cause, self.location, self.headers, self.event)


def as_refusal(error: RdfctxError) -> Refusal:
    if isinstance(error, Refusal):
        return error
    return Refusal(OVER_LIMIT if isinstance(error, LimitError) else 400, error.cause, error.location)


def over_time(settings: Settings) -> Refusal:
    cause = f"this was stopped after {settings.timeout:g} s; ask for less, or have --timeout raised"
    return Refusal(OVER_LIMIT, cause, event="timeout")


def over_memory(settings: Settings) -> Refusal:
    cause = f"this needs more than {settings.max_memory:g} MB; ask for less, or have --max-memory raised"
    return Refusal(OVER_LIMIT, cause, event="memory")


@dataclass(frozen=True)
class Asked:
    """A request. `root` is the server's URL, with a final slash."""

    parameters: Mapping[str, Sequence[str]]
    root: str
    accept: str = ""
    content_type: str = ""
    body: bytes = b""
    if_match: str | None = None
    if_none_match: str | None = None

    def all(self, name: str) -> Sequence[str]:
        return self.parameters.get(name, ())

    def optional(self, name: str) -> str | None:
        if len(values := self.all(name)) > 1:
            raise InputError(f"the parameter {name} is given {len(values)} times, and takes one value")
        return values[0] if values else None

    def required(self, name: str) -> str:
        if (value := self.optional(name)) is None:
            raise InputError(f"the parameter {name} is missing")
        return value


@dataclass
class Reply:
    body: bytes = b""
    media_type: str | None = None
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of_json(cls, value: object, status: int = 200) -> "Reply":
        return cls(json.dumps(value, allow_nan=False).encode(), "application/json", status)


# A module-level function of a worker's `Served` and a request. It gives a Reply, a value for JSON, or a Written.
Job = Callable[[Any, Asked], object]


class Written(NamedTuple):
    """A write that worked in a worker, for the front to commit. A load or a change of rules has a `write`."""

    change: Change
    reply: Reply
    write: Write | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.change.removed or self.change.added or self.write)


class Outcome(NamedTuple):
    """What came of a job, and the version that the worker then holds.

    A worker is `spoiled` if it may hold part of a write. `failure` is a traceback for the log.
    """

    value: Reply | Written | Refusal
    version: Version
    spoiled: bool = False
    is_costly: bool = False
    failure: str | None = None


class Opened(NamedTuple):
    """What a worker reports once it is ready."""

    pid: int
    version: Version
    has_saved: bool
    holdings: str
    warnings: list[str]
