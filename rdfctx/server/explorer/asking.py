"""Reads the page's parameters: which term is meant by what was typed, a claim, a number, a page of a list."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...chase.database import TRIPLES
from ...formats.scanner import Scanner
from ...model.contexts.dimensions import SOURCES
from ...model.rules.rule import Body, Query, is_variable, triple
from ...model.terms.dictionary import STRING
from ...model.terms.term import DEFAULT_GRAPH, Term, is_literal
from ...model.terms.vocabulary import RDF
from ...support.errors import InputError
from ..handlers.served import Served
from ..messages import Asked
from .labels import FIELDS, Json, labels_of

Item = TypeVar("Item")
PAGE_SIZE = 20
# Of several things with one name, people mean the one that is in this many times as many facts as any other.
_DOMINANT = 10


class Meanings:
    def __init__(self, served: Served) -> None:
        self._served, self._labels, size = served, labels_of(served), len(served.dictionary)
        triples = served.default.reader().triples(triple("?s", "?p", "?o"))[:3]
        self._occurs = np.array([np.bincount(column, minlength=size + 1) > 0 for column in triples])
        # Neither labels in a hundred languages nor what owl:sameAs copies make a name better known.
        stated = served.inputs.statements.written(TRIPLES)[:3]
        substantial = stated[:, served.dictionary.kinds(stated[2]) != STRING]
        self._facts = np.bincount(substantial.ravel(), minlength=size + 1)

    def candidates(self, field: str) -> list[Term]:
        if field == "source":
            return sorted(self._served.inputs.values_of(SOURCES))
        return self._served.dictionary.decode(self._occurs[FIELDS.index(field)].nonzero()[0])

    def prominence(self, term: Term) -> int:
        return int(self._facts[min(self._served.dictionary.find(term), len(self._facts) - 1)])

    def _suits(self, term: Term, field: str) -> bool:
        if field == "source":
            return term in self._served.inputs.values_of(SOURCES)
        return bool(self._occurs[FIELDS.index(field), min(self._served.dictionary.find(term), len(self._facts) - 1)])

    @cached_property
    def _by_label(self) -> dict[str, list[Term]]:
        terms = defaultdict[str, list[Term]](list)
        for term in {term for field in (*FIELDS, "source") for term in self.candidates(field)}:
            terms[self._labels.of(term).casefold()].append(term)
        return terms

    def _written(self, text: str, field: str) -> Term | None:
        """As Turtle reads it. A number is that number as a value, even if a table has a source of that name."""
        with suppress(InputError):
            scanner = Scanner(text, repr(text), self._served.default.names(), self._served.default.limits)
            if field == "value" and (term := scanner.literal()) and scanner.done:
                return term
            return self._served.default.term(text)
        return None

    def meant(self, text: str, field: str = "value") -> Term:
        """By an id, or by a label."""
        if field == "relation" and text in ("a", "is", "is an"):
            return RDF.type
        if text != DEFAULT_GRAPH and self._served.dictionary.find(text) >= 0:
            return text
        written = self._written(text, field)
        if written and (
            self._suits(written, field) if is_literal(written) else self._served.dictionary.find(written) >= 0
        ):
            return written
        if meant := self._called(text, field) or written:
            return meant
        raise InputError(f"nothing in the data is called “{text}”; type a few letters, and pick a suggestion")

    def _called(self, text: str, field: str) -> Term | None:
        named = self._by_label.get(text.casefold(), [])
        # A label is itself a value in the data, but people mean what it names.
        if field != "value" or not any(map(self._labels.is_named, named)):
            named = [term for term in named if self._suits(term, field)] or named
        named = [term for term in named if not self._labels.is_supporting(term)] or named
        named = [term for term in named if not is_literal(term)] or named
        named = sorted([term for term in named if self._labels.of(term) == text] or named, key=self.prominence)
        if len(named) > 1 and self.prominence(named[-1]) < _DOMINANT * max(self.prominence(named[-2]), 1):
            raise InputError(f"{len(named)} things are called “{text}”; pick one of the suggestions as you type")
        return named[-1] if named else None


def meanings_of(served: Served) -> Meanings:
    return served.snapshot.cached("explorer meanings", lambda: Meanings(served))


def has_claim(asked: Asked) -> bool:
    return any(asked.optional(name) for name in ("claim", *FIELDS))


def field_term(served: Served, asked: Asked, name: str) -> Term:
    if not (text := asked.optional(name)):
        return f"?{name}"
    return meanings_of(served).meant(text, name)


def claim_of(served: Served, asked: Asked) -> Query:
    """From the text `claim` or from the three fields, which become terms without passing through a query's text.

    An empty field is a variable. The parameters `answer` give the variables their values.
    """
    if not has_claim(asked):
        raise InputError("there is no claim; fill in at least one of its fields")
    if text := asked.optional("claim"):
        claim = served.default.claim(text)
    else:
        atom = triple(*(field_term(served, asked, name) for name in FIELDS))
        variables = tuple(filter(is_variable, atom.arguments))
        claim = Query(tuple(variable[1:] for variable in variables), variables, Body((atom,)))
    if not (answer := asked.all("answer")):
        return claim
    if len(answer) != len(claim.answer):
        raise InputError(f"the answer has {len(answer)} values, and the claim takes {len(claim.answer)}")
    values = {name: meanings_of(served).meant(text) for name, text in zip(claim.answer, answer) if is_variable(name)}
    return Query((), (), claim.body.substituted(values))


def whole_number(name: str, text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise InputError(f"the parameter {name} takes a whole number, not {text!r}")
    return int(text)


def optional_number(asked: Asked, name: str) -> int | None:
    return whole_number(name, text) if (text := asked.optional(name)) else None


def page_of(asked: Asked, total: int) -> tuple[slice, Json]:
    """A page past the end is the last one."""
    page = min(optional_number(asked, "page") or 0, max(total - 1, 0) // PAGE_SIZE)
    return slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE), {"total": total, "page": page, "size": PAGE_SIZE}


def paged(asked: Asked, items: Sequence[Item], shown: Callable[[Item], object]) -> Json:
    chosen, paging = page_of(asked, len(items))
    return paging | {"items": list(map(shown, items[chosen]))}
