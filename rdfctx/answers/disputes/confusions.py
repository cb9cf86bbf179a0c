"""Dawid and Skene's model: for each source, how likely it is to name each value when each is the truth."""

import numpy as np

from ...columns.arrays import Floats, Ints, groups
from ...support.interrupts import checkpoint
from .odds import expit, log, logit
from .questions import Ballots

_MOST_ROUNDS, _TOLERANCE = 100, 1e-4
# The strength of a prior is the number of reports that it takes to outweigh it.
_PRIOR_REPORTS, _WEAKEST_PRIOR, _STRONGEST_PRIOR = 4, 2, 30


def _normalized(counts: Floats, axis: int = -1) -> Floats:
    shares: Floats = counts / counts.sum(axis=axis, keepdims=True)
    return shares


def _prior_strength(hits: Floats, totals: Floats, expected: Floats) -> float:
    """By the method of moments: the more the sources stray from what is expected beyond chance, the weaker it is."""
    strays = (hits - totals * expected) ** 2 / np.maximum(expected * (1 - expected), 1e-9)
    # Each source's level was fitted to these same reports, which leaves less to chance.
    by_chance = totals * (1 - totals / np.maximum(totals.sum(axis=1, keepdims=True), 1e-9))
    telling, pairs = totals > 2, totals * (totals - 1) * (1 - 1 / totals.shape[1])
    correlation = (strays - by_chance)[telling].sum() / max(pairs[telling].sum(), 1)
    return float(np.clip(1 / max(correlation, 1e-3) - 1, _WEAKEST_PRIOR, _STRONGEST_PRIOR))


class Confusions:
    """Fitted by expectation maximization, from a majority vote. `fixed` has the known reliabilities, or else NaN."""

    def __init__(self, topic: Ints, ballots: Ballots, fixed: Floats) -> None:
        self.topic, self._fixed, self._right = topic, fixed, np.eye(len(topic), dtype=np.bool_)
        questions, sources, values = ballots.votes
        size, cells = len(topic), sources * len(topic) + values
        votes = np.bincount(values * ballots.count + questions, minlength=size * ballots.count)
        truths = self._posterior(log(votes.reshape(size, ballots.count).astype(np.float64)), ballots)
        for _ in range(_MOST_ROUNDS):
            checkpoint()
            counts = np.array(
                [np.bincount(cells, chances.take(questions), len(fixed) * size) for chances in truths], float
            )
            self._fit(counts.reshape(size, len(fixed), size).transpose(1, 0, 2), truths.sum(axis=1))
            truths, before = self._posterior(self._scores(ballots), ballots), truths
            if np.abs(truths - before).sum() < _TOLERANCE * ballots.count:
                break

    @staticmethod
    def _posterior(scores: Floats, ballots: Ballots) -> Floats:
        """The chance of each value for each question."""
        truths = _normalized(np.exp(scores - scores.max(axis=0)), axis=0)
        questions, values = ballots.known
        truths[:, questions] = 0
        truths[values, questions] = 1
        return truths

    def _fit(self, counts: Floats, frequencies: Floats) -> None:
        """`counts` is by source, truth and named value. With few, a source is like the crowd, at its own level."""
        size, right = len(self.topic), self._right
        crowd = _normalized(counts[np.isnan(self._fixed)].sum(axis=0) + np.where(right, 2, 1 / (size - 1)))
        totals = counts.sum(axis=2)
        usual = (totals @ crowd.diagonal() + crowd.diagonal().mean()) / (totals.sum(axis=1) + 1)
        accuracy = (counts[:, right].sum(axis=1) + _PRIOR_REPORTS * usual) / (totals.sum(axis=1) + _PRIOR_REPORTS)
        hits = expit(logit(crowd.diagonal()) + (logit(accuracy) - logit(usual))[:, None])[:, :, None]
        expected = np.where(right, hits, (1 - hits) * _normalized(crowd * ~right))
        learned = np.isnan(self._fixed)
        strength = _prior_strength(counts[learned][:, right], totals[learned], hits[learned, :, 0])
        known = self._fixed[:, None, None]
        stated = np.where(right, known, (1 - known) / (size - 1))
        self._naming = log(np.where(np.isnan(known), _normalized(counts + strength * expected), stated))
        self._prior = log(_normalized(frequencies + 1))

    def _scores(self, ballots: Ballots) -> Floats:
        questions, sources, values = ballots.votes
        cells = sources * len(self.topic) + values
        by_truth = self._naming.transpose(1, 0, 2).reshape(len(self.topic), -1)
        scores = np.array([np.bincount(questions, naming.take(cells), ballots.count) for naming in by_truth])
        return scores + self._prior[:, None]

    def weights(self, ballots: Ballots) -> Floats:
        """For each of the ballots' claimants. Those of one value are kept together, so they share its weight."""
        answers = groups([ballots.question_of, ballots.value_of])[1]
        shares: Floats = self._scores(ballots)[ballots.value_of, ballots.question_of] / np.bincount(answers)[answers]
        return shares
