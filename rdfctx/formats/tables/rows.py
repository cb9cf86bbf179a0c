"""Turns the rows below a header into annotated triples, a column at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, compress, zip_longest
from typing import TypeVar

import numpy as np

from ...columns.arrays import Flags, Ints, dense, flagged, ints
from ...model.terms.dictionary import IRI, TYPED_LITERAL
from ...model.terms.term import DEFAULT_GRAPH, Term
from ...model.terms.vocabulary import CTX, RDFS
from ...support.errors import InputError, counted, first_few
from ..document import Document, Reading
from ..scanner import Names
from .cells import Dates, Numbers, TermCell, has_decimal_comma, may_have_thousands, without_quotes
from .grid import Column, Grid
from .roles import ANNOTATION_ROLES, TIMES, Header
from .terms import (
    ANNOTATION_PLACEHOLDERS,
    PLACEHOLDERS,
    PLAIN_NAME,
    CellTerms,
    lists_of_sources,
    plain_days,
    source_cells,
)

_HOLD_TEXT = (RDFS.label, RDFS.comment)
_PLACEHOLDER_FAULTS = {
    "source": "names no source, so such a row holds for every source",
    "probability": "is no probability; one such as n/a or NaN is read as 1",
} | dict.fromkeys(TIMES, "is no time, so such a row has no bound there")
Value = TypeVar("Value")


def _and_more(rows: Ints) -> str:
    return f" (and {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""


class TableBody:
    """Holds the columns that have a role, by position. Methods take and give rows as their numbers in the grid."""

    def __init__(self, grid: Grid, header: Header, reading: Reading) -> None:
        self._grid, self._header, self._reading = grid, header, reading
        self._positions = header.positions
        read = list(dict.fromkeys(chain(*header.positions.values())))
        self.columns = dict(zip(read, grid.columns(read)))
        self._taken: dict[int, tuple[Ints, Column]] = {}

    def having(self, *roles: str) -> list[int]:
        return [position for role in roles for position in self._positions.get(role, ())]

    def cells(self, position: int, rows: Ints) -> Column:
        """Most steps ask for the same rows as the one before."""
        if position not in self._taken or not np.array_equal(self._taken[position][0], rows):
            self._taken[position] = rows, self.columns[position].take(rows)
        return self._taken[position][1]

    def cell(self, position: int, row: int) -> str:
        texts, codes = self.columns[position]
        return texts[int(codes[row])]

    def rows(self) -> Ints:
        """Empty rows are skipped, and so is the header where it comes again, as in files that were joined."""
        used: Flags = np.logical_or.reduce([column.rows_where(bool) for column in self.columns.values()])
        used[: self._header.row + 1] = False
        repeats = used.nonzero()[0]
        for position, column in sorted(self.columns.items(), key=lambda item: len(item[1].texts)):
            repeats = repeats[column.take(repeats).rows_among({self._header.headings[position].lower()})]
        used[repeats] = False
        return used.nonzero()[0]

    def filled_rows(self, position: int, role: str, rows: Ints) -> Ints:
        """The rows that have something in this column. In a column that is its own predicate, a gap is normal."""
        column = self.cells(position, rows)
        empty = ~column.rows_where(bool)
        placeholders = column.rows_among(PLACEHOLDERS)
        if role != "object" or ("predicate" in self._positions and len(self._positions[role]) == 1):
            self.report(f"this row has no {role}, so it is left out", position, rows[empty])
        if placeholders.any():
            cell = self.cell(position, rows[placeholders.argmax()])
            self.report(f"{cell!r} names no {role}, so its statement is left out", position, rows[placeholders])
        return rows.compress(~(empty | placeholders))

    def split_by_source_count(self, rows: Ints) -> list[Ints]:
        """Each source of a cell takes a column, so the few rows that have very many are read separately."""
        crowded = np.zeros(len(rows), np.bool_)
        for position in self.having("source"):
            crowded |= self.columns[position].rows_where(lambda cell: cell.count("|") > 7).take(rows)
        return [part for part in (rows[~crowded], rows[crowded]) if len(part)]

    def read(self, position: int, rows: Ints, read: Callable[[str], Value]) -> tuple[Column, list[Value]]:
        """The cells of these rows, and what each distinct one means."""
        column = self.cells(position, rows)
        values: list[Value] = []
        try:
            for text in column.texts:
                values.append(read(text))
        except ValueError as error:
            row = int(rows[(column.codes == len(values)).argmax()])
            raise InputError(str(error), self._grid.place(row, position)) from None
        return column, values

    def report(self, cause: str, position: int, rows: Ints) -> None:
        if len(rows):
            self._reading.fault(cause + _and_more(rows), self._grid.place(int(rows[0]), position))

    def warn(self, of_cell: str, position: int, rows: Ints) -> None:
        if len(rows):
            place, cell = self._grid.place(int(rows[0]), position), self.cell(position, rows[0])
            self._reading.warn(f"{place}: {cell!r} {of_cell}{_and_more(rows)}")


class RowReader:
    """Reads one grid. Methods take and give rows as their numbers in the grid."""

    def __init__(self, grid: Grid, header: Header, names: Names, reading: Reading) -> None:
        self._grid, self._header, self._reading = grid, header, reading
        self._positions, self._body = header.positions, TableBody(grid, header, reading)
        dates = Dates(chain(*(self._body.columns[n].texts for n in self._body.having("object", *TIMES))))
        self._terms = CellTerms(names, dates, reading)
        numeric = chain(*(self._body.columns[n].texts for n in self._body.having("object", "probability")))
        self._usual_mark = "," if grid.delimiter == ";" and any(map(has_decimal_comma, numeric)) else "."

    def add_to(self, document: Document) -> None:
        rows = self._body.rows()
        for role in "subject", "predicate":
            for position in self._body.having(role):
                rows = self._body.filled_rows(position, role, rows)
        subjects = np.zeros(self._grid.height, np.int64)
        subjects[rows] = self._encoded(self._positions["subject"][0], rows, self._terms.name, are_names=True)
        for position in self._positions["object"]:
            for part in self._body.split_by_source_count(self._body.filled_rows(position, "object", rows)):
                predicates = self._predicates(position, part)
                triples = [subjects.take(part), predicates, self._objects(position, part, predicates)]
                notes, numbers = list(self._annotations(part)), part + self._grid.first_row
                document.add_annotated(triples, notes, self._reading.dictionary, self._grid.name, numbers)
        if lookalikes := list(self._terms.lookalikes):
            cause = f"these look alike, but are read as different names:{first_few(lookalikes)}"
            self._reading.warn(f"{self._grid.name}: {cause}")

    def _encoded(self, position: int, rows: Ints, read: Callable[[str], Term], are_names: bool = False) -> Ints:
        """With `are_names`, `read` takes plain words for a name, so all such cells are read at once."""
        column, encode = self._body.cells(position, rows), self._reading.dictionary.encode_all
        if not are_names:
            return encode(self._body.read(position, rows, read)[1]).take(column.codes)
        are_plain = np.fromiter(map(PLAIN_NAME.fullmatch, column.texts), np.bool_, len(column.texts))
        names = self._terms.plain_names(list(compress(column.texts, are_plain.tolist())))
        numbers = np.zeros(len(are_plain), np.int64)
        numbers[are_plain] = encode(names, np.full(len(names), IRI))
        numbers, others = numbers.take(column.codes), ~are_plain.take(column.codes)
        numbers[others] = self._encoded(position, rows[others], read)
        return numbers

    def _predicates(self, object_position: int, rows: Ints) -> Ints:
        if "predicate" in self._positions:
            return self._encoded(self._positions["predicate"][0], rows, self._terms.predicate)
        return self._encoded(object_position, ints([self._header.row]), self._terms.predicate).repeat(len(rows))

    def _objects(self, position: int, rows: Ints, predicates: Ints) -> Ints:
        dictionary = self._reading.dictionary
        is_text = flagged(ints(list(map(dictionary.find, _HOLD_TEXT))), len(dictionary)).take(predicates)
        numbers = Numbers(self._body.cells(position, rows[~is_text]).texts, self._usual_mark)
        objects = np.empty(len(rows), np.int64)
        value = partial(self._terms.value, numbers=numbers)
        objects[~is_text] = self._encoded(position, rows[~is_text], value, are_names=True)
        objects[is_text] = self._encoded(position, rows[is_text], self._terms.text)
        # Semicolons suggest a country that writes 1.234 for a thousand and more.
        if self._grid.delimiter == ";" and self._usual_mark == "." and not numbers.is_mark_known:
            doubtful = rows[~is_text & self._body.cells(position, rows).rows_where(may_have_thousands)]
            self._body.warn(
                "is read with a decimal point; if that is a thousands mark, leave it out", position, doubtful
            )
        self._check_kinds(position, rows, predicates, dictionary.kinds(objects))
        return objects

    def _check_kinds(self, position: int, rows: Ints, predicates: Ints, kinds: Ints) -> None:
        """Among numbers or dates, a cell such as `ca. 12` becomes a name, which no comparison finds."""
        is_typed, is_name = kinds == TYPED_LITERAL, kinds == IRI
        if is_typed.any() and is_name.any():
            predicate_codes = dense(predicates)[1]
            mostly_typed = np.bincount(predicate_codes, is_typed) > np.bincount(predicate_codes, is_name)
            odd = rows[is_name & mostly_typed.take(predicate_codes)]
            odd = odd[self._body.cells(position, odd).rows_where(lambda cell: not isinstance(cell, TermCell))]
            self._body.warn("is read as a name, though most values here are numbers or dates", position, odd)

    def _annotations(self, rows: Ints) -> Iterator[tuple[Term, Ints]]:
        for role in ANNOTATION_ROLES:
            for position in self._body.having(role):
                cells = self._body.cells(position, rows)
                if role in TIMES and (days := plain_days(cells.texts)):
                    yield CTX[role], self._reading.dictionary.encode_all(days).take(cells.codes)
                    continue
                if role == "source":
                    listing = rows[cells.rows_where(lists_of_sources(cells.texts).__contains__)]
                    self._body.warn("is read as one source; only | separates several", position, listing)
                placeholders: dict[str, str] = {}
                column, values = self._body.read(position, rows, partial(self._annotation_terms, role, placeholders))
                if placeholders:
                    noted = rows[column.rows_where(placeholders.__contains__)]
                    first = self._body.cell(position, noted[0])
                    self._body.report(f"{placeholders[first]!r} {_PLACEHOLDER_FAULTS[role]}", position, noted)
                # The default graph is number 0, which stands for no value.
                for terms in zip_longest(*values, fillvalue=DEFAULT_GRAPH):
                    yield CTX[role], self._reading.dictionary.encode_all(terms).take(column.codes)

    def _annotation_terms(self, role: str, placeholders: dict[str, str], cell: str) -> list[Term]:
        cell = without_quotes(cell)
        parts = source_cells(cell) if role == "source" else [cell] if cell else []
        meaningful = [part for part in parts if part.lower() not in ANNOTATION_PLACEHOLDERS]
        # A dash is how tables print an open bound or no figure.
        if parts and not meaningful and (cell != "-" or role == "source"):
            placeholders[cell] = parts[0]
        if role == "source":
            return list(map(self._terms.name, meaningful))
        if not meaningful:
            return []
        return self._terms.time(cell, role) if role in TIMES else self._terms.probability(cell)
