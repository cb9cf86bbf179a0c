"""The weights of the contexts in one space, summed by counting if possible, else on a grid, else by sampling."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from ...chase.contexts.product import Contexts
from ...columns.arrays import Floats, Ints, concatenate
from ...model.terms.term import Term
from ...support.errors import LimitError
from ...support.limits import Accuracy, Limits
from ..claims import Signature
from ..space import Axis, Space, SubsetAxis
from .boxes import Boxes, TimeRuns
from .counting import ShareCounter, inclusion_exclusion, signed_sum
from .grid import GridLayout, WeightGrid
from .measures import Measure, log_sum
from .sampling import Sample
from .weights import Weights

Matches = Collection[Signature]
ALWAYS: Matches = [()]
NARROW = "narrow it with --from, --to or --source, or take a coarser --step"
_MOST_TERMS, _MOST_CASES = 5_000, 1_000
# Counting in parts may go over an array of the largest size so many times.
_PASSES = 10
# A space of so few cells is laid out whole, so that all claims share its weights.
SMALL_GRID = 300_000


class PoolAxis(Axis):
    """Sets of sources that each pool their knowledge: all that there are, or some that were drawn."""

    def __init__(self, name: Term, pools: Sequence[frozenset[Term]], drawn: bool) -> None:
        super().__init__(name, pools)
        self.drawn = drawn


class Distribution:
    """Without `weights`, all contexts weigh the same. A claim is given as the signatures of its matches."""

    def __init__(
        self, space: Space, contexts: Contexts, weights: Weights | None, limits: Limits, accuracy: Accuracy
    ) -> None:
        self.space, self.contexts, self.weights = space, contexts, weights
        self._limits, self._accuracy = limits, accuracy
        pools = [axis for axis in space.axes if isinstance(axis, PoolAxis)]
        self.is_pooled, self._has_drawn_pools = bool(pools), any(axis.drawn for axis in pools)
        self._last_grid: tuple[tuple[bytes, ...], WeightGrid] | None = None

    @property
    def can_count(self) -> bool:
        return self.weights is None and not self.is_pooled

    def _inside(self, matches: Matches) -> Matches:
        trimmed = Boxes.of(self.space, self.contexts, matches).trimmed(matches)
        return list(dict.fromkeys(match for match in trimmed if match is not None))

    def boxes(self, matches: Matches) -> Boxes:
        """All that tells contexts apart for a claim."""
        weighing = self.weights.signatures if self.weights else ()
        return Boxes.of(self.space, self.contexts, [*self._inside(matches), *weighing])

    def measures(self, matches: Matches, runs: TimeRuns | None = None) -> list[Measure]:
        """One exact measure, or several estimates: of the whole space, or by the runs of the start and the end."""
        if counted := self._counted(matches, runs) or self._counted_in_parts(matches, runs):
            return [counted]
        if summed := self.summed(matches, (), runs):
            return [summed]
        # Draws among pools that were drawn themselves would understate the error.
        if self._has_drawn_pools:
            raise self._too_large("with --pool-sources it cannot be estimated")
        return self._sample.measures(self._inside(matches), runs)

    def _too_large(self, cause: str) -> LimitError:
        advice = f"{NARROW}; with weighted rules, add --space ({self._limits.advice('contexts')})"
        return LimitError(f"{self.space.describe()}, and {cause}; {advice}")

    # Counting

    def _terms(
        self, matches: Matches, counted: Term | None = None
    ) -> tuple[ShareCounter, list[int], list[Ints]] | None:
        """The coefficient and the boxes of each term of inclusion and exclusion, if there are few enough."""
        if not self.can_count:
            return None
        boxes = Boxes.of(self.space, self.contexts, matches)
        counting = ShareCounter(boxes, next((sets for sets in boxes.sets if sets.axis.name == counted), None))
        most = min(_MOST_TERMS, 2 + self._limits.contexts // (counting.cases * max(1, len(boxes.numbers))))
        terms = inclusion_exclusion([match for match in boxes.trimmed(matches) if match is not None], most)
        if terms is None or counting.cases > _MOST_CASES:
            return None
        return counting, list(terms.values()), [boxes.find(set().union(*facts)) for facts in terms]

    def _counted(self, matches: Matches, runs: TimeRuns | None) -> Measure | None:
        if not (terms := self._terms(matches)):
            return None
        counting, factors, groups = terms
        if runs:
            shares = signed_sum(factors, (counting.shares_by_interval(boxes, runs) for boxes in groups))
        else:
            owners = np.arange(len(groups)).repeat(list(map(len, groups)))
            shares = signed_sum(factors, counting.shares(owners, concatenate(groups), len(groups)))
        total = runs.log_shares if runs else np.zeros(())
        with np.errstate(divide="ignore"):
            return Measure(np.log(shares) + total, total)

    def _counted_in_parts(self, matches: Matches, runs: TimeRuns | None) -> Measure | None:
        """Many matches take too many terms together, but few where most have sources of their own."""
        if not self.can_count or [type(axis) for axis in self.space.axes] not in ([], [SubsetAxis]):
            return None
        boxes = Boxes.of(self.space, self.contexts, matches := list(self._inside(matches)))
        counting, cut, parts = ShareCounter(boxes), runs or boxes.runs(), []
        most = min(_MOST_TERMS, self._limits.contexts // cut.count**2)
        for part in counting.independent(matches):
            if (terms := inclusion_exclusion(part, most)) is None:
                return None
            parts.append((list(terms.values()), [boxes.find(set().union(*facts)) for facts in terms]))
        if sum(len(factors) for factors, _ in parts) * cut.count**2 > _PASSES * self._limits.contexts:
            return None
        with np.errstate(divide="ignore"):
            held = np.log(counting.shares_of_any(parts, cut)) + cut.log_shares
        return Measure(held, cut.log_shares) if runs else Measure(log_sum(held, (0, 1)), np.zeros(()))

    def confidence_by_member(self, matches: Matches, name: Term) -> Floats | None:
        """In the contexts that have just one member of an axis of sets, for each, if that can be counted."""
        if not (terms := self._terms(matches, name)):
            return None
        counting, factors, groups = terms
        return signed_sum(factors, map(counting.shares_by_member, groups))

    # On a grid

    def _grid(
        self, matches: Matches, by: Collection[Term], runs: TimeRuns | None, whole: bool
    ) -> tuple[WeightGrid, Ints] | None:
        """The grid, and the claim's thresholds on it. If `whole`, it needs an array with an axis for the ends."""
        space, matches = self.space, self._inside(matches)
        is_small = self.weights is not None and space.cells(space.axes, True) <= min(SMALL_GRID, self._limits.contexts)
        boxes = self.boxes(matches)
        unmerged = {*by, *(axis.name for axis in space.axes if is_small or isinstance(axis, PoolAxis))}
        layout = GridLayout(boxes, runs or (TimeRuns.of_every_point(space) if is_small else boxes.runs()), unmerged)
        if layout.size(with_ends=whole or bool(runs or self.weights)) > self._limits.contexts:
            return None
        if not self._last_grid or self._last_grid[0] != layout.key:
            self._last_grid = layout.key, WeightGrid(layout, self.weights)
        return self._last_grid[1], layout.thresholds(matches)

    def summed(self, matches: Matches, by: Collection[Term], runs: TimeRuns | None) -> Measure | None:
        """For each value of the axes in `by`, if the grid fits."""
        if not (found := self._grid(matches, by, runs, whole=False)):
            return None
        return found[0].measure(found[1], by, runs is not None, self._has_drawn_pools)

    def peaks(self, matches: Matches, by: Collection[Term], runs: TimeRuns | None) -> Floats:
        if self._has_drawn_pools or not (found := self._grid(matches, by, runs, whole=True)):
            raise self._too_large("the largest weight cannot be estimated")
        return found[0].peaks(found[1], by, runs is not None)

    # By sampling

    @cached_property
    def _sample(self) -> Sample:
        return Sample(self.space, self.contexts, self.weights, self._accuracy)


def pools_of(axis: SubsetAxis, most: int, accuracy: Accuracy) -> PoolAxis:
    """Every set of the sources if there are at most so many, or else as many as the accuracy asks for, up to that."""
    if axis.size <= most:
        return PoolAxis(axis.name, list(map(axis.values, range(axis.size))), drawn=False)
    count = min(most // 2, math.ceil(accuracy.samples))
    coins = np.random.default_rng(accuracy.seed).random((count, len(axis.members))) < 0.5
    pools = (frozenset(map(axis.members.__getitem__, tosses.nonzero()[0].tolist())) for tosses in coins)
    return PoolAxis(axis.name, list(dict.fromkeys(filter(None, pools))), drawn=True)
