"""The contextual interpretation: Markov logic formulas weigh each context of the space."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...chase.contexts.product import EMPTY, TOP
from ...chase.reading.reader import Reader
from ...columns.arrays import Flags, Floats, Ints, concatenate, unique
from ...model.rules.rule import EQUAL, Body, Condition, Rule, order_conditions, variables_of
from ..claims import Signature, signatures
from ..groundings import input_constants
from ..space import Space
from .boxes import Boxes


def _violations(formula: Rule) -> Iterator[tuple[int, Body]]:
    """Signed conjunctions whose groundings add up to the violated ones.

    A grounding is violated where the body holds and neither the head nor a negated atom does. By inclusion and
    exclusion that needs only counts of positive conjunctions, so no grounding is ever listed for being false.
    """
    equalities = tuple(Condition("=", atom.arguments) for atom in formula.head if atom.relation == EQUAL)
    head = Body(tuple(atom for atom in formula.head if atom.relation != EQUAL), equalities)
    excuses = [*formula.body.negated, *[head] * bool(formula.head)]
    for size in range(len(excuses) + 1):
        for chosen in combinations(excuses, size):
            atoms = tuple(atom for part in (formula.body, *chosen) for atom in part.atoms)
            conditions = [condition for part in (formula.body, *chosen) for condition in part.conditions]
            yield (-1) ** size, Body(atoms, order_conditions(atoms, conditions))


class Weights(NamedTuple):
    """What weighs the contexts of one space: each loses the weight of every signature that holds in it.

    The weight of all groundings, `all_true`, is left out of every score, as it is far larger than their differences.
    """

    lost: dict[Signature, float]
    contradictions: list[Signature]
    penalty: float
    all_true: float

    @property
    def signatures(self) -> list[Signature]:
        return [*self.lost, *self.contradictions]

    def scores(self, lost: Floats, contradictory: Flags) -> Floats:
        """The logarithms of the weights of some contexts."""
        return np.where(contradictory, (self.penalty - 1) * self.all_true - self.penalty * lost, -lost)


class Interpretation:
    """Equation 4 of the fact-checking paper, up to a constant factor."""

    def __init__(self, reader: Reader, formulas: Sequence[Rule], penalty: float) -> None:
        self._contexts, self._penalty = reader.contexts, penalty
        self._all_true = 0.0
        self._lost: Counter[Signature] = Counter()
        self._contradictory = unique(concatenate([block[-1] for _, block in reader.violations()])).tolist()
        constants = input_constants(reader, formulas)
        for formula in formulas:
            self._ground(reader, formula, constants)

    def _ground(self, reader: Reader, formula: Rule, constants: Ints) -> None:
        computed = {c.result for body in (formula.body, *formula.body.negated) for c in body.conditions}
        variables = {*formula.body.mentioned, *variables_of(formula.head)} - computed
        weight, (context,) = formula.weight or 0.0, self._contexts.encode([formula.region]).tolist()
        self._all_true += weight * float(len(constants)) ** len(variables)
        for sign, body in _violations(formula) if context != EMPTY else ():
            bound = [name for name in body.mentioned if name not in computed]
            matches = reader.matches(body, bound, domain=constants)
            numbers, known = signatures(reader, body.atoms, matches)
            each = sign * weight * float(len(constants)) ** (len(variables) - len(bound))
            for signature, count in zip(known, np.bincount(numbers).tolist()):
                self._lost[(*signature, (context,)) if context != TOP else signature] += each * count

    def within(self, space: Space) -> Weights:
        contradictions = [(tuple(self._contradictory),)] if self._penalty != 1 else []
        boxes = Boxes.of(space, self._contexts, [*self._lost, *contradictions])
        lost: dict[Signature, float] = {}
        for signature, weight in zip(boxes.trimmed(self._lost), self._lost.values()):
            if signature is not None:
                lost[signature] = lost.get(signature, 0) + weight
        # Terms of inclusion and exclusion may cancel, and then tell no contexts apart.
        lost = {signature: weight for signature, weight in lost.items() if weight}
        return Weights(lost, list(filter(None, boxes.trimmed(contradictions))), self._penalty, self._all_true)
