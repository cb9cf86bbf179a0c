"""The terms of one evaluation."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from ..model.arrays import Flags, Ints, dense, ints
from ..model.dictionary import BLANK, IRI, Dictionary
from ..model.terms import Term, triple_parts
from .values import RESOURCE, Values, nothing, values_of

# No solution holds the default graph, so its number is free for this. An error in an expression is the same.
UNBOUND = 0


class Unspelled(Protocol):
    """IRIs that are numbered from 0 by a rule, and get their text only when it is asked for."""

    def __len__(self) -> int: ...
    def spell(self, numbers: Ints) -> list[Term]: ...
    def find(self, term: Term) -> int: ...


class Terms:
    """The dictionary as it is now, then any unspelled IRIs, then the terms that the evaluation makes.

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

    def encode(self, term: Term | None) -> int:
        if term is None:
            return UNBOUND
        if 0 <= (number := self.dictionary.find(term)) < self.shared:
            return number
        if self._unspelled and (number := self._unspelled.find(term)) >= 0:
            return self.shared + number
        return self._own_start + self._own.encode(term)

    def encode_all(self, terms: Sequence[Term | None]) -> Ints:
        return np.fromiter(map(self.encode, terms), np.int64, len(terms))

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
        shared, own = numbers < self.shared, numbers >= self._own_start
        terms[shared] = self.dictionary.decode(numbers[shared])
        terms[own] = self._own.decode(numbers[own] - self._own_start)
        if self._unspelled and (between := ~(shared | own)).any():
            terms[between] = self._unspelled.spell(numbers[between] - self.shared)
        decoded: list[Term] = terms.tolist()
        return decoded

    def kinds(self, numbers: Ints) -> Ints:
        """What is unbound counts as an IRI."""
        if self._all_shared(numbers):
            return self.dictionary.kinds(numbers)
        kinds, own = self.dictionary.kinds(numbers * (numbers < self.shared)), numbers >= self._own_start
        kinds[own] = self._own.kinds(numbers[own] - self._own_start)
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
        shared, own = numbers < self.shared, numbers >= self._own_start
        for rows, dictionary, start in (shared, self.dictionary, 0), (own, self._own, self._own_start):
            if rows.any():
                for column, part in zip(values, values_of(dictionary, numbers[rows] - start)):
                    column[rows] = part
        return values
