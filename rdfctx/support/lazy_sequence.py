"""A sequence whose items are made when they are looked at."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import TypeVar, overload

Item = TypeVar("Item")
Other = TypeVar("Other")


class Listing(Sequence[Item]):
    def __init__(self, size: int, make: Callable[[int], Item]) -> None:
        self._size, self._make = size, make

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Item]:
        return map(self._make, range(self._size))

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...
    def __getitem__(self, index: int | slice) -> Item | list[Item]:
        chosen = range(self._size)[index]
        return self._make(chosen) if isinstance(chosen, int) else list(map(self._make, chosen))

    def __repr__(self) -> str:
        more = [f"... {self._size - 10:,} more"] * (self._size > 10)
        return f"[{', '.join([*map(repr, self[:10]), *more])}]"


def labelled(parts: Iterable[tuple[Other, Sequence[Item]]]) -> Listing[tuple[Other, Item]]:
    """The items of several sequences, one after another, each with the label of its sequence."""
    listed = list(parts)
    starts = [0, *accumulate(len(items) for _, items in listed)]

    def item(position: int) -> tuple[Other, Item]:
        part = bisect_right(starts, position) - 1
        return listed[part][0], listed[part][1][position - starts[part]]

    return Listing(starts[-1], item)
