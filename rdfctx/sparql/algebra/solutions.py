"""A bag of solutions as columns, and the batches in which operators pass them on."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from ...columns.arrays import Flags, Ints, RowIndexes, TermIds, dense, flagged, pack
from ...columns.interval_sets import Intervals
from ...expressions.evaluator import Rows
from ...expressions.terms import UNBOUND
from ...support.interrupts import checkpoint

# In a query by time or by source, each row holds from the first of these points on the axis, up to the second.
START, END = "#start", "#end"
FIRST_BATCH, LARGEST_BATCH = 256, 1 << 20


class Solutions:
    """A column of term numbers for each variable, never written to. A variable without one is unbound.

    Solutions are sliced if they have START and END. The bag at a point is then that of the rows that hold there.
    Other names that start with `#` are the evaluator's working columns.
    """

    __slots__ = ("columns", "size")

    def __init__(self, columns: dict[str, TermIds], size: int) -> None:
        self.columns, self.size = columns, size

    def __getitem__(self, name: str) -> TermIds:
        column = self.columns.get(name)
        return np.full(self.size, UNBOUND) if column is None else column

    @property
    def is_sliced(self) -> bool:
        return START in self.columns

    @property
    def names(self) -> list[str]:
        return [name for name in self.columns if name not in (START, END)]

    @property
    def rows(self) -> Rows:
        return Rows(self.columns, self.size)

    def binds(self, name: str) -> bool:
        """In every row."""
        return name in self.columns and np.count_nonzero(self.columns[name]) == self.size

    def take(self, rows: RowIndexes) -> "Solutions":
        checkpoint(8 * len(rows) * len(self.columns))
        return Solutions({name: column.take(rows) for name, column in self.columns.items()}, len(rows))

    def where(self, flags: Flags) -> "Solutions":
        rows = flags.nonzero()[0]
        return self if len(rows) == self.size else self.take(rows)

    def part(self, start: int, end: int) -> "Solutions":
        size = max(0, min(end, self.size) - start)
        return Solutions({name: column[start:end] for name, column in self.columns.items()}, size)

    def plus(self, columns: Mapping[str, TermIds]) -> "Solutions":
        return Solutions({**self.columns, **columns}, self.size)

    def only(self, names: Iterable[str]) -> "Solutions":
        """They stay sliced if they are."""
        return Solutions({name: self.columns[name] for name in (*names, START, END) if name in self.columns}, self.size)

    def without(self, *names: str) -> "Solutions":
        return Solutions({name: column for name, column in self.columns.items() if name not in names}, self.size)

    def groups(self, names: Iterable[str]) -> tuple[Ints, Ints]:
        """The first row of each group that agrees on these columns, and the group of each row."""
        columns = [self.columns[name] for name in names if name in self.columns]
        if not columns or self.size < 2:
            return np.zeros(min(1, self.size), np.int64), np.zeros(self.size, np.int64)
        checkpoint(32 * self.size)
        keys, group = dense(columns[0] if len(columns) == 1 else pack(columns))
        firsts = np.empty(len(keys), np.int64)
        firsts[group[::-1]] = np.arange(self.size - 1, -1, -1)
        return firsts, group

    def distinct(self) -> "Solutions":
        """Plain solutions keep their order. Sliced ones come once for each maximal run."""
        firsts, group = self.groups(self.names)
        if not self.is_sliced:
            return self if len(firsts) == self.size else self.where(flagged(firsts, self.size))
        maximal = self.runs(group).union()
        return self.during(firsts.take(maximal.owners), maximal)

    def runs(self, owners: Ints) -> Intervals:
        return Intervals(owners, self[START], self[END])

    def during(self, rows: RowIndexes, runs: Intervals) -> "Solutions":
        """Some rows, each in the run beside it."""
        return self.without(START, END).take(rows).plus({START: runs.starts, END: runs.ends})

    def by_boundness(self, names: Collection[str]) -> Iterator["Solutions"]:
        """GraphParts in which each of these variables is bound in every row, or else has no column."""
        mixed = [name for name in names if name in self.columns and not self.binds(name)]
        if not mixed:
            yield self
            return
        firsts, group = Solutions({name: np.sign(self.columns[name]) for name in mixed}, self.size).groups(mixed)
        for number, row in enumerate(firsts.tolist()):
            yield self.without(*(name for name in mixed if not self.columns[name][row])).where(group == number)


Batches = Iterator[Solutions]
NO_SOLUTIONS = Solutions({}, 0)


def concatenated(parts: Sequence[Solutions]) -> Solutions:
    parts = [part for part in parts if part.size]
    if len(parts) < 2:
        return parts[0] if parts else NO_SOLUTIONS
    names, size = dict.fromkeys(name for part in parts for name in part.columns), sum(part.size for part in parts)
    checkpoint(8 * size * len(names))
    return Solutions({name: np.concatenate([part[name] for part in parts]) for name in names}, size)


class Batching:
    """The size of batches. Where the first few solutions may be enough, it starts small and grows with the work."""

    def __init__(self, size: int = LARGEST_BATCH) -> None:
        self.size = min(size, LARGEST_BATCH)

    def grow(self) -> None:
        self.size = min(4 * self.size, LARGEST_BATCH)

    def ranges(self, total: int) -> Iterator[tuple[int, int]]:
        start = 0
        while start < total:
            yield start, (start := min(total, start + self.size))
            if start < total:
                self.grow()

    def merged(self, batches: Iterable[Solutions]) -> Batches:
        """Without this, each OPTIONAL or UNION in a row would double the number of batches."""
        held, size = [], 0
        for batch in batches:
            held.append(batch)
            if (size := size + batch.size) >= self.size // 2:
                yield concatenated(held)
                held, size = [], 0
        if size:
            yield concatenated(held)
