"""Dawid and Skene's model: for each source, how likely it is to name each value when each is the truth."""

from collections.abc import Iterator

import numpy as np

from ...columns.arrays import Floats, Ints, dense, distinct, flagged, split_by
from ...columns.joins import among
from ...columns.union_find import Forest
from ...support.interrupts import checkpoint
from .evidence import Evidence, sums
from .odds import expit, log, logit

# A table for each source needs few values, and several questions for each value.
_MOST_VALUES, _QUESTIONS_FOR_EACH_VALUE = 16, 8
_MOST_ROUNDS, _TOLERANCE = 100, 1e-4
# The strength of a prior is the number of reports that it takes to outweigh it.
_PRIOR_REPORTS, _WEAKEST_PRIOR, _STRONGEST_PRIOR = 4, 2, 30


class Questions:
    """The disputes about one subject in which just one value can be right, and the confirmed pieces.

    `of_piece` is -1 for a piece in none.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, count, (first, second) = evidence, evidence.dispute_count + 1, evidence.rivals
        subjects, values, disputes = evidence.subjects, evidence.values, evidence.dispute_of + 1
        are_rivals = (subjects[first] == subjects[second]) & (subjects[first] != 0) & (values[first] != values[second])
        rivalries, sizes = sums(disputes.take(first), are_rivals, count), sums(disputes, None, count)
        conflicts = sums(disputes.take(evidence.conflicts[0]), None, count)
        fit = (rivalries == sizes * (sizes - 1) / 2) & (rivalries == conflicts)
        self.of_piece = np.where((fit.take(disputes) | (disputes == 0)) & (subjects != 0), evidence.question_of, -1)

    def topics(self) -> list[Ints]:
        """The small sets of values that many disputes choose among."""
        pieces = np.flatnonzero((self.of_piece >= 0) & self.evidence.is_disputed)
        if not len(pieces):
            return []
        values, positions = dense(self.evidence.values[pieces])
        questions, positions = distinct([self.of_piece[pieces], positions])
        together = questions[1:] == questions[:-1]
        (forest := Forest(len(values))).link(positions[1:][together], positions[:-1][together])
        sizes = np.bincount(forest.roots, minlength=len(values))
        asked = np.bincount(distinct([forest.roots.take(positions), questions])[0], minlength=len(values))
        fit = ((sizes <= _MOST_VALUES) & (asked >= _QUESTIONS_FOR_EACH_VALUE * sizes)).take(forest.roots)
        return [topic for _, topic in split_by(forest.roots[fit], values[fit])] if fit.any() else []


class Ballots:
    """The questions of one topic, renumbered from 0, with their `pieces` and their `reports`, which are the votes.

    Values go by their position in the topic. `shares` say how much of a witness each report is.
    """

    def __init__(self, questions: Questions, topic: Ints, shares: Floats) -> None:
        evidence, asked, self.topic = questions.evidence, questions.of_piece, topic
        inside = among(evidence.values, topic) & (asked >= 0)
        self.pieces = np.flatnonzero(inside & ~flagged(asked[~inside], evidence.size).take(asked))
        numbers, self.question_of = dense(asked[self.pieces])
        self.count, self.value_of = len(numbers), topic.searchsorted(evidence.values[self.pieces])
        places = np.full(evidence.size, -1)
        places[self.pieces] = np.arange(len(self.pieces))
        self.reports = np.flatnonzero(places.take(evidence.reported) >= 0)
        self.voted, self.shares = places.take(evidence.reported.take(self.reports)), shares.take(self.reports)
        self.are_disputed = evidence.is_disputed.take(self.pieces.take(self.voted))
        self.questions = self.question_of.take(self.voted)
        # A vote's source and value.
        self.cells = evidence.reporters.take(self.reports) * len(topic) + self.value_of.take(self.voted)
        trusted = evidence.is_trusted.take(self.pieces)
        self.known = self.question_of[trusted], self.value_of[trusted]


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

    def __init__(self, ballots: Ballots, importance: Floats, fixed: Floats) -> None:
        self.topic, self._fixed, size = ballots.topic, fixed, len(ballots.topic)
        self._right, counted = np.eye(size, dtype=np.bool_), np.zeros(ballots.count)
        counted[ballots.question_of] = importance.take(ballots.pieces)
        choices = ballots.value_of.take(ballots.voted) * ballots.count + ballots.questions
        votes = sums(choices, ballots.shares, size * ballots.count).reshape(size, ballots.count)
        truths = self._posterior(log(votes), ballots)
        for _ in range(_MOST_ROUNDS):
            checkpoint()
            lessons = truths * counted
            counts = np.array([sums(ballots.cells, row.take(ballots.questions), len(fixed) * size) for row in lessons])
            self._fit(counts.reshape(size, len(fixed), size).transpose(1, 0, 2), lessons.sum(axis=1))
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

    def _votes(self, ballots: Ballots) -> Iterator[Floats]:
        """For each truth, the logarithm of each vote's chance."""
        by_truth = self._naming.transpose(1, 0, 2).reshape(len(self.topic), -1)
        return (naming.take(ballots.cells) * ballots.shares for naming in by_truth)

    def _scores(self, ballots: Ballots) -> Floats:
        scores = np.array([sums(ballots.questions, votes, ballots.count) for votes in self._votes(ballots)])
        return scores + self._prior[:, None]

    def weights(self, ballots: Ballots) -> tuple[Floats, Floats]:
        """Of the votes, and the priors of the pieces.

        A vote weighs as much as it is likelier if its value is right than if a rival's is. The prior has the rest: how
        common the value is, and how readily the other sources mistake it for what they name.
        """
        named = np.zeros((len(self.topic), ballots.count), np.bool_)
        named[ballots.value_of, ballots.question_of] = True
        sizes, values = named.sum(axis=0), ballots.value_of.take(ballots.voted)
        if_right, if_wrong = np.zeros((2, len(values)))
        for truth, votes in enumerate(self._votes(ballots)):
            if_right += votes * (values == truth)
            if_wrong += votes * ((values != truth) & named[truth].take(ballots.questions))
        weights = if_right - if_wrong / np.maximum(sizes - 1, 1).take(ballots.questions)
        priors = self._scores(ballots)[ballots.value_of, ballots.question_of]
        priors -= sums(ballots.voted, weights, len(priors))
        return weights, priors - (sums(ballots.question_of, priors, ballots.count) / sizes).take(ballots.question_of)
