"""Which facts every shard has, and which argument places each of the others.

Any partitioning gives the same closure. This one keeps the ontology everywhere, so that most rules need no other shard.
"""

from collections.abc import Sequence

from ...chase.database import Key, key_of
from ...chase.equality.equality_rules import MERGED
from ...model.rules.rule import EQUAL, Atom, Rule, is_variable, variables_of
from ...model.terms.term import Term
from ...model.terms.vocabulary import AUX, OWL, RDF, RDFS, XSD

# The regimes read these too, but they may be said of every individual.
_OF_INDIVIDUALS = {
    *(OWL[name] for name in "sameAs differentFrom Thing Nothing".split()),
    *(OWL[name] for name in "sourceIndividual assertionProperty targetIndividual targetValue".split()),
    *(RDF.type, RDFS.Resource, RDFS.Literal),
}


def _is_schema(term: Term) -> bool:
    return term not in _OF_INDIVIDUALS and any(term in namespace for namespace in (OWL, RDF, RDFS, XSD))


class Partitioning:
    """The schema is the triples with one of `properties`, and the members of `classes`."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        read = [atom.arguments for rule in rules if rule.shipped for atom in rule.body.atoms if atom.is_triple]
        self.properties = {predicate for _, predicate, _ in read if _is_schema(predicate)}
        self.classes = {value for _, predicate, value in read if predicate == RDF.type and _is_schema(value)}
        helpers = {key_of(atom) for rule in rules for atom in rule.head if atom.relation in AUX}
        # By helper relation, the positions that hold only terms of the schema.
        self._small = {key: set(range(key[1])) for key in helpers if key[0] not in (EQUAL, MERGED.relation)}
        while sum(map(self._narrow, rules)):
            pass

    def _narrow(self, rule: Rule) -> bool:
        small, narrowed = self.schema_variables(rule), False
        for atom in rule.head:
            large = {place for place, term in enumerate(atom.arguments) if is_variable(term) and term not in small}
            if large & self._small.get(key_of(atom), set()):
                self._small[key_of(atom)] -= large
                narrowed = True
        return narrowed

    def schema_variables(self, rule: Rule) -> set[Term]:
        """Those that take few values, however large the data is."""
        small = set(variables_of(atom for atom in rule.body.atoms if self._is_schema_triple(atom)))
        for atom in rule.body.atoms:
            small.update(atom.arguments[place] for place in self._small.get(key_of(atom), ()))
        for condition in rule.body.conditions:
            if condition.result and small.issuperset(variables_of([condition])):
                small.add(condition.result)
        return small

    def _is_schema_triple(self, atom: Atom) -> bool:
        if not atom.is_triple:
            return False
        _, predicate, value = atom.arguments
        return predicate in self.properties or (predicate == RDF.type and value in self.classes)

    def key_position(self, relation: Key) -> int | None:
        """The argument whose owner has a fact, or None if every shard has the whole relation."""
        if relation == key_of(MERGED):
            return None  # a reader hides a fact wherever any of its nulls is merged
        return next((place for place in range(relation[1]) if place not in self._small.get(relation, ())), None)

    def key(self, atom: Atom) -> Term | None:
        position = self.key_position(key_of(atom))
        return None if position is None or self._is_schema_triple(atom) else atom.arguments[position]
