"""Allows for hard questions, on which sources err together, by scaling down the logarithms of a dispute's weights.

A dispute keeps the order of its repairs, and the weights that are shown still give its beliefs.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Floats, Ints, flagged
from .evidence import Evidence, sums

# Errors that all sources share look like truth, so the measured correlation is too low.
_UNSEEN_CORRELATION, _MOST_CORRELATION = 1.5, 0.3
# No data shows the share of hard questions. It is the higher one, unless many disputes show next to no correlation.
_FEW_HARD, _MANY_HARD, _CLEAR_CORRELATION, _MANY_DISPUTES = 0.05, 0.4, 0.05, 50
# How far known answers are expected to move that share, and the powers of two by which they may change the correlation.
_HARD_SPREAD, _CORRELATION_STEPS = 0.3, (-2, -1, 0, 1, 2)
_LEAST_SCALE, _HALVINGS = 0.05, 10


class Weighed(NamedTuple):
    """The weights of reports and pieces if no question were hard, and how much of a witness each report is."""

    reports: Floats
    priors: Floats
    shares: Floats


class Hardness(NamedTuple):
    """With a `correlation` c between errors, n witnesses count as n / (1 + (n - 1) c).

    On the share of questions that are `hard`, even those are no better than one witness picked at random.
    """

    correlation: float = 0.0
    hard: float = 0.0

    @classmethod
    def expected(cls, correlation: float, disputes: float) -> "Hardness":
        independence = max(1 - correlation / _CLEAR_CORRELATION, 0) * disputes / (disputes + _MANY_DISPUTES)
        hard = _MANY_HARD - (_MANY_HARD - _FEW_HARD) * independence
        return cls(min(_UNSEEN_CORRELATION * correlation, _MOST_CORRELATION), hard)

    def _discounts(self, evidence: Evidence, shares: Floats, learned: Floats | float = 1) -> Floats:
        """For each piece."""
        count, disputes = evidence.dispute_count + 1, evidence.dispute_of.take(evidence.reported) + 1
        # A source with several reports in a dispute is one witness.
        witnesses = sums(disputes, shares, count) / np.maximum(sums(disputes, None, count), 1)
        witnesses *= sums(evidence.parties[0] + 1, None, count)
        return (1 / (1 + np.maximum(witnesses - 1, 0) * self.correlation * learned)).take(evidence.dispute_of + 1)

    @staticmethod
    def _favourites(evidence: Evidence, weighed: Weighed, discounts: Floats) -> tuple[Floats, Ints, Floats, Floats]:
        """The weights of the listed repairs, and each component's heaviest, with its belief and its share of votes."""
        table, (reports, priors, shares) = evidence.table, weighed
        totals = table.totals(evidence.by_side((evidence.by_piece(reports) + priors) * discounts))
        beliefs = table.normalized(totals)
        witnesses = np.maximum(evidence.by_side(evidence.by_piece(shares)), 1)
        votes = table.shares(np.log(witnesses) + evidence.by_side(priors * discounts))
        best = table.heaviest(beliefs)
        return totals, best, beliefs.take(best), votes.take(best)

    def scales(self, evidence: Evidence, weighed: Weighed) -> Floats:
        """For each piece. A dispute gets as much of the allowance as of its weight is learned, and not stated."""
        if not self.correlation and not self.hard:
            return np.ones(evidence.size)
        count, disputes = evidence.dispute_count + 1, evidence.dispute_of.take(evidence.reported) + 1
        sizes = np.abs(weighed.reports) * (evidence.stated != 1)
        learned = sums(disputes, sizes * np.isnan(evidence.stated), count) / (sums(disputes, sizes, count) + 1e-12)
        table, components, discounts = (
            evidence.table,
            evidence.components,
            self._discounts(evidence, weighed.shares, learned),
        )
        totals, best, beliefs, votes = self._favourites(evidence, weighed, discounts)
        component_of, parts = components.component_of.take(components.side_of), np.zeros(components.count + 1)
        parts[component_of] = learned.take(evidence.dispute_of + 1)
        listed = table.component_of.take(best)
        wanted = self._mixed(beliefs, votes, parts.take(listed))
        low, high = np.full(components.count + 1, _LEAST_SCALE), np.ones(components.count + 1)
        for _ in range(_HALVINGS):
            # Scales that matter are small, so the search is by ratios.
            middle = np.sqrt(low * high)
            too_sure = table.normalized(totals * middle.take(table.component_of)).take(best) > wanted + 1e-9
            high[listed[too_sure]], low[listed[~too_sure]] = middle[listed[too_sure]], middle[listed[~too_sure]]
        return discounts * high.take(component_of)

    def _mixed(self, beliefs: Floats, votes: Floats, learned: Floats | float = 1) -> Floats:
        return np.minimum(beliefs, beliefs + self.hard * learned * (votes - beliefs))

    def calibrated(self, evidence: Evidence, weigh: Callable[[Evidence], Weighed]) -> "Hardness":
        """The one under which the other sources would best have foretold the known answers."""
        refuted, heard = evidence.components.refuted, evidence.stated != 1
        is_known = flagged(evidence.dispute_of[evidence.is_trusted], evidence.dispute_count + 1)
        pieces = is_known.take(evidence.dispute_of) & flagged(evidence.reported[heard], evidence.size)
        pieces[0] = True
        blind = replace(evidence.only(pieces, heard), is_trusted=np.zeros(pieces.sum(), np.bool_))
        if not blind.table.listed.any():
            return self
        weighed, errors = weigh(blind), blind.table.totals(blind.by_side(refuted[pieces].astype(np.float64)))
        scored = []
        for step in _CORRELATION_STEPS:
            stepped = self._replace(correlation=min(max(self.correlation, 0.05 * (step > 0)) * 2.0**step, 1))
            _, best, *figures = self._favourites(blind, weighed, stepped._discounts(blind, weighed.shares))
            for hard in np.linspace(0, 1, 21).tolist():
                beliefs = (tried := stepped._replace(hard=hard))._mixed(*figures)
                likelihood = np.log(np.maximum(np.where(errors.take(best) > 0, 1 - beliefs, beliefs), 1e-6)).sum()
                scored.append((likelihood - (step**2 + ((hard - self.hard) / _HARD_SPREAD) ** 2) / 2, tried))
        return max(scored)[1]
