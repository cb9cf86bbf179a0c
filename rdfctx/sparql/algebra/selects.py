"""The modifiers of a query or subquery, in the order that SPARQL applies them."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...columns.arrays import run_starts, sort_with_order
from ...expressions.evaluator import SOLUTION
from ...expressions.ordering import order_of
from ...formats.sparql.tree import Group, Select
from ...formats.sparql.walking import in_scope, is_grouped
from ...model.rules.expressions import functions_in
from .clauses import bound, filtered
from .environment import Evaluation, GroupScope
from .grouping import grouped
from .joins import joined
from .solutions import FIRST_BATCH, NO_SOLUTIONS, Batches, Batching, Solutions, concatenated


def selected(evaluation: Evaluation, select: Select, seeds: Solutions, scope: GroupScope) -> Solutions:
    """The modifiers apply to the solutions of each seed separately. Sliced solutions have no order, LIMIT or OFFSET."""
    if select.limit == 0:
        return NO_SOLUTIONS
    if select.limit and seeds.size == 1 and not (select.order or is_grouped(select)):
        scope = scope._replace(batching=Batching(FIRST_BATCH + 2 * (select.offset + select.limit)))
    batches = extended(evaluation, select, seeds, scope)
    return arranged(evaluation, select, batches, [*in_scope(select), *seeds.names], seeds, scope)


def extended(evaluation: Evaluation, select: Select, seeds: Solutions, scope: GroupScope) -> Batches:
    """The solutions with the values of the selected expressions."""
    where, values, has_groups = select.where, select.values, is_grouped(select)
    if values and not (has_groups or select.having):
        where, values = Group([values, where]), None
    batches: Iterable[Solutions] = evaluation.join(seeds, where, scope)
    if has_groups:
        batches = [grouped(evaluation, select, batches, seeds, scope)]
    for batch in batches:
        for condition in select.having:
            batch = filtered(evaluation, batch, condition, scope) if batch.size else batch
        for part in joined(batch, evaluation.listed(values), scope.batching) if values else [batch]:
            yield _with_columns(evaluation, select, part, scope)


def _with_columns(evaluation: Evaluation, select: Select, batch: Solutions, scope: GroupScope) -> Solutions:
    computed = [column for column in select.columns or () if column.expression != column.variable]
    if any("BNODE" in functions_in(column.expression) for column in computed):
        batch = batch.plus({SOLUTION: evaluation.expressions.solution_numbers(batch.size)})
    for column in computed:
        batch = bound(evaluation, batch, column.expression, column.variable, scope)
    return batch


def arranged(
    evaluation: Evaluation,
    select: Select,
    batches: Iterable[Solutions],
    names: Sequence[str],
    seeds: Solutions,
    scope: GroupScope,
) -> Solutions:
    """ORDER BY, the projection on some names, DISTINCT, OFFSET and LIMIT."""
    end = None if select.limit is None else select.offset + select.limit
    enough = end if seeds.size == 1 else None
    if select.order and not seeds.is_sliced:
        found = _ordered(evaluation, select, batches, names, None if select.distinct else enough, scope)
        found = found.distinct() if select.distinct else found
    else:
        projected = (batch.only(names) for batch in batches)
        found = evaluation.collect(_up_to(_distinct(projected) if select.distinct else projected, enough))
    if end is None and not select.offset:
        return found
    if seeds.size == 1:
        return found.part(select.offset, found.size if end is None else end)
    seed, order = sort_with_order(found.groups(seeds.names)[1])
    places = np.arange(found.size) - run_starts(seed).nonzero()[0].take(seed)
    return found.take(order.compress((places >= select.offset) & (places < (found.size if end is None else end))))


def _up_to(batches: Iterable[Solutions], enough: int | None) -> Batches:
    size = 0
    for batch in batches:
        yield batch
        if enough is not None and (size := size + batch.size) >= enough:
            return


def _distinct(batches: Iterable[Solutions]) -> Batches:
    """Batches wait until they are as many as the solutions so far, which keeps the work linear."""
    known, waiting = NO_SOLUTIONS, []
    for batch in batches:
        waiting.append(batch)
        if sum(part.size for part in waiting) >= known.size:
            before, known, waiting = known.size, concatenated([known, *waiting]).distinct(), []
            if not known.is_sliced:
                yield known.part(before, known.size)
    found = concatenated([known, *waiting]).distinct() if waiting else known
    yield found if found.is_sliced else found.part(known.size, found.size)


def _ordered(
    evaluation: Evaluation,
    select: Select,
    batches: Iterable[Solutions],
    names: Sequence[str],
    enough: int | None,
    scope: GroupScope,
) -> Solutions:
    keys, descending = [evaluation.new_name() for _ in select.order], [ordering.descending for ordering in select.order]

    def in_order(solutions: Solutions) -> Solutions:
        return solutions.take(order_of([solutions[key] for key in keys], descending, evaluation.terms, enough))

    def keyed() -> Batches:
        for batch in batches:
            for key, ordering in zip(keys, select.order):
                batch = bound(evaluation, batch, ordering.expression, key, scope)
            batch = batch.only([*names, *keys])
            yield in_order(batch) if enough is not None and batch.size > enough else batch

    return in_order(evaluation.collect(keyed())).without(*keys)
