"""Which of a fact's contexts lie in no other."""

import numpy as np

from ...columns.arrays import ContextIds, Flags, Ints, flagged, groups, pack, run_starts, sort_with_order, unique
from .interval_join import IntervalJoin
from .lattices import Product

_MOST_PAIRS = 2_000_000


class Ranking:
    """An order of some contexts: by their sets, then the earliest, then the longest."""

    def __init__(self, contexts: Product, ranked: ContextIds) -> None:
        self._contexts, self._ranked, self.size = contexts, ranked, len(ranked)
        first, last, *sets = contexts.columns.take(ranked, axis=1)
        kinds, self._kind = groups(sets)
        begins, self._ends = (unique(seconds).searchsorted(seconds) for seconds in (first, last))
        self._keys = pack([self._kind, begins, self._ends.max() - self._ends])
        # Only a set of several values can hold another.
        wide = np.zeros(len(kinds), np.bool_)
        for lattice, column in zip(contexts.lattices, sets):
            if (column != column[0]).any():
                wide |= lattice.have_several(column[kinds])
        self._wide, self._one_kind = wide.take(self._kind), len(kinds) == 1

    def maximal(self, facts: Ints, places: Ints) -> Flags:
        """`places` are positions among the ranked contexts."""
        _, order = sort_with_order(pack([facts, self._keys.take(places)]))
        facts, places = facts.take(order), places.take(order)
        starts = run_starts(facts)
        runs = starts if self._one_kind else starts | run_starts(self._kind.take(places))
        # Within one fact and the same sets, an interval is maximal if it ends after all before it.
        is_maximal = run_starts(np.maximum.accumulate(runs.cumsum() * self.size + self._ends.take(places)))
        if not self._one_kind and len(outer := (is_maximal & self._wide.take(places)).nonzero()[0]):
            self._drop_covered(is_maximal, outer, starts.cumsum(), self._ranked.take(places))
        flags = np.empty(len(facts), np.bool_)
        flags[order] = is_maximal
        return flags

    def _drop_covered(self, is_maximal: Flags, outer: Ints, facts: Ints, contexts: ContextIds) -> None:
        """Unflag the rows whose context lies in another that the same fact has among `outer`. The facts are sorted."""
        rows = (is_maximal & flagged(facts.take(outer), int(facts[-1]) + 1).take(facts)).nonzero()[0]
        owners, pending = facts.take(rows), [outer]
        while pending:
            part = pending.pop()
            near = rows[owners.searchsorted(facts[part[0]]) : owners.searchsorted(facts[part[-1]], "right")]
            part, near = part.compress(is_maximal.take(part)), near.compress(is_maximal.take(near))
            join = IntervalJoin(self._contexts, facts[part], contexts[part], facts[near], contexts[near])
            if join.total > _MOST_PAIRS and len(part) > 1:
                pending += np.array_split(part, min(len(part), join.total // _MOST_PAIRS + 1))
                continue
            large, small = join.candidates()
            large, small = part.take(large), near.take(small)
            large, small = large.compress(large != small), small.compress(large != small)
            is_maximal[small[self._contexts.inside(contexts.take(small), contexts.take(large))]] = False
