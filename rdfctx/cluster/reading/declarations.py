"""What RDF declares rather than states. It must be known before the workers start, so one process reads it."""

from ...columns.arrays import Flags, Ints, unique
from ...formats.annotations.reading import having
from ...formats.document import Reading
from ...formats.rdf.quads import OBJECT, PREDICATE, SUBJECT
from ...formats.rules.found import RULE_PROPERTIES, SWRL
from ...model.contexts.dimensions import DIMENSION_KINDS
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, OWL, RDF, SH
from ...support.errors import InputError, Location
from ..plan import RunPlan

_OF_ONTOLOGIES = {
    *(OWL.imports, OWL.onProperty, OWL.withRestrictions),
    *(OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.oneOf),
}
# A small file with one of these is read whole.
MARKS = [
    term[1:-1].encode()
    for term in (SH[""], SWRL[""], *DIMENSION_KINDS, CTX.levels, CTX.broader, OWL.Ontology, *_OF_ONTOLOGIES)
]


def declaring_dimensions(quads: Ints, dictionary: Dictionary) -> Flags:
    return having(quads[OBJECT], DIMENSION_KINDS, dictionary) & having(quads[PREDICATE], [RDF.type], dictionary)


def check_undeclared(quads: Ints, vocabulary: list[Term], plan: RunPlan, reading: Reading, name: str) -> None:
    """For a part of a large file."""
    dictionary, known = reading.dictionary, {dimension.name for dimension in plan.options.dimensions}
    declared = dictionary.decode(unique(quads[SUBJECT].compress(declaring_dimensions(quads, dictionary))))
    found = [f"the dimension {term}" for term in declared if term not in known]
    found += [f"the hierarchy of {term}" for term in vocabulary if term in plan.hierarchies]
    # A shape alone is plain data, but a rule elsewhere may depend on it.
    of_rules = (
        term in RULE_PROPERTIES or (plan.has_embedded_rules and (term in SH or term in SWRL)) for term in vocabulary
    )
    if plan.options.embedded_rules and any(of_rules):
        found.append("SHACL or SWRL rules, or their shapes")
    if found:
        cause = f"a file that is read in parts cannot hold {found[0]}; move that to a Turtle file"
        raise InputError(cause, Location(name))
    if plan.options.regime != "none" and not _OF_ONTOLOGIES.isdisjoint(vocabulary):
        reading.warn(
            f"{name} is read in parts, so its axioms apply, but its imports are not followed and copies of a class "
            "expression stay apart; give the ontology a file of its own"
        )
