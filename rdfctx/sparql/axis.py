"""A query by time or by source, as one evaluation along an axis.

Time is cut wherever a context begins or ends, and the pieces are laid end to end once for each source. Where a
triple holds is then a few runs on that axis, and the algebra need not know what a point stands for.
"""

from collections.abc import Sequence

import numpy as np

from ..chase.contexts.product import FIRST, LAST, SOURCE, Contexts
from ..columns.arrays import NO_INTS, ContextIds, Ints, TimePoints, concatenate, dense, ints, unique
from ..columns.interval_sets import LONGEST_AXIS, Intervals, on_line
from ..columns.joins import spread
from ..expressions.terms import UNBOUND, Terms
from ..model.contexts.periods import ordinal_terms
from ..model.contexts.regions import Region
from ..model.contexts.time import FUTURE, PAST, Precision, period
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX
from ..support.errors import LimitError
from ..support.limits import Limits
from .algebra.solutions import END, START, Solutions

FROM, TO, OF_SOURCE = "?ctx_from", "?ctx_to", "?ctx_source"
COLUMNS = {"time": (FROM, TO), "source": (OF_SOURCE,)}
_NUMPY_UNITS = ("Y", "M", "D", "s")
# NumPy counts years and months from 1970.
_EPOCHS = (1970, 1970 * 12, 0, 0)


def _ordinals(seconds: Ints, unit: Precision) -> Ints:
    """As `ordinal`. An open bound stays as it is."""
    counted = seconds.astype("M8[s]").astype(f"M8[{_NUMPY_UNITS[unit]}]").astype(np.int64) + _EPOCHS[unit]
    return np.where((seconds == PAST) | (seconds == FUTURE), seconds, counted)


class QueryAxis:
    """By time if it has a unit, and by source if it has sources. It spans the time of the region."""

    def __init__(
        self,
        contexts: Contexts,
        region: Region,
        unit: Precision | None,
        sources: Sequence[Term] | None,
        more_cuts: TimePoints = NO_INTS,
    ) -> None:
        self._region, self.is_by_time = region, unit is not None
        self._contexts, self._unit, self._sources = contexts, unit, sources
        self._cuts = ints([PAST, FUTURE + 1])
        if unit is not None:
            first, last = _ordinals(ints(region[:2]), unit).tolist()
            edges = concatenate([ints([first, last + 1]), *self._edges(np.arange(len(contexts)), unit)])
            self._cuts = unique(np.append(edges, _ordinals(more_cuts, unit)).clip(first, last + 1))
        self._pieces, self._source_count = len(self._cuts) - 1, 1 if sources is None else len(sources)
        self._place_of_source = {source: place for place, source in enumerate(sources or ())}
        if (length := self._pieces * self._source_count) > LONGEST_AXIS:
            raise LimitError(f"{length:,} pairs of a time and a source are too many; narrow them with --source")
        self.whole = Solutions({START: ints([0]), END: ints([length])}, 1).part(0, length)

    def _edges(self, contexts: ContextIds, unit: Precision) -> tuple[Ints, Ints]:
        """The first time point of each, and the one after the last."""
        first, last = (_ordinals(self._contexts.columns[side].take(contexts), unit) for side in (FIRST, LAST))
        return first, last + 1

    def runs(self, contexts: ContextIds) -> tuple[Ints, Ints, Ints]:
        """The runs in which some contexts hold, each with the position of its context."""
        present, which = dense(contexts)
        starts, ends = present * 0, present * 0 + 1
        if self._unit is not None:
            starts, ends = (
                self._cuts.searchsorted(edge).clip(0, self._pieces) for edge in self._edges(present, self._unit)
            )
        rows = (starts < ends).take(which).nonzero()[0]
        starts, ends = starts.take(which.take(rows)), ends.take(which.take(rows))
        if self._sources is None:
            return rows, starts, ends
        sets, set_of_row = dense(self._contexts.columns[SOURCE].take(contexts.take(rows)))
        places = [self._places(number) for number in sets.tolist()]
        sizes = ints(list(map(len, places)))
        counts = sizes.take(set_of_row)
        is_everywhere = (counts == self._source_count) & (ends - starts == self._pieces)
        counts[is_everywhere], ends[is_everywhere] = 1, self._pieces * self._source_count
        owners, chosen = spread((sizes.cumsum() - sizes).take(set_of_row), counts)
        offsets = concatenate(places).take(chosen) * self._pieces
        return rows.take(owners), starts.take(owners) + offsets, ends.take(owners) + offsets

    def _places(self, sources: int) -> Ints:
        if (members := self._contexts.lattices[0].members(sources)) is None:
            return np.arange(self._source_count)
        return ints(sorted(self._place_of_source[source] for source in members if source in self._place_of_source))

    def source_places(self, solutions: Solutions) -> Ints:
        """The position of the source in whose part of the axis each row starts."""
        return solutions[START] // self._pieces

    def region_of_source(self, place: int) -> Region:
        return self._region if self._sources is None else self._region.naming(CTX.source, [self._sources[place]])

    def split_by_source(self, solutions: Solutions) -> Solutions:
        if self._sources is None:
            return solutions
        first = self.source_places(solutions)
        rows, places = spread(first, (solutions[END] - 1) // self._pieces - first + 1)
        lowest = places * self._pieces
        bounds = (solutions[side].take(rows).clip(lowest, lowest + self._pieces) for side in (START, END))
        return solutions.during(rows, Intervals(rows, *bounds))

    # For rows that each have one source

    def split_at_every_cut(self, solutions: Solutions, limits: Limits) -> Solutions:
        lengths = solutions[END] - solutions[START]
        limits.check("facts", int(lengths.sum()), "the query has too many pairs of a solution and a time")
        rows, starts = spread(solutions[START], lengths)
        return solutions.during(rows, Intervals(rows, starts, starts + 1))

    def split_at(self, solutions: Solutions, owners: Ints, changes: Ints, seconds: TimePoints) -> Solutions:
        """Cut each row at those seconds whose number in `changes` is the row's in `owners`."""
        assert self._unit is not None
        pieces = self._cuts.searchsorted(_ordinals(seconds, self._unit)).clip(0, self._pieces)
        cuts, offsets = unique(on_line(changes, pieces)), self.source_places(solutions) * self._pieces
        starts, ends = (on_line(owners, solutions[side] - offsets) for side in (START, END))
        first, end = cuts.searchsorted(starts, "right"), cuts.searchsorted(ends)
        rows, places = spread(first, end - first + 1)
        bounds = np.concatenate(([0], cuts, [np.iinfo(np.int64).max]))
        starts, ends = np.maximum(starts[rows], bounds[places]), np.minimum(ends[rows], bounds[places + 1])
        return solutions.during(rows, Intervals(rows, *((b & LONGEST_AXIS) + offsets[rows] for b in (starts, ends))))

    def seconds_of(self, solutions: Solutions) -> tuple[TimePoints, TimePoints]:
        """The first second of each row, and the one after its last."""
        assert self._unit is not None
        offsets, found = self.source_places(solutions) * self._pieces, []
        for side in START, END:
            cuts, which = dense(solutions[side] - offsets)
            points = self._cuts.take(cuts).tolist()
            seconds = [period(point, self._unit).first if PAST < point < FUTURE else point for point in points]
            found.append(ints(seconds).take(which).clip(self._region.first, self._region.last + 1))
        return found[0], found[1]

    def points_of(self, solutions: Solutions) -> tuple[list[Region], Ints]:
        """A time point and the source of each row: the distinct ones, and which each row has."""
        present, which = dense(solutions[START])
        return [self._point(*divmod(start, self._pieces)) for start in present.tolist()], which

    def _point(self, place: int, piece: int) -> Region:
        region = self.region_of_source(place)
        if self._unit is None:
            return region
        start, end = self._cuts[piece : piece + 2].tolist()
        first, last, _ = period(start if start != PAST else end - 1 if end <= FUTURE else 0, self._unit)
        return region._replace(first=max(first, region.first), last=min(last, region.last))

    def with_columns(self, solutions: Solutions, terms: Terms) -> Solutions:
        """Plain solutions that say in their own columns where they hold."""
        solutions, columns = self.split_by_source(solutions), {}
        places = self.source_places(solutions)
        if self._unit is not None:
            starts, ends = (solutions[side] - places * self._pieces for side in (START, END))
            columns = {FROM: self._bounds(starts, 0, self._unit, terms), TO: self._bounds(ends, -1, self._unit, terms)}
        if self._sources is not None:
            columns[OF_SOURCE] = terms.encode_all(self._sources).take(places)
        return solutions.without(START, END).plus(columns)

    def _bounds(self, cuts: Ints, shift: int, unit: Precision, terms: Terms) -> Ints:
        present, which = dense(cuts)
        points, bounds = self._cuts.take(present) + shift, np.full(len(present), UNBOUND)
        is_closed = (points != PAST) & (points != FUTURE)
        bounds[is_closed] = terms.encode_all(ordinal_terms(points.compress(is_closed), unit))
        return bounds.take(which)
