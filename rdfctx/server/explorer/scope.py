"""The two pictures of a claim's scope: over intervals, and over sets of sources."""

from ...answers.scope import ScopeTable
from ...answers.space import TIME
from ...core.diagnostics.caveats import warn_of_caveats
from ...core.request import Request
from ...model.rules.rule import Query
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError
from ..handlers.served import Served
from ..messages import Asked
from .labels import Json
from .showing import context_json
from .spaces import fitted
from .verdict import examine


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


def scope(served: Served, asked: Asked) -> Json:
    def view(request: Request, claim: Query) -> Json:
        scopes, region, note = fitted(request, claim, is_narrow=bool(asked.optional("narrow")))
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
