"""The distance-based inference framework: a map of some repairs, and what sets each cluster apart."""

import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Floats, ints
from ...model.rules.rule import Atom
from ...support.errors import InputError, counted
from ...support.extras import require
from ...support.multimap import multimap
from .semantics import RepairSpace

_MOST_CLUSTERS = 8
MOST_REPAIRS = 100
_MOST_DIFFERING = 3_000


class Costs(NamedTuple):
    argument: float = 2
    unmatched: float = 5


def fact_distances(facts: Sequence[Atom], costs: Costs) -> Floats:
    """Under one predicate, a cost for each differing argument. Otherwise the sum of the two sizes."""
    numbers: dict[object, int] = {}
    predicates = ints([numbers.setdefault(fact.predicate, len(numbers)) for fact in facts])
    sizes = np.array([len(fact.individuals) + 1.0 for fact in facts])
    differing = np.zeros((len(facts), len(facts)))
    for position in range(int(sizes.max(initial=1)) - 1):
        column = ints([numbers.setdefault(fact.individuals[position : position + 1], len(numbers)) for fact in facts])
        differing += column[:, None] != column
    return np.where(predicates[:, None] == predicates, costs.argument * differing, sizes[:, None] + sizes)


def matching_distances(facts: Sequence[Atom], dropped: Sequence[frozenset[int]], costs: Costs) -> Floats:
    """The cheapest matching between each two repairs. What both keep matches itself, so only the rest counts."""
    assign = require("scipy.optimize", "repairs").linear_sum_assignment
    savings = np.minimum(fact_distances(facts, costs) - 2 * costs.unmatched, 0)
    distances = np.zeros((len(dropped), len(dropped)))
    for a, b in combinations(range(len(dropped)), 2):
        pairs = savings[np.ix_(ints(list(dropped[a] - dropped[b])), ints(list(dropped[b] - dropped[a])))]
        distances[a, b] = distances[b, a] = costs.unmatched * sum(pairs.shape) + pairs[assign(pairs)].sum()
    return distances


def spectral_labels(distances: Floats, clusters: int | None, seed: int) -> list[int]:
    """Without a number of clusters, the one with the best silhouette. Below three repairs that is one."""
    size = len(distances)
    if clusters is not None and not 1 <= clusters <= size:
        raise InputError(f"there can be from 1 to {size} clusters, not {clusters}")
    if clusters == size:
        return list(range(size))
    if clusters == 1 or size < 3 or not distances.any():
        return [0] * size
    spectral = require("sklearn.cluster", "repairs").spectral_clustering
    silhouette: Callable[..., float] = require("sklearn.metrics", "repairs").silhouette_score
    similarity = np.exp(-2 * (distances / np.median(distances[distances > 0])) ** 2)
    with warnings.catch_warnings(action="ignore"):
        options = [
            spectral(similarity, n_clusters=number, random_state=seed, assign_labels="cluster_qr")
            for number in ([clusters] if clusters else range(2, min(size - 1, _MOST_CLUSTERS) + 1))
        ]
    scores = [silhouette(distances, labels, metric="precomputed") if len(set(labels)) > 1 else 0 for labels in options]
    # A silhouette of zero means that no split tells more than none.
    return options[int(np.argmax(scores))].tolist() if clusters or max(scores) > 1e-9 else [0] * size


def embedding(distances: Floats, seed: int) -> Floats:
    """Points in the plane, by multidimensional scaling."""
    if len(distances) < 3 or not distances.any():
        return np.column_stack((distances[0], np.zeros(len(distances))))
    with warnings.catch_warnings(action="ignore"):
        points: Floats = require("sklearn.manifold", "repairs").smacof(distances, n_init=4, random_state=seed)[0]
    return points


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
