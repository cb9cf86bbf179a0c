"""Finds the rules and shapes whose own triples have a context, which the rules do not take on."""

from collections.abc import Callable

from ...columns.arrays import Ints, among, concatenate, unique, where
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import SH
from ..annotations.reading import LINKING_PROPERTIES, having, links_in
from ..rdf.quads import GRAPH, OBJECT, PREDICATE, SUBJECT
from .found import RULE_PROPERTIES

_TARGETS = (SH.target, SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf)


def stated_in_context(quads: Ints, dictionary: Dictionary, is_annotation: Callable[[Term], bool]) -> set[Term]:
    """By their graph, or by a reifier."""
    names = filter(is_annotation, dictionary.decode(unique(quads[PREDICATE])))
    annotated = unique(quads[SUBJECT].compress(having(quads[PREDICATE], names, dictionary)))
    if not len(annotated):
        return set()
    linking = having(quads[PREDICATE], LINKING_PROPERTIES, dictionary) & among(quads[SUBJECT], annotated)
    triples = concatenate(
        [where(quads[:3], among(quads[GRAPH], annotated)), links_in(quads, linking, dictionary)[0][:3]]
    )
    stating = where(triples, having(triples[PREDICATE], (*RULE_PROPERTIES, *_TARGETS), dictionary))
    is_link = having(stating[PREDICATE], [SH.rule], dictionary)
    return set(dictionary.decode(concatenate([stating[OBJECT][is_link], stating[SUBJECT][~is_link]])))
