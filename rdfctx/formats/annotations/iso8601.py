"""The times and intervals of ISO 8601, as the bounds of an annotation."""

import re
from datetime import date
from fractions import Fraction

from ...model.contexts.time import DAY, Period, Precision, ordinal, parse_period, period, time_term
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...xsd.times import Duration, plus_duration

_WEEK = r"(\d{4})-?W(\d\d)(?:-?(\d))?"
_DAY_OF_YEAR = r"(\d{4})-?(\d{3})"
_ZONE = r"(?:Z|[+-]\d\d(?::?\d\d)?)?"
_CLOCK = rf"(\d\d)(?::?(\d\d)(?::?(\d\d))?)?([.,]\d+)?({_ZONE})"
_DURATION = "P{0}Y)?{0}M)?{0}W)?{0}D)?(?:T(?=.){0}H)?{0}M)?{0}S)?)?".format(r"(?:(\d+(?:[.,]\d+)?)")
_EPOCH = date(1970, 1, 1).toordinal()


def _number(text: str | None) -> Fraction:
    return Fraction((text or "0").replace(",", "."))


def _days(text: str) -> Period:
    """A year, month, week or day."""
    if week := re.fullmatch(_WEEK, text):
        day = date.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1)).toordinal() - _EPOCH
        return Period(day * DAY, (day + (1 if week[3] else 7)) * DAY - 1, Precision.DAY)
    if numbered := re.fullmatch(_DAY_OF_YEAR, text):
        year = period(int(numbered[1]), Precision.YEAR)
        day_named = period(year.first // DAY + int(numbered[2]) - 1, Precision.DAY)
        if not year.first <= day_named.first <= year.last:
            raise ValueError(text)
        return day_named
    # The zone of a day does not count.
    return parse_period(re.sub(r"(?<=-\d\d-\d\d)[+-]\d\d(\d\d)?$", "", text))


def _split(text: str) -> tuple[str, str]:
    """The date, and the time of day or nothing."""
    day, *clock = re.split(r"[T ](?=\d)", text.strip().upper().replace("\N{MINUS SIGN}", "-"), maxsplit=1)
    return day, "".join(clock)


def _time(day: str, clock: str) -> Period:
    """A time of day is a point, however few its fields."""
    days = _days(day)
    if not clock:
        return days
    if days.last + 1 - days.first != DAY or not (match := re.fullmatch(_CLOCK, clock)):
        raise ValueError(clock)
    hour, minute, second, fraction, zone = match.groups()
    zone = f"{zone[:3]}:{zone[3:].lstrip(':') or '00'}" if len(zone) > 1 else zone
    seconds = parse_period(f"1970-01-01T{hour}:{minute or '00'}:{second or '00'}{zone}").first
    return period(
        days.first + seconds + int(_number(fraction) * (1 if second else 60 if minute else 3600)), Precision.SECOND
    )


def _end(start: str, end: str) -> Period:
    """What an end leaves out, it has from the start: the larger fields, and the zone."""
    (start_day, start_clock), (day, clock) = _split(start), _split(end)
    if start_clock and not clock and re.match(r"T|\d\d:|\d\d$" if ":" in start_clock else r"T|\d{2,6}(?!\d)", day):
        day, clock = "", day.removeprefix("T")
    if clock and (zoned := re.fullmatch(_CLOCK, start_clock)) and not re.search("[Z+-]", clock):
        clock += zoned[5]
    omitted = start_day[: max(0, len(start_day) - len(day))]
    if re.fullmatch(r"\d{8}", start_day):
        # Four digits are a month and a day if they can be, and else a year.
        is_short = bool(re.fullmatch(r"((0[1-9]|1[0-2])?\d\d)?", day))
    else:
        is_short = not day or (len(omitted) > 1 and omitted[-1] == "-" and not re.match(r"[+-]|\d{4}", day))
    day = omitted + day if is_short else day
    return _time(day, clock)


def _duration(text: str) -> Duration:
    if len(text) < 2 or not (match := re.fullmatch(_DURATION, text)):
        raise ValueError(text)
    years, months, weeks, days, hours, minutes, seconds = map(_number, match.groups())
    months += 12 * years
    if months % 1:
        raise ValueError(text)
    return Duration(int(months), int(DAY * (7 * weeks + days) + 3600 * hours + 60 * minutes + seconds))


def _moved(start: str, second: int, duration: Duration) -> int:
    """Months are counted on the calendar of the time's own zone."""
    day, clock = _split(start)
    lead = _time(day, re.sub("[Z+-].*", "", clock)).first - _time(day, clock).first
    return int(plus_duration(second + lead, duration)) - lead


def _bound(name: Term, second: int, coarsest: Precision) -> tuple[Term, Term]:
    """At the coarsest precision from the given one that states the second exactly."""
    side = 1 if name == CTX.to else 0
    unit = next(unit for unit in Precision if unit >= coarsest and period(ordinal(second, unit), unit)[side] == second)
    return name, time_term(second, unit)


def time_bound(name: Term, text: str) -> tuple[Term, Term]:
    """For ctx:from, ctx:to or ctx:until. Raises ValueError."""
    named = _time(*_split(text))
    return _bound(name, named.last if name == CTX.to else named.first, named.precision)


def interval_bounds(text: str) -> list[tuple[Term, Term]]:
    """Of a time, or of an interval such as 2008/2012, 2015-11/.., 2013-04-01/P1Y or 2008-02-15/03-14.

    Raises ValueError. An end includes its own year, month or day.
    """
    start, *others = (part.strip() for part in re.split(r"/|(?<=\w)--", text, maxsplit=1))
    if not others:
        return [time_bound(CTX["from"], start), time_bound(CTX.to, start)]
    (end,) = others
    if start.startswith("P"):
        named = _time(*_split(end))
        first = _moved(end, named.last + (named.precision < Precision.SECOND), _duration(start).negated())
        return [_bound(CTX["from"], first, named.precision), time_bound(CTX.to, end)]
    if start in ("", ".."):
        return [] if end in ("", "..") else [time_bound(CTX.to, end)]
    named = _time(*_split(start))
    bounds = [_bound(CTX["from"], named.first, named.precision)]
    if end.startswith("P"):
        return [*bounds, _bound(CTX.to, _moved(start, named.first, _duration(end)) - 1, named.precision)]
    if end in ("", ".."):
        return bounds
    named = _end(start, end)
    return [*bounds, _bound(CTX.to, named.last, named.precision)]
