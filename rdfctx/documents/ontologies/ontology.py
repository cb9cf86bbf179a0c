"""One ontology: what it calls itself, what it defines, what it imports, and its facts."""

import hashlib
from collections import Counter
from collections.abc import Callable
from functools import cached_property

from ...columns.arrays import QuadBlock
from ...formats.owl.names import declared_names, imported_names
from ...formats.rdf.invalid_terms import mended_iri
from ...formats.rdf.lookup import Lookup
from ...model.contexts.dimensions import ContextDimension
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, iri, is_iri, is_literal, literal_parts
from ...model.terms.vocabulary import CTX, OWL, Namespace
from ...support.errors import InputError, RdfctxError
from ..crawl.annotations import Fact, read_assertions
from ..crawl.parsing import Parsed, parse, reading_of
from ..crawl.raw_documents import RawDocument
from ..crawl.references import ParsedTriples, namespace_of, references_in
from ..settings import RunSettings

_VANN = Namespace("http://purl.org/vocab/vann/")


class Ontology:
    """Raises InputError if the source is broken. It keeps its text, and makes its facts only when they are needed."""

    def __init__(
        self, raw: RawDocument, settings: RunSettings, warn: Callable[[str], None], fetched: bool = False
    ) -> None:
        self.raw, self.iri, self.fetched, self._settings = raw, raw.iri, fetched, settings
        parsed, dictionary, quads = self._parse()
        if parsed.skipped:
            raise InputError(parsed.skipped[0])
        self.references = references_in(parsed).references
        self.defined = frozenset(parsed.terms[number][1:-1] for number in ParsedTriples(parsed).defined()[1].tolist())
        self.namespaces = Counter(map(namespace_of, self.defined))
        graph = Lookup(quads, dictionary)
        # Some ontologies also declare those that they import.
        imported, ontologies = set(imported_names(graph)), graph.instances(OWL.Ontology)
        heads = [head for head in ontologies if head not in imported] or ontologies
        self.declared = _iris(declared_names(graph, heads))
        self.declared += _iris([name for head in heads for name in graph.objects(head, _VANN.preferredNamespaceUri)])
        self.graphs = _iris(dictionary.decode(sorted(set(quads[3].tolist()))))
        self.has_annotations = any(f"<{reference.iri}>" in CTX for reference in self.references)
        self.dimensions: list[ContextDimension] = []
        if self.has_annotations:
            reading = reading_of(raw, dictionary, settings, parsed.warnings)
            try:
                self.dimensions = read_assertions(quads, raw.name, reading).dimensions
            except RdfctxError as error:
                raise InputError(raw.explained(error)) from None
        for message in parsed.warnings:
            warn(message)

    def _parse(self) -> tuple[Parsed, Dictionary, QuadBlock]:
        # Its blank nodes must have the same labels in every run that uses the stored closures.
        parsed = parse([self.raw], ["o" + hashlib.sha256(self.raw.data).hexdigest()[:12]], self._settings)
        dictionary = Dictionary()
        return parsed, dictionary, parsed.encoded(dictionary)

    def facts(self) -> set[Fact]:
        _, dictionary, quads = self._parse()
        reading = reading_of(self.raw, dictionary, self._settings, [])
        return read_assertions(quads, self.raw.name, reading).facts(dictionary)

    @cached_property
    def digest(self) -> str:
        """It changes with what the ontology says, and not with where it lies."""
        lines = sorted(f"{' '.join(terms)} {region.pairs()}" for _, terms, region in self.facts())
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _iris(terms: list[Term]) -> list[str]:
    """A namespace is often given as a string."""
    texts = (literal_parts(term)[0] if is_literal(term) else term[1:-1] if is_iri(term) else "" for term in terms)
    return [text for text in texts if ":" in text and mended_iri(text) == iri(text)]
