"""GRAPH."""

import numpy as np

from ...formats.sparql.tree import Graph
from .environment import Evaluation, GroupScope
from .joins import assigned, joined
from .plans import Match, hidden_variable, plan_of
from .solutions import Batches, Batching, Solutions

_NAME = "#name"
_ANY_TRIPLE = Match(hidden_variable(), hidden_variable(), hidden_variable())


def in_graph(evaluation: Evaluation, pattern: Graph, solutions: Solutions, scope: GroupScope) -> Batches:
    # The pattern inside does not see the variable of GRAPH, so the name is held in another until the end.
    name, is_variable = evaluation.new_name(), pattern.name[0] == "?"
    for part in solutions.by_boundness([pattern.name]):
        if not is_variable or pattern.name in part.columns:
            part = part.plus({name: evaluation.expressions.terms_of(pattern.name, part.rows)})
        for batch in _in_each(evaluation, pattern, part, name, scope):
            yield (assigned(batch, pattern.name, batch[name]) if is_variable else batch).without(name)


def _in_each(evaluation: Evaluation, pattern: Graph, solutions: Solutions, name: str, scope: GroupScope) -> Batches:
    for special, parts_for in evaluation.dataset.special.items():
        number = evaluation.terms.encode(special)
        if (in_special := assigned(solutions, name, np.full(solutions.size, number))).size:
            inner = scope._replace(graph=parts_for(pattern.group, in_special), graph_variable=None)
            yield from evaluation.join(in_special, pattern.group, inner)
        solutions = solutions.where(solutions[name] != number)
    if not solutions.size:
        return
    inner = scope._replace(graph=evaluation.dataset.named(), graph_variable=name)
    plan = plan_of(pattern.group)
    if plan.starts_with_match and (name in solutions.columns or plan.can_extend(solutions.columns, scope.fixed)):
        yield from evaluation.join(solutions, pattern.group, inner)
    else:
        yield from _in_all(evaluation, pattern, solutions, inner)


def _in_all(evaluation: Evaluation, pattern: Graph, solutions: Solutions, scope: GroupScope) -> Batches:
    """Lists the graphs first, since no triple of the pattern will name them."""
    name = scope.graph_column[0]

    def names() -> Solutions:
        found = evaluation.probe(_ANY_TRIPLE, evaluation.start, scope._replace(graph_variable=_NAME)).solutions(
            Batching()
        )
        return evaluation.collect(batch.only([_NAME]).distinct() for batch in found).distinct()

    listed = evaluation.memoize("the names of the graphs", names)
    for batch in joined(solutions, listed.without(_NAME).plus({name: listed[_NAME]}), scope.batching):
        if batch.size:
            yield from evaluation.join(batch, pattern.group, scope)
