"""What people call each term."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any
from urllib.parse import unquote

from ...model.rules.rule import is_variable, triple
from ...model.terms.term import Term, abbreviate, is_blank, is_iri, is_literal, literal_parts
from ...model.terms.vocabulary import RDF, RDFS
from ..handlers.served import Served
from .wikibase import Wikibase

Json = dict[str, Any]
FIELDS = ("subject", "relation", "value")

# The first that a term has is its label.
LABEL_PROPERTIES = (
    "<http://www.w3.org/2004/02/skos/served#prefLabel>",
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
    def __init__(self, served: Served) -> None:
        self._served, self._reader = served, served.default.reader()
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
        return zip(self._served.dictionary.decode(subjects), self._served.dictionary.decode(values))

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
        return name_in_iri(term) if is_iri(term) else self._served.default.show(term)

    def json(self, term: Term) -> Json:
        """`id` is what the page sends to mean this term."""
        if is_variable(term):
            label = (
                "has any relation to"
                if term == "?relation"
                else "anything"
                if term[1:] in FIELDS or " " in term
                else term
            )
            return {"id": term, "label": label, "variable": True}
        shown = {"id": abbreviate(term, self._served.inputs.prefixes), "label": self.of(term)}
        return shown | ({"iri": term[1:-1]} if is_iri(term) else {})

    @cached_property
    def descriptions(self) -> dict[Term, str]:
        """What tells things of one name apart."""
        return self._best_texts(DESCRIPTION_PROPERTIES)


def labels_of(served: Served) -> Labels:
    return served.snapshot.cached("explorer labels", lambda: Labels(served))
