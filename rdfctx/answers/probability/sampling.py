"""Estimates, for lineages past the budget of exact inference. A number's bits are that many worlds."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model.formulas import MEMBER, NOT, VARIABLE, Formulas
from ...model.limits import Accuracy
from ..supports import TooMany
from .algebra import Algebra
from .normal_form import clauses

_BATCH = 1 << 16
_MOST_CLAUSES = 50_000
# Karp and Luby's method needs more samples the more its clauses overlap. Past this, plain worlds are cheaper.
_MOST_OVERLAP = 12


class Chance(NamedTuple):
    """An estimate is within `error` of the truth, except with the chance delta. An exact value has no method."""

    value: float
    error: float = 0.0
    method: str | None = None


def _bits(probability: float, count: int, source: random.Random) -> int:
    """Compares uniform numbers with the probability, one binary digit of all of them at a time."""
    undecided, ones = (1 << count) - 1, 0
    while undecided and 0 < probability < 1:
        digit, probability = divmod(probability * 2, 1)
        differing = undecided & source.getrandbits(count)
        ones |= differing if digit else 0
        undecided ^= differing
    return undecided if probability >= 1 else ones


class Sampler:
    def __init__(self, formulas: Formulas, root: int, accuracy: Accuracy, progress: Callable[[str], None]) -> None:
        self._formulas, self._root, self._accuracy, self._progress = formulas, root, accuracy, progress
        nodes: dict[int, None] = {}
        formulas.fold(root, nodes, lambda formula: None)
        kinds, parts = formulas.kinds, formulas.parts
        self.variables = [formula for formula in nodes if kinds[formula] == VARIABLE]
        self._clauses: list[dict[int, bool]] | None = None
        if not any(kinds[f] == MEMBER or (kinds[f] == NOT and kinds[parts[f][0]] != VARIABLE) for f in nodes):
            try:
                found = clauses(formulas, root, _MOST_CLAUSES, lambda supports: list(dict.fromkeys(supports)))
            except TooMany:
                return
            signed = [{parts[f][0] if parts[f] else f: not parts[f] for f in sorted(own)} for own in found]
            self._clauses = [own for own, literals in zip(signed, found) if len(own) == len(literals)]

    def estimate(self, chances: dict[int, float]) -> Chance:
        source = random.Random(self._accuracy.seed)
        by_clauses = self._karp_luby(self._clauses, chances, source) if self._clauses is not None else None
        return by_clauses or self._worlds(chances, source)

    def _worlds(self, chances: dict[int, float], source: random.Random) -> Chance:
        """Hoeffding's bound gives the number of worlds for an absolute error."""
        epsilon, delta, _ = self._accuracy
        total, hits = math.ceil(math.log(2 / delta) / (2 * epsilon**2)), 0
        for start in range(0, total, _BATCH):
            size = min(_BATCH, total - start)
            worlds = {variable: _bits(chance, size, source) for variable, chance in chances.items()}
            hits += Algebra(self._formulas, 0, (1 << size) - 1, worlds.__getitem__).evaluate(self._root).bit_count()
            self._progress(f"sampling: {start + size:,} of {total:,} worlds")
        return Chance(hits / total, epsilon, "sampled worlds")

    def _karp_luby(
        self, found: list[dict[int, bool]], chances: dict[int, float], source: random.Random
    ) -> Chance | None:
        """With the stopping rule of Dagum, Karp, Luby and Ross, which bounds the relative error."""
        epsilon, delta, seed = self._accuracy
        weights = np.array([math.prod(chances[v] if on else 1 - chances[v] for v, on in own.items()) for own in found])
        if not (mass := float(weights.sum())):
            return Chance(0.0)
        needed = math.ceil(1 + (1 + epsilon) * 4 * (math.e - 2) * math.log(2 / delta) / epsilon**2)
        numbers, size, hits, drawn = np.random.default_rng(seed), min(_BATCH, 4 * needed), 0, 0
        while mass <= _MOST_OVERLAP and drawn <= _MOST_OVERLAP * max(hits, size // _MOST_OVERLAP):
            worlds = {variable: _bits(chance, size, source) for variable, chance in chances.items()}
            new = _first_satisfied(found, numbers.multinomial(size, weights / mass).tolist(), worlds, size)
            if hits + new >= needed:
                # The batch is sorted by clause. In a random order, this is where the last needed hit would be.
                drawn += int(np.sort(numbers.choice(size, new, replace=False))[needed - hits - 1]) + 1
                value = min(1.0, mass * needed / drawn)
                return Chance(value, value * epsilon / (1 - epsilon), "Karp-Luby")
            hits, drawn = hits + new, drawn + size
            self._progress(f"sampling: {hits:,} of {needed:,} hits")
        return None


def _first_satisfied(found: list[dict[int, bool]], counts: list[int], worlds: dict[int, int], size: int) -> int:
    """Make each clause true in its share of the worlds, and count those in which no earlier clause is."""
    everywhere, ends = (1 << size) - 1, np.cumsum(counts).tolist()
    for clause, count, end in zip(found, counts, ends):
        share = ((1 << count) - 1) << (end - count)
        for variable, on in clause.items() if count else ():
            worlds[variable] = worlds[variable] | share if on else worlds[variable] & ~share
    spoiled = 0
    for clause, end in zip(found, ends):
        satisfied = everywhere >> end << end
        for variable, on in clause.items():
            satisfied &= worlds[variable] if on else worlds[variable] ^ everywhere
        spoiled |= satisfied
    return size - spoiled.bit_count()
