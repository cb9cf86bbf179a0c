"""Whether a claim is supported, disputed or unsupported, and why; or, for a claim with open fields, its answers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from ...answers.as_json import belief_json, chance_json
from ...answers.claims import Answer
from ...answers.probability.sampling import Chance
from ...core.questions import claims
from ...core.questions.beliefs import beliefs as beliefs_in
from ...core.questions.beliefs import dispute_numbers
from ...core.questions.beliefs import objections as objections_to
from ...core.questions.disputes import disputes_are_possible
from ...core.questions.probabilities import chances
from ...core.questions.repairs import tolerant_answers
from ...core.questions.scope import scopes
from ...core.request import Request
from ...model.contexts.scenario import Scenario
from ...model.rules.rule import Query
from ...model.terms.term import is_blank, is_literal
from ...support.errors import InputError, LimitError, RdfctxError
from ..handlers.served import Served
from ..messages import Asked
from .asking import claim_of
from .completion import is_technical
from .disputes import dispute_json, reports_json, standings_of
from .proofs import backers_of, proofs_of, times_of
from .showing import Json, Presenter

View = Callable[[Presenter, Query], Json]


def examine(page: Presenter, view: View) -> Json:
    """A view is of one claim, so an open claim first lists its answers to choose from."""
    claim = claim_of(page.served, page.asked)
    return page.reply({"claim": page.claim(claim)} | (_answers if claim.names else view)(page, claim))


def warn_of_semantics(request: Request, view: str) -> None:
    if request.semantics:
        request.warn(
            f"this server answers queries under {request.semantics.upper()} semantics, but the {view} view uses all "
            "the data, contradictions included; the Repairs view has the answer under each semantics"
        )


@contextmanager
def _if_disputes_allow(request: Request) -> Iterator[None]:
    """The rest of a verdict stands even if the disputes cannot be worked out."""
    try:
        yield
    except (InputError, LimitError) as error:
        request.warn(f"it is not known whether this is disputed: {error.cause}")


def _times(request: Request, claim: Query) -> list[str]:
    return [period.describe_time() for period in times_of(request, claim)]


def _answers(page: Presenter, claim: Query) -> Json:
    request = page.request
    if semantics := request.semantics:
        request.warn(f"these answers are from all the data; examine one for its verdict under {semantics.upper()}")
    found, beliefs = dict(chances(request, claim)), dict[Answer, Chance]()
    with _if_disputes_allow(request):
        beliefs = dict(beliefs_in(request, claim)) if disputes_are_possible(request) else {}

    def row(answer: Answer) -> Json:
        instance = Query((), (), claim.body.substituted(dict(zip(claim.answer, answer))))
        is_disputed = answer in beliefs and len(dispute_numbers(request, instance))
        shown = {"terms": list(map(page.term, answer)), "times": _times(request, instance)}
        return shown | chance_json(found[answer]) | {"disputed": belief_json(beliefs[answer]) if is_disputed else None}

    is_minor = cache(
        lambda term: is_technical(term) or is_blank(term) or (not is_literal(term) and page.labels.is_supporting(term))
    )

    def rank(answer: Answer) -> tuple[bool, float, float, Answer]:
        return any(map(is_minor, answer)), -beliefs.get(answer, Chance(1.0)).value, -found[answer].value, answer

    return {"names": claim.names, "answers": page.paged(sorted(found, key=rank), row)}


def _confidence(request: Request, claim: Query) -> float | None:
    """Only where the data weighs its contexts. Otherwise the times and sources already say all that it would."""
    if not request.inputs.formulas and request.inputs.stated_scenario.penalty == Scenario().penalty:
        return None
    try:
        confidence = scopes(request.snapshot).confidence(claim, request.region)
    except (InputError, LimitError):
        return None  # the Scope view fits a space to such a time
    for estimate in scopes(request.snapshot).caveats():
        request.warn(estimate)
    return confidence


def _survival(request: Request, claim: Query) -> str | None:
    """In how many repairs of the pooled sources the claim holds."""
    with suppress(RdfctxError):  # the Repairs view says what is in the way
        if tolerant_answers(request.pooling(), claim, "ar"):
            return "all"
        return "some" if tolerant_answers(request.pooling(), claim, "brave") else "none"
    return None


def _opposition(page: Presenter, request: Request, claim: Query) -> Json | None:
    if not disputes_are_possible(request) or not (objections := objections_to(request, claim)):
        return None
    ((_, belief),) = beliefs_in(request, claim)
    return dispute_json(page, objections) | belief_json(belief) | {"survives": _survival(request, claim)}


def verdict(served: Served, asked: Asked) -> Json:
    def view(page: Presenter, claim: Query) -> Json:
        request = page.request
        if semantics := request.semantics:
            request.warn(
                f"the verdict is under {semantics.upper()} semantics; the figures and the proof use all the data"
            )
        holds, proofs = claims.holds(request, claim), proofs_of(request, claim)
        follows, opposition, standings = all(root.holds for root in proofs), None, {}
        with _if_disputes_allow(request):
            standings, opposition = standings_of(request), _opposition(page, request, claim)
        lost = not follows and request.reader().closure.chase.lost_to_sources
        together = proofs_of(request.pooling(), claim) if lost else []
        return {
            "holds": holds,
            "times": _times(request, claim) if follows else [],
            "backers": reports_json(page, backers_of(request, proofs) if follows else [], standings),
            "opposition": opposition,
            "chance": chance_json(chances(request, claim)[0][1]),
            "confidence": _confidence(request, claim) if holds else None,
            "proofs": [page.proof(step) for step in proofs],
            "together": [page.proof(step) for step in together if all(root.holds for root in together)],
        }

    return examine(Presenter(served, asked), view)
