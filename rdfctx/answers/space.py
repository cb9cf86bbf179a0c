"""The space of contexts: an axis for each dimension, then the intervals between time points. Nothing here lists it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..columns.arrays import Flags, Floats, Ints, TimePoints, ints
from ..model.contexts.dimensions import ContextDimension
from ..model.contexts.regions import EVERYWHERE, Region
from ..model.contexts.scenario import Scenario
from ..model.contexts.time import DAY, FUTURE, PAST, Precision, ordinal, period
from ..model.terms.term import Term

TIME = "time"


class Axis:
    """On this plain axis, a context has exactly one of the members."""

    def __init__(self, name: Term, members: Iterable[Any]) -> None:
        self.name, self.members = name, list(members)
        self.size: int = len(self.members)

    @cached_property
    def places(self) -> dict[Any, int]:
        return {member: place for place, member in enumerate(self.members)}

    def values(self, position: int) -> frozenset[Term]:
        return frozenset([self.members[position]])

    def position(self, values: frozenset[Term] | None) -> int | None:
        return self.places.get(min(values)) if values and len(values) == 1 else None

    def share_with(self, counts: Ints) -> Floats:
        """The share of the positions that have at least one of so many members."""
        return np.asarray(counts / self.size)

    def accumulate(self, array: Ints, combine: Any, nothing: float) -> Ints:
        """Combine, along the first axis, what lies inside each position."""
        return array


class SubsetAxis(Axis):
    """Every non-empty set of the members. Position n is the set whose bit mask is n + 1."""

    def __init__(self, name: Term, members: Iterable[Term]) -> None:
        super().__init__(name, members)
        self.size = 2 ** len(self.members) - 1

    def values(self, position: int) -> frozenset[Term]:
        return frozenset(member for bit, member in enumerate(self.members) if (position + 1) >> bit & 1)

    def position(self, values: frozenset[Term] | None) -> int | None:
        mask = sum(1 << bit for bit, member in enumerate(self.members) if values is None or member in values)
        return mask - 1 if mask else None

    def share_with(self, counts: Ints) -> Floats:
        """Of n members, 2^n - 2^(n-k) sets have one of k."""
        return np.asarray((1 - np.exp2(-1.0 * counts)) / (1 - 0.5 ** len(self.members)))

    def accumulate(self, array: Ints, combine: Any, nothing: float) -> Ints:
        padded = np.concatenate((np.full_like(array[:1], nothing), array))
        for bit in range(len(self.members)):
            halves = padded.reshape(-1, 2, 1 << bit, *array.shape[1:])
            combine(halves[:, 1], halves[:, 0], out=halves[:, 1])
        return padded[1:]


class OrderAxis(Axis):
    """Each value of a scale or hierarchy. Inside a value lie those that it reaches."""

    def __init__(self, dimension: ContextDimension, members: Iterable[Term]) -> None:
        super().__init__(dimension.name, members)
        self._dimension = dimension

    def inside(self, position: int) -> list[int]:
        reached = self._dimension.reached(self.values(position))
        return [place for place, member in enumerate(self.members) if member in reached]

    def accumulate(self, array: Ints, combine: Any, nothing: float) -> Ints:
        return np.array([combine.reduce(array[self.inside(position)], axis=0) for position in range(self.size)])


class Space:
    """The contexts of a scenario that lie inside a region.

    Time points are numbered from 0, and include minus and plus infinity where the region is open.
    """

    def __init__(
        self, scenario: Scenario, dimensions: Mapping[Term, ContextDimension], within: Region = EVERYWHERE
    ) -> None:
        self.within, self.unit = within, scenario.step.unit
        self.axes: list[Axis] = []
        for name, dimension in dimensions.items():
            known = frozenset(dimension.reach) if dimension.reach is not None else scenario.extent.named(name)
            if known:
                asked = within.named(name)
                members = sorted(known & dimension.reached(asked) if asked else known)
                is_set = dimension.reach is None
                self.axes.append(SubsetAxis(name, members) if is_set else OrderAxis(dimension, members))
        self._ordinals = _points(scenario, within)
        self.open_start, self.open_end = int(within.first == PAST), int(within.last == FUTURE)
        self.points = len(self._ordinals) + self.open_start + self.open_end
        self.intervals = self.points * (self.points + 1) // 2 - self.open_start - self.open_end
        self.size: int = math.prod(axis.size for axis in self.axes) * self.intervals

    def with_axis(self, new: Axis) -> "Space":
        """The same contexts, with one dimension laid out in another way."""
        other = copy(self)
        other.axes = [new if axis.name == new.name else axis for axis in self.axes]
        return other

    def describe(self) -> str:
        parts = [f"{self.points:,} time points", *(f"{len(a.members):,} values of {a.name}" for a in self.axes)]
        size = f"{self.size:,}" if self.size < 10**15 else f"about 10^{int(math.log10(self.size))}"
        return f"the space has {size} contexts ({', '.join(parts)})"

    def cells(self, axes: Iterable[Axis], has_time: bool) -> int:
        """The size of an array over these axes, and over starts and ends."""
        return math.prod(axis.size for axis in axes) * (self.points**2 if has_time else 1)

    def period_at(self, point: int) -> tuple[int, int]:
        """The first and the last second of a point."""
        if not 0 <= point - self.open_start < len(self._ordinals):
            return (PAST, PAST) if point < self.open_start else (FUTURE, FUTURE)
        return period(self._ordinals[point - self.open_start], self.unit)[:2]

    @cached_property
    def bounds(self) -> Ints:
        return ints(list(map(self.period_at, range(self.points)))).reshape(-1, 2).T

    def earliest_ends(self, starts: Ints) -> Ints:
        """An interval cannot lie at infinity."""
        infinite = (starts < self.open_start) | (starts >= self.points - self.open_end)
        return np.asarray(starts + infinite)

    @property
    def real(self) -> Flags:
        """Which pairs of a start and an end are intervals."""
        points = np.arange(self.points)
        return np.asarray(points >= self.earliest_ends(points)[:, None])

    def points_of(self, first: TimePoints, last: TimePoints) -> tuple[Ints, Ints]:
        """Two points: an interval meets these seconds if it ends at the first or later, and starts by the second."""
        ordinals = self._ordinals
        if ordinals:
            earliest = np.clip(-((ordinals.start - self._ordinals_of(first)) // ordinals.step), 0, len(ordinals))
            latest = np.clip((self._ordinals_of(last) - ordinals.start) // ordinals.step, -1, len(ordinals) - 1)
        else:
            earliest, latest = np.zeros_like(first), np.full_like(last, -1)
        return earliest + self.open_start * (first != PAST), latest + self.open_start + self.open_end * (last == FUTURE)

    def _ordinals_of(self, seconds: TimePoints) -> Ints:
        """Those outside the space are moved to just outside."""
        low, high = period(self._ordinals[0], self.unit).first - 1, period(self._ordinals[-1], self.unit).last + 1
        seconds = np.clip(seconds, low, high)
        if self.unit >= Precision.DAY:
            return np.asarray(seconds if self.unit == Precision.SECOND else seconds // DAY)
        days: Ints = seconds // DAY
        every_day = range(low // DAY, high // DAY + 1)
        if len(every_day) < len(days):
            ordinals = _calendar(np.arange(every_day.start, every_day.stop), self.unit)
            return np.asarray(ordinals.take(days - every_day.start))
        return _calendar(days, self.unit)

    def region(self, cell: tuple[int, ...], axes: Iterable[Axis], has_time: bool) -> Region:
        """The context at a cell of an array with these axes. In the others it is the whole region."""
        region = self.within
        if has_time:
            region = region._replace(first=self.period_at(int(cell[-2]))[0], last=self.period_at(int(cell[-1]))[1])
        for axis, position in zip(axes, cell):
            region = region.naming(axis.name, axis.values(int(position)))
        return region

    def cell(self, region: Region) -> tuple[int, ...] | None:
        """The cell that has the same contexts inside it as the region, if there is one."""
        start = int(self.bounds[0].searchsorted(region.first))
        end = int(self.bounds[1].searchsorted(region.last, "right")) - 1
        positions = [axis.position(region.named(axis.name)) for axis in self.axes]
        at_infinity = end < self.open_start or start >= self.points - self.open_end
        if None in positions or end < start or at_infinity:
            return None
        return (*(position or 0 for position in positions), start, end)

    def listing(self, fixed_start: bool, fixed_end: bool) -> tuple[int, Iterator[Region]]:
        """How many contexts there are, and each. A fixed start is the first point, and a fixed end the last."""
        starts = range(min(1, self.points) if fixed_start else self.points - self.open_end)
        lowest_end = self.points - 1 if fixed_end else self.open_start
        intervals = ((start, end) for start in starts for end in range(max(start, lowest_end), self.points))
        count = self.intervals
        if fixed_start or fixed_end:
            count = len(starts) * (self.points - lowest_end) if self.points else 0
        positions = [range(axis.size) for axis in self.axes]
        cells = ((*values, *interval) for interval in intervals for values in product(*positions))
        return count * self.cells(self.axes, False), (self.region(cell, self.axes, has_time=True) for cell in cells)


def _calendar(days: Ints, unit: Precision) -> Ints:
    """The ordinals of the months or years that days lie in."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) + 1970 * 12
    return months if unit == Precision.MONTH else months // 12


def _points(scenario: Scenario, within: Region) -> range:
    extent, (step, unit) = scenario.extent, scenario.step
    if extent.first == PAST:
        return range(0)
    first, last = ordinal(extent.first, unit), ordinal(extent.last, unit)
    if within.first != PAST:
        first += max(0, -((first - ordinal(within.first - 1, unit) - 1) // step)) * step
    if within.last != FUTURE:
        last = min(last, ordinal(within.last + 1, unit) - 1)
    return range(first, last + 1, step)
