"""Estimates for spaces that are too large to sum over, by adaptive importance sampling.

Weights can be so uneven that even draws would miss every context that matters. So a proposal is first moved towards
them in small steps. That is done several times over, and where the results disagree the error shows it.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...chase.contexts.product import Contexts
from ...columns.arrays import Flags, Floats, Ints, dense, ints, unique
from ...model.terms.dictionary import numbering
from ...support.interrupts import checkpoint
from ...support.limits import Accuracy
from ..claims import Signature
from ..space import Space, SubsetAxis
from .boxes import Boxes, TimeRuns
from .measures import Measure, log_sum
from .weights import Weights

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


_SAMPLES = 4
_MOST_STEPS = 25
# A step of the fit keeps at least this share of its draws effective.
_LEAST_EFFECTIVE = 0.15
# A draw costs a unit of work for each context, fact and member that it is tested against.
_WORK_AT_ONCE, _MOST_WORK, _MOST_DRAWS = 10**7, 2 * 10**8, 10**5


class _Bits(NamedTuple):
    """Draws, whose values are packed 64 to a word."""

    starts: Ints
    ends: Ints
    values: list[Ints]


def _packed(flags: Flags) -> Ints:
    return np.packbits(flags, axis=-1).view(np.uint64)


def _unpacked(words: Ints) -> Flags:
    return np.unpackbits(words.view(np.uint8), axis=-1).view(np.bool_)


def _reduced(combine: np.ufunc, rows: Ints, sizes: Ints) -> Ints:
    """Combine consecutive rows, as many at a time as `sizes` says."""
    result = np.full((len(sizes), rows.shape[1]), combine.reduce(rows[:0].ravel()))
    if len(rows):
        result[sizes > 0] = combine.reduceat(rows, (sizes.cumsum() - sizes)[sizes > 0])
    return result


class _Circuit:
    """Tests signatures against many draws at once."""

    def __init__(self, space: Space, contexts: Contexts, signatures: Collection[Signature]) -> None:
        self.boxes, facts = Boxes.of(space, contexts, signatures), numbering()
        self._facts = ints([facts[fact] for signature in signatures for fact in signature])
        self._fact_boxes = self.boxes.find([context for fact in facts for context in fact])
        self._signature_sizes, self._fact_sizes = ints(list(map(len, signatures))), ints(list(map(len, facts)))
        self.size = len(self._facts) + len(self._fact_boxes)

    def holding(self, draws: _Bits) -> Ints:
        """A row of bits for each signature."""
        (firsts, first), (lasts, last) = dense(self.boxes.first), dense(self.boxes.last)
        met = _packed(draws.ends >= firsts[:, None])[first] & _packed(draws.starts <= lasts[:, None])[last]
        for sets, members in zip(self.boxes.sets, draws.values):
            have = _reduced(np.bitwise_or, members[sets.members], sets.sizes)
            have[sets.is_all] = ~np.uint64(0)
            met &= have[sets.of_box]
        facts = _reduced(np.bitwise_or, met[self._fact_boxes], self._fact_sizes)
        return _reduced(np.bitwise_and, facts[self._facts], self._signature_sizes)


def _normalized(logs: Floats) -> Floats:
    return np.asarray(np.exp(logs - log_sum(logs, (0,))))


def _effective(logs: Floats) -> float:
    return 1 / float((_normalized(logs) ** 2).sum()) if np.isfinite(logs).any() else 0


class Sample:
    """Weighted draws from a space. They do not depend on any claim, so one sample serves all."""

    def __init__(self, space: Space, contexts: Contexts, weights: Weights | None, accuracy: Accuracy) -> None:
        self._space, self._contexts, self._weights = space, contexts, weights or Weights({}, [], 1, 0)
        self._circuit = _Circuit(space, contexts, self._weights.signatures)
        self._lost = np.array(list(self._weights.lost.values()))
        cost = 1 + self._circuit.size + sum(len(axis.members) for axis in space.axes)
        self._batch = 64 * int(np.clip(_WORK_AT_ONCE // cost // 64, 4, 32))
        self._most_batches = max(
            1, int(min(_MOST_WORK // cost, _MOST_DRAWS * (0.01 / accuracy.epsilon) ** 2 + 1e4)) // self._batch
        )
        self._needed = accuracy.samples / _SAMPLES
        self._parts = [self._drawn(np.random.default_rng([accuracy.seed, number])) for number in range(_SAMPLES)]

    def _weighed(self, proposal: Proposal, random: np.random.Generator) -> tuple[DrawnContexts, _Bits, Floats]:
        checkpoint()
        draws, chances = proposal.draw(random, self._batch)
        bits = _Bits(draws.starts, draws.ends, list(map(_packed, draws.values)))
        holding, count = _unpacked(self._circuit.holding(bits)), len(self._lost)
        scores = self._weights.scores(self._lost @ holding[:count], np.asarray(holding[count:].any(axis=0)))
        return draws, bits, scores - chances

    def _fitted(self, random: np.random.Generator) -> Proposal:
        proposal = Proposal(self._space, [unique(sets.members) for sets in self._circuit.boxes.sets])
        full_steps = 0
        for _ in range(_MOST_STEPS):
            draws, _, logs = self._weighed(proposal, random)
            real, power = np.isfinite(logs).sum(), 1.0
            while _effective(logs * power) < _LEAST_EFFECTIVE * real:
                power *= 0.7
            if real:
                proposal.fit(draws, _normalized(logs * power))
            if (full_steps := full_steps + (power == 1)) == 3:
                break
        return proposal

    def _drawn(self, random: np.random.Generator) -> tuple[_Bits, Floats]:
        proposal, batches, logs = self._fitted(random), list[_Bits](), np.zeros(0)
        while len(batches) < self._most_batches and _effective(logs) < self._needed:
            _, bits, more = self._weighed(proposal, random)
            batches.append(bits)
            logs = np.concatenate((logs, more))
        starts, ends, values = zip(*batches)
        joined = _Bits(np.hstack(starts), np.hstack(ends), [np.hstack(words) for words in zip(*values)])
        return joined, logs - math.log(len(logs))

    def measures(self, matches: Collection[Signature], runs: TimeRuns | None) -> list[Measure]:
        """Independent estimates, by the runs of the start and the end if there are any."""
        circuit, found = _Circuit(self._space, self._contexts, matches), []
        for draws, logs in self._parts:
            holds = _unpacked(np.bitwise_or.reduce(circuit.holding(draws), axis=0))
            sums = (_log_sums(terms, draws, runs) for terms in (np.where(holds, logs, -np.inf), logs, 2 * logs))
            found.append(Measure(*sums))
        return found


def _log_sums(logs: Floats, draws: _Bits, runs: TimeRuns | None) -> Floats:
    if runs is None:
        return log_sum(logs, (0,))
    sums = np.full((runs.count, runs.count), -np.inf)
    np.logaddexp.at(sums, (runs.of(draws.starts), runs.of(draws.ends)), logs)
    return sums
