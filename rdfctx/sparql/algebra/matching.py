"""One triple pattern, joined with a batch of solutions."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...columns.arrays import ContextIds, Ints, TermIds, concatenate
from ...columns.joins import rows_among
from .joins import joined
from .solutions import END, LARGEST_BATCH, START, Batches, Batching, Solutions, concatenated

# The names of the columns of matches: the terms, the row of keys that was matched, and where the triple holds.
POSITIONS, OWNER, CONTEXT = ("#subject", "#predicate", "#object", "#graph"), "#owner", "#context"


class Search(NamedTuple):
    """There are `total` candidates. `matches` lists those in a range that do match, with the wanted columns."""

    total: int
    matches: Callable[[int, int, Sequence[str]], Solutions]
    may_repeat: bool = False


class Triples(Protocol):
    """A graph or a part of one. With a fourth position, it is several graphs."""

    def search(self, constants: Mapping[int, int], keys: Mapping[int, TermIds]) -> Search:
        """The triples with given terms at some positions. `keys` are columns of equal length."""


# From contexts to runs on the axis: the position of the context, the start and the end of each.
Slicer = Callable[[ContextIds], tuple[Ints, Ints, Ints]]


class PatternProbe:
    """A search whose size is known before its matches are listed. A variable with a column is bound in all rows."""

    def __init__(
        self, graph: Sequence[Triples], pattern: Sequence[str | int], solutions: Solutions, slicer: Slicer | None
    ) -> None:
        self._graph, self._pattern, self._solutions, self._slicer = graph, pattern, solutions, slicer
        constants = {position: term for position, term in enumerate(pattern) if isinstance(term, int)}
        variables = {position: term for position, term in enumerate(pattern) if isinstance(term, str)}
        self._free = {POSITIONS[n]: name for n, name in variables.items() if name not in solutions.columns}
        self._keyed = {position: name for position, name in variables.items() if name in solutions.columns}
        self._keys = solutions
        if slicer and self._keyed:
            # A fact may have many runs and many contexts, and only the pairs that meet should be listed.
            self._keys = solutions.only(self._keyed.values()).without(START, END).distinct()
        keys = {position: self._keys.columns[name] for position, name in self._keyed.items()}
        self._searches = [search for part in graph if (search := part.search(constants, keys)).total]
        self._candidates = sum(search.total for search in self._searches)
        self.total = self._candidates * solutions.size // (self._keys.size if keys else 1)

    def solutions(self, batching: Batching) -> Batches:
        batch = self._solutions
        if self._keyed and batch.size > 1 and self._candidates > 4 * LARGEST_BATCH:
            for half in batch.part(0, batch.size // 2), batch.part(batch.size // 2, batch.size):
                yield from PatternProbe(self._graph, self._pattern, half, self._slicer).solutions(batching)
            return
        for matches in self._sliced(self._slicer) if self._slicer else self._distinct(batching):
            matches = self._named(matches)
            if not self._keyed:
                yield from joined(batch, matches, batching)
            elif self._slicer:
                keys = self._keys.take(matches[OWNER]).columns
                yield from joined(batch, matches.without(OWNER).plus(keys), batching)
            else:
                yield batch.take(matches[OWNER]).plus(matches.without(OWNER).columns)

    @property
    def _wanted(self) -> list[str]:
        return [*self._free, OWNER] if self._keyed else [*self._free]

    def _distinct(self, batching: Batching) -> Batches:
        """A triple counts once, however many contexts or parts have it."""
        wanted, searches = self._wanted, self._searches
        if len(searches) == 1 and not searches[0].may_repeat:
            yield from (searches[0].matches(*bounds, wanted) for bounds in batching.ranges(searches[0].total))
        elif batching.size == LARGEST_BATCH or self._candidates <= batching.size or not wanted:
            found = concatenated([search.matches(0, search.total, wanted) for search in searches]).distinct()
            yield from (found.part(*bounds) for bounds in batching.ranges(found.size))
        else:
            seen = np.zeros((len(wanted), 0), np.int64)
            for search in searches:
                for bounds in batching.ranges(search.total):
                    found = search.matches(*bounds, wanted).distinct()
                    block = np.array([found[name] for name in wanted])
                    yield found.where(~rows_among(block, seen))
                    seen = concatenate([seen, block])

    def _sliced(self, slicer: Slicer) -> Batches:
        wanted = [*self._wanted, CONTEXT]
        found = concatenated([search.matches(0, search.total, wanted) for search in self._searches])
        rows, starts, ends = slicer(found[CONTEXT])
        yield found.without(CONTEXT).take(rows).plus({START: starts, END: ends}).distinct()

    def _named(self, matches: Solutions) -> Solutions:
        """With the names of the variables. One that stands twice has the same term in both places."""
        first: dict[str, str] = {}
        for position, name in self._free.items():
            if first.setdefault(name, position) != position:
                matches = matches.where(matches[position] == matches[first[name]])
        return Solutions({self._free.get(name, name): column for name, column in matches.columns.items()}, matches.size)
