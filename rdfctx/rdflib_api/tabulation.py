"""The columns in which the API's results show in notebooks and data frames."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..display.notebook import Results
from ..support.lazy_sequence import Listing
from .values import Name, Probability, Scope, Timeline


def _listed(names: Iterable[Name]) -> str | None:
    return " ".join(sorted(map(str, names))) or None


def scope_results(
    found: Listing[Scope], names: Sequence[str], declared: list[Name], plot: Callable[[], Any]
) -> Results[Scope]:
    def rows(row: Scope) -> Iterable[Sequence[Any]]:
        where = row.context
        sets = map(_listed, [where.sources, *(where.values.get(name, ()) for name in declared)])
        yield *row.answer.values(), where.start, where.end, *sets, row.scope, row.confidence, row.minimal, row.error

    columns = [*names, "start", "end", "sources", *map(str, declared), "scope", "confidence", "minimal", "error"]
    return Results(found, columns, rows, plot)


def probability_results(found: Listing[Probability], names: Sequence[str]) -> Results[Probability]:
    columns = [*names, "probability", "error", "estimate"]
    return Results(found, columns, lambda row: [(*row.answer.values(), row.probability, row.error, row.estimate)])


def timeline_results(found: Listing[Timeline], names: Sequence[str], plot: Callable[[], Any]) -> Results[Timeline]:
    columns = [*names, "start", "end", "probability", "error", "estimate"]
    return Results(
        found, columns, lambda row: ((*row.answer.values(), *bin, row.error, row.estimate) for bin in row.bins), plot
    )
