"""Terms that have a number but no text: new blank nodes, and triple terms known by their parts.

Each annotation brings one of each, and a string for them would cost more than all else that it needs.
"""

import re

import numpy as np

from ...columns.arrays import Columns, Ints, RowIndexes, TermIds, grown
from ...columns.hash_table import RowNumbers
from .term import Term

_COUNT = re.compile(r"0|[1-9][0-9]{0,17}")


class LazyTerms:
    """Maps the dictionary's numbers to blank nodes' labels and to triples' parts, and back."""

    def __init__(self) -> None:
        # By number: the count in a label, or the row of a triple. The other two arrays lead back.
        self._places = self._blank_numbers = self._triple_numbers = np.zeros(0, np.int32)
        self._triples = RowNumbers(3)
        self.scope = ""

    def add_blanks(self, numbers: TermIds, first_label: int) -> None:
        labels = np.arange(first_label, first_label + len(numbers))
        self._blank_numbers = grown(self._blank_numbers, first_label + len(numbers))
        self._blank_numbers[labels] = numbers
        self._place(numbers, labels)

    def labels(self, numbers: TermIds) -> list[Term]:
        return list(map(f"_:b{self.scope}{{}}".format, self._places.take(numbers).tolist()))

    def find_blank(self, term: Term) -> int:
        count = term.removeprefix(f"_:b{self.scope}")
        known = _COUNT.fullmatch(count) and (label := int(count)) < len(self._blank_numbers)
        return int(self._blank_numbers[label] or -1) if known else -1

    def rows_of(self, parts: Columns) -> RowIndexes:
        """The row of each triple. A new one has the number 0 until `add_triples` gives it another."""
        rows = self._triples.number(parts)
        self._triple_numbers = grown(self._triple_numbers, len(self._triples))
        return rows

    def numbers_of(self, rows: RowIndexes) -> TermIds:
        return self._triple_numbers.take(rows).astype(np.int64)

    def add_triples(self, numbers: TermIds, rows: RowIndexes) -> None:
        self._place(numbers, rows)
        self._triple_numbers[rows] = numbers

    def parts(self, numbers: TermIds) -> TermIds:
        return self._triples.columns.take(self._places.take(numbers), axis=1)

    def find_triple(self, parts: list[int]) -> int:
        row = self._triples.find(parts)
        return int(self._triple_numbers[row] or -1) if 0 <= row < len(self._triple_numbers) else -1

    def _place(self, numbers: Ints, places: Ints) -> None:
        self._places = grown(self._places, int(numbers.max(initial=0)) + 1)
        self._places[numbers] = places
