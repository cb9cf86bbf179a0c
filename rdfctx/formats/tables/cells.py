"""Dates and numbers as people type them into a spreadsheet. Where one has two readings, none is guessed."""

import re
from collections.abc import Iterable

from ...model.contexts.time import with_hyphens
from ...model.terms.term import literal_parts

_MONTHS = "january february march april may june july august september october november december".split()
_CLOCK = r"(?:,?[ T](\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(Z|UTC|[+-]\d\d:?\d\d|[ap]m)?)?"
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.A)
_YEAR_FIRST = re.compile(rf"(-?[\d#]{{1,12}})(?:[-/]([\d#]{{1,2}})(?:[-/.]([\d#]{{1,2}}))?)?{_CLOCK}", re.A | re.I)
_DOTTED = re.compile(r"(\d{4})\. ?(\d{1,2})\. ?(\d{1,2})\.?", re.A)
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_CLOCK}", re.A | re.I)
_NAMED_MONTH = re.compile(
    r"(?:(\d{1,2})(?:\.|st|nd|rd|th)?[ -])?([a-z]{3,9})\.?[ -]"
    rf"(?:(\d{{1,2}})(?:st|nd|rd|th)?,? )?(\d{{4}}){_CLOCK}",
    re.A | re.I,
)
_NUMBER = re.compile(r"[+-]?(?:\d+|\d*([.,])\d+)(?:[eE][+-]?\d+)?", re.A)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.A)
# Groups of three, or India's 12,34,567.
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([,. '])(?:(?:\d{3}\2)*|(?<=,)(?:\d\d,)+)\d{3})(?:(?!\2)[.,](\d+))?", re.A)
_IP_ADDRESS = re.compile(r"(?:(?:[01]\d\d|2[0-4]\d|25[0-5]|\d\d?)(?:\.|\Z)){4}", re.A)
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u2212\u2019\xa0\u202f\u2009\u3000", "-'    "
)
_OTHER_MARK = {".": ",", ",": "."}


def with_plain_digits(cell: str) -> str:
    """Full-width characters, typographic spaces and minus signs as in ASCII. NFKC would also make 102 of 10²."""
    return cell.translate(_PLAIN)


class Ambiguous(ValueError):
    pass


class Number(str):
    """A cell that its table stored as a number, so that a point in it is a decimal mark."""


class TermCell(str):
    """A cell of a data frame that is an RDF term already, as N-Triples writes it."""

    @property
    def is_literal(self) -> bool:
        return self[0] == '"'


def without_quotes(cell: str) -> str:
    """Where a literal cannot stand, or must be a time or a number, its text is read like any cell's."""
    return literal_parts(cell)[0].strip() if isinstance(cell, TermCell) and cell.is_literal else cell


class Dates:
    """One date such as 25/12/2010 settles the order of day and month for its whole table."""

    def __init__(self, cells: Iterable[str]) -> None:
        found = [(int(match[1]), int(match[3])) for match in map(_YEAR_LAST.fullmatch, cells) if match]
        orders = {first > 12 for first, second in found if (first > 12) != (second > 12)}
        self._day_first = orders.pop() if len(orders) == 1 else None

    def standard(self, cell: str, is_end: bool = False) -> str | None:
        """The ISO form, None for a bound that is unknown, or the cell itself if it is no date."""
        if _ISO_DAY.fullmatch(cell):
            return cell
        if match := _YEAR_LAST.fullmatch(cell):
            first, mark, second, year, *clock = match.groups()
            day_first = True if mark == "." or int(first) == int(second) else self._day_first
            if day_first is None or len(year) == 2:
                doubt = "which century it is in" if len(year) == 2 else "whether the day or the month comes first"
                raise Ambiguous(f"the date {cell} does not say {doubt}; write it as YYYY-MM-DD")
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


def _joined(year: str, month: str | None = None, day: str | None = None, *clock: str | None) -> str:
    date = "-".join([year, *(part.zfill(2) for part in (month, day) if part)])
    if not clock or not clock[0]:
        return date
    hour, minute, second, zone = int(clock[0]), clock[1], clock[2] or "00", (clock[3] or "").upper()
    if zone in ("AM", "PM"):
        hour, zone = hour % 12 + 12 * (zone == "PM"), ""
    zone = "Z" if zone == "UTC" else f"{zone[:3]}:{zone[3:]}" if len(zone) == 5 else zone
    return f"{date}T{hour:02}:{minute}:{second}{zone}"


class Numbers:
    """1,234 has two readings. A number such as 1,234,567 or 1,5 in the same column settles which one is meant."""

    def __init__(self, column: Iterable[str], usual_mark: str) -> None:
        marks = {_decimal_mark(cell) for cell in column if "," in cell or "." in cell} - {None}
        self.is_mark_known = len(marks) == 1
        self._mark = usual_mark if not marks else marks.pop() if self.is_mark_known else None

    def standard(self, cell: str) -> str | None:
        """With a point as its mark and nothing between thousands, or None if the cell is no number."""
        if isinstance(cell, Number):
            return str(cell)
        if (match := _MAYBE_THOUSANDS.fullmatch(cell)) and match[1] != self._mark:
            if not self.is_mark_known:
                cause = "could have a decimal mark or a thousands mark; write it without the latter"
                raise Ambiguous(f"the number {cell} {cause}")
            return cell.replace(match[1], "")
        if _NUMBER.fullmatch(cell):
            return cell.replace(",", ".")
        if match := _grouped(cell):
            return match[1].replace(match[2], "") + (f".{match[3]}" if match[3] else "")
        return None


def _grouped(cell: str) -> re.Match[str] | None:
    return None if _IP_ADDRESS.fullmatch(cell) else _GROUPED.fullmatch(cell)


def _decimal_mark(cell: str) -> str | None:
    """The mark that the cell shows its writer to use, if it shows one."""
    cell = "" if isinstance(cell, Number) else with_plain_digits(cell)
    if _MAYBE_THOUSANDS.fullmatch(cell):
        return None
    if match := _NUMBER.fullmatch(cell):
        return match[1]
    if match := _grouped(cell):
        return cell[match.end(1)] if match[3] else _OTHER_MARK.get(match[2])
    return None


def may_have_thousands(cell: str) -> bool:
    return bool(_MAYBE_THOUSANDS.fullmatch(cell))


def has_decimal_comma(cell: str) -> bool:
    return "," in cell and bool(_NUMBER.fullmatch(cell) or _decimal_mark(cell) == ",")


def standard_probability(cell: str) -> str | None:
    """No probability has thousands, so either mark is a decimal one."""
    if not _NUMBER.fullmatch(number := cell.removesuffix("%").strip().replace(",", ".")):
        return None
    return f"{float(number) / 100:.15g}" if cell.endswith("%") else number
