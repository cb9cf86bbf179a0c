"""The minimal contexts whose scope reaches a threshold, found without visiting the others.

Scope only grows with the context. So the search takes values away from the widest context while the threshold is
still reached, one of each class, and finds the shortest intervals of each set of values by bisection.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, islice, product
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Floats, Ints, distinct, split_by, unique
from ...model.contexts.regions import Region
from ...support.interrupts import checkpoint
from ...support.lazy_sequence import Listing
from ..space import OrderAxis, Space, SubsetAxis
from .boxes import TimeRuns
from .tables import Figures, ScopeRow, reaches

MOST_ROWS = 10_000
# For each axis: the members left out of a set, or the one member of an order.
Node = tuple[frozenset[int], ...]


class IntervalSums:
    """The sum over the intervals inside any interval, from the sums for each pair of runs."""

    def __init__(self, runs: TimeRuns, sums: Floats) -> None:
        self._runs = runs
        self._each = np.divide(sums, runs.intervals, out=np.zeros_like(sums), where=runs.intervals > 0)
        self._inner = np.pad(sums[::-1].cumsum(axis=0)[::-1].cumsum(axis=1), ((0, 1), (1, 0)))
        across = np.triu(self._each, 1)
        self._with_start = np.pad((across * runs.sizes).cumsum(axis=1), ((0, 0), (1, 0)))
        self._with_end = np.pad((across * runs.sizes[:, None])[::-1].cumsum(axis=0)[::-1], ((0, 1), (0, 0)))

    @classmethod
    def of_logs(cls, runs: TimeRuns, logs: Floats, starts: Ints, ends: Ints) -> Floats:
        """The same in logarithms, for intervals that are asked about once."""
        peak = float(logs.max()) if np.isfinite(logs).any() else 0.0
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(cls(runs, np.exp(logs - peak))(starts, ends)) + peak)

    def __call__(self, starts: Ints, ends: Ints) -> Floats:
        runs, each = self._runs, self._each
        first, last = runs.of(starts), runs.of(ends)
        # The points that the interval has of its first run and of its last. Those between it has whole.
        head, tail = 1.0 * (runs.starts + runs.sizes)[first] - starts, 1.0 + ends - runs.starts[last]
        sums = self._inner[first + 1, last] + head * tail * each[first, last]
        sums += head * (self._with_start[first, last] + each[first, first] * (head + 1) / 2)
        sums += tail * (self._with_end[first + 1, last] + each[last, last] * (tail + 1) / 2)
        length = 1.0 + ends - starts
        return np.where(first == last, each[first, first] * length * (length + 1) / 2, sums)


class IntervalScopes(NamedTuple):
    """The scope of a claim in any intervals, for fixed values. It may be asked about `most_starts` at a time."""

    scopes: Callable[[Ints, Ints], Floats]
    figures: Callable[[Ints, Ints], Figures]
    most_starts: int = MOST_ROWS


def _least(low: Ints, high: Ints, passes: Callable[[Ints], Ints]) -> Ints:
    """The least number in each range that passes, given that the highest does."""
    while (low < high).any():
        middle = (low + high) // 2
        passed = passes(middle)
        low, high = np.where(passed, low, middle + 1), np.where(passed, middle, high)
    return high


class MinimalContexts:
    """`is_complete` says, after the search, whether `rows` has them all, and `error` is their largest.

    `classes` numbers the members of each axis that nothing tells apart. If `halves`, taking a member from a set at
    least halves the scope, as it does with equal weights.
    """

    def __init__(
        self, space: Space, classes: Sequence[Ints], profile_of: Callable[[Region], IntervalScopes], halves: bool
    ) -> None:
        self._space, self._profile_of, self._halves = space, profile_of, halves
        self._classes = [[members.tolist() for _, members in split_by(c, np.arange(len(c)))] for c in classes]
        self.is_complete, self.error, self._stopped = True, 0.0, False

    def rows(self, threshold: float, seconds: float) -> Listing[ScopeRow]:
        self._threshold, self._deadline = threshold, time.monotonic() + seconds
        found = list(islice(self._search(), MOST_ROWS + 1))
        if len(found) > MOST_ROWS:
            self.is_complete = False
        found = sorted(found[:MOST_ROWS], key=lambda item: (not item[1].minimal, item[1].scope))
        self.error = max((row.error for _, row in found), default=0.0)

        def row(position: int) -> ScopeRow:
            node, chosen = found[position]
            return chosen._replace(region=chosen.region._replace(values=self._region(node).values))

        return Listing(len(found), row)

    def _region(self, node: Node) -> Region:
        region = self._space.within
        for axis, places in zip(self._space.axes, node):
            named = frozenset(map(axis.members.__getitem__, places))
            region = region.naming(axis.name, axis.places.keys() - named if isinstance(axis, SubsetAxis) else named)
        return region

    def _out_of_time(self) -> bool:
        checkpoint()
        self._stopped = time.monotonic() > self._deadline
        self.is_complete &= not self._stopped
        return self._stopped

    def _search(self) -> Iterator[tuple[Node, ScopeRow]]:
        widest = (
            [frozenset[int]()] if isinstance(axis, SubsetAxis) else [frozenset([n]) for n in range(axis.size)]
            for axis in self._space.axes
        )
        pending: list[Iterator[Node]] = [product(*widest)]
        seen: set[Node] = set()
        everything = np.zeros(1, np.int64), np.full(1, self._space.points - 1)
        while pending:
            if (node := next(pending[-1], None)) is None:
                pending.pop()
            elif node not in seen:
                seen.add(node)
                profile = self._profile_of(self._region(node))
                if reaches(scope := profile.scopes(*everything), self._threshold)[0]:
                    rows = self._minimal_rows(node, profile)
                    yield from ((alike, row) for alike in (self._alike(node) if rows else ()) for row in rows)
                    pending.append(self._narrower(node, self._may_lose_a_member(scope)))
                    if self._stopped:
                        return
                elif self._out_of_time():
                    return

    def _may_lose_a_member(self, scopes: Floats) -> bool:
        return not self._halves or bool(reaches(scopes / 2, self._threshold).any())

    def _narrower(self, node: Node, in_sets: bool) -> Iterator[Node]:
        for number, (axis, places) in enumerate(zip(self._space.axes, node)):
            if isinstance(axis, OrderAxis):
                others = (frozenset([inner]) for inner in axis.inside(min(places)) if inner not in places)
            elif in_sets and len(places) + 1 < len(axis.members):
                following = (next((m for m in members if m not in places), None) for members in self._classes[number])
                others = (places | {member} for member in following if member is not None)
            else:
                continue
            yield from ((*node[:number], other, *node[number + 1 :]) for other in others)

    def _alike(self, node: Node) -> Iterator[Node]:
        """The nodes that leave out as many members of each class."""
        choices = []
        for axis, places, classes in zip(self._space.axes, node, self._classes):
            picks = [islice(combinations(alike, len(places.intersection(alike))), MOST_ROWS + 1) for alike in classes]
            sets = (frozenset().union(*picked) for picked in product(*picks))
            choices.append(islice(sets, MOST_ROWS + 1) if isinstance(axis, SubsetAxis) else iter([places]))
        return product(*choices)

    def _shortest(self, profile: IntervalScopes) -> Ints:
        """The starts and ends of the intervals that reach the threshold and hold no other that does."""
        space, last = self._space, np.full(1, self._space.points - 1)

        def latest_starts(ends: Ints) -> Ints:
            highest = np.minimum(ends, last - space.open_end)
            return -_least(-highest, ends * 0, lambda starts: reaches(profile.scopes(-starts, ends), self._threshold))

        count = int(latest_starts(last)[0]) + 1
        self.is_complete &= count <= profile.most_starts
        starts = unique(np.linspace(0, count - 1, min(count, profile.most_starts)).round().astype(np.int64))
        earliest, latest = space.earliest_ends(starts), last.repeat(len(starts))
        ends = unique(_least(earliest, latest, lambda ends: reaches(profile.scopes(starts, ends), self._threshold)))
        return distinct([latest_starts(ends), ends])

    def _minimal_rows(self, node: Node, profile: IntervalScopes) -> list[ScopeRow]:
        """Out of time, it gives the rows that may still be minimal, unmarked."""
        intervals = self._shortest(profile)
        for narrower in self._narrower(node, self._may_lose_a_member(profile.scopes(*intervals))):
            if self._out_of_time():
                break
            scopes = self._profile_of(self._region(narrower)).scopes(*intervals)
            if not (intervals := intervals.compress(~reaches(scopes, self._threshold), axis=1)).shape[1]:
                return []
        figures, regions = profile.figures(*intervals), (self._space.region(cell, (), True) for cell in intervals.T)
        return [figures.row(region, position, minimal=not self._stopped) for position, region in enumerate(regions)]
