"""The violated constraints, each with its contexts and causes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath

from ..chase.engine.compiled_rule import CompiledRule
from ..chase.reading.reader import Reader
from ..columns.arrays import ints
from ..model.contexts.regions import Region
from ..model.rules.rule import Atom, Rule, triple
from ..model.terms.term import Term
from ..model.terms.vocabulary import AUX, OWL
from .folded_proofs import prover_for
from .proofs import ProofStep

# What the constraints of OWL 2 RL ask, by how their labels start.
_DEMANDS = {
    ("prp-fp",): "a functional property has one value",
    ("prp-ifp", "prp-key"): "a key belongs to one thing",
    ("prp-irp",): "an irreflexive property links nothing to itself",
    ("prp-asyp",): "an asymmetric property holds one way",
    ("prp-pdw", "prp-adp"): "disjoint properties share no value",
    ("prp-npa",): "a denied statement does not hold",
    ("cax-dw", "cax-adc", "cls-com"): "disjoint classes share no member",
    ("cls-max",): "a property has no more values than its class allows",
    ("cls-nothing",): "owl:Nothing has no member",
    ("eq-diff", "dt-diff", "dt-eq"): "different things are not the same",
    ("dt-not-type", "dt-ill-typed"): "a value fits its datatype",
}


def describe_constraint(rule: Rule) -> str:
    demands = (text for starts, text in _DEMANDS.items() if rule.shipped and rule.label.startswith(starts))
    return next(demands, rule.label or PurePath(rule.name).name)


def _clashing_literals(constraint: Rule) -> tuple[Term, ...]:
    """The variables of the two literals that an axiom would merge, if the constraint stands for that."""
    tests = (test for test in constraint.body.conditions if test.operator == AUX.areApart and test.links is None)
    return next((test.arguments for test in tests), ())


def as_specified(constraint: Rule) -> Rule:
    """OWL 2 RL merges two different literals and then objects by dt-diff. The chase may do that in one step."""
    return replace(constraint, label="dt-diff") if _clashing_literals(constraint) else constraint


class Violation:
    def __init__(self, rule: Rule, bound: Mapping[Term, Term], prove: Callable[[], ProofStep]) -> None:
        self.rule, self.regions, self._prove = as_specified(rule), list[Region](), prove
        self._merged = [bound[name] for name in _clashing_literals(rule)]

    @cached_property
    def proof(self) -> ProofStep:
        step = self._prove()
        if self._merged:
            link = triple(self._merged[0], OWL.sameAs, self._merged[1])
            return ProofStep(None, self.regions, self.rule, premises=[replace(step, fact=link)])
        return replace(step, regions=self.regions)


def violations(reader: Reader, region: Region, document_names: list[str]) -> list[Violation]:
    """Matches of a constraint on the same facts, such as a pair in both orders, are one contradiction."""
    prover = prover_for(reader, document_names)
    found: dict[tuple[str, frozenset[object]], Violation] = {}

    def prover_of(rule: CompiledRule, values: list[int], context: int) -> Callable[[], ProofStep]:
        def prove() -> ProofStep:
            table = rule.heads[0].table
            rows = table.rows_of(values)
            covering = reader.contexts.inside(ints([context] * len(rows)), table.columns[-1].take(rows))
            return prover.prove(table, int(rows[covering].min()))

        return prove

    for rule, block in reader.violations(region):
        variables = rule.rule.body.variables
        for *values, context in block.T.tolist():
            bound = dict(zip(variables, reader.dictionary.decode(values)))
            if (key := identity(rule.rule, bound)) not in found:
                found[key] = Violation(rule.rule, bound, prover_of(rule, values, context))
            if (shown := reader.contexts.shown(context)) not in found[key].regions:
                found[key].regions.append(shown)
    return list(found.values())


def identity(constraint: Rule, bound: Mapping[Term, Term]) -> tuple[str, frozenset[object]]:
    """Equal for the matches that are one contradiction."""
    facts = [atom.substituted(bound) for atom in constraint.body.atoms]
    return constraint.name, frozenset(map(_unordered, facts) if constraint.shipped else facts)


def _unordered(atom: Atom) -> object:
    """Shipped constraints meet symmetric relations, such as owl:sameAs, in both directions."""
    return atom.relation, frozenset(atom.arguments)
