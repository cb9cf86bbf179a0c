"""What the queries on one state of a closure share."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import lru_cache, partial

import numpy as np

from ...chase.contexts.product import EMPTY
from ...chase.database import TRIPLES
from ...chase.engine.closure import Closure
from ...chase.reading.reader import Reader
from ...chase.statements import ANNOTATION, GRAPH
from ...chase.tables.table import ALIVE, Table
from ...columns.arrays import Flags, Ints, RowIndexes, TermIds, ints, unique
from ...columns.joins import among, rows_among
from ...formats.rdf.quads import OBJECT, PREDICATE, SUBJECT
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import triple
from ..algebra.environment import GraphParts
from ..algebra.matching import Search, Triples
from .tables import CONTEXT_COLUMN, GRAPH_COLUMN, RowTest, TableTriples, table_of

_UNSEEN, _HIDDEN, _SHOWN = range(3)


# A look-up costs about as much as listing this many statements.
FEW_STATEMENTS = 5_000


class _NamedStatements:
    """The statements of the named graphs, each with its context.

    A table of them all lasts only until a write, so look-ups make small ones until that has cost as much.
    """

    def __init__(self, closure: Closure) -> None:
        self._closure, self._written = closure, closure.statements.table(TRIPLES)
        self._all: Table | None = None
        self._spent = 0

    def table_for(self, constants: Mapping[int, int], keys: Mapping[int, TermIds]) -> Table:
        """At least the statements with these terms at these positions."""
        written = self._written
        position = next((n for n in (SUBJECT, OBJECT) if n in constants or n in keys), None)
        if self._all is None and position is not None:
            terms = unique(keys[position]) if position in keys else ints([constants[position]])
            hits = written.whole.search((position,), [terms], 0, written.size)
            self._spent += FEW_STATEMENTS + hits.total
            if self._spent < written.size:
                return self._table_of(written.take(written.confirm(*hits.pairs(), (), ALIVE)[1]))
        self._all = self._all or self._table_of(written.alive())
        return self._all

    def _table_of(self, written: Ints) -> Table:
        statements = self._closure.statements.supporting(written)
        statements = statements.compress(statements[GRAPH] != 0, axis=1)
        contexts = self._closure.contexts_of(statements)
        is_valid = (contexts != EMPTY) & self._closure.dictionary.are_legal(statements)
        return table_of([column.compress(is_valid) for column in (*statements[:3], contexts, statements[GRAPH])])


class Contents:
    """The closure's triples, the triples of annotations, and the input's named graphs. A region only filters them."""

    def __init__(self, reader: Reader, annotations: Table) -> None:
        self.reader, self._annotations = reader, annotations
        self._table, self._is_spelled_out = reader.closure.chase.database.table(TRIPLES), reader.is_spelled_out
        self._visibility = np.zeros(self._table.size, np.int8)
        self._expanded = lru_cache(maxsize=64)(partial(_expand_sameas, reader))
        self._statements = _NamedStatements(reader.closure)
        self._has_unsupported = False

    def with_unsupported(self) -> "Contents":
        """These contents, and the asserted triples that hold nowhere, which an update must be able to mend."""
        wider = copy(self)
        wider._has_unsupported = True
        return wider

    def _unsupported(self, *tests: Callable[[Table, RowIndexes], Flags]) -> GraphParts:
        table = self.reader.closure.statements.table(TRIPLES)
        chosen = [partial(test, table) for test in (*tests, self._hold_nowhere)]
        return (TableTriples(table, chosen),) if self._has_unsupported else ()

    def _hold_nowhere(self, table: Table, rows: RowIndexes) -> Flags:
        closure, written, quad = self.reader.closure, table.take(rows), [SUBJECT, PREDICATE, OBJECT, GRAPH]
        supporting = closure.statements.about(TRIPLES, written)
        contexts = closure.contexts_of(supporting)
        holds = (contexts != EMPTY) & closure.contexts.have_sources(np.maximum(contexts, 0))
        nowhere: Flags = ~rows_among(written[quad], supporting[quad].compress(holds, axis=1))
        nowhere &= (written[ANNOTATION] == 0) & closure.dictionary.are_legal(written)
        return nowhere

    def default(self, region: Region) -> GraphParts:
        # A table that has one name for several equal ones is expanded for each pattern.
        expanded = _OnDemand(lambda constants, keys: self.closure(region, tuple(constants.items())))
        closure: Triples = self.closure(region) if self._is_spelled_out else expanded
        annotations = (TableTriples(self._annotations),) if self._annotations.size else ()
        return closure, *annotations, *self._unsupported()

    def closure(self, region: Region, constants: tuple[tuple[int, int], ...] = ()) -> TableTriples:
        """At least the triples with some constants."""
        table = self._table if self._is_spelled_out else self._expanded(region, constants)
        tests = [*self._region_tests(table, region), self._shown] if self._is_spelled_out else []
        return TableTriples(table, tests, may_repeat=table.has_contexts)

    def named(self, region: Region, names: TermIds | None = None) -> GraphParts:
        """The asserted triples that hold in the region, of all named graphs or of some."""
        asserted = _OnDemand(lambda *search: self._in_graphs(self._statements.table_for(*search), region, names))
        return asserted, self._in_graphs(self._annotations, region, names), *self._unsupported(partial(_are_in, names))

    def _in_graphs(self, table: Table, region: Region, names: TermIds | None) -> TableTriples:
        return TableTriples(table, [partial(_are_in, names, table), *self._region_tests(table, region)])

    def _region_tests(self, table: Table, region: Region) -> list[RowTest]:
        if region == EVERYWHERE or not table.has_contexts:
            return []
        return [lambda rows: self.reader.contexts.meeting(table.columns[CONTEXT_COLUMN].take(rows), region)]

    def _shown(self, rows: RowIndexes) -> Flags:
        """A row is looked at when a query first reads it."""
        visibility = self._visibility.take(rows)
        if np.count_nonzero(visibility) < len(rows):
            unseen = rows.compress(visibility == _UNSEEN)
            self._visibility[unseen] = _HIDDEN + self.reader.shows(self._table.take(unseen))
            visibility = self._visibility.take(rows)
        shown: Flags = visibility == _SHOWN
        return shown


def _are_in(names: TermIds | None, table: Table, rows: RowIndexes) -> Flags:
    """Which rows are in these graphs, or in any named one."""
    graphs = table.columns[GRAPH_COLUMN].take(rows)
    return graphs != 0 if names is None else among(graphs, names)


def _expand_sameas(reader: Reader, region: Region, constants: tuple[tuple[int, int], ...]) -> Table:
    dictionary, terms = reader.dictionary, ["?s", "?p", "?o"]
    for position, number in constants:
        if number >= len(dictionary):
            return table_of(np.zeros((4, 0), np.int64))
        terms[position] = dictionary[number]
    return table_of(reader.triples(triple(*terms), region))


class _OnDemand:
    """A graph of which only the part that a search can match is made."""

    def __init__(self, part_for: Callable[[Mapping[int, int], Mapping[int, TermIds]], Triples]) -> None:
        self._part_for = part_for

    def search(self, constants: Mapping[int, int], keys: Mapping[int, TermIds]) -> Search:
        return self._part_for(constants, keys).search(constants, keys)
