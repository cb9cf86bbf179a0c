"""The cells of a table, whatever it came from. Work is done once for each distinct cell of a column."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence, Set
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Ints, dense
from ...model.terms.dictionary import numbering
from ...options import Options
from ...support.errors import Location


class Column(NamedTuple):
    """Trimmed texts, and in `codes` the position of each row's text among them. A text may be listed twice."""

    texts: Sequence[str]
    codes: Ints

    def rows_where(self, test: Callable[[str], object]) -> Flags:
        return np.fromiter(map(test, self.texts), np.bool_, len(self.texts)).take(self.codes)

    def rows_among(self, lowered: Set[str]) -> Flags:
        """The rows whose text is one of some words, in any case."""
        if lowered.isdisjoint("\0".join(self.texts).lower().split("\0")):
            return np.zeros(len(self.codes), np.bool_)
        return self.rows_where(lambda text: text.lower() in lowered)

    def distinct_codes(self) -> Ints:
        """Equal for equal texts."""
        return np.fromiter(map(numbering().__getitem__, self.texts), np.int64, len(self.texts)).take(self.codes)

    def take(self, rows: Ints) -> "Column":
        """These rows, with only the texts that they have."""
        used, codes = dense(self.codes.take(rows))
        return Column(list(map(self.texts.__getitem__, used.tolist())), codes)


class Grid(ABC):
    """A rectangle of text, with the title and header still in it. Rows and columns count from 0."""

    name: str
    height: int
    width: int
    # What separates the cells, if they come from text.
    delimiter = ""
    # The number by which its reader knows the first row.
    first_row = 1
    # Its title, in a workbook that has several.
    sheet = ""
    # Whether its first row is known to be a header, as a data frame's is.
    has_header = False

    @property
    def usual_width(self) -> int:
        return self.width

    @abstractmethod
    def row(self, number: int) -> list[str]:
        """A short row ends where its text does."""

    @abstractmethod
    def column(self, position: int) -> Column:
        """A cell for every row."""

    def columns(self, positions: Sequence[int]) -> list[Column]:
        return list(map(self.column, positions))

    def place(self, row: int, column: int | None = None) -> Location:
        return Location(self.name, row + 1, None if column is None else column + 1)


class InputTable(NamedTuple):
    """A file or data frame, with a grid for each of its sheets. `file` is its IRI if it is a file."""

    name: str
    base: str
    grids: Sequence[Grid]
    options: Options | None = None
    file: str | None = None
