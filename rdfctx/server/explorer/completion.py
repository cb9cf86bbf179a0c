"""Suggestions for a field, and the labels of terms that the page already has."""

import unicodedata
from contextlib import suppress

from ...model.arrays import unique
from ...model.errors import InputError
from ...model.rules import triple
from ...model.terms import Term, iri
from ...model.vocabulary import CTX, RDF
from ..messages import Asked
from ..served import Served
from .asking import field_term
from .labels import FIELDS, LABEL_PROPERTIES, Json, labels_of

_MOST_SUGGESTIONS = 12
_VARIABLES = ("?s", "?p", "?o")


def is_technical(term: Term) -> bool:
    """Whether a term describes the data more than the world."""
    return term != RDF.type and (term.startswith("<http://www.w3.org/") or term in CTX or term in LABEL_PROPERTIES)


def all_sources(core: Served) -> list[Term]:
    return sorted(core.inputs.values_of(core.inputs.dimensions[CTX.source]))


def _searchable(text: str) -> str:
    """Without case or accents, which people leave out when they search."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return decomposed if decomposed.isascii() else "".join(c for c in decomposed if not unicodedata.combining(c))


def _terms_at(core: Served, pattern: list[Term], position: int) -> list[Term]:
    return core.dictionary.decode(unique(core.reader(core.default_region).triples(triple(*pattern))[position]))


def _candidates(core: Served, field: str) -> list[tuple[str, str, Term]]:
    terms = all_sources(core) if field == "source" else _terms_at(core, list(_VARIABLES), FIELDS.index(field))
    labels = labels_of(core)
    return sorted((_searchable(labels.of(term)), core.show(term).casefold(), term) for term in terms)


def _fitting(core: Served, asked: Asked, field: str) -> set[Term]:
    """The terms that make a known fact with what the other fields say."""
    pattern = list(_VARIABLES)
    for position, name in enumerate(FIELDS):
        if name != field and asked.optional(name):
            with suppress(InputError):  # it may be half typed
                pattern[position] = field_term(core, asked, name)
    return set(_terms_at(core, pattern, FIELDS.index(field))) if tuple(pattern) != _VARIABLES else set()


def complete(core: Served, asked: Asked) -> Json:
    if (field := asked.required("field")) not in (*FIELDS, "source"):
        raise InputError(f"there is no field {field!r}; they are {', '.join(FIELDS)} and source")
    text = _searchable((asked.optional("text") or "").strip())
    words, fitting = text.split(), set() if field == "source" else _fitting(core, asked, field)
    found = [
        (label != text, is_technical(term), term not in fitting, not label.startswith(text), label, term)
        for label, name, term in core.cached(("explorer candidates", field), lambda: _candidates(core, field))
        if all(word in label for word in words) or text in name
    ]
    best = [labels_of(core).json(item[-1]) for item in sorted(found)[:_MOST_SUGGESTIONS]]
    return {"terms": best, "total": len(found)}


def label_terms(core: Served, asked: Asked) -> Json:
    """By the text that named each: the IRIs in `iri`, and those of the names in `name` that mean something."""
    labels = labels_of(core)
    found = {text: labels.json(iri(text)) for text in asked.all("iri") if text and "<" not in text}
    for text in filter(None, asked.all("name")):
        with suppress(InputError):
            found[text] = labels.json(labels.meant(text))
    return found
