"""When a store learned something. These times are microseconds since 1970, since writes follow each other closely."""

import re
import time
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from ..model.contexts.time import Precision, format_time, parse_period
from ..support.errors import InputError

# A datetime without a zone is local, as the one that `datetime.now()` gives. Text without a zone is UTC.
GivenTime = str | int | date
_MICRO = 1_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Moments(NamedTuple):
    """The first and last microsecond of a time as it was written, such as a month."""

    first: int
    last: int


def now() -> int:
    return time.time_ns() // 1_000


def read_time(given: GivenTime, name: str) -> Moments:
    """`name` is that of the option, for messages."""
    try:
        if isinstance(given, datetime):
            moment = (given.astimezone(UTC) - _EPOCH) // timedelta(microseconds=1)
            return Moments(moment, moment)
        period = parse_period(text := str(given))
    except (ValueError, OverflowError, OSError) as error:
        raise InputError(f"{name}: {error}") from None
    if max(-period.first, period.last) >= 2**62 // _MICRO:
        raise InputError(f"{name}: {text!r} is out of range")
    if fraction := re.search(r"\.(\d{1,6})", text):
        first = period.first * _MICRO + int(fraction[1].ljust(6, "0"))
        return Moments(first, first + 10 ** (6 - len(fraction[1])) - 1)
    return Moments(period.first * _MICRO, (period.last + 1) * _MICRO - 1)


def shown(moment: int) -> str:
    """As `read_time` takes it back.

    >>> shown(read_time("2024-03-01T09:30:00.25+01:00", "").first)
    '2024-03-01T08:30:00.250000Z'
    """
    second, rest = divmod(moment, _MICRO)
    return format_time(second, Precision.SECOND).replace("Z", f".{rest:06}Z" if rest else "Z")
