"""The line of each statement of an RDF file. Loading keeps none, so a file that is cited is read once more."""

from collections.abc import Iterable
from contextlib import suppress
from io import BytesIO, RawIOBase
from typing import Any

import numpy as np
import pyoxigraph as ox

from ...columns.arrays import Ints, ints
from ...model.contexts.regions import EVERYWHERE, TIME_PROPERTIES, Region, read_region
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import DEFAULT_GRAPH, Term, triple_term
from ...model.terms.vocabulary import CTX, RDF, STATEMENT_PARTS
from ...support.interrupts import checkpoint
from . import nquads
from .reading import FORMATS

# The parsers of the other syntaxes read far ahead.
SYNTAXES_WITH_LINES = ("ttl", "trig", "nt", "nq")


class _LineByLine(RawIOBase):
    """Gives a parser no more than one line at a time, so `number` is the line at which it has arrived."""

    def __init__(self, data: bytes) -> None:
        self._file, self.number, self._is_at_start = BytesIO(data), 0, True

    def read(self, size: int = -1) -> bytes:
        if part := self._file.readline(size):
            self.number, self._is_at_start = self.number + self._is_at_start, part.endswith(b"\n")
            if not self.number & 0xFFF:
                checkpoint()
        return part


class LineIndex:
    """It has the statements up to the first that Oxigraph cannot read."""

    def __init__(self, data: bytes, syntax: str, base: str | None) -> None:
        file: Any = _LineByLine(data)
        texts, lines = [], []
        with suppress(SyntaxError, ValueError):
            for quad in ox.parse(file, FORMATS[syntax], base_iri=base, lenient=True):
                texts.append(f"{quad} .\n")
                lines.append(file.number)
        self._dictionary, self._lines = Dictionary(), ints(lines)
        self._quads = nquads.encode("".join(texts).encode(), self._dictionary)
        self._orders = {side: self._quads[side].argsort(kind="stable") for side in (0, 2)}
        self._sorted = {side: self._quads[side].take(order) for side, order in self._orders.items()}

    def _rows(self, side: int, term: int) -> Ints:
        keys = self._sorted[side]
        rows: Ints = self._orders[side][keys.searchsorted(term) : keys.searchsorted(term, "right")]
        return rows

    def _with(self, side: int, term: Term, predicate: Term) -> Ints:
        rows = self._rows(side, self._dictionary.find(term))
        return rows.compress(self._quads[1].take(rows) == self._dictionary.find(predicate))

    def _reifying(self, triple: tuple[Term, ...]) -> Iterable[int]:
        """A row of each node that speaks of the triple."""
        yield from self._with(2, triple_term(*triple), RDF.reifies).tolist()
        for row in self._with(2, triple[0], RDF.subject).tolist():
            if set(zip(STATEMENT_PARTS, triple)) <= set(self._said_of(row)):
                yield row

    def _said_of(self, row: int) -> Iterable[tuple[Term, Term]]:
        return zip(*map(self._dictionary.decode, self._quads[1:3, self._rows(0, self._quads[0, row])]))

    def _region_of(self, row: int) -> Region | None:
        try:
            return read_region(pair for pair in self._said_of(row) if pair[0] in (*TIME_PROPERTIES, CTX.source))
        except ValueError:
            return None

    def line_of(self, triple: tuple[Term, ...], graph: Term, annotated: Region | None) -> int | None:
        """`annotated` is the context of the statement's annotation. If that is ambiguous, there is no line."""
        rows = self._with(0, triple[0], triple[1])
        rows = rows.compress(self._quads[2].take(rows) == self._dictionary.find(triple[2]))
        if graph != DEFAULT_GRAPH and (in_graph := self._quads[3].take(rows) == self._dictionary.find(graph)).any():
            rows = rows.compress(in_graph)
        if annotated is not None and (reifying := list(self._reifying(triple))):
            wanted = EVERYWHERE._replace(first=annotated.first, last=annotated.last)
            wanted = wanted.naming(CTX.source, annotated.named(CTX.source))
            if len(reifying) > 1:
                reifying = [row for row in reifying if self._region_of(row) == wanted]
            return int(self._lines[reifying[0]]) if reifying else None
        is_one_statement = len(rows) and np.ptp(self._quads[3].take(rows)) == 0
        return int(self._lines[rows[0]]) if is_one_statement else None
