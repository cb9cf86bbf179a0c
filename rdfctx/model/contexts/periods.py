"""The periods that many literals name, and the literals of many periods, as columns."""

import re
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Ints, RowIndexes, TimePoints, groups, ints
from ..terms.term import Term
from ..terms.vocabulary import XSD
from .time import DAY, FUTURE, PAST, Precision, bound_precision, month_start, ordinal, period, period_of, time_term

_FORMS = {
    XSD.integer: "dddd",
    XSD.gYear: "dddd",
    XSD.gYearMonth: "dddd-dd",
    XSD.date: "dddd-dd-dd",
    XSD.dateTime: "dddd-dd-ddTdd:dd:ddZ?",
}
# The forms that real data has many of, with their datatype or as plain strings. Each field has a fixed place.
_COMMON = re.compile(
    "|".join(rf'"{form.replace("d", "[0-9]")}"(?:\^\^{re.escape(kind)})?' for kind, form in _FORMS.items())
)
_ONLY_DAYS = re.compile(rf'(?:"[0-9]{{4}}-[0-9][0-9]-[0-9][0-9]"(?:\^\^{re.escape(XSD.date)})?+\n)*+')


class Periods(NamedTuple):
    """Where a term names no period, `valid` is false and the rest is 0."""

    first: TimePoints
    last: TimePoints
    precision: Ints
    valid: Flags


def periods_of(terms: list[Term]) -> Periods:
    periods = Periods._make(np.zeros(len(terms), kind) for kind in (np.int64, np.int64, np.int64, np.bool_))
    if _ONLY_DAYS.fullmatch(text := "\n".join([*terms, ""])) and text.count("\n") == len(terms):
        common = np.ones(len(terms), np.bool_)
    else:
        common = np.fromiter(map(_COMMON.fullmatch, terms), np.bool_, len(terms))
    found = _common_periods(list(compress(terms, common.tolist())))
    for column, values in zip(periods, found):
        column[common] = values * found.valid
    for position in (~periods.valid).nonzero()[0].tolist():
        with suppress(ValueError):
            for column, value in zip(periods, (*period_of(terms[position]), True)):
                column[position] = value
    return periods


def _common_periods(terms: list[Term]) -> Periods:
    """Those that are not `valid` here may still be, as 24:00:00 is."""
    text = np.array(terms, "S20").view(np.uint8).reshape(-1, 20)
    # The mark after each field says whether a finer one follows.
    finer = np.logical_and.accumulate([text[:, place] == ord(mark) for place, mark in ((5, "-"), (8, "-"), (11, "T"))])
    precision = finer.sum(axis=0)

    def field(place: int, needs: Precision, otherwise: int = 0) -> Ints:
        digits = text[:, place : place + 2].astype(np.int64) - ord("0")
        return np.where(precision >= needs, 10 * digits[:, 0] + digits[:, 1], otherwise)

    year = 100 * field(1, Precision.YEAR) + field(3, Precision.YEAR)
    month, day = field(6, Precision.MONTH, 1), field(9, Precision.DAY, 1)
    hour, minute, second = (field(place, Precision.SECOND) for place in (12, 15, 18))
    months = 12 * year + month - 1
    start, next_month, next_year = (month_start(months + later) * DAY for later in (0, 1, 12))
    first = start + (day - 1) * DAY + hour * 3600 + minute * 60 + second
    valid = (
        (month >= 1) & (month <= 12) & (day >= 1) & (first < next_month) & (hour < 24) & (minute < 60) & (second < 60)
    )
    return Periods(first, np.choose(precision, [next_year, next_month, first + DAY, first + 1]) - 1, precision, valid)


def ordinal_terms(ordinals: Ints, unit: Precision) -> list[Term]:
    """The literals of some years, months, days or seconds, numbered as by `ordinal`."""
    low, high = (ordinal(period(year, Precision.YEAR).first, unit) for year in (0, 10_000))
    if unit < Precision.DAY or not ((low <= ordinals) & (ordinals < high)).all():
        return [time_term(period(number, unit).first, unit) for number in ordinals.tolist()]
    # In years of four digits, NumPy writes days and seconds as XSD does.
    form = f'"{{}}"^^{XSD.date}' if unit == Precision.DAY else f'"{{}}Z"^^{XSD.dateTime}'
    return list(
        map(form.format, np.datetime_as_string(ordinals.astype("M8[D]" if unit == Precision.DAY else "M8[s]")).tolist())
    )


def bound_terms(
    firsts: TimePoints, lasts: TimePoints, preferred: frozenset[Precision] = frozenset()
) -> list[tuple[RowIndexes, list[Term], Ints]]:
    """For the starts and for the ends: the rows that have one, the distinct literals, and which each row has.

    Both ends have the precision of `period_precision`, or the coarsest preferred one that is as exact.
    """
    units, sides = np.zeros(len(firsts), np.int64), []
    for is_end, seconds in (False, firsts), (True, lasts):
        distinct, which = np.unique(seconds, return_inverse=True)
        np.maximum(
            units, ints([bound_precision(second, is_end) for second in distinct.tolist()]).take(which), out=units
        )
        sides.append((seconds, which))
    units = ints([min((finer for finer in preferred if finer >= unit), default=unit) for unit in Precision]).take(units)
    found = []
    for seconds, which in sides:
        rows = np.flatnonzero((seconds != PAST) & (seconds != FUTURE))
        chosen, group = groups([which.take(rows), units.take(rows)])
        pairs = zip(*(column.take(rows.take(chosen)).tolist() for column in (seconds, units)))
        found.append((rows, [time_term(second, Precision(unit)) for second, unit in pairs], group))
    return found
