"""What a run is told besides its input."""

from collections.abc import Mapping
from typing import NamedTuple

from ..formats.regimes import regime_rules
from ..support.errors import InputError
from ..support.limits import Limits


class FetchLimits(NamedTuple):
    seconds: int = 20
    bytes: int = 20_000_000
    depth: int = 5
    redirects: int = 8
    requests: int = 10_000

    def advice(self, name: str) -> str:
        return f"the limit is {getattr(self, name):,}; raise it with --limit fetch-{name}=N"


_DOCUMENT_LIMITS = ("batch", *(f"fetch-{name}" for name in FetchLimits._fields))
LIMIT_NAMES = (*_DOCUMENT_LIMITS, *Limits._fields)


class RunSettings(NamedTuple):
    """`batch` is the most documents that are read and chased together."""

    regime: str = "pd"
    strict: bool = False
    limits: Limits = Limits()
    batch: int = 1_000
    fetch_limits: FetchLimits = FetchLimits()

    @classmethod
    def of(cls, regime: str, strict: bool, limits: Mapping[str, int]) -> "RunSettings":
        regime_rules(regime)
        for name, value in limits.items():
            if name not in LIMIT_NAMES:
                raise InputError(f"there is no limit {name!r}; the limits are {', '.join(LIMIT_NAMES)}")
            if not isinstance(value, int) or value < (name in ("batch", "fetch-seconds")):
                raise InputError(f"the limit {name} must be a positive whole number, not {value!r}")
        fetching = {name.removeprefix("fetch-"): n for name, n in limits.items() if name.startswith("fetch-")}
        shared = Limits.of({name: value for name, value in limits.items() if name not in _DOCUMENT_LIMITS})
        return cls(regime, strict, shared, limits.get("batch", cls().batch), FetchLimits(**fetching))
