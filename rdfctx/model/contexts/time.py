"""Time as whole seconds since 1970 on the proleptic Gregorian calendar, in which there is a year 0."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ..terms.term import Term, is_literal, literal, literal_parts
from ..terms.vocabulary import XSD

PAST, FUTURE = -(2**62), 2**62
DAY = 86_400
# A time without a zone may be this many seconds either side of the same time in UTC.
WIDEST_ZONE = 14 * 3600
_MAX_YEAR = 10**11

_FORM = re.compile(
    r"([+-]?\d{1,20})(?:-(\d\d)(?:-(\d\d)(?:T(\d\d):(\d\d):(\d\d)(\.\d+)?)?)?)?(Z|[+-]\d\d:\d\d)?", re.ASCII
)
_BASIC_FORM = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)(?:T?(\d\d)(\d\d)(\d\d)(Z|[+-]\d\d:?\d\d)?)?", re.ASCII)
_DURATION = re.compile(r"P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?", re.ASCII)


class Precision(IntEnum):
    YEAR = 0
    MONTH = 1
    DAY = 2
    SECOND = 3


DATATYPES = [XSD.gYear, XSD.gYearMonth, XSD.date, XSD.dateTime]
_INTEGERS = "integer int long short nonNegativeInteger positiveInteger negativeInteger unsignedInt".split()
_PRECISION_OF = (
    dict(zip(DATATYPES, Precision))
    | {XSD.dateTimeStamp: Precision.SECOND}
    | {XSD[name]: Precision.YEAR for name in _INTEGERS}
)


class Period(NamedTuple):
    """The first and last second of a year, month, day or second."""

    first: int
    last: int
    precision: Precision


class TimeStep(NamedTuple):
    amount: int
    unit: Precision


def month_start(months: int) -> int:
    """The day on which a month begins, counting months from the year 0."""
    # Years that begin in March have their leap day last.
    year, month = divmod(months - 2, 12)
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 - 719_468


def ordinal(second: int, unit: Precision) -> int:
    """The number of the year, month, day or second that a second lies in."""
    if unit >= Precision.DAY:
        return second if unit == Precision.SECOND else second // DAY
    day = second // DAY
    months = (day + 719_528) * 4800 // 146_097 + 1
    while month_start(months) > day:
        months -= 1
    return months if unit == Precision.MONTH else months // 12


def period(number: int, unit: Precision) -> Period:
    """The inverse of `ordinal`."""
    if unit >= Precision.DAY:
        length = 1 if unit == Precision.SECOND else DAY
        return Period(number * length, (number + 1) * length - 1, unit)
    months = 1 if unit == Precision.MONTH else 12
    return Period(month_start(number * months) * DAY, month_start((number + 1) * months) * DAY - 1, unit)


def with_hyphens(text: str) -> str:
    """ISO 8601 also writes dates without them. No one means the year 20100315, but +20100315 says so.

    >>> [with_hyphens(text) for text in ("20100315", "20100315T120000+0100", "2010")]
    ['2010-03-15', '2010-03-15T12:00:00+01:00', '2010']
    """
    if not (match := _BASIC_FORM.fullmatch(text)):
        return text
    year, month, day, hour, minute, second, zone = match.groups("")
    zone = f"{zone[:3]}:{zone[-2:]}" if len(zone) > 1 else zone
    return f"{year}-{month}-{day}" + (f"T{hour}:{minute}:{second}{zone}" if hour else "")


def parse_period(text: str) -> Period:
    """Read a year, a year and month, a date, or a date and time. Raises ValueError with the cause."""
    match = _FORM.fullmatch(with_hyphens(text.strip()))
    if not match:
        raise ValueError(f"{text!r} is not a time; write 2014, 2014-06, 2014-06-30 or 2014-06-30T12:00:00")
    year, month, day, hour, minute, second = (int(part) if part else 0 for part in match.groups()[:6])
    if abs(year) > _MAX_YEAR:
        raise ValueError(f"the year {year} is out of range")
    if not match[2]:
        return period(year, Precision.YEAR)
    if not 1 <= month <= 12:
        raise ValueError(f"{text!r} is not a date: there is no month {month}")
    whole_month = period(year * 12 + month - 1, Precision.MONTH)
    if not match[3]:
        return whole_month
    whole_day = period(whole_month.first // DAY + day - 1, Precision.DAY)
    if day < 1 or whole_day.last > whole_month.last:
        raise ValueError(f"{text!r} is not a date: that month has no day {day}")
    if not match[4]:
        return whole_day
    clock = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or clock > DAY:
        raise ValueError(f"{text!r} is not a time of day")
    return period(whole_day.first + clock - _zone_offset(match[8]), Precision.SECOND)


def _zone_offset(zone: str | None) -> int:
    if not zone or zone == "Z":
        return 0
    hours, minutes = int(zone[1:3]), int(zone[4:])
    if minutes > 59 or hours * 60 + minutes > 14 * 60:
        raise ValueError(f"{zone} is not a time zone")
    return (hours * 3600 + minutes * 60) * (-1 if zone[0] == "-" else 1)


@lru_cache(maxsize=1 << 16)
def period_of(term: Term) -> Period:
    """The period that a literal names. Raises ValueError with the cause."""
    if not is_literal(term):
        raise ValueError(f"{term} is not a time")
    lexical, datatype, _ = literal_parts(term)
    if datatype != XSD.string and datatype not in _PRECISION_OF:
        raise ValueError(f"{lexical!r} has the datatype {datatype}, which is not one of time")
    if datatype != XSD.gYear and _BASIC_FORM.fullmatch(lexical):
        return parse_period(lexical)
    found = parse_period(f"+{lexical}" if datatype == XSD.gYear and lexical.isdigit() else lexical)
    if _PRECISION_OF.get(datatype, found.precision) != found.precision:
        raise ValueError(f"{lexical!r} is not an xsd:{XSD.local_name(datatype)}")
    return found


def doubt_of_year(term: Term) -> str | None:
    """A warning, if this is a year so far ahead that it was probably not meant as one. A plus sign says that it was."""
    try:
        named = period_of(term)
    except ValueError:
        return None
    if named.first < FAR_FUTURE or named.precision != Precision.YEAR or term[1] == "+":
        return None
    return (
        f"{literal_parts(term)[0]} is read as a year, far in the future; "
        "if it is a Unix time or a month, write it as 2023-11-14T22:13:20Z or 2023-11"
    )


FAR_FUTURE = period(100_000, Precision.YEAR).first


def parse_step(text: str) -> TimeStep:
    """Read a number of years, or a duration such as P6M."""
    match = _DURATION.fullmatch(f"P{text}Y" if text.isdigit() else text)
    years, months, days, hours, minutes, seconds = (int(part or 0) for part in match.groups()) if match else [0] * 6
    months, seconds = years * 12 + months, days * DAY + hours * 3600 + minutes * 60 + seconds
    if bool(months) == bool(seconds):
        raise ValueError(f"{text!r} is not a step; write a number of years, or a duration such as P6M or P7D")
    if months:
        return TimeStep(months, Precision.MONTH) if months % 12 else TimeStep(months // 12, Precision.YEAR)
    return TimeStep(seconds, Precision.SECOND) if seconds % DAY else TimeStep(seconds // DAY, Precision.DAY)


def format_time(second: int, unit: Precision) -> str:
    year, month = divmod(ordinal(second, Precision.MONTH), 12)
    if unit == Precision.YEAR:
        return f"+{year}" if _BASIC_FORM.fullmatch(str(year)) else str(year)
    text = f"{'-' if year < 0 else ''}{abs(year):04}-{month + 1:02}"
    if unit >= Precision.DAY:
        text += f"-{second // DAY - month_start(year * 12 + month) + 1:02}"
    if unit == Precision.SECOND:
        text += f"T{second % DAY // 3600:02}:{second % 3600 // 60:02}:{second % 60:02}Z"
    return text


@lru_cache(maxsize=1 << 16)
def bound_precision(second: int, is_end: bool) -> Precision:
    """The coarsest unit that begins, or ends, at exactly this second. Any unit will do for an open bound."""
    if second in (PAST, FUTURE):
        return Precision.YEAR
    return next(unit for unit in Precision if period(ordinal(second, unit), unit)[is_end] == second)


def period_precision(first: int, last: int) -> Precision:
    """Every output writes both ends of a period at this one precision, the coarsest that is exact."""
    return max(bound_precision(first, False), bound_precision(last, True))


@lru_cache(maxsize=1 << 16)
def time_term(second: int, unit: Precision) -> Term:
    """The literal of the period that a second lies in. A year is an integer."""
    return literal(format_time(second, unit), DATATYPES[unit] if unit else XSD.integer)
