"""A claim's timeline, and those of the facts that it rests on."""

from ...answers.as_json import timeline_json
from ...answers.probability.claims import Timeline
from ...model.contexts.regions import Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Atom, Body, Query, is_variable
from ..handlers.served import Served
from ..messages import Asked
from .asking import paged
from .labels import Json
from .proofs import proofs_of
from .showing import fact_json
from .verdict import examine


def _timeline(core: Served, claim: Query, region: Region) -> Timeline:
    return core.probabilities.timelines(claim, region)[0][1]


def _track(timeline: Timeline) -> Json:
    """Each bin also gets its place on the axis, in seconds since 1970."""
    shown = timeline_json(timeline)
    for listed, (first, last, _) in zip(shown["bins"], timeline.bins):
        listed["start"], listed["end"] = None if first == PAST else first, None if last == FUTURE else last + 1
        listed["time"] = Region(first, last).describe_time()
    return shown


def _grounds(core: Served, claim: Query, region: Region) -> list[Atom]:
    steps = (step for root in proofs_of(core, claim, region) for _, step, _ in root.walk())
    facts = dict.fromkeys(step.fact for step in steps if step.fact)
    return [fact for fact in facts if (fact,) != claim.body.atoms and not any(map(is_variable, fact.arguments))]


def timeline(core: Served, asked: Asked) -> Json:
    def view(claim: Query, region: Region) -> Json:
        def ground(fact: Atom) -> Json:
            track = _track(_timeline(core, Query((), (), Body((fact,))), region))
            return {"fact": fact_json(core, fact), "isTriple": fact.is_triple} | track

        own = _timeline(core, claim, region)
        return {"timeline": _track(own), "grounds": paged(asked, _grounds(core, claim, region), ground)}

    return examine(core, asked, view)
