"""The functions from and to intervals, for rules and queries alike. An interval is its first and last second."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...columns.arrays import TimePoints
from ..terms.term import Term, literal
from ..terms.vocabulary import CTX, XSD
from .time import DATATYPES, DAY, FUTURE, PAST, Precision, format_time, ordinal, period

# Each with what it takes.
INTERVAL_FUNCTIONS = {
    CTX.start: ("an interval",),
    CTX.end: ("an interval",),
    CTX.duration: ("an interval",),
    CTX.interval: ("a start", "an end"),
    CTX.shift: ("an interval", "a duration for its start", "a duration for its end"),
}
GIVE_INTERVALS = (CTX.interval, CTX.shift)

_NUMPY_UNITS = ("M8[Y]", "M8[M]", "M8[D]", "M8[s]")


class Granularity(NamedTuple):
    """The length of a time point. One that is stated stretches all intervals to whole time points."""

    unit: Precision = Precision.YEAR
    is_stated: bool = False

    def widen(self, firsts: TimePoints, lasts: TimePoints) -> tuple[TimePoints, TimePoints]:
        if not self.is_stated:
            return firsts, lasts
        starts, ends = _start_of(firsts, self.unit), _start_of(lasts, self.unit, later=1)
        return np.where(firsts == PAST, PAST, starts), np.where(lasts == FUTURE, FUTURE, ends - 1)

    def fitting(self, firsts: TimePoints, lasts: TimePoints) -> Precision:
        """The unit if these intervals are whole time points, and else days or seconds."""
        cuts = np.concatenate((firsts.compress(firsts != PAST), lasts.compress(lasts != FUTURE) + 1))
        units = (self.unit, max(self.unit, Precision.DAY), Precision.SECOND)
        return next(unit for unit in units if (_start_of(cuts, unit) == cuts).all())

    def bound(self, second: int, is_end: bool) -> Term | None:
        """The time point at one end of an interval, in the unit that `fitting` would choose. None if that is open."""
        if second in (PAST, FUTURE):
            return None
        units = (self.unit, max(self.unit, Precision.DAY), Precision.SECOND)
        unit = next(unit for unit in units if period(ordinal(second, unit), unit)[is_end] == second)
        year = ordinal(second, Precision.YEAR)
        return literal(format_time(second, unit) if unit else f"{'-' * (year < 0)}{abs(year):04}", DATATYPES[unit])


def _start_of(seconds: TimePoints, unit: Precision, later: int = 0) -> TimePoints:
    """The first second of the time point that each lies in, or of a later one."""
    points: TimePoints = seconds.astype("M8[s]").astype(_NUMPY_UNITS[unit]) + later
    return points.astype("M8[s]").astype(np.int64)


def check_arguments(function: Term, count: int) -> None:
    """Raises ValueError with the cause."""
    if count != len(takes := INTERVAL_FUNCTIONS[function]):
        raise ValueError(f"it takes {', '.join(takes[:-1])}{' and ' * (len(takes) > 1)}{takes[-1]}")


def length_in_days(seconds: int | None) -> Term:
    """None is the length of an open interval."""
    if seconds is None:
        return literal("INF", XSD.double)
    days, rest = divmod(seconds, DAY)
    return literal(f"{Decimal(seconds) / DAY:.9f}", XSD.decimal) if rest else literal(str(days), XSD.integer)
