"""The pictures of a claim or a query, for the command line and the API alike."""

from collections.abc import Callable, Sequence
from typing import Any

from ...answers.claims import Answer, describe_answer
from ...answers.probability.claims import ProbabilityTimeline
from ...display.plots import MOST_PANELS, Segment, scope_figure, steps_figure, timeline_figure
from ...expressions.values import number_of
from ...formats.results.result import Result
from ...model.contexts.time import FUTURE, PAST, period_of
from ...model.rules.rule import Query
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ..questions.scope import Scoping


def plot_scope(scoping: Scoping) -> Any:
    show, panels = scoping.request.show, []
    by_time, by_source = (scoping.tables([name], MOST_PANELS) for name in ("time", "source"))
    for (answer, intervals), (_, sets) in zip(by_time, by_source):
        # The scope of one source among many is too small to draw.
        measure = "confidence" if sets.is_ranking else "scope"
        named = [(sorted(row.region.named(CTX.source) or ()), getattr(row, measure)) for row in sets.rows()]
        bars = [(", ".join(map(show, sources)) or "any source", value) for sources, value in named]
        panels.append((describe_answer(scoping.claim, answer, show), intervals, bars, measure))
    return scope_figure(panels, len(scoping.rows(())))


def plot_timelines(
    show: Callable[[Term], str], claim: Query | None, found: Sequence[tuple[Answer, ProbabilityTimeline]]
) -> Any:
    return timeline_figure([(describe_answer(claim, a, show), line) for a, line in found[:MOST_PANELS]], len(found))


def _is_numeric(column: Sequence[Term | None]) -> bool:
    return any(column) and None not in map(number_of, filter(None, set(column)))


def plot_answer(result: Result, show: Callable[[Term], str]) -> Any:
    """Each numeric column of a query by time. The other columns tell its lines apart."""
    if not {"ctx_from", "ctx_to"} <= set(result.variables):
        raise InputError("a query's plot shows a number over time, so it needs --by time (by='time')")
    cells = {name: result.column(position, str, None) for position, name in enumerate(result.variables)}
    firsts = [period_of(term).first if term else PAST for term in cells.pop("ctx_from")]
    lasts = [period_of(term).last if term else FUTURE for term in cells.pop("ctx_to")]
    numeric = [name for name, column in cells.items() if _is_numeric(column)]
    if not numeric:
        raise InputError("the result has no column of numbers to plot; select one, such as (COUNT(*) AS ?n)")
    others = [column for name, column in cells.items() if name not in numeric]
    labels = [", ".join(map(show, filter(None, row))) for row in zip(*others)] or [""] * result.size
    panels: dict[str, dict[str, list[Segment]]] = {name: {} for name in numeric[:MOST_PANELS]}
    for name, lines in panels.items():
        for label, first, last, term in zip(labels, firsts, lasts, cells[name]):
            if term and (number := number_of(term)) is not None:
                lines.setdefault(label, []).append((first, last, number))
    return steps_figure(panels)
