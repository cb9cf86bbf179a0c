"""The companion Markov logic network of Gottlob, Lukasiewicz and Simari, whose atoms switch rules on.

With each atom a fair coin, the network is what results from conditioning on one formula: every grounding
either holds, or is let off by a coin that comes up with probability exp(-weight).
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product

from ...model.rules.rule import Atom, Rule, is_variable, variables_of
from ...model.terms.term import Term
from ...support.errors import InputError
from ...support.limits import Limits
from .draws import Draws
from .formulas import Formulas

_COST_OF_A_GROUNDING = 10


def _atoms(rule: Rule) -> list[Atom]:
    return [*rule.head, *rule.body.atoms, *(atom for part in rule.body.negated for atom in part.atoms)]


class Network:
    def __init__(
        self,
        rules: Sequence[Rule],
        constants: Callable[[], list[Term]],
        formulas: Formulas,
        draws: Draws,
        limits: Limits,
    ) -> None:
        self.rules, self._constants, self._limits = rules, constants, limits
        self._formulas, self._draws = formulas, draws
        for rule in rules:
            if any(c.operator != "!=" for c in rule.body.conditions) or any(p.conditions for p in rule.body.negated):
                raise InputError("a formula of the network takes atoms, `not` and `!=`", rule.origin)

    def _groundings(self, rule: Rule, atom: Atom) -> Iterator[dict[Term, Term]]:
        """Those in which the atom occurs."""
        variables = variables_of([*_atoms(rule), *rule.body.conditions])
        for pattern in _atoms(rule):
            values = {name: term for name, term in zip(pattern.arguments, atom.arguments) if is_variable(name)}
            if pattern.substituted(values) == atom:
                free = [name for name in variables if name not in values]
                for chosen in product(self._constants() if free else (), repeat=len(free)):
                    bound = values | dict(zip(free, chosen))
                    yield {name: bound[name] for name in variables}

    def condition(self, atoms: Iterable[Atom]) -> int:
        """For the part of the ground network that these atoms are connected to. The rest cancels out."""
        seen, parts = set(atoms), {}
        pending = sorted(seen)
        while pending:
            atom = pending.pop()
            groundings = [(rule, found) for rule in self.rules for found in self._groundings(rule, atom)]
            for rule, values in groundings:
                if (key := (rule, *values.values())) not in parts:
                    parts[key] = self._grounding(key, rule, values)
                    pending += sorted(new := {other.substituted(values) for other in _atoms(rule)} - seen)
                    seen |= new
                    self._limits.check("lineage", len(parts) * _COST_OF_A_GROUNDING, "the ground network is too large")
        return self._formulas.all_of(parts.values())

    def _grounding(self, key: object, rule: Rule, values: dict[Term, Term]) -> int:
        formulas, body, weight = self._formulas, rule.body.substituted(values), rule.network_weight or 0.0

        def together(atoms: Iterable[Atom]) -> int:
            return formulas.all_of(self._draws.network_atom(atom.substituted(values)) for atom in atoms)

        excuses = [formulas.negation(together(body.atoms)), *(together(part.atoms) for part in body.negated)]
        excuses += [together(rule.head)] * bool(rule.head) + [int(a == b) for _, (a, b), *_ in body.conditions]
        holds = formulas.any_of(excuses)
        wanted = holds if weight >= 0 else formulas.negation(holds)
        return formulas.any_of((wanted, self._draws.tolerance(key, max(math.exp(-abs(weight)), 1e-300))))
