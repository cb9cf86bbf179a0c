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
from ..space import Space
from .boxes import Boxes, TimeRuns
from .measures import Measure, log_sum
from .proposals import DrawnContexts, Proposal
from .weights import Weights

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
