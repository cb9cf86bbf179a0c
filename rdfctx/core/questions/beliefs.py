"""What to believe, and the disputes spelled out with that."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...answers.claims import Answer, answers_of, instances, refuse_negation
from ...answers.disputes.beliefs import Beliefs, Figures
from ...answers.disputes.sides import DisputeView, as_chance, objections_to, spelled_out
from ...answers.probability.sampling import Chance
from ...answers.repairs.sets import SupportSets
from ...chase.database import TRIPLES, key_of
from ...columns.arrays import NO_INTS, Floats, Ints, groups, unique
from ...model.rules.rule import Query, is_variable
from ...model.terms.term import Term
from ...support.garbage_collection import collector_paused
from ..request import Request
from .disputes import disputes_of, pooled_reader
from .reliability import source_model, sources_in, warn_of_guesses

_BATCH = 5_000


def _beliefs(request: Request) -> Beliefs:
    disputes, model = disputes_of(request), source_model(request)
    if request.options.prefer:
        request.warn_once("preferred sources have no effect on beliefs; state a ctx:reliability, or trust a source")
    seed = request.options.seed
    return request.cached("beliefs", lambda: Beliefs(disputes, model.weights(disputes), request.limits, seed))


def _note_estimates(request: Request, error: float) -> None:
    if error:
        request.caveats["belief"] = note = (
            f"some beliefs are estimates from sampled repairs, with errors up to about {error:.2g}; "
            f"their disputes are too large to weigh exactly ({request.limits.advice('lineage')})"
        )
        request.warn_once(note)


def _weighed(request: Request, causes: SupportSets, count: int) -> Figures:
    warn_of_guesses(request, sources_in(request, _touched(request, causes)))
    figures = _beliefs(request).of_causes(causes, count)
    _note_estimates(request, figures[1].max(initial=0))
    return figures


@collector_paused()
def beliefs_in_triples(request: Request, atoms: Sequence[Ints]) -> Floats:
    """The belief in many claims. Each block has one triple of each, with -1 for a term that is unknown."""
    matches, count = [(TRIPLES, np.vstack((block, block[0] * 0))) for block in atoms], atoms[0].shape[1]
    chances, _ = _weighed(request, _beliefs(request).causes(matches, count), count)
    if incomplete := pooled_reader(request).closure.incompleteness():
        request.caveats["pooled closure"] = incomplete
    # Rounding takes away the noise of logarithms, but must not make the possible impossible.
    return np.where(chances > 0, np.maximum(chances.round(12), 1e-12), 0)


def _causes(request: Request, claim: Query) -> tuple[list[Answer], SupportSets]:
    """The claim's answers, and the causes that each owns."""
    refuse_negation(claim, "belief")
    reader = disputes_of(request).conflicts.reader
    matches = reader.matches(claim.body, claim.body.variables, request.region)
    chosen, owners = groups([matches.context_column(), *(matches[t] for t in claim.answer if is_variable(t))])
    atoms = [(key_of(atom), instances(reader, atom, matches)) for atom in claim.body.atoms]
    answers = answers_of(reader, claim, matches.take(chosen)) if claim.names else [claim.answer]
    return answers, _beliefs(request).causes(atoms, matches.size).owned_by(owners)


@collector_paused()
def beliefs(request: Request, claim: Query) -> list[tuple[Answer, Chance]]:
    """The belief in each answer, the highest first."""
    answers, causes = _causes(request, claim)
    chances, errors = _weighed(request, causes, len(answers))
    found = zip(answers, map(as_chance, chances.tolist(), errors.tolist()))
    return sorted(found, key=lambda item: -item[1].value)


# Disputes


def _touched(request: Request, causes: SupportSets) -> Ints:
    return unique(disputes_of(request).of_claimant.take(causes.members[causes.members != 0]))


def dispute_numbers(request: Request, claim: Query | None) -> Ints:
    """Those of all disputes, or of those with a statement that the claim rests on."""
    if claim is None:
        return np.arange(disputes_of(request).count)
    return _touched(request, _causes(request, claim)[1])


def disputes_with(request: Request, source: Term) -> Ints:
    disputes = disputes_of(request)
    is_from_source = (disputes.sources == request.dictionary.find(source)).take(disputes.reporters)
    numbers = disputes.of_claimant.take(disputes.reported[is_from_source])
    return unique(numbers[numbers >= 0])


def _backing(request: Request, claim: Query) -> Ints:
    members = _causes(request, claim)[1].members
    return unique(members[members != 0])


def objections(request: Request, claim: Query) -> DisputeView | None:
    """The conflicts of what the claim rests on, with the other statements in them as the sides."""
    backing = _backing(request, claim)
    return objections_to(_beliefs(request), backing) if len(backing) else None


def listed_disputes(request: Request, numbers: Ints, claim: Query | None = None) -> Iterator[DisputeView]:
    """With a claim, the sides that bear on it come first."""
    backing = _backing(request, claim) if claim else NO_INTS
    weighed, error = _beliefs(request), 0.0
    warn_of_guesses(request, sources_in(request, numbers))
    for start in range(0, len(numbers), _BATCH):
        found = spelled_out(weighed, numbers[start : start + _BATCH], backing)
        error = max(error, *(side.belief.error for dispute in found for side in dispute.sides))
        yield from found
    _note_estimates(request, error)


def dropped_by_likeliest(request: Request) -> list[int]:
    """The claimants that the likeliest repair drops."""
    warn_of_guesses(request, sources_in(request, dispute_numbers(request, None)))
    dropped, is_best = _beliefs(request).likeliest()
    if not is_best:
        request.warn_once(
            "for the largest disputes this is the likeliest of some sampled repairs, and another may be likelier "
            f"({request.limits.advice('lineage')})"
        )
    return list(dropped.tolist())
