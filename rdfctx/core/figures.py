"""The pictures of a claim, for the command line and the API alike."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from ..answers.claims import Answer, describe_answer
from ..answers.probability.claims import Timeline
from ..display.plots import MOST_PANELS, scope_figure, timeline_figure
from ..model.regions import Region
from ..model.rules import Query
from ..model.vocabulary import CTX
from .reasoner import Reasoner


def plot_scope(core: Reasoner, claim: Query, region: Region, aggregate: str, as_space: bool, step: str | None) -> Any:
    by_source = list(core.scope_tables(claim, region, ["source"], aggregate, as_space, step))
    by_time = islice(core.scope_tables(claim, region, ["time"], aggregate, as_space, step), MOST_PANELS)
    panels = []
    for (answer, intervals), (_, sets) in zip(by_time, by_source):
        named = [(sorted(row.region.named(CTX.source) or ()), row.scope) for row in sets.rows()]
        bars = [(", ".join(map(core.show, sources)) or "any source", scope) for sources, scope in named]
        panels.append((describe_answer(claim, answer, core.show), intervals, bars))
    return scope_figure(panels, len(by_source))


def plot_timelines(core: Reasoner, claim: Query | None, found: Sequence[tuple[Answer, Timeline]]) -> Any:
    return timeline_figure([(describe_answer(claim, a, core.show), own) for a, own in found[:MOST_PANELS]], len(found))
