"""Scope, confidence and support: definitions 7 to 9 of the fact-checking paper."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..chase.reader import Reader
from ..model.arrays import Flags, Floats, Ints
from ..model.dimensions import Dimension
from ..model.errors import InputError
from ..model.limits import Limits
from ..model.listing import Listing
from ..model.regions import EVERYWHERE, Region
from ..model.rules import Query, Rule
from ..model.scenario import Scenario
from ..model.terms import Term
from ..model.vocabulary import CTX
from .claims import Answer, refuse_negation, signatures_by_answer
from .distribution import TIME, Distribution, accumulate_inside
from .space import Space
from .weights import Interpretation

AGGREGATES = ("sum", "average", "max")
_NARROW = "narrow it with --from, --to or --source, or take a coarser --step"
_NARROW_WHOLE = (
    "weighted formulas need all of it, so shrink the space itself: add --space to --from, --to or --source, "
    "take a coarser --step, or set these on ctx:scenario"
)
_MOST_POOLS = 4095
# After this many single look-ups for one claim, its whole table is cheaper.
_LOOKUPS_BEFORE_TABLE = 12


class Row(NamedTuple):
    region: Region
    scope: float
    confidence: float
    minimal: bool = False


def tidy(number: float) -> float:
    """Without the noise of logarithms, so that a half is a half."""
    return float(f"{number:.12g}")


def reaches(scope: Floats | float, threshold: float) -> Flags:
    return np.asarray(scope >= threshold * (1 - 1e-11))


class ScopeTable:
    """The contextual function of one answer, over the dimensions in `by`."""

    def __init__(self, space: Space, by: Collection[Term], scopes: Floats, confidences: Floats) -> None:
        self.space, self.scopes, self.confidences = space, scopes, confidences
        self.axes, self.has_time = [axis for axis in space.axes if axis.name in by], TIME in by
        real = space.flags(space.earliest_ends) if self.has_time else np.True_
        self._real = np.broadcast_to(real, scopes.shape)

    def row(self, cell: tuple[Any, ...], minimal: bool = False) -> Row:
        region = self.space.region(cell, self.axes, self.has_time)
        return Row(region, tidy(self.scopes[cell]), tidy(self.confidences[cell]), minimal)

    def rows(self) -> Listing[Row]:
        cells = np.flatnonzero(self._real)
        return Listing(len(cells), lambda n: self.row(np.unravel_index(cells[n], self.scopes.shape)))

    def support(self, threshold: float) -> Listing[Row]:
        """The contexts that reach the threshold: first the minimal ones, then by growing scope."""
        if not 0 <= threshold <= 1:
            raise InputError(f"the threshold must be from 0 to 1, not {threshold}")
        supported = self._real & reaches(self.scopes, threshold)
        minimal = accumulate_inside(supported.astype(np.int64), self.axes, self.has_time, np.add, 0) == 1
        cells = np.argwhere(supported)[np.lexsort((self.scopes[supported], ~minimal[supported]))]
        return Listing(len(cells), lambda n: self.row(tuple(cells[n]), bool(minimal[tuple(cells[n])])))


class Scopes:
    def __init__(
        self,
        scenario: Scenario,
        dimensions: Mapping[Term, Dimension],
        formulas: Sequence[Rule],
        reader_of: Callable[[tuple[frozenset[Term] | None, ...]], Reader],
        pooled: bool,
        limits: Limits,
    ) -> None:
        self._scenario, self._dimensions, self._formulas = scenario, dimensions, formulas
        self._reader_of, self._pooled, self._limits = reader_of, pooled, limits
        self.space = Space(scenario, dimensions)
        self._interpretations: dict[Reader, Interpretation] = {}
        self._distribution = lru_cache(maxsize=64)(self._new_distribution)
        self._whole_table = lru_cache(maxsize=4)(self._new_whole_table)
        self._lookups: Counter[Query] = Counter()

    def _reader(self, space: Space) -> Reader:
        if not self._pooled:
            return self._reader_of((None,))
        for candidate, most in (self.space, 255), (space, _MOST_POOLS):
            sources = next((axis for axis in candidate.axes if axis.name == CTX.source), None)
            if sources is None or sources.size <= most:
                return self._reader_of(tuple(map(sources.values, range(sources.size))) if sources else (None,))
        raise InputError("with --pool-sources a scope takes at most 12 sources; choose some with --source and --space")

    def _new_distribution(self, region: Region) -> Distribution:
        space = self.space if region == EVERYWHERE else Space(self._scenario, self._dimensions, region)
        space.require(
            self._limits, bool(self._formulas), _NARROW_WHOLE if space is self.space and self._formulas else _NARROW
        )
        if not self._formulas or not space.size:
            return Distribution(space, None)
        reader = self._reader(space)
        if reader not in self._interpretations:
            self._interpretations[reader] = Interpretation(reader, self._formulas, self._scenario.penalty)
        return Distribution(space, self._interpretations[reader].log_weights(space))

    @cached_property
    def _log_normalizer(self) -> float:
        return self._distribution(EVERYWHERE).log_total if self._formulas else math.log(self.space.size)

    def _thresholds(self, space: Space, claim: Query) -> Iterator[tuple[Answer, Ints]]:
        reader = self._reader(space)
        region = space.within.naming(CTX.source, None) if self._pooled else space.within
        region = region._replace(values=tuple(v for v in region.values if self._dimensions[v[0]].reach is None))
        for answer, matches in signatures_by_answer(reader, claim, region):
            yield answer, space.thresholds(reader.contexts, matches)

    def tables(
        self, claim: Query, region: Region, by: Collection[Term] = (), aggregate: str = "sum"
    ) -> Iterator[tuple[Answer, ScopeTable]]:
        """A table for each answer to the claim, over the contexts inside the region."""
        refuse_negation(claim, "scope")
        if aggregate not in AGGREGATES:
            raise InputError(f"there is no aggregate {aggregate!r}; the aggregates are {', '.join(AGGREGATES)}")
        Space(self._scenario, self._dimensions, region).require(self._limits, TIME in by, _NARROW)
        normalizer, distribution = self._log_normalizer, self._nonempty(region)
        space = distribution.space
        by = [name for name in by if name == TIME or any(axis.name == name for axis in space.axes)]
        totals = distribution.inside(space.everywhere, "sum", by)
        for answer, thresholds in self._thresholds(space, claim):
            with np.errstate(invalid="ignore"):
                sums = logs = distribution.inside(thresholds, "sum", by)
                if aggregate == "max":
                    logs = distribution.inside(thresholds, "max", by)
                elif aggregate == "average":
                    logs = sums - np.maximum(distribution.inside(thresholds, "count", by), 0)
                table = ScopeTable(space, by, np.exp(logs - normalizer), np.minimum(np.exp(sums - totals), 1))
            yield answer, table

    def _nonempty(self, region: Region) -> Distribution:
        distribution = self._distribution(region)
        if not distribution.space.size:
            raise InputError(
                f"no context of the space lies inside the one asked about ({region.describe()}). The space is "
                f"{self._scenario.extent.describe()}; widen the context, take a finer --step, or use --space"
            )
        return distribution

    def _new_whole_table(self, claim: Query) -> ScopeTable:
        return next(self.tables(claim, EVERYWHERE, [TIME, *self._dimensions]))[1]

    def _from_table(self, claim: Query, region: Region) -> Row | None:
        self._lookups[claim] += 1
        small = math.prod(self.space.shape) * self.space.points**2 <= min(
            self._limits.contexts, 50_000 * self._lookups[claim]
        )
        if self._lookups[claim] > _LOOKUPS_BEFORE_TABLE and small and (cell := self.space.cell(region)):
            table = self._whole_table(claim)
            return Row(region, tidy(table.scopes[cell]), tidy(table.confidences[cell]))
        return None

    def _log_mass(self, claim: Query, distribution: Distribution) -> float:
        ((_, thresholds),) = self._thresholds(distribution.space, claim)
        return float(distribution.inside(thresholds, "sum", ()))

    def scope(self, claim: Query, region: Region) -> float:
        """Of a claim without answer variables."""
        if row := self._from_table(claim, region):
            return row.scope
        normalizer, distribution = self._log_normalizer, self._distribution(region)
        return tidy(math.exp(self._log_mass(claim, distribution) - normalizer)) if distribution.space.size else 0.0

    def confidence(self, claim: Query, region: Region) -> float:
        if row := self._from_table(claim, region):
            return row.confidence
        distribution = self._nonempty(region)
        return tidy(math.exp(self._log_mass(claim, distribution) - distribution.log_total))
