"""Exact probabilities. Independent parts have closed forms, and only the rest goes to a decision diagram."""

import math
from collections.abc import Callable, Iterable

from ...support.limits import Limits
from .diagrams import Diagrams
from .formulas import AND, CONSTANT, MEMBER, NOT, OR, TRUE, VARIABLE, Formulas, independent_groups
from .steps import StepFunction, Value, common_cuts, values_at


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
