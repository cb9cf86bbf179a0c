"""AR, IAR, ICR and brave answers at each time point, from the repairs of the statements that hold there."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ...chase.database import key_of
from ...chase.reading.reader import Reader
from ...chase.statements import ANNOTATION, Statements
from ...chase.tables.table import facts_in
from ...columns.arrays import Ints, concatenate, flagged, ints, split_by
from ...columns.interval_sets import Intervals
from ...model.contexts.annotation_columns import Annotated, Annotations
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import Atom
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...support.interrupts import checkpoint
from .claimants import Backers, PointwiseClaimants
from .conflicts import Violations
from .hypergraph import Hypergraph, edges_of
from .pieces import ConflictPieces, Matches, throughout
from .sets import as_frozensets, without_trusted


def narrowed(statements: Statements, nodes: Ints, times: Intervals, dictionary: Dictionary) -> Annotated:
    """New nodes, each with the annotation of one of these and the interval beside it."""
    old, numbers, new = statements.annotations, statements.annotations_of(nodes), Annotations(len(nodes))
    new.first[:], new.last[:] = times.starts, times.ends - 1
    new.probability[:], new.times_seen[:] = old.probability.take(numbers), old.times_seen.take(numbers)
    new.named[:] = [new.number_of(old.value_sets[named]) for named in old.named.take(numbers).tolist()]
    return Annotated(dictionary.new_blanks(len(nodes)), new, np.ones(len(nodes), np.bool_))


class TolerantOverTime:
    """`reader_of` chases some statements."""

    def __init__(
        self,
        violations: Violations,
        claimants: PointwiseClaimants,
        preferred: Sequence[Term],
        reader_of: Callable[[Statements], Reader],
    ) -> None:
        self._claimants, self._region, self._reader_of = claimants, violations.region, reader_of
        backed = [claimants.times(claimants.statements_of(Backers([name]))).union() for name in preferred]
        self.pieces = pieces = ConflictPieces(violations, claimants, Intervals.joined(backed))
        pieces.check_intervals(atom for rule in claimants.closure.program.user_rules for atom in rule.head)
        ranks = np.full(pieces.count + 1, len(preferred))
        for rank, times in reversed(list(enumerate(backed))):
            ranks[pieces.during(times)] = rank
        conflicts = without_trusted(pieces.members, pieces.is_trusted)
        self._names = np.arange(pieces.count + 1) * flagged(conflicts.ravel(), pieces.count + 1)
        self._conflicts, self._ranks = conflicts, ranks.tolist() if preferred else None

    @cached_property
    def _hypergraph(self) -> Hypergraph:
        return Hypergraph(edges_of(as_frozensets(self._conflicts), self._ranks), self._claimants.closure.setting.limits)

    @cached_property
    def _intersection(self) -> Reader:
        doubtful = ints(list(self._hypergraph.doubtful)) if self._ranks else self._names.nonzero()[0]
        closure = self._claimants.closure
        remaining, blocks = closure.statements.holding({}), {}
        for key, block, cut, left in self._claimants.losses(self.pieces.times.take(doubtful)):
            parts = block.take(left.owners, axis=1)
            remaining.annotate(annotated := narrowed(remaining, parts[ANNOTATION], left, closure.dictionary))
            parts[ANNOTATION] = annotated.nodes
            blocks[key] = concatenate([block.compress(~cut, axis=1), parts])
        return self._reader_of(remaining.holding(blocks))

    def reader(self, semantics: str) -> Reader:
        """IAR and ICR each have one set of facts at each time point, on which any query can run."""
        return self._intersection if semantics == "iar" else _SharedConsequences(self._intersection, self)

    def surviving(self, matches: Matches, owner_of: Ints, semantics: str) -> Intervals:
        """When one of an owner's matches follows from every repair or, under brave, from some."""
        atoms = self.pieces.supports(matches, throughout(self._region, len(owner_of)))
        times, causes = self.pieces.periods(self.pieces.together(atoms, len(owner_of)).owned_by(owner_of))
        survives, causes = np.ones(len(times.owners), np.bool_), causes.renamed(self._names)
        test = self._hypergraph.in_some_repair if semantics == "brave" else self._hypergraph.in_every_repair
        for period, members in split_by(causes.owners, causes.members) if len(causes.owners) else ():
            checkpoint()
            survives[period] = test(as_frozensets(members))
        return times.take(survives).union()


class _SharedConsequences(Reader):
    """The facts that follow from every repair and when they do, worked out for each pattern that is asked for."""

    def __init__(self, intersection: Reader, tolerant: TolerantOverTime) -> None:
        super().__init__(intersection.closure)
        self._tolerant = tolerant

    @property
    def is_spelled_out(self) -> bool:
        return False

    def facts(self, atom: Atom, region: Region = EVERYWHERE) -> Ints:
        possible = facts_in(self._tolerant.pieces.violations.reader.facts(atom, region))
        times = self._tolerant.surviving([(key_of(atom), possible)], np.arange(possible.shape[1]), "ar")
        shared = np.vstack((possible[:-1].take(times.owners, axis=1), self.contexts.during(times)))
        return concatenate([super().facts(atom, region), shared])
