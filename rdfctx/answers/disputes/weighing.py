"""Exact weights over the repairs of a component, read off the search that counts them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...support.limits import Limits
from ..repairs.counting import Branch, RepairCounter, State, bits

# A count may take half a minute. Here an estimate can stand in, so the search gets less of the limit.
_SHARE_OF_THE_LIMIT = 100


def _log_sum(logs: list[float]) -> float:
    top = max(logs, default=-math.inf)
    return top if top == -math.inf else top + math.log(sum(math.exp(term - top) for term in logs))


class WeightedRepairs:
    """The repairs that keep none of the `excluded` sets whole. Raises LimitError if the search is too large.

    Sides are numbered from 0, and weights are logarithms. `total` is relative to keeping every side.
    """

    def __init__(
        self,
        edges: Iterable[frozenset[int]],
        weights: Sequence[float],
        limits: Limits,
        excluded: Iterable[frozenset[int]] = (),
    ) -> None:
        def mask(sides: frozenset[int]) -> int:
            return sum(1 << side for side in sides)

        # An excluded set is an edge that gives no reason to drop any of its members.
        masks = frozenset(
            [*((bitset, bitset) for bitset in map(mask, edges)), *((bitset, 0) for bitset in map(mask, excluded))]
        )
        self._weights = weights
        self._search = RepairCounter(masks, limits._replace(lineage=limits.lineage // _SHARE_OF_THE_LIMIT))
        self._totals: dict[State, float] = {}
        for state in self._search.counts:
            self._totals[state] = _log_sum(
                [self._weight(branch, self._totals) for branch in self._search.branches[state]]
            )
        self.total = self._weight(self._search.root, self._totals) if self._search.root else -math.inf

    def _weight(self, branch: Branch, of_state: dict[State, float]) -> float:
        parts, dropped = branch
        return sum(map(of_state.__getitem__, parts)) - sum(self._weights[bit.bit_length() - 1] for bit in bits(dropped))

    def chances(self) -> list[float]:
        """That each side is kept."""
        kept, reached = [1.0] * len(self._weights), defaultdict[State, float](float)

        def follow(branch: Branch, chance: float) -> None:
            for part in branch[0]:
                reached[part] += chance
            for bit in bits(branch[1]):
                kept[bit.bit_length() - 1] -= chance

        assert self._search.root
        follow(self._search.root, 1.0)
        for state in reversed(self._totals):
            for branch in self._search.branches[state] if reached[state] else ():
                follow(branch, reached[state] * math.exp(self._weight(branch, self._totals) - self._totals[state]))
        return kept

    def heaviest(self) -> set[int]:
        """The sides that the heaviest repair keeps."""
        best, choices = dict[State, float](), dict[State, Branch]()
        for state in self._totals:
            choices[state] = max(
                self._search.branches[state], key=lambda branch: self._weight(branch, best), default=([], 0)
            )
            best[state] = self._weight(choices[state], best) if self._search.counts[state] else -math.inf
        assert self._search.root
        pending, dropped = [self._search.root], 0
        while pending:
            parts, lost = pending.pop()
            dropped |= lost
            pending += map(choices.__getitem__, parts)
        return {side for side in range(len(self._weights)) if not dropped >> side & 1}
