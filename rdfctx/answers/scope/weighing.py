"""From the matches of one answer to its figures, in any region of a scenario's space."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from ...chase.reading.reader import Reader
from ...columns.arrays import Floats, Ints
from ...model.contexts.dimensions import ContextDimension
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.contexts.scenario import Scenario
from ...model.rules.rule import Rule
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ...support.interrupts import checkpoint
from ...support.limits import Accuracy, Limits
from ..space import Axis, Space, SubsetAxis
from .boxes import TimeRuns
from .distribution import ALWAYS, Distribution, Matches, pools_of
from .measures import Estimate, Measure, accumulate_inside, combined
from .minimal_contexts import IntervalScopes, IntervalSums
from .tables import Figures
from .weights import Interpretation

# The matches of an answer differ with the closure, of which there are several if sources are pooled.
Claim = Callable[[Reader], Matches]
ReaderOf = Callable[[tuple[frozenset[Term] | None, ...]], Reader]
_FEW_POOLS, _MOST_POOLS = 255, 4095
_STARTS_WITHOUT_TABLE = 3


class ScopeCalculator:
    def __init__(
        self,
        scenario: Scenario,
        dimensions: Mapping[Term, ContextDimension],
        formulas: Sequence[Rule],
        reader_of: ReaderOf,
        pooled: bool,
        limits: Limits,
        accuracy: Accuracy,
    ) -> None:
        self.scenario, self.dimensions, self.limits, self.accuracy = scenario, dimensions, limits, accuracy
        self._formulas, self._reader_of, self.pooled = formulas, reader_of, pooled
        self.space_of = lru_cache(maxsize=64)(lambda region: Space(scenario, dimensions, region))
        self.whole = self.space_of(EVERYWHERE)
        self.distribution = lru_cache(maxsize=8)(self._new_distribution)
        self._interpretation = lru_cache(maxsize=8)(lambda reader: Interpretation(reader, formulas, scenario.penalty))

    def nonempty(self, region: Region) -> Space:
        space = self.space_of(region)
        if not space.size:
            raise InputError(
                f"no context of the space lies inside the one asked about ({region.describe()}). The space is "
                f"{self.scenario.extent.describe()}; widen the context, take a finer --step, or use --space"
            )
        return space

    def _pooled(self, space: Space) -> tuple[Space, Reader]:
        """The space with an axis of pools if sources are pooled, and a closure that knows those pools."""
        sources, every = (next((a for a in s.axes if a.name == CTX.source), None) for s in (space, self.whole))
        if not (self.pooled and isinstance(sources, SubsetAxis) and every):
            return space, self._reader_of((None,))
        axis = pools_of(sources, _MOST_POOLS, self.accuracy)
        # One chase serves many regions where it can.
        if every.size <= _FEW_POOLS:
            pools = list(map(every.values, range(every.size)))
        else:
            pools = axis.members if sources.size > 1 else [frozenset([source]) for source in every.members]
        return space.with_axis(axis), self._reader_of(tuple(pools))

    def _new_distribution(self, region: Region) -> tuple[Distribution, Reader]:
        space, reader = self._pooled(self.space_of(region))
        weights = self._interpretation(reader).within(space) if self._formulas else None
        return Distribution(space, reader.contexts, weights, self.limits, self.accuracy), reader

    @cached_property
    def _normalizer(self) -> Estimate:
        if not self._formulas:
            return combined([Measure(np.zeros(()), np.zeros(()))], self.accuracy.delta)
        return combined(self.distribution(EVERYWHERE)[0].measures(ALWAYS), self.accuracy.delta)

    def log_scale(self, size: int) -> float:
        """What turns the measure of a space of this size into a scope."""
        share = size / self.whole.size
        logarithm = math.log(share) if share > 1e-300 else math.log(size) - math.log(self.whole.size)
        return logarithm - float(self._normalizer.measure.total)

    def confidence(self, region: Region, claim: Claim) -> Figures:
        """Without scopes, which would take the weights of the whole space."""
        distribution, reader = self.distribution(region)
        measure, error, _ = combined(distribution.measures(claim(reader)), self.accuracy.delta)
        return Figures(np.zeros(()), measure.confidence, error)

    def figures(
        self, region: Region, claim: Claim, axes: Sequence[Axis] = (), has_time: bool = False, aggregate: str = "sum"
    ) -> Figures:
        """For each position on the axes, and for each start and end."""
        checkpoint()
        distribution, reader = self.distribution(region)
        space, matches, by = self.space_of(region), claim(reader), [axis.name for axis in axes]
        runs = TimeRuns.of_every_point(space) if has_time else None
        if not (measures := self._measures(distribution, matches, axes, runs)):
            return self._one_by_one(region, claim, axes, has_time, aggregate)
        estimate = combined([measure.accumulated(axes, has_time) for measure in measures], self.accuracy.delta)
        logs = estimate.measure.held + self.log_scale(space.size)
        if aggregate == "max" and distribution.weights:
            peaks = accumulate_inside(distribution.peaks(matches, by, runs), axes, has_time, np.maximum, -np.inf)
            logs = peaks + self.log_scale(1)
        elif aggregate != "sum":
            even = Distribution(distribution.space, reader.contexts, None, self.limits, self.accuracy)
            counts = [measure.accumulated(axes, has_time) for measure in self._measures(even, matches, axes, runs)]
            held, count = estimate.measure.held, combined(counts, self.accuracy.delta).measure.held
            with np.errstate(invalid="ignore"):
                logs = np.where(np.isfinite(held + count), held - count + self.log_scale(1), -np.inf)
        is_whole = region == EVERYWHERE and not (axes or has_time) and aggregate == "sum"
        return self._with_errors(np.exp(logs), estimate, space, is_whole)

    def _measures(
        self, distribution: Distribution, matches: Matches, axes: Sequence[Axis], runs: TimeRuns | None
    ) -> list[Measure]:
        """None, if the axes cannot be had at once."""
        if not axes:
            return distribution.measures(matches, runs)
        if any(type(axis) is Axis for axis in axes):
            return []
        return list(filter(None, [distribution.summed(matches, [axis.name for axis in axes], runs)]))

    def _with_errors(self, scopes: Floats, estimate: Estimate, space: Space, is_whole: bool) -> Figures:
        measure, errors, total_error = estimate
        if not is_whole and (total_error.any() or self._normalizer.total_error):
            # A scope is the confidence times the weight of its region, which is a ratio of two totals.
            share = np.exp(measure.total + self.log_scale(space.size))
            errors = np.maximum(errors, share * errors + scopes * (total_error + self._normalizer.total_error))
        return Figures(*np.broadcast_arrays(np.minimum(scopes, 1), measure.confidence, np.minimum(errors, 1)))

    def _one_by_one(
        self, region: Region, claim: Claim, axes: Sequence[Axis], has_time: bool, aggregate: str
    ) -> Figures:
        (distribution, reader), space = self.distribution(region), self.space_of(region)
        if len(axes) == 1 and type(axes[0]) is Axis and not has_time and aggregate == "sum":
            confidences = distribution.confidence_by_member(claim(reader), axes[0].name)
            if confidences is not None:
                size = space.size // (2 ** axes[0].size - 1)
                return Figures(confidences * math.exp(self.log_scale(size)), confidences, confidences * 0)
        shape = tuple(axis.size for axis in axes)
        regions = (space.region(cell, axes, False) for cell in product(*map(range, shape)))
        parts = [self.figures(part, claim, (), has_time, aggregate) for part in regions]
        return Figures(*(np.array(arrays).reshape(shape + arrays[0].shape) for arrays in zip(*parts)))

    def profile(self, region: Region, claim: Claim) -> IntervalScopes:
        (distribution, reader), space = self.distribution(region), self.space_of(region)
        runs = distribution.boxes(matches := claim(reader)).runs()
        # The sums take several arrays over the runs.
        if 8 * runs.count**2 > self.limits.contexts:

            def each(starts: Ints, ends: Ints) -> Figures:
                regions = (space.region(cell, (), True) for cell in zip(starts, ends))
                return Figures(*map(np.array, zip(*(self.figures(part, claim) for part in regions))))

            return IntervalScopes(lambda starts, ends: each(starts, ends).scopes, each, _STARTS_WITHOUT_TABLE)
        measures, scale = distribution.measures(matches, runs), self.log_scale(space.size)
        mean = combined(measures, self.accuracy.delta).measure
        scopes = IntervalSums(runs, np.exp(mean.held + scale))

        def figures(starts: Ints, ends: Ints) -> Figures:
            def inside(logs: Floats | None) -> Floats | None:
                return None if logs is None else IntervalSums.of_logs(runs, logs, starts, ends)

            estimate = combined([Measure(*map(inside, measure)) for measure in measures], self.accuracy.delta)  # type: ignore[arg-type]
            return self._with_errors(scopes(starts, ends), estimate, space, is_whole=False)

        return IntervalScopes(scopes, figures)
