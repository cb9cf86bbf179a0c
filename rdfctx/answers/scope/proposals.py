"""Distributions to draw contexts from, which can be fitted to weighted draws."""

import math
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, unique
from ..space import Space, SubsetAxis
from .measures import log_sum

# The share of the draws that ignore the fit, so that a bad fit cannot hide any context.
_DEFENSIVE = 0.1
_BINS = 16
_SIGNIFICANT = 2.5


class DrawnContexts(NamedTuple):
    """For each axis, `values` has a row for each member that says which draws have it."""

    starts: Ints
    ends: Ints
    values: list[Flags]


class _Histogram:
    """Over the numbers up to the last edge. Those in one bin are equally likely."""

    def __init__(self, edges: Ints, chances: Floats | None = None) -> None:
        self._edges, self._widths = edges, np.diff(edges)
        self._plain = (self._widths / edges[-1] * 3 + 1 / len(self._widths)) / 4
        self._chances = self._plain if chances is None else chances

    def _bins(self, numbers: Ints) -> Ints:
        return np.asarray(self._edges.searchsorted(numbers, "right") - 1)

    def draw(self, random: np.random.Generator, count: int) -> tuple[Ints, Floats]:
        """The numbers, and the logarithms of their chances."""
        bins = random.choice(len(self._widths), count, p=self._chances)
        return self._edges[bins] + random.integers(self._widths[bins]), np.log(self._chances / self._widths)[bins]

    def fitted(self, numbers: Ints, weights: Floats) -> "_Histogram":
        chances = np.bincount(self._bins(numbers), weights, len(self._widths))
        return _Histogram(self._edges, (1 - _DEFENSIVE) * chances + _DEFENSIVE * self._plain)


class _Coins:
    """A coin for each member of a set. Those that no weight depends on are fair.

    Weights often favour very small or very large sets, so some draws take all their coins with one bias.
    """

    def __init__(self, members: int, weighed: Ints, biases: Floats | None = None) -> None:
        self._members, self._weighed = members, weighed
        self._biases = np.full(len(weighed), 0.5) if biases is None else biases
        rare = np.geomspace(1 / (len(weighed) + 2), 0.5, 5)
        self._common = np.concatenate((rare, 1 - rare[:-1]))
        self._mixture = np.append(np.full(len(self._common), _DEFENSIVE / len(self._common)), 1 - _DEFENSIVE)

    def draw(self, random: np.random.Generator, count: int) -> tuple[Flags, Floats]:
        """The sets, and the logarithms of their chances as multiples of that of any one non-empty set."""
        fair = np.frombuffer(random.bytes(self._members * count // 8), np.uint8)
        flags = np.unpackbits(fair).view(np.bool_).reshape(self._members, count)
        noise = random.random((len(self._weighed), count), np.float32)
        heads, kinds = noise < self._biases[:, None], random.choice(len(self._mixture), count, p=self._mixture)
        common = (kinds < len(self._common)).nonzero()[0]
        heads[:, common] = noise[:, common] < self._common[kinds[common]]
        flags[self._weighed] = heads
        sizes, biases = heads.sum(axis=0), self._biases
        logs = np.outer(np.log(2 * self._common), sizes) + np.outer(np.log(2 - 2 * self._common), len(biases) - sizes)
        fitted = np.log(biases / (1 - biases)) @ heads + np.log(2 - 2 * biases).sum()
        chances = log_sum(np.vstack((logs, fitted)) + np.log(self._mixture)[:, None], (0,))
        return flags, np.where(flags.any(axis=0), chances + math.log1p(-(0.5**self._members)), np.inf)

    def fitted(self, flags: Flags, weights: Floats) -> "_Coins":
        old, seen = self._biases, flags[self._weighed] @ weights
        # With many coins, following every chance deviation would spoil the fit.
        noise = np.sqrt(old * (1 - old) * (weights**2).sum())
        least = _DEFENSIVE / (len(old) + 1)
        biases = np.where(abs(seen - old) > _SIGNIFICANT * noise, np.clip(seen, least, 1 - least), old)
        return _Coins(self._members, self._weighed, biases)


class Proposal:
    """Draws an interval's start, its length and the value on each axis independently."""

    def __init__(self, space: Space, weighed: list[Ints]) -> None:
        """`weighed` has, for each axis, the members that weights depend on."""
        self._space, points = space, space.points
        near = np.geomspace(1, points, _BINS).astype(np.int64)
        even = np.linspace(0, points, _BINS + 1).astype(np.int64)
        self._starts = self._lengths = _Histogram(unique(np.clip([*near, *(points - near), *even, points], 0, points)))
        self._values = [
            _Coins(len(axis.members), members) if isinstance(axis, SubsetAxis) else _Histogram(np.arange(axis.size + 1))
            for axis, members in zip(space.axes, weighed)
        ]

    def draw(self, random: np.random.Generator, count: int) -> tuple[DrawnContexts, Floats]:
        """With the logarithm of each draw's chance, as a multiple of that under equal weights.

        That is infinite for a draw that is no context, so that it weighs nothing.
        """
        space = self._space
        (starts, chances), (lengths, more) = self._starts.draw(random, count), self._lengths.draw(random, count)
        ends = starts + lengths
        is_real = (ends < space.points) & (ends >= space.earliest_ends(starts))
        chances, values = np.where(is_real, chances + more + math.log(space.intervals), np.inf), []
        for axis, factor in zip(space.axes, self._values):
            drawn, more = factor.draw(random, count)
            if isinstance(factor, _Histogram):
                drawn, more = np.arange(axis.size)[:, None] == drawn, more + math.log(axis.size)
            values.append(drawn)
            chances += more
        return DrawnContexts(starts, np.minimum(ends, space.points - 1), values), chances

    def fit(self, draws: DrawnContexts, weights: Floats) -> None:
        """The weights add up to 1."""
        self._starts = self._starts.fitted(draws.starts, weights)
        self._lengths = self._lengths.fitted(draws.ends - draws.starts, weights)
        self._values = [
            factor.fitted(flags.argmax(axis=0) if isinstance(factor, _Histogram) else flags, weights)
            for factor, flags in zip(self._values, draws.values)
        ]
