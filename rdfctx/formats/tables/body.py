"""The rows below a header: which of them count, their cells, and messages that point at one."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from ...columns.arrays import Flags, Ints, where
from ...support.errors import InputError, counted
from ..document import Reading
from .grid import Column, Grid
from .roles import Header
from .terms import PLACEHOLDERS, folded_name

Value = TypeVar("Value")


def _and_more(rows: Ints) -> str:
    return f" (and {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""


class TableBody:
    """Holds the columns that are read, by position. Methods take and give rows as their numbers in the grid."""

    def __init__(self, grid: Grid, header: Header, reading: Reading) -> None:
        self._grid, self._header, self._reading = grid, header, reading
        self._positions = header.positions
        self._taken: dict[int, tuple[Ints, Column]] = {}
        renames, columns = dict(header.options.rename), grid.columns(header.read)
        self.columns = {position: _renamed(column, renames) for position, column in zip(header.read, columns)}
        # Those of a project's replacements that replace something here.
        self.used_renames = {text for column in columns if renames for text in renames.keys() & column.texts}
        self.used_renames.update(old for old in renames if header.find(old))
        for position, column in zip(header.read, columns) if renames else ():
            self._warn_of_near_misses(position, column, renames)

    def _warn_of_near_misses(self, position: int, column: Column, renames: Mapping[str, str]) -> None:
        """Letter case may tell two codes apart, so such a cell is not replaced."""
        alike, spelled = set(map(folded_name, renames)), {*renames, *renames.values()}
        rows = column.rows_where(lambda text: text not in spelled and folded_name(text) in alike).nonzero()[0]
        remark = "is not replaced, though rename has a key that differs only in letter case or a final dot"
        self.warn(remark, position, rows[rows > self._header.row])

    def having(self, *roles: str) -> list[int]:
        return [position for role in roles for position in self._positions.get(role, ())]

    def cells(self, position: int, rows: Ints) -> Column:
        """Most steps ask for the same rows as the one before."""
        if position not in self._taken or not np.array_equal(self._taken[position][0], rows):
            self._taken[position] = rows, self.columns[position].take(rows)
        return self._taken[position][1]

    def cell(self, position: int, row: int) -> str:
        texts, codes = self.columns[position]
        return texts[int(codes[row])]

    def rows(self) -> Ints:
        """Empty rows are skipped, and so is the header where it comes again, as in files that were joined."""
        used: Flags = np.logical_or.reduce([column.rows_where(bool) for column in self.columns.values()])
        used[: self._header.row + 1] = False
        repeats = used.nonzero()[0][: None if self._header.options.header else 0]
        for position, column in sorted(self.columns.items(), key=lambda item: len(item[1].texts)):
            repeats = repeats[column.take(repeats).rows_among({self._header.names[position].lower()})]
        used[repeats] = False
        return used.nonzero()[0]

    def filled_rows(self, position: int, role: str, rows: Ints) -> Ints:
        """The rows that have something in this column. In a column that is its own predicate, a gap is normal."""
        column = self.cells(position, rows)
        empty = ~column.rows_where(bool)
        placeholders = column.rows_among(PLACEHOLDERS)
        if role != "object" or (position not in self._header.properties and len(self._positions[role]) == 1):
            self.report(f"this row has no {role}, so it is left out", position, rows[empty])
        if placeholders.any():
            cell = self.cell(position, rows[placeholders.argmax()])
            self.report(f"{cell!r} names no {role}, so its statement is left out", position, rows[placeholders])
        return rows.compress(~(empty | placeholders))

    def split_by_source_count(self, block: Ints) -> list[Ints]:
        """Each source of a cell takes a column, so the few rows that have very many are read separately.

        The first of the block's columns has rows.
        """
        crowded = np.zeros(block.shape[1], np.bool_)
        for position in self.having("source"):
            crowded |= self.columns[position].rows_where(lambda cell: cell.count("|") > 7).take(block[0])
        return [part for part in (where(block, ~crowded), where(block, crowded)) if part.size]

    def read(self, position: int, rows: Ints, read: Callable[[str], Value]) -> tuple[Column, list[Value]]:
        """The cells of these rows, and what each distinct one means."""
        column = self.cells(position, rows)
        values: list[Value] = []
        try:
            for text in column.texts:
                values.append(read(text))
        except ValueError as error:
            row = int(rows[(column.codes == len(values)).argmax()])
            raise InputError(str(error), self._grid.place(row, position)) from None
        return column, values

    def report(self, cause: str, position: int, rows: Ints) -> None:
        if len(rows):
            self._reading.fault(cause + _and_more(rows), self._grid.place(int(rows[0]), position))

    def warn_where(self, of_cell: str, position: int, rows: Ints, test: Callable[[str], object]) -> None:
        self.warn(of_cell, position, rows[self.cells(position, rows).rows_where(test)])

    def warn(self, of_cell: str, position: int, rows: Ints) -> None:
        if len(rows):
            place, cell = self._grid.place(int(rows[0]), position), self.cell(position, rows[0])
            self._reading.warn(f"{place}: {cell!r} {of_cell}{_and_more(rows)}")


def _renamed(column: Column, renames: Mapping[str, str]) -> Column:
    return Column([renames.get(text, text) for text in column.texts], column.codes) if renames else column
