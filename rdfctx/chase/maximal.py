"""Which of a fact's contexts lie in no other."""

from collections.abc import Callable, Sequence

import numpy as np

from ..model.arrays import Flags, Ints, flagged, groups, pack, pair_equal, run_starts, sort_with_order, unique
from .lattices import SetLattice

_MOST_PAIRS = 2_000_000


class Ranking:
    """An order of some contexts, given as columns: by their sets, then the earliest, then the longest."""

    def __init__(self, columns: Ints, lattices: Sequence[SetLattice]) -> None:
        first, last, *sets = columns
        self.size = len(first)
        kinds, self._kind = groups(sets)
        begins, self._ends = (unique(seconds).searchsorted(seconds) for seconds in (first, last))
        self._keys = pack([self._kind, begins, self._ends.max() - self._ends])
        # Only a set of several values can hold another.
        wide = np.zeros(len(kinds), np.bool_)
        for lattice, column in zip(lattices, sets):
            if (column != column[0]).any():
                wide |= lattice.have_several(column[kinds])
        self._wide, self._one_kind = wide.take(self._kind), len(kinds) == 1

    def maximal(self, facts: Ints, contexts: Ints, inside: Callable[[Ints, Ints], Flags]) -> Flags:
        """`contexts` are positions in the columns, and so are the arguments of `inside`."""
        _, order = sort_with_order(pack([facts, self._keys.take(contexts)]))
        facts, contexts = facts.take(order), contexts.take(order)
        starts = run_starts(facts)
        runs = starts if self._one_kind else starts | run_starts(self._kind.take(contexts))
        # Within one fact and the same sets, an interval is maximal if it ends after all before it.
        kept = run_starts(np.maximum.accumulate(runs.cumsum() * self.size + self._ends.take(contexts)))
        if not self._one_kind and len(outer := (kept & self._wide.take(contexts)).nonzero()[0]):
            kept[_covered(kept, outer, starts.cumsum(), contexts, inside)] = False
        flags = np.empty(len(facts), np.bool_)
        flags[order] = kept
        return flags


def _covered(kept: Flags, outer: Ints, facts: Ints, contexts: Ints, inside: Callable[[Ints, Ints], Flags]) -> Flags:
    """The kept rows whose context lies in another that the same fact has among `outer`. The facts are sorted."""
    rows = (kept & flagged(facts.take(outer), int(facts[-1]) + 1).take(facts)).nonzero()[0]
    owners, covered = facts.take(rows), np.zeros(len(facts), np.bool_)
    step = max(1, _MOST_PAIRS // int(np.bincount(owners).max()))
    for start in range(0, len(outer), step):
        part = outer[start : start + step]
        near = rows[owners.searchsorted(facts[part[0]]) : owners.searchsorted(facts[part[-1]], "right")]
        large, small = pair_equal(facts.take(part), facts.take(near))
        large, small = part.take(large), near.take(small)
        large, small = large.compress(large != small), small.compress(large != small)
        covered[small[inside(contexts.take(small), contexts.take(large))]] = True
    return covered
