"""Whether a claim is supported, disputed or unsupported, and why; or, for a claim with open fields, its answers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from ...answers.as_json import belief_json, chance_json
from ...answers.claims import Answer
from ...answers.probability.sampling import Chance
from ...model.contexts.regions import Region
from ...model.contexts.scenario import Scenario
from ...model.rules.rule import Query
from ...model.terms.term import is_literal
from ...support.errors import InputError, LimitError, RdfctxError
from ..handlers.served import Served
from ..messages import Asked
from .asking import claim_of, paged
from .backing import backers_of, times_of
from .completion import is_technical
from .disputes import dispute_json, reports_json, standings_of
from .labels import Json, labels_of
from .proofs import proofs_of
from .showing import context_json, fact_json, proof_json, with_notes

View = Callable[[Query, Region], Json]


def examine(core: Served, asked: Asked, view: View) -> Json:
    """A view is of one claim, so an open claim first lists its answers to choose from."""
    claim, region = claim_of(core, asked), core.region(asked)
    heading = {"claim": [fact_json(core, atom) for atom in claim.body.atoms], "context": context_json(core, region)}
    return with_notes(core, heading | (_answers(core, asked, claim, region) if claim.names else view(claim, region)))


@contextmanager
def _if_disputes_allow(core: Served) -> Iterator[None]:
    """The rest of a verdict stands even if the disputes cannot be worked out."""
    try:
        yield
    except (InputError, LimitError) as error:
        core.warn(f"it is not known whether this is disputed: {error.cause}")


def _times(core: Served, claim: Query, region: Region) -> list[str]:
    return [own.describe_time() for own in times_of(core, claim, region)]


def _answers(core: Served, asked: Asked, claim: Query, region: Region) -> Json:
    if semantics := core.semantics(None):
        core.warn(f"these answers are from all the data; examine one for its verdict under {semantics.upper()}")
    found, beliefs = dict(core.probabilities.of(claim, region)), dict[Answer, Chance]()
    with _if_disputes_allow(core):
        beliefs = dict(core.disputing.of(claim, region)) if core.disputing.are_possible(region) else {}

    def row(answer: Answer) -> Json:
        own = Query((), (), claim.body.substituted(dict(zip(claim.answer, answer))))
        is_disputed = answer in beliefs and len(core.disputing.numbers(own, region))
        shown = {"terms": list(map(labels_of(core).json, answer)), "times": _times(core, own, region)}
        return shown | chance_json(found[answer]) | {"disputed": belief_json(beliefs[answer]) if is_disputed else None}

    is_minor = cache(lambda term: is_technical(term) or (not is_literal(term) and labels_of(core).is_supporting(term)))

    def rank(answer: Answer) -> tuple[bool, float, float, Answer]:
        return any(map(is_minor, answer)), -beliefs.get(answer, Chance(1.0)).value, -found[answer].value, answer

    return {"names": claim.names, "answers": paged(asked, sorted(found, key=rank), row)}


def _confidence(core: Served, claim: Query, region: Region) -> float | None:
    """Only where the data weighs its contexts. Otherwise the times and sources already say all that it would."""
    if not core.inputs.formulas and core.inputs.stated_scenario.penalty == Scenario().penalty:
        return None
    try:
        confidence = core.scopes().confidence(claim, region)
    except (InputError, LimitError):
        return None  # the Scope view fits a space to such a time
    for estimate in core.scopes().caveats():
        core.warn(estimate)
    return confidence


def _survival(core: Served, claim: Query, region: Region) -> str | None:
    """In how many repairs of the pooled sources the claim holds."""
    with suppress(RdfctxError):  # the Repairs view says what is in the way
        pooled = core.pooling(True)
        return (
            "all"
            if pooled.entailed(claim, region, "ar")
            else "some"
            if pooled.entailed(claim, region, "brave")
            else "none"
        )
    return None


def _opposition(core: Served, claim: Query, region: Region) -> Json | None:
    if not core.disputing.are_possible(region) or not (objections := core.disputing.objections(claim, region)):
        return None
    ((_, belief),) = core.disputing.of(claim, region)
    return dispute_json(core, objections) | belief_json(belief) | {"survives": _survival(core, claim, region)}


def verdict(core: Served, asked: Asked) -> Json:
    def view(claim: Query, region: Region) -> Json:
        if semantics := core.semantics(None):
            core.warn(f"the verdict is under {semantics.upper()} semantics; the figures and the proof use all the data")
        holds, proofs = core.holds(claim, region), proofs_of(core, claim, region)
        follows, opposition, standings = all(root.holds for root in proofs), None, {}
        with _if_disputes_allow(core):
            standings, opposition = standings_of(core, region), _opposition(core, claim, region)
        lost = not follows and core.reader(region).closure.chase.lost_to_sources
        together = proofs_of(core.pooling(True), claim, region) if lost else []
        return {
            "holds": holds,
            "times": _times(core, claim, region) if follows else [],
            "backers": reports_json(core, backers_of(core, proofs, region) if follows else [], standings),
            "opposition": opposition,
            "chance": chance_json(core.probabilities.of(claim, region)[0][1]),
            "confidence": _confidence(core, claim, region) if holds else None,
            "proofs": [proof_json(core, step) for step in proofs],
            "together": [proof_json(core, step) for step in together if all(root.holds for root in together)],
        }

    return examine(core, asked, view)
