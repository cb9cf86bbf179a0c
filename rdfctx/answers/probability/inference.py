"""The probability of a formula, exact if the budget allows and otherwise estimated; also given evidence."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from ...model.rules.rule import Query
from ...support.errors import InputError, LimitError
from ...support.limits import Accuracy, Limits
from ..scope import tidy
from .exact import Exact, TooHard
from .formulas import AND, FALSE, NOT, OR, TRUE, Formulas, independent_groups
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


class Observation(NamedTuple):
    """A claim of None is that there is a contradiction. `text` names the observation in messages."""

    claim: Query | None
    holds: bool
    text: str


def _conjuncts(formulas: Formulas, root: int) -> Iterator[int]:
    pending, seen = [root], {TRUE}
    while pending:
        if (formula := pending.pop()) in seen:
            continue
        seen.add(formula)
        kind, parts = formulas.kinds[formula], formulas.parts[formula]
        if kind == AND:
            pending += parts
        elif kind == NOT and formulas.kinds[parts[0]] == OR:
            pending += map(formulas.negation, formulas.parts[parts[0]])
        else:
            yield formula


class Evidence:
    """It is split into independent parts, and a claim is conditioned on just those that it shares a draw with.

    That keeps the work small, and much evidence does not multiply to a probability that rounds to 0.
    """

    def __init__(self, formulas: Formulas, inference: Inference, observed: Sequence[tuple[int, str]]) -> None:
        self._formulas, self._inference = formulas, inference
        conjuncts = [part for formula, _ in observed for part in _conjuncts(formulas, formula)]
        self._parts = list(map(formulas.all_of, independent_groups(conjuncts, list(map(self._draws, conjuncts)))))
        self._part_of = {draw: part for part in self._parts for draw in self._draws(part)}
        if any(map(self._is_impossible, self._parts)):
            alone = (text for formula, text in observed if any(map(self._is_impossible, _conjuncts(formulas, formula))))
            named = next(alone, " and ".join(text for _, text in observed))
            raise InputError(f"the evidence has probability 0, so nothing can be conditioned on it: {named}")

    def _is_impossible(self, formula: int) -> bool:
        return formula == FALSE or self._inference.chance(formula) == Chance(0.0)

    def _draws(self, formula: int) -> set[Hashable]:
        """The atoms of a network depend on each other, so they count as one."""
        payloads = self._formulas.payloads
        variables = self._inference.variables(formula)
        return {"network" if payloads[variable].cause.atom else variable for variable in variables}

    def chance(self, formula: int) -> Chance:
        parts = {self._part_of[draw] for draw in self._draws(formula) if draw in self._part_of} if self._parts else ()
        if not parts:
            return self._inference.chance(formula)
        relevant = self._formulas.all_of(parts)
        joint, given = map(self._inference.chance, (self._formulas.all_of((formula, relevant)), relevant))
        if given.value <= 2 * given.error:
            raise LimitError(
                "the evidence is too unlikely to condition an estimate on it; "
                "lower --epsilon, or allow exact inference with --limit lineage=N and --limit seconds=N"
            )
        value = min(1.0, joint.value / given.value)
        error = (joint.error + value * given.error) / (given.value - given.error)
        return Chance(tidy(value), error, joint.method or given.method)
