"""The contradictions of all shards, with proofs that lead from shard to shard.

A premise is older than its conclusion, and a fact is traced to the round in which it was first sent, so no proof
is circular.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...answers.contradictions import Violation, identity
from ...answers.proofs import ProofStep, Prover, is_helper
from ...chase.database import Key, key_of
from ...chase.matching.join import Matcher
from ...chase.tables.table import SUBSUMED, Table
from ...columns.arrays import Ints, ints
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom, Rule
from ...model.terms.term import Term
from ..chasing.rewriting import Role
from ..chasing.shard_chase import ShardChase, is_violation
from ..shard import Shard
from .rounds import Rounds


class ShardRow(NamedTuple):
    shard: int
    table: Key
    sent: bool
    number: int


class Reason(NamedTuple):
    """`step` lacks its premises. For a row that came from another shard, `received` is its whole context."""

    step: ProofStep
    premises: Sequence[ShardRow] = ()
    received: Region | None = None


# A constraint with its number, the terms of its variables, where it is violated, and the row that says so.
_Violated = tuple[int, Rule, dict[Term, Term], Region, ShardRow]


def _by_rule_and_terms(violated: _Violated) -> tuple[object, ...]:
    number, _, bound, region, _ = violated
    return number, sorted(bound.items()), region[:2]


def _violations(shard: Shard) -> list[_Violated]:
    reader, found = shard.shard_reader, []
    for rule, block in reader.violations(shard.plan.region):
        table, origin = rule.heads[0].table, reader.closure.chase.local[rule.rule].origin
        for *values, context in block.T.tolist():
            rows = table.rows_of(values)
            covering = rows[reader.contexts.inside(ints([context] * len(rows)), table.columns[-1].take(rows))]
            row = ShardRow(shard.number, (table.relation, table.arity), False, int(covering.min()))
            bound = dict(zip(rule.variables, shard.dictionary.decode(values)))
            found.append((origin, shard.program.rules[origin], bound, reader.contexts.shown(context), row))
    return found


class _ShardProver(Prover):
    def reason(self, row: ShardRow) -> Reason:
        chase = self._closure.chase
        assert isinstance(chase, ShardChase)
        table, contexts = chase.database.table(row.table), chase.contexts
        holder = chase.outboxes[table] if row.sent else table
        fact, deadline = holder.take(ints([row.number])), int(holder.times(ints([row.number]))[0])
        if stated := self._stated(table, fact):
            return Reason(stated)
        atom = Atom(table.relation, tuple(self.reader.dictionary.decode(fact[:-1, 0])))
        step = ProofStep(None if is_violation(table) else atom, [contexts.shown(int(fact[-1, 0]))])
        best = Reason(step, received=contexts.region(int(fact[-1, 0])))
        for found in self._closure.tracer.derivations(table, fact, Matcher(contexts, SUBSUMED)):
            newest = np.where(found.cover(fact, contexts), found.newest_premise, deadline)
            if newest.min() < deadline:
                deadline, local = int(newest.min()), chase.local[found.rule.rule]
                premises = [
                    ShardRow(row.shard, (premise.relation, premise.arity), False, int(rows[newest.argmin()]))
                    for premise, rows in (found.premises if local.final else found.premises[:1])
                    if chase.roles.get(premise.relation) != Role.SIGNAL
                ]
                best = Reason(replace(step, rule=self._closure.program.rules[local.origin]), premises)
        if best.received and row.sent and len(rows := _rows_in(table, fact)) and table.times(rows[:1])[0] < deadline:
            # It was here before, and moved away when its key became crowded.
            return self.reason(row._replace(sent=False, number=int(rows[0])))
        return best


def _rows_in(table: Table, fact: Ints) -> Ints:
    rows = table.find(fact, SUBSUMED)[1]
    return rows.compress(table.columns[-1].take(rows) == fact[-1, 0])


def _reasons(shard: Shard, rows: list[ShardRow]) -> list[Reason]:
    prover = _ShardProver(shard.shard_reader, [document.name for document in shard.plan.documents])
    return list(map(prover.reason, rows))


def _find_sent(shard: Shard, facts: list[tuple[Atom, Region]]) -> list[tuple[int, int, ShardRow]]:
    """For those that it sent: the position, the round, and the row in its outbox."""
    chase, found = shard.shard_reader.closure.chase, []
    for position, (atom, region) in enumerate(facts):
        outbox = chase.outboxes.get(chase.database.table(key_of(atom)))
        fact = ints([*map(shard.dictionary.find, atom.arguments), *chase.contexts.encode([region])])[:, None]
        if outbox and fact.min() >= 0 and len(rows := _rows_in(outbox, fact)):
            when = bisect_left(shard.round_ends, outbox.times(rows[:1])[0])
            found.append((position, when, ShardRow(shard.number, key_of(atom), True, int(rows[0]))))
    return found


def _trace(rounds: Rounds, goals: list[ShardRow]) -> dict[ShardRow, Reason]:
    """Level by level, so that all proofs share each question to the shards."""
    reasons: dict[ShardRow, Reason] = {}
    while goals := [row for row in dict.fromkeys(goals) if row not in reasons]:
        asked = [[row for row in goals if row.shard == shard] for shard in range(rounds.plan.shards)]
        for rows, answers in zip(asked, rounds.ask_each(_reasons, [(rows,) for rows in asked])):
            reasons.update(zip(rows, answers))
        if received := [row for row in goals if reasons[row].received]:
            facts = [(reasons[row].step.fact, reasons[row].received) for row in received]
            sendings = rounds.ask(_find_sent, facts)
            for position, _, sent in sorted(chain.from_iterable(sendings), reverse=True):
                reasons[received[position]] = reasons[received[position]]._replace(premises=[sent])
        goals = [premise for row in goals for premise in reasons[row].premises]
    return reasons


def _proofs(reasons: dict[ShardRow, Reason], goals: list[ShardRow]) -> dict[ShardRow, ProofStep]:
    steps: dict[ShardRow, ProofStep] = {}
    pending, entered, by_fact = list(goals), set(), dict[object, ProofStep]()
    while pending:
        reason = reasons[row := pending[-1]]
        if row not in entered:
            entered.add(row)
            pending += (premise for premise in reason.premises if premise not in entered)
        elif pending.pop() not in steps:
            premises = [steps[premise] for premise in reason.premises if premise in steps]
            # A helper fact stands for its own premises.
            inlined = (inner for step in premises for inner in (step.premises if is_helper(step) else [step]))
            step = replace(reason.step, premises=list(dict.fromkeys(inlined)))
            step = premises[0] if reason.received and premises else step
            # Each shard has its own row of a schema triple.
            steps[row] = by_fact.setdefault((step.fact or row, *step.regions), step)
    return steps


def contradictions(rounds: Rounds, most_proofs: int | None) -> list[Violation]:
    """Only the first `most_proofs` have a proof, since the shards are gone when it is asked for."""
    found: dict[object, Violation] = {}
    first_rows: list[ShardRow] = []
    steps: dict[ShardRow, ProofStep] = {}
    listed = chain.from_iterable(rounds.ask(_violations))
    for _, rule, bound, region, row in sorted(listed, key=_by_rule_and_terms):
        if (key := identity(rule, bound)) not in found:
            found[key] = Violation(rule, bound, partial(steps.__getitem__, row))
            first_rows.append(row)
        if region not in found[key].regions:
            found[key].regions.append(region)
    goals = first_rows[:most_proofs]
    steps.update(_proofs(_trace(rounds, goals), goals))
    return list(found.values())
