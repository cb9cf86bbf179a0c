"""Estimates, for lineages past the budget of exact inference. A number's bits are that many worlds."""

import math
import random
from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from ...support.limits import Accuracy
from ..supports import TooMany
from .formulas import MEMBER, NOT, VARIABLE, Algebra, Formulas, clauses
from .step_functions import StepFunction, Value, common_cuts, values_at

_BATCH = 1 << 16
_WORLDS = "sampled worlds"
_NO_CLAUSES, _TIMED = 1, 2
_MOST_SHARED = 100_000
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
    """Formulas without time share their worlds, so a cycle is solved once for all the answers that rest on it."""

    def __init__(self, formulas: Formulas, accuracy: Accuracy, progress: Callable[[str], None]) -> None:
        self._formulas, self._accuracy, self._progress = formulas, accuracy, progress
        self._worlds_needed = math.ceil(accuracy.samples)
        self._traits: dict[int, int] = {}
        self._shared: Algebra | None = None

    def _traits_from_parts(self, formula: int) -> int:
        kinds, parts = self._formulas.kinds, self._formulas.parts[formula]
        traits = reduce(or_, map(self._traits.__getitem__, parts), 0)
        if kinds[formula] == MEMBER or (kinds[formula] == NOT and kinds[parts[0]] != VARIABLE):
            return traits | _NO_CLAUSES
        is_timed = kinds[formula] == VARIABLE and isinstance(self._formulas.payloads[formula].probability, StepFunction)
        return traits | _TIMED * is_timed

    def _clauses(self, root: int) -> list[dict[int, bool]] | None:
        parts = self._formulas.parts
        try:
            found = clauses(self._formulas, root, _MOST_CLAUSES, lambda supports: list(dict.fromkeys(supports)))
        except TooMany:
            return None
        signed = [{parts[f][0] if parts[f] else f: not parts[f] for f in sorted(clause)} for clause in found]
        return [clause for clause, literals in zip(signed, found) if len(clause) == len(literals)]

    def estimate(self, root: int) -> tuple[Value, float, str | None]:
        """The value, its largest error, and the method."""
        formulas, traits = self._formulas, self._formulas.fold(root, self._traits, self._traits_from_parts)
        found = None if traits & _NO_CLAUSES else self._clauses(root)
        if found is None and not traits & _TIMED and self._worlds_needed <= _BATCH:
            if self._shared is None or len(self._shared) > _MOST_SHARED:
                self._shared = self._algebra(lambda v: formulas.payloads[v].probability, self._worlds_needed, 0)
            return self._shared.evaluate(root).bit_count() / self._worlds_needed, self._accuracy.epsilon, _WORLDS
        formulas.fold(root, nodes := dict[int, None](), lambda formula: None)
        chances = {f: formulas.payloads[f].probability for f in nodes if formulas.kinds[f] == VARIABLE}
        cuts = common_cuts(chances.values())
        bins = list(zip(*(values_at(chance, cuts or [0]) for chance in chances.values())))
        estimates = {}
        for in_bin in dict.fromkeys(bins):
            by_clauses = None if found is None else self._karp_luby(found, dict(zip(chances, in_bin)))
            estimates[in_bin] = by_clauses or self._worlds(root, dict(zip(chances, in_bin)))
        worst = max(estimates.values(), key=lambda chance: chance.error)
        value = StepFunction(cuts, [estimates[in_bin].value for in_bin in bins]) if cuts else worst.value
        return value, worst.error, worst.method

    def _algebra(self, chance: Callable[[int], float], size: int, batch: int) -> Algebra:
        def bits(variable: int) -> int:
            return _bits(chance(variable), size, random.Random(f"{self._accuracy.seed} {batch} {variable}"))

        return Algebra(self._formulas, 0, (1 << size) - 1, bits)

    def _worlds(self, root: int, chances: dict[int, float]) -> Chance:
        total, hits = self._worlds_needed, 0
        for start in range(0, total, _BATCH):
            hits += self._algebra(chances.__getitem__, min(_BATCH, total - start), start).evaluate(root).bit_count()
            self._progress(f"sampling: {start:,} of {total:,} worlds")
        return Chance(hits / total, self._accuracy.epsilon, _WORLDS)

    def _karp_luby(self, found: list[dict[int, bool]], chances: dict[int, float]) -> Chance | None:
        """With the stopping rule of Dagum, Karp, Luby and Ross, which bounds the relative error."""
        epsilon, delta, seed = self._accuracy
        source = random.Random(seed)
        weights = np.array([math.prod(chances[v] if on else 1 - chances[v] for v, on in c.items()) for c in found])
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
