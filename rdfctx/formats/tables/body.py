"""The rows below a header: which of them count, their cells, and messages that point at one."""

from collections.abc import Callable
from itertools import chain
from typing import TypeVar

import numpy as np

from ...columns.arrays import Flags, Ints
from ...support.errors import InputError, counted
from ..document import Reading
from .grid import Column, Grid
from .roles import Header
from .terms import PLACEHOLDERS

Value = TypeVar("Value")


def _and_more(rows: Ints) -> str:
    return f" (and {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""


class Body:
    """Holds the columns that have a role, by position. Methods take and give rows as their numbers in the grid."""

    def __init__(self, grid: Grid, header: Header, reading: Reading) -> None:
        self._grid, self._header, self._reading = grid, header, reading
        self._positions = header.positions
        read = list(dict.fromkeys(chain(*header.positions.values())))
        self.columns = dict(zip(read, grid.columns(read)))
        self._taken: dict[int, tuple[Ints, Column]] = {}

    def having(self, *roles: str) -> list[int]:
        return [position for role in roles for position in self._positions.get(role, ())]

    def cells(self, position: int, rows: Ints) -> Column:
        """Most steps ask for the same rows as the one before."""
        if position not in self._taken or not np.array_equal(self._taken[position][0], rows):
            self._taken[position] = rows, self.columns[position].take(rows)
        return self._taken[position][1]

    def cell(self, position: int, row: int) -> str:
        texts, which = self.columns[position]
        return texts[int(which[row])]

    def rows(self) -> Ints:
        """Empty rows are skipped, and so is the header where it comes again, as in files that were joined."""
        used: Flags = np.logical_or.reduce([column.rows_where(bool) for column in self.columns.values()])
        used[: self._header.row + 1] = False
        repeats = used.nonzero()[0]
        for position, column in sorted(self.columns.items(), key=lambda item: len(item[1].texts)):
            repeats = repeats[column.take(repeats).rows_among({self._header.headings[position].lower()})]
        used[repeats] = False
        return used.nonzero()[0]

    def filled(self, position: int, role: str, rows: Ints) -> Ints:
        """The rows that have something in this column. In a column that is its own predicate, a gap is normal."""
        column = self.cells(position, rows)
        empty = ~column.rows_where(bool)
        placeholders = column.rows_among(PLACEHOLDERS)
        if role != "object" or ("predicate" in self._positions and len(self._positions[role]) == 1):
            self.report(f"this row has no {role}, so it is left out", position, rows[empty])
        if placeholders.any():
            cell = self.cell(position, rows[placeholders.argmax()])
            self.report(f"{cell!r} names no {role}, so its statement is left out", position, rows[placeholders])
        return rows.compress(~(empty | placeholders))

    def by_sources(self, rows: Ints) -> list[Ints]:
        """Each source of a cell takes a column, so the few rows that have very many go apart."""
        crowded = np.zeros(len(rows), np.bool_)
        for position in self.having("source"):
            crowded |= self.columns[position].rows_where(lambda cell: cell.count("|") > 7).take(rows)
        return [part for part in (rows[~crowded], rows[crowded]) if len(part)]

    def read(self, position: int, rows: Ints, read: Callable[[str], Value]) -> tuple[Column, list[Value]]:
        """The cells of these rows, and what each distinct one means."""
        column = self.cells(position, rows)
        values: list[Value] = []
        try:
            for text in column.texts:
                values.append(read(text))
        except ValueError as error:
            row = int(rows[(column.which == len(values)).argmax()])
            raise InputError(str(error), self._grid.place(row, position)) from None
        return column, values

    def report(self, cause: str, position: int, rows: Ints) -> None:
        if len(rows):
            self._reading.fault(cause + _and_more(rows), self._grid.place(int(rows[0]), position))

    def warn(self, of_cell: str, position: int, rows: Ints) -> None:
        if len(rows):
            place, cell = self._grid.place(int(rows[0]), position), self.cell(position, rows[0])
            self._reading.warn(f"{place}: {cell!r} {of_cell}{_and_more(rows)}")
