"""What one annotation says."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..terms.term import Term, is_literal, literal_parts
from ..terms.vocabulary import CTX
from .dimensions import ContextDimension, check_region
from .histograms import TimeBin, check_bins
from .regions import EVERYWHERE, TIME_PROPERTIES, Pairs, Region, read_region

FAULTY = -1
_NOT_PLACING = (CTX.probability, CTX.bin, CTX["count"], CTX.derived)
ANNOTATION_PROPERTIES = (*TIME_PROPERTIES, CTX.source, *_NOT_PLACING)


class Annotation(NamedTuple):
    region: Region = EVERYWHERE
    probability: float = 1.0
    times_seen: float = 1.0
    bins: tuple[TimeBin, ...] = ()
    derived: bool = False

    @property
    def is_uncertain(self) -> bool:
        return self.probability < 1 or any(bin.probability < 1 for bin in self.bins)

    @property
    def histogram(self) -> tuple[TimeBin, ...]:
        return self.bins or (TimeBin(self.region.first, self.region.last, self.probability),)

    def with_bins(self, bins: Iterable["Annotation"]) -> "Annotation":
        """Raises ValueError with the cause."""
        listed = list(bins)
        if self.region[:2] != EVERYWHERE[:2]:
            raise ValueError("it has both bins and a time of its own")
        if any(bin.region.values or bin.bins for bin in listed):
            raise ValueError("a bin has only bounds and a probability")
        scaled = tuple(sorted(TimeBin(*bin.region[:2], bin.probability * self.probability) for bin in listed))
        check_bins(scaled, is_event=False)
        region = self.region._replace(first=scaled[0].first, last=scaled[-1].last)
        return self._replace(region=region, probability=1.0, bins=scaled)


def is_true(value: Term) -> bool:
    return value.startswith(('"true"', '"1"'))


def read_number(name: Term, values: list[Term], low: float = -math.inf, high: float = math.inf) -> float:
    """The one number that a property has. Raises ValueError with the cause."""
    short = f"ctx:{CTX.local_name(name)}"
    try:
        numbers = {float(literal_parts(value)[0] if is_literal(value) else "") for value in values}
    except ValueError:
        raise ValueError(f"{short} must be a number, not {values[0]}") from None
    if len(numbers) > 1:
        raise ValueError(f"it has more than one {short}")
    (number,) = numbers
    if not (low <= number <= high and math.isfinite(number)):
        bounds = (
            f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}" if low > -math.inf else "finite"
        )
        raise ValueError(f"{short} must be {bounds}, not {number:g}")
    return number


def read_annotation(pairs: Pairs, dimensions: Mapping[Term, ContextDimension]) -> Annotation:
    """Raises ValueError with the cause."""
    said: dict[Term, list[Term]] = {}
    placing = []
    for name, value in pairs:
        if name in _NOT_PLACING:
            said.setdefault(name, []).append(value)
        else:
            placing.append((name, value))
    return Annotation(
        check_region(read_region(placing), dimensions) if placing else EVERYWHERE,
        read_number(CTX.probability, said[CTX.probability], 0, 1) if CTX.probability in said else 1.0,
        read_number(CTX["count"], said[CTX["count"]], 0) if CTX["count"] in said else 1.0,
        derived=any(map(is_true, said.get(CTX.derived, ()))),
    )
