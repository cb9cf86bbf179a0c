"""The weight of the contexts in which a claim holds, beside that of all, and the confidence that follows."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...columns.arrays import Floats, Ints
from ..space import Axis

# Beyond this difference between logarithms, the smaller weight would vanish in a plain sum.
_WIDEST_SPREAD = 600
# Student's t for four samples, as a multiple of the normal quantile.
_FEW_SAMPLES = 1.63


def log_sum(logs: Floats, axes: tuple[int, ...]) -> Floats:
    if not axes:
        return logs
    peak = logs.max(axis=axes, keepdims=True, initial=-np.inf)
    shift = np.where(np.isfinite(peak), peak, 0)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(logs - shift).sum(axis=axes)) + shift.squeeze(axes))


def accumulate_inside(array: Ints, axes: Sequence[Axis], has_time: bool, combine: Any, nothing: float) -> Ints:
    """Give each context the combination of all those inside it: prefix sums in time, subset sums elsewhere."""
    if has_time:
        array = combine.accumulate(combine.accumulate(array, axis=-1)[..., ::-1, :], axis=-2)[..., ::-1, :]
    for number, axis in enumerate(axes):
        array = np.moveaxis(axis.accumulate(np.moveaxis(array, number, 0), combine, nothing), 0, number)
    return array


def _log_sums_inside(logs: Floats, axes: Sequence[Axis], has_time: bool) -> Floats:
    if not (axes or has_time) or not len(finite := logs[np.isfinite(logs)]):
        return logs
    if np.ptp(finite) > _WIDEST_SPREAD:
        return accumulate_inside(logs, axes, has_time, np.logaddexp, -np.inf)
    with np.errstate(divide="ignore"):
        sums: Floats = np.log(accumulate_inside(np.exp(logs - finite.max()), axes, has_time, np.add, 0))
    return sums + float(finite.max())


class Measure(NamedTuple):
    """Logarithms of sums of weights, divided by the size of the space, for each cell of a table.

    A measure that was sampled also has the sums of the squares, which tell how many draws really count.
    """

    held: Floats
    total: Floats
    squares: Floats | None = None

    def accumulated(self, axes: Sequence[Axis], has_time: bool) -> "Measure":
        """From the weight of each context to that of all those inside it."""
        squares = None if self.squares is None else _log_sums_inside(self.squares, axes, has_time)
        return Measure(*(_log_sums_inside(logs, axes, has_time) for logs in self[:2]), squares)  # type: ignore[call-arg]

    @property
    def confidence(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray(np.minimum(np.nan_to_num(np.exp(self.held - self.total)), 1))


class Estimate(NamedTuple):
    """A measure, the error of its confidence, and the relative error of its total. Both are 0 if it is exact."""

    measure: Measure
    error: Floats
    total_error: Floats


def combined(measures: Sequence[Measure], delta: float) -> Estimate:
    """The mean of independent measures of one thing.

    The error is Hoeffding's bound for the effective number of draws, or else what the measures' disagreement
    suggests, whichever is larger.
    """
    if measures[0].squares is None:
        return Estimate(measures[0], np.zeros(()), np.zeros(()))
    held, total, squares = (log_sum(np.array(logs), (0,)) for logs in zip(*measures))
    mean = Measure(held - math.log(len(measures)), total - math.log(len(measures)))
    with np.errstate(invalid="ignore"):
        error = np.nan_to_num(np.sqrt(math.log(2 / delta) / 2 * np.exp(squares - 2 * total)), nan=1)
        total_error = 2 * error
        if len(measures) > 1:
            from statistics import NormalDist

            factor = _FEW_SAMPLES * NormalDist().inv_cdf(1 - delta / 2) / math.sqrt(len(measures) - 1)
            error = np.maximum(error, factor * np.std([measure.confidence for measure in measures], axis=0))
            totals = np.nan_to_num([np.exp(measure.total - mean.total) for measure in measures])
            total_error = np.maximum(total_error, factor * totals.std(axis=0))
    return Estimate(mean, np.minimum(error, 1), total_error)
