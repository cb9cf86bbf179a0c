"""The triples in a table of the chase, searched with the chase's indexes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...chase.tables.table import ALIVE, Table, View
from ...columns.arrays import Columns, Flags, Ints, RowIndexes, TermIds
from ...model.rules.rule import TRIPLE
from ..algebra.matching import CONTEXT, OWNER, POSITIONS, Search
from ..algebra.solutions import Solutions

# Which of some rows are part of the graph.
RowTest = Callable[[RowIndexes], Flags]
CONTEXT_COLUMN, GRAPH_COLUMN = 3, 4
_COLUMN_OF_POSITION = (0, 1, 2, GRAPH_COLUMN)
_COLUMN_OF_NAME = dict(zip(POSITIONS, _COLUMN_OF_POSITION)) | {CONTEXT: CONTEXT_COLUMN}


def table_of(columns: Columns) -> Table:
    """Of subjects, predicates, objects and contexts, and perhaps graphs."""
    table = Table(TRIPLE, 3, len(columns) - 3)
    table.append(columns)
    return table


class Candidates(NamedTuple):
    """`rows` gives those in a range that pass all tests, each with the position of its keys."""

    total: int
    rows: Callable[[int, int], tuple[Ints, Ints]]


class TableTriples:
    """The living rows that pass some tests. `may_repeat` says that several of them may have one triple."""

    def __init__(self, table: Table, tests: Sequence[RowTest] = (), may_repeat: bool = True) -> None:
        self.table, self._tests, self._may_repeat = table, tests, may_repeat

    def search(self, constants: Mapping[int, int], keys: Mapping[int, TermIds]) -> Search:
        found = self.candidates(constants, keys)
        return Search(found.total, partial(self._matches, found), self._may_repeat)

    def _matches(self, found: Candidates, start: int, end: int, wanted: Sequence[str]) -> Solutions:
        (owners, rows), columns = found.rows(start, end), self.table.columns
        taken = {name: owners if name == OWNER else columns[_COLUMN_OF_NAME[name]].take(rows) for name in wanted}
        return Solutions({name: column.astype(np.int64, copy=False) for name, column in taken.items()}, len(rows))

    def candidates(self, constants: Mapping[int, int], keys: Mapping[int, TermIds]) -> Candidates:
        view, size = self._view(constants.get(1)), len(next(iter(keys.values()))) if keys else 1
        if not view or not view.count:
            return Candidates(0, lambda start, end: (np.arange(0), np.arange(0)))
        known = {_COLUMN_OF_POSITION[position]: column for position, column in keys.items()}
        known |= {_COLUMN_OF_POSITION[n]: np.full(size, term) for n, term in constants.items() if n != 1}
        if not known:
            return Candidates(view.count, partial(self._scanned, view))
        # Fewer indexes are built if the graph is only checked afterwards.
        searched = tuple(sorted(known.keys() - {GRAPH_COLUMN} if known.keys() & {0, 2} else known))
        if len(searched) + (1 in constants) == 3 and GRAPH_COLUMN not in searched:
            triples = np.array([known[n] if n in known else np.full(size, constants[1]) for n in range(3)])
            hits, exact = self.table.search(triples, 0, self.table.size), searched
        else:
            hits = view.search(searched, [known[column] for column in searched], 0, view.count)
            exact = searched if len(searched) == 1 else ()
        expected, pairs = [item for item in known.items() if item[0] not in exact], list[Ints]()

        def rows(start: int, end: int) -> tuple[Ints, Ints]:
            pairs[:] = pairs or hits.pairs()
            return self.passing(pairs[0][start:end], pairs[1][start:end], expected)

        return Candidates(hits.total, rows)

    def _view(self, predicate: int | None) -> View | None:
        if predicate is None or not self.table.size:
            return self.table.whole
        # A view stays, so none is made for a term that the table does not have there.
        constants = ((1, predicate),)
        is_used = self.table.has_view(constants) or predicate in self.table.whole.terms(1)
        return self.table.view(constants) if is_used else None

    def _scanned(self, view: View, start: int, end: int) -> tuple[Ints, Ints]:
        return self.passing(np.zeros(end - start, np.int64), view.rows(start, end))

    def passing(self, owners: Ints, rows: RowIndexes, expected: Sequence[tuple[int, Ints]] = ()) -> tuple[Ints, Ints]:
        owners, rows = self.table.confirm(owners, rows, expected, ALIVE)
        for test in self._tests if len(rows) else ():
            if np.count_nonzero(passes := test(rows)) < len(rows):
                passed = passes.nonzero()[0]
                owners, rows = owners.take(passed), rows.take(passed)
        return owners, rows
