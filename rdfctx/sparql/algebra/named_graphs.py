"""GRAPH."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...formats.sparql.tree import Graph
from .environment import Scope
from .joins import assigned, joined
from .plans import Match, hidden_variable, plan_of
from .solutions import Pace, Solutions

if TYPE_CHECKING:
    from .evaluator import Evaluator

Batches = Iterator[Solutions]
_NAME = "#name"
_ANY_TRIPLE = Match(hidden_variable(), hidden_variable(), hidden_variable())


def in_graph(evaluator: "Evaluator", pattern: Graph, solutions: Solutions, scope: Scope) -> Batches:
    # The pattern inside does not see the variable of GRAPH, so the name is held in another until the end.
    name, is_variable = evaluator.new_name(), pattern.name[0] == "?"
    for part in solutions.by_boundness([pattern.name]):
        if not is_variable or pattern.name in part.columns:
            part = part.plus({name: evaluator.expressions.terms_of(pattern.name, part.rows)})
        for batch in _in_each(evaluator, pattern, part, name, scope):
            yield (assigned(batch, pattern.name, batch[name]) if is_variable else batch).without(name)


def _in_each(evaluator: "Evaluator", pattern: Graph, solutions: Solutions, name: str, scope: Scope) -> Batches:
    for special, parts_for in evaluator.dataset.special.items():
        number = evaluator.terms.encode(special)
        if (own := assigned(solutions, name, np.full(solutions.size, number))).size:
            inner = scope._replace(graph=parts_for(pattern.group, own), graph_variable=None)
            yield from evaluator.join(own, pattern.group, inner)
        solutions = solutions.where(solutions[name] != number)
    if not solutions.size:
        return
    inner = scope._replace(graph=evaluator.dataset.named(), graph_variable=name)
    plan = plan_of(pattern.group)
    if plan.starts_with_match and (name in solutions.columns or plan.can_extend(solutions.columns, scope.fixed)):
        yield from evaluator.join(solutions, pattern.group, inner)
    else:
        yield from _in_all(evaluator, pattern, solutions, inner)


def _in_all(evaluator: "Evaluator", pattern: Graph, solutions: Solutions, scope: Scope) -> Batches:
    """Lists the graphs first, since no triple of the pattern will name them."""
    name = scope.carried[0]

    def names() -> Solutions:
        found = evaluator.probe(_ANY_TRIPLE, evaluator.start, scope._replace(graph_variable=_NAME)).solutions(Pace())
        return evaluator.gathered(batch.only([_NAME]).distinct() for batch in found).distinct()

    listed = evaluator.kept("the names of the graphs", names)
    for batch in joined(solutions, listed.without(_NAME).plus({name: listed[_NAME]}), scope.pace):
        if batch.size:
            yield from evaluator.join(batch, pattern.group, scope)
