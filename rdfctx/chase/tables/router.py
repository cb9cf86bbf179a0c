"""Finds the atoms whose constants a block of rows has, however many atoms there are."""

from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np

from ...columns.arrays import NO_INTS, Ints, ints, run_starts, split_by
from ...columns.joins import among, spread
from .bindings import Argument

# Pairs of a position and the term there.
Constants = tuple[tuple[int, int], ...]
Item = TypeVar("Item")


def constants_of(arguments: Sequence[Argument]) -> Constants:
    return tuple((position, term) for position, term in enumerate(arguments) if isinstance(term, int))


class _Shape(Generic[Item]):
    """The items whose first two constants are at the same positions."""

    def __init__(self) -> None:
        self.items: dict[int, list[tuple[Constants, Item]]] = {}
        self._keys = NO_INTS

    def members_by_key(self, keys: Ints) -> Iterator[tuple[int, Ints]]:
        if len(keys) < 64:
            members: dict[int, list[int]] = {}
            for position, key in enumerate(keys.tolist()):
                if key in self.items:
                    members.setdefault(key, []).append(position)
            yield from zip(members, map(ints, members.values()))
            return
        # Blocks arrive sorted, so equal keys mostly lie in one run.
        starts = run_starts(keys).nonzero()[0]
        run_keys = keys[starts]
        if len(starts) < 64 and len(set(listed := run_keys.tolist())) == len(listed):
            bounds = [*starts.tolist(), len(keys)]
            for run, key in enumerate(listed):
                if key in self.items:
                    yield key, np.arange(bounds[run], bounds[run + 1])
            return
        if len(self._keys) != len(self.items):
            self._keys = ints(list(self.items))
        wanted = among(run_keys, self._keys).nonzero()[0]
        lengths = np.diff(starts, append=len(keys))
        for key, runs in split_by(run_keys[wanted], wanted):
            yield key, spread(starts[runs], lengths[runs])[1]


class Router(Generic[Item]):
    def __init__(self) -> None:
        self._unconditional: list[Item] = []
        self._shapes: dict[tuple[int, int], _Shape[Item]] = {}

    def add(self, constants: Constants, item: Item) -> None:
        if not constants:
            self._unconditional.append(item)
            return
        positions, terms = zip(constants[0], constants[:2][-1])
        shape = self._shapes.get(positions) or self._shapes.setdefault(positions, _Shape())
        shape.items.setdefault(terms[0] << 32 | terms[1], []).append((constants[2:], item))

    def route(self, block: Ints) -> Iterator[tuple[Item, Ints]]:
        """Each item that some rows fit, with the ascending positions of those rows."""
        for item in self._unconditional:
            yield item, np.arange(block.shape[1])
        for (first, second), shape in self._shapes.items():
            for key, members in shape.members_by_key(np.left_shift(block[first], 32, dtype=np.int64) | block[second]):
                for further, item in shape.items[key]:
                    chosen = members
                    for position, term in further:
                        chosen = chosen[block[position].take(chosen) == term]
                    if len(chosen):
                        yield item, chosen
