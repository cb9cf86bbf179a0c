"""How far sources fall short of being independent witnesses: who copies whom, and how much all err together."""

import math
from typing import NamedTuple

import numpy as np

from ...columns.arrays import NO_INTS, Flags, Floats, Ints, dense, flagged, run_starts, sort_with_order, unique
from ...columns.joins import among, pair_equal, rows_among, spread
from ..repairs.sets import connected
from .evidence import Evidence, sums
from .odds import log

# Past this many pairs of reports, a sample of them is compared.
_MOST_PAIRS = 300_000
# Two sources are suspected if they meet in this many disputes, and are this alike in them and in what they cover.
_LEAST_IN_COMMON, _SUSPECT_AGREEMENT, _SUSPECT_COVERAGE = 15, 0.75, 0.8
_LEAST_IN_PART, _SAME_IN_PART = 30, 0.99
# They copy if they have this many errors in common, and each repeats this share of the other's, beyond chance.
_LEAST_ERRORS, _LEAST_RATE, _WHOLLY = 5, 0.6, 0.9
# The more pairs of sources there are, the more is needed to rule out luck. This is what one pair needs.
_LEAST_SURPRISE = 4
# A report is taken to be an error if it is believed less than this.
_WRONG = 0.3
_MOST_ORIGINALS = 8


class Copies(NamedTuple):
    """Each of `copiers` takes a share of its reports from the source in `originals`. The likeliest comes last."""

    copiers: Ints = NO_INTS
    originals: Ints = NO_INTS
    rates: Floats = np.zeros(0)

    def shares(self, evidence: Evidence) -> tuple[Floats, Ints]:
        """For each report, how much of a witness it is, and the source whose report it repeats or -1."""
        counts = evidence.originals < 0
        shares, originals = counts.astype(np.float64), evidence.originals.copy()
        if not len(self.rates):
            return shares, originals
        count, reported, reporters = evidence.source_count, evidence.reported, evidence.reporters
        suspect = np.flatnonzero(counts & np.isnan(evidence.stated) & flagged(self.copiers, count).take(reporters))
        reports, links = pair_equal(reporters.take(suspect), self.copiers)
        reports, heard = suspect.take(reports), counts & flagged(self.originals, count).take(reporters)
        repeats = among(reported[reports] * count + self.originals[links], reported[heard] * count + reporters[heard])
        np.multiply.at(shares, reports[repeats], 1 - self.rates.take(links[repeats]))
        originals[reports[repeats]] = self.originals.take(links[repeats])
        return shares, originals


def _sampled(sizes: Ints, rate: float) -> Ints:
    chosen = np.random.default_rng(len(sizes)).random(len(sizes)) < rate
    return np.flatnonzero(chosen & (sizes <= _MOST_PAIRS))


class ReportPairs:
    """Reports of two sources that agree, or that conflict. `importance` says how much each piece counts."""

    def __init__(self, evidence: Evidence, importance: Floats) -> None:
        self._evidence = evidence
        counted = np.flatnonzero(evidence.originals < 0)
        pieces, order = sort_with_order(evidence.reported.take(counted))
        sizes = np.bincount(pieces, minlength=evidence.size)
        starts, order = sizes.cumsum() - sizes, counted.take(order)
        left, right = np.hstack((np.tile(np.arange(evidence.size), (2, 1)), evidence.rivals))
        totals = sizes.take(left) * sizes.take(right)
        rate = min(1, _MOST_PAIRS / max(totals[totals <= _MOST_PAIRS].sum(), 1))
        left, right = left.take(chosen := _sampled(totals, rate)), right.take(chosen)
        which, places = spread(chosen * 0, totals.take(chosen))
        left, right = left.take(which), right.take(which)
        first, second = np.divmod(places, sizes.take(right))
        reports = order.take([starts.take(left) + first, starts.take(right) + second])
        sources = evidence.reporters.take(reports)
        wanted = np.where(left == right, sources[0] < sources[1], sources[0] != sources[1])
        reports, sources = reports[:, wanted], sources[:, wanted]
        self._reports = np.where(sources[0] < sources[1], reports, reports[::-1])
        self._pieces, self._sources = evidence.reported.take(self._reports), evidence.reporters.take(self._reports)
        self._agree, self._counts = self._pieces[0] == self._pieces[1], importance.take(self._pieces[0])
        couples, self._couple_of = dense(self._sources[0] * evidence.source_count + self._sources[1])
        self._couples = np.array(np.divmod(couples, max(evidence.source_count, 1)))
        self._sizes = sums(evidence.reporters, importance.take(evidence.reported), evidence.source_count)
        self._rate = rate

    def _by_couple(self, values: Floats | Flags) -> Floats:
        return sums(self._couple_of, values * self._counts, self._couples.shape[1])

    def _copies(self, rates: Floats, accuracies: Floats) -> Copies:
        """Of two, the original is taken to be the one with more reports, or else the more accurate."""
        ranks = np.argsort(np.lexsort((-accuracies.round(6), -self._sizes.round(6))))
        (first, second), rates = self._couples[:, rates > 0], rates[rates > 0]
        copiers, originals = np.where(ranks[first] > ranks[second], (first, second), (second, first))
        order = np.lexsort((ranks.take(originals), -rates, copiers))
        begins = run_starts(copiers.take(order))
        places = np.arange(len(order)) - begins.nonzero()[0].take(begins.cumsum() - 1)
        order = order[places < _MOST_ORIGINALS][::-1]
        return Copies(copiers.take(order), originals.take(order), rates.take(order))

    def suspects(self, is_learned: Flags, accuracies: Floats) -> Copies:
        """Sources so alike that, until it is known who errs, they must not outvote the others."""
        evidence = self._evidence
        disputed = evidence.is_disputed.take(self._pieces[0])
        met, agreed = self._by_couple(disputed), self._by_couple(disputed & self._agree)
        coverage = self._by_couple(np.ones(len(disputed))) / self._rate / self._sizes.take(self._couples)
        alike = (
            (met >= _LEAST_IN_COMMON)
            & (agreed >= _SUSPECT_AGREEMENT * met)
            & (coverage.min(axis=0) >= _SUSPECT_COVERAGE)
        )
        # A source that takes only a part of another's reports has to be nearly the same in that part.
        alike |= (met >= _LEAST_IN_PART) & (agreed >= _SAME_IN_PART * met) & (coverage.max(axis=0) >= _SAME_IN_PART)
        alike &= is_learned.take(self._couples).all(axis=0)
        families = connected(self._couples[:, alike] + 1, evidence.source_count + 1)
        # Good sources are alike too. Only two outsiders, or known answers, can tell them from copies.
        can_tell = len(unique(families.take(evidence.parties[1] + 1))) > 2 or evidence.is_trusted.any()
        return self._copies(alike * float(can_tell), accuracies)

    def copies(self, is_learned: Flags, accuracies: Floats, beliefs: Floats, coincidence: float) -> Copies:
        """Sources that make the same errors, after Dong, Berti-Equille and Srivastava."""
        wrong = (beliefs < _WRONG).take(self._pieces)
        shared, rates, surprises = self._by_couple(wrong[0] & self._agree), [], []
        for errors, other in zip(map(self._by_couple, wrong), self._couples[::-1]):
            seen, by_chance = shared / (errors + 1), np.clip((1 - accuracies.take(other)) * coincidence, 1e-3, 0.99)
            rates.append((seen - by_chance) / (1 - by_chance))
            # The logarithm of how much likelier these errors are at the rate seen than by chance.
            surprises.append(shared * log(seen / by_chance) + (errors - shared) * log((1 - seen) / (1 - by_chance)))
        rate = np.minimum(*rates)
        copying = (rate > _LEAST_RATE) & (np.minimum(*surprises) > math.log(len(rate) + 1) + _LEAST_SURPRISE)
        copying &= (shared >= _LEAST_ERRORS) & is_learned.take(self._couples).all(axis=0)
        return self._copies(np.where(rate > _WHOLLY, 1, rate) * copying, accuracies)

    def correlation(self, accuracies: Floats, beliefs: Floats, shares: Floats, copies: Copies) -> float:
        """Between the errors of two witnesses on one question. `accuracies` and `shares` are those of the reports."""
        copying = rows_among(self._couples, np.sort(copies[:2], axis=0)).take(self._couple_of)
        counts = self._counts * shares.take(self._reports).prod(axis=0) * ~copying
        expected, wrong = 1 - accuracies.take(self._reports), 1 - beliefs.take(self._pieces)
        both = np.where(self._agree, wrong[0], np.maximum(wrong.sum(axis=0) - 1, 0))
        covariance = both - (expected * wrong[::-1]).sum(axis=0) + expected.prod(axis=0)
        variance = float(np.sqrt((expected * (1 - expected)).prod(axis=0)) @ counts)
        return max(float(covariance @ counts) / variance, 0) if variance else 0
