"""Turns the rows below a header into annotated triples, a column at a time."""

from urllib.parse import quote

import numpy as np

from ...columns.arrays import Ints, TermIds, concatenate, dense, ints
from ...model.terms.dictionary import IRI
from ...model.terms.term import Term
from ...support.errors import InputError, first_few
from ..document import Document
from .row_contexts import RowContexts
from .values import ColumnValues


class RowReader:
    """Methods take and give rows as their numbers in the grid. `file` is the IRI of the table's file, if it has one.

    `objects` has what each column of values gave: the rows, and their predicates and objects.
    """

    def __init__(self, values: ColumnValues, dimensions: dict[str, Term], file: str | None) -> None:
        self.values, self._file, self._contexts = values, file, RowContexts(values, dimensions)
        self._grid, self._header, self._body = values.grid, values.header, values.body
        self._dictionary = values.reading.dictionary
        self.rows = self._body.rows()
        for role in "subject", "predicate":
            for position in self._body.having(role):
                self.rows = self._body.filled_rows(position, role, self.rows)
        self.objects: dict[int, tuple[Ints, TermIds, TermIds]] = {}

    def add_to(self, document: Document) -> None:
        subjects = np.zeros(self._grid.height, np.int64)
        subjects[self.rows] = self._subjects()
        for position in self.values.of_objects:
            rows = self._body.filled_rows(position, "object", self.rows)
            predicates = self._predicates(position, rows)
            self.objects[position] = rows, predicates, self.values.objects(position, rows, predicates)
        # The statements of a record share one annotation, so that its probability is one draw.
        stated = [np.vstack(found) for found in self.objects.values()]
        for block in [concatenate(stated)] if self._header.options.records else stated:
            for part in self._body.split_by_source_count(block):
                rows, owners = dense(part[0]) if self._header.options.records else (part[0], None)
                triples, numbers = [subjects.take(part[0]), part[1], part[2]], rows + self._grid.first_row
                notes = self._contexts.notes(rows)
                document.add_annotated(triples, notes, self._dictionary, self._grid.name, numbers, owners)
        if lookalikes := list(self.values.terms.lookalikes):
            cause = f"these look alike, but are read as different names:{first_few(lookalikes)}"
            self.values.reading.warn(f"{self._grid.name}: {cause}")

    def _subjects(self) -> TermIds:
        """A record without a subject is named by its row, as RFC 7111 does it."""
        for position in self._body.having("subject"):
            return self.values.encoded(position, self.rows, self.values.terms.name, are_names=True)
        if self._file is None:
            return self._dictionary.new_blanks(len(self.rows))
        sheet = f"sheet={quote(self._grid.sheet, safe='')}&" if self._grid.sheet else ""
        names = [f"<{self._file}#{sheet}row={number}>" for number in (self.rows + self._grid.first_row).tolist()]
        return self._dictionary.encode_all(names, np.full(len(names), IRI))

    def _predicates(self, position: int, rows: Ints) -> TermIds:
        if position not in self._header.properties:
            return self.values.encoded(self._body.having("predicate")[0], rows, self.values.terms.predicate)
        try:
            predicate = self.values.terms.predicate(self._header.names[position] or self._header.headings[position])
        except ValueError as error:
            raise InputError(str(error), self._header.place(self._grid, position)) from None
        return ints([self._dictionary.encode(predicate)]).repeat(len(rows))
