"""What a time variable ranges over: the maximal intervals of each fact, for each source and value of a dimension."""

import numpy as np

from ...columns.arrays import NO_INTS, Ints, RowIndexes, concatenate, distinct, flagged, groups, ints, unique, where
from ...columns.hash_table import RowNumbers
from ...columns.joins import rows_among
from ...model.contexts.time import FUTURE, PAST
from ...model.terms.vocabulary import AUX
from ...support.limits import Limits
from ..contexts.per_value import PerValue
from ..contexts.product import EMPTY, FIRST, TOP, Contexts
from ..tables.sorted_index import Index
from ..tables.table import ALIVE, SUBSUMED, Table, View, facts_in


class IntervalTable(Table):
    """A row is a fact of a view and one of its intervals, which is a context's number and no term.

    The row's own context has no time, and has the sources and values for which the interval is maximal. For a variable
    that `is_monotone`, it may also have some for which the fact holds longer.
    """

    def __init__(self, view: View, contexts: Contexts, is_monotone: bool) -> None:
        super().__init__(AUX.intervals, view.table.arity + 1)
        self.base, self.is_monotone, self._view, self._contexts = view.table, is_monotone, view, contexts
        self._fact_numbers, self._by_fact = RowNumbers(self.arity), Index()
        self._seen, self._shrunk = 0, list[RowIndexes]()
        self._outdated: list[RowIndexes] = []
        # How many rows of facts the last refresh read.
        self.rows_read = 0

    @property
    def is_stale(self) -> bool:
        return self._seen < self._view.count or bool(self._shrunk)

    def refresh(self, limits: Limits, retire: bool) -> Ints:
        """The rows to add for the facts that changed. With `retire`, their other rows are outdated."""
        changed = concatenate([self._view.rows(self._seen, self._view.count), *self._shrunk])
        self._seen, self._shrunk = self._view.count, []
        facts = facts_in(self.base.take(changed))
        hits = self.base.search(facts, 0, self.base.size)
        owners, rows = self.base.confirm(*hits.pairs(), (), ALIVE)
        self.rows_read = hits.total
        current = self._maximal_intervals(owners, self.base.columns[-1].take(rows), limits)
        owners, rows = self._rows_of(facts, ALIVE)
        if len(rows):
            known = [owners, *self.columns[-2:].take(rows, axis=1)]
            if retire:
                self.retire(outdated := rows.compress(~rows_among(known, current)), SUBSUMED)
                self._outdated += [] if self.is_monotone else [outdated]
            current = where(current, ~rows_among(current, known))
        return np.vstack((facts[:-1].take(current[0], axis=1), current[1:]))

    def _maximal_intervals(self, owners: Ints, held: Ints, limits: Limits) -> Ints:
        """Rows of an owner, an interval and a context."""
        if not len(owners):
            return np.zeros((3, 0), np.int64)
        contexts = self._contexts
        if not contexts.has_sets:
            owners, starts, ends = contexts.intervals(owners, held).union()
            return np.vstack((owners, contexts.of_intervals(starts, ends - 1), owners * TOP))
        copies = PerValue(contexts, owners, held, limits)
        group, starts, ends = contexts.intervals(copies.group, held.take(copies.rows)).union()
        intervals = contexts.of_intervals(starts, ends - 1)
        chosen, sets = copies.join(group, [intervals], rest_as_all=self.is_monotone)
        kinds, kind = groups(sets)
        always = ints([[PAST], [FUTURE]]).repeat(len(kinds), axis=1)
        timeless = contexts.of_columns(np.vstack((always, sets.take(kinds, axis=1)))).take(kind)
        found = np.vstack((copies.owner_of_group.take(group.take(chosen)), intervals.take(chosen), timeless))
        return where(found, timeless != EMPTY)

    def facts(self) -> Ints:
        """Those that have an interval, as a block of the base table."""
        return facts_in(self.alive()[:-1])

    def unknown(self, block: Ints) -> Ints:
        """The distinct rows of a block that the table lacks."""
        block = distinct(block)
        return where(block, ~rows_among(block, self.take(self.find(facts_in(block))[1])))

    def _rows_of(self, facts: Ints, visible: int) -> tuple[Ints, RowIndexes]:
        """The rows of the facts in a block of the base table, each with the position of its fact."""
        if not self.size:
            return NO_INTS, NO_INTS
        if (indexed := self._by_fact.count) < self.size:
            self._by_fact.add([self._numbers(self.columns[:-1, indexed : self.size])], np.arange(indexed, self.size))
        return self.confirm(*self._by_fact.search([self._numbers(facts)]).pairs(), (), visible)

    def _numbers(self, facts: Ints) -> Ints:
        return self._fact_numbers.number([*facts[:-1], np.zeros(facts.shape[1], np.int64)])

    def take_outdated(self) -> RowIndexes:
        """The rows that were outdated since the last call."""
        outdated, self._outdated = concatenate(self._outdated), []
        return outdated.compress(self.states.take(outdated) == SUBSUMED)

    def resting_on(self, base_rows: RowIndexes) -> RowIndexes:
        """The rows whose interval has one of some rows of facts that are about to go. The next refresh mends them."""
        if not len(base_rows := base_rows.compress(self._view.holds(base_rows))):
            return NO_INTS
        self._shrunk.append(base_rows)
        lost = self.base.take(base_rows)
        facts, fact_of_lost = np.unique(self._numbers(lost), return_index=True, return_inverse=True)[1:]
        owners, rows = self._rows_of(lost.take(facts, axis=1), SUBSUMED)
        intervals = self._contexts.intervals(owners, self.columns[-2].take(rows))
        touched, _ = intervals.inside(self._contexts.intervals(fact_of_lost, lost[-1]))
        return rows.compress(flagged(touched, len(rows)))

    def parts_of(self, row: int) -> RowIndexes:
        """The rows of the fact that made up a row's interval when that was added, the earliest first."""
        contexts, base, block = self._contexts, self.base, self.take(ints([row]))
        rows = base.find(block[:-1], SUBSUMED)[1]
        rows = unique(rows.compress(base.times(rows) < self.times(ints([row]))))
        met = contexts.meet(base.columns[-1].take(rows), contexts.meet(block[-2], block[-1]).repeat(len(rows)))
        rows, met = rows.compress(met != EMPTY), met.compress(met != EMPTY)
        needed = contexts.maximal(rows * 0, met)
        order: RowIndexes = contexts.columns[FIRST].take(met.compress(needed)).argsort(kind="stable")
        return rows.compress(needed).take(order)
