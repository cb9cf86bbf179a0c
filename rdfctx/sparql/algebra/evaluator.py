"""Extends batches of solutions by a group of patterns, depth first, so that a caller can stop at any time."""

from functools import partial
from typing import NamedTuple

from ...formats.sparql.tree import Bind, Clause, Graph, Group, Select, Service, Union, Values
from ...support.interrupts import checkpoint
from . import clauses, paths, selects
from . import clauses as named_graphs
from . import clauses as services
from .environment import Evaluation, GroupScope
from .join_order import next_step
from .joins import joined, unquoted
from .plans import Conjunct, GroupPlan, Match, Operator, PlanStep, Reach, Unquote, plan_of
from .solutions import Batches, Solutions

_FEW = 256


class _Remaining(NamedTuple):
    """What is left to do for a batch: some steps of one stage, the stages from `stage` on, and some filters."""

    steps: tuple[PlanStep, ...]
    stage: int
    filters: tuple[Conjunct, ...]


def _drop_unread(batch: Solutions, rest: _Remaining, plan: GroupPlan, scope: GroupScope) -> Solutions:
    """Where only existence matters, rows that differ in nothing that is still read count as one."""
    steps = [*rest.steps, *(step for stage in plan.stages[rest.stage :] for step in stage)]
    read = scope.fixed.union(*(step.mentioned for step in steps), *(conjunct.variables for conjunct in rest.filters))
    unread = [name for name in batch.names if name[0] == "?" and name not in read]
    return batch.without(*unread).distinct() if unread else batch


class Evaluator(Evaluation):
    def join(self, solutions: Solutions, group: Group, scope: GroupScope, filters_see_all: bool = False) -> Batches:
        plan = plan_of(group)
        would_repeat = plan.is_volatile and not scope.is_lateral and solutions is not self.start
        if plan.can_extend(solutions.columns, scope.fixed, filters_see_all) and not would_repeat:
            return self._run(solutions, plan, scope)
        before = plan._replace(filters=()) if filters_see_all else plan
        after = plan._replace(stages=(), filters=plan.filters if filters_see_all else ())
        right = self.evaluate_independently(
            solutions, group, scope, lambda seeds, inner: self.collect(self._run(seeds, before, inner))
        )
        return (batch for both in joined(solutions, right, scope.batching) for batch in self._run(both, after, scope))

    def _run(self, solutions: Solutions, plan: GroupPlan, scope: GroupScope) -> Batches:
        # Not recursive, since a group may have thousands of elements.
        pending: list[tuple[Batches, _Remaining]] = [(iter([solutions]), _Remaining((), 0, plan.filters))]
        while pending:
            batches, rest = pending[-1]
            if (batch := next(batches, None)) is None:
                pending.pop()
                continue
            checkpoint()
            if scope.existence and batch.size:
                batch = batch.where(~scope.existence.has_match.take(batch[scope.existence.owner]))
            if not rest.steps and rest.stage < len(plan.stages):
                rest = _Remaining(plan.stages[rest.stage], rest.stage + 1, rest.filters)
            if rest.filters:
                batch, rest = self._apply_ready_filters(batch, rest, scope)
            if batch.size > _FEW and rest.steps and scope.existence and plan is plan_of(scope.existence.group):
                batch = _drop_unread(batch, rest, plan, scope)
            if batch.size and rest.steps:
                pending.append(self._take_step(batch, rest, scope))
            elif batch.size:
                yield batch

    def _apply_ready_filters(
        self, batch: Solutions, rest: _Remaining, scope: GroupScope
    ) -> tuple[Solutions, _Remaining]:
        """A filter runs as soon as all its variables have their values."""
        waiting = []
        for conjunct in rest.filters:
            if rest.steps and (conjunct.is_late or not all(map(batch.binds, conjunct.variables))):
                waiting.append(conjunct)
            elif batch.size:
                batch = clauses.filtered(self, batch, conjunct.expression, scope)
        return batch, rest._replace(filters=tuple(waiting))

    def _take_step(self, batch: Solutions, rest: _Remaining, scope: GroupScope) -> tuple[Batches, _Remaining]:
        step, probe = next_step(self, batch, rest.steps, scope)
        rest = rest._replace(steps=tuple(other for other in rest.steps if other is not step))
        if probe:
            return probe.solutions(scope.batching), rest
        if not isinstance(step.operator, Match | Reach | Unquote):
            return self._apply(step.operator, batch, scope), rest
        parts = batch.by_boundness(step.variables)
        return scope.batching.merged(found for part in parts for found in self._apply(step.operator, part, scope)), rest

    def _apply(self, operator: Operator, solutions: Solutions, scope: GroupScope) -> Batches:
        match operator:
            case Match():
                return self.probe(operator, solutions, scope).solutions(scope.batching)
            case Unquote():
                return iter([unquoted(self.expressions, operator, solutions)])
            case Reach():
                return paths.reached(self, operator, solutions, scope)
            case Group():
                return self.join(solutions, operator, scope)
            case Union():
                return scope.batching.merged(b for group in operator.groups for b in self.join(solutions, group, scope))
            case Clause():
                return scope.batching.merged(
                    clauses.OF_KEYWORD[operator.keyword](self, operator.group, solutions, scope)
                )
            case Graph():
                return scope.batching.merged(named_graphs.in_graph(self, operator, solutions, scope))
            case Service():
                return services.at_service(self, operator, solutions, scope)
            case Bind():
                return iter([clauses.bound(self, solutions, operator.expression, operator.variable, scope)])
            case Values():
                return joined(solutions, self.memoize(operator, lambda: self.listed(operator)), scope.batching)
        assert isinstance(operator, Select)
        found = self.evaluate_independently(solutions, operator, scope, partial(selects.selected, self, operator))
        return joined(solutions, found, scope.batching)
