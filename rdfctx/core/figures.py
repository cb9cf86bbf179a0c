"""The pictures of a claim or a query, for the command line and the API alike."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

from ..answers.claims import Answer, describe_answer
from ..answers.probability.claims import Timeline
from ..display.plots import MOST_PANELS, scope_figure, timeline_figure
from ..display.steps import Step, steps_figure
from ..expressions.values import number_of
from ..formats.results.result import Result
from ..model.errors import InputError
from ..model.regions import Region
from ..model.rules import Query
from ..model.terms import Term
from ..model.time import FUTURE, PAST, period_of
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


def plot_answer(result: Result, show: Callable[[Term], str]) -> Any:
    """Each numeric column of a query by time. The other columns tell its lines apart."""
    if not {"ctx_from", "ctx_to"} <= set(result.variables):
        raise InputError("a query's plot shows a number over time, so it needs --by time (by='time')")
    cells = {name: result.column(position, str, None) for position, name in enumerate(result.variables)}
    firsts = [period_of(term).first if term else PAST for term in cells.pop("ctx_from")]
    lasts = [period_of(term).last if term else FUTURE for term in cells.pop("ctx_to")]
    numeric = [name for name, own in cells.items() if any(own) and None not in map(number_of, filter(None, set(own)))]
    if not numeric:
        raise InputError("the result has no column of numbers to plot; select one, such as (COUNT(*) AS ?n)")
    others = [own for name, own in cells.items() if name not in numeric]
    labels = [", ".join(map(show, filter(None, row))) for row in zip(*others)] or [""] * result.size
    panels: dict[str, dict[str, list[Step]]] = {name: {} for name in numeric[:MOST_PANELS]}
    for name, lines in panels.items():
        for label, first, last, term in zip(labels, firsts, lasts, cells[name]):
            if term and (number := number_of(term)) is not None:
                lines.setdefault(label, []).append((first, last, number))
    return steps_figure(panels)
