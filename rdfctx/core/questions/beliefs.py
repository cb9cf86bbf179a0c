"""What to believe and when, and the disputes spelled out with that."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...answers.claims import Answer
from ...answers.disputes.beliefs import Beliefs, Periods
from ...answers.disputes.sides import DisputeView, DisputeViews, as_chance
from ...answers.probability.sampling import Chance
from ...answers.repairs.pieces import Matches, claim_matches, throughout
from ...answers.repairs.sets import SupportSets
from ...chase.database import TRIPLES
from ...columns.arrays import (
    NO_INTS,
    Floats,
    Ints,
    TimePoints,
    concatenate,
    dense,
    distinct,
    flagged,
    groups,
    ints,
    split_by,
    unique,
)
from ...columns.interval_sets import Intervals
from ...model.rules.rule import Query, triple
from ...model.terms.term import Term
from ...support.garbage_collection import collector_paused
from ...support.lazy_sequence import Listing
from ..request import Request
from .disputes import disputes_of, timeless, unchecked_disputes
from .reliability import source_model, warn_of_guesses_in

_BATCH = 1_000


def _beliefs(request: Request) -> Beliefs:
    disputes, model, seed = unchecked_disputes(request), source_model(request), request.options.seed
    if request.options.prefer:
        request.warn_once("preferred sources have no effect on beliefs; state a ctx:reliability, or trust a source")
    return timeless(request).cached(
        "beliefs", lambda: Beliefs(disputes, model.weights(disputes.evidence), request.limits, seed)
    )


def _note_estimates(request: Request, error: float) -> None:
    if error:
        request.caveats["belief"] = note = (
            f"some beliefs are estimates from sampled repairs, with errors up to about {error:.2g}; "
            f"their disputes are too large to weigh exactly ({request.limits.advice('lineage')})"
        )
        request.warn_once(note)


def _rounded(beliefs: Floats) -> Floats:
    """Rounding takes away the noise of logarithms, but must not make the possible impossible."""
    return np.where(beliefs > 0, np.maximum(beliefs.round(12), 1e-12), 0)


# Claims


def _supports(request: Request, matches: Matches, asked: Intervals) -> list[SupportSets]:
    disputes = unchecked_disputes(request)
    disputes.pieces.check_repairable(asked if len(asked.owners) else throughout(request.region, 1), request.show)
    if incomplete := disputes.reader.closure.incompleteness():
        request.caveats["pooled closure"] = incomplete
    return disputes.pieces.supports(matches, asked)


def _of_claim(request: Request, claim: Query) -> tuple[list[Answer], Ints, list[SupportSets]]:
    """Its answers, the answer of each match, and for each atom the supports that each match owns."""
    disputes_of(request).pieces.check_intervals(claim.body.atoms)
    answers, answer_of, matches = claim_matches(disputes_of(request).reader, claim, request.region, "belief")
    return answers, answer_of, _supports(request, matches, throughout(request.region, len(answer_of)))


def _of_triples(request: Request, atoms: Sequence[Ints]) -> Matches:
    if request.snapshot.program.has_time_variables:
        known = distinct(concatenate([block[:, (block >= 0).all(axis=0)] for block in atoms]))
        # A term that differs between the rows is left open.
        for _, block in split_by(known[1], known) if known.size else ():
            ends = (request.dictionary[row[0]] if (row == row[0]).all() else f"?{n}" for n, row in enumerate(block))
            unchecked_disputes(request).pieces.check_intervals([triple(*ends)])
    return [(TRIPLES, np.vstack((block, block[0] * 0))) for block in atoms]


def _backing(request: Request, atoms: Sequence[SupportSets]) -> Ints:
    """The pieces that some supports rest on."""
    pieces = unchecked_disputes(request).pieces
    members = concatenate([pieces.periods(atom).causes.members.ravel() for atom in atoms])
    return unique(members[members != 0])


def _disputes_with(request: Request, pieces: Ints) -> Ints:
    return unique(unchecked_disputes(request).evidence.dispute_of.take(pieces[pieces != 0]))


def _qualify(request: Request, pieces: Ints, errors: Floats) -> None:
    warn_of_guesses_in(request, _disputes_with(request, pieces))
    _note_estimates(request, errors.max(initial=0))


def _highest(request: Request, atoms: Sequence[SupportSets], answer_of: Ints, count: int) -> tuple[Floats, Floats]:
    chances, errors, pieces = _beliefs(request).highest(atoms, answer_of, count)
    _qualify(request, pieces, errors)
    return _rounded(chances), errors


def _periods(request: Request, atoms: Sequence[SupportSets], answer_of: Ints) -> Periods:
    weighed = _beliefs(request)
    periods = weighed.periods(weighed.disputes.pieces.together(atoms, len(answer_of)).owned_by(answer_of))
    _qualify(request, periods.traced.causes.members, periods.errors)
    return periods._replace(beliefs=_rounded(periods.beliefs))


@collector_paused()
def beliefs(request: Request, claim: Query) -> list[tuple[Answer, Chance]]:
    """The belief in each answer at its best time, the highest first."""
    answers, answer_of, atoms = _of_claim(request, claim)
    chances, errors = _highest(request, atoms, answer_of, len(answers))
    found = zip(answers, map(as_chance, chances.tolist(), errors.tolist()))
    return sorted(found, key=lambda item: -item[1].value)


@collector_paused()
def beliefs_in_triples(
    request: Request, atoms: Sequence[Ints], firsts: TimePoints | None = None, lasts: TimePoints | None = None
) -> Floats:
    """The belief in many claims. Each block has one triple of each, with -1 for a term that is unknown.

    A claim may have a first and a last second of its own, in place of the request's.
    """
    asked, keys = throughout(request.region, atoms[0].shape[1]), [row + 1 for block in atoms for row in block]
    if firsts is not None and lasts is not None:
        asked = asked._replace(starts=firsts, ends=lasts + 1)
        keys += [unique(bounds).searchsorted(bounds) for bounds in (firsts, lasts)]
    chosen, positions = groups(keys)
    supports = _supports(
        request, _of_triples(request, [block.take(chosen, axis=1) for block in atoms]), asked.take(chosen)
    )
    return _highest(request, supports, np.arange(len(chosen)), len(chosen))[0].take(positions)


@collector_paused()
def belief_periods(request: Request, claim: Query) -> tuple[list[Answer], Periods]:
    """The claim's answers, and the periods of each in which all its atoms follow together."""
    answers, answer_of, atoms = _of_claim(request, claim)
    return answers, _periods(request, atoms, answer_of)


@collector_paused()
def periods_of_triples(request: Request, atoms: Sequence[Ints]) -> Periods:
    """The same for many claims, given as for `beliefs_in_triples`."""
    asked = throughout(request.region, atoms[0].shape[1])
    return _periods(request, _supports(request, _of_triples(request, atoms), asked), asked.owners)


# Disputes


def dispute_numbers(request: Request, claim: Query | None) -> Ints:
    """Those of all disputes in the context, or of those with a statement that the claim rests on."""
    if claim is None:
        return disputes_of(request).numbers_in(request.region)
    return _disputes_with(request, _backing(request, _of_claim(request, claim)[2]))


def disputes_with(request: Request, source: Term) -> Ints:
    disputes = disputes_of(request)
    numbers, sources = disputes.evidence.parties
    has_source = flagged(numbers[disputes.sources.take(sources) == request.dictionary.find(source)], disputes.count)
    numbers = disputes.numbers_in(request.region)
    return numbers[has_source.take(numbers)]


def records(request: Request) -> dict[Term, tuple[int, int]]:
    """For each source with a dispute in the context: how many it has, and in how many it is more believed than not."""
    disputes, weighed = disputes_of(request), _beliefs(request)
    evidence, asked = disputes.evidence, flagged(disputes.numbers_in(request.region), disputes.count + 1)
    reports = asked.take(evidence.dispute_of).take(evidence.reported)
    pieces, sources = evidence.reported[reports], evidence.reporters[reports]
    chosen, party = groups([sources, evidence.dispute_of.take(pieces)])
    won = np.bincount(party, weighed.of_pieces(pieces)[0] - 0.5) > 1e-9
    present, which = dense(sources.take(chosen))
    counts = zip(np.bincount(which).tolist(), np.bincount(which[won], minlength=len(present)).tolist())
    return dict(zip(request.dictionary.decode(disputes.sources.take(present)), counts))


def _views(request: Request) -> DisputeViews:
    weighed, model = _beliefs(request), source_model(request)
    return timeless(request).cached("dispute views", lambda: DisputeViews(weighed, model.reliabilities))


def disputes_in(request: Request, periods: Periods, row: int) -> list[DisputeView]:
    """Those that touch what the claim rests on in one of its periods."""
    if not periods.disputed[row]:
        return []
    backing = unique(periods.traced.causes_in(ints([row])).members.ravel())
    backing = backing[backing != 0]
    return _views(request).of(_disputes_with(request, backing), request.region, backing)


def listed_disputes(request: Request, numbers: Ints, claim: Query | None = None) -> Sequence[DisputeView]:
    """With a claim, the sides that bear on it come first. Each is spelled out when it is read."""
    if not len(numbers):
        return []
    backing = _backing(request, _of_claim(request, claim)[2]) if claim else NO_INTS
    views, weighed, region = _views(request), _beliefs(request), request.region
    pieces = flagged(numbers, weighed.disputes.count + 1).take(weighed.disputes.evidence.dispute_of).nonzero()[0]
    _qualify(request, pieces, weighed.of_pieces(pieces)[1])

    @lru_cache(maxsize=2)
    def batch(number: int) -> list[DisputeView]:
        return views.of(numbers[number * _BATCH :][:_BATCH], region, backing)

    return Listing(len(numbers), lambda position: batch(position // _BATCH)[position % _BATCH])


def lost_to_likeliest(request: Request) -> Intervals:
    """The times in the context at which the likeliest repair drops each claimant."""
    warn_of_guesses_in(request, numbers := dispute_numbers(request, None))
    dropped, is_best = _beliefs(request).likeliest(numbers)
    if not is_best:
        request.warn_once(
            "for the largest disputes this is the likeliest of some sampled repairs, and another may be likelier "
            f"({request.limits.advice('lineage')})"
        )
    (claimants, starts, ends), region = disputes_of(request).times.take(dropped), request.region
    return Intervals(claimants, np.maximum(starts, region.first), np.minimum(ends, region.last + 1))
