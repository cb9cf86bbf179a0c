"""The violated constraints, each with its contexts and causes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from ..chase.compiled import CompiledRule
from ..chase.reader import Reader
from ..model.arrays import ints
from ..model.regions import Region
from ..model.rules import Atom, Rule
from .proofs import Prover, Step


class Violation:
    def __init__(self, rule: Rule, regions: list[Region], prove: Callable[[], Step]) -> None:
        self.rule, self.regions, self._prove = rule, regions, prove

    @cached_property
    def proof(self) -> Step:
        return replace(self._prove(), regions=self.regions)


def violations(reader: Reader, region: Region, document_names: list[str]) -> list[Violation]:
    """Matches of a constraint on the same facts, such as a pair in both orders, are one contradiction."""
    prover = Prover(reader, document_names)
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
            facts = [atom.substituted(bound) for atom in rule.rule.body.atoms]
            key = (rule.rule.name, frozenset(map(_unordered, facts) if rule.rule.shipped else facts))
            if key not in found:
                found[key] = Violation(rule.rule, [], prover_of(rule, values, context))
            if (shown := reader.contexts.shown(context)) not in found[key].regions:
                found[key].regions.append(shown)
    return list(found.values())


def _unordered(atom: Atom) -> object:
    """Shipped constraints meet symmetric relations, such as owl:sameAs, in both directions."""
    return atom.relation, frozenset(atom.arguments)
