"""Extends batches of solutions by a group of patterns, depth first, so that a caller can stop at any time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Ints
from ...expressions.evaluator import Expressions
from ...formats.sparql.tree import Bind, Clause, Graph, Group, Select, Service, Union, Values
from ...formats.sparql.walking import in_scope, mentions
from ...model.rules.expressions import Expression
from ...model.terms.term import Term
from ...support.interrupts import checkpoint
from ...support.limits import Limits
from . import clauses, named_graphs, paths, selects, services, triple_terms
from .environment import Dataset, Scope
from .join_order import next_step
from .joins import assigned, joined
from .matching import Probe
from .plans import Match, Operator, Plan, Reach, Step, Test, Unquote, plan_of
from .solutions import Pace, Solutions, concatenated

Batches = Iterator[Solutions]
_FEW = 256


class _Rest(NamedTuple):
    """What is left to do for a batch: some steps of one stage, the stages from `stage` on, and some tests."""

    steps: tuple[Step, ...]
    stage: int
    tests: tuple[Test, ...]


def _without_spent(batch: Solutions, rest: _Rest, plan: Plan, scope: Scope) -> Solutions:
    """Where only existence matters, rows that differ in nothing that is still read count as one."""
    steps = [*rest.steps, *(step for stage in plan.stages[rest.stage :] for step in stage)]
    read = scope.fixed.union(*(step.mentioned for step in steps), *(test.variables for test in rest.tests))
    spent = [name for name in batch.names if name[0] == "?" and name not in read]
    return batch.without(*spent).distinct() if spent else batch


class Evaluator:
    """One evaluation. `start` is the solution that patterns extend: it has any given bindings, and the whole axis."""

    def __init__(self, dataset: Dataset, expressions: Expressions, limits: Limits, start: Solutions) -> None:
        self.dataset, self.expressions, self.terms, self.limits = dataset, expressions, expressions.terms, limits
        self.start, self.given = start, frozenset(start.names)
        self._kept: dict[object, Solutions] = {}
        self._numbers = count()

    def scope(self) -> Scope:
        return Scope(self.dataset.default, Pace(), fixed=self.given)

    def new_name(self) -> str:
        return f"#{next(self._numbers)}"

    def seeds(self, columns: Mapping[str, Ints], size: int) -> Solutions:
        """Rows from which a pattern can start."""
        return self.start.take(np.zeros(size, np.int64)).plus(columns)

    def gathered(self, batches: Iterable[Solutions]) -> Solutions:
        parts, size = [], 0
        for batch in batches:
            self.limits.check("facts", size := size + batch.size, "the query has too many solutions to hold")
            parts.append(batch)
        return concatenated(parts)

    def kept(self, key: object, make: Callable[[], Solutions]) -> Solutions:
        """What is the same for every batch."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    # Groups

    def join(self, solutions: Solutions, group: Group, scope: Scope, tests_see_all: bool = False) -> Batches:
        """The filters of an OPTIONAL see both sides of the join, and those of any other group only its own."""
        plan = plan_of(group)
        if plan.can_extend(solutions.columns, scope.fixed, tests_see_all):
            return self._run(solutions, plan, scope)
        right = self.on_its_own(solutions, group, scope, with_tests=not tests_see_all)
        outer = plan._replace(stages=(), tests=plan.tests if tests_see_all else ())
        return (batch for both in joined(solutions, right, scope.pace) for batch in self._run(both, outer, scope))

    def on_its_own(self, solutions: Solutions, group: Group, scope: Scope, with_tests: bool = True) -> Solutions:
        plan = plan_of(group) if with_tests else plan_of(group)._replace(tests=())
        return self._apart(solutions, group, scope, lambda seeds, own: self.gathered(self._run(seeds, plan, own)))

    def _apart(
        self,
        solutions: Solutions,
        element: Group | Select,
        scope: Scope,
        evaluate: Callable[[Solutions, Scope], Solutions],
    ) -> Solutions:
        """The solutions of an element on its own, for each graph and each choice of the fixed variables."""
        fixed = scope.fixed - self.given
        if fixed:
            fixed = fixed.intersection(in_scope(element) if isinstance(element, Select) else mentions(element))
        inner = Scope(scope.graph, Pace(), scope.graph_variable, fixed | self.given)
        if not (names := [*fixed, *scope.carried]):
            return self.kept((element, scope.graph), lambda: evaluate(self.start, inner))
        firsts, _ = solutions.groups(names)
        return evaluate(self.seeds({name: solutions[name].take(firsts) for name in names}, len(firsts)), inner)

    def _run(self, solutions: Solutions, plan: Plan, scope: Scope) -> Batches:
        # A stack of its own, since a group may have thousands of elements.
        pending: list[tuple[Batches, _Rest]] = [(iter([solutions]), _Rest((), 0, plan.tests))]
        while pending:
            batches, rest = pending[-1]
            if (batch := next(batches, None)) is None:
                pending.pop()
                continue
            checkpoint()
            if scope.question and batch.size:
                batch = batch.where(~scope.question.settled.take(batch[scope.question.owner]))
            if not rest.steps and rest.stage < len(plan.stages):
                rest = _Rest(plan.stages[rest.stage], rest.stage + 1, rest.tests)
            if rest.tests:
                batch, rest = self._tested(batch, rest, scope)
            if batch.size > _FEW and rest.steps and scope.question and plan is plan_of(scope.question.group):
                batch = _without_spent(batch, rest, plan, scope)
            if batch.size and rest.steps:
                pending.append(self._advanced(batch, rest, scope))
            elif batch.size:
                yield batch

    def _tested(self, batch: Solutions, rest: _Rest, scope: Scope) -> tuple[Solutions, _Rest]:
        """A test runs as soon as all its variables have their values."""
        waiting = []
        for test in rest.tests:
            if rest.steps and (test.is_late or not all(map(batch.binds, test.variables))):
                waiting.append(test)
            elif batch.size:
                batch = self.filtered(batch, test.expression, scope)
        return batch, rest._replace(tests=tuple(waiting))

    def _advanced(self, batch: Solutions, rest: _Rest, scope: Scope) -> tuple[Batches, _Rest]:
        step, probe = next_step(self, batch, rest.steps, scope)
        rest = rest._replace(steps=tuple(other for other in rest.steps if other is not step))
        if probe:
            return probe.solutions(scope.pace), rest
        if not isinstance(step.operator, Match | Reach | Unquote):
            return self._applied(step.operator, batch, scope), rest
        parts = batch.by_boundness(step.variables)
        return scope.pace.merged(found for part in parts for found in self._applied(step.operator, part, scope)), rest

    # Operators

    def probe(self, match: Match, solutions: Solutions, scope: Scope) -> Probe:
        pattern = [term if term[0] == "?" else self.terms.encode(term) for term in match]
        return Probe(scope.graph, [*pattern, *scope.carried], solutions, self.dataset.slicer)

    def _applied(self, operator: Operator, solutions: Solutions, scope: Scope) -> Batches:
        match operator:
            case Match():
                return self.probe(operator, solutions, scope).solutions(scope.pace)
            case Unquote():
                return iter([triple_terms.unquoted(self.expressions, operator, solutions)])
            case Reach():
                return paths.reached(self, operator, solutions, scope)
            case Group():
                return self.join(solutions, operator, scope)
            case Union():
                return scope.pace.merged(b for group in operator.groups for b in self.join(solutions, group, scope))
            case Clause():
                return scope.pace.merged(clauses.OF_KEYWORD[operator.keyword](self, operator.group, solutions, scope))
            case Graph():
                return scope.pace.merged(named_graphs.in_graph(self, operator, solutions, scope))
            case Service():
                return services.at_service(self, operator, solutions, scope)
            case Bind():
                return iter([self.bound(solutions, operator.expression, operator.variable, scope)])
            case Values():
                return joined(solutions, self.kept(operator, lambda: self.listed(operator)), scope.pace)
        assert isinstance(operator, Select)
        found = self._apart(solutions, operator, scope, lambda seeds, own: selects.selected(self, operator, seeds, own))
        return joined(solutions, found, scope.pace)

    def listed(self, values: Values) -> Solutions:
        columns = map(self.terms.encode_all, zip(*values.rows))
        return Solutions(dict(zip(values.variables, columns)), len(values.rows))

    def filtered(self, solutions: Solutions, expression: Expression, scope: Scope) -> Solutions:
        if plain := clauses.bare_exists(expression):
            return clauses.where_exists(self, *plain, solutions, scope)
        solutions, hidden = self._with_exists(solutions, expression, scope)
        return solutions.without(*hidden).where(self.expressions.holds(expression, solutions.rows))

    def bound(self, solutions: Solutions, expression: Expression, variable: Term, scope: Scope) -> Solutions:
        if expression == variable or not solutions.size:
            return solutions
        solutions, hidden = self._with_exists(solutions, expression, scope)
        return assigned(solutions.without(*hidden), variable, self.expressions.terms_of(expression, solutions.rows))

    def _with_exists(self, solutions: Solutions, expression: Expression, scope: Scope) -> tuple[Solutions, list[Term]]:
        found = clauses.exists_in(expression)
        for exists in found:
            solutions = clauses.with_truth(self, exists, solutions, scope)
        return solutions, [exists.variable for exists in found]
