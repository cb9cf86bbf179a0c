"""Cuts a context into cells, in each of which every statement and rule of a lineage holds throughout or not at all."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

from ...model.contexts.histograms import points_in
from ...model.contexts.time import Precision, ordinal, period
from ...support.limits import Limits
from .draws import Span

Masks = tuple[int, ...]
_COST_OF_A_POINT = 50


class Profile(NamedTuple):
    """The contexts that occur in a lineage, and whether it has negation or time variables."""

    boxes: frozenset[tuple[int, int, Masks]] = frozenset()
    events: frozenset[tuple[Hashable, int, int]] = frozenset()
    negates: bool = False
    has_time_variables: bool = False

    @classmethod
    def merged(cls, profiles: Iterable["Profile"]) -> "Profile":
        boxes, events, negates, has_time_variables = zip(cls(), *profiles)
        return cls(frozenset().union(*boxes), frozenset().union(*events), any(negates), any(has_time_variables))

    def points(self, asked: Masks) -> Iterator[Masks]:
        """One value in each dimension for each class of values that the lineage cannot tell apart."""
        classes = [[mask] if mask else [] for mask in asked]
        for masks in {box[2] for box in self.boxes}:
            for parts, mask in zip(classes, masks):
                parts[:] = [part for whole in parts for part in (whole & mask, whole & ~mask) if part]
        return product(*([mask & -mask for mask in parts] for parts in classes))

    def spans(self, first: int, last: int) -> list[Span]:
        cuts = {cut for start, end, _ in self.boxes for cut in (start, end + 1) if first < cut <= last}
        return [(start, end - 1) for start, end in pairwise([first, *sorted(cuts), last + 1])]

    def fine_spans(self, first: int, last: int, unit: Precision, limits: Limits) -> list[Span]:
        """Two events meet only if they pick the same time point, so there each point is a span."""
        spans = []
        for start, end in self.spans(first, last):
            active = len({key for key, low, high in self.events if low <= start <= high})
            if active + self.negates < 2:
                spans.append((start, end))
                continue
            cause = "events overlap in too many time points; set a coarser ctx:granularity, or narrow the time"
            limits.check("lineage", (len(spans) + points_in(start, end, unit)) * _COST_OF_A_POINT, cause)
            points = (period(number, unit) for number in range(ordinal(start, unit), ordinal(end, unit) + 1))
            spans += [(max(start, point.first), min(end, point.last)) for point in points]
        return spans
