"""Exact probabilities. Independent parts have closed forms, and only the rest goes to a decision diagram."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...support.extras import require
from ...support.limits import Limits
from .formulas import AND, CONSTANT, MEMBER, NOT, OR, TRUE, VARIABLE, Algebra, Formulas, independent_groups
from .step_functions import StepFunction, Value, common_cuts, values_at

# OxiDD recurses once for each variable.
_MOST_VARIABLES = 10_000
_LEAST_SECONDS = 0.05


class TooHard(Exception):
    pass


class Diagrams:
    """Binary decision diagrams, by OxiDD. One is compiled for a formula, and read for all time bins together."""

    def __init__(self, formulas: Formulas, limits: Limits) -> None:
        self._formulas, self._limits = formulas, limits
        self._algebra: Algebra | None = None
        self._hopeless: set[int] = set()
        self._seconds: float = limits.seconds

    def _start(self) -> Algebra:
        nodes = min(max(self._limits.lineage, 16), 1 << 30)
        self._manager = require("oxidd.bdd", "probability").BDDManager(nodes, max(nodes // 4, 16), 1)
        self._probabilities: list[Value] = []
        self._algebra = Algebra(self._formulas, self._manager.false(), self._manager.true(), self._variable, self._tick)
        return self._algebra

    def _variable(self, formula: int) -> Any:
        """Variables are ordered as they are met, which keeps those of one derivation together."""
        if len(self._probabilities) >= _MOST_VARIABLES:
            raise TooHard
        self._probabilities.append(self._formulas.payloads[formula].probability)
        return self._manager.var(self._manager.add_vars(1)[0])

    def _tick(self) -> None:
        if time.process_time() > self._deadline or (
            self._algebra is not None and self._algebra.solving in self._hopeless
        ):
            raise TooHard

    def value(self, formula: int) -> Value:
        self._deadline = time.process_time() + self._seconds
        # Diagrams of earlier formulas are worth keeping, but may be what fills the table.
        attempts = [True] if self._algebra is None else [False, True]
        for fresh in attempts if self._limits.lineage else ():
            algebra = self._start() if fresh or self._algebra is None else self._algebra
            try:
                return self._read(algebra.evaluate(formula))
            except (TooHard, MemoryError):
                cycle, algebra.solving = algebra.solving, None
                if cycle in self._hopeless:
                    raise TooHard from None
                self._algebra = None
                if fresh or time.process_time() > self._deadline:
                    # The facts of a cycle are solved together, so they fail together.
                    self._hopeless |= {cycle} if cycle else set()
                    break
        # Each failure leaves less time for the next try, so that many hard answers do not add up to hours.
        self._seconds = max(self._seconds / 2, min(_LEAST_SECONDS, self._seconds))
        raise TooHard

    def _read(self, root: Any) -> Value:
        branches: dict[Any, tuple[int, Any, Any]] = {}
        pending = [root]
        while pending:
            if (node := pending.pop()) not in branches and (children := node.cofactors()):
                branches[node] = (node.node_var(), *children)
                pending += children
        used = {variable: self._probabilities[variable] for variable, _, _ in branches.values()}
        cuts = common_cuts(used.values())
        self._limits.check("facts", len(branches) * len(cuts), "the timeline has too many bins for its lineage")
        chances: dict[int, Any] = {v: np.array(values_at(p, cuts)) for v, p in used.items()} if cuts else used
        values: dict[Any, Any] = {self._manager.false(): 0.0, self._manager.true(): 1.0}
        for node, (variable, high, low) in sorted(branches.items(), key=lambda item: -item[1][0]):
            values[node] = values[low] + chances[variable] * (values[high] - values[low])
        return StepFunction(cuts, values[root].tolist()) if cuts else float(values[root])


def _either(chances: Iterable[float]) -> float:
    # Adding keeps tiny probabilities that 1 - (1 - p)(1 - q) would round away.
    total = 0.0
    for chance in chances:
        total += chance * (1 - total)
    return total


_CLOSED_FORMS: dict[int, Callable[[Iterable[float]], float]] = {
    AND: math.prod,
    OR: _either,
    NOT: lambda chances: 1 - sum(chances),
}


class Exact:
    def __init__(self, formulas: Formulas, limits: Limits) -> None:
        self._formulas, self._diagrams = formulas, Diagrams(formulas, limits)
        self._values: dict[int, Value] = {0: 0.0, 1: 1.0}
        self._variables: dict[int, frozenset[int]] = {}

    def variables(self, formula: int) -> frozenset[int]:
        """The random ones."""
        return self._variables.get(formula) or self._formulas.fold(formula, self._variables, self._variables_from_parts)

    def _variables_from_parts(self, formula: int) -> frozenset[int]:
        formulas = self._formulas
        if formulas.kinds[formula] in (VARIABLE, CONSTANT):
            return frozenset([formula] if formula > TRUE and formulas.payloads[formula].cause else ())
        first, *others = map(self._variables.__getitem__, formulas.parts[formula])
        return first.union(*others) if others else first

    def value(self, root: int) -> Value:
        """Raises TooHard if a decision diagram passes its budget."""
        values, kinds = self._values, self._formulas.kinds
        if root in values:
            return values[root]
        plans: dict[int, tuple[int, list[int]] | None] = {}
        pending = [root]
        while pending:
            if (formula := pending.pop()) in values:
                continue
            if kinds[formula] == VARIABLE:
                values[formula] = self._formulas.payloads[formula].probability
            elif (plan := plans.get(formula) or plans.setdefault(formula, self._plan(formula))) is None:
                values[formula] = self._diagrams.value(formula)
            elif missing := [part for part in plan[1] if part not in values]:
                pending += formula, *missing
            else:
                values[formula] = _combine(_CLOSED_FORMS[plan[0]], [values[part] for part in plan[1]])
        return values[root]

    def _plan(self, formula: int) -> tuple[int, list[int]] | None:
        """A connective and independent parts, if the formula is that."""
        formulas = self._formulas
        kind, parts = formulas.kinds[formula], formulas.parts[formula]
        if kind == MEMBER:
            return None
        if kind == NOT or set(map(formulas.kinds.__getitem__, parts)) == {VARIABLE}:
            return kind, list(parts)
        join = formulas.all_of if kind == AND else formulas.any_of
        if len(groups := independent_groups(parts, list(map(self.variables, parts)))) > 1:
            return kind, [group[0] if len(group) == 1 else join(group) for group in groups]
        # (a and b) or (a and c) is a and (b or c), and the other way round.
        inner = AND + OR - kind
        factors = [set(formulas.parts[part] if formulas.kinds[part] == inner else [part]) for part in parts]
        if not (shared := set.intersection(*factors)):
            return None
        other = formulas.any_of if kind == AND else formulas.all_of
        return inner, [other([*shared, join([other(factor - shared) for factor in factors])])]


def _combine(closed_form: Callable[[Iterable[float]], float], values: list[Value]) -> Value:
    if StepFunction in map(type, values):
        cuts = common_cuts(values)
        return StepFunction(cuts, list(map(closed_form, zip(*(values_at(value, cuts) for value in values)))))
    return closed_form(values)  # type: ignore[arg-type]
