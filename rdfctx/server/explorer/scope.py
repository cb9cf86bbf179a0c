"""The two pictures of a claim's scope, over intervals and over sets of sources, in a space small enough to draw."""

import math
from typing import NamedTuple

from ...answers.scope import Scopes, ScopeTable
from ...answers.space import TIME, Space
from ...columns.arrays import unique
from ...core.diagnostics.caveats import warn_of_caveats
from ...core.questions import scope
from ...core.request import Request
from ...model.contexts.regions import Region
from ...model.contexts.scenario import extent_of
from ...model.contexts.time import DAY, FUTURE, PAST, Precision, TimeStep, ordinal, period
from ...model.rules.rule import Query
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ..handlers.served import Served
from ..messages import Asked
from .labels import Json
from .showing import context_json
from .verdict import examine

_MOST_POINTS, _MOST_SOURCES, _MOST_WEIGHED = 30, 5, 2_000_000
_POINTS_ON_A_PHONE = 10
_YEARS_AROUND, _YEARS_BY_DEFAULT = 2, 20


class FittedSpace(NamedTuple):
    """`note` says how the space differs from the scenario's, if it does."""

    scopes: Scopes
    region: Region
    note: str | None = None


def _claim_extent(request: Request, claim: Query) -> Region:
    reader, region = request.reader(), request.region
    contexts = (context for atom in claim.body.atoms for context in unique(reader.facts(atom, region)[-1]).tolist())
    return extent_of(map(reader.contexts.shown, contexts))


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


def _step(first: int, last: int, points: int) -> TimeStep:
    days = (last - first) // DAY
    unit = Precision.YEAR if days > 730 else Precision.MONTH if days > 62 else Precision.DAY
    return TimeStep(math.ceil((ordinal(last, unit) - ordinal(first, unit) + 1) / points), unit)


def fit_space(request: Request, claim: Query, is_narrow: bool) -> FittedSpace:
    points = _POINTS_ON_A_PHONE if is_narrow else _MOST_POINTS
    scenario, dimensions, region = scope.scenario(request.inputs), request.inputs.dimensions, request.region
    space = Space(scenario, dimensions, region)
    sources = next((axis.members for axis in space.axes if axis.name == CTX.source), [])
    # Weighted formulas need the whole space, however little of it is drawn.
    too_heavy = bool(request.inputs.formulas) and Space(scenario, dimensions).size > _MOST_WEIGHED
    has_time = scenario.extent.first != PAST or region[:2] != (PAST, FUTURE)
    extent, narrowed, step, changes = _claim_extent(request, claim), Region(), None, []
    if has_time and (space.points > points + 2 or not space.size or too_heavy):
        narrowed = Region(*_window(region, extent, scenario.extent))
        step = _step(narrowed.first, narrowed.last, points)
        unit = step.unit.name.lower()
        every = unit if step.amount == 1 else f"{step.amount:,} {unit}s"
        changes.append(f"the time {narrowed.describe_time()}, with a point every {every}")
    if len(sources) > _MOST_SOURCES or (sources and too_heavy):
        backers = extent.named(CTX.source) or ()
        chosen = sorted(sources, key=lambda source: source not in backers)
        # Sources that say nothing of the claim are all alike, so one of them is enough.
        chosen = chosen[: min(len(backers) + 1, _MOST_SOURCES)]
        narrowed, region = narrowed.naming(CTX.source, chosen), region.naming(CTX.source, chosen)
        changes.append(f"{len(chosen)} of {len(sources):,} sources")
    if not changes:
        return FittedSpace(scope.scopes(request.snapshot), region)
    note = (
        f"the space is narrowed to {', and to '.join(changes)}. Scope and confidence are shares of this part; "
        "choose a time or sources to see another"
    )
    return FittedSpace(scope.scopes(request.snapshot, narrowed, step), region, note)


def _threshold(asked: Asked, largest: float) -> float:
    """By default half the largest scope, since scopes in a small part of the space are all tiny."""
    if not (text := asked.optional("threshold")):
        return float(f"{largest / 2:.2g}") or 0.5
    try:
        return float(text)
    except ValueError:
        raise InputError(f"the threshold must be a number from 0 to 1, not {text!r}") from None


def _cells(served: Served, table: ScopeTable, threshold: float) -> list[Json]:
    minimal = {row.region: row.minimal for row in table.support(threshold)}
    return [
        context_json(served, row.region)
        | {"scope": row.scope, "confidence": row.confidence}
        | {"supported": row.region in minimal, "minimal": minimal.get(row.region, False)}
        for row in table.rows()
    ]


def scope_view(served: Served, asked: Asked) -> Json:
    def view(request: Request, claim: Query) -> Json:
        scopes, region, note = fit_space(request, claim, is_narrow=bool(asked.optional("narrow")))
        if note:
            request.warn(note)
        warn_of_caveats(request.within(region), contradictions=False)
        by_time, by_source = (next(scopes.tables(claim, region, [name]))[1] for name in (TIME, CTX.source))
        largest = max(row.scope for row in by_time.rows())
        threshold = _threshold(asked, largest)
        for estimate in scopes.caveats():
            request.warn(estimate)
        return {
            "largest": largest,
            "threshold": threshold,
            "intervals": _cells(served, by_time, threshold),
            "sourceSets": _cells(served, by_source, threshold) if by_source.axes else [],
        }

    return examine(served, asked, view)
