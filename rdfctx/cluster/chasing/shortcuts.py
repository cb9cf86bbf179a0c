"""Premises that a shard's rules can leave out. The embedded chase's shortcuts need all links at once."""

import numpy as np

from ...chase.matching.shortcuts import not_composed
from ...chase.tables.table import Table
from ...columns.arrays import NO_INTS, Flags, Ints, RowIndexes, concatenate, run_starts
from ...columns.joins import among
from ...model.terms.dictionary import BLANK, Dictionary
from .placement import FactPlacement

# Most hierarchies are done by then, and are spared the extra joins.
_ROUNDS_BEFORE_SHORTCUTS = 8


class TransitiveLinks:
    """Selects the links that a transitive rule did not make, and in a long chase also one of each term's newest.

    Each step along a chain takes a round. The newest links reach furthest, so with them few rounds are enough.
    """

    def __init__(self) -> None:
        self._rounds, self._shortcuts = 0, NO_INTS

    def start_round(self) -> None:
        self._rounds, self._shortcuts = self._rounds + 1, NO_INTS

    def __call__(self, table: Table, rows: RowIndexes) -> Flags:
        selected = not_composed(table, rows)
        if self._rounds > _ROUNDS_BEFORE_SHORTCUTS and len(composed := (~selected).nonzero()[0]):
            subjects, predicates = table.take(rows.take(composed))[:2]
            keys, firsts = np.unique(subjects << 32 | predicates, return_index=True)
            # More than one in a round would bring the cubic work back.
            new = ~among(keys, self._shortcuts)
            selected[composed.take(firsts.compress(new))] = True
            self._shortcuts = concatenate([self._shortcuts, keys.compress(new)])
        return selected


class SameAsLinks:
    """Selects the `owl:sameAs` rows of a term only until, in that context, one leads to a term with a lower hash.

    That term has the same links, so facts reach every name through the lowest one, in quadratic time and not cubic.
    """

    def __init__(self, dictionary: Dictionary, placement: FactPlacement) -> None:
        self._dictionary, self._placement = dictionary, placement
        # Each term and context that has such a link by now.
        self._linked: set[int] = set()

    def __call__(self, table: Table, rows: RowIndexes) -> Flags:
        subjects, _, objects, contexts = table.take(rows)
        # Two literals never replace each other, so no way may lead through one.
        names = (self._dictionary.kinds(subjects) <= BLANK) & (self._dictionary.kinds(objects) <= BLANK)
        ranks, places = self._placement.hashes(objects), subjects << 32 | contexts
        downward = (names & (ranks < self._placement.hashes(subjects))).nonzero()[0]
        downward = downward.take(np.lexsort((ranks.take(downward), places.take(downward))))
        lowest = downward.compress(run_starts(places.take(downward)))
        lowest = lowest.compress(~self._are_linked(places.take(lowest)))
        self._linked.update(places.take(lowest).tolist())
        selected: Flags = ~names | ~self._are_linked(places)
        selected[lowest] = True
        return selected

    def _are_linked(self, places: Ints) -> Flags:
        return np.fromiter(map(self._linked.__contains__, places.tolist()), np.bool_, len(places))
