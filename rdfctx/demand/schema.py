"""The part of a store that the regimes' rules read as axioms. It is fetched first, and whole."""

from collections.abc import Iterable

from ..model.rules.rule import Rule
from ..model.terms.term import Term
from ..model.terms.vocabulary import AUX, OWL, RDF, RDFS

_PROPERTIES = {
    *(RDFS[name] for name in "subClassOf subPropertyOf domain range".split()),
    *(
        OWL[name]
        for name in """allValuesFrom complementOf disjointWith equivalentClass equivalentProperty hasKey hasValue
        intersectionOf inverseOf maxCardinality maxQualifiedCardinality onClass onDatatype oneOf onProperty
        propertyChainAxiom propertyDisjointWith someValuesFrom unionOf withRestrictions
        members distinctMembers""".split()
    ),
}
_CLASSES = {
    *(
        OWL[name + "Property"]
        for name in "Asymmetric Datatype Functional InverseFunctional Irreflexive Object Symmetric Transitive".split()
    ),
    *(OWL[name] for name in "Class AllDisjointClasses AllDisjointProperties".split()),
    RDFS.Datatype,
}
SCHEMA_RELATIONS = {
    AUX[name] for name in "cell compared faceted firstTwo keyCell list member required signature usedAsClass".split()
}
# A helper that walks a list has facts only where an axiom has that list: the position of its subject, and its property.
GUARDS = {
    AUX.path: (0, OWL.propertyChainAxiom),
    AUX.key: (0, OWL.hasKey),
    AUX.partly: (1, OWL.intersectionOf),
    AUX.within: (1, OWL.withRestrictions),
}


def is_schema(predicate: Term | None, value: Term | None) -> bool:
    return predicate in _PROPERTIES or (predicate == RDF.type and value in _CLASSES)


def terms_read_by(rule: Rule) -> set[Term]:
    """The schema's terms and the helper relations without which a shipped rule has no match."""
    if not rule.shipped:
        return set()
    triples = [atom.arguments for atom in rule.body.atoms if atom.is_triple]
    terms = {o if p == RDF.type else p for _, p, o in triples if is_schema(p, o)}
    return terms | {atom.relation for atom in rule.body.atoms if atom.relation in AUX}


def terms_computed_by(rule: Rule) -> set[Term]:
    """Those of the schema that a user's function may give."""
    return (
        _PROPERTIES | _CLASSES
        if not rule.shipped and any(c.expression and c.result for c in rule.body.conditions)
        else set()
    )


def schema_patterns(rules: Iterable[Rule]) -> list[tuple[Term | None, ...]]:
    """For every triple with a term of the schema that these rules read. No other can make one of them come up."""
    terms = sorted({term for rule in rules for term in terms_read_by(rule) if term not in AUX})
    return [pattern for term in terms for pattern in ((term, None, None), (None, term, None), (None, None, term))]
