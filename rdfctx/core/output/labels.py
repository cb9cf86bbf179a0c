"""What people call each term."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from urllib.parse import unquote

import numpy as np

from ...chase.database import TRIPLES
from ...columns.arrays import Ints, unique
from ...model.contexts.dimensions import SOURCES
from ...model.contexts.regions import EVERYWHERE
from ...model.rules.rule import triple
from ...model.terms.dictionary import IRI, STRING
from ...model.terms.term import Term, is_blank, is_iri, is_literal, literal_parts
from ...model.terms.vocabulary import RDF, RDFS
from ..request import Request
from .wikibase import Wikibase, Work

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
# With more names than this, only those with a stated label are searched for namesakes.
_MOST_COMPARED = 200_000
_LONGEST_DESCRIPTION = 50
# Of several things with one name, people mean the one that is in this many times as many facts as any other.
_DOMINANT = 10
# The hosts that are set aside for examples and tests have no pages.
_WEB_ADDRESS = re.compile(r"https?://(?!([^/]*\.)?(example\.(org|com|net)|example|invalid|test)([:/#]|\Z))", re.I)
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[0-9])(?=[A-Z])")


def local_name(term: Term, namespace: str = "") -> str:
    """The end of an IRI, as a file spells it. In the namespace of a table's cells, a slash is part of the name."""
    if namespace and term.startswith(namespace, 1) and "#" not in (name := term[len(namespace) + 1 : -1]):
        return unquote(name)
    return unquote(re.split("[/#]", term[1:-1].rstrip("/#"))[-1])


def name_in_iri(term: Term, namespace: str = "") -> str:
    """
    >>> [name_in_iri(f"<http://example.org/{name}>") for name in ("worksFor", "Caf%C3%A9_Nord", "McCoy")]
    ['works for', 'Café Nord', 'McCoy']
    """
    name = local_name(term, namespace)
    if name[:1].islower() and name.isalnum():
        return _WORD_START.sub(" ", name).lower()
    return " ".join(name.replace("_", " ").split()) or term[1:-1]


def web_address(address: str | None) -> str | None:
    return address if address and _WEB_ADDRESS.match(address) else None


def _language_rank(tag: str) -> int:
    """A label tagged `mul` serves all languages that have none of their own."""
    return _LANGUAGES.index(tag) if tag in _LANGUAGES else len(_LANGUAGES) + (not tag.startswith("en-"))


class Labels:
    def __init__(self, request: Request) -> None:
        self._reader, self._inputs, self._show = request.snapshot.reader(), request.inputs, request.inputs.show
        self._namespace = request.inputs.prefixes.get("", "")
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

    def spelled(self, term: Term) -> str:
        return local_name(term, self._namespace)

    def is_named(self, term: Term) -> bool:
        return term in self._stated

    def is_supporting(self, term: Term) -> bool:
        """Whether it is there to describe something else, as a label, an article or a reference is."""
        return is_literal(term) or term in self._wikibase.supporting

    def is_bookkeeping(self, term: Term) -> bool:
        return self._wikibase.is_bookkeeping(term)

    def of(self, term: Term) -> str:
        """With a description or the term itself in brackets, if it is not the best known of that name."""
        return self._told_apart.get(term) or self.plain(term)

    @cached_property
    def _told_apart(self) -> dict[Term, str]:
        dictionary, stated = self._inputs.dictionary, self._inputs.statements.written(TRIPLES)
        numbers = unique(stated[:3].ravel())
        numbers = numbers.compress(dictionary.kinds(numbers) == IRI)
        terms = {*(dictionary.decode(numbers) if len(numbers) <= _MOST_COMPARED else self._stated)}
        relations, alike = set(dictionary.decode(unique(stated[1]))), defaultdict[object, list[Term]](list)
        for term in terms.union(self._inputs.values_of(SOURCES)):
            if not self.is_supporting(term) or self._wikibase.detail(term, self.plain):
                alike[self.plain(term), term in relations, self.is_supporting(term)].append(term)
        found = {}
        for namesakes in (group for group in alike.values() if len(group) > 1):
            details = {t: self._wikibase.detail(t, self.plain) or self.descriptions.get(t) for t in namesakes}
            described = Counter(details.values())
            for number, term in enumerate(sorted(set(namesakes) - {self.best_known(namesakes)}), 1):
                text = details[term]
                is_telling = text and described[text] == 1 and len(text) <= _LONGEST_DESCRIPTION
                # A reference is named by a hash.
                name = f"reference {number}" if self.is_supporting(term) else self._show(term)
                found[term] = f"{self.plain(term)} ({text if is_telling else name})"
        return found

    @cached_property
    def _fact_counts(self) -> Ints:
        """Neither labels in a hundred languages nor what owl:sameAs copies make a name better known."""
        dictionary, stated = self._inputs.dictionary, self._inputs.statements.written(TRIPLES)[:3]
        return np.bincount(stated[:, dictionary.kinds(stated[2]) != STRING].ravel(), minlength=len(dictionary) + 1)

    def prominence(self, term: Term) -> int:
        """In how many stated facts it is."""
        return int(self._fact_counts[min(self._inputs.dictionary.find(term), len(self._fact_counts) - 1)])

    def best_known(self, namesakes: Sequence[Term]) -> Term | None:
        """The one that people mean by the name alone, if there is one."""
        first, *others = sorted(namesakes, key=self.prominence, reverse=True)
        return None if others and self.prominence(first) < _DOMINANT * max(self.prominence(others[0]), 1) else first

    def work(self, reference: Term) -> Work | None:
        return self._wikibase.work(reference, self.of)

    def address(self, term: Term) -> str | None:
        """A web page about it: what a reference cites, or else its own IRI, unless that names only a table's cell."""
        if work := self.work(term):
            address = self._wikibase.page_cited(term) or work.address
        else:
            is_local = self._namespace and term.startswith(self._namespace, 1)
            address = term[1:-1] if is_iri(term) and not is_local else None
        return web_address(address)

    def plain(self, term: Term) -> str:
        return (
            term not in self._stated and self._wikibase.label(term, self._stated_or_spelled)
        ) or self._stated_or_spelled(term)

    def _stated_or_spelled(self, term: Term) -> str:
        if term in self._stated:
            return self._stated[term]
        if is_literal(term):
            return literal_parts(term)[0]
        if is_blank(term):
            return f"something unnamed ({term[2:]})"
        # In Wikibase, whatever has no prefix is a page elsewhere, and its last word would pass for a name.
        if self._wikibase.is_used and is_iri(term) and self._show(term) == term:
            return unquote(term[1:-1].partition("://")[2].removeprefix("www.")) or term[1:-1]
        return name_in_iri(term, self._namespace) if is_iri(term) else self._show(term)

    @cached_property
    def descriptions(self) -> dict[Term, str]:
        """What tells things of one name apart."""
        return self._best_texts(DESCRIPTION_PROPERTIES)


def labels_of(request: Request) -> Labels:
    """A label counts whenever it holds, and whoever gives it."""
    return request.snapshot.cached("labels", lambda: Labels(request.within(EVERYWHERE)))
