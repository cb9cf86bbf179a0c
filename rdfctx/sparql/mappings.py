"""Reads the annotations of other vocabularies as ctx: annotations.

A mapping is a SPARQL CONSTRUCT query over the quads of the input. What it makes is added to them.
"""

import os
from collections.abc import Sequence

from ..columns.arrays import Flags, QuadBlock, TermIds, concatenate, ints, split_by
from ..columns.joins import among
from ..formats.annotations.reading import LINKING_PROPERTIES, having
from ..formats.document import Document, Reading
from ..formats.files import read_text
from ..formats.rdf.quads import DOCUMENT, GRAPH, OBJECT, PREDICATE, SUBJECT, with_document
from ..formats.regimes import ontology_file
from ..model.contexts.annotations import ANNOTATION_PROPERTIES
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import CTX, Namespace
from ..support.errors import InputError


def _terms(names: str, *bases: str) -> list[Term]:
    return [Namespace(base)[name] for base in bases for name in names.split()]


# The properties by which a vocabulary is recognized. For these two it is enough that they occur.
_MODELS = {
    "wikidata": _terms("rank", "http://wikiba.se/ontology#"),
    "nanopub": _terms("hasAssertion", "http://www.nanopub.org/nschema#"),
}
# These describe all sorts of things, so they count only where an annotation can stand.
_VOCABULARIES = {
    "disponte": _terms(
        "probability",
        *(
            f"{scheme}://{host}/disponte#"
            for scheme in ("https", "http")
            for host in ("sites.google.com/a/unife.it/ml", "ml.unife.it")
        ),
    ),
    "prov": _terms(
        "wasDerivedFrom hadPrimarySource wasQuotedFrom wasRevisionOf wasAttributedTo", "http://www.w3.org/ns/prov#"
    ),
    "dublin-core": _terms("source", "http://purl.org/dc/terms/", "http://purl.org/dc/elements/1.1/"),
    "schema": _terms(
        "startDate endDate validFrom validThrough validUntil temporalCoverage",
        "http://schema.org/",
        "https://schema.org/",
    ),
    "owl-time": _terms(
        "hasTime hasBeginning hasEnd inXSDDateTimeStamp inXSDDateTime inXSDDate inXSDgYearMonth inXSDgYear",
        "http://www.w3.org/2006/time#",
    ),
}
SHIPPED = (*_MODELS, *_VOCABULARIES)


def apply_mappings(documents: Sequence[Document], mappings: Sequence[str], reading: Reading) -> Sequence[Document]:
    """The documents, and one more for each mapping that finds something in them. Files become sources after that."""
    documents = _mapped(documents, mappings, reading)
    if documents and gains_sources(documents, reading):
        from ..formats.annotations.file_sources import with_file_sources

        return with_file_sources(documents, reading.dictionary, reading.options.source_per_file)
    return documents


def gains_sources(documents: Sequence[Document], reading: Reading) -> bool:
    return reading.options.source_per_file or any(document.source for document in documents)


def _mapped(documents: Sequence[Document], mappings: Sequence[str], reading: Reading) -> Sequence[Document]:
    queries = [read_mapping(mapping, reading) for mapping in dict.fromkeys(mappings)]
    if not documents:
        return documents
    if not queries:
        _suggest_mappings(documents, reading)
        return documents
    placed = run_mappings(queries, concatenate([document.quads for document in documents]), reading)
    blocks = split_by(placed[DOCUMENT], placed[:DOCUMENT])
    return [*documents, *(Document(queries[number][0], block, is_mapped=True) for number, block in blocks)]


def run_mappings(queries: Sequence[tuple[str, str]], quads: QuadBlock, reading: Reading) -> QuadBlock:
    """What some queries make, each given with its title. A quad has the position of its query as its document."""
    from .constructor import Constructor
    from .graphs.dataset import dataset_of_quads

    constructor = Constructor(dataset_of_quads(quads), reading)
    made = [with_document(constructor.run(text, name), number) for number, (name, text) in enumerate(queries)]
    return as_annotations(concatenate(made), quads, reading.dictionary)


def as_annotations(made: QuadBlock, quads: QuadBlock, dictionary: Dictionary) -> QuadBlock:
    """What the mappings made, with bounds for its periods, and without annotations of nodes on which none can stand.

    This spares each mapping that test.
    """
    from ..formats.annotations.mapped_periods import with_periods

    given = _annotatable(quads, dictionary)
    made = with_periods(made, concatenate([given, _annotatable(made, dictionary)]), dictionary)
    annotatable = concatenate([given, _annotatable(made, dictionary)])
    return made.compress(~_having(made, ANNOTATION_PROPERTIES, dictionary) | among(made[SUBJECT], annotatable), axis=1)


def mapping_title(mapping: str) -> str:
    """Its name for messages."""
    return f"the mapping {mapping}" if mapping in SHIPPED else mapping


def read_mapping(mapping: str, reading: Reading) -> tuple[str, str]:
    """Its title and its text."""
    if mapping in SHIPPED:
        return mapping_title(mapping), ontology_file(f"mappings/{mapping}.rq").read_text(encoding="utf-8")
    if not os.path.exists(mapping):
        raise InputError(f"there is no mapping {mapping!r}; give a file, or one of {', '.join(SHIPPED)}")
    return mapping, read_text(mapping, reading.limits)


def _having(quads: QuadBlock, properties: Sequence[Term], dictionary: Dictionary) -> Flags:
    return having(quads[PREDICATE], properties, dictionary)


def _annotatable(quads: QuadBlock, dictionary: Dictionary) -> TermIds:
    """The nodes on which ctx: properties have an effect."""
    reifiers = quads[SUBJECT][_having(quads, LINKING_PROPERTIES, dictionary)]
    bins = quads[OBJECT][_having(quads, [CTX.bin], dictionary)]
    return concatenate([reifiers, bins, quads[GRAPH], ints([dictionary.encode(CTX.scenario)])])


def _suggest_mappings(documents: Sequence[Document], reading: Reading) -> None:
    dictionary = reading.dictionary
    if all(dictionary.find(term) < 0 for terms in (_MODELS | _VOCABULARIES).values() for term in terms):
        return
    quads = concatenate([document.quads for document in documents])
    used = [name for name, terms in _MODELS.items() if _having(quads, terms, dictionary).any()]
    if not used:
        # A node with a ctx: annotation has been mapped already, or says what it means.
        unread = among(quads[SUBJECT], _annotatable(quads, dictionary))
        unread &= ~among(quads[SUBJECT], quads[SUBJECT][_having(quads, ANNOTATION_PROPERTIES, dictionary)])
        used = [name for name, terms in _VOCABULARIES.items() if (_having(quads, terms, dictionary) & unread).any()]
    elif _having(quads, [CTX.source], dictionary).any():
        return
    if used:
        options = " ".join(f"--mapping {name}" for name in used)
        reading.warn(
            "the data states sources, times or probabilities in another vocabulary, and they are not read as contexts; "
            f"{options} (mappings={used!r}) reads them"
        )
