"""A closure in which many claims are supposed at once, and none of them sees another.

Each claim holds for its own value of one more dimension, and the statements hold for all values. So the usual chase
keeps the claims apart, as it does sources.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from ...columns.arrays import NO_INTS, ContextIds, Ints, RowIndexes, concatenate, distinct, groups, ints, unique
from ...columns.interval_sets import Intervals
from ...columns.joins import among
from ...model.contexts.dimensions import ContextDimension
from ...model.contexts.regions import Region
from ...model.terms.vocabulary import AUX
from ..contexts.lattices import SetLattice
from ..contexts.product import FIRST, LAST, Contexts
from ..database import Key
from ..statements import DOCUMENT, Statements
from ..tables.table import Table, facts_in
from .closure import Closure
from .fixpoint import Setting
from .program import Program

_CLAIMS = ContextDimension(AUX.supposed)
# The value for which nothing is supposed. Negation takes a claim out of all values, and must leave this one.
_NO_CLAIM = "-1"
# With negation a context may list nearly all claims, so then they are fewer.
_MOST_CLAIMS, _MOST_WITH_NEGATION = 1 << 14, 1 << 7
# Past this many rows, a fresh chase costs less than taking them back, and frees their memory.
_MOST_TAKEN_BACK = 5_000

# For each relation: facts, and beside each the number of its claim and a time.
Suppositions = Mapping[Key, tuple[Ints, Intervals]]


class Trial(Closure):
    """It takes up to `capacity` claims at a time, numbered from 0. `statements` become its own to change."""

    def __init__(self, statements: Statements, program: Program, contexts: Contexts, setting: Setting) -> None:
        self.capacity = _MOST_WITH_NEGATION if program.negation_order else _MOST_CLAIMS
        known = [_NO_CLAIM, *map(str, range(self.capacity))] if program.negation_order else []
        self._claims = SetLattice(_CLAIMS, known)
        contexts = Contexts([*contexts.lattices, self._claims], contexts.known_values, contexts.granularity)
        super().__init__(statements, program, contexts, setting, fold=False)
        # A spent trial still has what followed from its last claims.
        self.is_spent, self._rows_at_start = False, self.chase.database.rows_added

    def contexts_of(self, statements: Ints) -> ContextIds:
        """In place of a document, a supposed statement has its context, as a negative number."""
        return np.where(statements[DOCUMENT] < 0, -1 - statements[DOCUMENT], super().contexts_of(statements))

    @contextmanager
    def supposing(self, suppositions: Suppositions, within: Region) -> Iterator[None]:
        """`within` gives the claims their values in other dimensions. After an exception the trial is unusable."""
        rows = {}
        for key, (facts, times) in suppositions.items():
            start, nothing = self.statements.table(key).size, facts[0] * 0 if len(facts) else times.owners * 0
            self.statements.add(key, [*facts, nothing, nothing, -1 - self._contexts_for(times, within)])
            rows[key] = np.arange(start, start + len(nothing))
        for key, (facts, times) in suppositions.items():
            self.update(key, distinct([*facts, times.owners * 0]), lost_statements=False)
        yield
        for key, added in rows.items():
            self.statements.remove(key, added)
        self.is_spent = self.chase.database.rows_added > self._rows_at_start + _MOST_TAKEN_BACK
        for key, (facts, times) in () if self.is_spent else suppositions.items():
            self.update(key, distinct([*facts, times.owners * 0]), lost_statements=True)

    def renew(self) -> None:
        """Call this before reading a trial that was used."""
        if self.is_spent:
            self._start_again()
            self.is_spent, self._rows_at_start = False, self.chase.database.rows_added

    def _contexts_for(self, times: Intervals, within: Region) -> ContextIds:
        chosen, which = groups([times.owners])
        sets = [self._claims.stated(frozenset([str(claim)])) for claim in times.owners.take(chosen).tolist()]
        columns = self.contexts.columns.take(self.contexts.encode([within]).repeat(len(which)), axis=1)
        columns[FIRST], columns[LAST], columns[-1] = times.starts, times.ends - 1, ints(sets).take(which)
        return self.contexts.of_columns(columns)

    def claims_of(self, contexts: ContextIds) -> tuple[RowIndexes, Intervals]:
        """The contexts that hold only under a supposition: the position of each, with the claim and the time."""
        rows, positions = self._claims.listed(self.contexts.columns[-1].take(contexts))
        chosen, which = groups([positions])
        claims = ints(list(map(int, self._claims.values_at(positions.take(chosen))))).take(which)
        is_new = ~among(rows, rows.compress(claims < 0))
        rows, claims = rows.compress(is_new), claims.compress(is_new)
        first, last = (self.contexts.columns[side].take(contexts.take(rows)) for side in (FIRST, LAST))
        return rows, Intervals(claims, first, last + 1)

    def consequences(self, suppositions: Suppositions) -> dict[Table, RowIndexes]:
        """The rows that can be derived with a supposed fact, also those that held without."""
        database, reached = self.chase.database, dict[Table, RowIndexes]()
        wave = {
            database.table(key): [np.vstack((facts, times.owners * 0))] for key, (facts, times) in suppositions.items()
        }
        while wave:
            current, wave = wave, {}
            for table, blocks in current.items():
                rows = unique(table.find(facts_in(concatenate(blocks)))[1])
                rows = rows.compress(~among(rows, reached.get(table, NO_INTS)))
                reached[table] = concatenate([reached.get(table, NO_INTS), rows])
                for head, block in self._heads_from(table, rows):
                    wave.setdefault(head, []).append(block)
        return reached

    def _heads_from(self, table: Table, rows: RowIndexes) -> Iterator[tuple[Table, Ints]]:
        for view, members in table.router.route(table.take(rows)) if len(rows) else ():
            used = rows[members][view.holds(rows[members])] if view.selector else rows[members]
            for rule, pattern in view.readers if len(used) else ():
                for matches in rule.ever_matched(pattern, used) if rule.has_matched and not rule.summary else ():
                    matches = self.chase.nulls.bind_existing(rule, matches)
                    yield from ((head, matches.block(arguments)) for head, arguments in rule.heads if matches.size)
