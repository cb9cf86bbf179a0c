"""Dates and numbers as people type them into a spreadsheet. Where one has two readings, none is guessed."""

import re
from collections.abc import Iterable

_MONTHS = "january february march april may june july august september october november december".split()
_CLOCK = r"(?:[ T](\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(Z|[+-]\d\d:\d\d|[ap]m)?)?"
_YEAR_FIRST = re.compile(rf"(-?[\d#]{{1,12}})(?:[-/]([\d#]{{1,2}})(?:[-/.]([\d#]{{1,2}}))?)?{_CLOCK}", re.A | re.I)
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_CLOCK}", re.A | re.I)
_NAMED_MONTH = re.compile(r"(?:(\d{1,2})\.?[ -])?([a-z]{3,9})\.?[ -](?:(\d{1,2}),? )?(\d{4})", re.A | re.I)
_NUMBER = re.compile(r"[+-]?(\d+|\d*[.,]\d+)([eE][+-]?\d+)?", re.A)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.A)


class Ambiguous(ValueError):
    pass


class Dates:
    """One date such as 25/12/2010 settles the order of day and month for its whole table."""

    def __init__(self, cells: Iterable[str]) -> None:
        found = [(int(match[1]), int(match[3])) for cell in cells if (match := _YEAR_LAST.fullmatch(cell))]
        orders = {first > 12 for first, second in found if (first > 12) != (second > 12)}
        self._day_first = orders.pop() if len(orders) == 1 else None

    def standard(self, cell: str, is_end: bool = False) -> str | None:
        """The ISO form, None for a bound that is unknown, or the cell itself if it is no date."""
        if match := _YEAR_LAST.fullmatch(cell):
            first, mark, second, year, *clock = match.groups()
            day_first = True if mark == "." or int(first) == int(second) else self._day_first
            if day_first is None or len(year) == 2:
                doubt = "which century it is in" if len(year) == 2 else "whether the day or the month comes first"
                raise Ambiguous(f"the date {cell} does not say {doubt}; write it as YYYY-MM-DD")
            return _joined(year, *((second, first) if day_first else (first, second)), *clock)
        if match := _NAMED_MONTH.fullmatch(cell):
            months = [str(number) for number, name in enumerate(_MONTHS, 1) if name.startswith(match[2].lower())]
            return _joined(match[4], months[0], match[1] or match[3]) if months else cell
        if not (match := _YEAR_FIRST.fullmatch(re.sub(r"^(\d{4})[.,]0+$", r"\1", cell))):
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
    return f"{date}T{hour:02}:{minute}:{second}{zone}"


def standard_number(cell: str, decimal_mark: str | None = None) -> str | None:
    """With a point as its mark, or None if the cell is no number. A mark of None is the one that the cell has."""
    if not _NUMBER.fullmatch(cell := cell.replace("\N{MINUS SIGN}", "-")):
        return None
    if decimal_mark and decimal_mark not in cell and _MAYBE_THOUSANDS.fullmatch(cell):
        raise Ambiguous(f"the number {cell} could have a decimal mark or a thousands mark; write it without the latter")
    return cell.replace(",", ".")


def standard_probability(cell: str) -> str:
    if cell.endswith("%") and (percent := standard_number(cell[:-1].strip())):
        return f"{float(percent) / 100:.15g}"
    return standard_number(cell) or cell
