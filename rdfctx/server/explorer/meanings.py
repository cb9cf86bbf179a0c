"""Which term, or which sources, people mean by what they type in a field."""

from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.output.labels import labels_of
from ...formats.scanner import Scanner
from ...model.contexts.dimensions import SOURCES
from ...model.rules.rule import is_variable, triple
from ...model.terms.term import DEFAULT_GRAPH, Term, is_iri, is_literal
from ...model.terms.vocabulary import RDF
from ...support.errors import InputError, did_you_mean
from ..handlers.served import Served

FIELDS = ("subject", "relation", "value")
_MOST_NAMESAKES, _MOST_COMPARED = 5, 50_000


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def nearest(text: str, terms: Collection[Term], name: Callable[[Term], str], otherwise: str = "") -> str:
    """The end of a message. Among very many terms, the search would take longer than the hint is worth."""
    return did_you_mean(text, map(name, terms) if len(terms) <= _MOST_COMPARED else (), otherwise)


class SourceChoice(NamedTuple):
    """A source, or all the references to one work."""

    label: str
    sources: tuple[Term, ...]


class SourceChoices:
    def __init__(self, served: Served) -> None:
        labels, of_work = labels_of(served.default), defaultdict[str, list[Term]](list)
        self._label, self.all = labels.of, list[SourceChoice]()
        for source in sorted(served.inputs.values_of(SOURCES)):
            if work := labels.work(source):
                of_work[work.label].append(source)
            else:
                self.all.append(SourceChoice(labels.of(source), (source,)))
        self.works = {_key(label): SourceChoice(label, tuple(sources)) for label, sources in of_work.items()}
        self.all = sorted([*self.all, *self.works.values()], key=lambda choice: (_key(choice.label), choice))
        self.of_source = {source: choice for choice in self.all for source in choice.sources}

    def covering(self, sources: Collection[Term]) -> list[SourceChoice]:
        """A work stands for its references only if all of them are there."""
        given, found = set(sources), set[SourceChoice]()
        for source in given:
            choice = self.of_source.get(source)
            is_whole = choice and given.issuperset(choice.sources)
            found.add(choice if choice and is_whole else SourceChoice(self._label(source), (source,)))
        return sorted(found)


def source_choices_of(served: Served) -> SourceChoices:
    return served.snapshot.cached("explorer sources", lambda: SourceChoices(served))


def sources_meant(served: Served, text: str) -> tuple[Term, ...]:
    choices = source_choices_of(served)
    with suppress(InputError):
        if (written := served.default.term(text)) in choices.of_source:
            return (written,)
    work = choices.works.get(_key(text))
    return work.sources if work else (meanings_of(served).meant(text, "source"),)


class Meanings:
    def __init__(self, served: Served) -> None:
        self._served, self._labels, size = served, labels_of(served.default), len(served.dictionary)
        triples = served.default.reader().triples(triple("?s", "?p", "?o"))[:3]
        self._occurs = np.array([np.bincount(column, minlength=size + 1) > 0 for column in triples])
        # What a rule could conclude, or waits for, can be asked about although no fact has it.
        self._in_rules: dict[str, set[Term]] = {field: set() for field in FIELDS}
        for rule in served.inputs.rules:
            for atom in (*rule.head, *rule.body.atoms, *rule.body.awaited):
                for field, term in zip(FIELDS, atom.arguments) if atom.is_triple else ():
                    if not is_variable(term):
                        self._in_rules[field].add(term)

    def _number(self, term: Term) -> int:
        """The last one stands for all terms that came after the facts, or not at all."""
        return min(self._served.dictionary.find(term), self._occurs.shape[1] - 1)

    def candidates(self, field: str) -> set[Term]:
        if field == "source":
            return set(self._served.inputs.values_of(SOURCES))
        return self._in_rules[field].union(
            self._served.dictionary.decode(self._occurs[FIELDS.index(field)].nonzero()[0])
        )

    def _suits(self, term: Term, field: str) -> bool:
        if field == "source":
            return term in source_choices_of(self._served).of_source
        return term in self._in_rules[field] or bool(self._occurs[FIELDS.index(field), self._number(term)])

    def is_known(self, term: Term) -> bool:
        """Whether a fact, a rule or an annotation has it. The dictionary also keeps what was merely asked for."""
        return bool(self._labels.prominence(term)) or any(self._suits(term, field) for field in (*FIELDS, "source"))

    @cached_property
    def _by_name(self) -> dict[str, list[Term]]:
        """As a term is displayed, with or without what tells it from its namesakes, and as its file spells it."""
        terms = defaultdict[str, list[Term]](list)
        for term in sorted(set[Term]().union(*map(self.candidates, (*FIELDS, "source")))):
            names = [self._labels.of(term), self._labels.plain(term), *[self._labels.spelled(term)] * is_iri(term)]
            for name in set(map(_key, names)):
                terms[name].append(term)
        return terms

    def _written(self, text: str, field: str) -> Term | None:
        """As Turtle reads it. A number is that number as a value, even if a table has a source of that name."""
        request = self._served.default
        with suppress(InputError):
            scanner = Scanner(text, repr(text), request.names(), request.limits)
            if field == "value" and (term := scanner.literal()) and scanner.done:
                return term
            return request.term(text)
        return None

    def meant(self, text: str, field: str = "value") -> Term:
        """By an id, or by a name."""
        if field == "relation" and text in ("a", "is", "is a", "is an"):
            return RDF.type
        if text != DEFAULT_GRAPH and self._served.dictionary.find(text) >= 0:
            return text
        written = self._written(text, field)
        # A bare word that is a source's name may also be that of a relation.
        is_explicit = written and not is_literal(written) and ":" in text and self.is_known(written)
        if written and (is_explicit or self._suits(written, field)):
            return written
        if meant := self._called(text, field) or written:
            return meant
        near = nearest(text, self.candidates(field), self._labels.of, "type a few letters, and pick one")
        raise InputError(f"{'no source' if field == 'source' else 'nothing in the data'} is called “{text}”{near}")

    def _called(self, text: str, field: str) -> Term | None:
        labels, named = self._labels, self._by_name.get(_key(text), [])
        if field == "source":
            named = [term for term in named if self._suits(term, field)]
        # A label is itself a value in the data, but people mean what it names.
        elif field != "value" or not any(map(labels.is_named, named)):
            named = [term for term in named if self._suits(term, field)] or named
        named = [term for term in named if not labels.is_supporting(term)] or named
        named = [term for term in named if not is_literal(term)] or named
        named = [term for term in named if labels.plain(term) == text] or named
        if len(named) > 1:
            named = [term for term in named if is_iri(term) and labels.spelled(term) == text] or named
        if named and not labels.best_known(named):
            listed = ", ".join(map(self._served.default.show, named[:_MOST_NAMESAKES]))
            raise InputError(f"{len(named)} things are called “{text}” ({listed}); pick a suggestion as you type")
        return labels.best_known(named) if named else None


def meanings_of(served: Served) -> Meanings:
    return served.snapshot.cached("explorer meanings", lambda: Meanings(served))
