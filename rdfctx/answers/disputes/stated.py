"""What the data states of its sources: how reliable they are, and whom they copy. Each counts where it holds."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...columns.arrays import Floats, Ints, TermIds, TimePoints, concatenate, groups, ints, run_starts, unique
from ...columns.interval_sets import IntervalIndex, Intervals, Slices, cut_points
from ...columns.joins import among, pair_equal
from ...support.multimap import multimap

# A source, one that it copies, and the first and last second at which it does.
Copying = tuple[int, int, int, int]


def _lineages(links: Sequence[tuple[int, int]]) -> list[tuple[int, int, int]]:
    """Each source beside each of its origins, which copy nobody else, and how many sources it goes back to."""
    copied, above = multimap(links), dict[int, set[int]]()
    for source in {source for link in links for source in link}:
        above[source], pending = {source}, [source]
        while pending:
            new = set(copied.get(pending.pop(), ())) - above[source]
            above[source] |= new
            pending += new
    # Sources that copy each other in a circle are one origin.
    origins = {min(reached) for source, reached in above.items() if all(source in above[other] for other in reached)}
    return [(source, origin, len(reached)) for source, reached in above.items() for origin in reached & origins]


class StatedSources:
    """Sources go by the numbers of their terms. `periods` are those of the `reliabilities`, as an index takes them."""

    def __init__(self, periods: Intervals, reliabilities: Floats, copying: Sequence[Copying]) -> None:
        self.periods, self.reliabilities, self.copying = periods, reliabilities, copying
        self._index = IntervalIndex(periods)
        rows = [
            (start, end, *lineage)
            for start, end in pairwise(cut_points(link[2:] for link in copying))
            for lineage in _lineages([link[:2] for link in copying if link[2] <= start <= link[3]])
        ]
        starts, ends, sources, self._origins, self._depths = ints(rows).reshape(-1, 5).T
        self._lineages = Intervals(sources, starts, ends)
        # The seconds at which something changes.
        self.bounds = unique(concatenate([*periods[1:], starts, ends]))

    def reliability(self, sources: TermIds, seconds: TimePoints) -> Floats:
        """NaN where none is stated."""
        if not len(self.reliabilities):
            return np.full(len(sources), np.nan)
        return np.append(self.reliabilities, np.nan).take(self._index.at(sources, seconds))

    def changes(self) -> IntervalIndex:
        """The periods of each source in which something is stated of it, and stays the same."""
        times = Intervals.joined([self.periods, self._lineages])
        slices = Slices(times)
        return IntervalIndex(slices.intervals(slices.covered_by(times).covered()))

    def originals(self, pieces: Ints, sources: TermIds, seconds: TimePoints, reliabilities: Floats) -> Ints:
        """For each report, the position of the one that it repeats, or -1.

        Of a piece's reports with one origin, only the one nearest to that counts, or else the most reliable.
        """
        originals = np.full(len(pieces), -1)
        if not self.copying:
            return originals
        related = among(sources, self._lineages.owners).nonzero()[0]
        reports, rows = pair_equal(sources.take(related), self._lineages.owners)
        reports, (_, starts, ends) = related.take(reports), self._lineages.take(rows)
        current = (starts <= seconds.take(reports)) & (seconds.take(reports) < ends)
        reports, rows = reports[current], rows[current]
        families = groups([pieces.take(reports), self._origins.take(rows)])[1]
        order = np.lexsort((sources[reports], -np.nan_to_num(reliabilities[reports]), self._depths[rows], families))
        reports, are_first = reports.take(order), run_starts(families.take(order))
        originals[reports[~are_first]] = reports[are_first].take(are_first.cumsum() - 1)[~are_first]
        return originals
