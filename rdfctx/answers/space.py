"""The space of contexts, as the axes of an array: one for each set or order, then a start and an end.

A fact's interval meets the interval from point a to point b exactly when b is at least some threshold that
depends on a. So where a claim holds is stored without the last axis, as one threshold for each start.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..chase.contexts import FIRST, LAST, SOURCE, Contexts
from ..chase.lattices import PooledSources, SetLattice
from ..model.arrays import Flags, Ints, ints
from ..model.dimensions import Dimension
from ..model.limits import Limits
from ..model.regions import EVERYWHERE, Region
from ..model.scenario import Scenario
from ..model.terms import Term
from ..model.time import FUTURE, PAST, ordinal, period
from .claims import Signature


class SubsetAxis:
    """Every non-empty set of the members. Position n is the set whose bit mask is n + 1."""

    def __init__(self, name: Term, members: Iterable[Term]) -> None:
        self.name, self.members = name, sorted(members)
        self.size: int = 2 ** len(self.members) - 1

    def values(self, position: int) -> frozenset[Term]:
        return frozenset(member for bit, member in enumerate(self.members) if (position + 1) >> bit & 1)

    def position(self, values: frozenset[Term] | None) -> int | None:
        mask = sum(1 << bit for bit, member in enumerate(self.members) if values is None or member in values)
        return mask - 1 if mask else None

    def meeting(self, lattice: SetLattice, number: int) -> Flags:
        if isinstance(lattice, PooledSources):
            return np.array([lattice.meeting(ints([number]), self.values(n))[0] for n in range(self.size)], np.bool_)
        met = (lattice.meeting(ints([number]), frozenset([member]))[0] for member in self.members)
        flags: Flags = np.arange(1, self.size + 1) & sum(int(hit) << bit for bit, hit in enumerate(met)) != 0
        return flags

    def accumulate(self, array: Ints, combine: Any, nothing: float) -> Ints:
        """Subset sums along the first axis."""
        padded = np.concatenate((np.full_like(array[:1], nothing), array))
        for bit in range(len(self.members)):
            halves = padded.reshape(-1, 2, 1 << bit, *array.shape[1:])
            combine(halves[:, 1], halves[:, 0], out=halves[:, 1])
        return padded[1:]


class OrderAxis:
    """Each value of a scale or hierarchy. Inside a value lie those that it reaches."""

    def __init__(self, dimension: Dimension, members: Iterable[Term]) -> None:
        self.name, self.members, self._dimension = dimension.name, sorted(members), dimension
        self.size = len(self.members)

    def values(self, position: int) -> frozenset[Term]:
        return frozenset([self.members[position]])

    def position(self, values: frozenset[Term] | None) -> int | None:
        return self.members.index(min(values)) if values and len(values) == 1 and min(values) in self.members else None

    def meeting(self, lattice: SetLattice, number: int) -> Flags:
        return np.array([lattice.meeting(ints([number]), self.values(n))[0] for n in range(self.size)], np.bool_)

    def accumulate(self, array: Ints, combine: Any, nothing: float) -> Ints:
        inside = ([m in self._dimension.reached([member]) for m in self.members] for member in self.members)
        return np.array([combine.reduce(array[np.array(flags)], axis=0) for flags in inside])


class Space:
    """The contexts of a scenario that lie inside a region. Making one allocates nothing."""

    def __init__(self, scenario: Scenario, dimensions: Mapping[Term, Dimension], within: Region = EVERYWHERE) -> None:
        self.within, self.unit = within, scenario.step.unit
        self.axes: list[SubsetAxis | OrderAxis] = []
        for name, dimension in dimensions.items():
            known = frozenset(dimension.reach) if dimension.reach is not None else scenario.extent.named(name)
            asked = within.named(name)
            if known:
                members = known & dimension.reached(asked) if asked else known
                self.axes.append(
                    SubsetAxis(name, members) if dimension.reach is None else OrderAxis(dimension, members)
                )
        self._ordinals = _points(scenario, within)
        self._open = int(within.first == PAST), int(within.last == FUTURE)
        self.points = len(self._ordinals) + sum(self._open)
        self.shape = tuple(axis.size for axis in self.axes)
        self.size: int = math.prod(self.shape) * (self.points * (self.points + 1) // 2 - sum(self._open))
        self._masks: dict[tuple[Contexts, int, int], Flags] = {}

    def require(self, limits: Limits, intervals: bool, advice: str) -> None:
        """Refuse if an array over the space, or with `intervals` False over its starts, is too large."""
        cells = math.prod(self.shape) * self.points ** (2 if intervals else 1)
        parts = [
            f"{self.points:,} time points",
            *(f"{len(axis.members):,} values of {axis.name}" for axis in self.axes),
        ]
        size = f"{self.size:,}" if self.size < 10**15 else f"about 10^{int(math.log10(self.size))}"
        limits.check("contexts", cells, f"the space has {size} contexts ({', '.join(parts)}); {advice}")

    @cached_property
    def bounds(self) -> Ints:
        """The first and the last second of each point."""
        periods = [period(number, self.unit)[:2] for number in self._ordinals]
        return ints([(PAST, PAST)] * self._open[0] + periods + [(FUTURE, FUTURE)] * self._open[1]).reshape(-1, 2).T

    @cached_property
    def earliest_ends(self) -> Ints:
        """For each start, the first point that can be its end."""
        ends: Ints = np.arange(self.points) + np.isin(self.bounds[0], (PAST, FUTURE))
        return ends

    @property
    def everywhere(self) -> Ints:
        return np.broadcast_to(self.earliest_ends, (*self.shape, self.points))

    def flags(self, thresholds: Ints) -> Flags:
        flags: Flags = np.arange(self.points) >= thresholds[..., None]
        return flags

    def _meeting(self, contexts: Contexts, context: int) -> Flags:
        mask = np.ones((), np.bool_)
        for axis in self.axes:
            column = next(n for n, lattice in enumerate(contexts.lattices) if lattice.dimension.name == axis.name)
            key = (contexts, column, int(contexts.columns[SOURCE + column, context]))
            if key not in self._masks:
                self._masks[key] = axis.meeting(contexts.lattices[column], key[2])
            mask = np.logical_and.outer(mask, self._masks[key])
        return mask

    def fact_thresholds(self, contexts: Contexts, own: Iterable[int]) -> Ints:
        """Where a fact with these contexts holds."""
        thresholds = np.full((*self.shape, self.points), self.points)
        for context in own:
            starts = int(self.bounds[0].searchsorted(contexts.columns[LAST, context], "right"))
            end = self.bounds[1].searchsorted(contexts.columns[FIRST, context])
            reached = thresholds[..., :starts]
            np.minimum(reached, end, out=reached, where=self._meeting(contexts, context)[..., None])
        np.maximum(thresholds, self.earliest_ends, out=thresholds)
        return thresholds

    def thresholds(self, contexts: Contexts, matches: Iterable[Signature]) -> Ints:
        """Where all the atoms of some match hold."""
        somewhere = np.full((*self.shape, self.points), self.points)
        for signature in matches:
            together = self.everywhere
            for own in signature:
                together = np.maximum(together, self.fact_thresholds(contexts, own))
            np.minimum(somewhere, together, out=somewhere)
        return somewhere

    def region(self, cell: tuple[int, ...], axes: Iterable[SubsetAxis | OrderAxis], has_time: bool) -> Region:
        """The context at a cell of an array with these axes. In the others it is the whole region."""
        region = self.within
        if has_time:
            region = region._replace(first=int(self.bounds[0, cell[-2]]), last=int(self.bounds[1, cell[-1]]))
        for axis, position in zip(axes, cell):
            region = region.naming(axis.name, axis.values(position))
        return region

    def cell(self, region: Region) -> tuple[int, ...] | None:
        """The cell that has the same contexts inside it as the region, if there is one."""
        start = int(self.bounds[0].searchsorted(region.first))
        end = int(self.bounds[1].searchsorted(region.last, "right")) - 1
        positions = [axis.position(region.named(axis.name)) for axis in self.axes]
        if None in positions or start >= self.points or end < self.earliest_ends[start]:
            return None
        return (*(position or 0 for position in positions), start, end)

    def regions(self) -> Iterator[Region]:
        for cell in np.argwhere(self.flags(self.everywhere)).tolist():
            yield self.region(tuple(cell), self.axes, has_time=True)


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
