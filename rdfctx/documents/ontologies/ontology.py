"""One ontology: what it calls itself, what it defines, what it imports, and its facts."""

import hashlib
from collections import Counter
from collections.abc import Callable
from functools import cached_property

from ...columns.arrays import Ints
from ...formats.owl.names import declared_names, imported_names
from ...formats.rdf.invalid_terms import mended_iri
from ...formats.rdf.lookup import Lookup
from ...formats.rdf.quads import DOCUMENT
from ...model.contexts.dimensions import Dimension
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term, iri, is_iri, is_literal, literal_parts
from ...model.terms.vocabulary import CTX, OWL, Namespace
from ...support.errors import InputError, RdfctxError
from ..crawl.annotations import Fact, read_stated
from ..crawl.parsing import Parsed, parse, reading_of
from ..crawl.raw_documents import Source
from ..crawl.references import Triples, namespace_of, references_in
from ..settings import Settings

_VANN = Namespace("http://purl.org/vocab/vann/")


class Ontology:
    """Raises InputError if the source is broken. It keeps its text, and makes its facts only when they are needed."""

    def __init__(self, source: Source, settings: Settings, warn: Callable[[str], None], fetched: bool = False) -> None:
        self.source, self.iri, self.fetched, self._settings = source, source.iri, fetched, settings
        parsed, dictionary, quads = self._parse()
        if parsed.skipped:
            raise InputError(parsed.skipped[0])
        self.references = references_in(parsed).references
        self.defined = frozenset(parsed.terms[number][1:-1] for number in Triples(parsed).defined()[1].tolist())
        self.namespaces = Counter(map(namespace_of, self.defined))
        said = Lookup(quads, dictionary)
        # Some ontologies also declare those that they import.
        imported = set(imported_names(said))
        heads = [head for head in said.instances(OWL.Ontology) if head not in imported] or said.instances(OWL.Ontology)
        self.declared = _iris(declared_names(said, heads))
        self.declared += _iris([name for head in heads for name in said.objects(head, _VANN.preferredNamespaceUri)])
        self.graphs = _iris(dictionary.decode(sorted(set(quads[3].tolist()))))
        self.has_annotations = any(f"<{reference.iri}>" in CTX for reference in self.references)
        self.dimensions: list[Dimension] = []
        if self.has_annotations:
            reading = reading_of(source, dictionary, settings, parsed.warnings)
            try:
                self.dimensions = read_stated(quads, source.name, reading).dimensions
            except RdfctxError as error:
                raise InputError(source.explained(error)) from None
        for message in parsed.warnings:
            warn(message)

    def _parse(self) -> tuple[Parsed, Dictionary, Ints]:
        # Its blank nodes must have the same labels in every run that uses the stored closures.
        parsed = parse([self.source], ["o" + hashlib.sha256(self.source.data).hexdigest()[:12]], self._settings)
        dictionary = Dictionary()
        return parsed, dictionary, dictionary.encode_all(parsed.terms, parsed.kinds).take(parsed.quads[:DOCUMENT])

    def facts(self) -> set[Fact]:
        _, dictionary, quads = self._parse()
        reading = reading_of(self.source, dictionary, self._settings, [])
        return read_stated(quads, self.source.name, reading).facts(dictionary)

    @cached_property
    def digest(self) -> str:
        """It changes with what the ontology says, and not with where it lies."""
        lines = sorted(f"{' '.join(terms)} {region.pairs()}" for _, terms, region in self.facts())
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _iris(terms: list[Term]) -> list[str]:
    """A namespace is often given as a string."""
    texts = (literal_parts(term)[0] if is_literal(term) else term[1:-1] if is_iri(term) else "" for term in terms)
    return [text for text in texts if ":" in text and mended_iri(text) == iri(text)]
