"""Repairs drawn at random, for components that are too large to weigh exactly."""

import math
import random
from collections.abc import Iterator, Sequence

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, flagged
from ...support.interrupts import checkpoint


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
