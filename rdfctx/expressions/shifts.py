"""`ctx:shift`, which moves the bounds of intervals by calendar durations."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..columns.arrays import Flags, TimePoints
from ..model.contexts.interval_functions import GIVE_INTERVALS
from ..model.contexts.time import DAY, FUTURE, PAST, Precision, period, period_of
from ..model.rules.rule import Body
from ..model.terms.term import Term, is_literal, literal_parts
from ..model.terms.vocabulary import CTX, XSD
from ..xsd.times import DURATIONS, Duration, parse_duration, shifted

# These keep every sum far inside 64 bits, and every result a time that can be written.
_LONGEST = Duration(12 * 10**9, 366 * DAY * 10**9)
_LATEST = period(10**11, Precision.YEAR).first


@lru_cache(maxsize=1 << 12)
def duration_of(term: Term) -> Duration:
    """That of a duration, or of a string in its form. Raises ValueError with the cause."""
    lexical, datatype, _ = literal_parts(term) if is_literal(term) else ("", "", "")
    if datatype != XSD.string and datatype not in DURATIONS:
        raise ValueError(f'{term} is not a duration, such as "P2Y", "P6M" or "-P1DT12H"')
    months, seconds = parse_duration(lexical, XSD.duration if datatype == XSD.string else datatype)
    if seconds % 1:
        raise ValueError(f"time is counted in whole seconds, and {lexical} has a fraction of one")
    if abs(months) > _LONGEST.months or abs(int(seconds)) > _LONGEST.seconds:
        raise ValueError(f"the duration {lexical} is out of range")
    return Duration(months, int(seconds))


def shift(
    firsts: TimePoints, lasts: TimePoints, at_start: Duration, at_end: Duration
) -> tuple[TimePoints, TimePoints, Flags]:
    """The new first and last seconds, and where those are still on the calendar. Open bounds stay open."""
    starts, ends = shifted(firsts, at_start), shifted(lasts, at_end)
    if at_end.months:
        # The end of a month stays the end of a month.
        ends = np.where(lasts == FUTURE, FUTURE, np.maximum(ends, shifted(lasts + 1, at_end) - 1))
    return (
        starts,
        ends,
        ((np.abs(starts) < _LATEST) | (firsts == PAST)) & ((np.abs(ends) < _LATEST) | (lasts == FUTURE)),
    )


def computed_precisions(body: Body) -> Iterator[Precision]:
    """Those of the literals from which a rule computes the time of its head."""
    needed = {body.head_interval}
    for condition in reversed(body.conditions):
        if condition.result in needed and condition.operator in GIVE_INTERVALS:
            needed.update(condition.arguments)
            for position, term in enumerate(condition.arguments):
                if is_literal(term):
                    is_duration = position and condition.operator == CTX.shift
                    yield _precision(duration_of(term)) if is_duration else period_of(term).precision


def _precision(duration: Duration) -> Precision:
    if duration.seconds:
        return Precision.SECOND if duration.seconds % DAY else Precision.DAY
    return Precision.MONTH if duration.months % 12 else Precision.YEAR
