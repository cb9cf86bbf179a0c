"""What the operator decides."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..demand.stores import RemoteStore

MEGABYTE = 1_000_000


@dataclass(frozen=True)
class Settings:
    """Sizes are in megabytes, and times in seconds."""

    host: str = "127.0.0.1"
    port: int = 7878
    public_url: str | None = None
    token: str | None = field(default=None, repr=False)
    cors: Sequence[str] = ()
    allow_service: bool = False
    allow_load: bool = False
    timeout: float = 30
    max_body: float = 20
    max_result: float = 200
    max_rows: int = 1_000_000
    max_memory: float = 4000
    workers: int = 4
    remotes: Sequence[RemoteStore] = ()
    max_age: float = 0


class DefaultContext(NamedTuple):
    """The context of a request that names none.

    `values` are pairs of a dimension and a value, which may use prefixes.
    """

    times: Sequence[tuple[str, str]] = ()
    values: Sequence[tuple[str, str]] = ()
