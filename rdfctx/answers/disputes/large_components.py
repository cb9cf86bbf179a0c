"""Components that no table lists. They are weighed exactly if the budget allows, and otherwise sampled."""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, concatenate, flagged, ints
from ...support.errors import LimitError
from ...support.interrupts import checkpoint
from ...support.limits import Limits
from ..repairs.counting import Branch, RepairCounter, State, bits
from ..repairs.sets import as_frozensets
from .components import Components

# A count may take half a minute. Here an estimate can stand in, so the search gets less of the limit.
_SHARE_OF_THE_LIMIT = 100
_CHAINS = 8
# Student's t for that many chains, at a confidence of 0.95.
_SPREAD = 2.36
_FEWEST_SWEEPS, _MOST_SWEEPS = 10, 1_000


def greedy_repair(edges: Ints, weights: Floats, noise: Floats) -> Flags:
    """Keep the sides with the lightest rivals first. With Gumbel noise this draws exactly where one side wins."""
    count, present = len(weights), edges != 0
    lightest = np.sort(np.where(present, weights.take(edges), np.inf), axis=0)
    rivals = np.where(weights.take(edges) == lightest[0], lightest[1], lightest[0])
    opposition = np.bincount(edges[present], rivals[present], count)
    order = np.concatenate(([0], 1 + np.argsort((opposition - noise)[1:])))
    # From here on a side goes by its turn, and 0 in an edge stands for one that is kept.
    edges, dropped = np.argsort(order).take(edges), np.zeros(count, np.bool_)
    while edges.size:
        waiting = flagged(edges.max(axis=0), count)
        edges = edges * waiting.take(edges)
        dropped[edges[:, np.count_nonzero(edges, axis=0) == 1].max(axis=0)] = True
        edges = edges[:, ~dropped.take(edges).any(axis=0)]
    return flagged(order[~dropped], count)


class RepairChain:
    """A Metropolis chain over repairs. Sides are numbered from 0, and weights are logarithms.

    A step lets a dropped side in, evicts its rivals, and fills the room that this leaves. It is taken only if letting
    an evicted side in again would undo it, so the chain visits each repair in proportion to its weight.
    """

    def __init__(self, edges: Sequence[frozenset[int]], weights: Sequence[float]) -> None:
        self._weights = weights
        self._rivals: list[set[int]] = [set() for _ in weights]
        self._joint_rivals: list[list[frozenset[int]]] = [[] for _ in weights]
        self._near: list[set[int]] = [set() for _ in weights]
        for edge in edges:
            for side in edge:
                others = edge - {side}
                self._near[side] |= others
                if len(others) == 1:
                    self._rivals[side] |= others
                else:
                    self._joint_rivals[side].append(others)

    def weight(self, sides: set[int]) -> float:
        return sum(map(self._weights.__getitem__, sides))

    def _admit(self, side: int, kept: set[int], turns: list[int]) -> tuple[set[int], set[int]]:
        """Changes `kept`, and gives the sides that left it and those that came."""
        rivals, joint_rivals = self._rivals, self._joint_rivals
        evicted = rivals[side] & kept
        for allies in joint_rivals[side]:
            if allies <= kept and allies.isdisjoint(evicted):
                evicted.add(max(allies, key=turns.__getitem__))
        kept -= evicted
        kept.add(side)
        admitted, freed = {side}, evicted.union(*map(self._near.__getitem__, evicted)) - kept - rivals[side]
        for other in sorted(freed, key=turns.__getitem__):
            if rivals[other].isdisjoint(kept) and not any(map(kept.issuperset, joint_rivals[other])):
                kept.add(other)
                admitted.add(other)
        return evicted - admitted, admitted - evicted

    def _step(self, side: int, kept: set[int], turns: list[int], source: random.Random) -> None:
        left, came = self._admit(side, kept, turns)
        gain, luck = self.weight(came) - self.weight(left), math.log(1 - source.random())
        if luck < gain + math.log(len(left) / len(came)):
            gone, back = self._admit(source.choice(sorted(left)), kept, turns)
            kept -= back
            kept |= gone
            if (gone, back) == (came, left):
                return
        kept -= came
        kept |= left

    def repairs(self, kept: set[int], sweeps: int, source: random.Random) -> Iterator[set[int]]:
        """The repair after each sweep over the sides. It is one set, which keeps changing."""
        turns = list(range(len(self._weights)))
        for _ in range(sweeps):
            checkpoint()
            source.shuffle(turns)
            for side in source.choices(turns, k=len(turns)):
                if side not in kept:
                    self._step(side, kept, turns, source)
            yield kept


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
        masks = frozenset([(edge, edge) for edge in map(mask, edges)] + [(edge, 0) for edge in map(mask, excluded)])
        self._weights = weights
        self._search = RepairCounter(masks, limits._replace(lineage=limits.lineage // _SHARE_OF_THE_LIMIT))
        self._totals: dict[State, float] = {}
        for state in self._search.counts:
            branches = self._search.branches[state]
            self._totals[state] = _log_sum([self._weight(branch, self._totals) for branch in branches])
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


class LargeComponents:
    """Some components together, with their `sides`. Each answer comes with an error, which is 0 if it is exact.

    `steps` is about how many steps all the chains of an estimate may take.
    """

    def __init__(
        self, components: Components, chosen: list[int], weights: Floats, limits: Limits, seed: int, steps: int
    ) -> None:
        self.sides = concatenate(list(map(components.sides_of, sorted(chosen))))
        self._limits, self._seed, self._weights = limits, seed, weights.take(self.sides)
        # Here the sides are numbered from 1 in arrays, and from 0 in sets.
        self._edges = self.sides.searchsorted(concatenate(list(map(components.edges_of, chosen))), "right")
        self._sets = [frozenset(side - 1 for side in edge) for edge in as_frozensets(self._edges)]
        self._sweeps = min(max(steps // (_CHAINS * len(self.sides)), _FEWEST_SWEEPS), _MOST_SWEEPS)

    @cached_property
    def _exact(self) -> WeightedRepairs | None:
        with suppress(LimitError):
            return WeightedRepairs(self._sets, self._weights.tolist(), self._limits)
        return None

    def _chains(self) -> Iterator[Iterator[set[int]]]:
        walk, weights = RepairChain(self._sets, self._weights.tolist()), np.concatenate(([0], self._weights))
        noise, source = np.random.default_rng(self._seed), random.Random(self._seed)
        for chain in range(_CHAINS):
            # Chains start ever further apart, so that a walk which is stuck shows as a large error.
            start = greedy_repair(self._edges, weights, noise.gumbel(0, 1 + chain, len(weights)))
            repairs = walk.repairs(set(start[1:].nonzero()[0].tolist()), self._sweeps, source)
            for _ in range(self._sweeps // 5):
                next(repairs)
            yield repairs

    def _estimate(self, observe: Callable[[set[int]], Ints]) -> tuple[Floats, Floats]:
        seen = self._sweeps - self._sweeps // 5
        means = np.array([sum(map(observe, chain)) / seen for chain in self._chains()])
        unseen = 3 / (_CHAINS * seen)  # what no sample showed can still be this likely
        return means.mean(axis=0), _SPREAD * means.std(axis=0, ddof=1) / math.sqrt(_CHAINS) + unseen

    def of_sides(self) -> tuple[Floats, Floats]:
        if self._exact:
            return np.array(self._exact.chances()), np.zeros(len(self.sides))
        return self._estimate(lambda kept: flagged(ints(list(kept)), len(self.sides)).astype(np.int64))

    def of_causes(self, causes: Sequence[frozenset[int]]) -> tuple[float, float]:
        """The chance that a repair keeps one of these sets of sides whole."""
        local = [frozenset(self.sides.searchsorted(list(cause)).tolist()) for cause in causes]
        if self._exact:
            with suppress(LimitError):
                without = WeightedRepairs(self._sets, self._weights.tolist(), self._limits, local)
                return -math.expm1(without.total - self._exact.total), 0.0
        chances, errors = self._estimate(lambda kept: ints([any(map(kept.issuperset, local))]))
        return float(chances[0]), float(errors[0])

    def likeliest(self) -> tuple[Ints, bool]:
        """The sides that the heaviest repair keeps, and whether no other can be heavier."""
        if self._exact:
            return self.sides.take(sorted(self._exact.heaviest())), True
        seen = (list(kept) for chain in self._chains() for kept in chain)
        return self.sides.take(max(seen, key=lambda kept: float(self._weights[kept].sum()))), False
