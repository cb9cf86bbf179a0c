"""What a program may hand over to be loaded."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import pyoxigraph as ox
import rdflib

from ..formats.archives import InputFile
from ..formats.document import Document, Reading
from ..formats.rdf.library_objects import Nodes
from ..formats.readers import input_files
from ..formats.tables.frames import frame_table, is_frame
from ..formats.tables.grid import InputTable


class DataFrame(Protocol):
    """One of pandas or Polars."""

    @property
    def columns(self) -> Any: ...


Graphs = rdflib.Graph | ox.Store | ox.Dataset
Source = str | os.PathLike[str] | Graphs | DataFrame
ColumnRoles = Mapping[str, str | Iterable[str] | None]


def inputs_of(source: Source, nodes: Nodes, reading: Reading) -> Iterable[InputFile | InputTable | Document]:
    if isinstance(source, str | os.PathLike):
        return input_files([os.fspath(source)], reading)
    if isinstance(source, Graphs):
        return [nodes.read(source)]
    if is_frame(source):
        return [frame_table(source)]
    raise TypeError(f"cannot load a {type(source).__name__}; give a path, a graph, a dataset, a store or a data frame")
