"""The contextual interpretation: Markov logic formulas weigh each context of the space."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ..chase.contexts import EMPTY, TOP
from ..chase.database import TRIPLES
from ..chase.reader import Reader
from ..model.arrays import NO_INTS, Floats, Ints, among, concatenate, ints, unique
from ..model.rules import EQUAL, Body, Condition, Rule, is_variable, order_conditions, variables_of
from ..model.vocabulary import OWL, RDF, RDFS
from .claims import Signature, signatures
from .space import Space

_BETWEEN_NON_INDIVIDUALS = (
    *(RDFS[name] for name in ("subClassOf", "subPropertyOf", "domain", "range")),
    *(OWL[name] for name in ("equivalentClass", "equivalentProperty", "disjointWith", "inverseOf")),
)


def input_constants(reader: Reader, formulas: Sequence[Rule]) -> Ints:
    """What groundings range over: the input's terms, other than classes and predicates."""
    individuals, others, dictionary = [NO_INTS], [NO_INTS], reader.dictionary
    for key, block in reader.closure.statements:
        individuals.append(block[: key[1]].ravel())
        if key == TRIPLES:
            in_schema = among(block[1], ints([dictionary.find(name) for name in _BETWEEN_NON_INDIVIDUALS]))
            others += [block[1], block[2][in_schema | (block[1] == dictionary.find(RDF.type))], block[0][in_schema]]
    for rule in (*reader.closure.program.own, *formulas):
        for atom in (*rule.head, *(atom for body in (rule.body, *rule.body.negated) for atom in body.atoms)):
            individuals.append(dictionary.encode_all([t for t in atom.individuals if not is_variable(t)]))
            others.append(
                dictionary.encode_all([t for t in atom.predicate[1:] if atom.is_triple and not is_variable(t)])
            )
    terms = unique(concatenate(individuals))
    return terms[~among(terms, unique(concatenate(others)))]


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

    def log_weights(self, space: Space) -> Floats:
        lost = np.zeros((*space.shape, space.points, space.points + 1))
        cells, flat = np.arange(0, lost.size, space.points + 1), lost.reshape(-1)
        for signature, weight in self._lost.items():
            flat[cells + space.thresholds(self._contexts, [signature]).ravel()] += weight
        # The weight of all groundings is left out of every context, as it is far larger than their differences.
        scores: Floats = -lost.cumsum(axis=-1)[..., :-1]
        contradictory = space.flags(space.fact_thresholds(self._contexts, self._contradictory))
        scores[contradictory] = self._penalty * scores[contradictory] + (self._penalty - 1) * self._all_true
        scores[~space.flags(space.everywhere)] = -np.inf
        return scores
