"""Dates as people type them, and as databases and archives export them. Where one has two readings, none is guessed."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

from ...model.contexts.time import with_hyphens
from .cells import Ambiguous

_MONTHS = "january february march april may june july august september october november december".split()
_CLOCK = r"(?:,?[ T](\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(Z|UTC|[+-]\d\d(?::?\d\d)?|[ap]m)?)?"
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.A)
_YEAR_FIRST = re.compile(rf"(-?[\d#]{{1,12}})(?:[-/]([\d#]{{1,2}})(?:[-/.]([\d#]{{1,2}}))?)?{_CLOCK}", re.A | re.I)
_DOTTED = re.compile(r"(\d{4})\. ?(\d{1,2})\. ?(\d{1,2})\.?", re.A)
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_CLOCK}", re.A | re.I)
_NAMED_MONTH = re.compile(
    r"(?:(\d{1,2})(?:\.|st|nd|rd|th)?[ -])?([a-z]{3,9})\.?[ -]"
    rf"(?:(\d{{1,2}})(?:st|nd|rd|th)?,? )?(\d{{4}}){_CLOCK}",
    re.A | re.I,
)
_TWO_YEARS = re.compile(r"(\d{4})([-/\N{EN DASH}])(\d\d)", re.A)
_MAY_SETTLE = re.compile(r"\0([0-9]{1,2}[-/.][^\0]*|[0-9]{4}[^\0][0-9]{2})(?=\0)")
_BEFORE_CHRIST = re.compile(r"(\d{1,6})(-.*)? BCE?", re.A)
# The Library of Congress's Extended Date/Time Format, which is part of ISO 8601-2.
_EDTF_DATE = r"[?~%]?-?[\dX#]{4}[?~%]?(?:-[?~%]?[\dX#]{2}[?~%]?){0,2}"
_EDTF_END = rf"(?:{_EDTF_DATE}(?:T[\d:.Z+-]+)?|\.\.|)"
_EDTF = re.compile(rf"{_EDTF_DATE}|Y-?\d{{5,}}|(?=.*[\d.]){_EDTF_END}/{_EDTF_END}", re.A)
# EDTF's seasons, as in the northern hemisphere, and its quarters: the first month of three.
_FIRST_MONTH = {"21": 3, "22": 6, "23": 9, "24": 12, "33": 1, "34": 4, "35": 7, "36": 10}
_OPEN_STARTS = frozenset({"-infinity", ".."})
_OPEN_ENDS = frozenset("present|the present|now|current|today|ongoing|incumbent|open|..|infinity|+infinity".split("|"))
# Databases that have no open end use a day of the last year that they can write.
_END_OF_TIME = re.compile(r"9999(?:-.*|\d{4})?", re.A)
# The directives of a pattern that make its date a month, a day or a second.
_FINER = [re.compile(f"%[{letters}]") for letters in ("mbB", "dj", "HI")]
_SEASON_PATTERN = re.compile(r"%Y([-/])%y")


class Bounds(NamedTuple):
    """The times at which a cell's period starts and ends, in ISO form. None is an open bound."""

    first: str | None
    last: str | None


class Dates:
    """Reads the dates of one table. One such as 25/12/2010 settles the order of day and month for all, and one such
    as 2012/13 that 2010/11 is a season too.

    `unsettled` has the cells that may be a month or a season, and `approximate` those that say that they are vague.
    """

    def __init__(self, cells: Iterable[str]) -> None:
        # One search spares the many names a look each.
        listed = _MAY_SETTLE.findall("\0".join(["", *cells, ""]))
        found = [(int(match[1]), int(match[3])) for match in map(_YEAR_LAST.fullmatch, listed) if match]
        orders = {first > 12 for first, second in found if (first > 12) != (second > 12)}
        self._day_first = orders.pop() if len(orders) == 1 else None
        pairs = list(filter(None, map(_TWO_YEARS.fullmatch, listed)))
        # The marks that have been seen in what can only be a season, and in what can only be a month.
        self._in_seasons = {match[2] for match in pairs if _is_next_year(match) and not 1 <= int(match[3]) <= 12}
        self._in_months = {match[2] for match in pairs if not _is_next_year(match) and 1 <= int(match[3]) <= 12}
        self.unsettled: set[str] = set()
        self.approximate: set[str] = set()

    def _season(self, cell: str) -> Bounds | None:
        if len(cell) != 7 or not (match := _TWO_YEARS.fullmatch(cell)) or not _is_next_year(match):
            return None
        mark = match[2]
        if not 1 <= int(match[3]) <= 12 or mark not in "-/" or mark in self._in_seasons - self._in_months:
            return Bounds(match[1], str(int(match[1]) + 1))
        # With a hyphen it is ISO 8601's month, unless the table has seasons too.
        if (mark in self._in_seasons) if mark in self._in_months or mark == "-" else True:
            self.unsettled.add(cell)
        return None

    def bounds(self, cell: str, is_end: bool) -> Bounds:
        """Of a cell that is a time. What is no time comes back as it is."""
        if cell.lower() in (_OPEN_ENDS if is_end else _OPEN_STARTS):
            return Bounds(None, None)
        first, last = self._bounds(cell)
        if last and _END_OF_TIME.fullmatch(last) and (is_end or first != last):
            return Bounds(None if is_end else first, None)
        return Bounds(first, last)

    def _bounds(self, cell: str) -> Bounds:
        if season := self._season(cell):
            return season
        if _EDTF.fullmatch(cell):
            if "/" in cell:
                start, end = (self._bounds(side) if side.strip(".") else Bounds(None, None) for side in cell.split("/"))
                return Bounds(start.first, end.last)
            if (plain := re.sub("[?~%]", "", cell)) != cell:
                self.approximate.add(cell)
            year, _, code = plain.rpartition("-")
            if code in _FIRST_MONTH and year.isdigit():
                months = (divmod(int(year) * 12 + _FIRST_MONTH[code] - 1 + later, 12) for later in (0, 2))
                return Bounds(*(f"{whole:04}-{month + 1:02}" for whole, month in months))
            cell = plain.replace("X", "#").replace("Y-", "-").replace("Y", "+")
        first = self._iso(cell, is_end=False)
        return Bounds(first, self._iso(cell, is_end=True) if "#" in cell else first)

    def standard(self, cell: str) -> str | None:
        """The ISO form of a cell that is one date. Any other comes back as it is, or as None."""
        return None if self._season(cell) else self._iso(cell, is_end=False)

    def _iso(self, cell: str, is_end: bool) -> str | None:
        """None for a bound that is unknown."""
        if _ISO_DAY.fullmatch(cell):
            return cell
        if match := _BEFORE_CHRIST.fullmatch(cell):
            # There is a year 0, which is 1 BC.
            return self._iso(f"{'-' * (int(match[1]) > 1)}{int(match[1]) - 1:04}{match[2] or ''}", is_end)
        if match := _YEAR_LAST.fullmatch(cell):
            first, mark, second, year, *clock = match.groups()
            day_first = True if mark == "." or int(first) == int(second) else self._day_first
            if day_first is None or len(year) == 2:
                doubt = "which century it is in" if len(year) == 2 else "whether the day or the month comes first"
                pattern = mark.join(["%d", "%m", "%y" if len(year) == 2 else "%Y"])
                advice = f"write it as YYYY-MM-DD, or give its pattern, as in --type HEADER=date:{pattern}"
                raise Ambiguous(f"the date {cell} does not say {doubt}; {advice}")
            return _joined(year, *((second, first) if day_first else (first, second)), *clock)
        if match := _NAMED_MONTH.fullmatch(cell):
            months = [str(number) for number, name in enumerate(_MONTHS, 1) if name.startswith(match[2].lower())]
            return _joined(match[4], months[0], match[1] or match[3], *match.groups()[4:]) if months else cell
        if match := _DOTTED.fullmatch(cell):
            return _joined(*match.groups())
        # A column with a gap that went through pandas has 2010.0 for 2010.
        if not (match := _YEAR_FIRST.fullmatch(with_hyphens(re.sub(r"^(\d{4}|\d{8})[.,]0+$", r"\1", cell)))):
            return cell
        year, month, day, *clock = match.groups()
        if "#" in year:
            return year.replace("#", "9" if is_end else "0") if year.strip("#-") else None
        return _joined(
            year, *(() if "#" in (month or "") else (month,) if "#" in (day or "") else (month, day, *clock))
        )


class PatternDates(Dates):
    """Reads a column by the pattern that the user gave. A date in ISO form, as a workbook stores it, passes too.

    `distant` has the cells whose year of two digits lies far ahead, and so may be of the century before.
    """

    def __init__(self, pattern: str) -> None:
        super().__init__(())
        self._pattern, self.distant = pattern, set[str]()

    def _season(self, cell: str) -> Bounds | None:
        wanted, match = _SEASON_PATTERN.fullmatch(self._pattern), _TWO_YEARS.fullmatch(cell)
        return Bounds(match[1], str(int(match[1]) + 1)) if wanted and match and _is_next_year(match) else None

    def _bounds(self, cell: str) -> Bounds:
        return self._season(cell) or Bounds(text := self._iso(cell, is_end=False), text)

    def _iso(self, cell: str, is_end: bool) -> str | None:
        try:
            if _SEASON_PATTERN.fullmatch(self._pattern):
                raise ValueError
            moment = datetime.datetime.strptime(cell, self._pattern)
        except (ValueError, re.error):
            if _ISO_DAY.match(cell) and not self._pattern.startswith("%Y-"):
                return super()._iso(cell, is_end)
            raise Ambiguous(f"{cell!r} does not fit the pattern {self._pattern} that --type gives its column") from None
        if "%y" in self._pattern and moment.year > datetime.date.today().year + 10:
            self.distant.add(cell)
        finest = max((number for number, form in enumerate(_FINER, 1) if form.search(self._pattern)), default=0)
        return moment.isoformat()[: (4, 7, 10, None)[finest]]


def _is_next_year(match: re.Match[str]) -> bool:
    return (int(match[1]) + 1) % 100 == int(match[3])


def _joined(year: str, month: str | None = None, day: str | None = None, *clock: str | None) -> str:
    date = "-".join([year, *(part.zfill(2) for part in (month, day) if part)])
    if not clock or not clock[0]:
        return date
    hour, minute, second, zone = int(clock[0]), clock[1], clock[2] or "00", (clock[3] or "").upper()
    if zone in ("AM", "PM"):
        hour, zone = hour % 12 + 12 * (zone == "PM"), ""
    zone = "Z" if zone == "UTC" else f"{zone[:3]}:{zone[3:].lstrip(':') or '00'}" if len(zone) > 1 else zone
    return f"{date}T{hour:02}:{minute}:{second}{zone}"
