"""GROUP BY and the aggregates."""

from collections.abc import Iterable

import numpy as np

from ...columns.arrays import Ints, ints
from ...columns.interval_sets import Intervals, Slices
from ...columns.joins import pair_rows
from ...expressions.aggregates import Grouping, Groups, aggregated
from ...expressions.numbers import number_terms
from ...expressions.values import INTEGER, column_of
from ...formats.sparql.tree import AggregateCall, Select
from ...formats.sparql.walking import aggregates_of, in_scope
from .clauses import bound
from .environment import Evaluation, GroupScope
from .solutions import END, START, Solutions

_GROUP = "#group"


def grouped(
    evaluation: Evaluation, select: Select, batches: Iterable[Solutions], seeds: Solutions, scope: GroupScope
) -> Solutions:
    """A row for each group, with its keys and the hidden variable of each aggregate. Seeds share no group."""
    aggregates, keys = aggregates_of(select), [*seeds.names, *(key.variable for key in select.keys)]
    read = {aggregate: _columns_read(aggregate, select) for aggregate in aggregates}
    needed = [*keys, *(name for names in read.values() for name in names)]

    def prepared(batch: Solutions) -> Solutions:
        for key in select.keys:
            batch = bound(evaluation, batch, key.expression, key.variable, scope)
        for aggregate in aggregates:
            if aggregate.argument is not None and aggregate.variable in read[aggregate]:
                batch = bound(evaluation, batch, aggregate.argument, aggregate.variable, scope)
        return batch.only(needed)

    if not needed and not seeds.is_sliced and not any(aggregate.distinct for aggregate in aggregates):
        total = number_terms(column_of(INTEGER, ints([sum(batch.size for batch in batches)])), evaluation.terms)
        return seeds.plus({aggregate.variable: total for aggregate in aggregates})
    rows = evaluation.collect(map(prepared, batches))
    if select.keys:
        firsts, group = rows.groups(keys)
        found = rows.only(keys).without(START, END).take(firsts)
    else:
        # Without keys there is one group, even of no solutions.
        found, group = seeds, _seed_of_each(rows, seeds)
    rows = rows.plus({_GROUP: group})
    slices = Slices(rows.runs(group), _group_runs(rows, found)) if seeds.is_sliced else None
    values = {
        aggregate.variable: _value(evaluation, aggregate, read[aggregate], rows, found.size, slices)
        for aggregate in aggregates
    }
    return found.plus(values) if slices is None else _sliced(found, values, rows, slices)


def _columns_read(aggregate: AggregateCall, select: Select) -> list[str]:
    if aggregate.argument is None:
        return in_scope(select.where) if aggregate.distinct else []
    is_variable = isinstance(aggregate.argument, str) and aggregate.argument[0] == "?"
    return [str(aggregate.argument) if is_variable else aggregate.variable]


def _seed_of_each(rows: Solutions, seeds: Solutions) -> Ints:
    if seeds.size == 1 or not rows.size:
        return np.zeros(rows.size, np.int64)
    return pair_rows([rows[name] for name in seeds.names], [seeds[name] for name in seeds.names])[1]


def _value(
    evaluation: Evaluation,
    aggregate: AggregateCall,
    read: list[str],
    rows: Solutions,
    count: int,
    slices: Slices | None,
) -> Ints:
    rows = rows.only([_GROUP, *read]).distinct() if aggregate.distinct else rows
    grouping: Grouping = slices.covered_by(rows.runs(rows[_GROUP])) if slices else Groups(rows[_GROUP], count)
    numbers = np.ones(rows.size, np.int64) if aggregate.argument is None else rows[read[0]]
    return aggregated(aggregate.function, numbers, grouping, evaluation.terms, aggregate.separator)


def _group_runs(rows: Solutions, groups: Solutions) -> Intervals:
    """The runs in which groups exist: those of their seeds if they have no keys, and else those of their rows."""
    return groups.runs(np.arange(groups.size)) if groups.is_sliced else rows.runs(rows[_GROUP])


def _sliced(groups: Solutions, values: dict[str, Ints], rows: Solutions, slices: Slices) -> Solutions:
    covered = slices.covered_by(_group_runs(rows, groups)).covered()
    runs = slices.intervals(covered)
    return groups.during(runs.owners, runs).plus({name: column.take(covered) for name, column in values.items()})
