"""The statements of the named graphs, each with its context."""

from collections.abc import Mapping

from ...chase.contexts.product import EMPTY
from ...chase.database import TRIPLES
from ...chase.engine.closure import Closure
from ...chase.statements import GRAPH
from ...chase.tables.table import ALIVE, Table
from ...columns.arrays import Ints, TermIds, ints, unique
from ...formats.rdf.quads import OBJECT, SUBJECT
from .tables import table_of

# A look-up costs about as much as listing this many statements.
FEW_STATEMENTS = 5_000


class NamedStatements:
    """A table of them all lasts only until a write, so look-ups make small ones until that has cost as much."""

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
