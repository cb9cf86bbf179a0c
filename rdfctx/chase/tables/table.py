"""A relation as columns of integers, and the views of it that atoms match.

Rows are only appended, so a row's number tells its age.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...columns.arrays import (
    NO_INTS,
    Columns,
    Flags,
    Ints,
    RowIndexes,
    distinct,
    flagged,
    grown,
    ints,
    sort_with_order,
    unique,
    where,
)
from ...columns.hash_table import HashTable
from .router import Constants, Router
from .sorted_index import NO_HITS, Hits, Index

# The states of a row. A subsumed row gave way to one with a wider context, but proofs may still cite it.
ALIVE, SUBSUMED, REMOVED = 0, 1, 2

_NO_BLOCKS: Ints = np.zeros((2, 0), np.int64)
_FEW_ROWS = 4_000
# An index costs about as much as this many scans of its rows, and fewer rows than these are not worth a scan.
_SCANS_FOR_AN_INDEX = 8
_WORTH_SCANNING = 4_000
# Hashing rows costs a hundred scans for one term, so that waits while a few terms are asked about in very many rows.
_TERMS_BEFORE_HASHING, _WORTH_WAITING = 16, 100_000

Selector = Callable[["Table", RowIndexes], Flags]


def facts_in(block: Ints) -> Ints:
    """The distinct rows of a block, with 0 in place of the last column, such as the context."""
    return distinct([*block[:-1], np.zeros(block.shape[1], np.int64)])


class Table:
    """The first `arity` columns are the fact. The next is its context, and any others are the owner's.

    A narrow table takes half the memory. Its `columns` have 32 bits, and the rows that it hands out have 64.
    """

    def __init__(self, relation: str, arity: int, extra_columns: int = 1, narrow: bool = False) -> None:
        self.relation, self.arity = relation, arity
        self.size = 0
        self.columns: Ints = np.zeros((arity + extra_columns, 0), np.int32 if narrow else np.int64)
        self.states: Ints = np.zeros(0, np.uint8)
        # Rows that a transitive rule made; that rule need not extend them again.
        self.composed: Flags = np.zeros(0, np.bool_)
        self.has_contexts = self.has_dead_rows = False
        self.whole = View(self, (), None)
        self._views: dict[tuple[Constants, Selector | None], View] = {((), None): self.whole}
        self.router: Router[View] = Router()
        self.router.add((), self.whole)
        # Most conclusions are known already, and looking them up costs less than sorting them.
        self._facts, self._hashed = HashTable(), 0
        # For a term: how many rows were scanned for it, and those of them that begin with it.
        self._scans: dict[int, tuple[int, RowIndexes]] = {}
        # A fact's other rows, such as those of more contexts, are indexed by its leader.
        self._repeats = Index()
        self._blocks, self._block_count = _NO_BLOCKS, 0

    def view(self, constants: Constants, selector: Selector | None = None) -> "View":
        if view := self._views.get((constants, selector)):
            return view
        view = self._views[constants, selector] = View(self, constants, selector)
        self.router.add(constants, view)
        if self.size:
            view.extend(self.scan(constants, SUBSUMED))
        return view

    def has_view(self, constants: Constants) -> bool:
        return (constants, None) in self._views

    def reserve(self, count: int) -> None:
        """Make room for more rows."""
        if (end := self.size + count) > len(self.states):
            # Pages that are never written cost nothing, and a closure is mostly under four times its input.
            room = 4 if end > 4 * self.size else 2
            self.columns, self.states = grown(self.columns, end, room), grown(self.states, end, room)
            self.composed = grown(self.composed, end, room)

    def append(self, block: Columns, time: int = 0, composed: bool = False) -> list["View"]:
        """Add rows, and return the views that grew."""
        start, end = self.size, self.size + len(block[0])
        if start == end:
            return []
        self.reserve(end - start)
        if end - start < _FEW_ROWS:
            self.columns[:, start:end] = block
        else:
            # A column of zeros then takes no memory.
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

    def retire(self, rows: RowIndexes, state: int) -> None:
        if len(rows):
            self.states[rows] = state
            self.has_dead_rows = True

    def times(self, rows: RowIndexes) -> Ints:
        """When rows were added, on the clock that all tables of a chase share."""
        ends, times = self._blocks[:, : self._block_count]
        added: Ints = times.take(ends.searchsorted(rows, "right"))
        return added

    def take(self, rows: RowIndexes) -> Ints:
        return self.columns.take(rows, axis=1).astype(np.int64, copy=False)

    def alive(self, constants: Constants = ()) -> Ints:
        """The rows with these constants. It may be part of the table itself, so it is only to be read."""
        if constants or self.has_dead_rows:
            return self.take(self.scan(constants))
        return self.columns[:, : self.size].astype(np.int64, copy=False)

    def scan(self, constants: Constants = (), visible: int = ALIVE) -> RowIndexes:
        """The rows with these constants, without building an index."""
        if not constants:
            return (self.states[: self.size] <= visible).nonzero()[0]
        (position, value), *others = constants
        rows: Ints = (self.columns[position, : self.size] == value).nonzero()[0]
        for position, value in others:
            rows = rows[self.columns[position].take(rows) == value]
        return rows[self.states.take(rows) <= visible] if self.has_dead_rows else rows

    def hash_facts(self) -> None:
        if self._hashed < self.size:
            # After Ctrl-C in here, the next call starts afresh.
            start, self._hashed = self._hashed, 0
            start, (repeats, leaders) = self._facts.add(self.columns[: self.arity], start, self.size)
            self._repeats = self._repeats if start else Index()
            if len(repeats):
                repeats, order = sort_with_order(repeats)
                self._repeats.add([leaders.take(order)], repeats)
            self._hashed = self.size

    def _leaders(self, facts: Ints) -> RowIndexes:
        """One row of each fact in a block, or -1."""
        self.hash_facts()
        return self._facts.leaders(self.columns[: self.arity], facts[: self.arity])

    def scan_for(self, terms: Ints) -> tuple[Ints, RowIndexes] | None:
        """The rows that begin with each term, with its position. None for too many terms so far, or rows."""
        if len(terms) > 4 * _TERMS_BEFORE_HASHING:
            return None
        if len(self._scans.keys() | (listed := terms.tolist())) > _TERMS_BEFORE_HASHING:
            return None
        for term in set(listed):
            end, rows = self._scans.get(term, (0, NO_INTS))
            later = (self.columns[0, end : self.size] == term).nonzero()[0] + end
            self._scans[term] = self.size, np.concatenate((rows, later))
        found = [self._scans[term][1] for term in listed]
        if any(len(rows) > _FEW_ROWS for rows in found):
            return None
        return np.arange(len(listed)).repeat(ints(list(map(len, found)))), np.concatenate([NO_INTS, *found])

    def search(self, facts: Ints, first_row: int, end_row: int) -> Hits:
        """The rows of the facts in a block, dead ones too."""
        if self.size - self._hashed > _WORTH_WAITING and self.arity and (scanned := self.scan_for(facts[0])):
            owners, rows = self.confirm(*scanned, list(enumerate(facts[: self.arity])), REMOVED)
            inside = (rows >= first_row) & (rows < end_row)
            return Hits(int(np.count_nonzero(inside)), lambda: (owners.compress(inside), rows.compress(inside)))
        if not self.size or not len(known := ((leaders := self._leaders(facts)) >= 0).nonzero()[0]):
            return NO_HITS
        owners, rows = known, leaders.take(known)
        repeats = self._repeats.search([rows], first_row, end_row) if self._repeats.count else NO_HITS
        if first_row or end_row < self.size:
            inside = (rows >= first_row) & (rows < end_row)
            owners, rows = owners.compress(inside), rows.compress(inside)

        def pairs() -> tuple[Ints, RowIndexes]:
            if not repeats.total:
                return owners, rows
            led, more = repeats.pairs()
            return np.concatenate((owners, known.take(led))), np.concatenate((rows, more))

        return Hits(len(rows) + repeats.total, pairs)

    def find(self, facts: Ints, visible: int = ALIVE) -> tuple[Ints, RowIndexes]:
        """The rows of the facts in a block, each with the position of its fact."""
        return self.confirm(*self.search(facts, 0, self.size).pairs(), (), visible)

    def rows_of(self, terms: Sequence[int] | Ints) -> RowIndexes:
        """The rows of one fact."""
        return self.find(np.array(terms, np.int64)[:, None])[1]

    def without_known(self, block: Ints) -> Ints:
        if not self.size:
            return block
        if self.has_dead_rows:
            return where(block, ~flagged(self.find(block)[0], block.shape[1]))
        return where(block, self._leaders(block) < 0)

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
        if right is None or np.count_nonzero(right) == len(right):
            return owners, rows
        return owners.compress(right), rows.compress(right)


class View:
    """The rows that have some constants, and that a selector, if there is one, lets through."""

    __slots__ = ("_indexes", "_rows", "_scanned", "_terms", "constants", "count", "readers", "selector", "table")

    def __init__(self, table: Table, constants: Constants, selector: Selector | None) -> None:
        self.table, self.constants, self.selector = table, constants, selector
        self.count = 0
        self.readers: list[Any] = []
        self._rows: Ints | None = NO_INTS if constants or selector else None
        self._indexes: dict[tuple[int, ...], Index] = {}
        self._scanned: dict[tuple[int, ...], int] = {}
        self._terms: dict[int, tuple[int, set[int]]] = {}

    def extend(self, rows: RowIndexes) -> None:
        if self.selector and len(rows):
            rows = rows[self.selector(self.table, rows)]
        if self._rows is not None:
            self._rows = grown(self._rows, self.count + len(rows))
            self._rows[self.count : self.count + len(rows)] = rows
        self.count += len(rows)

    def rows(self, start: int, end: int) -> RowIndexes:
        return np.arange(start, end) if self._rows is None else self._rows[start:end]

    def row_range(self, start: int, end: int) -> tuple[int, int]:
        return self._row_at(start) if start else 0, self._row_at(end)

    def _row_at(self, position: int) -> int:
        if position >= self.count:
            return self.table.size
        return position if self._rows is None else int(self._rows[position])

    def holds(self, rows: RowIndexes) -> Flags:
        """Which of some rows with the right constants were let through."""
        selected = self.rows(0, self.count)
        found: Flags = selected.take(selected.searchsorted(rows), mode="clip") == rows if self.count else rows < 0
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
        is_unindexed = self is self.table.whole and positions == (0,) and end - index.count > _WORTH_WAITING
        if is_unindexed and (start, end) == (0, self.count) and (pairs := self.table.scan_for(values[0])):
            return Hits(len(pairs[0]), lambda: pairs)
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
        wanted = [
            (position, flagged(terms, int(terms.max(initial=0)) + 2)) for position, terms in zip(positions, values)
        ]
        (position, flags), *others = sorted(wanted, key=lambda pair: np.count_nonzero(pair[1]))
        rows = flags.take(self._column(position, start, end), mode="clip").nonzero()[0] + start
        rows, columns, index = rows if self._rows is None else self._rows.take(rows), self.table.columns, Index()
        for position, flags in others:
            rows = rows.compress(flags.take(columns[position].take(rows), mode="clip"))
        if len(rows):
            index.add([columns[position].take(rows) for position in positions], rows)
        return index
