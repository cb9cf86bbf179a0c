"""Inclusion and exclusion: where a claim holds, as a signed sum over where none of some facts does."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import product

import numpy as np

from ...columns.arrays import Floats
from ..claims import Signature

# The coefficient of each set of facts, in a sum over the contexts in which none of the set holds.
Terms = dict[frozenset[tuple[int, ...]], int]


def inclusion_exclusion(matches: Collection[Signature], most: int) -> Terms | None:
    """Where some match holds, or None if that takes more terms than `most`."""
    nothing: Terms = {frozenset(): 1}
    fails = nothing
    for match in _factored(matches):
        holds = nothing
        for fact in match:
            if len(holds := _product(holds, {frozenset(): 1, frozenset([fact]): -1})) * len(fails) > most:
                return None
        fails = _product(fails, _complement(holds))
    return _complement(fails)


def _product(left: Terms, right: Terms) -> Terms:
    terms: Counter[frozenset[tuple[int, ...]]] = Counter()
    for (facts, factor), (more, other) in product(left.items(), right.items()):
        terms[facts | more] += factor * other
    return {facts: factor for facts, factor in terms.items() if factor}


def _complement(terms: Terms) -> Terms:
    negated = {facts: -factor for facts, factor in terms.items()}
    return negated | {frozenset(): 1 + negated.get(frozenset(), 0)}


def _factored(matches: Collection[Signature]) -> Collection[Signature]:
    """Matches that differ in one atom are one match, whose fact has the contexts of them all."""
    for position in range(len(next(iter(matches), ()))):
        merged: dict[tuple[Signature, Signature], set[int]] = {}
        for match in matches:
            merged.setdefault((match[:position], match[position + 1 :]), set()).update(match[position])
        matches = [(*before, tuple(sorted(fact)), *after) for (before, after), fact in merged.items()]
    return matches


def signed_sum(factors: Sequence[int], shares: Iterator[Floats] | Floats) -> Floats:
    """The terms add up to what holds. `shares` has, for each, where one of its facts does.

    A last term without facts needs no share.
    """
    total, size = np.array(sum(factors), np.float64), np.zeros(())
    for factor, share in zip(factors, shares):
        total, size = total - factor * share, size + abs(factor) * share
    # What is left of terms that cancel is rounding.
    return np.where(total > 4e-15 * size, np.minimum(total, 1), 0)
