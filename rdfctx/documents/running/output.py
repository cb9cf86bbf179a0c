"""The N-Quads of a batch: for each document a record, its closure, and what it asserts."""

from collections.abc import Callable, Sequence

import numpy as np

from ...columns.arrays import Ints, TermIds, concatenate, groups, ints, sort_with_order, split_by
from ...formats.rdf.writing import lines_of
from ...model.contexts.regions import Pairs, Region
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, iri, triple_term
from ...model.terms.vocabulary import OWL, RDF, Namespace
from ..crawl.annotations import Assertions

PROV = Namespace("http://www.w3.org/ns/prov#")
ASSERTED = "urn:rdfctx:asserted:"


def asserted_graph(document: str) -> Term:
    # An IPv6 host is the one place where an IRI has brackets, and a URN has no host.
    return iri(ASSERTED + document.replace("[", "%5B").replace("]", "%5D"))


class Output:
    def __init__(self, dictionary: Dictionary, documents: Sequence[str], first: int) -> None:
        self._dictionary, self._first = dictionary, first
        self._closure_graphs = dictionary.encode_all(list(map(iri, documents)))
        self._asserted_graphs = dictionary.encode_all(list(map(asserted_graph, documents)))
        self._reifiers = 0
        # Quads, with the position of their document as a fifth column.
        self._records: list[Ints] = [np.zeros((5, 0), np.int64)]
        self._closures: list[Ints] = []
        self._assertions: list[Ints] = []

    def add_records(self, documents: Sequence[int], ontologies: Sequence[str]) -> None:
        owners, encode = ints(documents), self._dictionary.encode
        # prov:wasDerivedFrom on a graph would be read back as naming its source.
        described: list[tuple[Term, Ints | int]] = [(PROV.wasInfluencedBy, self._asserted_graphs.take(owners))]
        for name, value in described + [(OWL.imports, encode(iri(ontology))) for ontology in ontologies]:
            columns = np.broadcast_arrays(self._closure_graphs.take(owners), encode(name), value, 0, owners)
            self._records.append(ints(columns))

    def add_triples(self, closure: Ints, asserted: Ints) -> None:
        """Both have the position of the document as a fourth column."""
        self._closures.append(np.vstack((closure[:3], self._closure_graphs.take(closure[3]), closure[3])))
        self._assertions.append(np.vstack((asserted[:3], self._asserted_graphs.take(asserted[3]), asserted[3])))

    def add_regions(self, facts: Ints, owners: Ints, region_of: Callable[[int], Region]) -> None:
        """Annotate facts of the closure, with one reifier for each context."""
        for context, block in split_by(facts[3], np.vstack((facts[:3], owners))):
            pairs, document = region_of(context).pairs(), int(block[3, 0])
            self._closures.append(self._annotation(block[:3], pairs, document, self._closure_graphs))

    def add_annotations(self, document: int, annotated: Assertions) -> None:
        """Annotate what a document asserts, with one reifier for each of its own annotations."""
        triples, has_pairs = annotated.triples, [bool(annotation.pairs) for annotation in annotated.annotations]
        is_annotated, fact = np.array(has_pairs, np.bool_).take(triples[3]), groups(triples[:3])[1]
        # A reifier would narrow a triple that another graph of the document asserts without one.
        is_annotated &= ~np.isin(fact, fact[~is_annotated])
        for number, block in split_by(triples[3][is_annotated], triples[:3, is_annotated]):
            pairs = annotated.annotations[number].pairs
            self._assertions.append(self._annotation(block, pairs, document, self._asserted_graphs))

    def _annotation(self, triples: Ints, pairs: Pairs, document: int, graphs: TermIds) -> Ints:
        self._reifiers += 1
        node = f"_:d{self._first + document}a{self._reifiers}"
        quoted = map(triple_term, *map(self._dictionary.decode, triples))
        described = [*((node, RDF.reifies, term) for term in quoted), *((node, *pair) for pair in pairs)]
        block = self._dictionary.encode_all([term for triple in described for term in triple]).reshape(-1, 3).T
        return np.vstack((block, np.full(len(described), graphs[document]), np.full(len(described), document)))

    def text(self) -> bytes:
        quads = concatenate([*self._records, *self._closures, *self._assertions])
        quads = quads[:4].take(sort_with_order(quads[4])[1], axis=1)
        return b"".join(map(str.encode, lines_of(quads, self._dictionary.terms)))
