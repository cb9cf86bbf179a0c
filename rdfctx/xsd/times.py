"""Dates, times and durations. Seconds are exact, however many places they have."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ..columns.arrays import TimePoints
from ..model.contexts.time import DAY, FUTURE, PAST, WIDEST_ZONE, Precision, month_start, ordinal
from ..model.terms.term import Term
from ..model.terms.vocabulary import XSD
from .numbers import decimal_text, quotient

Seconds: TypeAlias = int | Fraction


class Moment(NamedTuple):
    """The start of a date or time, in seconds since 1970 on its own clock. `zone` is that clock's lead on UTC.

    What a type leaves out is taken from the end of 1972, which has a 29 February and a 31st.
    """

    seconds: Seconds
    zone: int | None

    @property
    def instant(self) -> Seconds:
        """One without a zone counts as in UTC."""
        return self.seconds - (self.zone or 0)


class Duration(NamedTuple):
    """Both parts have the same sign."""

    months: int
    seconds: Seconds

    def negated(self) -> "Duration":
        return Duration(-self.months, -self.seconds)


class Fields(NamedTuple):
    year: int
    month: int
    day: int
    hour: int
    minute: int
    second: Seconds


_CLOCK = "{hour}:{minute}:{second}"
_LAYOUTS = {
    XSD.dateTime: "{year}-{month}-{day}T" + _CLOCK,
    XSD.date: "{year}-{month}-{day}",
    XSD.time: _CLOCK,
    XSD.gYearMonth: "{year}-{month}",
    XSD.gYear: "{year}",
    XSD.gMonthDay: "--{month}-{day}",
    XSD.gMonth: "--{month}",
    XSD.gDay: "---{day}",
}
# The fields that each type of date or time has.
FIELDS = {datatype: frozenset(re.findall(r"{(\w+)}", layout)) for datatype, layout in _LAYOUTS.items()}
_FIELD_FORMS = {
    "year": "-?(?:[1-9][0-9]{3,}|0[0-9]{3})",
    "month": "0[1-9]|1[0-2]",
    "day": "0[1-9]|[12][0-9]|3[01]",
    "hour": "[01][0-9]|2[0-4]",
    "minute": "[0-5][0-9]",
    "second": r"[0-5][0-9](?:\.[0-9]+)?",
}
_NAMED_FORMS = {name: f"(?P<{name}>{form})" for name, form in _FIELD_FORMS.items()}
_ZONE = "(?P<zone>Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?"
# These stay text, since `re` compiles one when it is first used.
_MOMENT_FORMS = {datatype: layout.format(**_NAMED_FORMS) + _ZONE for datatype, layout in _LAYOUTS.items()}

DURATIONS = (XSD.duration, XSD.yearMonthDuration, XSD.dayTimeDuration)
_DURATION_FORM = (
    r"(-?)P(?=.)(?:([0-9]+)Y)?(?:([0-9]+)M)?(?:([0-9]+)D)?"
    r"(?:T(?=.)(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9]+(?:\.[0-9]*)?|\.[0-9]+)S)?)?"
)
# XSD orders two durations if they are in the same order from each of these months.
_REFERENCE_MONTHS = (1696 * 12 + 8, 1697 * 12 + 1, 1903 * 12 + 2, 1903 * 12 + 6)
# Python reads and writes an integer of at most 4,300 digits.
_MOST_YEAR_BITS = 14_000
# No time that can be written is further than this from another.
_LONGEST_SHIFT = Duration(12 * 10**11, 366 * DAY * 10**11)


def _seconds(text: str) -> Seconds:
    return Fraction(text) if "." in text else int(text)


def seconds_text(seconds: Seconds) -> str:
    if isinstance(seconds, int) and seconds.bit_length() < 64:
        return str(seconds)
    return decimal_text(quotient(Decimal(seconds.numerator), Decimal(seconds.denominator)))


def parse_moment(text: str, datatype: Term) -> Moment:
    """Raises ValueError."""
    if not (match := re.fullmatch(_MOMENT_FORMS[datatype], text)):
        raise ValueError(f"{text!r} is not an xsd:{XSD.local_name(datatype)}")
    fields = match.groupdict()
    months = 12 * int(fields.get("year", 1972)) + int(fields.get("month", 1 if "year" in fields else 12)) - 1
    day = month_start(months) + int(fields.get("day", 31 if datatype == XSD.time else 1)) - 1
    clock: Seconds = 0
    if "hour" in fields:
        clock = 3600 * int(fields["hour"]) + 60 * int(fields["minute"]) + _seconds(fields["second"])
    if clock > DAY or day >= month_start(months + 1):
        raise ValueError(f"there is no {text}")
    return Moment(day * DAY + (clock % DAY if datatype == XSD.time else clock), _zone(fields["zone"]))


def _zone(text: str | None) -> int | None:
    if text is None or text == "Z":
        return None if text is None else 0
    return (3600 * int(text[1:3]) + 60 * int(text[4:])) * (-1 if text[0] == "-" else 1)


@lru_cache(maxsize=1 << 16)
def _date_of(day: int) -> tuple[int, int, int]:
    months = ordinal(day * DAY, Precision.MONTH)
    return months // 12, months % 12 + 1, day - month_start(months) + 1


def fields_of(moment: Moment) -> Fields:
    day, clock = divmod(moment.seconds, DAY)
    return Fields(*_date_of(day), clock // 3600, clock // 60 % 60, clock % 60)


def zone_text(zone: int | None) -> str:
    if not zone:
        return "" if zone is None else "Z"
    return f"{'-' if zone < 0 else '+'}{abs(zone) // 3600:02}:{abs(zone) // 60 % 60:02}"


def moment_text(moment: Moment, datatype: Term) -> str:
    """Only the fields of the datatype are written."""
    year, month, day, hour, minute, second = fields_of(moment)
    if year.bit_length() > _MOST_YEAR_BITS:
        raise OverflowError("a computed year is out of range")
    return _LAYOUTS[datatype].format(
        year=f"{year:0{5 if year < 0 else 4}}",
        month=f"{month:02}",
        day=f"{day:02}",
        hour=f"{hour:02}",
        minute=f"{minute:02}",
        second="0" * (second < 10) + seconds_text(second),
    ) + zone_text(moment.zone)


def truncated(moment: Moment, datatype: Term) -> Moment:
    """With only the fields of the datatype."""
    if datatype == XSD.date:
        return Moment(moment.seconds // DAY * DAY, moment.zone)
    return moment if datatype == XSD.dateTime else parse_moment(moment_text(moment, datatype), datatype)


def parse_duration(text: str, datatype: Term = XSD.duration) -> Duration:
    """Raises ValueError with the cause."""
    if match := re.fullmatch(_DURATION_FORM, text):
        sign, *parts = match.groups()
        excluded = {XSD.yearMonthDuration: parts[2:], XSD.dayTimeDuration: parts[:2]}.get(datatype, ())
        if not any(excluded):
            years, months, days, hours, minutes = (int(part or 0) for part in parts[:5])
            duration = Duration(
                12 * years + months, DAY * days + 3600 * hours + 60 * minutes + _seconds(parts[5] or "0")
            )
            return duration.negated() if sign else duration
    raise ValueError(f"{text!r} is not an xsd:{XSD.local_name(datatype)}, such as P2Y, P6M or -P1DT12H")


def duration_text(duration: Duration, datatype: Term) -> str:
    is_negative = duration.months < 0 or duration.seconds < 0
    months, seconds = duration.negated() if is_negative else duration
    if not (months or seconds):
        return "P0M" if datatype == XSD.yearMonthDuration else "PT0S"
    date = zip((months // 12, months % 12, seconds // DAY), "YMD")
    clock = zip((seconds // 3600 % 24, seconds // 60 % 60, seconds % 60), "HMS")
    date_text, clock_text = ("".join(seconds_text(n) + unit for n, unit in part if n) for part in (date, clock))
    return f"{'-' * is_negative}P{date_text}{clock_text and 'T'}{clock_text}"


def plus_duration(seconds: Seconds, duration: Duration) -> Seconds:
    """The months are added first. A day that the new month lacks becomes its last."""
    if duration.months:
        day = seconds // DAY
        month = ordinal(day * DAY, Precision.MONTH)
        start, end = month_start(month + duration.months), month_start(month + duration.months + 1)
        seconds += (min(start + day - month_start(month), end - 1) - day) * DAY
    return seconds + duration.seconds


def shifted(points: TimePoints, duration: Duration) -> TimePoints:
    """`plus_duration` on a column of seconds. An open bound stays open, and a point moved beyond all time becomes so.

    Raises ValueError for a duration with a fraction of a second, or a longer one than any two times are apart.
    """
    if duration.seconds % 1:
        raise ValueError("time is counted in whole seconds, so a duration cannot have a fraction of one")
    if abs(duration.months) > _LONGEST_SHIFT.months or abs(int(duration.seconds)) > _LONGEST_SHIFT.seconds:
        raise ValueError("the duration is out of range")
    is_open = (points <= PAST) | (points >= FUTURE)
    moved = np.where(is_open, 0, points)
    if duration.months:
        days = moved // DAY
        months = days.astype("M8[D]").astype("M8[M]")
        first, start, end = (
            (months + n).astype("M8[D]").view(np.int64) for n in (0, duration.months, duration.months + 1)
        )
        moved += (np.minimum(start + days - first, end - 1) - days) * DAY
    return np.where(is_open, points, (moved + int(duration.seconds)).clip(PAST, FUTURE))


def moment_order(left: Moment, right: Moment) -> Seconds | None:
    """A number with the sign of their difference. None if that depends on the zone which one of them lacks."""
    difference = left.instant - right.instant
    is_certain = (left.zone is None) == (right.zone is None) or not -WIDEST_ZONE <= difference <= WIDEST_ZONE
    return difference if is_certain else None


def lengths_of(duration: Duration) -> list[Seconds]:
    """In seconds, from each of four months that give its extremes."""
    return [(month_start(m + duration.months) - month_start(m)) * DAY + duration.seconds for m in _REFERENCE_MONTHS]


def duration_order(left: Duration, right: Duration) -> int | None:
    """The sign of their difference. None if that depends on when they start, as for P1M and P30D."""
    if left == right:
        return 0
    pairs = list(zip(lengths_of(left), lengths_of(right)))
    return -1 if all(a < b for a, b in pairs) else 1 if all(a > b for a, b in pairs) else None
