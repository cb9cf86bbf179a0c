"""One document as it was found, and a batch of them."""

import hashlib
import pickle
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...formats.syntaxes import SYNTAXES, detect_syntax
from ...support.errors import Location, RdfctxError

_MOST_BATCH_BYTES = 3_000_000


class Source(NamedTuple):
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
        own, in_file = self.lines[bisect_right([own for own, _ in self.lines], line or 1) - 1]
        return f"{Location(self.file, (line or 1) - own + in_file, column)}: graph <{self.iri}>: {error.cause}"


class Batch:
    """Sources, packed once for the trip to a worker. `first` is the number of the first one in the whole run."""

    def __init__(self, first: int, sources: list[Source]) -> None:
        self.first, self.size = first, len(sources)
        self.description = f"{sources[0].name} to {sources[-1].name}" if len(sources) > 1 else sources[0].name
        # Dask searches lists and tuples for futures, item by item, but leaves bytes alone.
        self._packed = pickle.dumps(list(map(tuple, sources)))
        self.digest = hashlib.sha256(self._packed).hexdigest()

    def sources(self) -> list[Source]:
        return list(map(Source._make, pickle.loads(self._packed)))


def in_batches(sources: Iterable[Source], most: int) -> Iterator[Batch]:
    first = size = 0
    gathered: list[Source] = []
    for source in sources:
        gathered.append(source)
        size += len(source.data)
        if len(gathered) >= most or size >= _MOST_BATCH_BYTES:
            yield Batch(first, gathered)
            first, size, gathered = first + len(gathered), 0, []
    if gathered:
        yield Batch(first, gathered)
