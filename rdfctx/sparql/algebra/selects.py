"""The modifiers of a query or subquery, in the order that SPARQL applies them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...columns.arrays import run_starts, sort_with_order
from ...expressions.evaluator import SOLUTION
from ...expressions.ordering import order_of
from ...formats.sparql.tree import Group, Select
from ...formats.sparql.walking import in_scope, is_grouped
from ...model.rules.expressions import functions_in
from .environment import Scope
from .grouping import grouped
from .joins import joined
from .solutions import NO_SOLUTIONS, Pace, Solutions, concatenated

if TYPE_CHECKING:
    from .evaluator import Evaluator

_FIRST_BATCH = 256


def selected(evaluator: "Evaluator", select: Select, seeds: Solutions, scope: Scope) -> Solutions:
    """The modifiers apply to each seed's solutions apart. Sliced solutions have no order, LIMIT or OFFSET."""
    if select.limit == 0:
        return NO_SOLUTIONS
    if select.limit and seeds.size == 1 and not (select.order or is_grouped(select)):
        scope = scope._replace(pace=Pace(_FIRST_BATCH + 2 * (select.offset + select.limit)))
    batches = extended(evaluator, select, seeds, scope)
    return arranged(evaluator, select, batches, [*in_scope(select), *seeds.names], seeds, scope)


def extended(evaluator: "Evaluator", select: Select, seeds: Solutions, scope: Scope) -> Iterator[Solutions]:
    """The solutions with the values of the selected expressions."""
    where, values, has_groups = select.where, select.values, is_grouped(select)
    if values and not (has_groups or select.having):
        where, values = Group([values, where]), None
    batches: Iterable[Solutions] = evaluator.join(seeds, where, scope)
    if has_groups:
        batches = [grouped(evaluator, select, batches, seeds, scope)]
    for batch in batches:
        for condition in select.having:
            batch = evaluator.filtered(batch, condition, scope) if batch.size else batch
        for part in joined(batch, evaluator.listed(values), scope.pace) if values else [batch]:
            yield _with_columns(evaluator, select, part, scope)


def _with_columns(evaluator: "Evaluator", select: Select, batch: Solutions, scope: Scope) -> Solutions:
    computed = [column for column in select.columns or () if column.expression != column.variable]
    if any("BNODE" in functions_in(column.expression) for column in computed):
        batch = batch.plus({SOLUTION: evaluator.expressions.solution_numbers(batch.size)})
    for column in computed:
        batch = evaluator.bound(batch, column.expression, column.variable, scope)
    return batch


def arranged(
    evaluator: "Evaluator",
    select: Select,
    batches: Iterable[Solutions],
    names: Sequence[str],
    seeds: Solutions,
    scope: Scope,
) -> Solutions:
    """ORDER BY, the projection on some names, DISTINCT, OFFSET and LIMIT."""
    end = None if select.limit is None else select.offset + select.limit
    enough = end if seeds.size == 1 else None
    if select.order and not seeds.is_sliced:
        found = _ordered(evaluator, select, batches, names, None if select.distinct else enough, scope)
        found = found.distinct() if select.distinct else found
    else:
        projected = (batch.only(names) for batch in batches)
        found = evaluator.gathered(_up_to(_distinct(projected) if select.distinct else projected, enough))
    if end is None and not select.offset:
        return found
    if seeds.size == 1:
        return found.part(select.offset, found.size if end is None else end)
    seed, order = sort_with_order(found.groups(seeds.names)[1])
    places = np.arange(found.size) - run_starts(seed).nonzero()[0].take(seed)
    return found.take(order.compress((places >= select.offset) & (places < (found.size if end is None else end))))


def _up_to(batches: Iterable[Solutions], enough: int | None) -> Iterator[Solutions]:
    size = 0
    for batch in batches:
        yield batch
        if enough is not None and (size := size + batch.size) >= enough:
            return


def _distinct(batches: Iterable[Solutions]) -> Iterator[Solutions]:
    """Batches wait until they are as many as the solutions so far, which keeps the work linear."""
    known, waiting = NO_SOLUTIONS, []
    for batch in batches:
        waiting.append(batch)
        if sum(own.size for own in waiting) >= known.size:
            before, known, waiting = known.size, concatenated([known, *waiting]).distinct(), []
            if not known.is_sliced:
                yield known.part(before, known.size)
    found = concatenated([known, *waiting]).distinct() if waiting else known
    yield found if found.is_sliced else found.part(known.size, found.size)


def _ordered(
    evaluator: "Evaluator",
    select: Select,
    batches: Iterable[Solutions],
    names: Sequence[str],
    enough: int | None,
    scope: Scope,
) -> Solutions:
    keys, descending = [evaluator.new_name() for _ in select.order], [own.descending for own in select.order]

    def in_order(solutions: Solutions) -> Solutions:
        return solutions.take(order_of([solutions[key] for key in keys], descending, evaluator.terms, enough))

    def keyed() -> Iterator[Solutions]:
        for batch in batches:
            for key, ordering in zip(keys, select.order):
                batch = evaluator.bound(batch, ordering.expression, key, scope)
            batch = batch.only([*names, *keys])
            yield in_order(batch) if enough is not None and batch.size > enough else batch

    return in_order(evaluator.gathered(keyed())).without(*keys)
