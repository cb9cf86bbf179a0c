"""The violated constraints, each with its contexts and causes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath

from ..chase.compiled import CompiledRule
from ..chase.reader import Reader
from ..model.arrays import ints
from ..model.regions import Region
from ..model.rules import Atom, Rule
from ..model.terms import Term
from .folded_proofs import prover_for
from .proofs import Step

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


class Violation:
    def __init__(self, rule: Rule, regions: list[Region], prove: Callable[[], Step]) -> None:
        self.rule, self.regions, self._prove = rule, regions, prove

    @cached_property
    def proof(self) -> Step:
        return replace(self._prove(), regions=self.regions)


def violations(reader: Reader, region: Region, document_names: list[str]) -> list[Violation]:
    """Matches of a constraint on the same facts, such as a pair in both orders, are one contradiction."""
    prover = prover_for(reader, document_names)
    found: dict[tuple[str, frozenset[object]], Violation] = {}

    def prover_of(rule: CompiledRule, values: list[int], context: int) -> Callable[[], Step]:
        def prove() -> Step:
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
                found[key] = Violation(rule.rule, [], prover_of(rule, values, context))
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
