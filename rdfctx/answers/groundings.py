"""The constants that the groundings of a weighted formula range over."""

from collections.abc import Sequence

from ..chase.database import TRIPLES
from ..chase.reading.reader import Reader
from ..columns.arrays import NO_INTS, TermIds, concatenate, ints, unique
from ..columns.joins import among
from ..model.rules.rule import Rule, is_variable
from ..model.terms.vocabulary import OWL, RDF, RDFS

_BETWEEN_NON_INDIVIDUALS = (
    *(RDFS[name] for name in ("subClassOf", "subPropertyOf", "domain", "range")),
    *(OWL[name] for name in ("equivalentClass", "equivalentProperty", "disjointWith", "inverseOf")),
)


def input_constants(reader: Reader, formulas: Sequence[Rule]) -> TermIds:
    """What groundings range over: the input's terms, other than classes and predicates."""
    individuals, others, dictionary = [NO_INTS], [NO_INTS], reader.dictionary
    for key, block in reader.closure.statements:
        individuals.append(block[: key[1]].ravel())
        if key == TRIPLES:
            in_schema = among(block[1], ints([dictionary.find(name) for name in _BETWEEN_NON_INDIVIDUALS]))
            others += [block[1], block[2][in_schema | (block[1] == dictionary.find(RDF.type))], block[0][in_schema]]
    for rule in (*reader.closure.program.user_rules, *formulas):
        for atom in (*rule.head, *(atom for body in (rule.body, *rule.body.negated) for atom in body.atoms)):
            individuals.append(dictionary.encode_all([t for t in atom.individuals if not is_variable(t)]))
            others.append(
                dictionary.encode_all([t for t in atom.predicate[1:] if atom.is_triple and not is_variable(t)])
            )
    terms = unique(concatenate(individuals))
    return terms[~among(terms, unique(concatenate(others)))]
