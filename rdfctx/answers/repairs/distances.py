"""How far apart repairs are, which belong together, and where to draw them."""

import warnings
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Floats, ints
from ...model.rules.rule import Atom
from ...support.errors import InputError
from ...support.extras import require

_MOST_CLUSTERS = 8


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
