"""The two pictures of a claim's scope, over intervals and over sets of sources, in a space small enough to draw."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...answers.scope import Scopes, ScopeTable
from ...answers.space import TIME, Space
from ...columns.arrays import unique
from ...core.diagnostics.caveats import warn_of_caveats
from ...core.questions import scope
from ...core.questions.claims import holds
from ...core.request import Request
from ...model.contexts.regions import Region
from ...model.contexts.scenario import extent_of
from ...model.contexts.time import DAY, FUTURE, PAST, Precision, TimeStep, format_time, ordinal, period
from ...model.rules.rule import Query
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX
from ..handlers.served import Served
from ..messages import Asked
from .showing import Json, Presenter
from .verdict import as_spelled, examine, warn_of_semantics

_MOST_POINTS, _MOST_SOURCES, _MOST_WEIGHED = 30, 5, 2_000_000
_POINTS_ON_A_PHONE = 10
_YEARS_AROUND, _YEARS_BY_DEFAULT = 2, 20


class FittedSpace(NamedTuple):
    """The scopes for each picture, and the region that each covers. `notes` say how they differ from the scenario."""

    by_time: tuple[Scopes, Region]
    by_source: tuple[Scopes, Region]
    notes: list[str]


def _contexts(request: Request, claim: Query) -> list[Region]:
    reader, region = request.reader(), request.region
    contexts = (context for atom in claim.body.atoms for context in unique(reader.facts(atom, region)[-1]).tolist())
    return list(map(reader.contexts.shown, contexts))


def _years_later(second: int, years: int) -> tuple[int, int]:
    return period(ordinal(second, Precision.YEAR) + years, Precision.YEAR)[:2]


def _window(region: Region, extent: Region, data: Region) -> tuple[int, int]:
    """The bounds that were chosen, and for an open one, a little beyond the claim's own."""
    if extent.first != PAST:
        first, last = _years_later(extent.first, -_YEARS_AROUND)[0], _years_later(extent.last, _YEARS_AROUND)[1]
    else:
        last = region.last if region.last != FUTURE else data.last
        first = _years_later(last, -_YEARS_BY_DEFAULT)[0]
    first, last = first if region.first == PAST else region.first, last if region.last == FUTURE else region.last
    if first <= last:
        return first, last
    if region.first == PAST:
        return _years_later(last, -_YEARS_BY_DEFAULT)[0], last
    return first, _years_later(first, _YEARS_BY_DEFAULT)[1]


def _precision(region: Region) -> Precision:
    """The coarsest unit whose points neither begin after the region does, nor end before it."""
    bounds = [(second, side) for side, second in enumerate(region[:2]) if second not in (PAST, FUTURE)]
    return next(unit for unit in Precision if all(period(ordinal(s, unit), unit)[side] == s for s, side in bounds))


def _step(window: Region, points: int) -> TimeStep:
    days = (window.last - window.first) // DAY
    unit = max(Precision.YEAR if days > 730 else Precision.MONTH if days > 62 else Precision.DAY, _precision(window))
    steps = ordinal(window.last, unit) - ordinal(window.first, unit)
    least = max(1, math.ceil(steps / (points - 1)))
    # A step that divides the window puts a point on its end too.
    return TimeStep(next((amount for amount in range(least, 2 * least + 1) if steps % amount == 0), least), unit)


def _backers(request: Request, claim: Query) -> list[Term]:
    """First come those that back the claim at a time when none before them does."""
    reports = sorted(
        (region[:2], source) for region in _contexts(request, claim) for source in region.named(CTX.source) or ()
    )
    covering, reached = [], PAST - 1
    for (_, last), source in reports:
        if last > reached:
            covering.append(source)
            reached = last
    return list(dict.fromkeys([*covering, *(source for _, source in reports)]))


def fit_space(request: Request, claim: Query, is_narrow: bool) -> FittedSpace:
    points = _POINTS_ON_A_PHONE if is_narrow else _MOST_POINTS
    scenario, dimensions, region = scope.scenario(request.inputs), request.inputs.dimensions, request.region
    space = Space(scenario, dimensions, region)
    sources = next((axis.members for axis in space.axes if axis.name == CTX.source), [])
    # Weighted formulas need the whole space, however little of it is drawn.
    too_heavy = bool(request.inputs.formulas) and Space(scenario, dimensions).size > _MOST_WEIGHED
    has_time = scenario.extent.first != PAST or region[:2] != (PAST, FUTURE)
    window, step, notes = None, None, []
    if has_time and (space.points > points + 2 or not space.size or too_heavy or _precision(region) > space.unit):
        window = Region(*_window(region, extent_of(_contexts(request, claim)), scenario.extent))
        step = _step(window, points)
        unit = step.unit.name.lower()
        every = unit if step.amount == 1 else f"{step.amount:,} {unit}s"
        notes.append(
            f"the space is narrowed to the time {window.describe_time()}, with a point every {every}. "
            "Scope and confidence are shares of this part; choose a time to see another"
        )
    whole = scope.scopes(request.snapshot, window, step), region
    if len(sources) <= _MOST_SOURCES and not (sources and too_heavy):
        return FittedSpace(whole, whole, notes)
    backers = [source for source in _backers(request, claim) if source in sources]
    # Sources that say nothing of the claim are all alike, so one of them is enough.
    chosen = list(dict.fromkeys([*backers, *sources]))[: min(len(backers) + 1, _MOST_SOURCES)]
    narrowed = (window or Region()).naming(CTX.source, chosen)
    few = scope.scopes(request.snapshot, narrowed, step), region.naming(CTX.source, chosen)
    left_out = len(backers) - len(chosen)
    notes.append(
        ("both pictures have" if too_heavy else "the picture by sources has")
        + f" {len(chosen)} of {len(sources):,} sources"
        + (f", without {left_out:,} more of those that back the claim" if left_out > 0 else "")
        + "; choose sources to see others"
    )
    return FittedSpace(few if too_heavy else whole, few, notes)


def _threshold(text: str | None, largest: float) -> tuple[float, str | None]:
    """By default half the largest scope, since scopes in a small part of the space are all tiny.

    A wrong one gives the default and a message, so that the page keeps the field in which to correct it.
    """
    default = float(f"{largest / 2:.2g}") or 0.5
    with suppress(ValueError):
        if 0 <= (threshold := float(text or default)) <= 1:
            return threshold, None
    return default, f"the threshold must be a number from 0 to 1, not {text!r}; the marks are for {default:g}"


def _cells(page: Presenter, table: ScopeTable, threshold: float) -> list[Json]:
    """`start` and `end` name a cell's row and column, so they have one precision throughout."""
    minimal, rows = {row.region: row.minimal for row in table.support(threshold)}, list(table.rows())
    unit = max(_precision(row.region) for row in rows)

    def heading(second: int) -> str | None:
        return None if second in (PAST, FUTURE) else format_time(second, unit)

    return [
        page.time(row.region)
        | {"start": heading(row.region.first), "end": heading(row.region.last)}
        | {"sources": list(map(page.term, sorted(row.region.named(CTX.source) or ()))) if table.axes else []}
        | {"scope": row.scope, "confidence": row.confidence}
        | {"supported": row.region in minimal, "minimal": minimal.get(row.region, False)}
        for row in rows
    ]


def _scope(page: Presenter, claim: Query) -> Json:
    request = page.request
    warn_of_semantics(request, "Scope")
    claim = as_spelled(request, claim)
    fitted = fit_space(request, claim, is_narrow=bool(page.asked.optional("narrow")))
    warn_of_caveats(request, contradictions=False)
    pictures = (fitted.by_time, TIME), (fitted.by_source, CTX.source)
    by_time, by_source = (next(scopes.tables(claim, region, [name]))[1] for (scopes, region), name in pictures)
    largest = max(row.scope for row in by_time.rows())
    threshold, fault = _threshold(page.asked.optional("threshold"), largest)
    for note in (*fitted.notes, *fitted.by_time[0].caveats(), *fitted.by_source[0].caveats()):
        request.warn(note)
    return {
        "largest": largest,
        "largestBySource": max(row.scope for row in by_source.rows()),
        "holds": bool(largest) or holds(replace(request, semantics=None), claim),
        "threshold": threshold,
        "thresholdFault": fault,
        "intervals": _cells(page, by_time, threshold),
        "sourceSets": _cells(page, by_source, threshold) if by_source.axes else [],
    }


def scope_view(served: Served, asked: Asked) -> Json:
    return examine(Presenter(served, asked), _scope)
