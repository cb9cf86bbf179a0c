"""How likely a claim is. A claim of None says that there is a contradiction."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import TypeVar

from ...answers.claims import Answer, all_answers, describe_answer, refuse_negation
from ...answers.probability.claims import Probabilities, ProbabilityTimeline, certain_timelines
from ...answers.probability.draws import Cause
from ...answers.probability.inference import Evidence, Observation
from ...answers.probability.possible_intervals import graph_of_all_worlds
from ...answers.probability.sampling import Chance
from ...answers.scope import reaches
from ...chase.reading.reader import Reader
from ...model.rules.rule import Query
from ...support.errors import InputError
from ...support.garbage_collection import collector_paused
from ..diagnostics.caveats import warn_of_caveats
from ..request import Request

Estimable = TypeVar("Estimable", Chance, ProbabilityTimeline)


def _probabilities(request: Request) -> Probabilities:
    snapshot, inputs, timing = request.snapshot, request.inputs, request.inputs.timing

    def make() -> Probabilities:
        if snapshot.program.has_time_variables:
            graph = graph_of_all_worlds(snapshot.possible_closure(request.region), timing.events, timing.granularity)
        else:
            graph = request.graph()
        return Probabilities(graph, timing.events, timing.granularity, inputs.network, request.options.accuracy)

    found = request.snapshot.cached(("probabilities", request.snapshot.pools(request.region)), make)
    if incomplete := found.reader.closure.incompleteness():
        request.warn_once(f"probabilities may be too low, as {incomplete}")
    return found


def possible_facts(request: Request) -> Reader:
    """A closure with all that holds in some possible world."""
    return _probabilities(request).reader


def _noting_estimates(request: Request, found: Iterable[tuple[Answer, Estimable]]) -> list[tuple[Answer, Estimable]]:
    listed = list(found)
    if estimates := [figure for _, figure in listed if figure.method]:
        accuracy = request.options.accuracy
        # Conditioning widens the error that the accuracy promises.
        error = max(accuracy.epsilon / (1 - accuracy.epsilon), *(estimate.error for estimate in estimates))
        request.caveats["probability"] = note = (
            f"some probabilities are estimates ({estimates[0].method}), each within {error:.2g} of the truth with a "
            f"confidence of {1 - accuracy.delta:g}; exact inference passed its budget "
            f"({request.limits.advice('lineage')})"
        )
        request.warn_once(note)
    return listed


@collector_paused()
def chances(
    request: Request,
    claim: Query | None,
    threshold: float = 0,
    top: int | None = None,
    given: Sequence[Observation] = (),
) -> list[tuple[Answer, Chance]]:
    """Most likely first."""
    if not 0 <= threshold <= 1 or (top or 0) < 0:
        raise InputError("a threshold is from 0 to 1, and top is not negative")
    found = _noting_estimates(request, _chances(request, claim, given))
    if claim and claim.names:
        found = [item for item in found if item[1].value]
    if threshold:
        found = [item for item in found if reaches(item[1].value, threshold)]
    return sorted(found, key=lambda item: -item[1].value)[:top]


def observation(request: Request, claim: Query | None, holds: bool) -> Observation:
    text = describe_answer(claim, claim.answer if claim else (), request.show)
    return Observation(claim, holds, text if holds else f"not ({text})")


def _evidence(request: Request, given: Sequence[Observation]) -> Evidence:
    key = "evidence", *((observed.holds, observed.claim and observed.claim.body) for observed in given)
    return request.cached(key, lambda: _probabilities(request).evidence(given, request.region))


def _chances(request: Request, claim: Query | None, given: Sequence[Observation]) -> Iterable[tuple[Answer, Chance]]:
    if request.inputs.is_uncertain or given:
        return _probabilities(request).chances(claim, request.region, _evidence(request, given))
    warn_of_caveats(request, contradictions=False)
    if claim is None:
        return [((), Chance(float(any(request.reader().violations(request.region)))))]
    refuse_negation(claim, "probability")
    answers = all_answers(request.reader(), claim, request.region)
    return zip(answers, repeat(Chance(1.0))) if answers or claim.names else [(claim.answer, Chance(0.0))]


@collector_paused()
def timelines(request: Request, claim: Query | None) -> list[tuple[Answer, ProbabilityTimeline]]:
    if request.inputs.is_uncertain or claim is None:
        found = _probabilities(request).timelines(claim, request.region)
    else:
        refuse_negation(claim, "timeline")
        warn_of_caveats(request, contradictions=False)
        found = certain_timelines(request.reader(), claim, request.region)
    is_open = bool(claim and claim.names)
    return [(answer, line) for answer, line in _noting_estimates(request, found) if line.bins or not is_open]


def explanations(
    request: Request, claim: Query | None, answer: Answer, given: Sequence[Observation]
) -> tuple[list[tuple[list[str], Chance]], bool]:
    """The sets of draws that suffice for an answer, in words and most likely first, and whether those are all."""
    if claim:
        values = {name: term for name, term in zip(claim.answer, answer) if name != term}
        claim = Query((), (), claim.body.substituted(values))
    _, (found, complete) = next(_probabilities(request).explanations(claim, request.region, _evidence(request, given)))
    return [([_in_words(request, *cause) for cause in causes], chance) for causes, chance in found], complete


def _in_words(request: Request, cause: Cause, needed: bool) -> str:
    show, dictionary = request.show, request.dictionary
    if cause.rule:
        values = [f"{name[1:].strip()} = {show(dictionary[v])}" for name, v in zip(cause.rule.per, cause.values)]
        text = f"rule {cause.rule.name}" + (f" for {', '.join(values)}" if values else "")
    elif cause.node is not None:
        text = _probabilities(request).lineage.graph.fact(cause.node).describe(show)
    elif cause.atom:
        text = f"switch {cause.atom.describe(show)}"
    else:
        text = f"graph {show(dictionary[cause.graph or 0])}"
    return text if needed else f"not {text}"
