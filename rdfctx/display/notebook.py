"""Results that show as tables and pictures in Jupyter, and convert to a pandas DataFrame."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, time, timedelta
from html import escape
from importlib.util import find_spec
from itertools import islice
from typing import Any, Generic

from rdflib import Literal
from rdflib.term import Node

from ..columns.arrays import Ints
from ..formats.rdf.library_objects import TripleTerm
from ..support.errors import RdfctxError
from ..support.extras import require
from ..support.lazy_sequence import Item, Listing
from .plots import rendered

_ROWS_SHOWN = 30
_BELOW_MICROSECONDS = re.compile(r"\.[0-9]{6}0*[1-9]")


def plain_value(value: Any) -> Any:
    """A literal as its Python value where one has all of it, and any other term as text."""
    if isinstance(value, Literal):
        plain = value.toPython()
        is_rounded = isinstance(plain, time | datetime | timedelta) and _BELOW_MICROSECONDS.search(value)
        return str(value) if is_rounded or value.ill_typed or isinstance(plain, Node) else plain
    return str(value) if isinstance(value, Node | TripleTerm) else value


def data_frame(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    pandas, listed = require("pandas", "plots"), [list(map(plain_value, row)) for row in rows]
    frame = pandas.DataFrame(listed, columns=list(columns))
    for position, values in enumerate(zip(*listed)):
        if dtype := _exact_dtype(values):
            frame.isetitem(position, pandas.array(values, dtype))
    return frame


def column_frame(columns: Mapping[str, tuple[Sequence[Any], Ints]]) -> Any:
    """A column is its distinct values, and the position of each row's among them."""
    pandas = require("pandas", "plots")
    series = (pandas.Series(values, dtype=_exact_dtype(values)).take(rows) for values, rows in columns.values())
    return pandas.DataFrame({name: column.reset_index(drop=True) for name, column in zip(columns, series)})


def _exact_dtype(values: Sequence[Any]) -> str | None:
    """Beside a gap or a float, pandas would make floats of integers, and so round the large ones."""
    kinds = set(map(type, values))
    if int not in kinds or kinds == {int}:
        return None
    largest = max(abs(value) for value in values if type(value) is int)
    if largest <= 2**53:
        return None
    return "Int64" if kinds == {int, type(None)} and largest < 2**63 else "object"


def html(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    figure: Callable[[], Any] | None = None,
    note: str | None = None,
) -> str:
    def line(tag: str, cells: Sequence[Any]) -> str:
        texts = (
            escape("" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)) for cell in cells
        )
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    shown = list(islice(rows, _ROWS_SHOWN + 1))
    notes = [note] if note else []
    if len(shown) > _ROWS_SHOWN:
        notes.append(f"the first {_ROWS_SHOWN} rows; to_pandas() has them all")
    picture = ""
    if figure and find_spec("matplotlib"):
        try:
            encoded = b64encode(rendered(figure(), "png")).decode()
            picture = f'<img alt="A plot of the table below" src="data:image/png;base64,{encoded}">'
        except RdfctxError as error:
            notes.append(f"no picture: {error}")
    table = line("th", columns) + "".join(line("td", row) for row in shown[:_ROWS_SHOWN])
    said = "".join(f"<p>{escape(text)}</p>" for text in notes)
    # The classes keep Jupyter from reading text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{picture}<table>{table}</table>{said}</div>'


class Results(Listing[Item], Generic[Item]):
    """A sequence of answers, each made when it is looked at."""

    def __init__(
        self,
        items: Listing[Item],
        columns: Sequence[str],
        rows_of: Callable[[Item], Iterable[Sequence[Any]]],
        figure: Callable[[], Any] | None = None,
    ) -> None:
        super().__init__(len(items), items._make)
        self._columns, self._rows_of, self._figure = columns, rows_of, figure

    def _rows(self) -> Iterable[Sequence[Any]]:
        return (row for item in self for row in self._rows_of(item))

    def to_pandas(self) -> Any:
        return data_frame(self._columns, self._rows())

    def plot(self) -> Any:
        """A matplotlib Figure."""
        if self._figure is None:
            raise RdfctxError("these results have no plot; scopes, timelines and clusters of repairs do")
        return self._figure()

    def _repr_html_(self) -> str:
        return html(self._columns, self._rows(), self._figure)
