"""Terms as integers."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from itertools import count, islice
from typing import Any

import numpy as np

from .arrays import NO_INTS, Flags, Ints, grown
from .terms import DEFAULT_GRAPH, Term

IRI, BLANK, STRING, TYPED_LITERAL, TRIPLE_TERM = range(5)


def numbering() -> defaultdict[Any, int]:
    """A mapping that numbers each key when it is first looked up, without running Python code."""
    return defaultdict(count().__next__)


class Dictionary:
    """Numbers terms in the order they are met. The default graph is 0."""

    def __init__(self) -> None:
        self._ids: defaultdict[Term, int] = numbering()
        self._terms: list[Term] = []
        self._kinds: Ints = np.zeros(0, np.int8)
        self._kinds_known = 0
        self._blanks_made = 0
        self.encode(DEFAULT_GRAPH)

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, number: int) -> Term:
        return self.terms[number]

    def encode(self, term: Term) -> int:
        return self._ids[term]

    def encode_all(self, terms: Collection[Term], kinds: Ints | None = None) -> Ints:
        """A caller that knows the terms' kinds saves looking at each term again."""
        if kinds is not None:
            self.kinds(NO_INTS)
        numbers = np.fromiter(map(self._ids.__getitem__, terms), np.int64, len(terms))
        if kinds is not None:
            self._kinds, self._kinds_known = grown(self._kinds, len(self)), len(self)
            self._kinds[numbers] = kinds
        return numbers

    def add_fresh(self, terms: list[Term]) -> None:
        deque(map(self._ids.__getitem__, terms), maxlen=0)

    def find(self, term: Term) -> int:
        """The term's number, or -1, which matches nothing. Asking does not grow the dictionary."""
        return self._ids.get(term, -1)

    def decode(self, numbers: Ints | Iterable[int]) -> list[Term]:
        return list(map(self.terms.__getitem__, numbers.tolist() if isinstance(numbers, np.ndarray) else numbers))

    @property
    def terms(self) -> list[Term]:
        if missing := len(self._ids) - len(self._terms):
            self._terms += reversed(list(islice(reversed(self._ids), missing)))
        return self._terms

    def fresh_blanks(self, how_many: int, letter: str = "b") -> list[Term]:
        first = self._blanks_made
        self._blanks_made += how_many
        return [f"_:{letter}{number}" for number in range(first, self._blanks_made)]

    def kinds(self, numbers: Ints) -> Ints:
        if self._kinds_known < len(self):
            self._kinds = grown(self._kinds, len(self))
            self._kinds[self._kinds_known : len(self)] = kinds_of(self.terms[self._kinds_known :])
            self._kinds_known = len(self)
        return self._kinds.take(numbers)

    def are_literals(self, numbers: Ints) -> Flags:
        kinds = self.kinds(numbers)
        literals: Flags = (kinds == STRING) | (kinds == TYPED_LITERAL)
        return literals

    def are_legal(self, triples: Ints) -> Flags:
        """Rules can derive triples that RDF cannot hold, such as those about a literal."""
        legal: Flags = (self.kinds(triples[0]) <= BLANK) & (self.kinds(triples[1]) == IRI)
        return legal


def kinds_of(terms: list[Term]) -> Ints:
    text = np.frombuffer(("\n".join(terms) + "\n").encode("ascii", "replace"), np.uint8)
    ends = (text == ord("\n")).nonzero()[0][: len(terms)]
    return kinds_at(text, np.concatenate(([0], ends[:-1] + 1)), ends)


def kinds_at(text: Ints, starts: Ints, ends: Ints) -> Ints:
    """Those of the terms in some ranges of bytes."""
    first, second, last = text[starts], text[starts + 1], text[ends - 1]
    kinds = np.full(len(starts), IRI, np.int8)
    kinds[first == ord("_")] = BLANK
    kinds[first == ord('"')] = STRING
    kinds[(first == ord('"')) & (last == ord(">"))] = TYPED_LITERAL
    kinds[(first == ord("<")) & (second == ord("<"))] = TRIPLE_TERM
    return kinds
