"""When adding a claim would make a new conflict: one that has the claim, and whose other facts are consistent."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...chase.database import Key, key_of
from ...chase.engine.compiled_rule import CompiledRule
from ...chase.engine.trial import Suppositions, Trial
from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.reading.reader import Reader
from ...chase.statements import DOCUMENT
from ...chase.tables.table import Table, facts_in
from ...columns.arrays import NO_INTS, Flags, Ints, concatenate, groups, ints
from ...columns.interval_sets import Intervals
from ...columns.joins import pair_equal
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Rule
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import CTX
from ...support.errors import LimitError
from ...support.interrupts import checkpoint
from ..proofs import Prover
from ..repairs.claimants import are_schema
from ..repairs.sets import SupportSets, have_subsets
from .grounds import Ground, StatedFacts, member_times, times_of

_STATED = "stated"


class Refutations(NamedTuple):
    """`times` are owned by the claims. `unread` are rules with a time variable that may rule out more."""

    times: Intervals
    grounds: list[list[Ground]]
    unread: list[Rule]


def _suppositions(claims: Sequence[Sequence[Atom]], times: Intervals, dictionary: Dictionary) -> Suppositions:
    by_key = dict[Key, list[list[int]]]()
    for claim, start, end in zip(*(column.tolist() for column in times)):
        for atom in claims[claim]:
            by_key.setdefault(key_of(atom), []).append([*map(dictionary.encode, atom.arguments), claim, start, end])
    blocks = {key: ints(rows).T for key, rows in by_key.items()}
    return {key: (block[:-3], Intervals(*block[-3:])) for key, block in blocks.items()}


def _batches(times: Intervals, size: int) -> Iterator[tuple[Ints, Intervals]]:
    """Some owners at a time, and their intervals with the positions among them as owners."""
    chosen, places = groups([times.owners])
    for start in range(0, len(chosen), size):
        rows = np.flatnonzero((places >= start) & (places < start + size))
        yield times.owners.take(chosen[start : start + size]), times.take(rows)._replace(owners=places[rows] - start)


class _TrialProver(Prover):
    def file_of(self, statements: Ints, position: int) -> str:
        return _STATED if statements[DOCUMENT, position] >= 0 else "supposed"


class Refuter:
    """`trial` has all statements. `schema_trial` makes one with only the schema, and with the positive rules.

    If `is_folded`, the data has large groups of equal names, through which too many sets of facts lead to list them.
    """

    def __init__(self, trial: Trial, schema_trial: Callable[[], Trial], region: Region, is_folded: bool) -> None:
        self._trial, self._schema_trial, self._reader = trial, schema_trial, Reader(trial)
        self._region, self._values = region, Region(values=region.naming(CTX.source, None).values)
        self._stated, self._unread = StatedFacts(trial), dict[Rule, None]()
        self._was_consistent = not any(self._reader.violations(region))
        # In consistent data the chase alone says when a claim is refuted, and a proof says by what.
        self._proofs_suffice = self._was_consistent and not trial.program.has_time_variables
        self._is_folded = is_folded

    def refutations(self, claims: Sequence[Sequence[Atom]], asked: Intervals) -> Refutations:
        """`asked` has the times at which each claim does not follow."""
        found, grounds = [asked.take(NO_INTS)], list[list[Ground]]([] for _ in claims)
        for numbers, times in _batches(asked, self._trial.capacity):
            members, times, rules = self._conflicts([claims[number] for number in numbers.tolist()], times)
            found.append(times._replace(owners=numbers.take(times.owners)))
            for claim, member, rule, first, last in member_times(members, found[-1], rules):
                grounds[claim].append(Ground(first, last, self._stated.facts[member], self._constraints[rule]))
        return Refutations(Intervals.joined(found).union(), grounds, list(self._unread))

    def _conflicts(self, claims: Sequence[Sequence[Atom]], asked: Intervals) -> tuple[Ints, Intervals, Ints]:
        """For each new conflict: its stated facts, its claim with a time, and the position of its constraint."""
        trial, self._constraints, parts = self._trial, list[Rule](), list[SupportSets]()
        trial.renew()
        supposed = self._without_known(_suppositions(claims, asked, trial.dictionary))
        with trial.supposing(supposed, self._values):
            # A violation that is there already may get a new cause, and no row shows that.
            reached = {} if self._was_consistent else trial.consequences(supposed)
            for rule, block in self._reader.violations(self._region):
                table = rule.heads[0].table
                new = block.take(trial.claims_of(block[-1])[0], axis=1)
                for sets in self._causes(rule, new, table.take(reached.get(table, NO_INTS))):
                    parts.append(sets._replace(owners=sets.owners * 0 + len(self._constraints)))
                self._constraints.append(rule.rule)
        sets = SupportSets.union(parts)
        sets = sets.take(trial.contexts.meeting(sets.contexts, self._region))
        rows, times = trial.claims_of(sets.contexts)
        inside, times = times.inside(asked)
        sets = sets.take(rows.take(inside))
        rows, times = self._where_consistent(sets.members, times)
        smallest, times = _where_smallest(sets.members.take(rows, axis=1), times)
        sets = sets.take(rows.take(smallest))
        return sets.members, times, sets.owners

    def _without_known(self, suppositions: Suppositions) -> Suppositions:
        """A claim of several facts adds only those that do not follow."""
        left = {}
        for key, (facts, times) in suppositions.items():
            rows, contexts = self._reader.contexts_of(facts, key[0])
            met = self._trial.contexts.meeting(contexts, self._region)
            known = times_of(self._trial, rows[met], contexts[met])
            rows, missing = times._replace(owners=np.arange(len(times.owners))).outside(known)
            if len(rows):
                left[key] = facts.take(rows, axis=1), missing._replace(owners=times.owners.take(rows))
        return left

    def _causes(self, rule: CompiledRule, new: Ints, reached: Ints) -> Iterator[SupportSets]:
        """`new` are the violations that hold only under a supposition, with their contexts."""
        matches, table = facts_in(concatenate([new, reached])), rule.heads[0].table
        if (self._proofs_suffice and self._is_folded) or not matches.shape[1]:
            yield self._proved(table, new)
            return
        unfolding = self._stated.unfolding(self._region, is_quick=self._proofs_suffice)
        if self._trial.program.negation_order:
            graph = unfolding.supports.graph
            rules = {node: _rules_behind(graph, node) for node in graph.nodes(table, matches).tolist()}
            matches = matches.compress([not any(map(_is_opaque, behind)) for behind in rules.values()], axis=1)
            yield self._proved(
                table, new.compress([self._needs_proof(rules[n]) for n in graph.nodes(table, new)], axis=1)
            )
        try:
            yield unfolding.of_violations(rule, matches)
        except LimitError:
            if not self._proofs_suffice:
                raise
            yield self._proved(table, new)

    def _needs_proof(self, rules: list[Rule]) -> bool:
        """Through negation or an aggregate, a claim can cause a violation without being among its premises."""
        if timed := [rule for rule in rules if rule.body.time_variables]:
            # The claim is supposed for longer than one time point, which such a rule would see.
            self._unread.update(dict.fromkeys(timed))
        return not timed and any(rule.body.summary or (rule.body.negated and not rule.shipped) for rule in rules)

    def _proved(self, table: Table, violations: Ints) -> SupportSets:
        """The stated facts in one proof of each."""
        prover, members, dictionary = _TrialProver(self._reader, []), [], self._trial.dictionary
        for *values, context in violations.T.tolist():
            checkpoint()
            rows = table.rows_of(values)
            leaves = prover.prove(table, int(rows[table.columns[-1].take(rows) == context][0])).leaves()
            facts = [leaf.fact for leaf in leaves if leaf.fact and leaf.file == _STATED]
            facts = [
                f
                for f in facts
                if not are_schema(key_of(f), dictionary.encode_all(f.arguments)[:, None], dictionary)[0]
            ]
            members.append(frozenset(map(self._stated.number, facts)))
        return SupportSets.listing(violations[-1] * 0, violations[-1], members)

    def _where_consistent(self, members: Ints, times: Intervals) -> tuple[Ints, Intervals]:
        """The parts of the times in which the facts of each set do not conflict by themselves, after its position."""
        if self._was_consistent or not members.any():
            return np.arange(members.shape[1]), times
        trial, (chosen, which) = self._schema_trial(), groups(members)
        facts = self._stated.facts
        sets = [[fact for number in column if (fact := facts[number])] for column in members[:, chosen].T.tolist()]
        always = Intervals(np.arange(len(sets)), np.full(len(sets), PAST), np.full(len(sets), FUTURE + 1))
        conflicting = [always.take(NO_INTS)]
        for numbers, batch in _batches(always, trial.capacity):
            supposed = _suppositions([sets[number] for number in numbers.tolist()], batch, trial.dictionary)
            trial.renew()
            with trial.supposing(supposed, self._values):
                for _, block in Reader(trial).violations(self._region):
                    found = trial.claims_of(block[-1])[1]
                    conflicting.append(found._replace(owners=numbers.take(found.owners)))
        rows, left = times._replace(owners=which).outside(Intervals.joined(conflicting))
        return rows, left._replace(owners=times.owners.take(rows))


def _where_smallest(members: Ints, times: Intervals) -> tuple[Ints, Intervals]:
    """The parts of the times in which a claim conflicts with no proper subset of each set, after its position."""
    (chosen, which), pairs = groups([times.owners, *members]), [np.zeros((2, 0), np.int64)]

    def collect(sets: Ints, subsets: Ints) -> Flags:
        pairs.append(np.vstack((sets, subsets)))
        return np.zeros(len(sets), np.bool_)

    have_subsets(times.owners.take(chosen), members.take(chosen, axis=1), collect)
    sets, subsets = concatenate(pairs)
    found, rows = pair_equal(subsets, which)
    rows, left = times._replace(owners=which).outside(times.take(rows)._replace(owners=sets.take(found)))
    return rows, left._replace(owners=times.owners.take(rows))


def _is_opaque(rule: Rule) -> bool:
    """No set of facts says what such a rule concludes."""
    return bool(rule.body.summary or rule.body.time_variables)


def _rules_behind(graph: DerivationGraph, goal: int) -> list[Rule]:
    """Those in any derivation of a node."""
    nodes, seen, rules = [goal], {goal}, dict[Rule, None]()
    for node in nodes:
        for application in graph.applications[node]:
            rules[application.rule.rule] = None
            nodes += set(application.premises) - seen
            seen.update(application.premises)
    return list(rules)
