"""pandas and Polars data frames as tables. Neither library is imported here."""

from pathlib import Path
from typing import Any

import numpy as np

from ...support.errors import Location
from .grid import Column, InputTable
from .typed import TypedGrid, column_of, texts_of

_NAME = "the data frame"


def _library(thing: object) -> str | None:
    kinds = (kind for kind in type(thing).__mro__ if kind.__name__ in ("DataFrame", "LazyFrame"))
    libraries = (kind.__module__.partition(".")[0] for kind in kinds)
    return next((library for library in libraries if library in ("pandas", "polars")), None)


def is_frame(thing: object) -> bool:
    return _library(thing) is not None


class _FrameGrid(TypedGrid):
    def place(self, row: int, column: int | None = None) -> Location:
        """Rows count from 0 below the header, as both libraries count them."""
        heading = [] if column is None else [f"column {self.row(0)[column]!r}"]
        return Location(", ".join([self.name, *[f"row {row - 1}"] * (row > 0), *heading]))


def frame_table(frame: Any) -> InputTable:
    is_pandas = _library(frame) == "pandas"
    if not is_pandas:
        frame = frame.lazy().collect()
    elif levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    headings = list(map(str, frame.columns))

    def column(position: int) -> Column:
        body = _from_pandas(frame.iloc[:, position]) if is_pandas else _from_polars(frame.to_series(position))
        return Column([*body.texts, headings[position]], np.concatenate(([len(body.texts)], body.codes)))

    return InputTable(_NAME, Path("table").absolute().as_uri(), [_FrameGrid(_NAME, [headings], len(frame) + 1, column)])


def _from_pandas(series: Any) -> Column:
    if series.dtype == object:
        return column_of(series.where(series.notna(), None).tolist())
    codes, values = series.factorize()
    # NumPy's own scalars print a float32 as it was typed.
    listed = list(values.to_numpy()) if values.dtype.kind == "f" else values.tolist()
    return Column(["", *texts_of(listed)], codes.astype(np.int64) + 1)


def _from_polars(series: Any) -> Column:
    if series.dtype.is_nested() or str(series.dtype) == "Object" or series.null_count() == len(series):
        return column_of(series.to_list())
    ranks = series.rank("dense").fill_null(0).to_numpy().astype(np.int64)
    examples = np.zeros(ranks.max() + 1, np.int64)
    examples[ranks] = np.arange(len(ranks))
    values = series.gather(examples[1:])
    return Column(["", *texts_of(list(values.to_numpy()) if values.dtype.is_float() else values.to_list())], ranks)
