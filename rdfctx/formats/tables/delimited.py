"""CSV and its kin as a grid. NumPy finds the cells, and only distinct ones become strings."""

import re
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from ...columns.arrays import Ints, ints
from ...support.errors import InputError, Location
from ..byte_pieces import distinct_pieces
from ..files import without_carriage_returns
from .grid import Column, Grid

DELIMITERS = ",;\t|"
_MANY_ROWS, _IN_CACHE = 50_000, 1 << 18
_SAMPLE = 1_000
_QUOTE, _NEWLINE = b'"\n'
_QUOTED = re.compile(r'"((?:[^"]++|"")*+)"')


class Delimited(Grid):
    """The data is UTF-8. `doubtful_quotes` open cells that hold line breaks, and may have swallowed whole rows."""

    def __init__(self, data: bytes, name: str, delimiter: str) -> None:
        data = without_carriage_returns(data)
        self._data = data = data if data.endswith(b"\n") else data + b"\n"
        self.name, self.delimiter = name, delimiter
        self.doubtful_quotes: list[Location] = []
        codes = np.frombuffer(data, np.uint8)
        parts = ((start, codes[start : start + _IN_CACHE]) for start in range(0, len(codes), _IN_CACHE))
        ends = np.concatenate([((part == ord(delimiter)) | (part == _NEWLINE)).nonzero()[0] + at for at, part in parts])
        if b'"' in data:
            ends = self._outside_quotes(codes, ends)
        last_cells = (codes.take(ends) == _NEWLINE).nonzero()[0]
        # Cell n of the file lies between the borders n and n + 1.
        self._borders = np.concatenate(([-1], ends))
        self._first_cells = np.concatenate(([0], last_cells[:-1] + 1))
        self._widths = last_cells - self._first_cells + 1
        self.height, self.width = len(last_cells), int(self._widths.max())

    def _outside_quotes(self, codes: Ints, ends: Ints) -> Ints:
        """Tab-separated values have no quoting unless a spreadsheet wrote them, so there a quote may be plain text."""
        marks = _quote_marks(self._data, self.delimiter)
        ends_before = ends.searchsorted(marks)
        unquoted = ends.compress(np.bincount(ends_before, minlength=len(ends)).cumsum() & 1 == 0)
        if len(unquoted) == len(ends):
            return ends
        last_of_rows = (codes.take(unquoted) == _NEWLINE).nonzero()[0]
        if self.delimiter != "\t" and len(last_of_rows) == self._data.count(b"\n"):
            return unquoted
        # The lines, and how many cells each would have if quotes meant nothing.
        last_cells, encloses = (codes.take(ends) == _NEWLINE).nonzero()[0], ends_before[::2] < ends_before[1::2]
        widths, usual = np.diff(last_cells, prepend=-1), _usual_width(np.diff(last_of_rows[:_SAMPLE], prepend=-1))
        opening, closing = (last_cells.searchsorted(ends_before[side::2][encloses]) for side in (0, 1))
        are_rows = (widths.take(opening) == widths.take(closing)) & (widths.take(opening) == usual)
        if self.delimiter == "\t" and are_rows.all():
            return ends
        for line, mark in zip(*(part[are_rows & (opening < closing)][:3] for part in (opening, marks[::2][encloses]))):
            column = int(ends.searchsorted(mark)) - (int(last_cells[line - 1]) + 1 if line else 0)
            self.doubtful_quotes.append(Location(self.name, int(line) + 1, column + 1))
        return unquoted

    @property
    def usual_width(self) -> int:
        return _usual_width(self._widths[:_SAMPLE])

    @property
    def regularity(self) -> float:
        """The share of the first rows that have the usual number of cells, if that is more than one."""
        return float((self._widths[:_SAMPLE] == self.usual_width).mean()) * (self.usual_width > 1)

    def row(self, number: int) -> list[str]:
        first = self._first_cells[number]
        borders = self._borders[first : first + self._widths[number] + 1].tolist()
        cells = (self._data[start + 1 : end] for start, end in pairwise(borders))
        return [_unquoted(cell.decode(errors="replace").strip()) for cell in cells]

    def column(self, position: int) -> Column:
        starts, ends = self._bounds(position)
        if (filled := ends > starts).all():
            rows: Ints | slice = slice(None)
        else:
            rows = filled.nonzero()[0]
        texts, firsts, numbers = distinct_pieces(self._data, starts[rows], ends[rows])
        if _NEEDS_TRIMMING.search(",".join(["", *texts, ""])):
            texts = [text.strip().strip("\0") for text in texts]
            for number in [number for number, text in enumerate(texts) if text.startswith('"')]:
                if texts[number].count('"') == 1 and self.delimiter != "\t":
                    cause = 'this cell opens a quote and does not close it; write a quote inside it as ""'
                    raise InputError(cause, self.place(filled.nonzero()[0][firsts[number]], position))
                texts[number] = _unquoted(texts[number]).strip("\0")
        text_codes = np.zeros(self.height, np.int64)
        text_codes[rows] = numbers + 1
        return Column(["", *texts], text_codes)

    def columns(self, positions: Sequence[int]) -> list[Column]:
        if self.height < _MANY_ROWS:
            return super().columns(positions)
        # NumPy does most of the work, and lets the other thread run.
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(self.column, positions))

    def _bounds(self, position: int) -> tuple[Ints, Ints]:
        """Where each row's cell starts and ends. One that a short row lacks is empty."""
        if len(self._borders) == self.height * self.width + 1 and position < self.width:
            return self._borders[position : -1 : self.width] + 1, self._borders[position + 1 :: self.width].copy()
        cells = self._first_cells + np.minimum(position, self._widths - 1)
        ends = self._borders.take(cells + 1)
        return np.where(self._widths > position, self._borders.take(cells) + 1, ends), ends

    def place(self, row: int, column: int | None = None) -> Location:
        """A row with a line break inside a cell takes several lines."""
        start = int(self._borders[self._first_cells[row]]) + 1
        return super().place(self._data.count(b"\n", 0, start), column)


def _usual_width(widths: Ints) -> int:
    """Titles and empty lines have one cell. Of widths that are equally common, the first is the header's."""
    counts = Counter(widths[widths > 1].tolist())
    return int(counts.most_common(1)[0][0]) if counts else 1


def _unquoted(cell: str) -> str:
    """Quotes that do not enclose all of it are part of the cell, as in "Ana"@es."""
    return match[1].replace('""', '"').strip() if (match := _QUOTED.fullmatch(cell)) else cell


_NEEDS_TRIMMING = re.compile(r',[\s\0"]|,(?<=[\s\0],)')


def _quote_marks(data: bytes, delimiter: str) -> Ints:
    """Where quoted stretches open and close, in turn."""
    codes = np.frombuffer(data, np.uint8)
    marks: Ints = (codes == _QUOTE).nonzero()[0]
    # The byte before the first is the last, a line break.
    neighbours = np.concatenate((codes.take(marks[::2] - 1), codes.take(marks[1::2] + 1)))
    if len(marks) % 2 == 0 and np.isin(neighbours, (ord(delimiter), _NEWLINE, _QUOTE)).all():
        return marks
    # Some quotes stand inside cells, as in 5" disk, or after a space.
    border = re.escape(delimiter.encode()) + rb"\n"
    quoted = re.compile(rb'(?<![^%s]) *("(?:[^"]++|"")*+")(?= *[%s]|@|\^\^)' % (border, border))
    return ints([(match.start(1), match.end(1) - 1) for match in quoted.finditer(data)]).ravel()
