"""What a program may hand over to be loaded."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, Protocol

import pyoxigraph as ox
import rdflib

from ..demand.stores import InPlace
from ..formats.archives import InputFile
from ..formats.document import Document, Reading
from ..formats.rdf.library_objects import Nodes, TripleTerm
from ..formats.readers import input_files
from ..formats.tables.cells import TermCell
from ..formats.tables.grid import InputTable
from ..formats.tables.typed import frame_table, is_frame


class DataFrame(Protocol):
    """One of pandas or Polars."""

    @property
    def columns(self) -> Any: ...


Graphs = rdflib.Graph | ox.Store | ox.Dataset
Source = str | os.PathLike[str] | Graphs | DataFrame | InPlace
_TERMS = (rdflib.URIRef, rdflib.Literal, rdflib.BNode, TripleTerm, ox.NamedNode, ox.Literal, ox.BlankNode, ox.Triple)
ColumnRoles = Mapping[str, str | Iterable[str] | None]


def inputs_of(sources: Sequence[Source], nodes: Nodes, reading: Reading) -> Iterator[InputFile | InputTable | Document]:
    for are_paths, group in groupby(sources, lambda source: isinstance(source, str | os.PathLike)):
        if are_paths:
            yield from input_files(paths_among(group), reading)
        else:
            yield from (_input_of(source, nodes) for source in group)


def paths_among(sources: Iterable[Source]) -> list[str]:
    return [os.fspath(source) for source in sources if isinstance(source, str | os.PathLike)]


def _input_of(source: Source, nodes: Nodes) -> InputTable | Document:
    if isinstance(source, Graphs):
        return nodes.read(source)
    if is_frame(source):
        return frame_table(source, lambda value: TermCell(nodes.term(value)) if isinstance(value, _TERMS) else None)
    raise TypeError(f"cannot load a {type(source).__name__}; give a path, a graph, a dataset, a store or a data frame")
