"""Kinds of cells, and numbers as people type them. Where one has two readings, none is guessed."""

import re
from collections.abc import Iterable
from decimal import Decimal

from ...model.terms.term import literal_parts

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
        if cell.endswith("%"):
            number = self.standard(cell[:-1].rstrip()) if cell.count("%") == 1 else None
            return number and f"{Decimal(number).scaleb(-2):{'e' if 'e' in number.lower() else 'f'}}"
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
    cell = "" if isinstance(cell, Number) else with_plain_digits(cell).rstrip("% ")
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
    return "," in cell and bool(_NUMBER.fullmatch(cell.rstrip("% ")) or _decimal_mark(cell) == ",")


def standard_probability(cell: str) -> str | None:
    """No probability has thousands, so either mark is a decimal one."""
    if not _NUMBER.fullmatch(number := cell.removesuffix("%").strip().replace(",", ".")):
        return None
    return f"{float(number) / 100:.15g}" if cell.endswith("%") else number
