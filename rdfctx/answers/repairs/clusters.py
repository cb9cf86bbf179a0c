"""The distance-based inference framework: a map of some repairs, and what sets each cluster apart."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import NamedTuple

from ...columns.arrays import Floats
from ...support.errors import InputError, counted
from ...support.multimap import multimap
from .distances import Costs, embedding, matching_distances, spectral_labels
from .semantics import RepairSpace

MOST_REPAIRS = 100
_MOST_DIFFERING = 3_000


class RepairCluster(NamedTuple):
    """`keeps` are statements that all its repairs keep and some other repair drops; `drops` is the reverse.

    Those that the most other repairs treat the other way come first.
    """

    positions: list[int]
    keeps: list[int]
    drops: list[int]


def rounded_count(count: int) -> str:
    digits = count.bit_length() * 30_103 // 100_000
    return f"{count:,}" if count < 10**15 else f"about 10^{digits - (count < 10**digits)}"


class RepairMap:
    """All repairs if they are few. Otherwise those of one group of conflicts, or a sample, as `note` says.

    The repairs of a group resolve every other group as repair 0 does, so each is a repair of the whole.
    """

    def __init__(self, space: RepairSpace, group: int | None = None, sample: int | None = None, seed: int = 0) -> None:
        self._space, self._seed, hypergraph = space, seed, space.numbered
        groups, total, self.note = hypergraph.groups, hypergraph.count, None
        if group is not None and not 0 <= group < len(groups):
            raise InputError(f"there is no group {group}; there are {counted(len(groups), 'group')}, numbered from 0")
        if group is None and sample is None and total > MOST_REPAIRS and len(groups) > 1:
            group = 0
        among = hypergraph if group is None else hypergraph.only(group)
        self.numbers = among.sample(MOST_REPAIRS if sample is None else max(sample, 1), seed)
        notes = []
        if len(self.numbers) < among.count:
            notes.append(f"a sample of {len(self.numbers):,} out of {rounded_count(among.count)} repairs")
        if group is not None:
            self.numbers = [number * hypergraph.stride(group) for number in self.numbers]
            notes.append(f"only the repairs that differ in group {group} of {len(groups):,} groups of conflicts")
        self.note = "this covers " + ", and ".join(notes) if notes else None
        self.dropped = list(map(hypergraph.dropped, self.numbers))
        self._times_dropped = Counter(chain.from_iterable(self.dropped))
        differing = self._times_dropped.keys() - frozenset.intersection(*self.dropped)
        self._differing = sorted(differing, key=hypergraph.place)

    def distances(self, costs: Costs) -> Floats:
        if len(self._differing) > _MOST_DIFFERING and len(self.numbers) > 20:
            raise InputError(
                f"these repairs differ in {len(self._differing):,} statements; take at most 20, or one group"
            )
        self._space.limits.check(
            "facts", len(self._differing) ** 2, "these repairs differ in too many statements; take one group"
        )
        conflicts, position = self._space.conflicts, {number: n for n, number in enumerate(self._differing)}
        facts = list(map(conflicts.claimants.fact, self._differing))
        return matching_distances(
            facts, [frozenset(position[n] for n in dropped if n in position) for dropped in self.dropped], costs
        )

    def labels(self, distances: Floats, clusters: int | None) -> list[int]:
        return spectral_labels(distances, clusters, self._seed)

    def points(self, distances: Floats) -> Floats:
        return embedding(distances, self._seed)

    def clusters(self, labels: Sequence[Hashable]) -> list[RepairCluster]:
        """The largest first."""
        members = multimap((label, position) for position, label in enumerate(labels))
        return list(map(self._described, sorted(members.values(), key=lambda positions: (-len(positions), positions))))

    def _described(self, positions: list[int]) -> RepairCluster:
        repairs, times = [self.dropped[position] for position in positions], self._times_dropped.__getitem__
        keeps = [number for number in self._differing if not any(number in dropped for dropped in repairs)]
        drops = [number for number in self._differing if all(number in dropped for dropped in repairs)]
        return RepairCluster(positions, sorted(keeps, key=times, reverse=True), sorted(drops, key=times))
