"""The settings on `ctx:scenario`, and the contexts that the data itself names."""

from collections.abc import Iterable
from typing import NamedTuple

from ..terms.term import Term
from .regions import Region
from .time import FUTURE, PAST, Precision, TimeStep


class Scenario(NamedTuple):
    """`extent` bounds the space of contexts. What it leaves open comes from the data."""

    extent: Region = Region()
    step: TimeStep = TimeStep(1, Precision.YEAR)
    penalty: float = 0.0
    granularity: Precision | None = None
    normalize_to_peak: bool = False

    def within(self, data: Region) -> "Scenario":
        """The scenario with the data's extent filled in."""
        given = self.extent
        first = given.first if given.first != PAST else data.first if data.first != PAST else given.last
        last = given.last if given.last != FUTURE else data.last if data.last != FUTURE else first
        if first == FUTURE:
            first, last = PAST, FUTURE
        elif first > last:
            first = last = given.first if given.first != PAST else given.last
        values = tuple(sorted((dict(data.values) | dict(given.values)).items()))
        return self._replace(extent=Region(first, last, values))


def extent_of(regions: Iterable[Region]) -> Region:
    """From the earliest to the latest bound that is not open, with every value named."""
    bounds, named = set(), set()
    for region in regions:
        bounds.add(region.first)
        bounds.add(region.last)
        named.add(region.values)
    bounds -= {PAST, FUTURE}
    values: dict[Term, set[Term]] = {}
    for name, members in (item for items in named for item in items):
        values.setdefault(name, set()).update(members)
    listed = tuple((name, frozenset(values[name])) for name in sorted(values))
    return Region(min(bounds, default=PAST), max(bounds, default=FUTURE), listed)
