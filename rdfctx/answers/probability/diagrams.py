"""Binary decision diagrams, by OxiDD. One is compiled for a formula, and read for all time bins together."""

import time
from typing import Any

import numpy as np

from ...support.extras import require
from ...support.limits import Limits
from .algebra import Algebra
from .formulas import Formulas
from .steps import StepFunction, Value, common_cuts, values_at

# OxiDD recurses once for each variable.
_MOST_VARIABLES = 10_000
_LEAST_SECONDS = 0.05


class TooHard(Exception):
    pass


class Diagrams:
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
