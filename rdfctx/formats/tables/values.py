"""The terms of whole columns: by the type that the user gave a column, or else by what each cell looks like."""

import re
from collections.abc import Callable
from functools import partial
from itertools import chain, compress

import numpy as np

from ...columns.arrays import Ints, TermIds, dense, flagged, ints
from ...model.terms.dictionary import IRI, TYPED_LITERAL
from ...model.terms.term import Term
from ...model.terms.vocabulary import RDFS
from ...support.errors import InputError
from ..document import Reading
from ..scanner import Names
from .body import TableBody
from .cells import Number, Numbers, TermCell, has_decimal_comma, may_have_thousands
from .dates import Dates, PatternDates
from .grid import Grid
from .roles import TIMES, Header
from .terms import PLAIN_NAME, CellTerms

_HOLD_TEXT = (RDFS.label, RDFS.comment)
_TYPE_OF_ROLE = {"subject": "name", "predicate": "name", "source": "name", "probability": "number"}
_LEADING_ZERO = re.compile(r"0[0-9]+")


class ColumnValues:
    """Reads one grid. Methods take rows as their numbers in the grid."""

    def __init__(self, grid: Grid, header: Header, names: Names, reading: Reading) -> None:
        self.grid, self.header, self.reading = grid, header, reading
        self.body, self.terms = TableBody(grid, header, reading), CellTerms(names, reading)
        self._check_types()
        self.of_objects = list(dict.fromkeys([*self.body.having("object"), *header.properties]))
        self._dates: dict[int | None, Dates] = {}
        for position in header.read:
            if pattern := (header.type_of(position) or "").partition(":")[2]:
                self._dates[position] = PatternDates(pattern)
        dated = (position for position in (*self.of_objects, *self.body.having(*TIMES)) if position not in self._dates)
        self._dates[None] = Dates(chain(*(self.body.columns[position].texts for position in dated)))
        numeric = chain(*(self.body.columns[n].texts for n in (*self.of_objects, *self.body.having("probability"))))
        self._usual_mark = "," if grid.delimiter == ";" and any(map(has_decimal_comma, numeric)) else "."
        self._numbers: dict[int, Numbers] = {}

    def _check_types(self) -> None:
        for role, wanted in (_TYPE_OF_ROLE | dict.fromkeys(TIMES, "date")).items():
            for position in self.body.having(role):
                if (given := self.header.type_of(position) or wanted).partition(":")[0] != wanted:
                    cause = f"--type makes this column {given}, but with the role {role} it can only be {wanted}"
                    raise InputError(cause, self.header.place(self.grid, position))

    def dates(self, position: int) -> Dates:
        return self._dates.get(position) or self._dates[None]

    def reader(self, position: int) -> Callable[[str], Term]:
        """What gives the term of a cell in a column of values."""
        if position not in self._numbers:
            self._numbers[position] = Numbers(self.body.columns[position].texts, self._usual_mark)
        numbers, dates = self._numbers[position], self.dates(position)
        readers: dict[str, Callable[[str], Term]] = {
            "name": self.terms.name,
            "text": self.terms.text,
            "number": partial(self.terms.number, numbers=numbers),
            "date": partial(self.terms.date, dates=dates),
            "": partial(self.terms.value, numbers=numbers, dates=dates),
        }
        return readers[(self.header.type_of(position) or "").partition(":")[0]]

    def encoded(self, position: int, rows: Ints, read: Callable[[str], Term], are_names: bool = False) -> TermIds:
        """With `are_names`, `read` takes plain words for a name, so all such cells are read at once."""
        column, encode = self.body.cells(position, rows), self.reading.dictionary.encode_all
        if not are_names:
            return encode(self.body.read(position, rows, read)[1]).take(column.codes)
        are_plain = np.fromiter(map(PLAIN_NAME.fullmatch, column.texts), np.bool_, len(column.texts))
        names = self.terms.plain_names(list(compress(column.texts, are_plain.tolist())))
        numbers = np.zeros(len(are_plain), np.int64)
        numbers[are_plain] = encode(names, np.full(len(names), IRI))
        numbers, others = numbers.take(column.codes), ~are_plain.take(column.codes)
        numbers[others] = self.encoded(position, rows[others], read)
        return numbers

    def objects(self, position: int, rows: Ints, predicates: TermIds) -> TermIds:
        if kind := self.header.type_of(position):
            objects = self.encoded(position, rows, self.reader(position), are_names=kind == "name")
            self.warn_of_dates(position, rows)
            return objects
        dictionary, body = self.reading.dictionary, self.body
        is_text = flagged(ints(list(map(dictionary.find, _HOLD_TEXT))), len(dictionary)).take(predicates)
        others, objects = rows[~is_text], np.empty(len(rows), np.int64)
        numbers = self._numbers[position] = Numbers(body.cells(position, others).texts, self._usual_mark)
        objects[~is_text] = self.encoded(position, others, self.reader(position), are_names=True)
        objects[is_text] = self.encoded(position, rows[is_text], self.terms.text)
        # Semicolons suggest a country that writes 1.234 for a thousand and more.
        if self.grid.delimiter == ";" and self._usual_mark == "." and not numbers.is_mark_known:
            doubt = "is read with a decimal point; if that is a thousands mark, leave it out"
            body.warn_where(doubt, position, others, may_have_thousands)
        kinds = dictionary.kinds(objects)
        if (kinds == TYPED_LITERAL).any():
            self._warn_of_names(position, rows, predicates, kinds)
            self._warn_of_codes(position, others)
            self.warn_of_dates(position, others)
        return objects

    def advice(self, position: int, kind: str) -> str:
        pair = f"{self.header.headings[position]}={kind}"
        return f"--type {repr(pair) if ' ' in pair else pair}"

    def _warn_of_names(self, position: int, rows: Ints, predicates: TermIds, kinds: Ints) -> None:
        """Among numbers or dates, a cell such as `ca. 12` becomes a name, which no comparison finds."""
        if (is_name := kinds == IRI).any():
            predicate_codes = dense(predicates)[1]
            mostly_typed = np.bincount(predicate_codes, kinds == TYPED_LITERAL) > np.bincount(predicate_codes, is_name)
            odd, remark = rows[is_name & mostly_typed.take(predicate_codes)], "most values here are numbers or dates"
            self.body.warn_where(f"is read as a name, though {remark}", position, odd, _is_typed_in)

    def _warn_of_codes(self, position: int, rows: Ints) -> None:
        texts = self.body.columns[position].texts
        if any(map(_LEADING_ZERO.fullmatch, texts)):
            remedy = f"{self.advice(position, 'text')} keeps a code as it is"
            self.body.warn_where(f"is read as a number; {remedy}", position, rows, _is_padded)

    def warn_of_dates(self, position: int, rows: Ints) -> None:
        dates, warn_where = self.dates(position), self.body.warn_where
        if dates.unsettled:
            rows_in_doubt = rows[self.body.cells(position, rows).rows_where(dates.unsettled.__contains__)]
            for cell in [self.body.cell(position, rows_in_doubt[0])] if len(rows_in_doubt) else ():
                as_season, as_month = (self.advice(position, f"date:%Y{cell[4]}%{part}") for part in "ym")
                cause = f"{cell!r} is read as a month, but may be a season; say which, with {as_season} or {as_month}"
                self.body.report(cause, position, rows_in_doubt)
        if dates.approximate:
            remark = "is marked as uncertain or approximate, and is read as if it were exact"
            warn_where(remark, position, rows, dates.approximate.__contains__)
        if isinstance(dates, PatternDates) and dates.distant:
            remark = "is read as a date far ahead, since %y means 1969 to 2068; write an earlier year in full"
            warn_where(remark, position, rows, dates.distant.__contains__)


def _is_typed_in(cell: str) -> bool:
    return not isinstance(cell, TermCell)


def _is_padded(cell: str) -> bool:
    return bool(_LEADING_ZERO.fullmatch(cell)) and not isinstance(cell, Number)
