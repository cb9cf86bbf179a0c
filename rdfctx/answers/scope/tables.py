"""The scope and confidence of one answer, for each value of some dimensions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...columns.arrays import Flags, Floats
from ...model.contexts.regions import Region
from ...support.errors import InputError
from ...support.lazy_sequence import Listing
from ...support.limits import Accuracy, Limits
from ..space import Axis, Space
from .measures import accumulate_inside


class ScopeRow(NamedTuple):
    """`error` bounds that of both numbers, and is 0 where they are exact."""

    region: Region
    scope: float
    confidence: float
    minimal: bool = False
    error: float = 0.0


def tidy(number: float) -> float:
    """Without the noise of logarithms, so that a half is a half."""
    return float(f"{number:.12g}")


def all_tidy(numbers: Floats) -> Floats:
    """The same for a column of numbers from 0 to 1."""
    exponents = 11 - np.floor(np.log10(np.where(numbers > 0, numbers, 1))).astype(np.int64)
    # Powers of ten up to this one are exact, so the division gives the double nearest to the decimal.
    scales = (10.0 ** np.arange(23)).take(exponents, mode="clip")
    tidied: Floats = np.rint(numbers * scales) / scales
    if len(tiny := (exponents > 22).nonzero()[0]):
        distinct, which = np.unique(numbers.take(tiny), return_inverse=True)
        tidied[tiny] = np.array(list(map(tidy, distinct.tolist()))).take(which)
    return tidied


def reaches(scope: Floats | float, threshold: Floats | float) -> Flags:
    return np.asarray(scope >= threshold * (1 - 1e-11))


def check_threshold(threshold: float) -> None:
    if not 0 <= threshold <= 1:
        raise InputError(f"the threshold must be from 0 to 1, not {threshold}")


class Figures(NamedTuple):
    """Arrays of one shape."""

    scopes: Floats
    confidences: Floats
    errors: Floats

    def row(self, region: Region, cell: Any = (), minimal: bool = False) -> ScopeRow:
        scope, confidence, error = (float(array[cell]) for array in self)
        return ScopeRow(region, tidy(scope), tidy(confidence), minimal, float(f"{error:.2g}"))


class Caveats:
    """What answers should say of themselves, such as that they are estimates, until it is taken."""

    def __init__(self, limits: Limits, accuracy: Accuracy) -> None:
        self._limits, self._accuracy = limits, accuracy
        self._remarks: dict[str, None] = {}
        self._error = 0.0

    def remark(self, text: str) -> None:
        self._remarks[text] = None

    def estimated(self, error: float) -> None:
        self._error = max(self._error, error)

    def take(self) -> list[str]:
        remarks, error = list(self._remarks), self._error
        self._remarks, self._error = {}, 0.0
        if error:
            remarks.append(
                f"some scopes and confidences are estimates from sampled contexts, each within {error:.2g} of the "
                f"truth with a probability of {1 - self._accuracy.delta:g}; the exact sum passed its budget "
                f"({self._limits.advice('contexts')})"
            )
        return remarks


class ScopeTable:
    """The contextual function of one answer, over some axes and perhaps time."""

    def __init__(self, space: Space, axes: Sequence[Axis], has_time: bool, figures: Figures) -> None:
        self.space, self.axes, self.has_time, self.figures = space, axes, has_time, figures
        self.scopes, self.is_ranking = figures.scopes, any(type(axis) is Axis for axis in axes)
        self._real = np.broadcast_to(space.real if has_time else np.True_, self.scopes.shape)

    def row(self, cell: tuple[Any, ...], minimal: bool = False) -> ScopeRow:
        return self.figures.row(self.space.region(cell, self.axes, self.has_time), cell, minimal)

    def rows(self) -> Listing[ScopeRow]:
        """Where values are taken one by one, the rows with the most confidence come first."""
        cells = np.flatnonzero(self._real)
        if self.is_ranking:
            cells = cells[np.argsort(-all_tidy(self.figures.confidences.ravel()[cells]), kind="stable")]
        return Listing(len(cells), lambda n: self.row(np.unravel_index(cells[n], self.scopes.shape)))

    def support(self, threshold: float) -> Listing[ScopeRow]:
        """The contexts that reach the threshold: first the minimal ones, then by growing scope."""
        check_threshold(threshold)
        supported = self._real & reaches(self.scopes, threshold)
        minimal = accumulate_inside(supported.astype(np.int64), self.axes, self.has_time, np.add, 0) == 1
        cells = np.argwhere(supported)[np.lexsort((self.scopes[supported], ~minimal[supported]))]
        return Listing(len(cells), lambda n: self.row(tuple(cells[n]), bool(minimal[tuple(cells[n])])))
