"""A probability as a function of time."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...model.contexts.histograms import TimeBin, coalesced
from ...model.contexts.time import FUTURE, PAST


class StepFunction(NamedTuple):
    """`values[n]` holds from `cuts[n]` until the next cut. The first cut is the far past."""

    cuts: list[int]
    values: list[float]

    @classmethod
    def of(cls, bins: Iterable[TimeBin]) -> "StepFunction":
        values = {PAST: 0.0}
        for first, last, probability in bins:
            values[first], values[last + 1] = probability, 0.0
        values.pop(FUTURE + 1, None)
        return cls(list(values), list(values.values()))

    def at(self, cuts: Sequence[int]) -> list[float]:
        starts, values = self
        return [values[bisect_right(starts, cut) - 1] for cut in cuts]

    def bins(self, first: int, last: int) -> list[TimeBin]:
        ends = [cut - 1 for cut in self.cuts[1:]] + [FUTURE]
        spans = zip(self.cuts, ends, self.values)
        return coalesced(TimeBin(max(a, first), min(b, last), p) for a, b, p in spans if p and a <= last and b >= first)


Value = float | StepFunction


def common_cuts(values: Iterable[Value]) -> list[int]:
    return sorted({cut for value in values if isinstance(value, StepFunction) for cut in value.cuts})


def values_at(value: Value, cuts: Sequence[int]) -> list[float]:
    return value.at(cuts) if isinstance(value, StepFunction) else [value] * len(cuts)
