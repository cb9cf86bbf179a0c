"""The indexes that a cache gets. The chase builds each one late, and every process would then build its own."""

import numpy as np

from ..chase.database import TRIPLES
from ..chase.tables.table import Table
from ..core.snapshot import Snapshot
from ..formats.rdf.quads import OBJECT, PREDICATE, SUBJECT

# For a predicate with fewer triples, a process builds what it needs at once. A view for each would slow writes.
_WORTH_KEEPING = 4_000


def build_indexes(snapshot: Snapshot) -> None:
    """Those that look-ups and small writes use."""
    database, given = snapshot.reader().closure.chase.database, snapshot.inputs.given
    for table in (*database.tables.values(), *snapshot.inputs.statements.tables.values(), given.annotating):
        table.rows_of([0] * table.arity)  # the first look-up of a whole fact builds that index
    for table in database.table(TRIPLES), given.annotating:
        _index_triples(table)
    given.stating.whole.complete_index((SUBJECT,))


def _index_triples(table: Table) -> None:
    table.whole.terms(PREDICATE)
    sizes = np.bincount(table.columns[PREDICATE, : table.size])
    common = (sizes >= _WORTH_KEEPING).nonzero()[0].tolist()
    for view in (table.whole, *(table.view(((PREDICATE, predicate),)) for predicate in common)):
        for position in SUBJECT, OBJECT:
            view.complete_index((position,))
