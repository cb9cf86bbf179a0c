"""The probability of a formula: exact if the budget allows, otherwise estimated."""

from collections.abc import Callable
from functools import cache

from ...support.errors import LimitError
from ...support.limits import Accuracy, Limits
from ..scope import tidy
from .exact import Exact, TooHard
from .formulas import Formulas
from .network import Network
from .sampling import Chance, Sampler
from .step_functions import StepFunction, Value, values_at


class Inference:
    def __init__(
        self, formulas: Formulas, network: Network, limits: Limits, accuracy: Accuracy, progress: Callable[[str], None]
    ) -> None:
        self._formulas, self._network, self._limits = formulas, network, limits
        self._exact, self._sampler = Exact(formulas, limits), Sampler(formulas, accuracy, progress)
        self.variables, self.chance = self._exact.variables, cache(self._chance)

    def value(self, formula: int) -> tuple[Value, float, str | None]:
        """The probability, and for an estimate its largest error and its method."""
        if self._network.rules:
            causes = (self._formulas.payloads[variable].cause for variable in self.variables(formula))
            if atoms := [cause.atom for cause in causes if cause.atom]:
                return self._conditioned(formula, self._network.condition(atoms)), 0.0, None
        try:
            return self._exact.value(formula), 0.0, None
        except TooHard:
            return self._sampler.estimate(formula)

    def _chance(self, formula: int) -> Chance:
        value, error, method = self.value(formula)
        assert not isinstance(value, StepFunction)
        return Chance(tidy(min(1.0, max(0.0, value))), error, method)

    def _conditioned(self, formula: int, condition: int) -> Value:
        try:
            joint = self._exact.value(self._formulas.all_of((formula, condition)))
            (mass,) = values_at(self._exact.value(condition), [0])
        except TooHard:
            mass = 0.0
        if mass < 1e-250:
            raise LimitError(f"the ground network is too large for exact inference ({self._limits.advice('lineage')})")
        if isinstance(joint, StepFunction):
            return StepFunction(joint.cuts, [value / mass for value in joint.values])
        return joint / mass
