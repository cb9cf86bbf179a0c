"""How much a report weighs, learned from the disputes by expectation maximization."""

import math
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, dense, distinct, flagged
from ...support.interrupts import checkpoint
from ..repairs.sets import connected
from .confusions import Ballots, Confusions, Questions
from .dependence import Copies, ReportPairs
from .evidence import Evidence, sums
from .hardness import Hardness, Weighed
from .odds import expit, logit

# So many reports that others dispute or confirm make a reliability more than a guess.
ENOUGH_REPORTS = 5
# Before any evidence a source is taken to be this accurate, with the force of so many reports.
_USUAL, _PRIOR = 0.7, 4
# If the usual source were no better than chance, a majority would count for nothing.
_LEAST_USUAL = 0.6
# A record on guessed answers may be wrong however long it is, so it counts as only this many known ones.
_GUESSED_RECORD = 10
_LEAST_COINCIDENCE = 0.05
_MOST_ROUNDS, _TOLERANCE, _SEARCHES_FOR_COPIES = 30, 2e-3, 2
# Past this many reports, disputes that count for little are sampled.
_MANY_REPORTS = 100_000


class Weights(NamedTuple):
    """Logarithms. A piece weighs its prior and all its reports. `originals` has the source that each repeats, or -1."""

    reports: Floats
    priors: Floats
    originals: Ints


class SourceModel:
    """A source's reliability is the share of its reports that are right, among those that others dispute or confirm.

    Two wrong reports agree with a chance that is learned too. Where many disputes choose among a few values,
    `Confusions` takes over. `Copies` count once, and `Hardness` allows for errors that all sources share.
    `importance` says how much each piece counts.
    """

    def __init__(self, evidence: Evidence, importance: Floats) -> None:
        self.is_learned = _learnable(evidence)
        checked = sums(evidence.reporters, importance.take(evidence.reported), evidence.source_count)
        self.has_enough = self.is_learned & (checked > ENOUGH_REPORTS - 0.5)
        self.reliabilities, self._coincidence = np.full(evidence.source_count, _USUAL), 1.0
        # What a report weighs beyond its odds, since there are many ways to be wrong.
        self._bonus = 0.0
        self.copies, self.hardness, self._confusions = Copies(), Hardness(), list[Confusions]()
        if self.is_learned.any():
            self._learn(*_sample(evidence, importance))

    def _learn(self, evidence: Evidence, importance: Floats) -> None:
        pairs = ReportPairs(evidence, importance)
        self.copies = pairs.suspects(self.is_learned, self.reliabilities)
        for search in range(_SEARCHES_FOR_COPIES + 1):
            shares = self.copies.shares(evidence)[0]
            beliefs = self._fit(evidence, importance, shares)
            found = pairs.copies(self.is_learned, self.reliabilities, beliefs, self._coincidence)
            if search == _SEARCHES_FOR_COPIES or not (len(found.rates) or len(self.copies.rates)):
                break
            self.copies = found
        disputes = np.zeros(evidence.dispute_count + 1)
        disputes[evidence.dispute_of] = importance * evidence.is_disputed
        correlation = pairs.correlation(self._accuracies(evidence), beliefs, shares, self.copies)
        self.hardness = Hardness.expected(correlation, float(disputes.sum()))
        if evidence.is_trusted.any():
            self.hardness = self.hardness.calibrated(evidence, self._weighed)

    def _accuracies(self, evidence: Evidence) -> Floats:
        """For each report."""
        return np.where(np.isnan(evidence.stated), self.reliabilities.take(evidence.reporters), evidence.stated)

    def _fit(self, evidence: Evidence, importance: Floats, shares: Floats) -> Floats:
        """Gives each piece's chance to be right."""
        count, learned, counts = evidence.source_count, self.is_learned, importance.take(evidence.reported)
        questions, fixed, known = Questions(evidence), self.reliabilities.copy(), ~np.isnan(evidence.stated)
        fixed[evidence.reporters[known]] = evidence.stated[known]
        fixed[learned] = np.nan
        self._confusions = [
            Confusions(Ballots(questions, topic, shares), importance, fixed) for topic in questions.topics()
        ]
        by_tables = self._by_tables(evidence, shares)
        total, witnesses = sums(evidence.reporters, counts, count), evidence.by_piece(shares)
        known_right, known_wrong = (
            sums(evidence.reporters, pieces.take(evidence.reported) * counts, count)
            for pieces in (evidence.is_trusted, evidence.components.refuted)
        )
        doubtful = ~evidence.is_disputed & ~evidence.is_trusted
        for _ in range(_MOST_ROUNDS):
            checkpoint()
            weights, priors = self._independent(evidence, shares, by_tables)
            beliefs = evidence.quick_beliefs(weights := evidence.by_piece(weights) + priors)
            # Sources that agree can still all be wrong.
            beliefs[doubtful] = expit(weights[doubtful] - self._bonus)
            right = sums(evidence.reporters, beliefs.take(evidence.reported) * counts, count)
            usual = (right[learned].sum() + _PRIOR * _USUAL) / (total[learned].sum() + _PRIOR)
            found = (right + _PRIOR * max(usual, _LEAST_USUAL)) / (total + _PRIOR)
            found = (known_right + _GUESSED_RECORD * found) / (known_right + known_wrong + _GUESSED_RECORD)
            found[~learned] = _USUAL
            coincidence = _coincidence(evidence, importance, witnesses, beliefs)
            change = max(np.abs(found - self.reliabilities).max(), abs(coincidence - self._coincidence))
            self.reliabilities, self._coincidence = found, coincidence
            mean = np.average(logit(found[learned]), weights=total[learned] + 1)
            self._bonus = max(-math.log(coincidence), math.log(_LEAST_USUAL / (1 - _LEAST_USUAL)) - mean)
            if change < _TOLERANCE:
                break
        return beliefs

    def _by_tables(self, evidence: Evidence, shares: Floats) -> list[tuple[Ballots, Floats, Floats]]:
        """The weights of the reports and the priors of the pieces, for each topic with tables of confusions."""
        if not self._confusions:
            return []
        questions = Questions(evidence)
        ballots = (Ballots(questions, confusions.topic, shares) for confusions in self._confusions)
        return [(cast, *confusions.weights(cast)) for cast, confusions in zip(ballots, self._confusions)]

    def _independent(
        self, evidence: Evidence, shares: Floats, by_tables: list[tuple[Ballots, Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        """The weights of the reports and the priors of the pieces, if no question were hard."""
        weights = (logit(self.reliabilities) + self._bonus).take(evidence.reporters)
        known = np.flatnonzero(~np.isnan(evidence.stated))
        weights[known] = logit(evidence.stated.take(known)) + self._bonus
        weights *= shares
        priors = np.zeros(evidence.size)
        for ballots, of_reports, of_pieces in by_tables:
            weights[ballots.reports[ballots.are_disputed]] = of_reports[ballots.are_disputed]
            priors[ballots.pieces] = of_pieces
        return weights, priors

    def _weighed(self, evidence: Evidence) -> Weighed:
        shares = self.copies.shares(evidence)[0]
        return Weighed(*self._independent(evidence, shares, self._by_tables(evidence, shares)), shares)

    def weights(self, evidence: Evidence) -> Weights:
        """In any context of the same data."""
        shares, originals = self.copies.shares(evidence)
        weights, priors = self._independent(evidence, shares, self._by_tables(evidence, shares))
        scales = self.hardness.scales(evidence, Weighed(weights, priors, shares))
        # Where every reliability is stated, a weight is just the odds.
        unstated = evidence.dispute_of.take(evidence.reported[np.isnan(evidence.stated) & (shares > 0)])
        is_modelled = flagged(unstated, evidence.dispute_count + 1).take(evidence.dispute_of)
        weights *= scales.take(evidence.reported)
        plain = np.flatnonzero(~is_modelled.take(evidence.reported))
        weights[plain] = logit(self._accuracies(evidence).take(plain)) * shares.take(plain)
        return Weights(weights, priors * scales * is_modelled, originals)


def _learnable(evidence: Evidence) -> Flags:
    """Of two sources that meet no third, and nothing that is known, either could be the good one.

    Nor can a source be judged that only ever names one value, since it is right just as often as that value is.
    """
    count, reporters, unstated = evidence.source_count, evidence.reporters, np.isnan(evidence.stated)
    wanted = flagged(reporters[unstated & evidence.is_disputed.take(evidence.reported)], count)
    if not wanted.any():
        return wanted
    questions, speakers = evidence.question_of.take(evidence.reported), np.zeros(evidence.size, np.int64)
    speakers[questions] = reporters + 1
    families = connected(distinct([speakers.take(questions), reporters + 1]), count + 1)[1:]
    is_judged = flagged(reporters[(evidence.components.refuted | evidence.is_trusted).take(evidence.reported)], count)
    anchors = is_judged | flagged(reporters[~unstated], count)
    telling = (np.bincount(families, minlength=count + 1) > 2) | flagged(families[anchors], count + 1)
    values, some_value = dense(evidence.values)[1].take(evidence.reported), np.zeros(count, np.int64)
    some_value[reporters] = values
    varies = flagged(reporters[values != some_value.take(reporters)], count)
    is_fixed = ~varies & ~is_judged & (np.bincount(reporters, minlength=count) >= ENOUGH_REPORTS)
    learnable: Flags = wanted & telling.take(families) & ~is_fixed
    return learnable


def _sample(evidence: Evidence, importance: Floats) -> tuple[Evidence, Floats]:
    """Each dispute is drawn with the chance that its importance gives, and then counts in full."""
    if len(evidence.reported) < _MANY_REPORTS or importance.mean() > 0.5:
        return evidence, importance
    pieces = np.random.default_rng(0).random(evidence.size).take(evidence.question_of) < importance
    pieces[0] = True
    return evidence.only(pieces), np.ones(pieces.sum())


def _coincidence(evidence: Evidence, importance: Floats, witnesses: Floats, beliefs: Floats) -> float:
    """Of the pairs of wrong reports in a dispute, the share that state the same fact."""
    counts = witnesses * importance * evidence.is_disputed
    same = float((counts * (1 - beliefs)) @ np.maximum(witnesses - 1, 0)) / 2
    first, second = evidence.rivals
    different = float((counts[first] * witnesses[second]) @ np.maximum(1 - beliefs[first] - beliefs[second], 0))
    return max((same + _PRIOR) / (same + different + _PRIOR), _LEAST_COINCIDENCE)
