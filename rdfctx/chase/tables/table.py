"""A relation as columns of integers. Rows are only appended, so a row's number tells its age."""

from collections.abc import Sequence

import numpy as np

from ...columns.arrays import Columns, Flags, Ints, distinct, flagged, grown, where
from .fact_index import FactIndex
from .router import Constants, Router
from .sorted_index import NO_HITS, Hits
from .view import Selector, View

# The states of a row. A subsumed row gave way to one with a wider context, but proofs may still cite it.
ALIVE, SUBSUMED, REMOVED = 0, 1, 2

_NO_BLOCKS: Ints = np.zeros((2, 0), np.int64)
_FEW_ROWS = 4_000


def facts_in(block: Ints) -> Ints:
    """The distinct rows of a block, with 0 in place of the last column, such as the context."""
    return distinct([*block[:-1], np.zeros(block.shape[1], np.int64)])


class Table:
    """The first `arity` columns are the fact. The next is its context, and any others are the owner's.

    A narrow table takes half the memory. Its `columns` have 32 bits, and the rows that it hands out 64 as ever.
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

    def has_view(self, constants: Constants) -> bool:
        return (constants, None) in self._views

    def reserve(self, count: int) -> None:
        """Make room for more rows."""
        if (end := self.size + count) > len(self.states):
            # Pages that are never written cost nothing, and a closure is mostly under four times its input.
            room = 4 if end > 4 * self.size else 2
            self.columns, self.states = grown(self.columns, end, room), grown(self.states, end, room)
            self.composed = grown(self.composed, end, room)

    def append(self, block: Columns, time: int = 0, composed: bool = False) -> list[View]:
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
        return self.columns.take(rows, axis=1).astype(np.int64, copy=False)

    def alive(self, constants: Constants = ()) -> Ints:
        """The rows with these constants. It may be part of the table itself, so it is only to be read."""
        if constants or self.has_dead_rows:
            return self.take(self.scan(constants))
        return self.columns[:, : self.size].astype(np.int64, copy=False)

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
        if right is None or np.count_nonzero(right) == len(right):
            return owners, rows
        return owners.compress(right), rows.compress(right)
