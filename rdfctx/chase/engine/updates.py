"""Changing a finished chase, by deleting all that may depend on a change and deriving it again (DRed)."""

from collections.abc import Callable, Iterable

import numpy as np

from ...columns.arrays import Ints, concatenate, distinct, flagged
from ...columns.joins import among, pair_rows, rows_among, shared_keys
from ..contexts.interval_join import IntervalJoin
from ..matching.interval_table import IntervalTable
from ..matching.join import Matcher
from ..matching.shortcuts import not_composed
from ..tables.bindings import Bindings
from ..tables.table import REMOVED, SUBSUMED, Table, facts_in
from .compiled_rule import CompiledRule
from .derivations import Tracer
from .fixpoint import Chase
from .negation import NegatedAtom, TimedAtom

Blocks = dict[Table, list[Ints]]


class NotIncremental(Exception):
    """The change needs a fresh chase."""


class Updater:
    def __init__(
        self, chase: Chase, tracer: Tracer, watched: list[NegatedAtom], asserted: Callable[[Table, Ints], Ints]
    ) -> None:
        self._chase, self._tracer, self._watched, self._asserted = chase, tracer, watched, asserted
        # Rows with neither a statement nor any derivation, which need no second look.
        self._unfounded: Blocks = {}

    def settle(self, doubtful: Blocks) -> None:
        """Saturate after facts were added, and after the doubtful ones lost a statement."""
        chase = self._chase
        again: list[tuple[CompiledRule, Bindings]] = []
        outdated: dict[Table, Ints] = {}
        # Each pass settles one more stratum, so more passes than that mean that the rules have none.
        for _ in range(len(self._watched) + 2):
            removed = self._overdelete(doubtful, outdated)
            again += self._lost_negated_facts(removed)
            self._rederive(removed)
            for rule, seed in again:
                for matches in rule.matches_with(seed, Matcher(chase.contexts, keep_sourceless=True)):
                    chase.conclude(rule, matches)
            chase.saturate()
            doubtful, outdated, again = {}, {}, []
            for negated in self._watched:
                if len(rows := negated.new_rows()):
                    if negated.rule.reads_once:
                        raise NotIncremental  # its first input has come, and it must wait for all the rest
                    if isinstance(negated, TimedAtom):
                        outdated[negated.pattern.table] = rows
                        continue
                    seed = negated.affected(rows)
                    parts = negated.rule.matches_with(seed, Matcher(chase.contexts), negation=False)
                    self._doubt(negated.rule, parts, doubtful)
            if not (doubtful or outdated):
                return
        raise NotIncremental

    def _doubt(self, rule: CompiledRule, parts: Iterable[Bindings], doubtful: Blocks) -> None:
        for matches in parts:
            matches = self._chase.nulls.bind_existing(rule, matches)
            for table, arguments in rule.heads if matches.size else ():
                doubtful.setdefault(table, []).append(matches.block(arguments))

    def _overdelete(self, doubtful: Blocks, intervals: dict[Table, Ints]) -> dict[Table, Ints]:
        """Remove some rows of interval tables, and all that may rest on them or on the doubtful facts."""
        if (doubtful or intervals) and self._chase.folding:
            raise NotIncremental
        removed: Blocks = {}
        while doubtful or intervals:
            wave = {table: self._unsupported(table, concatenate(blocks)) for table, blocks in doubtful.items()}
            wave, doubtful = wave | intervals, {}
            for table, rows in wave.items():
                if len(rows):
                    self._doubt_conclusions(table, rows, doubtful)
            # Only now, since one match may use several rows of this wave.
            for table, rows in wave.items():
                table.retire(rows, REMOVED)
                removed.setdefault(table, []).append(rows)
            # An interval goes at once, or in a recursion it would bear out the facts that it is made of.
            tables = (table for table in self._chase.interval_tables if table.base in wave)
            intervals = {table: rows for table in tables if len(rows := table.resting_on(wave[table.base]))}
        facts = (
            (table, concatenate(parts)) for table, parts in removed.items() if not isinstance(table, IntervalTable)
        )
        return {table: rows for table, rows in facts if len(rows)}

    def _doubt_conclusions(self, table: Table, rows: Ints, doubtful: Blocks) -> None:
        for view, members in table.router.route(table.take(rows)):
            used = rows[members][view.holds(rows[members])] if view.selector else rows[members]
            if len(used) and view.selector not in (None, not_composed):
                raise NotIncremental  # which equalities are needed depends on all earlier ones
            for rule, pattern in view.readers if len(used) else ():
                if rule.has_matched:
                    self._doubt(rule, rule.ever_matched(pattern, used), doubtful)

    def _touched(self, table: Table, rows: Ints, doubted: Ints) -> Ints:
        """Of the rows of facts that have several, those that meet a doubted context and that no statement gives."""
        block = table.take(rows)
        keys, doubted_keys = shared_keys([rows * 0, *block[:-1]], [doubted[-1] * 0, *doubted[:-1]])
        met = flagged(
            IntervalJoin(self._chase.contexts, keys, block[-1], doubted_keys, doubted[-1]).pairs()[0], len(rows)
        )
        rows, block = rows.compress(met), block.compress(met, axis=1)
        return rows.compress(table.composed.take(rows) | ~rows_among(block, self._asserted(table, facts_in(block))))

    def _unsupported(self, table: Table, block: Ints) -> Ints:
        """The rows of some facts that meet the contexts beside them, unless a statement or older rows bear them out.

        Should one of those older rows go later, the fact is doubted again. Sparing the others stops most
        cascades at once. A composed row is not spared, since it must stay the end of a path.
        """
        owners, rows = table.find(facts_in(block), SUBSUMED)
        is_only = np.bincount(owners).take(owners) == 1
        single = rows[is_only & ~table.composed.take(rows)]
        if not is_only.all():
            rows = concatenate([rows.compress(is_only), self._touched(table, rows.compress(~is_only), distinct(block))])
        if not len(single):
            return rows
        contexts, spared = self._chase.contexts, np.zeros(len(single), np.bool_)
        unfounded = np.ones(len(single), np.bool_)
        goals, deadlines = table.take(single), table.times(single)
        if (asserted := self._asserted(table, goals)).shape[1]:
            found, stated = pair_rows(goals[:-1], asserted[:-1])
            unfounded[found] = False
            spared[found[contexts.inside(goals[-1, found], asserted[-1, stated])]] = True
        for step in self._tracer.derivations(table, goals, Matcher(contexts), shortcuts=True, done=spared):
            in_time = (step.newest_premise < deadlines[step.goals]) & step.cover(goals, contexts)
            spared[step.goals[in_time]], unfounded[step.goals] = True, False
        self._unfounded.setdefault(table, []).append(single.compress(unfounded))
        return rows[~among(rows, single[spared])]

    def _lost_negated_facts(self, removed: dict[Table, Ints]) -> list[tuple[CompiledRule, Bindings]]:
        lost = []
        for negated in self._watched:
            rows = removed.get(negated.pattern.table)
            if rows is not None and len(rows := rows[negated.pattern.view.holds(rows)]):
                lost.append((negated.rule, negated.affected(rows)))
        return lost

    def _rederive(self, removed: dict[Table, Ints]) -> None:
        chase = self._chase
        for table, rows in removed.items():
            if not len(rows := rows.compress(~among(rows, concatenate(self._unfounded.pop(table, []))))):
                continue
            facts = facts_in(table.take(rows))
            chase.add(table, self._asserted(table, facts))
            for found in self._tracer.derivations(table, facts, Matcher(chase.contexts), shortcuts=True):
                block = facts.take(found.goals, axis=1)
                block[-1] = found.matches.context_column()
                chase.add(table, block)
