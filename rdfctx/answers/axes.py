"""The values that the contexts of a space have in one dimension, each at a position."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ..columns.arrays import Floats, Ints
from ..model.contexts.dimensions import Dimension
from ..model.terms.term import Term


class Axis:
    """On this plain axis, a context has exactly one of the members."""

    def __init__(self, name: Term, members: Iterable[Any]) -> None:
        self.name, self.members = name, list(members)
        self.size: int = len(self.members)

    @cached_property
    def places(self) -> dict[Any, int]:
        return {member: place for place, member in enumerate(self.members)}

    def values(self, position: int) -> frozenset[Term]:
        return frozenset([self.members[position]])

    def position(self, values: frozenset[Term] | None) -> int | None:
        return self.places.get(min(values)) if values and len(values) == 1 else None

    def share_with(self, counts: Ints) -> Floats:
        """The share of the positions that have at least one of so many members."""
        return np.asarray(counts / self.size)

    def accumulate(self, array: Ints, combine: Any, nothing: float) -> Ints:
        """Combine, along the first axis, what lies inside each position."""
        return array


class SubsetAxis(Axis):
    """Every non-empty set of the members. Position n is the set whose bit mask is n + 1."""

    def __init__(self, name: Term, members: Iterable[Term]) -> None:
        super().__init__(name, members)
        self.size = 2 ** len(self.members) - 1

    def values(self, position: int) -> frozenset[Term]:
        return frozenset(member for bit, member in enumerate(self.members) if (position + 1) >> bit & 1)

    def position(self, values: frozenset[Term] | None) -> int | None:
        mask = sum(1 << bit for bit, member in enumerate(self.members) if values is None or member in values)
        return mask - 1 if mask else None

    def share_with(self, counts: Ints) -> Floats:
        """Of n members, 2^n - 2^(n-k) sets have one of k."""
        return np.asarray((1 - np.exp2(-1.0 * counts)) / (1 - 0.5 ** len(self.members)))

    def accumulate(self, array: Ints, combine: Any, nothing: float) -> Ints:
        padded = np.concatenate((np.full_like(array[:1], nothing), array))
        for bit in range(len(self.members)):
            halves = padded.reshape(-1, 2, 1 << bit, *array.shape[1:])
            combine(halves[:, 1], halves[:, 0], out=halves[:, 1])
        return padded[1:]


class OrderAxis(Axis):
    """Each value of a scale or hierarchy. Inside a value lie those that it reaches."""

    def __init__(self, dimension: Dimension, members: Iterable[Term]) -> None:
        super().__init__(dimension.name, members)
        self._dimension = dimension

    def inside(self, position: int) -> list[int]:
        reached = self._dimension.reached(self.values(position))
        return [place for place, member in enumerate(self.members) if member in reached]

    def accumulate(self, array: Ints, combine: Any, nothing: float) -> Ints:
        return np.array([combine.reduce(array[self.inside(position)], axis=0) for position in range(self.size)])
