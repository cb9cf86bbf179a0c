"""The chance that a statement, or a claim, follows from the right repair."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, TimePoints, concatenate, distinct, flagged, ints, split_by, unique
from ...columns.interval_sets import IntervalIndex, Intervals
from ...columns.joins import pair_equal, spread
from ...support.interrupts import checkpoint
from ...support.limits import Limits
from ..repairs.pieces import CausePeriods, are_dated
from ..repairs.sets import SupportSets, as_frozensets, connected, ordered_members
from .disputes import DisputeIndex
from .large_components import LargeComponents
from .learning import Weights

# Beliefs, and their errors. An error of 0 says that the belief is exact.
Figures = tuple[Floats, Floats]
_STEPS = 300_000
# How many ways to give each atom of a claim a time are tried, about.
_MOST_TIMINGS = 64


class Periods(NamedTuple):
    """Where something follows, sorted by owner and start, and the belief there. An end is not in its period.

    It is `disputed` if a conflict touches every way in which it follows. `traced` has the pieces that it then rests on.
    """

    owners: Ints
    starts: TimePoints
    ends: TimePoints
    beliefs: Floats
    errors: Floats
    disputed: Flags
    traced: CausePeriods

    def highest(self, count: int) -> Figures:
        """Of each of so many owners, and 0 for one that never follows."""
        beliefs, errors = np.zeros((2, count))
        np.maximum.at(beliefs, self.owners, self.beliefs)
        # The error of another period counts as far as that could be the highest.
        np.maximum.at(errors, self.owners, self.beliefs + self.errors - beliefs.take(self.owners))
        return beliefs, errors * (errors > 1e-12)


class Beliefs:
    """Large components are solved when they are first asked about."""

    def __init__(self, disputes: DisputeIndex, weights: Weights, limits: Limits, seed: int) -> None:
        self.disputes, self.weights, evidence = disputes, weights, disputes.evidence
        self.piece_weights = evidence.by_piece(weights.reports) + weights.priors
        self._components, self._table, self._pieces = evidence.components, evidence.table, disputes.pieces
        self._weights, self._limits, self._seed = evidence.by_side(self.piece_weights), limits, seed
        self._shares = self._table.shares(self._weights)
        self._chances, self._errors = self._table.of_sides(self._shares), np.zeros(self._components.side_count)
        self._solved = self._table.listed.copy()

    def _large(self, components: list[int]) -> LargeComponents:
        # Many large components share the effort, so that together they do not take hours.
        steps = _STEPS * 4 // max(4, int(np.count_nonzero(~self._table.listed)))
        return LargeComponents(self._components, components, self._weights, self._limits, self._seed, steps)

    def _of_sides(self, sides: Ints) -> Figures:
        components = unique(self._components.component_of.take(sides[sides != 0]))
        for done, component in enumerate(pending := components[~self._solved[components]].tolist()):
            checkpoint()
            self.disputes.reader.closure.setting.progress(f"weighing: large dispute {done:,} of {len(pending):,}")
            large = self._large([component])
            self._chances[large.sides], self._errors[large.sides] = large.of_sides()
            self._solved[component] = True
        return self._chances.take(sides).clip(0, 1), self._errors.take(sides)

    def of_pieces(self, pieces: Ints) -> Figures:
        sides = self._components.side_of.take(pieces)
        chances, errors = self._of_sides(sides)
        return np.where(sides != 0, chances, ~self._components.refuted.take(pieces)), errors

    def likeliest(self, disputes: Ints) -> tuple[Ints, bool]:
        """The pieces that the heaviest repair of some disputes drops, and whether no other can be heavier."""
        evidence, components = self.disputes.evidence, self._components
        inside = flagged(disputes, evidence.dispute_count + 1).take(evidence.dispute_of)
        asked = flagged(components.component_of.take(components.side_of[inside]), components.count)
        kept, certain = self._table.likeliest(self._shares), True
        for component in np.flatnonzero(asked & ~self._table.listed).tolist():
            checkpoint()
            sides, is_best = self._large([component]).likeliest()
            kept[sides], certain = True, certain and is_best
        return np.flatnonzero(inside & (evidence.of_sides(kept.astype(np.float64)) == 0)), certain

    # Claims

    def periods(self, supports: SupportSets) -> Periods:
        traced = self._pieces.periods(supports)
        beliefs, errors = self._of_causes(traced.causes, len(traced.times.owners))
        touched = traced.are_touched
        return Periods(*traced.times, np.where(touched, beliefs, 1), errors, touched, traced)

    def highest(self, atoms: Sequence[SupportSets], answer_of: Ints, count: int) -> tuple[Floats, Floats, Ints]:
        """The belief in each of so many answers at its best times, its error, and the pieces that they rest on.

        The supports of each atom are owned by matches, whose answers are given.
        """
        together = self.periods(self._pieces.together(atoms, len(answer_of)).owned_by(answer_of))
        (beliefs, errors), contexts = together.highest(count), self.disputes.reader.contexts
        times = [self._pieces.times.take(self._pieces.members[0]), *(contexts.times(*atom[:2]) for atom in atoms)]
        if len(atoms) == 1 or not are_dated(Intervals.joined(times)).any():
            return beliefs, errors, together.traced.causes.members
        doubtful = beliefs.take(answer_of) < 1
        atoms = [atom.take(doubtful.take(atom.owners)) for atom in atoms]
        by_match = list(map(self.periods, atoms))
        # The best times of an answer's atoms may belong to different matches, so each match is tried by itself too.
        trials = [(by_match, np.arange(len(answer_of)), answer_of)]
        if len(answer_of) > count:
            trials.append(([self.periods(atom.owned_by(answer_of)) for atom in atoms], answer_of, np.arange(count)))
        for ranked, owner_of, answers in trials:
            owners, seconds = _timings(ranked, len(answers))
            found, found_errors = self._at_times(by_match, owner_of, owners, seconds)
            order = np.argsort(found, kind="stable")
            order = order[found.take(order) > beliefs.take(answers.take(owners.take(order))) + 1e-12]
            improved = answers.take(owners.take(order))
            beliefs[improved], errors[improved] = found.take(order), found_errors.take(order)
        return beliefs, errors, concatenate([atom.traced.causes.members.ravel() for atom in (together, *by_match)])

    def _at_times(self, atoms: Sequence[Periods], owner_of: Ints, owners: Ints, seconds: list[TimePoints]) -> Figures:
        """The belief that one of an owner's matches holds with each atom at its second."""
        timings, matches = pair_equal(owners, owner_of)
        periods = ints([IntervalIndex(atom.traced.times).at(matches, at[timings]) for atom, at in zip(atoms, seconds)])
        holding = (periods >= 0).all(axis=0)
        causes = [atom.traced.causes_in(rows[holding]) for atom, rows in zip(atoms, periods)]
        return self._of_causes(
            self._pieces.together(causes, int(holding.sum())).owned_by(timings[holding]), len(owners)
        )

    def _of_causes(self, causes: SupportSets, count: int) -> Figures:
        """For each owner, the chance that the right repair keeps one of its sets whole."""
        components = self._components
        possible = np.flatnonzero(~components.refuted[causes.members].any(axis=0))
        causes = causes.take(possible).renamed(components.side_of)
        certain = flagged(causes.owners[causes.members[0] == 0], count)
        owners, *rows = distinct([causes.owners, *causes.members])
        members, chances, errors = np.array(rows), certain.astype(np.float64), np.zeros(count)
        # Most claims have one cause, whose sides are in different components and so are independent.
        spanned = np.count_nonzero(ordered_members(components.component_of.take(members) + 1), axis=0)
        is_simple = (np.bincount(owners, minlength=count).take(owners) == 1) & (spanned == (members != 0).sum(axis=0))
        simple, others = is_simple & ~certain.take(owners), ~is_simple & ~certain.take(owners)
        factors, factor_errors = self._of_sides(members[:, simple])
        chances[owners[simple]] = np.where(members[:, simple] != 0, factors, 1).prod(axis=0)
        errors[owners[simple]] = factor_errors.sum(axis=0)
        known: dict[bytes, tuple[float, float]] = {}
        for owner, owned in split_by(owners[others], members[:, others]) if others.any() else ():
            checkpoint()
            if (key := owned.tobytes()) not in known:
                known[key] = self._of_any(owned)
            chances[owner], errors[owner] = known[key]
        return chances.clip(0, 1), errors

    def _of_any(self, members: Ints) -> tuple[float, float]:
        """Causes that share no component are independent."""
        components = self._components.component_of.take(members) + 1
        local = unique(np.append(components, 0)).searchsorted(components)
        chance, error = 0.0, 0.0
        for _, part in split_by(connected(local, int(local.max()) + 1).take(local[0]), members):
            part_chance, part_error = self._of_connected(as_frozensets(part))
            chance, error = chance + part_chance * (1 - chance), error + part_error
        return chance, min(error, 1.0)

    def _of_connected(self, causes: list[frozenset[int]]) -> tuple[float, float]:
        sides = ints(sorted(frozenset[int]().union(*causes)))
        components = unique(self._components.component_of.take(sides)).tolist()
        if len(causes) == 1 and len(components) == len(sides):
            chances, errors = self._of_sides(sides)
            return float(chances.prod()), float(errors.sum())
        if len(components) == 1 and self._table.listed[components[0]]:
            return self._table.of_causes(self._shares, components[0], causes), 0.0
        return self._large(components).of_causes(causes)


def _timings(atoms: Sequence[Periods], count: int) -> tuple[Ints, list[TimePoints]]:
    """Owners, each with a second for every atom: the combinations of each atom's most believed periods."""
    owners, seconds, most = np.arange(count), list[TimePoints](), max(round(_MOST_TIMINGS ** (1 / len(atoms))), 1)
    for atom in atoms:
        order = np.lexsort((-atom.beliefs, atom.owners))
        sizes = np.bincount(atom.owners, minlength=count)
        # No time can be better than one at which the atom is certain.
        tried = np.where(flagged(atom.owners[atom.beliefs == 1], count), 1, np.minimum(sizes, most))
        rows, places = spread((sizes.cumsum() - sizes).take(owners), tried.take(owners))
        owners, seconds = owners.take(rows), [*(at.take(rows) for at in seconds), atom.starts.take(order.take(places))]
    return owners, seconds
