"""The part of a table that an atom can match, and the search in it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...columns.arrays import NO_INTS, Flags, Ints, flagged, grown, unique
from .router import Constants
from .sorted_index import Hits, Index

if TYPE_CHECKING:
    from .table import Table

# An index costs about as much as this many scans of its rows, and fewer rows than these are not worth a scan.
_SCANS_FOR_AN_INDEX = 8
_WORTH_SCANNING = 4_000

Selector = Callable[["Table", Ints], Flags]


class View:
    """The rows that have some constants, and that a selector, if there is one, lets through."""

    __slots__ = ("_indexes", "_rows", "_scanned", "_terms", "constants", "count", "readers", "selector", "table")

    def __init__(self, table: "Table", constants: Constants, selector: Selector | None) -> None:
        self.table, self.constants, self.selector = table, constants, selector
        self.count = 0
        self.readers: list[Any] = []
        self._rows: Ints | None = NO_INTS if constants or selector else None
        self._indexes: dict[tuple[int, ...], Index] = {}
        self._scanned: dict[tuple[int, ...], int] = {}
        self._terms: dict[int, tuple[int, set[int]]] = {}

    def extend(self, rows: Ints) -> None:
        if self.selector and len(rows):
            rows = rows[self.selector(self.table, rows)]
        if self._rows is not None:
            self._rows = grown(self._rows, self.count + len(rows))
            self._rows[self.count : self.count + len(rows)] = rows
        self.count += len(rows)

    def rows(self, start: int, end: int) -> Ints:
        return np.arange(start, end) if self._rows is None else self._rows[start:end]

    def row_range(self, start: int, end: int) -> tuple[int, int]:
        return self._row_at(start) if start else 0, self._row_at(end)

    def _row_at(self, position: int) -> int:
        if position >= self.count:
            return self.table.size
        return position if self._rows is None else int(self._rows[position])

    def holds(self, rows: Ints) -> Flags:
        """Which of some rows with the right constants were let through."""
        own = self.rows(0, self.count)
        found: Flags = own.take(own.searchsorted(rows), mode="clip") == rows if len(own) else rows < 0
        return found

    def terms(self, position: int) -> set[int]:
        """The terms at a position, where there are few of them."""
        known, terms = self._terms.get(position) or (0, set())
        if known < self.count:
            column = self._column(position, known, self.count)
            terms.update((unique(column) if len(column) > _WORTH_SCANNING else column).tolist())
            self._terms[position] = self.count, terms
        return terms

    def _column(self, position: int, start: int, end: int) -> Ints:
        column: Ints = self.table.columns[position]
        return column[start:end] if self._rows is None else column.take(self._rows[start:end])

    def search(self, positions: tuple[int, ...], values: Sequence[Ints], start: int, end: int) -> Hits:
        """The rows in a range of the view that have given terms at some positions.

        Rows are scanned until that has cost as much as indexing them would.
        """
        index = self._indexes.get(positions) or self._indexes.setdefault(positions, Index())
        if index.count < end:
            scanned, missing = self._scanned.pop(positions, 0) + end - start, self.count - index.count
            is_large = missing > _WORTH_SCANNING and len(values[0]) < missing // 2
            if is_large and scanned < _SCANS_FOR_AN_INDEX * missing:
                index = self._candidates(positions, values, start, end)
                self._scanned[positions] = scanned + _SCANS_FOR_AN_INDEX * index.count
                return index.search(values)
            self.complete_index(positions)
        return index.search(values, *self.row_range(start, end))

    def complete_index(self, positions: tuple[int, ...]) -> None:
        if (index := self._indexes.setdefault(positions, Index())).count < self.count:
            columns = [self._column(position, index.count, self.count) for position in positions]
            index.add(columns, self.rows(index.count, self.count))

    def _candidates(self, positions: tuple[int, ...], values: Sequence[Ints], start: int, end: int) -> Index:
        """An index of just the rows in which each position has one of its terms."""
        wanted = [(position, flagged(own, int(own.max(initial=0)) + 2)) for position, own in zip(positions, values)]
        (position, flags), *others = sorted(wanted, key=lambda item: np.count_nonzero(item[1]))
        rows = flags.take(self._column(position, start, end), mode="clip").nonzero()[0] + start
        rows, columns, index = rows if self._rows is None else self._rows.take(rows), self.table.columns, Index()
        for position, flags in others:
            rows = rows.compress(flags.take(columns[position].take(rows), mode="clip"))
        if len(rows):
            index.add([columns[position].take(rows) for position in positions], rows)
        return index
