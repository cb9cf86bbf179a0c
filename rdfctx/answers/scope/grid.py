"""A space as an array. Time points and values that nothing tells apart are one cell, with a multiplicity.

An interval meets a box exactly when its end is at least some threshold that depends on its start. So where a claim
holds is stored without the last axis, as one threshold for each start.
"""

import math
from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from ...columns.arrays import Floats, Ints
from ...model.terms.term import Term
from ...support.interrupts import checkpoint
from ..claims import Signature
from .boxes import AxisCells, Boxes, TimeRuns
from .measures import Measure, log_sum
from .weights import Weights


class GridLayout:
    """The cells of a grid. On the axes in `whole`, each value is a cell."""

    def __init__(self, boxes: Boxes, runs: TimeRuns, whole: Collection[Term]) -> None:
        self.boxes, self.runs = boxes, runs
        self.cells = [AxisCells(sets, merged=sets.axis.name not in whole) for sets in boxes.sets]
        self.shape = tuple(cells.size for cells in self.cells)

    def size(self, with_ends: bool) -> int:
        """Of the largest array that it needs."""
        values, runs = math.prod(self.shape), self.runs.count
        return runs * (values * runs if with_ends else max(values, runs))

    @property
    def key(self) -> tuple[bytes, ...]:
        """Equal for the layouts of one space that have the same cells."""
        return self.runs.starts.tobytes(), *(cells.classes.tobytes() for cells in self.cells)

    @cached_property
    def _runs_of_boxes(self) -> tuple[list[int], list[int]]:
        return self.runs.of(self.boxes.first).tolist(), self.runs.of(self.boxes.last).tolist()

    def _of_fact(self, contexts: Collection[int]) -> Ints:
        thresholds = np.full((*self.shape, self.runs.count), self.runs.count)
        firsts, lasts = self._runs_of_boxes
        for box in self.boxes.find(contexts).tolist():
            met = np.ones((), np.bool_)
            for cells in self.cells:
                met = np.logical_and.outer(met, cells.meeting(cells.sets.of_box[box]))
            reached = thresholds[..., : lasts[box] + 1]
            np.minimum(reached, firsts[box], out=reached, where=met[..., None])
        return thresholds

    def thresholds(self, matches: Iterable[Signature]) -> Ints:
        """Where all the facts of some match hold."""
        somewhere = np.full((*self.shape, self.runs.count), self.runs.count)
        for signature in matches:
            checkpoint()
            together = np.zeros(1, np.int64)
            for contexts in signature:
                together = np.maximum(together, self._of_fact(contexts))
            np.minimum(somewhere, together, out=somewhere)
        return somewhere


class WeightGrid:
    """The weight of each cell of a layout. Without `weights` no array over both values and intervals is needed."""

    def __init__(self, layout: GridLayout, weights: Weights | None) -> None:
        self._ends, self._names = np.arange(layout.runs.count), [sets.axis.name for sets in layout.boxes.sets]
        self._shape, self._time_shares = layout.shape, layout.runs.log_shares
        self._value_shares = np.zeros(())
        for cells in layout.cells:
            self._value_shares = np.add.outer(self._value_shares, cells.log_shares)
        self._scores = self._scored(layout, weights) if weights else np.zeros((1,) * (len(self._shape) + 2))

    def _scored(self, layout: GridLayout, weights: Weights) -> Floats:
        count = layout.runs.count
        lost = np.zeros((*layout.shape, count, count + 1))
        starts, flat = np.arange(0, lost.size, count + 1), lost.reshape(-1)
        for signature, weight in weights.lost.items():
            flat[starts + layout.thresholds([signature]).ravel()] += weight
        contradictory = self._ends >= layout.thresholds(weights.contradictions)[..., None]
        return weights.scores(lost.cumsum(axis=-1)[..., :-1], contradictory)

    @cached_property
    def _tails(self) -> Floats:
        """For each start and threshold, the weight of the intervals that end there or later."""
        logs = self._scores + self._time_shares
        padded = np.concatenate((logs, np.full_like(logs[..., :1], -np.inf)), axis=-1)
        return np.logaddexp.accumulate(padded[..., ::-1], axis=-1)[..., ::-1]

    def _summed(self, by: Collection[Term]) -> tuple[int, ...]:
        return tuple(number for number, name in enumerate(self._names) if name not in by)

    def _weigh(self, thresholds: Ints, has_time: bool) -> Floats:
        if has_time:
            logs = self._scores + self._time_shares + self._value_shares[..., None, None]
            return np.where(self._ends >= thresholds[..., None], logs, -np.inf)
        by_start = np.take_along_axis(self._tails, thresholds[..., None], axis=-1)[..., 0]
        return log_sum(by_start, (-1,)) + self._value_shares

    def measure(self, thresholds: Ints, by: Collection[Term], has_time: bool, sampled: bool) -> Measure:
        """If `sampled`, the cells of the first axis are draws."""
        held, total = (self._weigh(ends, has_time) for ends in (thresholds, np.zeros_like(thresholds)))
        summed = self._summed(by)
        squares = log_sum(2 * log_sum(total, summed[1:]), (0,)) if sampled else None
        return Measure(log_sum(held, summed), log_sum(total, summed), squares)

    def peaks(self, thresholds: Ints, by: Collection[Term], has_time: bool) -> Floats:
        """The logarithm of the largest weight among the contexts of each cell in which a claim holds."""
        holds = (self._ends >= thresholds[..., None]) & np.isfinite(self._time_shares)
        return np.asarray(
            np.where(holds, self._scores, -np.inf).max((*self._summed(by), *(() if has_time else (-2, -1))))
        )
