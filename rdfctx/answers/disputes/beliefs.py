"""The chance that a statement, or a claim, follows from the right repair."""

from collections.abc import Callable, Sequence

import numpy as np

from ...chase.database import Key
from ...columns.arrays import Floats, Ints, distinct, flagged, ints, split_by, unique
from ...support.interrupts import checkpoint
from ...support.limits import Limits
from ..repairs.sets import SupportSets, as_frozensets
from .components import connected
from .disputes import DisputeIndex
from .large_components import LargeComponents

# Beliefs, and their errors. An error of 0 says that the belief is exact.
Figures = tuple[Floats, Floats]
# For each atom of a claim, its relation and its fact in each match.
Matches = Sequence[tuple[Key, Ints]]
_STEPS = 300_000


class Beliefs:
    """`weights` has the logarithm of each claimant's weight. Large components are solved on demand."""

    def __init__(self, disputes: DisputeIndex, weights: Floats, limits: Limits, seed: int) -> None:
        self.disputes, self._components, self._table = disputes, disputes.components, disputes.table
        self._weights, self._limits, self._seed = disputes.side_weights(weights), limits, seed
        self._shares = self._table.shares(self._weights)
        self._chances, self._errors = self._table.of_sides(self._shares), np.zeros(self._components.side_count)
        self._solved = self._table.listed.copy()
        self._progress: Callable[[str], None] = disputes.claimants.closure.setting.progress

    def _large(self, components: list[int]) -> LargeComponents:
        # Many large components share the effort, so that together they do not take hours.
        steps = _STEPS * 4 // max(4, int(np.count_nonzero(~self._table.listed)))
        return LargeComponents(self._components, components, self._weights, self._limits, self._seed, steps)

    def _of_sides(self, sides: Ints) -> Figures:
        components = unique(self._components.component_of.take(sides[sides != 0]))
        for done, component in enumerate(pending := components[~self._solved[components]].tolist()):
            checkpoint()
            self._progress(f"weighing: large dispute {done:,} of {len(pending):,}")
            large = self._large([component])
            self._chances[large.sides], self._errors[large.sides] = large.of_sides()
            self._solved[component] = True
        return self._chances.take(sides).clip(0, 1), self._errors.take(sides)

    def of_claimants(self, claimants: Ints) -> Figures:
        sides = self._components.side_of.take(claimants)
        chances, errors = self._of_sides(sides)
        return np.where(sides != 0, chances, ~self._components.refuted.take(claimants)), errors

    def likeliest(self) -> tuple[Ints, bool]:
        """The claimants that the heaviest repair drops, and whether no other can be heavier."""
        kept, certain = self._table.likeliest(self._shares), True
        for component in np.flatnonzero(~self._table.listed).tolist():
            checkpoint()
            sides, is_best = self._large([component]).likeliest()
            kept[sides], certain = True, certain and is_best
        return np.flatnonzero(self.disputes.of_sides(kept.astype(np.float64)) == 0), certain

    def causes(self, matches: Matches, count: int) -> SupportSets:
        """For each match, the sets of disputed claimants from which it follows. It need not be in the closure."""
        conflicts = self.disputes.conflicts
        reader, present = conflicts.reader, np.arange(count)
        for (relation, _), facts in matches:
            rows, contexts = reader.contexts_of(facts[:-1].take(present, axis=1), relation)
            present = present.take(unique(rows[reader.contexts.meeting(contexts, conflicts.region)]))
        if not conflicts.count or not len(present):
            return SupportSets.empty_sets(present * 0).owned_by(present)
        unfolding, table = conflicts.unfolding(conflicts.are_involved), reader.closure.chase.database.table
        sets = SupportSets.empty_sets(present * 0)
        for key, facts in matches:
            sets = unfolding.together(sets, table(key), facts.take(present, axis=1), meeting=False)
        conflicts.check_negated(unfolding.supports)
        return sets.owned_by(present)

    def of_causes(self, causes: SupportSets, count: int) -> Figures:
        """For each owner, the chance that the right repair keeps one of its sets whole."""
        components = self._components
        possible = np.flatnonzero(~components.refuted[causes.members].any(axis=0))
        causes = causes.take(possible).renamed(components.side_of)
        certain = flagged(causes.owners[causes.members[0] == 0], count)
        owners, *rows = distinct([causes.owners, *causes.members])
        members, chances, errors = np.array(rows), certain.astype(np.float64), np.zeros(count)
        # Most claims rest on one side.
        is_simple = (np.bincount(owners, minlength=count).take(owners) == 1) & ~members[1:].any(axis=0)
        simple, others = is_simple & ~certain.take(owners), ~is_simple & ~certain.take(owners)
        chances[owners[simple]], errors[owners[simple]] = self._of_sides(members[0, simple])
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
