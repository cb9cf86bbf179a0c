"""The repairs of all small components in one table, so that weighing them again costs a few passes over arrays."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, concatenate, flagged, groups, ints, run_starts
from ...columns.joins import spread
from ...support.interrupts import checkpoint
from ..repairs.counting import bits
from .components import Components, fingerprints

# Past these, listing costs more than it saves. Components with one winner are listed whatever their size.
_MOST_SIDES, _MOST_REPAIRS, _MOST_SHAPES = 20, 128, 5_000


def _dropped_sets(edges: list[int], size: int) -> Iterator[int]:
    """The minimal sets that hit every edge, as bit masks, by Murakami and Uno's search."""
    hits = {1 << side: sum(1 << n for n, edge in enumerate(edges) if edge >> side & 1) for side in range(size)}

    def extend(dropped: int, reasons: list[int], candidates: int, unhit: int) -> Iterator[int]:
        """`reasons` has, for each dropped side, the edges that only it hits."""
        if not unhit:
            yield dropped
            return
        choices = edges[unhit.bit_length() - 1] & candidates
        candidates &= ~choices
        for side in bits(choices):
            if all(left := [reason & ~hits[side] for reason in reasons]):
                yield from extend(dropped | side, [*left, unhit & hits[side]], candidates, unhit & ~hits[side])
            candidates |= side

    return extend(0, [], (1 << size) - 1, (1 << len(edges)) - 1)


def _masks(edges: Ints, firsts: Ints) -> Ints:
    masks: Ints = ((edges != 0) << np.maximum(edges - firsts, 0)).sum(axis=0)
    return masks


def _by_shape(components: Components, wanted: Flags) -> tuple[Ints, Ints]:
    """A component and a mask of the sides that are kept, for each repair. Components of one shape are solved once."""
    inside = wanted.take(components.component_of_edge)
    owners, chosen = components.component_of_edge[inside], wanted.nonzero()[0]
    masks = _masks(components.edges[:, inside], components.firsts.take(owners))
    examples, shape_of = groups([fingerprints(owners, masks, components.count).take(chosen)])
    listed: list[list[int]] = [[] for _ in examples]
    for shape in np.argsort(-np.bincount(shape_of), kind="stable")[:_MOST_SHAPES].tolist():
        checkpoint()
        component = chosen[examples[shape]]
        size, (start, end) = int(components.sizes[component]), owners.searchsorted([component, component + 1])
        found = list(islice(_dropped_sets(masks[start:end].tolist(), size), _MOST_REPAIRS + 1))
        if len(found) <= _MOST_REPAIRS:
            listed[shape] = [(1 << size) - 1 - dropped for dropped in found]
    counts = ints(list(map(len, listed)))
    positions, places = spread((counts.cumsum() - counts).take(shape_of), counts.take(shape_of))
    return chosen.take(positions), ints([kept for repairs in listed for kept in repairs]).take(places)


class RepairTable:
    """It covers the components that are flagged in `listed`. Weights are logarithms, one for each side.

    `component_of` has the component of each repair.
    """

    def __init__(self, components: Components) -> None:
        self._components, simple = components, components.have_one_winner
        winners = simple.take(components.component_of[1:]).nonzero()[0] + 1
        others, kept = _by_shape(components, ~simple & (components.sizes <= _MOST_SIDES))
        repairs, places = np.nonzero([kept >> side & 1 != 0 for side in range(_MOST_SIDES)])[::-1]
        self.component_of = concatenate([components.component_of.take(winners), others])
        # Each repair beside each side that it keeps.
        self._repairs = concatenate([np.arange(len(winners)), len(winners) + repairs])
        self._sides = concatenate([winners, components.firsts.take(others.take(repairs)) + places])
        self._kept = concatenate([winners * 0, kept])
        self.listed = flagged(self.component_of, components.count)
        begins = run_starts(self.component_of)
        self._starts, self._run_of = begins.nonzero()[0], begins.cumsum() - 1
        self._span = np.zeros((2, components.count), np.int64)
        self._span[:, self.component_of[begins]] = self._starts, np.append(self._starts, len(begins))[1:]
        self._simple = simple

    def shares(self, weights: Floats) -> Floats:
        """Each repair's share of its component's weight."""
        return self.normalized(self.totals(weights))

    def totals(self, weights: Floats) -> Floats:
        """Each repair's weight."""
        return np.bincount(self._repairs, weights.take(self._sides)).astype(np.float64)

    def normalized(self, totals: Floats) -> Floats:
        if not len(totals):
            return totals
        scaled = np.exp(totals - np.maximum.reduceat(totals, self._starts).take(self._run_of))
        shares: Floats = scaled / np.add.reduceat(scaled, self._starts).take(self._run_of)
        return shares

    def of_sides(self, shares: Floats) -> Floats:
        """The sum over the repairs that keep each side."""
        return np.bincount(self._sides, shares.take(self._repairs), self._components.side_count).astype(np.float64)

    def of_causes(self, shares: Floats, component: int, causes: list[frozenset[int]]) -> float:
        """The sum over the repairs of one component that keep a cause whole."""
        (start, end), first = self._span[:, component], int(self._components.firsts[component])
        if self._simple[component]:
            return float(sum(shares[start + min(cause) - first] for cause in set(causes) if len(cause) == 1))
        wanted = ints([sum(1 << side - first for side in cause) for cause in causes])[:, None]
        return float(shares[start:end] @ (self._kept[start:end] & wanted == wanted).any(axis=0))

    def heaviest(self, shares: Floats) -> Ints:
        """The position of each component's heaviest repair."""
        best = shares == np.maximum.reduceat(shares, self._starts).take(self._run_of) if len(shares) else shares > 0
        positions = best.nonzero()[0]
        return positions[run_starts(self._run_of.take(positions))]

    def likeliest(self, shares: Floats) -> Flags:
        """The sides that the heaviest repair of each component keeps."""
        return self.of_sides(flagged(self.heaviest(shares), len(shares)).astype(np.float64)) > 0
