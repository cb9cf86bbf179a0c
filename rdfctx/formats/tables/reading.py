"""Facts from tables: a row has a subject, a predicate and an object, and may have an annotation."""

import re
from collections.abc import Mapping, Sequence

from ...model.terms.vocabulary import STANDARD_PREFIXES
from ...options import COLUMN_ROLES
from ...support.errors import InputError
from ..document import Document, Reading
from ..files import decode
from ..scanner import Names
from .delimited import DELIMITERS, Delimited
from .grid import Grid, InputTable
from .roles import ANNOTATION_ROLES, Header, best_header, check_all_found, check_header
from .rows import RowReader

_HEAD = 1 << 16
_LIKE_A_START = re.compile(r"(term[ _-]?)?(start|begin|since|valid[ _-]?from)([ _-]?(date|year|time))?", re.I)
_LIKE_AN_END = re.compile(r"(term[ _-]?)?(end|valid[ _-]?(to|until|through))([ _-]?(date|year|time))?", re.I)
_LIKE_A_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|sum):?", re.I)
_LAST_ROWS = 10

Sheet = tuple[Grid, Header]


def delimited_table(data: bytes, name: str, base: str, reading: Reading) -> InputTable:
    """The delimiter is the one that gives the best header."""
    if not data.isascii():
        decode(data, name)
    heads = (Delimited(data[:_HEAD], name, delimiter) for delimiter in DELIMITERS)
    head = max(heads, key=lambda grid: best_header(grid, reading.options.columns).rank)
    return InputTable(name, base, [Delimited(data, name, head.delimiter)])


def read_tables(tables: Sequence[InputTable], reading: Reading, prefixes: Mapping[str, str]) -> list[Document]:
    """A bare name is in the namespace of the prefix `:`, which is the first table's own if nothing declares it."""
    given = reading.options.columns
    sheets = [[(grid, best_header(grid, given)) for grid in table.grids] for table in tables]
    if every_sheet := [sheet for table_sheets in sheets for sheet in table_sheets]:
        check_all_found(given, every_sheet)
    documents, known = [], {**STANDARD_PREFIXES, **prefixes}
    for table, table_sheets in zip(tables, sheets):
        document = Document(table.name, base=table.base, prefixes={} if "" in known else {"": table.base + "#"})
        known |= document.prefixes
        for grid, header in _with_facts(table_sheets, reading):
            check_header(grid, header)
            _check_width(grid, header)
            RowReader(grid, header, Names(known, table.base), reading).add_to(document)
            _check_unread(grid, header, reading)
            _check_totals(grid, header, reading)
        if document.is_empty:
            reading.warn(f"{table.name}: it has no rows that state anything")
        documents.append(document)
    return documents


def _with_facts(sheets: list[Sheet], reading: Reading) -> list[Sheet]:
    """A workbook may also have sheets of notes or figures."""
    if not any(header.is_complete for _, header in sheets):
        return sorted(sheets, key=lambda sheet: sheet[1].rank)[-1:]
    for grid in (grid for grid, header in sheets if not header.is_complete):
        reading.warn(f"{grid.name}: this sheet is not read, since it has no columns for a subject and an object")
    return [(grid, header) for grid, header in sheets if header.is_complete]


def _first_filled(grid: Grid, header: Header, position: int) -> int | None:
    filled = grid.column(position).rows_where(bool)[header.row + 1 :]
    return header.row + 1 + int(filled.argmax()) if filled.any() else None


def _check_width(grid: Grid, header: Header) -> None:
    width = len(header.headings)
    for position in range(width, grid.width):
        if (row := _first_filled(grid, header, position)) is not None:
            cause = f"this row has more cells than the header; put quotes around a cell with {grid.delimiter!r} in it"
            raise InputError(cause, grid.place(row, width))


def _check_totals(grid: Grid, header: Header, reading: Reading) -> None:
    """A row of totals has no time or source, so it would hold always. It is read, since Total may be a name."""
    position = header.positions["subject"][0]
    for row in range(max(header.row + 1, grid.height - _LAST_ROWS), grid.height):
        for cell in filter(_LIKE_A_TOTAL.fullmatch, grid.row(row)[position : position + 1]):
            reading.warn(f"{grid.place(row, position)}: {cell!r} is read as a subject; if the row sums up, delete it")


def _check_unread(grid: Grid, header: Header, reading: Reading) -> None:
    """Whoever names columns leaves out the others on purpose, but a forgotten one must not widen a context."""
    place, given = grid.place(header.row), dict(reading.options.columns)
    if not header.is_user_named:
        if unread := {header.headings[n] for n in header.unread if _first_filled(grid, header, n) is not None}:
            listed, known = ", ".join(map(repr, sorted(unread))), ", ".join(COLUMN_ROLES)
            reading.fault(f"these columns are not read: {listed}; --column gives one a role of {known}", place)
        return
    for role in ANNOTATION_ROLES:
        if given.get(role) and role not in header.positions:
            reading.warn(f"{place}: it lacks the column that --column gives the role {role}, so its rows have none")
    for like, roles in (_LIKE_A_START, ("from", "at")), (_LIKE_AN_END, ("to", "until", "at")):
        unread_times = [header.headings[n] for n in header.unread if like.fullmatch(header.headings[n])]
        if unread_times and not {*header.positions, *given} & set(roles):
            advice = f"--column {roles[0]}={unread_times[0]} reads it"
            reading.warn(f"{place}: the column {unread_times[0]!r} is not read, so rows have no such bound; {advice}")
