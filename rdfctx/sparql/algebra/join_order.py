"""Which step of a stage to take next. It is chosen for each batch, from the sizes at hand."""

import math

from ...formats.sparql.tree import Select, Service, Values
from .environment import Evaluation, GroupScope
from .matching import PatternProbe
from .plans import Match, PlanStep, Reach, Unquote
from .solutions import Solutions

# What a pattern is taken to give when that cannot be looked up.
_GUESS = 4_000
_NOTHING_BOUND = Solutions({}, 1)


def next_step(
    evaluation: Evaluation, batch: Solutions, steps: tuple[PlanStep, ...], scope: GroupScope
) -> tuple[PlanStep, PatternProbe | None]:
    """With its probe, if one was made to choose it."""
    if scope.graph_variable and scope.graph_variable not in batch.columns:
        # Any other operator needs to know its graph.
        steps = tuple(step for step in steps if isinstance(step.operator, Match | Values))
    if len(steps) == 1:
        return steps[0], None
    bound = {name for name in frozenset().union(*(step.variables for step in steps)) if batch.binds(name)}
    best, probe, cost = steps[0], None, math.inf
    linked: list[tuple[bool, int, int, PlanStep, Match]] = []
    for position, step in enumerate(steps):
        if not isinstance(step.operator, Match):
            estimate = _guess_size(step, bound, batch.size, position)
        else:
            alone = evaluation.probe(step.operator, _NOTHING_BOUND, scope).total
            estimate = alone * batch.size
            if alone and not bound.isdisjoint(step.variables) and bound >= step.variables.intersection(batch.columns):
                linked.append((not bound >= step.variables, alone, position, step, step.operator))
                continue
        if estimate < cost:
            best, cost = step, estimate
    # Patterns that only filter come first, and then the small ones, unless another multiplies less.
    for *_, step, match in sorted(linked):
        if cost <= batch.size or (probe and cost < 4 * batch.size + _GUESS // 2):
            break
        if (other := evaluation.probe(match, batch, scope)).total < cost:
            best, probe, cost = step, other, other.total
    return best, probe


def _guess_size(step: PlanStep, bound: set[str], size: int, position: int) -> float:
    operator, is_linked = step.operator, not bound.isdisjoint(step.variables)
    if isinstance(operator, Unquote):
        return 0 if operator.whole in bound or bound >= step.variables - {operator.whole} else math.inf
    if isinstance(operator, Values):
        return size if is_linked else size * len(operator.rows)
    if isinstance(operator, Service):
        return 1e30
    if is_linked:
        return 8 * size + _GUESS
    if isinstance(operator, Reach):
        return size * _GUESS if len(step.variables) < 2 else 1e20
    return size * _GUESS if position == 0 or isinstance(operator, Select) else 1e20
