"""Bounds on work and size, each of which the user can raise."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .errors import InputError, LimitError, Location


class Limits(NamedTuple):
    facts: int = 50_000_000
    depth: int = 8
    nulls: int = 200_000
    rounds: int = 10_000
    contexts: int = 20_000_000
    derivations: int = 5_000_000
    lineage: int = 1_000_000
    seconds: int = 10
    nesting: int = 100
    atoms: int = 200
    operators: int = 5_000
    entities: int = 100
    inflation: int = 1_000
    shifts: int = 1_000
    fetched: int = 2_000_000

    @classmethod
    def of(cls, changes: Mapping[str, int]) -> "Limits":
        for name, value in changes.items():
            if name not in cls._fields:
                raise InputError(f"there is no limit {name!r}; the limits are {', '.join(cls._fields)}")
            if not isinstance(value, int) or value < 0:
                raise InputError(f"the limit {name} must be a whole number, not {value!r}")
        return cls(**changes)

    def advice(self, name: str) -> str:
        return f"the limit is {getattr(self, name):,}; raise it with --limit {name}=N"

    def check(self, name: str, amount: int, what: str, location: Location | None = None) -> None:
        if amount > getattr(self, name):
            raise LimitError(f"{what} ({self.advice(name)})", location)


class Accuracy(NamedTuple):
    """An estimate is within `epsilon` of the truth, except with a chance of `delta`."""

    epsilon: float = 0.01
    delta: float = 0.05
    seed: int = 0

    @property
    def samples(self) -> float:
        """How many independent samples that takes, by Hoeffding's bound."""
        return math.log(2 / self.delta) / (2 * self.epsilon**2)

    def checked(self) -> "Accuracy":
        if not (0 < self.epsilon < 1 and 0 < self.delta < 1 and self.seed >= 0):
            raise InputError("epsilon and delta must lie between 0 and 1, and a seed is not negative")
        return self
