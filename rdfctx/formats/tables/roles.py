"""Finds a table's header, and gives each column its role."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from ...options import COLUMN_ROLES, Options
from ...support.errors import InputError, Location, did_you_mean
from ...support.multimap import multimap
from .grid import Grid

TIMES = ("from", "to", "until", "at")
ANNOTATION_ROLES = (*TIMES, "source", "probability")
HEADER_WITHIN = 50
_SINGLE = ("subject", "predicate", *TIMES, "probability")
_FIGURE = re.compile(r"(?![12]\d{3}\Z)[-+]?\d[\d.,:/ %T-]*")

Sheet = tuple[Grid, "Header"]


class Header(NamedTuple):
    """`row` is -1 if the table has no header. `names` are the headings as a project renames them.

    `positions` has the columns of each role that has any, and `properties` those whose name is their predicate.
    `is_user_named` tells that the user named some column.
    """

    row: int
    headings: list[str]
    names: list[str]
    positions: dict[str, list[int]]
    properties: list[int]
    is_user_named: bool
    options: Options

    @property
    def is_complete(self) -> bool:
        if self.options.records:
            return bool(self.properties or "object" in self.positions) and self.is_user_named >= _names_any(
                self.options
            )
        has_predicate = self.is_user_named or "predicate" in self.positions
        return has_predicate and "subject" in self.positions and "object" in self.positions

    @property
    def read(self) -> list[int]:
        return list(dict.fromkeys(chain(*self.positions.values(), self.properties)))

    @property
    def unread(self) -> list[int]:
        return sorted(set(range(len(self.headings))).difference(self.read))

    @property
    def dimensions(self) -> list[str]:
        return [role for role in self.positions if role not in COLUMN_ROLES]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.headings))

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """Titles and notes have fewer cells than the header."""
        return self.is_complete, self.is_user_named, 0 if self.is_complete else self.filled

    def find(self, heading: str) -> list[int]:
        return _find(heading, self.headings, self.names)

    def type_of(self, position: int) -> str | None:
        """As --type gives it."""
        return next((kind for heading, kind in reversed(self.options.types) if position in self.find(heading)), None)

    def place(self, grid: Grid, column: int | None = None) -> Location:
        return grid.place(max(self.row, 0), column)


def _key(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def _find(heading: str, *spellings: list[str]) -> list[int]:
    """Letter case counts only between columns that differ in nothing else."""
    for fold in (str, _key) if heading else ():
        for texts in spellings:
            if found := [position for position, text in enumerate(texts) if fold(text) == fold(heading)]:
                return found
    return []


def given_roles(options: Options) -> list[tuple[str, str]]:
    return [*options.columns, *options.project_columns]


def _names_any(options: Options) -> bool:
    return any(heading for _, heading in given_roles(options))


def best_header(grid: Grid, options: Options) -> Header:
    """The first row that names the columns, or else the one that most looks like a header."""
    if not options.header:
        return _header(0 if grid.has_header else -1, [str(n + 1) for n in range(grid.usual_width)], options)
    is_guessed, headers = options.records and not _names_any(options), []
    for row in range(1 if is_guessed and grid.has_header else min(grid.height, HEADER_WITHIN)):
        headers.append(_header(row, grid.row(row), options))
        if headers[-1].is_complete and not is_guessed:
            break
    return _first_below_titles(headers) if is_guessed else max(headers, key=lambda header: header.rank)


def _first_below_titles(headers: list[Header]) -> Header:
    """A title fills few cells. One that fills over half still ends early, and the row after it has no figures."""
    most = max(header.filled for header in headers)
    wide = [header for header in headers if 2 * header.filled > most] or headers
    for header, following in pairwise(wide):
        is_short = not any(header.headings[len(following.headings) - 1 :]) and header.filled < following.filled
        if not is_short or looks_like_data(following):
            return header
    return wide[-1]


def looks_like_data(header: Header) -> bool:
    """Years head the columns of some tables, but other figures and dates do not."""
    return any(_FIGURE.fullmatch(heading) for heading in header.headings)


def _header(row: int, headings: list[str], options: Options) -> Header:
    names = list(headings)
    for old, new in options.rename:
        for position in _find(old, headings):
            names[position] = new
    positions: dict[str, list[int]] = {}
    assigned: set[str] = set()
    # The caller's roles come before a project's, and those before the roles that the headings name.
    named = [(key, name) for name in dict.fromkeys(names) if (key := _key(name)) in COLUMN_ROLES]
    for given in options.columns, options.project_columns, named:
        taken, closed = set(chain(*positions.values())), {*assigned}
        for role, heading in (pair for pair in dict.fromkeys(given) if pair[0] not in closed):
            if found := [position for position in _find(heading, headings, names) if position not in taken]:
                positions.setdefault(role, []).extend(found)
            assigned.update([role] if found or not heading else [])
    # `taken` has the columns from before the last round.
    header = Header(row, headings, names, positions, [], bool(taken), options)
    if "predicate" not in positions:
        header.properties.extend(positions.get("object", ()))
    header.properties.extend(position for position in header.unread if options.records and names[position])
    return header


def check_header(grid: Grid, header: Header) -> None:
    if header.options.records and not header.is_complete:
        raise InputError(f"{_described(header)}, and none is left to be a property", header.place(grid))
    if not header.is_complete:
        missing = [role for role in COLUMN_ROLES[:3] if role not in header.positions]
        if header.is_user_named:
            missing = [role for role in missing if role != "predicate"]
        raise InputError(
            f"no header names the column{'s' * (len(missing) > 1)} {', '.join(missing)}. {_described(header)}. "
            f"Give each its role with --column ROLE=HEADER (columns= in Python){_example(header)}, or make each row "
            f"a thing of its own with --records. The roles are {', '.join(COLUMN_ROLES)}{_headless(header)}",
            header.place(grid),
        )
    if "predicate" in header.positions and "object" not in header.positions:
        raise InputError("there is a column predicate, but no column object", header.place(grid))
    for role, positions in header.positions.items():
        if len(positions) > 1 and (role in _SINGLE or (role == "object" and not header.is_user_named)):
            raise InputError(f"there are two columns {role}", header.place(grid, positions[1]))


def check_all_found(sheets: Sequence[Sheet]) -> None:
    """A slip in a heading would leave the rows without their times or sources.

    An option may be meant for some of the tables that it is given for.
    """
    wanted = multimap(
        ((heading, f"{option} gives the {noun} {value}"), sheet)
        for sheet in sheets
        for option, noun, pairs in (
            ("--column", "role", [(heading, role) for role, heading in given_roles(sheet[1].options)]),
            ("--type", "type", sheet[1].options.types),
        )
        for heading, value in pairs
    )
    for (heading, purpose), candidates in wanted.items():
        if heading and not any(header.find(heading) for _, header in candidates):
            grid, header = max(candidates, key=lambda sheet: sheet[1].is_user_named)
            hint = did_you_mean(heading, (text for _, other in candidates for text in other.headings if text))
            if heading.isdecimal() and header.options.header:
                hint = "; with --no-header the columns are called 1, 2, 3"
            raise InputError(
                f"{_described(header)}, and none is {heading!r}, which {purpose}{hint}", header.place(grid)
            )


def _headless(header: Header) -> str:
    return ". If the table has no header, give --no-header" * (header.options.header and looks_like_data(header))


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
