"""A claim's timeline, and those of the facts that it rests on."""

from ...answers.as_json import timeline_json
from ...answers.probability.claims import Timeline
from ...model.regions import Region
from ...model.rules import Atom, Body, Query, is_variable
from ...model.time import FUTURE, PAST
from ..messages import Asked
from ..served import Served
from .asking import paged
from .labels import Json
from .showing import fact_json
from .verdict import examine

_MOST_PERIODS = 12


def _timeline(core: Served, claim: Query, region: Region) -> Timeline:
    return core.chances.timelines(claim, region)[0][1]


def _track(timeline: Timeline) -> Json:
    """Each bin also gets its place on the axis, in seconds since 1970."""
    shown = timeline_json(timeline)
    for listed, (first, last, _) in zip(shown["bins"], timeline.bins):
        listed["start"], listed["end"] = None if first == PAST else first, None if last == FUTURE else last + 1
        listed["time"] = Region(first, last).describe_time()
    return shown


def _grounds(core: Served, claim: Query, region: Region, timeline: Timeline) -> list[Atom]:
    """A claim can hold for other reasons at other times, so it is explained at both ends of each period."""
    if len(timeline.bins) > _MOST_PERIODS:
        core.warn(f"the facts below are those behind the first {_MOST_PERIODS} of {len(timeline.bins):,} periods")
    ends = [end for bin in timeline.bins[:_MOST_PERIODS] for end in bin[:2] if end not in (PAST, FUTURE)]
    facts: dict[Atom, None] = {}
    for part in [region, *(region._replace(first=end, last=end) for end in ends)]:
        _, roots = next(core.explainer(part).explain(claim))
        if part == region or all(root.holds for root in roots):
            facts |= {step.fact: None for root in roots for _, step, _ in root.walk() if step.fact}
    return [fact for fact in facts if (fact,) != claim.body.atoms and not any(map(is_variable, fact.arguments))]


def timeline(core: Served, asked: Asked) -> Json:
    def view(claim: Query, region: Region) -> Json:
        def ground(fact: Atom) -> Json:
            track = _track(_timeline(core, Query((), (), Body((fact,))), region))
            return {"fact": fact_json(core, fact), "isTriple": fact.is_triple} | track

        own = _timeline(core, claim, region)
        return {"timeline": _track(own), "grounds": paged(asked, _grounds(core, claim, region, own), ground)}

    return examine(core, asked, view)
