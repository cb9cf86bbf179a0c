"""Turns the rows below a header into annotated triples, a column at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, compress, zip_longest

import numpy as np

from ...columns.arrays import Ints, dense, flagged, ints
from ...model.terms.dictionary import IRI, TYPED_LITERAL
from ...model.terms.term import DEFAULT_GRAPH, Term
from ...model.terms.vocabulary import CTX, RDFS
from ...support.errors import first_few
from ..document import Document, Reading
from ..scanner import Names
from .body import Body
from .cells import Dates, Numbers, has_decimal_comma, may_have_thousands
from .grid import Grid
from .roles import NOTES, TIMES, Header
from .terms import NOTE_PLACEHOLDERS, PLAIN_NAME, CellTerms, lists_of_sources, plain_days, source_cells

_HOLD_TEXT = (RDFS.label, RDFS.comment)
_WITHOUT = {
    "source": "names no source, so such a row holds for every source",
    "probability": "is no probability; one such as n/a or NaN is read as 1",
} | dict.fromkeys(TIMES, "is no time, so such a row has no bound there")


class Rows:
    """Reads one grid. Methods take and give rows as their numbers in the grid."""

    def __init__(self, grid: Grid, header: Header, names: Names, reading: Reading) -> None:
        self._grid, self._header, self._reading = grid, header, reading
        self._positions, self._body = header.positions, Body(grid, header, reading)
        dates = Dates(chain(*(self._body.columns[n].texts for n in self._body.having("object", *TIMES))))
        self._terms = CellTerms(names, dates, reading)
        numeric = chain(*(self._body.columns[n].texts for n in self._body.having("object", "probability")))
        self._usual_mark = "," if grid.delimiter == ";" and any(map(has_decimal_comma, numeric)) else "."

    def add_to(self, document: Document) -> None:
        rows = self._body.rows()
        for role in "subject", "predicate":
            for position in self._body.having(role):
                rows = self._body.filled(position, role, rows)
        subjects = np.zeros(self._grid.height, np.int64)
        subjects[rows] = self._encoded(self._positions["subject"][0], rows, self._terms.name, are_names=True)
        for position in self._positions["object"]:
            for own in self._body.by_sources(self._body.filled(position, "object", rows)):
                predicates = self._predicates(position, own)
                triples = [subjects.take(own), predicates, self._objects(position, own, predicates)]
                document.add_annotated(triples, list(self._notes(own)), self._reading.dictionary)
        if lookalikes := list(self._terms.lookalikes):
            cause = f"these look alike, but are read as different names:{first_few(lookalikes)}"
            self._reading.warn(f"{self._grid.name}: {cause}")

    def _encoded(self, position: int, rows: Ints, read: Callable[[str], Term], are_names: bool = False) -> Ints:
        """With `are_names`, `read` takes plain words for a name, so all such cells are read at once."""
        column, encode = self._body.cells(position, rows), self._reading.dictionary.encode_all
        if not are_names:
            return encode(self._body.read(position, rows, read)[1]).take(column.which)
        are_plain = np.fromiter(map(PLAIN_NAME.fullmatch, column.texts), np.bool_, len(column.texts))
        names = self._terms.plain_names(list(compress(column.texts, are_plain.tolist())))
        numbers = np.zeros(len(are_plain), np.int64)
        numbers[are_plain] = encode(names, np.full(len(names), IRI))
        numbers, others = numbers.take(column.which), ~are_plain.take(column.which)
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
        if self._grid.delimiter == ";" and self._usual_mark == "." and not numbers.is_settled:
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
            which = dense(predicates)[1]
            mostly_typed = np.bincount(which, is_typed) > np.bincount(which, is_name)
            odd = rows[is_name & mostly_typed.take(which)]
            self._body.warn("is read as a name, though most values here are numbers or dates", position, odd)

    def _notes(self, rows: Ints) -> Iterator[tuple[Term, Ints]]:
        for role in NOTES:
            for position in self._body.having(role):
                cells = self._body.cells(position, rows)
                if role in TIMES and (days := plain_days(cells.texts)):
                    yield CTX[role], self._reading.dictionary.encode_all(days).take(cells.which)
                    continue
                if role == "source":
                    listing = rows[cells.rows_where(lists_of_sources(cells.texts).__contains__)]
                    self._body.warn("is read as one source; only | separates several", position, listing)
                placeholders: dict[str, str] = {}
                column, values = self._body.read(position, rows, partial(self._note, role, placeholders))
                if placeholders:
                    noted = rows[column.rows_where(placeholders.__contains__)]
                    first = self._body.cell(position, noted[0])
                    self._body.report(f"{placeholders[first]!r} {_WITHOUT[role]}", position, noted)
                # The default graph is number 0, which stands for no value.
                for terms in zip_longest(*values, fillvalue=DEFAULT_GRAPH):
                    yield CTX[role], self._reading.dictionary.encode_all(terms).take(column.which)

    def _note(self, role: str, placeholders: dict[str, str], cell: str) -> list[Term]:
        parts = source_cells(cell) if role == "source" else [cell] if cell else []
        said = [part for part in parts if part.lower() not in NOTE_PLACEHOLDERS]
        # A dash is how tables print an open bound or no figure.
        if parts and not said and (cell != "-" or role == "source"):
            placeholders[cell] = parts[0]
        if role == "source":
            return list(map(self._terms.name, said))
        return [] if not said else self._terms.time(cell, role) if role in TIMES else self._terms.probability(cell)
