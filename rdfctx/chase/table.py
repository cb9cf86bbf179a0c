"""A relation as columns of integers. Rows are only appended, so a row's number tells its age."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..model.arrays import NO_INTS, Columns, Flags, Ints, distinct, flagged, grown, where
from .fact_index import FactIndex
from .index import NO_HITS, Hits, Index
from .router import Constants, Router

# The states of a row. A subsumed row gave way to one with a wider context, but proofs may still cite it.
ALIVE, SUBSUMED, REMOVED = 0, 1, 2

_NO_BLOCKS: Ints = np.zeros((2, 0), np.int64)
# An index costs about as much as this many scans of its rows, and fewer rows than these are not worth a scan.
_SCANS_FOR_AN_INDEX = 8
_WORTH_SCANNING = 4_000

Selector = Callable[["Table", Ints], Flags]


def facts_in(block: Ints) -> Ints:
    """The distinct rows of a block, with 0 in place of the last column, such as the context."""
    return distinct([*block[:-1], np.zeros(block.shape[1], np.int64)])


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
        """The terms at a position, for a view that is small."""
        known, terms = self._terms.get(position) or (0, set())
        if known < self.count:
            terms.update(self._column(position, known, self.count).tolist())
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
            columns = [self._column(position, index.count, self.count) for position in positions]
            index.add(columns, self.rows(index.count, self.count))
        return index.search(values, *self.row_range(start, end))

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


class Table:
    """The first `arity` columns are the fact. The next is its context, and any others are the owner's."""

    def __init__(self, relation: str, arity: int, extra_columns: int = 1) -> None:
        self.relation, self.arity = relation, arity
        self.size = 0
        self.columns: Ints = np.zeros((arity + extra_columns, 0), np.int64)
        self.states: Ints = np.zeros(0, np.uint8)
        # Rows that a transitive rule made; that rule need not extend them again.
        self.composed: Flags = np.zeros(0, np.bool_)
        self.has_contexts = self.has_dead_rows = False
        self.whole = View(self, (), None)
        self._views: dict[tuple[Constants, Selector | None], View] = {((), None): self.whole}
        self.router: Router[View] = Router()
        self.router.add((), self.whole)
        self._facts = FactIndex()
        self._blocks, self._block_count = _NO_BLOCKS, 0

    def view(self, constants: Constants, selector: Selector | None = None) -> View:
        if view := self._views.get((constants, selector)):
            return view
        view = self._views[constants, selector] = View(self, constants, selector)
        self.router.add(constants, view)
        if self.size:
            view.extend(self.scan(constants, SUBSUMED))
        return view

    def append(self, block: Columns, time: int = 0, composed: bool = False) -> list[View]:
        """Add rows, and return the views that grew."""
        start, end = self.size, self.size + len(block[0])
        if start == end:
            return []
        if end > len(self.states):
            # Pages that are never written cost nothing, and a closure is mostly under four times its input.
            room = 4 if end > 4 * start else 2
            self.columns, self.states = grown(self.columns, end, room), grown(self.states, end, room)
            self.composed = grown(self.composed, end, room)
        if end - start < _WORTH_SCANNING:
            self.columns[:, start:end] = block
        else:
            for column, values in zip(self.columns, block):
                if values.any():
                    column[start:end] = values
        if composed:
            self.composed[start:end] = True
        self.size = end
        self.has_contexts = self.has_contexts or bool(np.count_nonzero(block[self.arity]))
        self._blocks = grown(self._blocks, self._block_count + 1, 8)
        self._blocks[0, self._block_count], self._blocks[1, self._block_count] = end, time
        self._block_count += 1
        changed = []
        for view, members in self.router.route(self.columns[:, start:end]):
            before = view.count
            view.extend(members + start)
            if view.count > before:
                changed.append(view)
        return changed

    def retire(self, rows: Ints, state: int) -> None:
        if len(rows):
            self.states[rows] = state
            self.has_dead_rows = True

    def times(self, rows: Ints) -> Ints:
        """When rows were added, on the clock that all tables of a chase share."""
        ends, times = self._blocks[:, : self._block_count]
        added: Ints = times.take(ends.searchsorted(rows, "right"))
        return added

    def take(self, rows: Ints) -> Ints:
        return self.columns.take(rows, axis=1)

    def alive(self, constants: Constants = ()) -> Ints:
        """The rows with these constants. It may be part of the table itself, so it is only to be read."""
        return self.take(self.scan(constants)) if constants or self.has_dead_rows else self.columns[:, : self.size]

    def scan(self, constants: Constants = (), visible: int = ALIVE) -> Ints:
        """The rows with these constants, without building an index."""
        if not constants:
            return (self.states[: self.size] <= visible).nonzero()[0]
        (position, value), *others = constants
        rows: Ints = (self.columns[position, : self.size] == value).nonzero()[0]
        for position, value in others:
            rows = rows[self.columns[position].take(rows) == value]
        return rows[self.states.take(rows) <= visible] if self.has_dead_rows else rows

    def search(self, facts: Ints, first_row: int, end_row: int) -> Hits:
        """The rows of the facts in a block, dead ones too."""
        if not self.size:
            return NO_HITS
        self._facts.catch_up(columns := self.columns[: self.arity], self.size)
        return self._facts.search(columns, facts[: self.arity], first_row, end_row)

    def find(self, facts: Ints, visible: int = ALIVE) -> tuple[Ints, Ints]:
        """The rows of the facts in a block, each with the position of its fact."""
        return self.confirm(*self.search(facts, 0, self.size).pairs(), (), visible)

    def rows_of(self, terms: Sequence[int] | Ints) -> Ints:
        """Those of one fact."""
        return self.find(np.array(terms, np.int64)[:, None])[1]

    def without_known(self, block: Ints) -> Ints:
        if not self.size:
            return block
        self._facts.catch_up(columns := self.columns[: self.arity], self.size)
        if self.has_dead_rows:
            return where(block, ~flagged(self.find(block)[0], block.shape[1]))
        return where(block, self._facts.leaders(columns, block[: self.arity]) < 0)

    def confirm(
        self, owners: Ints, rows: Ints, expected: Sequence[tuple[int, Ints]], visible: int
    ) -> tuple[Ints, Ints]:
        """Drop hits that are dead, or that only share a hash with the expected terms."""
        if not len(rows):
            return owners, rows
        right = self.states.take(rows) <= visible if self.has_dead_rows else None
        for position, values in expected:
            same = self.columns[position].take(rows) == values.take(owners)
            right = same if right is None else right & same
        if right is None or right.all():
            return owners, rows
        return owners.compress(right), rows.compress(right)
