"""A claim's timeline, and those of the facts that it rests on."""

from ...answers.as_json import timeline_json
from ...answers.probability.claims import ProbabilityTimeline
from ...core.questions.probabilities import timelines
from ...core.request import Request
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Body, Query, is_variable
from ..handlers.served import Served
from ..messages import Asked
from .proofs import proofs_of
from .showing import Json, Presenter
from .verdict import as_spelled, examine, warn_of_semantics


def _timeline(request: Request, claim: Query) -> ProbabilityTimeline:
    return timelines(request, claim)[0][1]


def _track(timeline: ProbabilityTimeline) -> Json:
    """Each bin also gets its place on the axis, in seconds since 1970."""
    shown = timeline_json(timeline)
    for listed, (first, last, _) in zip(shown["bins"], timeline.bins):
        listed["start"], listed["end"] = None if first == PAST else first, None if last == FUTURE else last + 1
        listed["time"] = Region(first, last).describe_time()
    return shown


def _grounds(request: Request, claim: Query) -> list[Atom]:
    steps = (step for root in proofs_of(request, claim) for _, step, _ in root.walk())
    facts = dict.fromkeys(step.fact for step in steps if step.fact)
    return [fact for fact in facts if (fact,) != claim.body.atoms and not any(map(is_variable, fact.arguments))]


def _timelines(page: Presenter, claim: Query) -> Json:
    request = page.request
    warn_of_semantics(request, "Timeline")
    claim = as_spelled(request, claim)

    def ground(fact: Atom) -> Json:
        return {"fact": page.fact(fact)} | _track(_timeline(request, Query((), (), Body((fact,)))))

    return {"timeline": _track(_timeline(request, claim)), "grounds": page.paged(_grounds(request, claim), ground)}


def timeline(served: Served, asked: Asked) -> Json:
    return examine(Presenter(served, asked), _timelines)
