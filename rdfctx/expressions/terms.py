"""The terms of one evaluation."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from ..columns.arrays import Flags, Floats, Ints, dense, ints
from ..model.terms.dictionary import BLANK, IRI, TYPED_LITERAL, Dictionary
from ..model.terms.term import Term, triple_parts
from .doubles import Doubles, computed_value
from .values import DOUBLE, RESOURCE, Values, nothing, values_of

# No solution holds the default graph, so its number is free for this. An error in an expression is the same.
UNBOUND = 0


class Unspelled(Protocol):
    """IRIs that are numbered from 0 by a rule, and get their text only when it is asked for."""

    def __len__(self) -> int: ...
    def spell(self, numbers: Ints) -> list[Term]: ...
    def find(self, term: Term) -> int: ...


class Terms:
    """The dictionary as it is now, then any unspelled IRIs, then by turns the texts and doubles that are made.

    Equal terms have equal numbers. New terms stay out of the dictionary, so asking leaves nothing behind.
    """

    def __init__(self, dictionary: Dictionary, unspelled: Unspelled | None = None) -> None:
        self.dictionary, self._unspelled = dictionary, unspelled
        self.shared = len(dictionary)
        # Its own dictionary has the default graph too, which takes this number and is never used.
        self._own_start = self.shared + len(unspelled or ())

    @cached_property
    def _own(self) -> Dictionary:
        return Dictionary()

    @cached_property
    def _doubles(self) -> Doubles:
        return Doubles(self.dictionary, self.shared)

    def encode(self, term: Term | None) -> int:
        return number if (number := self._encode_text(term)) >= 0 else int(self.encode_all([term])[0])

    def _encode_text(self, term: Term | None) -> int:
        """-1 for a double that is numbered by its value."""
        if term is None:
            return UNBOUND
        if 0 <= (number := self.dictionary.find(term)) < self.shared:
            return number
        if self._unspelled and (number := self._unspelled.find(term)) >= 0:
            return self.shared + number
        return self._own_start + 2 * self._own.encode(term) if computed_value(term) is None else -1

    def encode_all(self, terms: Sequence[Term | None]) -> Ints:
        numbers = np.fromiter(map(self._encode_text, terms), np.int64, len(terms))
        if rows := (numbers < 0).nonzero()[0].tolist():
            numbers[rows] = self.encode_doubles(np.array([float(str(terms[row]).split('"')[1]) for row in rows]))
        return numbers

    def encode_doubles(self, floats: Floats) -> Ints:
        places, in_dictionary = self._doubles.number(floats)
        return np.where(in_dictionary > 0, in_dictionary, self._own_start + 1 + 2 * places)

    def _made(self, numbers: Ints) -> tuple[Flags, Flags, Ints]:
        """Which are texts and which are doubles that the evaluation made, and their places among those."""
        made = numbers - self._own_start
        return (made >= 0) & (made & 1 == 0), (made >= 0) & (made & 1 == 1), made >> 1

    def _all_shared(self, numbers: Ints) -> bool:
        return bool(numbers.max(initial=0) < self.shared)

    def in_dictionary(self, numbers: Ints) -> Ints:
        """The dictionary's own numbers, or -1. It may have got more terms since the evaluation began."""
        if self._all_shared(numbers):
            return numbers
        found, others = np.where(numbers < self.shared, numbers, -1), (numbers >= self.shared).nonzero()[0]
        if len(self.dictionary) > self.shared:
            present, which = dense(numbers.take(others))
            found[others] = ints(list(map(self.dictionary.find, self.decode(present)))).take(which)
        return found

    def decode(self, numbers: Ints) -> list[Term]:
        """What is unbound comes out as the default graph."""
        if self._all_shared(numbers):
            return self.dictionary.decode(numbers)
        terms = np.empty(len(numbers), object)
        shared, (own, doubles, places) = numbers < self.shared, self._made(numbers)
        terms[shared] = self.dictionary.decode(numbers[shared])
        terms[own] = self._own.decode(places[own])
        if doubles.any():
            present, which = dense(places[doubles])
            terms[doubles] = np.array(self._doubles.spell(present), object).take(which)
        if self._unspelled and (between := ~(shared | own | doubles)).any():
            terms[between] = self._unspelled.spell(numbers[between] - self.shared)
        decoded: list[Term] = terms.tolist()
        return decoded

    def kinds(self, numbers: Ints) -> Ints:
        """What is unbound counts as an IRI."""
        if self._all_shared(numbers):
            return self.dictionary.kinds(numbers)
        kinds, (own, doubles, places) = self.dictionary.kinds(numbers * (numbers < self.shared)), self._made(numbers)
        kinds[own], kinds[doubles] = self._own.kinds(places[own]), TYPED_LITERAL
        return kinds

    def are_legal(self, subjects: Ints, predicates: Ints, objects: Ints) -> Flags:
        bound = (subjects != UNBOUND) & (predicates != UNBOUND) & (objects != UNBOUND)
        legal: Flags = bound & (self.kinds(subjects) <= BLANK) & (self.kinds(predicates) == IRI)
        return legal

    def triple_parts(self, numbers: Ints) -> Ints:
        """The subjects, predicates and objects of triple terms."""
        if self._all_shared(numbers) and (parts := self.dictionary.triple_parts(numbers)).max(initial=0) < self.shared:
            return parts
        return self.encode_all([part for term in self.decode(numbers) for part in triple_parts(term)]).reshape(-1, 3).T

    def values(self, numbers: Ints) -> Values:
        if self._all_shared(numbers):
            return values_of(self.dictionary, numbers)
        values = nothing(len(numbers))
        values.spaces[:] = RESOURCE
        own, doubles, places = self._made(numbers)
        for rows, dictionary, source in (numbers < self.shared, self.dictionary, numbers), (own, self._own, places):
            if rows.any():
                for column, part in zip(values, values_of(dictionary, source[rows])):
                    column[rows] = part
        if doubles.any():
            values.spaces[doubles], values.digits[doubles] = DOUBLE, self._doubles.values(places[doubles])
        return values
