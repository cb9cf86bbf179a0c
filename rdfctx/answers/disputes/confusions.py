"""Dawid and Skene's model: for each source, how likely it is to name each value when each is the truth."""

import numpy as np

from ...chase.database import TRIPLES
from ...columns.arrays import Floats, Ints, dense, distinct, flagged, groups, split_by, unique
from ...columns.joins import among
from ...columns.union_find import Forest
from ...support.interrupts import checkpoint
from .disputes import DisputeIndex
from .odds import expit, log, logit

# A table for each source needs few values, and several questions for each value.
_MOST_VALUES, _QUESTIONS_FOR_EACH_VALUE = 16, 8
_MOST_ROUNDS, _TOLERANCE = 100, 1e-4
# The strength of a prior is the number of reports that it takes to outweigh it.
_PRIOR_REPORTS, _WEAKEST_PRIOR, _STRONGEST_PRIOR = 4, 2, 30


class Questions:
    """For each claimant, its question or -1, and its value: a property and an object, packed into one number.

    The questions from `disputes.count` on are those on which the sources agree.
    """

    def __init__(self, disputes: DisputeIndex) -> None:
        self._disputes = disputes
        subjects, self.value_of = np.zeros((2, disputes.claimants.count + 1), np.int64)
        for key, facts, _, claimants in disputes.claimants.stated():
            if key == TRIPLES:
                subjects[claimants], self.value_of[claimants] = facts[0], facts[1] << 32 | facts[2]
        fit = flagged(self._with_one_answer(subjects), disputes.count + 1)
        self.of_claimant = np.where(fit.take(disputes.of_claimant), disputes.of_claimant, -1)
        agreed = disputes.are_confirmed
        self.of_claimant[agreed] = disputes.count + disputes.fact_of[agreed]

    def _with_one_answer(self, subjects: Ints) -> Ints:
        """The disputes about one subject whose conflicts are just the pairs of claimants with different values."""
        disputes, members, count = self._disputes, self._disputes.conflicts.members, self._disputes.count
        if len(members) < 2:
            return members[0, :0]
        (first, second), owners = members[:2], disputes.of_claimant.take(members[0])
        are_rivals = (np.count_nonzero(members, axis=0) == 2) & (subjects[first] == subjects[second])
        are_rivals &= (self.value_of[first] != self.value_of[second]) & (subjects[first] != 0)
        involved = disputes.conflicts.are_involved.nonzero()[0]
        chosen, answers = groups([disputes.of_claimant[involved], disputes.fact_of[involved]])
        asked, backing = disputes.of_claimant[involved[chosen]], np.bincount(answers)
        pairs = (np.bincount(asked, backing, count) ** 2 - np.bincount(asked, backing**2, count)) / 2
        rivalries = np.bincount(owners, are_rivals, count)
        return np.flatnonzero((rivalries == pairs) & (rivalries == np.bincount(owners, minlength=count)))

    def topics(self) -> list[Ints]:
        """The small sets of values that many disputes choose among."""
        claimants = np.flatnonzero((self.of_claimant >= 0) & self._disputes.conflicts.are_involved)
        if not len(claimants):
            return []
        values, positions = dense(self.value_of[claimants])
        questions, positions = distinct([self.of_claimant[claimants], positions])
        together = questions[1:] == questions[:-1]
        (forest := Forest(len(values))).link(positions[1:][together], positions[:-1][together])
        sizes = np.bincount(forest.roots, minlength=len(values))
        asked = np.bincount(distinct([forest.roots.take(positions), questions])[0], minlength=len(values))
        fit = ((sizes <= _MOST_VALUES) & (asked >= _QUESTIONS_FOR_EACH_VALUE * sizes)).take(forest.roots)
        return [topic for _, topic in split_by(forest.roots[fit], values[fit])] if fit.any() else []


class Ballots:
    """The questions of one topic, renumbered from 0. Values go by their position in the topic."""

    def __init__(self, questions: Questions, disputes: DisputeIndex, topic: Ints) -> None:
        inside = among(questions.value_of, topic) & (questions.of_claimant >= 0)
        strays = unique(questions.of_claimant[~inside & (questions.of_claimant >= 0)])
        self.claimants = np.flatnonzero(inside & ~among(questions.of_claimant, strays))
        numbers, self.question_of = dense(questions.of_claimant[self.claimants])
        self.count, self.value_of = len(numbers), topic.searchsorted(questions.value_of[self.claimants])
        places = np.full(len(inside), -1)
        places[self.claimants] = np.arange(len(self.claimants))
        voted = places.take(disputes.reported)
        voted, sources = voted[voted >= 0], disputes.reporters[voted >= 0]
        # One vote for each question, source and value.
        self.votes = distinct([self.question_of.take(voted), sources, self.value_of.take(voted)])
        trusted = disputes.claimants.is_trusted.take(self.claimants)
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
