"""Who reports what, and what conflicts with what. Time is gone from it, so it can be weighed and learned from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, TermIds, dense, distinct, flagged
from ..repairs.sets import connected
from .components import Components
from .large_components import greedy_repair
from .listing import RepairTable


def sums(owners: Ints, values: Floats | Flags | None, count: int) -> Floats:
    return np.bincount(owners, values, count).astype(np.float64, copy=False)


@dataclass(frozen=True)
class Evidence:
    """Pieces are numbered from 1. Those in no conflict are confirmed: several sources agree on them.

    A report is a piece in `reported` with the source beside it in `reporters`. Sources are numbered from 0.
    """

    conflicts: Ints
    # For each piece. A value is a property and an object in one number. A fact that is no triple has the subject 0.
    is_trusted: Flags
    subjects: TermIds
    values: Ints
    # For each report. The stated reliability may be NaN, and the source that it is stated to copy -1.
    reported: Ints
    reporters: Ints
    stated: Floats
    originals: Ints
    source_count: int

    @property
    def size(self) -> int:
        """The length of an array with an entry for each piece."""
        return len(self.is_trusted)

    @cached_property
    def is_disputed(self) -> Flags:
        flags = flagged(self.conflicts.ravel(), self.size)
        flags[0] = False
        return flags

    @cached_property
    def dispute_of(self) -> Ints:
        """For each piece, or -1. Disputes are numbered from 0, with the most reported first."""
        involved = self.is_disputed.nonzero()[0]
        _, group = dense(connected(self.conflicts, self.size).take(involved))
        sizes = np.bincount(group, np.bincount(self.reported, minlength=self.size).take(involved))
        ranks, numbers = np.empty(len(sizes), np.int64), np.full(self.size, -1)
        ranks[np.argsort(-sizes, kind="stable")] = np.arange(len(sizes))
        numbers[involved] = ranks.take(group)
        return numbers

    @cached_property
    def dispute_count(self) -> int:
        return int(self.dispute_of.max()) + 1

    @cached_property
    def question_of(self) -> Ints:
        """As `dispute_of`, but each confirmed piece has a later number of its own."""
        return np.where(self.is_disputed, self.dispute_of, self.dispute_count + (~self.is_disputed).cumsum() - 1)

    @cached_property
    def parties(self) -> Ints:
        """The distinct pairs of a dispute and a source with a report in it."""
        disputes = self.dispute_of.take(self.reported)
        return distinct([disputes[disputes >= 0], self.reporters[disputes >= 0]])

    @cached_property
    def rivals(self) -> Ints:
        """The conflicts of two pieces."""
        pairs = self.conflicts[:2, np.count_nonzero(self.conflicts, axis=0) == 2]
        return pairs if len(pairs) == 2 else np.zeros((2, 0), np.int64)

    @cached_property
    def components(self) -> Components:
        return Components(self.conflicts, self.is_trusted)

    @cached_property
    def table(self) -> RepairTable:
        return RepairTable(self.components)

    def by_piece(self, of_reports: Floats) -> Floats:
        return sums(self.reported, of_reports, self.size)

    def by_side(self, of_pieces: Floats) -> Floats:
        return sums(self.components.side_of, of_pieces, self.components.side_count)

    def of_sides(self, chances: Floats) -> Floats:
        """Each piece's chance, from those of the sides."""
        side_of = self.components.side_of
        return np.where(side_of != 0, chances.take(side_of), ~self.components.refuted)

    def quick_beliefs(self, weights: Floats) -> Floats:
        """Exact in listed components. Any other gets one plausible repair, which is enough to learn from."""
        components, table, weights = self.components, self.table, self.by_side(weights)
        chances = table.of_sides(table.shares(weights))
        if not table.listed.all():
            edges = components.edges[:, ~table.listed.take(components.component_of_edge)]
            kept = greedy_repair(edges, weights, np.random.default_rng(0).gumbel(size=len(weights)))
            chances = np.where(table.listed.take(components.component_of), chances, kept)
        return self.of_sides(chances)

    def only(self, pieces: Flags, reports: Flags | None = None) -> "Evidence":
        """The flagged pieces, among which is 0, with their conflicts and those of their reports that are flagged."""
        numbers = pieces.cumsum() - 1
        heard = pieces.take(self.reported) & (True if reports is None else reports)
        return replace(
            self,
            conflicts=numbers.take(self.conflicts[:, pieces.take(self.conflicts).all(axis=0)]),
            is_trusted=self.is_trusted[pieces],
            subjects=self.subjects[pieces],
            values=self.values[pieces],
            reported=numbers.take(self.reported[heard]),
            reporters=self.reporters[heard],
            stated=self.stated[heard],
            originals=self.originals[heard],
        )
