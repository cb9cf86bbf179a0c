"""Reads many small documents into one table, so that they share the fixed cost of numbering their terms."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyoxigraph as ox

from ...columns.arrays import Ints, QuadBlock, groups
from ...formats.document import Document, Reading
from ...formats.rdf import nquads, writing
from ...formats.rdf.quads import DOCUMENT
from ...formats.rdf.reading import FORMATS, canonical_nquads
from ...formats.readers import read_data
from ...model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ...model.terms.term import Term, is_blank, map_nested
from ...support.errors import InputError, Location, RdfctxError
from ...support.garbage_collection import collector_paused
from ..settings import RunSettings
from .raw_documents import Batch, RawDocument


@dataclass
class Parsed:
    """`quads` has a fifth column, the position of the document, by which it is sorted."""

    documents: list[RawDocument]
    terms: list[Term]
    kinds: Ints
    quads: Ints
    skipped: dict[int, str]
    warnings: list[str]

    def encoded(self, dictionary: Dictionary) -> QuadBlock:
        return dictionary.encode_all(self.terms, self.kinds).take(self.quads[:DOCUMENT])


@collector_paused()
def parse_batch(batch: Batch, settings: RunSettings) -> Parsed:
    return parse(batch.documents(), [f"d{batch.first + number}" for number in range(batch.size)], settings)


def parse(documents: Sequence[RawDocument], scopes: Sequence[str], settings: RunSettings) -> Parsed:
    """The labels of each document's blank nodes start with its scope."""
    texts, skipped = [], {}
    warnings: list[str] = []
    for number, raw in enumerate(documents):
        try:
            texts.append(b"" if raw.failure else canonical_text(raw, settings, warnings))
        except RdfctxError as error:
            texts.append(b"")
            skipped[number] = raw.explained(error)
        if raw.failure:
            skipped[number] = raw.failure
    terms, kinds, quads = nquads.split(b"".join(texts))
    quads = np.vstack((quads, np.arange(len(texts)).repeat([text.count(b"\n") for text in texts])))
    parsed = Parsed([raw._replace(data=b"") for raw in documents], terms, kinds, quads, skipped, warnings)
    _scope_blank_nodes(parsed, scopes)
    return parsed


def canonical_text(raw: RawDocument, settings: RunSettings, warnings: list[str]) -> bytes:
    """The document as the N-Quads that Oxigraph writes."""
    syntax = raw.syntax
    # JSON-LD drops in silence what it cannot read, which only the full reader reports.
    if syntax in FORMATS and syntax != "jsonld":
        with suppress(InputError):  # the full reader mends what it can, and explains the rest
            strictly = Reading(Dictionary(), settings.limits, strict=True)
            return canonical_nquads(raw.data, syntax, Document(raw.file, base=raw.iri), strictly)
    if syntax in ("dlp", "rq"):
        raise InputError("this is a rule file, and a document must be RDF")
    try:
        ox.NamedNode(raw.iri)
    except ValueError as error:
        raise InputError(f"its name is no absolute IRI: {error}") from None
    faults: list[str] = []
    reading = reading_of(raw, Dictionary(), settings, faults)
    document = read_data(raw.data, syntax, raw.file, raw.iri, reading)
    if document.rules:
        reading.fault("its rules are not run; only those of the regime are")
    text = "".join(writing.serialize(document.quads, reading.dictionary, "nq", {})).encode()
    try:
        text = ox.serialize(ox.parse(text, ox.RdfFormat.N_QUADS), format=ox.RdfFormat.N_QUADS) or b""
    except SyntaxError as error:
        # One stranger's invalid term would make the whole output unreadable. Reading strictly tells where it is.
        read_data(raw.data, syntax, raw.file, raw.iri, Reading(Dictionary(), settings.limits, strict=True))
        raise InputError(f"it is not valid RDF: {error.msg.partition(': ')[2]}") from None
    warnings += faults
    return text


def reading_of(raw: RawDocument, dictionary: Dictionary, settings: RunSettings, warnings: list[str]) -> Reading:
    def warn(message: str) -> None:
        warnings.append(message if message.startswith(f"{raw.file}:") else f"{raw.name}: {message}")

    return _DocumentReading(dictionary, settings.limits, settings.strict, warn, raw=raw)


@dataclass(frozen=True, kw_only=True)
class _DocumentReading(Reading):
    """Its warnings name the document, and the line in the whole file."""

    raw: RawDocument

    def fault(self, cause: str, location: Location | None = None) -> None:
        if self.strict:
            raise InputError(cause, location)
        self.warn(self.raw.explained(InputError(cause, location)))


def _scope_blank_nodes(parsed: Parsed, scopes: Sequence[str]) -> None:
    """Labels follow the order in the text, so that reading a document again gives the same ones."""
    terms, quads = parsed.terms, parsed.quads
    scoped = parsed.kinds == BLANK
    scoped[[n for n in (parsed.kinds == TRIPLE_TERM).nonzero()[0].tolist() if "_:" in terms[n]]] = True
    rows, columns = scoped.take(quads[:DOCUMENT].T).nonzero()
    documents, old = quads[DOCUMENT].take(rows), quads[columns, rows]
    chosen, group = groups([documents, old])
    order = chosen.argsort()
    chosen = chosen[order]
    labels: defaultdict[int, dict[Term, Term]] = defaultdict(dict)

    def renamed(document: int, term: Term) -> Term:
        scoped_labels = labels[document]
        return scoped_labels.setdefault(term, f"_:{scopes[document]}b{len(scoped_labels)}") if is_blank(term) else term

    quads[columns, rows] = len(terms) + order.argsort().take(group)
    for document, term in zip(documents[chosen].tolist(), map(terms.__getitem__, old[chosen].tolist())):
        terms.append(renamed(document, term) if is_blank(term) else map_nested(term, partial(renamed, document)))
    parsed.kinds = np.concatenate((parsed.kinds, parsed.kinds.take(old[chosen])))
