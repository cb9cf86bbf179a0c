"""Suggestions for a field, and the labels of terms that the page already has."""

import unicodedata
from contextlib import suppress
from dataclasses import replace
from heapq import nsmallest

from ...columns.arrays import unique
from ...core.output.labels import DESCRIPTION_PROPERTIES, LABEL_PROPERTIES, labels_of
from ...model.rules.rule import Body, is_variable, triple
from ...model.terms.term import Term, iri, is_blank
from ...model.terms.vocabulary import CTX, RDF
from ...support.errors import InputError, counted
from ..handlers.served import Served
from ..messages import Asked
from .asking import field_term
from .meanings import FIELDS, SourceChoice, meanings_of, source_choices_of, sources_meant
from .showing import Json, Presenter

_MOST_SUGGESTIONS = 12
_VARIABLES = ("?s", "?p", "?o")


def is_technical(term: Term) -> bool:
    """Whether a term describes the data more than the world."""
    is_standard = term.startswith("<http://www.w3.org/") or term in CTX
    return term != RDF.type and (is_standard or term in LABEL_PROPERTIES or term in DESCRIPTION_PROPERTIES)


def searchable(text: str) -> str:
    """Without case or accents, which people leave out when they search."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return decomposed if decomposed.isascii() else "".join(c for c in decomposed if not unicodedata.combining(c))


def _terms_at(served: Served, pattern: list[Term], position: int) -> list[Term]:
    return served.dictionary.decode(unique(served.default.reader().triples(triple(*pattern))[position]))


def _candidates(served: Served, field: str) -> list[tuple[str, str, int, Term]]:
    """Each term's label, name and prominence."""
    labels, meanings = labels_of(served.default), meanings_of(served)
    return [
        (searchable(labels.of(term)), searchable(served.default.show(term)), labels.prominence(term), term)
        for term in meanings.candidates(field)
    ]


def matching_sources(page: Presenter, text: str) -> list[SourceChoice]:
    """Those with each word in their label, or the text in their name."""
    text = searchable(text.strip())
    return [
        choice
        for choice in source_choices_of(page.served).all
        if all(map(searchable(choice.label).__contains__, text.split()))
        or (not page.labels.work(choice.sources[0]) and text in searchable(page.request.show(choice.sources[0])))
    ]


def _complete_source(page: Presenter, text: str) -> Json:
    def rank(choice: SourceChoice) -> tuple[bool, bool]:
        return searchable(choice.label) != text, not searchable(choice.label).startswith(text)

    def shown(choice: SourceChoice) -> Json:
        if work := page.labels.work(choice.sources[0]):
            return {"id": work.label, "label": work.label, "about": counted(len(choice.sources), "reference")}
        return page.choice(choice) | {"about": page.labels.descriptions.get(choice.sources[0])}

    found = matching_sources(page, text)
    return {"terms": list(map(shown, nsmallest(_MOST_SUGGESTIONS, found, rank))), "total": len(found)}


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
    page, text = Presenter(served, asked), searchable((asked.optional("text") or "").strip())
    if field == "source":
        return _complete_source(page, text)
    words, fitting, labels = text.split(), _fitting(served, asked, field), page.labels
    candidates = served.snapshot.cached(("explorer candidates", field), lambda: _candidates(served, field))

    def rank(candidate: tuple[str, str, int, Term]) -> tuple[object, ...]:
        label, name, uses, term = candidate
        is_exact = text in (label, name) or label.startswith(f"{text} (")
        is_minor = is_technical(term) or is_blank(term) or labels.is_supporting(term)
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
    return {"terms": [page.term(term) | {"about": labels.descriptions.get(term)} for term in best], "total": len(found)}


def label_terms(served: Served, asked: Asked) -> Json:
    """For `iri` and each field of the form, the texts that mean something, with what they mean."""
    page = Presenter(served, replace(asked, parameters={}))
    found: Json = {name: {} for name in (*FIELDS, "source")}
    for field, known in found.items():
        for text in filter(None, asked.all(field)):
            with suppress(InputError):
                if field == "source":
                    (known[text],) = page.sources(sources_meant(served, text))["items"]
                else:
                    known[text] = page.term(meanings_of(served).meant(text, field))
    return found | {"iri": {text: page.term(iri(text)) for text in asked.all("iri") if text and "<" not in text}}


def fields(served: Served, asked: Asked) -> Json:
    """The three terms of the text `claim`, if it says no more than they do."""
    page, claim = Presenter(served, asked), served.default.claim(asked.required("claim"))
    atom, *others = claim.body.atoms or [None]
    if not atom or others or claim.body != Body((atom,)) or not atom.is_triple:
        return {"problem": "it is not a single triple"}
    variables = list(filter(is_variable, atom.arguments))
    if len(set(variables)) < len(variables):
        return {"problem": "it repeats a variable"}
    return {"terms": list(map(page.term, atom.arguments))}
