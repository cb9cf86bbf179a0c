"""Finds a table's header, and gives each column its role."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ...options import COLUMN_ROLES
from ...support.errors import InputError, did_you_mean
from .grid import Grid

TIMES = ("from", "to", "until", "at")
ANNOTATION_ROLES = (*TIMES, "source", "probability")
HEADER_WITHIN = 50
_REPEATABLE = ("object", "source")

# Pairs of a role and a heading, as in Options.
Given = Sequence[tuple[str, str]]


class Header(NamedTuple):
    """`positions` has the columns of each role that has any. `is_user_named` tells that the user named some of them."""

    row: int
    headings: list[str]
    positions: dict[str, list[int]]
    is_user_named: bool

    @property
    def is_complete(self) -> bool:
        has_predicate = self.is_user_named or "predicate" in self.positions
        return has_predicate and "subject" in self.positions and "object" in self.positions

    @property
    def unread(self) -> list[int]:
        read = {position for positions in self.positions.values() for position in positions}
        return [position for position in range(len(self.headings)) if position not in read]

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """Titles and notes have fewer cells than the header."""
        return self.is_complete, self.is_user_named, 0 if self.is_complete else sum(map(bool, self.headings))


def _key(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def best_header(grid: Grid, given: Given) -> Header:
    """The first row that names the columns, or else the one that most looks like a header."""
    headers = []
    for row in range(min(grid.height, HEADER_WITHIN)):
        headers.append(_header(row, grid.row(row), given))
        if headers[-1].is_complete:
            break
    return max(headers, key=lambda header: header.rank)


def _header(row: int, headings: list[str], given: Given) -> Header:
    keys = list(map(_key, headings))
    positions: dict[str, list[int]] = {}
    for role, heading in dict.fromkeys(given):
        if heading and _key(heading) in keys:
            exact = [position for position, text in enumerate(headings) if text == heading]
            positions.setdefault(role, []).extend(exact or (n for n, key in enumerate(keys) if key == _key(heading)))
    # A column keeps the role that its heading names, unless the user gave either of them away.
    taken = {position for of_role in positions.values() for position in of_role}
    assigned = {*positions, *(role for role, heading in given if not heading)}
    for position, key in enumerate(keys):
        if key in COLUMN_ROLES and key not in assigned and position not in taken:
            positions.setdefault(key, []).append(position)
    return Header(row, headings, positions, bool(taken))


def check_header(grid: Grid, header: Header) -> None:
    if not header.is_complete:
        missing = [role for role in COLUMN_ROLES[:3] if role not in header.positions]
        if header.is_user_named:
            missing = [role for role in missing if role != "predicate"]
        raise InputError(
            f"no header names the column{'s' * (len(missing) > 1)} {', '.join(missing)}. {_described(header)}. "
            f"Give each its role with --column ROLE=HEADER (columns= in Python){_example(header)}. "
            f"The roles are {', '.join(COLUMN_ROLES)}",
            grid.place(header.row),
        )
    for role, positions in header.positions.items():
        if len(positions) > 1 and (role not in _REPEATABLE or (role == "object" and not header.is_user_named)):
            raise InputError(f"there are two columns {role}", grid.place(header.row, positions[1]))


def check_all_found(given: Given, sheets: Sequence[tuple[Grid, Header]]) -> None:
    """A slip in a heading would leave the rows without their times or sources."""
    headings = [heading for _, header in sheets for heading in header.headings if heading]
    for role, heading in given:
        if heading and _key(heading) not in map(_key, headings):
            grid, header = max(sheets, key=lambda sheet: sheet[1].is_user_named)
            cause = f"{_described(header)}, and none is {heading!r}, which --column gives the role {role}"
            raise InputError(cause + did_you_mean(heading, headings), grid.place(header.row))


def _described(header: Header) -> str:
    headings = [heading for heading in header.headings if heading]
    shown = ", ".join(repr(heading[:40]) for heading in headings[:30])
    return f"Its columns are {shown}{', and more' * (len(headings) > 30)}" if headings else "It has no columns"


def _example(header: Header) -> str:
    missing = [role for role in ("subject", "object") if role not in header.positions]
    free = [header.headings[n] for n in header.unread if re.fullmatch(r"[\w .-]{1,40}", header.headings[n])]
    pairs = [f"{role}={heading}" for role, heading in zip(missing, free)]
    options = " ".join(f"--column {repr(pair) if ' ' in pair else pair}" for pair in pairs)
    return options and f", such as {options}"
