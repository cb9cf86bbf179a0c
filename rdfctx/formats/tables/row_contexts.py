"""The time, sources, probability and other dimensions of each row, as notes for its statements."""

from collections.abc import Iterator
from functools import partial
from itertools import zip_longest

import numpy as np

from ...columns.arrays import Ints, TermIds
from ...model.terms.term import DEFAULT_GRAPH, Term
from ...model.terms.vocabulary import CTX
from ...support.errors import InputError, Location
from .cells import without_quotes
from .roles import ANNOTATION_ROLES, TIMES
from .terms import ANNOTATION_PLACEHOLDERS, lists_of_sources, plain_days, source_cells
from .values import ColumnValues

_PLACEHOLDER_FAULTS = {
    "source": "names no source, so such a row holds for every source",
    "probability": "is no probability; one such as n/a or NaN is read as 1",
} | dict.fromkeys(TIMES, "is no time, so such a row has no bound there")
_IN_DIMENSION = "names no value, so such a row holds for every value"

# A property, and its value for each row or 0.
Note = tuple[Term, TermIds]


class RowContexts:
    """`dimensions` has the property of each role that is a dimension."""

    def __init__(self, values: ColumnValues, dimensions: dict[str, Term]) -> None:
        self._values, self._body, self._dimensions = values, values.body, dimensions
        self._encode = values.reading.dictionary.encode_all

    def notes(self, rows: Ints) -> list[Note]:
        roles = (*ANNOTATION_ROLES, *self._dimensions)
        notes = [note for role in roles for column in self._body.having(role) for note in self._of(role, column, rows)]
        if source := self._values.reading.options.source:
            has_none = np.ones(len(rows), np.bool_)
            for name, values in notes:
                has_none &= (values == 0) | (name != CTX.source)
            try:
                notes.append((CTX.source, has_none * self._encode([self._values.terms.name(source)])))
            except ValueError as error:
                raise InputError(f"its source {source!r} is wrong: {error}", Location(self._values.grid.name)) from None
        return notes

    def _of(self, role: str, position: int, rows: Ints) -> Iterator[Note]:
        body, name = self._body, self._dimensions.get(role) or CTX[role]
        cells = body.cells(position, rows)
        if role in TIMES and (days := plain_days(cells.texts, role)) and not self._values.header.type_of(position):
            yield name, self._encode(days).take(cells.codes)
            return
        if role == "source":
            listing = lists_of_sources(cells.texts)
            body.warn_where("is read as one source; only | separates several", position, rows, listing.__contains__)
        placeholders: dict[str, str] = {}
        column, values = body.read(position, rows, partial(self._terms, role, position, placeholders))
        if placeholders:
            noted = rows[column.rows_where(placeholders.__contains__)]
            first = placeholders[body.cell(position, noted[0])]
            body.report(f"{first!r} {_PLACEHOLDER_FAULTS.get(role, _IN_DIMENSION)}", position, noted)
        if role in TIMES:
            self._values.warn_of_dates(position, rows)
        # The default graph is number 0, which stands for no value.
        for place, terms in enumerate(zip_longest(*values, fillvalue=DEFAULT_GRAPH)):
            yield (name, CTX["from"], CTX.to)[place] if role == "at" else name, self._encode(terms).take(column.codes)

    def _terms(self, role: str, position: int, placeholders: dict[str, str], cell: str) -> list[Term]:
        terms, is_set = self._values.terms, role == "source" or role in self._dimensions
        cell = cell if role in self._dimensions else without_quotes(cell)
        parts = source_cells(cell) if is_set else [cell] if cell else []
        meaningful = [part for part in parts if part.lower() not in ANNOTATION_PLACEHOLDERS]
        if role in self._dimensions and self._values.header.type_of(position):
            meaningful = parts  # NA is a country
        # A dash is how tables print an open bound or no figure.
        if parts and not meaningful and (cell != "-" or is_set):
            placeholders[cell] = parts[0]
        if is_set:
            return list(map(terms.name if role == "source" else self._values.reader(position), meaningful))
        if not meaningful:
            return []
        return terms.time(cell, role, self._values.dates(position)) if role in TIMES else terms.probability(cell)
