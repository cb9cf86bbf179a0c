"""The terms of one evaluation."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from ..columns.arrays import Flags, Floats, Ints, TermIds, dense, ints
from ..model.terms.dictionary import BLANK, IRI, TYPED_LITERAL, Dictionary
from ..model.terms.term import Term, triple_parts
from .doubles import Doubles, computed_value
from .values import DOUBLE, RESOURCE, ValueColumn, column_of, values_of

# No solution holds the default graph, so its number is free for this. An error in an expression is the same.
UNBOUND = 0


class LazyIris(Protocol):
    """IRIs that are numbered from 0 by a rule, and get their text only when it is asked for."""

    def __len__(self) -> int: ...
    def spell(self, numbers: TermIds) -> list[Term]: ...
    def find(self, term: Term) -> int: ...


class Terms:
    """The dictionary as it is now, then any lazy IRIs, then alternately the computed texts and doubles.

    Equal terms have equal numbers. New terms stay out of the dictionary, so asking leaves nothing behind.
    """

    def __init__(self, dictionary: Dictionary, lazy_iris: LazyIris | None = None) -> None:
        self.dictionary, self._lazy_iris = dictionary, lazy_iris
        self.shared = len(dictionary)
        # The dictionary of computed texts has the default graph too, which takes this number and is never used.
        self._computed_start = self.shared + len(lazy_iris or ())

    @cached_property
    def _texts(self) -> Dictionary:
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
        if self._lazy_iris and (number := self._lazy_iris.find(term)) >= 0:
            return self.shared + number
        return self._computed_start + 2 * self._texts.encode(term) if computed_value(term) is None else -1

    def encode_all(self, terms: Sequence[Term | None]) -> TermIds:
        numbers = np.fromiter(map(self._encode_text, terms), np.int64, len(terms))
        if rows := (numbers < 0).nonzero()[0].tolist():
            numbers[rows] = self.encode_doubles(np.array([float(str(terms[row]).split('"')[1]) for row in rows]))
        return numbers

    def encode_doubles(self, floats: Floats) -> TermIds:
        places, in_dictionary = self._doubles.number(floats)
        return np.where(in_dictionary > 0, in_dictionary, self._computed_start + 1 + 2 * places)

    def _computed(self, numbers: TermIds) -> tuple[Flags, Flags, Ints]:
        """Which are texts and which are doubles that the evaluation made, and their places among those."""
        made = numbers - self._computed_start
        return (made >= 0) & (made & 1 == 0), (made >= 0) & (made & 1 == 1), made >> 1

    def _all_shared(self, numbers: TermIds) -> bool:
        return bool(numbers.max(initial=0) < self.shared)

    def in_dictionary(self, numbers: TermIds) -> TermIds:
        """The dictionary's own numbers, or -1. It may have got more terms since the evaluation began."""
        if self._all_shared(numbers):
            return numbers
        found, others = np.where(numbers < self.shared, numbers, -1), (numbers >= self.shared).nonzero()[0]
        if len(self.dictionary) > self.shared:
            present, which = dense(numbers.take(others))
            found[others] = ints(list(map(self.dictionary.find, self.decode(present)))).take(which)
        return found

    def decode(self, numbers: TermIds) -> list[Term]:
        """What is unbound comes out as the default graph."""
        if self._all_shared(numbers):
            return self.dictionary.decode(numbers)
        terms = np.empty(len(numbers), object)
        shared, (texts, doubles, places) = numbers < self.shared, self._computed(numbers)
        terms[shared] = self.dictionary.decode(numbers[shared])
        terms[texts] = self._texts.decode(places[texts])
        if doubles.any():
            present, which = dense(places[doubles])
            terms[doubles] = np.array(self._doubles.spell(present), object).take(which)
        if self._lazy_iris and (between := ~(shared | texts | doubles)).any():
            terms[between] = self._lazy_iris.spell(numbers[between] - self.shared)
        decoded: list[Term] = terms.tolist()
        return decoded

    def kinds(self, numbers: TermIds) -> Ints:
        """What is unbound counts as an IRI."""
        if self._all_shared(numbers):
            return self.dictionary.kinds(numbers)
        kinds, (texts, doubles, places) = (
            self.dictionary.kinds(numbers * (numbers < self.shared)),
            self._computed(numbers),
        )
        kinds[texts], kinds[doubles] = self._texts.kinds(places[texts]), TYPED_LITERAL
        return kinds

    def are_legal(self, subjects: TermIds, predicates: TermIds, objects: TermIds) -> Flags:
        bound = (subjects != UNBOUND) & (predicates != UNBOUND) & (objects != UNBOUND)
        legal: Flags = bound & (self.kinds(subjects) <= BLANK) & (self.kinds(predicates) == IRI)
        return legal

    def triple_parts(self, numbers: TermIds) -> Ints:
        """The subjects, predicates and objects of triple terms."""
        if self._all_shared(numbers) and (parts := self.dictionary.triple_parts(numbers)).max(initial=0) < self.shared:
            return parts
        return self.encode_all([part for term in self.decode(numbers) for part in triple_parts(term)]).reshape(-1, 3).T

    def values(self, numbers: TermIds) -> ValueColumn:
        if self._all_shared(numbers):
            return values_of(self.dictionary, numbers)
        values = column_of(RESOURCE, np.zeros(len(numbers)))
        texts, doubles, places = self._computed(numbers)
        for rows, dictionary, source in (numbers < self.shared, self.dictionary, numbers), (texts, self._texts, places):
            if rows.any():
                for column, part in zip(values, values_of(dictionary, source[rows])):
                    column[rows] = part
        if doubles.any():
            values.spaces[doubles], values.digits[doubles] = DOUBLE, self._doubles.values(places[doubles])
        return values
