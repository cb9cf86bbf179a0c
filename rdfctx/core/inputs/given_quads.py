"""The quads as they were given, and look-ups in them that read only the rows asked about."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...chase.database import TRIPLES
from ...chase.statements import ANNOTATION, DOCUMENT, GRAPH, Statements
from ...chase.tables.table import REMOVED, Table
from ...columns.arrays import NO_INTS, Columns, Flags, Ints, QuadBlock, RowIndexes, TermIds, concatenate, ints, unique
from ...columns.joins import rows_among
from ...formats.rdf.quads import OBJECT, PREDICATE, SUBJECT

# The columns of a table's row that make a quad, and a quad with its document.
QUAD = [SUBJECT, PREDICATE, OBJECT, GRAPH]
PLACED_QUAD = [*QUAD, DOCUMENT]
# This many quads fit in the processor's cache.
_BATCH_SIZE = 1 << 16


class GivenQuads:
    """Each quad is a row of one of two tables, which have the columns of a statement.

    `stating` is the statements' own table of triples. Its rows with an annotation are no quads, but links that the
    annotations make. `annotating` has the quads of annotations and settings, which are no facts for the chase.
    """

    def __init__(self, statements: Statements) -> None:
        self.stating, self.annotating = statements.table(TRIPLES), Table(*TRIPLES, extra_columns=3, narrow=True)
        # These spare searches that can find nothing, and so the indexes that those would build.
        self._term_bound, self.has_graphs = 0, False
        # For each table: its size at the checkpoint, and the rows that were removed since.
        self._since_checkpoint: dict[Table, tuple[int, list[RowIndexes]]] = {}

    @property
    def size(self) -> int:
        """About how many quads there are."""
        return self.stating.size + self.annotating.size

    def count(self) -> int:
        """Exactly how many. A quad counts once for each time that it was given."""
        tables = self.stating, self.annotating
        linking = (table.columns[ANNOTATION, : table.size] != 0 for table in tables)
        removed = (table.states[: table.size] == REMOVED for table in tables)
        return self.size - sum(int(np.count_nonzero(links | gone)) for links, gone in zip(linking, removed))

    def add(self, quads: QuadBlock, annotating: Flags | None = None) -> None:
        """The quads have their documents. Without flags, all are facts."""
        self._term_bound = max(self._term_bound, int(quads[:4].max(initial=0)) + 1)
        self.has_graphs = self.has_graphs or bool(quads[3].any())
        if annotating is None:
            return _append(self.stating, quads)
        count = int(np.count_nonzero(annotating))
        self.annotating.reserve(count)
        self.stating.reserve(len(annotating) - count)
        for start in range(0, len(annotating), _BATCH_SIZE):
            part, flags = quads[:, start : start + _BATCH_SIZE], annotating[start : start + _BATCH_SIZE]
            for table, chosen in (self.stating, ~flags), (self.annotating, flags):
                if chosen.any():
                    _append(table, part if chosen.all() else [column[chosen] for column in part])

    def remove(self, quads: QuadBlock) -> None:
        for table, rows in self.rows_of(quads).items():
            if self._since_checkpoint and len(rows):
                self._since_checkpoint[table][1].append(rows)
            table.retire(rows, REMOVED)

    @contextmanager
    def checkpoint(self) -> Iterator[None]:
        """Meanwhile, `before_changes` can tell which quads there were."""
        self._since_checkpoint = {table: (table.size, []) for table in (self.stating, self.annotating)}
        try:
            yield
        finally:
            self._since_checkpoint = {}

    def before_changes(self) -> QuadBlock | None:
        """The quads at the checkpoint, or None if they have not changed."""
        if all(table.size == size and not removed for table, (size, removed) in self._since_checkpoint.items()):
            return None
        blocks = []
        for table, (size, removed) in self._since_checkpoint.items():
            rows = concatenate([table.scan(), *removed])
            blocks.append(_quads_in(table.take(unique(rows.compress(rows < size)))))
        return concatenate(blocks)

    def rows_of(self, quads: QuadBlock) -> dict[Table, RowIndexes]:
        """The rows of some quads in each table. A quad that names no document is looked for in all."""
        if not quads.shape[1]:
            return {self.stating: NO_INTS, self.annotating: NO_INTS}
        found = {
            self.stating: unique(self.stating.find(quads)[1]),
            self.annotating: self._rows_with(self.annotating, SUBJECT, quads[SUBJECT]),
        }
        for table, rows in found.items():
            if len(rows):
                block = table.take(rows)
                is_asked = rows_among(block[PLACED_QUAD[: len(quads)]], quads)
                found[table] = rows.compress((block[ANNOTATION] == 0) & is_asked)
        return found

    def copies(self, quads: QuadBlock) -> QuadBlock:
        """Those of some quads that were given, once for each document that gave them."""
        return concatenate([_quads_in(table.take(rows)) for table, rows in self.rows_of(quads).items()])

    def of_documents(self, numbers: Ints) -> QuadBlock:
        tables = self.stating, self.annotating
        found = (table.take(table.scan(((DOCUMENT, number),))) for table in tables for number in numbers.tolist())
        return concatenate(list(map(_quads_in, found)))

    def quads(self) -> QuadBlock:
        """All of them, with their documents."""
        return concatenate([_quads_in(table.alive()) for table in (self.stating, self.annotating)])

    def annotations_with(self, position: int, terms: TermIds) -> QuadBlock:
        """The annotating quads that have one of the terms at a position, with their documents."""
        return _quads_in(self.annotating.take(self._rows_with(self.annotating, position, terms)))

    def facts_about(self, subjects: TermIds) -> QuadBlock:
        """The other quads with these subjects, with their documents."""
        return _quads_in(self.stating.take(self._rows_with(self.stating, SUBJECT, subjects)))

    def statements_matching(self, pattern: Sequence[int]) -> Ints:
        """Those of the triples that have these terms, links too. 0 matches any term."""
        table, known = self.stating, [position for position in (SUBJECT, OBJECT, PREDICATE) if pattern[position]]
        if not known:
            return table.alive()
        if len(known) == 3:
            return table.take(table.rows_of(pattern))
        block = table.take(self._rows_with(table, known[0], ints([pattern[known[0]]])))
        return block.compress(block[known[-1]] == pattern[known[-1]], axis=1)

    def statements_of(self, triples: TermIds) -> Ints:
        """Links too."""
        return self.stating.take(unique(self.stating.find(triples)[1]))

    def statements_in(self, names: TermIds) -> Ints:
        """The statements of some named graphs, links too."""
        return self.stating.take(self._rows_with(self.stating, GRAPH, names if self.has_graphs else NO_INTS))

    def in_graphs(self, names: TermIds) -> QuadBlock:
        """The quads of some named graphs, with their documents."""
        annotating = self.annotations_with(GRAPH, names if self.has_graphs else NO_INTS)
        return concatenate([_quads_in(self.statements_in(names)), annotating])

    def _rows_with(self, table: Table, position: int, terms: TermIds) -> Ints:
        terms = unique(terms.compress((terms > 0) & (terms < self._term_bound)))
        if not len(terms) or not table.size:
            return NO_INTS
        hits = table.whole.search((position % len(table.columns),), [terms], 0, table.size)
        return np.sort(table.confirm(*hits.pairs(), (), 0)[1])


def without(quads: QuadBlock, others: QuadBlock) -> QuadBlock:
    return quads.compress(~rows_among(quads, others), axis=1) if quads.size and others.size else quads


def _append(table: Table, quads: Columns) -> None:
    table.append([*quads[:3], np.zeros(len(quads[0]), np.int64), *quads[3:]])


def _quads_in(rows: Ints) -> QuadBlock:
    quads: QuadBlock = rows[PLACED_QUAD].compress(rows[ANNOTATION] == 0, axis=1)
    return quads
