"""How much a report weighs, learned from the disputes by expectation maximization."""

import math

import numpy as np

from ...columns.arrays import Flags, Floats, flagged
from ...support.interrupts import checkpoint
from .confusions import Ballots, Confusions, Questions
from .disputes import DisputeIndex
from .odds import expit, logit

# Before any evidence a source is taken to be this accurate, with the force of so many reports.
_USUAL, _PRIOR = 0.7, 4
# If the usual source were no better than chance, a majority would count for nothing.
_LEAST_USUAL = 0.6
_LEAST_COINCIDENCE = 0.05
_MOST_ROUNDS, _TOLERANCE = 50, 2e-3


class SourceModel:
    """Sources are taken not to copy each other. `stated` has each source's known reliability, or else NaN.

    A source has an accuracy: the share of its reports that are right, among those that another source disputes or
    confirms. Two wrong reports agree with a chance that is learned too. Where many disputes choose among a few values,
    `Confusions` takes over. `reliabilities` are for reports in disputes alone, and so are lower than accuracies.
    """

    def __init__(self, disputes: DisputeIndex, stated: Floats) -> None:
        self._is_stated = ~np.isnan(stated)
        self.is_learned = self._learnable(disputes)
        fixed = np.where(self._is_stated, stated, np.where(self.is_learned, np.nan, _USUAL))
        self._accuracies, self._coincidence = np.nan_to_num(fixed, nan=_USUAL), 1.0
        self._confusions: list[Confusions] = []
        if self.is_learned.any():
            questions = Questions(disputes)
            self._confusions = [
                Confusions(topic, Ballots(questions, disputes, topic), fixed) for topic in questions.topics()
            ]
        beliefs = self._fit(disputes)
        disputed = disputes.conflicts.are_involved[disputes.reported]
        right, total = self._tally(disputes, beliefs, disputed)
        self.disputed_reports = total
        # Laplace's rule, so that one lucky dispute does not make a source infallible.
        self.reliabilities = np.where(self._is_stated, stated, (right + 1) / (total + 2))

    def _learnable(self, disputes: DisputeIndex) -> Flags:
        """Of two sources that meet no third, and nothing that is known, either could be the good one."""
        source_groups, count = disputes.source_groups(), len(disputes.sources)
        judged = (disputes.components.refuted | disputes.claimants.is_trusted).take(disputes.reported)
        anchors = self._is_stated | flagged(disputes.reporters[judged], count)
        telling = (np.bincount(source_groups, minlength=count + 1) > 2) | flagged(source_groups[anchors], count + 1)
        learnable: Flags = telling.take(source_groups) & ~self._is_stated & (disputes.by_source > 0)
        return learnable

    def _fit(self, disputes: DisputeIndex) -> Floats:
        """Gives each claimant's chance to be right."""
        checked = (disputes.conflicts.are_involved | disputes.are_confirmed)[disputes.reported]
        of_questions = self._of_questions(disputes)
        for _ in range(_MOST_ROUNDS):
            checkpoint()
            weights = self._weights(disputes, of_questions)
            beliefs = self._with_confirmed(disputes, disputes.quick_beliefs(weights))
            if not self.is_learned.any():
                break
            right, total = self._tally(disputes, beliefs, checked)
            usual = (right[self.is_learned].sum() + _PRIOR * _USUAL) / (total[self.is_learned].sum() + _PRIOR)
            learned = (right + _PRIOR * max(usual, _LEAST_USUAL)) / (total + _PRIOR)
            before, self._accuracies = self._accuracies, np.where(self.is_learned, learned, self._accuracies)
            earlier, self._coincidence = self._coincidence, _coincidence(disputes, beliefs)
            if max(np.abs(self._accuracies - before).max(), abs(self._coincidence - earlier)) < _TOLERANCE:
                break
        return beliefs

    @staticmethod
    def _tally(disputes: DisputeIndex, beliefs: Floats, counted: Flags) -> tuple[Floats, Floats]:
        """How many of each source's counted reports are expected to be right, and how many there are."""
        count = len(disputes.sources)
        right = np.bincount(disputes.reporters, beliefs.take(disputes.reported) * counted, count)
        return right.astype(np.float64), np.bincount(disputes.reporters, counted, count).astype(np.float64)

    def _with_confirmed(self, disputes: DisputeIndex, beliefs: Floats) -> Floats:
        """Sources that agree can still all be wrong."""
        confirmed, bonus = disputes.are_confirmed.take(disputes.reported), -math.log(self._coincidence)
        odds = (logit(self._accuracies) + bonus).take(disputes.reporters[confirmed])
        by_fact = np.bincount(disputes.fact_of.take(disputes.reported[confirmed]), odds, len(beliefs)).astype(
            np.float64
        )
        doubtful = (disputes.are_confirmed & ~disputes.claimants.is_trusted).nonzero()[0]
        beliefs[doubtful] = expit(by_fact.take(disputes.fact_of[doubtful]) - bonus)
        return beliefs

    def _of_questions(self, disputes: DisputeIndex) -> Floats:
        """The weights that the tables of confusions give, and NaN for the other claimants."""
        weights = np.full(disputes.claimants.count + 1, np.nan)
        questions = Questions(disputes) if self._confusions else None
        for confusions in self._confusions:
            assert questions
            ballots = Ballots(questions, disputes, confusions.topic)
            weights[ballots.claimants] = confusions.weights(ballots)
        return weights

    def weights(self, disputes: DisputeIndex) -> Floats:
        """The logarithm of each claimant's weight, in any context of the same data."""
        return self._weights(disputes, self._of_questions(disputes))

    def _weights(self, disputes: DisputeIndex, of_questions: Floats) -> Floats:
        count = disputes.claimants.count + 1
        odds = np.bincount(disputes.reported, logit(self._accuracies).take(disputes.reporters), count)
        modelled = odds - disputes.report_counts * math.log(self._coincidence)
        # Where every reliability is stated, the weight is just the product of the odds.
        unstated = disputes.of_claimant.take(disputes.reported[~self._is_stated.take(disputes.reporters)])
        is_modelled = flagged(unstated, disputes.count + 1).take(disputes.of_claimant)
        return np.where(is_modelled, np.where(np.isnan(of_questions), modelled, of_questions), odds)


def _coincidence(disputes: DisputeIndex, beliefs: Floats) -> float:
    """Of the pairs of wrong reports in a dispute, the share that state the same fact."""
    members, counts = disputes.conflicts.members, disputes.report_counts * disputes.conflicts.are_involved
    if len(members) < 2:
        return 1.0
    wrong, reports_of = np.bincount(disputes.fact_of, counts * (1 - beliefs)), np.bincount(disputes.fact_of, counts)
    same = float(wrong @ (reports_of - 1)) / 2
    first, second = members[:2, np.count_nonzero(members, axis=0) == 2]
    different = float((counts[first] * counts[second]) @ np.maximum(1 - beliefs[first] - beliefs[second], 0))
    return max((same + _PRIOR) / (same + different + _PRIOR), _LEAST_COINCIDENCE)
