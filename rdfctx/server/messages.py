"""What passes between the front and a worker: a request as plain data, and a reply or a refusal."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..model.errors import InputError, Location, RdfctxError

# For work that is well-formed but passes a limit. Browsers would repeat a request that got 408.
OVER_LIMIT = 422


class Refusal(RdfctxError):
    """An error with an HTTP status of its own. Any other InputError is a 400, and a LimitError a 422."""

    def __init__(
        self, status: int, cause: str, location: Location | None = None, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(cause, location)
        self.status, self.headers = status, dict(headers or {})

    def __reduce__(self) -> tuple[Any, ...]:
        return Refusal, (self.status, self.cause, self.location, self.headers)


@dataclass(frozen=True)
class Asked:
    """A request. `root` is the server's URL, with a final slash."""

    parameters: Mapping[str, Sequence[str]]
    root: str
    accept: str = ""
    content_type: str = ""
    body: bytes = b""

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
