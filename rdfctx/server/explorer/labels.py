"""What people call each term, and which term they mean by a name."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import unquote

from ...model.arrays import Ints, unique
from ...model.dimensions import SOURCES
from ...model.errors import InputError
from ...model.rules import is_variable, triple
from ...model.terms import DEFAULT_GRAPH, Term, abbreviate, is_blank, is_iri, is_literal, literal_parts
from ...model.vocabulary import RDF, RDFS
from ..served import Served
from .wikibase import Wikibase

Json = dict[str, Any]
FIELDS = ("subject", "relation", "value")

# The first that a term has is its label.
LABEL_PROPERTIES = (
    "<http://www.w3.org/2004/02/skos/core#prefLabel>",
    RDFS.label,
    "<https://schema.org/name>",
    "<http://schema.org/name>",
    "<http://xmlns.com/foaf/0.1/name>",
    "<http://purl.org/dc/terms/title>",
)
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
    def __init__(self, core: Served) -> None:
        self._core, self._reader, ranked = core, core.reader(core.default_region), []
        for rank, name in enumerate(LABEL_PROPERTIES):
            for subject, value in self._pairs(name):
                if is_literal(value) and (parts := literal_parts(value))[0].strip():
                    ranked.append((_language_rank(parts[2]), rank, parts[0], subject))
        self._stated = {subject: text for _, _, text, subject in sorted(ranked, reverse=True)} | {RDF.type: "is a"}
        self._wikibase = Wikibase(self._pairs)

    def _pairs(self, predicate: Term) -> Iterable[tuple[Term, Term]]:
        subjects, _, values, _ = self._reader.facts(triple("?s", predicate, "?o"))
        return zip(self._core.dictionary.decode(subjects), self._core.dictionary.decode(values))

    def is_supporting(self, term: Term) -> bool:
        """Whether it is there to describe something else, as a label, an article or a reference is."""
        return is_literal(term) or term in self._wikibase.supporting

    def of(self, term: Term) -> str:
        return (term not in self._stated and self._wikibase.label(term, self._own)) or self._own(term)

    def _own(self, term: Term) -> str:
        if term in self._stated:
            return self._stated[term]
        if is_literal(term):
            return literal_parts(term)[0]
        if is_blank(term):
            return f"something unnamed ({term[2:]})"
        return name_in_iri(term) if is_iri(term) else self._core.show(term)

    def json(self, term: Term) -> Json:
        """`id` is what the page sends to mean this term."""
        if is_variable(term):
            return {"id": term, "label": "anything" if term[1:] in FIELDS or " " in term else term, "variable": True}
        shown = {"id": abbreviate(term, self._core.inputs.prefixes), "label": self.of(term)}
        return shown | ({"iri": term[1:-1]} if is_iri(term) else {})

    @cached_property
    def _by_label(self) -> dict[str, list[Term]]:
        terms: dict[str, list[Term]] = {}
        used = self._core.dictionary.decode(unique(self._triples.ravel()))
        for term in {*used, *self._core.inputs.values_of(SOURCES)}:
            terms.setdefault(self.of(term).casefold(), []).append(term)
        return terms

    @property
    def _triples(self) -> Ints:
        return self._reader.triples(triple("?s", "?p", "?o"))[:3]

    @cached_property
    def _relations(self) -> set[Term]:
        return set(self._core.dictionary.decode(unique(self._triples[1])))

    def meant(self, text: str, field: str | None = None) -> Term:
        """By an id, or by a label that only one thing has that suits the field."""
        if field == "relation" and text in ("a", "is", "is an"):
            return RDF.type
        find, written = self._core.dictionary.find, None
        if text != DEFAULT_GRAPH and find(text) >= 0:
            return text
        with suppress(InputError):
            written = self._core.term(text)
        if written and find(written) >= 0:
            return written
        named = self._by_label.get(text.casefold(), [])
        named = [term for term in named if (term in self._relations) == (field == "relation")] or named
        named = [term for term in named if not self.is_supporting(term)] or named
        named = [term for term in named if not is_literal(term)] or named
        named = [term for term in named if self.of(term) == text] or named
        if len(named) > 1:
            raise InputError(f"{len(named)} things are called “{text}”; pick one of the suggestions as you type")
        if meant := named[0] if named else written:
            return meant
        raise InputError(f"nothing in the data is called “{text}”; type a few letters, and pick a suggestion")


def labels_of(core: Served) -> Labels:
    return core.cached("explorer labels", lambda: Labels(core))
