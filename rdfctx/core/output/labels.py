"""What people call each term."""

import re
from collections.abc import Iterable
from functools import cached_property
from urllib.parse import unquote

from ...model.contexts.regions import EVERYWHERE
from ...model.rules.rule import triple
from ...model.terms.term import Term, is_blank, is_iri, is_literal, literal_parts
from ...model.terms.vocabulary import RDF, RDFS
from ..request import Request
from .wikibase import Wikibase

# The first that a term has is its label.
LABEL_PROPERTIES = (
    "<http://www.w3.org/2004/02/skos/core#prefLabel>",
    RDFS.label,
    "<https://schema.org/name>",
    "<http://schema.org/name>",
    "<http://xmlns.com/foaf/0.1/name>",
    "<http://purl.org/dc/terms/title>",
)
DESCRIPTION_PROPERTIES = ("<https://schema.org/description>", "<http://schema.org/description>", RDFS.comment)
_LANGUAGES = ("en", "", "mul")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[0-9])(?=[A-Z])")


def name_in_iri(term: Term) -> str:
    """
    >>> [name_in_iri(f"<http://example.org/{name}>") for name in ("worksFor", "Caf%C3%A9_Nord", "McCoy")]
    ['works for', 'Café Nord', 'McCoy']
    """
    name = unquote(re.split("[/#]", term[1:-1].rstrip("/#"))[-1])
    if name[:1].islower() and name.isalnum():
        return _WORD_START.sub(" ", name).lower()
    return name.replace("_", " ").strip() or term[1:-1]


def _language_rank(tag: str) -> int:
    """A label tagged `mul` serves all languages that have none of their own."""
    return _LANGUAGES.index(tag) if tag in _LANGUAGES else len(_LANGUAGES) + (not tag.startswith("en-"))


class Labels:
    def __init__(self, request: Request) -> None:
        self._reader, self._show = request.reader(), request.inputs.show
        self._stated = self._best_texts(LABEL_PROPERTIES) | {RDF.type: "is a"}
        self._wikibase = Wikibase(self._pairs)

    def _best_texts(self, properties: Iterable[Term]) -> dict[Term, str]:
        ranked = [
            (_language_rank(parts[2]), rank, parts[0], subject)
            for rank, name in enumerate(properties)
            for subject, value in self._pairs(name)
            if is_literal(value) and (parts := literal_parts(value))[0].strip()
        ]
        return {subject: text for _, _, text, subject in sorted(ranked, reverse=True)}

    def _pairs(self, predicate: Term) -> Iterable[tuple[Term, Term]]:
        subjects, _, values, _ = self._reader.facts(triple("?s", predicate, "?o"))
        return zip(self._reader.dictionary.decode(subjects), self._reader.dictionary.decode(values))

    def is_named(self, term: Term) -> bool:
        return term in self._stated

    def is_supporting(self, term: Term) -> bool:
        """Whether it is there to describe something else, as a label, an article or a reference is."""
        return is_literal(term) or term in self._wikibase.supporting

    def of(self, term: Term) -> str:
        return (term not in self._stated and self._wikibase.label(term, self._plain_label)) or self._plain_label(term)

    def _plain_label(self, term: Term) -> str:
        if term in self._stated:
            return self._stated[term]
        if is_literal(term):
            return literal_parts(term)[0]
        if is_blank(term):
            return f"something unnamed ({term[2:]})"
        return name_in_iri(term) if is_iri(term) else self._show(term)

    @cached_property
    def descriptions(self) -> dict[Term, str]:
        """What tells things of one name apart."""
        return self._best_texts(DESCRIPTION_PROPERTIES)


def labels_of(request: Request) -> Labels:
    """A label counts whenever it holds, and whoever gives it."""
    return request.snapshot.cached("labels", lambda: Labels(request.within(EVERYWHERE)))
