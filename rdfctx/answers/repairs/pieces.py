"""Conflicts cut by time, so that each time point has the conflicts of the statements that hold there."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...chase.database import Key, key_of
from ...chase.reading.reader import Reader
from ...chase.tables.table import facts_in
from ...columns.arrays import Flags, Ints, RowIndexes, dense, flagged, groups, ints, run_starts
from ...columns.interval_sets import IntervalIndex, Intervals, Slices
from ...columns.joins import pair_equal, spread
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Query, Rule, is_variable
from ...model.rules.time_variables import timed_atoms_behind
from ...model.terms.term import Term
from ..claims import Answer, answers_of, instances, refuse_negation
from .causes import Supports, negation_error, time_variable_error
from .claimants import PointwiseClaimants
from .conflicts import Violations
from .sets import SupportSets, connected, have_subsets, ordered_members, subset_pairs

# For each atom of a claim, its relation and its fact in each match.
Matches = Sequence[tuple[Key, Ints]]


def claim_matches(reader: Reader, claim: Query, region: Region, what: str) -> tuple[list[Answer], Ints, Matches]:
    """The claim's answers, the position there of each match's, and the matches. `what` is asked of the claim."""
    refuse_negation(claim, what)
    matches = reader.matches(claim.body, claim.body.variables, region)
    chosen, answer_of = groups([matches.context_column(), *(matches[t] for t in claim.answer if is_variable(t))])
    answers = answers_of(reader, claim, matches.take(chosen)) if claim.names else [claim.answer]
    return answers, answer_of, [(key_of(atom), instances(reader, atom, matches)) for atom in claim.body.atoms]


def throughout(region: Region, count: int) -> Intervals:
    """The region's time, for each of so many owners."""
    return Intervals(np.arange(count), np.full(count, region.first), np.full(count, region.last + 1))


def are_dated(times: Intervals) -> Flags:
    dated: Flags = (times.starts > PAST) | (times.ends <= FUTURE)
    return dated


class CausePeriods(NamedTuple):
    """The periods in which something follows, cut wherever that rests on other pieces.

    `times` are sorted by owner and start. `causes` are minimal sets of pieces, sorted by their owner, which is a
    position in `times`. A period has none if no conflict touches one of the ways in which it follows.
    """

    times: Intervals
    causes: SupportSets

    @property
    def are_touched(self) -> Flags:
        return flagged(self.causes.owners, len(self.times.owners))

    def causes_in(self, periods: RowIndexes) -> SupportSets:
        """Their owners are positions among these periods. An untouched one gets the empty set."""
        starts = self.causes.owners.searchsorted(periods)
        counts = self.causes.owners.searchsorted(periods, "right") - starts
        owners, rows = spread(starts, counts)
        untouched = (counts == 0).nonzero()[0]
        empty = SupportSets.empty_sets(untouched * 0).owned_by(untouched)
        return SupportSets.union([self.causes.take(rows)._replace(owners=owners), empty])


class ConflictPieces:
    """A piece is a claimant during a period in which nothing changes in its connected group of conflicts.

    Pieces are numbered from 1, by claimant and start, and `times` has those. `members` has a column of pieces for each
    conflict, which is minimal at those times. The groups are also cut at the bounds of `changes`, which claimants own.
    """

    def __init__(self, violations: Violations, claimants: PointwiseClaimants, changes: Intervals) -> None:
        self.violations, self.claimants, self._contexts = violations, claimants, violations.reader.contexts
        chosen, self._set_of = groups(violations.sets.members)
        self._sets = violations.sets.members.take(chosen, axis=1)
        conflicts = self._minimal(self._contexts.times(self._set_of, violations.sets.contexts).union())
        is_empty = self._sets[0].take(conflicts.owners) == 0
        self._cut(conflicts.take(~is_empty), Intervals.joined([changes, claimants.trusted_times]))
        self.index = IntervalIndex(self.times)
        self.count = len(self.times.owners) - 1
        self.are_involved = flagged(self.times.owners[1:], claimants.count + 1)
        self.is_trusted = self.during(claimants.trusted_times)
        stuck = (self.is_trusted.take(self.members) | (self.members == 0)).all(axis=0)
        periods = self.times.take(self.members[0, stuck])._replace(owners=self._set_of_conflict[stuck])
        self._unrepairable = Intervals.joined([conflicts.take(is_empty), periods])
        self._check_monotonic(violations.supports, PAST, FUTURE + 1)

    def _minimal(self, times: Intervals) -> Intervals:
        """When each set violates a constraint, and none of its subsets does."""
        holes = []
        for outer, inner in subset_pairs(self._sets[0] * 0, self._sets):
            pairs, rows = pair_equal(outer, times.owners)
            found, common = times.take(rows)._replace(owners=inner.take(pairs)).inside(times)
            holes.append(common._replace(owners=outer.take(pairs.take(found))))
        return times.outside(Intervals.joined(holes))[1] if holes else times

    def _cut(self, conflicts: Intervals, changes: Intervals) -> None:
        """An episode is a maximal interval in which a claimant is in conflicts. Linked ones share their cuts."""
        members = ordered_members(self._sets.take(conflicts.owners, axis=1))
        present = members != 0
        episodes, positions = (
            conflicts.take(present.nonzero()[1])._replace(owners=members[present]).union_with_positions()
        )
        members[present] = positions + 1
        group_of = connected(members, len(episodes.owners) + 1)[1:]
        _, changed, changes = IntervalIndex(episodes).cut(changes.take(are_dated(changes)))
        changes, linked = (
            changes._replace(owners=group_of[changed]),
            conflicts._replace(owners=group_of[members[0] - 1]),
        )
        slices = Slices(linked, changes)
        spans, lasting = slices.covered_by(episodes._replace(owners=group_of)), slices.covered_by(linked)
        self.claimants.closure.setting.limits.check(
            "contexts", int((lasting.ends - lasting.starts).sum()), "the conflicts change too often over time"
        )
        # At first an episode has one piece for each slice, so that pieces are found by addition.
        episode_of, slice_of = spans.members()
        offsets = np.append(0, run_starts(episode_of).nonzero()[0] + 1 - spans.starts)
        rows, at = lasting.members()
        pieces = (offsets.take(members.take(rows, axis=1)) + at) * present.take(rows, axis=1)
        begins = np.zeros(len(episode_of) + 2, np.bool_)
        for episode, ranges in (*((row, lasting) for row in members), (changed + 1, slices.covered_by(changes))):
            # The piece after an episode's last is the first of the next, and so begins anyway.
            for bound in ranges.starts, ranges.ends:
                begins[(offsets.take(episode) + bound)[episode != 0]] = True
        # A group of conflicts in which nothing begins or ends goes on from the slice before.
        roots = connected(pieces, len(episode_of) + 1)
        is_new = flagged(roots[begins[:-1]], len(roots)).take(roots)
        is_new[0] = False
        new = is_new.take(pieces[0])
        self.members = ordered_members(is_new.cumsum().take(pieces[:, new]))
        self._set_of_conflict = conflicts.owners.take(rows[new])
        episode_of, starts = episode_of[is_new[1:]], slices.intervals(slice_of[is_new[1:]]).starts
        ends = np.where(np.roll(run_starts(episode_of), -1), episodes.ends.take(episode_of), np.roll(starts, -1))
        nothing = Intervals(ints([0]), ints([PAST - 1]), ints([PAST]))
        self.times = Intervals.joined([nothing, Intervals(episodes.owners.take(episode_of), starts, ends)])

    def during(self, times: Intervals) -> Flags:
        """The pieces that overlap some times of their claimant."""
        return flagged(self.index.overlapping(times)[1], self.count + 1)

    def _check_monotonic(self, supports: Supports, start: int, end: int) -> None:
        """Negated facts and the intervals of time variables can be taken as they stand only if no repair drops them."""
        for claimant, rule in supports.timed.items():
            if self.are_involved[claimant] and not rule.shipped:
                raise time_variable_error(rule)
        negated = [(*key, rule) for key, rule in supports.negated.items()]
        claimants, firsts, lasts = ints([row[:3] for row in negated]).reshape(-1, 3).T
        times = Intervals(claimants, np.maximum(firsts, start), np.minimum(lasts + 1, end))
        asked = (times.starts < times.ends).nonzero()[0]
        for row in asked.take(self.index.overlapping(times.take(asked))[0][:1]).tolist():
            raise negation_error(negated[row][3])

    def check_repairable(self, asked: Intervals, show: Callable[[Term], str]) -> None:
        stuck = self._unrepairable
        if len(stuck.owners):
            rows = stuck._replace(owners=stuck.owners * 0).inside(asked._replace(owners=asked.owners * 0))[0]
            for number in stuck.owners.take(rows[:1]).tolist():
                rule = self.violations.violated[self.violations.sets.owners[np.argmax(self._set_of == number)]][0].rule
                raise self.violations.no_repair(rule, self._sets[:, number].tolist(), show)

    # What conflicts arise from

    @cached_property
    def _ways(self) -> tuple[Ints, IntervalIndex]:
        """The distinct rows of a set, a constraint's position and a timeless context, and when each arises."""
        sets = self.violations.sets
        columns = ints([self._set_of, sets.owners, self._contexts.timeless(sets.contexts)])
        chosen, way = groups(columns)
        return columns.take(chosen, axis=1), IntervalIndex(self._contexts.times(way, sets.contexts).union())

    def constraints(self, conflicts: RowIndexes) -> tuple[RowIndexes, list[Rule], list[Region]]:
        """A position among the conflicts, a constraint that it violates, and the timeless context in which it does."""
        ways, index = self._ways
        sets = self._set_of_conflict.take(conflicts)
        starts = ways[0].searchsorted(sets)
        rows, tried = spread(starts, ways[0].searchsorted(sets, "right") - starts)
        found = index.overlapping(self.times.take(self.members[0, conflicts[rows]])._replace(owners=tried))[0]
        _, positions, contexts = ways.take(tried.take(found), axis=1).tolist()
        rules = [self.violations.violated[position][0].rule for position in positions]
        return rows.take(found), rules, list(map(self._contexts.shown, contexts))

    # What claims rest on

    def supports(self, matches: Matches, asked: Intervals) -> list[SupportSets]:
        """For each atom, the sets of claimants in conflicts from which it follows, and when they do.

        The owners are the matches, each of which is asked about for its interval. One need not be in the closure.
        """
        reader, contexts = self.violations.reader, self._contexts
        unfolding = self.violations.unfolding(self.are_involved)
        windows, found = SupportSets.empty_sets(contexts.during(asked)), []
        for key, facts in matches:
            # A term that the dictionary lacks is -1.
            chosen, positions = groups(facts + 1)
            rows, held = reader.contexts_of(facts[:-1].take(chosen, axis=1), key[0])
            meeting = contexts.meeting(held, self.violations.region)
            sets = SupportSets.empty_sets(held[meeting]).owned_by(rows[meeting])
            if self.count and len(present := dense(sets.owners)[0]):
                table = reader.closure.chase.database.table(key)
                sets = unfolding.of_facts(table, facts.take(chosen[present], axis=1)).owned_by(present)
            if contexts.has_sets:
                sets = sets._replace(contexts=contexts.during(contexts.times(sets.owners, sets.contexts)))
            found.append(windows.combined(sets, positions, contexts, unfolding.supports.check_size))
        self._check_monotonic(unfolding.supports, asked.starts.min(initial=FUTURE), asked.ends.max(initial=PAST))
        return found

    def check_intervals(self, atoms: Iterable[Atom]) -> None:
        """An answer may follow only in a repair that shortens an interval, and then no derivation of it is at hand."""
        reader, always = self.violations.reader, Region(values=self.violations.region.values)
        for rule, atom in timed_atoms_behind(atoms, reader.closure.program.user_rules) if self.count else ():
            facts = facts_in(reader.facts(atom, always))
            (supports,) = self.supports([(key_of(atom), facts)], throughout(always, facts.shape[1]))
            if self.periods(supports).are_touched.any():
                raise time_variable_error(rule)

    def together(self, atoms: Sequence[SupportSets], count: int) -> SupportSets:
        """The sets from which all the atoms of one of so many owners follow at the same time."""
        sets = atoms[0]
        for atom in atoms[1:]:
            sets = sets.combined(atom, np.arange(count), self._contexts, self.violations.supports.check_size)
        return sets

    def periods(self, sets: SupportSets) -> CausePeriods:
        """Sets of claimants with their times become sets of pieces, in periods of their owners."""
        times, members = self._contexts.times(sets.owners, sets.contexts), sets.members
        rows = (members != 0).nonzero()[1]
        found, _, parts = self.index.cut(times.take(rows)._replace(owners=members[members != 0]))
        slices = Slices(times, parts._replace(owners=sets.owners.take(rows.take(found))))
        ranges = slices.covered_by(times)
        self.violations.supports.check_size(int((ranges.ends - ranges.starts).sum()))
        rows, at = ranges.members()
        covered, owners = dense(at)
        periods = slices.intervals(covered)
        starts = periods.starts.take(owners)
        pieces = ordered_members(np.maximum([self.index.at(row.take(rows), starts) for row in members], 0))
        is_free = flagged(owners[pieces[0] == 0], len(covered))
        # Untouched periods that follow each other are one.
        goes_on = is_free & np.roll(is_free, 1) & (covered == np.roll(covered, 1) + 1)
        periods = Intervals(periods.owners[~goes_on], periods.starts[~goes_on], periods.ends[np.roll(~goes_on, -1)])
        touched = ~is_free.take(owners)
        owners = ((~goes_on).cumsum() - 1).take(owners[touched])
        chosen = groups([owners, *pieces[:, touched]])[0]
        causes = SupportSets(owners[chosen], chosen * 0, ordered_members(pieces[:, touched][:, chosen]))
        return CausePeriods(periods, causes.take(~have_subsets(causes.owners, causes.members)))
