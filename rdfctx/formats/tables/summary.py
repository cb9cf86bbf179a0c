"""What each column of a table is taken for, also where the table cannot be read yet."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Ints
from ...model.contexts.time import DATATYPES, period_of
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import DEFAULT_GRAPH, Term, is_literal, literal_parts
from ...model.terms.vocabulary import XSD
from ..document import Reading
from ..scanner import Names
from .cells import without_quotes
from .grid import InputTable
from .reading import sheets_of
from .roles import TIMES
from .slips import role_suggested_by
from .terms import ANNOTATION_PLACEHOLDERS, PLACEHOLDERS, source_cells
from .values import ColumnValues

UNREAD, PROPERTY = "not read", "property"
_MOST_CELLS = 5_000
_TYPES = {XSD.boolean: "truth value"} | dict.fromkeys(DATATYPES, "date")
_TYPES |= dict.fromkeys((XSD.integer, XSD.decimal, XSD.double), "number")
_LIKE_A_SOURCE = re.compile(r"(sources?|(reported|recorded|published)[ _-]?by|according[ _-]?to)", re.I)


class ColumnSummary(NamedTuple):
    """`types` counts the rows by what their cells are read as, the most common first. `terms` are those of `sample`."""

    heading: str
    role: str
    types: dict[str, int]
    sample: str
    terms: list[Term]


class SheetSummary(NamedTuple):
    """`header_line` is None if there is no header."""

    name: str
    header_line: int | None
    rows: int
    columns: list[ColumnSummary]

    def likely_roles(self) -> list[tuple[str, str]]:
        """A guess, for a person to correct: times and sources by their headings, then a subject and its values."""
        roles: dict[str, str] = {}
        for column in (column for column in self.columns if column.heading and column.types):
            suggested = "source" if _LIKE_A_SOURCE.fullmatch(column.heading) else None
            if column.role not in (UNREAD, PROPERTY):
                suggested = column.role
            elif next(iter(column.types)) != "name":
                suggested = next(iter(role_suggested_by(column.heading)), suggested)
            is_taken = suggested in TIMES and suggested in roles.values()
            roles[column.heading] = "object" if is_taken else suggested or "object"
        dated = [column.heading for column in self.columns if next(iter(column.types), "") == "date"]
        if len(dated) == 2 and not set(TIMES) & set(roles.values()):
            roles |= dict(zip(dated, ("from", "to")))
        if "subject" not in roles.values():
            free = [column for column in self.columns if roles.get(column.heading) == "object"]
            for column in sorted(free, key=lambda column: next(iter(column.types)) != "name")[:1]:
                roles[column.heading] = "subject"
        return [(role, heading) for heading, role in roles.items()]


def summaries(table: InputTable, reading: Reading, prefixes: Mapping[str, str]) -> list[SheetSummary]:
    quiet = replace(reading.under(table.options), dictionary=Dictionary(), strict=False, warn=lambda message: None)
    names, found = Names({"": table.base + "#", **prefixes}, table.base), []
    for grid, header in sheets_of(table, reading):
        roles = {position: role for role, positions in header.positions.items() for position in positions}
        roles = dict.fromkeys(header.properties, PROPERTY) | roles
        every_column = header._replace(properties=[*header.properties, *header.unread])
        values = ColumnValues(grid, every_column, names, quiet)
        rows = values.body.rows()
        columns = [
            _column(values, position, roles.get(position, UNREAD), rows) for position in sorted(every_column.read)
        ]
        line = header.place(grid).line if header.options.header else None
        found.append(SheetSummary(grid.name, line, len(rows), [c for c in columns if c.heading or c.types]))
    return found


def _column(values: ColumnValues, position: int, role: str, rows: Ints) -> ColumnSummary:
    """A column with very many different cells is judged by its first rows."""
    if len((cells := values.body.cells(position, rows)).texts) > _MOST_CELLS:
        cells = values.body.cells(position, rows[:_MOST_CELLS])
    read = {cell: _read(values, position, role, cell) for cell in cells.texts if cell}
    types = Counter[str]()
    for cell, count in zip(cells.texts, np.bincount(cells.codes).tolist()):
        types.update({read[cell][0]: count} if cell else {})
    in_order = (cells.texts[code] for code in cells.codes.tolist())
    sample = next((cell for cell in in_order if cell and read[cell][0] == types.most_common(1)[0][0]), "")
    terms = read[sample][1] if sample else []
    return ColumnSummary(values.header.headings[position], role, dict(types.most_common()), sample, terms)


def _read(values: ColumnValues, position: int, role: str, cell: str) -> tuple[str, list[Term]]:
    """A cell's type and terms."""
    terms = values.terms
    if cell.lower() in (ANNOTATION_PLACEHOLDERS if role in (*TIMES, "source", "probability") else PLACEHOLDERS):
        return "placeholder", []
    try:
        if role in TIMES:
            bounds = terms.time(without_quotes(cell), role, values.dates(position))
            are_times = all(map(_is_time, filter(DEFAULT_GRAPH.__ne__, bounds)))
            kind = "open" if not bounds else "time" if are_times else "unclear"
            return kind, [bound for bound in bounds if bound != DEFAULT_GRAPH]
        if role == "source":
            return "name", list(map(terms.name, source_cells(cell)))
        if role == "probability":
            (term,) = terms.probability(without_quotes(cell))
        else:
            term = {"subject": terms.name, "predicate": terms.predicate}.get(role, values.reader(position))(cell)
    except ValueError:
        return "unclear", []
    return _TYPES.get(literal_parts(term)[1], "text") if is_literal(term) else "name", [term]


def _is_time(term: Term) -> bool:
    try:
        return bool(period_of(term))
    except ValueError:
        return False
