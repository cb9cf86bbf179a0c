"""The answer to a query."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from ...columns.arrays import Columns, Ints, TermIds, dense
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import DEFAULT_GRAPH, Term

Row = tuple[Term | None, ...]
Kind = Literal["select", "ask", "graph"]


class Numbering(Protocol):
    def decode(self, numbers: TermIds) -> list[Term]: ...


class Result:
    """A column of term numbers for each variable, with 0 where it is unbound. Terms become text on the way out.

    A graph has three columns, and an ASK none: it is true if it has a row. `incomplete` says why answers may be
    missing, if they may.
    """

    def __init__(self, kind: Kind, variables: Sequence[str], columns: Columns, size: int, terms: Numbering) -> None:
        self.kind, self.variables, self.size = kind, list(variables), size
        self._columns, self._terms = columns, terms
        self.incomplete: str | None = None

    @classmethod
    def of_rows(cls, variables: Sequence[str], rows: Sequence[Row], kind: Kind | None = None) -> "Result":
        """Without variables, it is an ASK unless a kind is given."""
        dictionary = Dictionary()
        numbers = dictionary.encode_all([term or DEFAULT_GRAPH for row in rows for term in row])
        columns = numbers.reshape(len(rows), len(variables)).T
        return cls(kind or ("select" if variables else "ask"), variables, columns, len(rows), dictionary)

    @classmethod
    def of_triples(cls, triples: Ints, terms: Numbering) -> "Result":
        return cls("graph", ("subject", "predicate", "object"), triples[:3], triples.shape[1], terms)

    @property
    def boolean(self) -> bool:
        return self.size > 0

    @property
    def is_all_bound(self) -> bool:
        return all(np.count_nonzero(column) == self.size for column in self._columns)

    def distinct_terms(self, position: int) -> tuple[list[Term], Ints]:
        """Those of a column, and the position of each row's among them, or -1 where it is unbound."""
        numbers, which = dense(self._columns[position])
        if len(numbers) and not numbers[0]:
            return self._terms.decode(numbers[1:]), which - 1
        return self._terms.decode(numbers), which

    def column(self, position: int, convert: Callable[[Term], Any], unbound: Any) -> list[Any]:
        """Each distinct term is converted once."""
        if self.size < 8:
            terms = self._terms.decode(self._columns[position])
            return [unbound if term == DEFAULT_GRAPH else convert(term) for term in terms]
        terms, which = self.distinct_terms(position)
        cells: list[Any] = np.fromiter([*map(convert, terms), unbound], object, len(terms) + 1).take(which).tolist()
        return cells

    def spelled(self, convert: Callable[[Term], Any], unbound: Any) -> list[tuple[Any, ...]]:
        columns = [self.column(position, convert, unbound) for position in range(len(self.variables))]
        return list(zip(*columns)) if columns else [()] * self.size

    @cached_property
    def rows(self) -> Sequence[Row]:
        return self.spelled(str, None)

    def graph(self) -> tuple[Ints, Dictionary]:
        """The triples as quads, with a dictionary of their own."""
        numbers, which = dense(np.ravel(self._columns))
        quads, dictionary = np.zeros((4, self.size), np.int64), Dictionary()
        quads[:3] = dictionary.encode_all(self._terms.decode(numbers)).take(which).reshape(3, -1)
        return quads, dictionary
