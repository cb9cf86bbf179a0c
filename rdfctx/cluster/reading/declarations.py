"""Rules and dimensions that are written in RDF. They must be known before the workers start."""

from ...formats.rdf.quads import OBJECT, PREDICATE, SUBJECT
from ...model.arrays import Ints, among, unique
from ...model.dictionary import Dictionary
from ...model.dimensions import DIMENSION_KINDS
from ...model.errors import InputError, Location
from ...model.terms import Term
from ...model.vocabulary import CTX, RDF, SH
from ..plan import Plan

_DECLARING = {SH.rule: "SHACL rules", SH.construct: "SHACL rules"}
# A small file with one of these is read whole.
MARKS = [term[1:-1].encode() for term in (*_DECLARING, *DIMENSION_KINDS, CTX.levels, CTX.broader)]


def check_undeclared(quads: Ints, vocabulary: list[Term], dictionary: Dictionary, plan: Plan, name: str) -> None:
    found = [_DECLARING[term] for term in vocabulary if term in _DECLARING]
    declaring = among(quads[OBJECT], dictionary.encode_all(DIMENSION_KINDS))
    declaring &= quads[PREDICATE] == dictionary.find(RDF.type)
    known = {dimension.name for dimension in plan.options.dimensions}
    found += [
        f"the dimension {own}" for own in dictionary.decode(unique(quads[SUBJECT, declaring])) if own not in known
    ]
    found += [f"the hierarchy of {own}" for own in vocabulary if own in plan.hierarchies]
    if found:
        raise InputError(
            f"a file that is read in parts cannot hold {found[0]}; move that to a Turtle file", Location(name)
        )
