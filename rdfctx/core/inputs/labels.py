"""Labels for the IRIs that say nothing by themselves, such as those of OBO and Wikidata."""

import re

from ...columns.arrays import concatenate, ints
from ...model.terms.term import Term, is_iri, is_literal, literal_parts
from ...model.terms.vocabulary import RDFS, Namespace
from .inputs import Inputs

_LABELS = (RDFS.label, Namespace("http://www.w3.org/2004/02/skos/core#").prefLabel)
_OPAQUE = re.compile(
    r"[/#:](?:[A-Za-z]*[_:-]?[A-Z]?[0-9]{4,}|[PQ][0-9]+|[\w-]*[0-9a-f]{8}[_-][0-9a-f_-]{27}|R(?=\w*\d)\w{20,})>\Z"
)


def labelled(term: Term, inputs: Inputs) -> str:
    """The term as Turtle and, if it is opaque, its label in brackets. English and no language come first."""
    shown, dictionary = inputs.show(term), inputs.dictionary
    if not (is_iri(term) and _OPAQUE.search(term)):
        return shown
    facts = inputs.given.facts_about(ints([dictionary.find(term)]))
    values = concatenate([facts[2].compress(facts[1] == dictionary.find(name)) for name in _LABELS])
    labels = [literal_parts(value) for value in dictionary.decode(values) if is_literal(value)]
    if not labels:
        return shown
    text = min(labels, key=lambda parts: parts[2].partition("-")[0] not in ("", "en"))[0]
    return f"{shown} ({' '.join(text.split())[:80]})"
