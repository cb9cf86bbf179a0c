"""Gives the statements of each file a source. Axioms stay with every source, so that they apply to each file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...columns.arrays import Flags, Ints, QuadBlock, TermIds, concatenate, distinct, ints, unique
from ...columns.joins import among, rows_among
from ...model.contexts.dimensions import DIMENSION_KINDS, SOURCES
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, iri
from ...model.terms.vocabulary import CTX, OWL, RDF, RDFS, SH, Namespace
from ..document import Document
from ..rdf.quads import DOCUMENT, GRAPH, OBJECT, PREDICATE, SUBJECT, with_document
from ..scanner import number_term
from .reading import find_annotations, having

_SCHEMA_LANGUAGES = (RDFS, OWL, SH, CTX, Namespace("http://www.w3.org/2003/11/swrl#"))
# The columns of a link after its triple.
_NODE, _LINK_GRAPH = 3, 4
_STATE_FACTS = {RDFS.label, RDFS.comment, RDFS.seeAlso, RDFS.member, OWL.sameAs, OWL.differentFrom}


def with_file_sources(documents: Sequence[Document], dictionary: Dictionary, per_file: bool) -> Sequence[Document]:
    """A document's `source` backs those of its statements that have none. With `per_file`, its file backs them all."""
    if any(document.source for document in documents):
        documents = _with_sources(documents, [document.source for document in documents], dictionary, False)
    files = [iri(document.file) if document.file else None for document in documents]
    return _with_sources(documents, files, dictionary, True) if per_file else documents


def _with_sources(
    documents: Sequence[Document], names: list[Term | None], dictionary: Dictionary, backs_all: bool
) -> list[Document]:
    """What a mapping made belongs to the file that has its subject."""
    sources = ints([dictionary.encode(name) if name else 0 for name in names])
    quads = concatenate([with_document(document.quads, number) for number, document in enumerate(documents)])
    carriers = concatenate([block[-1] for document in documents for block in document.relations.values()])
    declares = having(quads[OBJECT], DIMENSION_KINDS, dictionary)
    # Only their names matter here, since faults are reported when the result is loaded.
    dimensions = dict.fromkeys([CTX.source, *dictionary.decode(quads[SUBJECT][declares])], SOURCES)
    found = find_annotations(quads, carriers, dictionary, dimensions)
    links, facts = found.links.copy(), quads.compress(~found.annotating, axis=1)
    file_of = np.full(len(dictionary), -1)
    in_files = quads.compress(sources.take(quads[DOCUMENT]) != 0, axis=1)
    file_of[in_files[SUBJECT, ::-1]] = in_files[DOCUMENT, ::-1]
    are_mapped = np.array([document.is_mapped for document in documents])
    for column in _NODE, SUBJECT:
        adopted = are_mapped.take(links[-1]) & (file_of.take(links[column]) >= 0)
        links[-1, adopted] = file_of.take(links[column, adopted])
    sourced = unique(quads[SUBJECT][quads[PREDICATE] == dictionary.find(CTX.source)])
    # Every triple gets a reifier, or that of another file would speak for it.
    annotated = rows_among(facts[[0, 1, 2, DOCUMENT]], links[[0, 1, 2, -1]])
    is_bare = ~annotated & ~_are_axioms(facts, dictionary)
    result = []
    for number, (document, source) in enumerate(zip(documents, sources.tolist())):
        in_document = facts[DOCUMENT] == number
        copy = replace(document, relations=dict(document.relations))
        adder = _SourceAdder(copy, source, sourced, dictionary, backs_all)
        if source:
            adder.add_to_triples(
                facts.compress(in_document, axis=1), is_bare[in_document], links.compress(links[-1] == number, axis=1)
            )
            adder.add_to_relations()
        result.append(adder.document)
    return result


class _SourceAdder:
    """Adds one source to a document. Sources of a graph and of a reifier in it are met, so both must gain it."""

    def __init__(
        self, document: Document, source: int, sourced: TermIds, dictionary: Dictionary, backs_all: bool
    ) -> None:
        self._backs_all = backs_all
        self.document, self._source, self._sourced, self._dictionary = document, source, sourced, dictionary

    def _add_quads(self, nodes: TermIds, name: Term, values: Ints | int, graphs: TermIds | int = 0) -> None:
        quads = np.vstack(np.broadcast_arrays(nodes, self._dictionary.encode(name), values, graphs))
        self.document.quads = concatenate([self.document.quads, quads])

    def add_to_triples(self, facts: QuadBlock, is_bare: Flags, links: Ints) -> None:
        in_sourced_graph = among(facts[GRAPH], self._sourced)
        # A reifier without sources has those of its graph, and must not narrow them.
        inherits = among(links[_LINK_GRAPH], self._sourced) | rows_among(links[:3], facts[:3, in_sourced_graph])
        is_sourced = among(links[_NODE], self._sourced)
        gaining = [links[_NODE][~inherits & ~is_sourced]]
        if self._backs_all:
            graphs = concatenate([facts[GRAPH], links[_LINK_GRAPH]])
            gaining += [links[_NODE][is_sourced], graphs[among(graphs, self._sourced)]]
        self._add_quads(unique(concatenate(gaining)), CTX.source, self._source)
        bare = distinct(facts[:4, is_bare & (self._backs_all | ~in_sourced_graph)])
        nodes, inherits = self._dictionary.new_blanks(bare.shape[1]), among(bare[GRAPH], self._sourced)
        self._add_quads(nodes, RDF.reifies, self._dictionary.encode_triples(bare[:3]), bare[GRAPH])
        self._add_quads(nodes[~inherits], CTX.source, self._source)
        self._add_quads(nodes[inherits], CTX.probability, self._dictionary.encode(number_term("1")))

    def add_to_relations(self) -> None:
        for key, block in self.document.relations.items():
            nodes = np.where(block[-1] == 0, self._dictionary.new_blanks(1), block[-1])
            self.document.relations[key] = np.vstack((block[:-1], nodes))
            self._add_quads(unique(nodes[self._backs_all | ~among(nodes, self._sourced)]), CTX.source, self._source)


def _are_axioms(facts: QuadBlock, dictionary: Dictionary) -> Flags:
    def in_schema(column: Ints) -> Flags:
        names = dictionary.decode(unique(column))
        chosen = (
            name
            for name in names
            if name not in _STATE_FACTS and any(name in language for language in _SCHEMA_LANGUAGES)
        )
        return having(column, [*chosen, RDF.first, RDF.rest, RDF.Property], dictionary)

    is_typing = facts[PREDICATE] == dictionary.find(RDF.type)
    return in_schema(np.where(is_typing, facts[OBJECT], facts[PREDICATE]))
