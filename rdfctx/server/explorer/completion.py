"""Suggestions for a field, and the labels of terms that the page already has."""

import unicodedata
from contextlib import suppress
from heapq import nsmallest

from ...columns.arrays import unique
from ...core.output.labels import DESCRIPTION_PROPERTIES, LABEL_PROPERTIES
from ...model.rules.rule import triple
from ...model.terms.term import Term, iri
from ...model.terms.vocabulary import CTX, RDF
from ...support.errors import InputError
from ..handlers.served import Served
from ..messages import Asked
from .asking import field_term, meanings_of
from .labels import FIELDS, Json, labels_of

_MOST_SUGGESTIONS = 12
_VARIABLES = ("?s", "?p", "?o")


def is_technical(term: Term) -> bool:
    """Whether a term describes the data more than the world."""
    is_standard = term.startswith("<http://www.w3.org/") or term in CTX
    return term != RDF.type and (is_standard or term in LABEL_PROPERTIES or term in DESCRIPTION_PROPERTIES)


def _searchable(text: str) -> str:
    """Without case or accents, which people leave out when they search."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return decomposed if decomposed.isascii() else "".join(c for c in decomposed if not unicodedata.combining(c))


def _terms_at(served: Served, pattern: list[Term], position: int) -> list[Term]:
    return served.dictionary.decode(unique(served.default.reader().triples(triple(*pattern))[position]))


def _candidates(served: Served, field: str) -> list[tuple[str, str, int, Term]]:
    """Each term's label, name and prominence."""
    labels, meanings = labels_of(served), meanings_of(served)
    return [
        (_searchable(labels.of(term)), served.default.show(term).casefold(), meanings.prominence(term), term)
        for term in meanings.candidates(field)
    ]


def _fitting(served: Served, asked: Asked, field: str) -> set[Term]:
    """The terms that make a known fact with what the other fields say."""
    pattern = list(_VARIABLES)
    for position, name in enumerate(FIELDS):
        if name != field and asked.optional(name):
            with suppress(InputError):  # it may be half typed
                pattern[position] = field_term(served, asked, name)
    return set(_terms_at(served, pattern, FIELDS.index(field))) if tuple(pattern) != _VARIABLES else set()


def complete(served: Served, asked: Asked) -> Json:
    if (field := asked.required("field")) not in (*FIELDS, "source"):
        raise InputError(f"there is no field {field!r}; they are {', '.join(FIELDS)} and source")
    text = _searchable((asked.optional("text") or "").strip())
    words, fitting = text.split(), set() if field == "source" else _fitting(served, asked, field)
    labels, candidates = (
        labels_of(served),
        served.snapshot.cached(("explorer candidates", field), lambda: _candidates(served, field)),
    )

    def rank(candidate: tuple[str, str, int, Term]) -> tuple[object, ...]:
        label, name, uses, term = candidate
        is_exact, is_minor = text in (label, name), is_technical(term) or labels.is_supporting(term)
        return (
            not is_exact,
            term not in fitting or is_technical(term),
            is_minor,
            not label.startswith(text),
            -uses,
            label,
            term,
        )

    found = [entry for entry in candidates if all(word in entry[0] for word in words) or text in entry[1]]
    best = [entry[-1] for entry in nsmallest(_MOST_SUGGESTIONS, found, rank)]
    return {
        "terms": [labels.json(term) | {"about": labels.descriptions.get(term)} for term in best],
        "total": len(found),
    }


def label_terms(served: Served, asked: Asked) -> Json:
    """By the text that named each: the IRIs in `iri`, and the values of the form's fields that mean something."""
    labels = labels_of(served)
    found = {text: labels.json(iri(text)) for text in asked.all("iri") if text and "<" not in text}
    for field in (*FIELDS, "source"):
        for text in filter(None, asked.all(field)):
            with suppress(InputError):
                found[text] = labels.json(meanings_of(served).meant(text, field))
    return found
