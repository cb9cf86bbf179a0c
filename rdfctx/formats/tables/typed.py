"""Grids whose cells are values and not text: those of workbooks, and of pandas and Polars, which are not imported."""

import datetime
import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...model.terms.dictionary import numbering
from ...support.errors import Location
from .cells import Number, TermCell
from .grid import Column, Grid, InputTable

_NAME = "the data frame"
# Gives the term that an object of an RDF library is, and None for any other value.
TermOf = Callable[[Any], TermCell | None]


class TypedGrid(Grid):
    """Columns are made when they are first asked for. The header is one of the `top` rows."""

    def __init__(self, name: str, top: Sequence[Sequence[Any]], height: int, column: Callable[[int], Column]) -> None:
        self.name, self.height, self.width = name, height, len(top[0])
        self._top, self._column = top, cache(column)

    def row(self, number: int) -> list[str]:
        if number < len(self._top):
            return texts_of(self._top[number])
        return [column.texts[column.codes[number]] for column in map(self._column, range(self.width))]

    def column(self, position: int) -> Column:
        return self._column(position)


def column_of(values: Sequence[Any], term_of: TermOf = lambda value: None) -> Column:
    seen = numbering()
    try:
        # True equals 1, so the type is part of the key.
        codes = np.fromiter(map(seen.__getitem__, zip(map(type, values), values)), np.int64, len(values))
    except TypeError:
        # Lists cannot be keys.
        return column_of([term_of(value) or _text(value) for value in values])
    return Column(texts_of([term_of(value) or value for _, value in seen]), codes)


def texts_of(values: Sequence[Any]) -> list[str]:
    """As a clean CSV file has them. Days are often stored as their midnights, and then all of a column's are."""
    moments = (value for value in values if isinstance(value, datetime.datetime))
    if all(moment.time() == datetime.time() for moment in moments):
        values = [value.date() if isinstance(value, datetime.datetime) else value for value in values]
    return list(map(_text, values))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value if isinstance(value, Number | TermCell) else value.strip()
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral | Decimal):
        return Number(value)
    if isinstance(value, float | np.floating):
        return _float_text(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.time):
        return f'"{value.isoformat()}"^^xsd:time'
    if isinstance(value, datetime.timedelta):
        seconds = f"{abs(value.total_seconds()):f}".rstrip("0").rstrip(".")
        return f'"{"-" * (value.days < 0)}PT{seconds}S"^^xsd:duration'
    if isinstance(value, Iterable) and not isinstance(value, bytes | dict):
        return " | ".join(map(_text, value))
    return str(value).strip()


def _float_text(value: Any) -> str:
    """A spreadsheet stores every number as a float, and pandas does so in a column with a gap."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return f'"{"-" * bool(value < 0)}INF"^^xsd:double'
    return Number(int(value) if value == int(value) and abs(value) < 1e16 else value)


def _library(thing: object) -> str | None:
    kinds = (kind for kind in type(thing).__mro__ if kind.__name__ in ("DataFrame", "LazyFrame"))
    libraries = (kind.__module__.partition(".")[0] for kind in kinds)
    return next((library for library in libraries if library in ("pandas", "polars")), None)


def is_frame(thing: object) -> bool:
    return _library(thing) is not None


class _FrameGrid(TypedGrid):
    has_header = True
    first_row = -1

    def place(self, row: int, column: int | None = None) -> Location:
        """Rows count from 0 below the header, as both libraries count them."""
        heading = [] if column is None else [f"column {self.row(0)[column]!r}"]
        return Location(", ".join([self.name, *[f"row {row - 1}"] * (row > 0), *heading]))


def frame_table(frame: Any, term_of: TermOf) -> InputTable:
    is_pandas = _library(frame) == "pandas"
    if not is_pandas:
        frame = frame.lazy().collect()
    elif levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    headings = list(map(str, frame.columns))

    def column(position: int) -> Column:
        series = frame.iloc[:, position] if is_pandas else frame.to_series(position)
        body = (_from_pandas if is_pandas else _from_polars)(series, term_of)
        return Column([*body.texts, headings[position]], np.concatenate(([len(body.texts)], body.codes)))

    return InputTable(_NAME, Path("table").absolute().as_uri(), [_FrameGrid(_NAME, [headings], len(frame) + 1, column)])


def _from_pandas(series: Any, term_of: TermOf) -> Column:
    # Python's own strings may be rdflib's terms, which `factorize` would take for their text.
    if series.dtype == object or (getattr(series.dtype, "storage", "") == "python" and _has_subclasses(series)):
        return column_of(series.astype(object).where(series.notna(), None).tolist(), term_of)
    codes, values = series.factorize()
    # NumPy's own scalars print a float32 as it was typed.
    listed = list(values.to_numpy()) if values.dtype.kind == "f" else values.tolist()
    if values.dtype.name == "category":
        listed = [term_of(value) or value for value in listed]
    return Column(["", *texts_of(listed)], codes.astype(np.int64) + 1)


def _has_subclasses(strings: Any) -> bool:
    return any(kind is not str and issubclass(kind, str) for kind in set(map(type, np.asarray(strings))))


def _from_polars(series: Any, term_of: TermOf) -> Column:
    if series.dtype.is_nested() or str(series.dtype) == "Object" or series.null_count() == len(series):
        return column_of(series.to_list(), term_of)
    ranks = series.rank("dense").fill_null(0).to_numpy().astype(np.int64)
    examples = np.zeros(ranks.max() + 1, np.int64)
    examples[ranks] = np.arange(len(ranks))
    values = series.gather(examples[1:])
    return Column(["", *texts_of(list(values.to_numpy()) if values.dtype.is_float() else values.to_list())], ranks)
