"""Sums, counts and maxima of the contexts' weights, as logarithms."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.terms import Term
from .space import OrderAxis, Space, SubsetAxis

Measure = Literal["sum", "count", "max"]
TIME = "time"
# Beyond this difference between logarithms, the smaller weight would vanish in a plain sum.
_WIDEST_SPREAD = 600


def _total(logs: Floats, measure: Measure, axes: tuple[int, ...]) -> Floats:
    peak: Floats = logs.max(axis=axes, keepdims=True, initial=-np.inf)
    if measure != "max" and axes:
        shift = np.where(np.isfinite(peak), peak, 0)
        peak = np.log(np.exp(logs - shift).sum(axis=axes, keepdims=True)) + shift
    return peak.squeeze(axes)


def accumulate_inside(
    array: Ints, axes: list[SubsetAxis | OrderAxis], has_time: bool, combine: Any, nothing: float
) -> Ints:
    """Give each context the combination of all those inside it: prefix sums in time, subset sums elsewhere."""
    if has_time:
        array = combine.accumulate(combine.accumulate(array, axis=-1)[..., ::-1, :], axis=-2)[..., ::-1, :]
    for number, axis in enumerate(axes):
        array = np.moveaxis(axis.accumulate(np.moveaxis(array, number, 0), combine, nothing), 0, number)
    return array


class Distribution:
    """Without `log_weights` all contexts weigh the same, and no array over intervals is needed to count them."""

    def __init__(self, space: Space, log_weights: Floats | None) -> None:
        self.space, self._log_weights = space, log_weights
        self._tails: dict[Measure, Floats] = {}

    @cached_property
    def log_total(self) -> float:
        return float(self.inside(self.space.everywhere, "sum", ()))

    def _by_start(self, thresholds: Ints, measure: Measure) -> Floats:
        if self._log_weights is None or measure == "count":
            counts = self.space.points - thresholds
            logs: Floats = np.log(np.minimum(counts, 1) if measure == "max" else counts)
            return logs
        if measure not in self._tails:
            padded = np.concatenate((self._log_weights, np.full_like(self._log_weights[..., :1], -np.inf)), axis=-1)
            combine = np.maximum if measure == "max" else np.logaddexp
            self._tails[measure] = combine.accumulate(padded[..., ::-1], axis=-1)[..., ::-1]
        return np.take_along_axis(self._tails[measure], thresholds[..., None], axis=-1)[..., 0]

    def inside(self, thresholds: Ints, measure: Measure, by: Collection[Term]) -> Floats:
        """For each value of the dimensions in `by`, the measure of the contexts inside it where a claim holds."""
        space, has_time = self.space, TIME in by
        others = tuple(number for number, axis in enumerate(space.axes) if axis.name not in by)
        kept = [axis for axis in space.axes if axis.name in by]
        with np.errstate(divide="ignore"):
            if has_time:
                weights = 0.0 if self._log_weights is None or measure == "count" else self._log_weights
                logs = _total(np.where(space.flags(thresholds), weights, -np.inf), measure, others)
            else:
                logs = _total(self._by_start(thresholds, measure), measure, (*others, len(space.axes)))
            if not by or not len(finite := logs[np.isfinite(logs)]):
                return logs
            if measure == "max" or np.ptp(finite) > _WIDEST_SPREAD:
                return accumulate_inside(
                    logs, kept, has_time, np.maximum if measure == "max" else np.logaddexp, -np.inf
                )
            sums: Floats = np.log(accumulate_inside(np.exp(logs - finite.max()), kept, has_time, np.add, 0))
            return sums + float(finite.max())
