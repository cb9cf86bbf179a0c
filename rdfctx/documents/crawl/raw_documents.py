"""One document as it was found, and a batch of them."""

import hashlib
import pickle
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from ...formats.syntaxes import SYNTAXES, detect_syntax
from ...support.errors import Location, RdfctxError

_MOST_BATCH_BYTES = 3_000_000


class RawDocument(NamedTuple):
    """`lines` pairs the first line of each piece of `data` with its line in the file, for a graph of a dump.

    `failure` says why there is no data.
    """

    iri: str
    file: str
    extension: str = "nq"
    data: bytes = b""
    lines: tuple[tuple[int, int], ...] = ()
    failure: str = ""

    @property
    def syntax(self) -> str:
        return detect_syntax(self.data, SYNTAXES.get(self.extension))

    @property
    def name(self) -> str:
        return f"{self.file}: graph <{self.iri}>" if self.lines else self.file

    def explained(self, error: RdfctxError) -> str:
        """The error, with this document's name and the place in its file."""
        _, line, column = error.location or Location(self.file)
        if not self.lines:
            return f"{Location(self.file, line, column)}: {error.cause}"
        start, in_file = self.lines[bisect_right(self.lines, line or 1, key=itemgetter(0)) - 1]
        return f"{Location(self.file, (line or 1) - start + in_file, column)}: graph <{self.iri}>: {error.cause}"


class Batch:
    """Documents, packed once for the trip to a worker. `first` is the number of the first one in the whole run."""

    def __init__(self, first: int, documents: list[RawDocument]) -> None:
        self.first, self.size = first, len(documents)
        self.description = f"{documents[0].name} to {documents[-1].name}" if len(documents) > 1 else documents[0].name
        # Dask searches lists and tuples for futures, item by item, but leaves bytes alone.
        self._packed = pickle.dumps(list(map(tuple, documents)))
        self.digest = hashlib.sha256(self._packed).hexdigest()

    def documents(self) -> list[RawDocument]:
        return list(map(RawDocument._make, pickle.loads(self._packed)))


def in_batches(documents: Iterable[RawDocument], most: int) -> Iterator[Batch]:
    first = size = 0
    batch: list[RawDocument] = []
    for raw in documents:
        batch.append(raw)
        size += len(raw.data)
        if len(batch) >= most or size >= _MOST_BATCH_BYTES:
            yield Batch(first, batch)
            first, size, batch = first + len(batch), 0, []
    if batch:
        yield Batch(first, batch)
