"""Minimal supports: the smallest sets of things that together derive a fact, each with where they do."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice, product, repeat
from operator import and_
from typing import TypeVar

from ..model.contexts.time import FUTURE, PAST

# The first and last second, and a bit mask for each other dimension. None is everywhere.
Box = tuple[int, int, tuple[int, ...]] | None
Support = tuple[frozenset[int], Box]
Value = TypeVar("Value")

ALWAYS: list[Support] = [(frozenset(), None)]
# Up to so many supports on a side, trying all pairs costs less than sorting.
_FEW = 8


class TooMany(Exception):
    pass


def _span(support: Support) -> tuple[int, int]:
    return support[1][:2] if support[1] else (PAST, FUTURE)


def _overlapping(left: Sequence[Support], right: Sequence[Support]) -> Iterator[tuple[Support, Support]]:
    """Of two that overlap in time, one begins inside the other. So each finds its partners in one range."""
    left, right = sorted(left, key=_span), sorted(right, key=_span)
    left_firsts, right_firsts = ([_span(support)[0] for support in side] for side in (left, right))
    for support, (first, last) in zip(left, map(_span, left)):
        yield from zip(repeat(support), right[bisect_left(right_firsts, first) : bisect_right(right_firsts, last)])
    for support, (first, last) in zip(right, map(_span, right)):
        yield from zip(left[bisect_right(left_firsts, first) : bisect_right(left_firsts, last)], repeat(support))


def combined(left: Sequence[Support], right: Sequence[Support], most: int) -> list[Support]:
    """Each support of one side with each of the other, where they meet."""
    pairs: Iterable[tuple[Support, Support]] = product(left, right)
    count = len(left) * len(right)
    if min(len(left), len(right)) > _FEW and (left[0][1] or left[-1][1]) and (right[0][1] or right[-1][1]):
        count = len(pairs := list(islice(_overlapping(left, right), most + 1)))
    if count > most:
        raise TooMany
    found: list[Support] = []
    for (items, box), (more, other) in pairs:
        if box is None or other is None:
            found.append((items | more, box or other))
        elif box[0] <= other[1] and other[0] <= box[1]:
            masks = box[2] if box[2] == other[2] else tuple(map(and_, box[2], other[2]))
            if all(masks):
                found.append((items | more, (max(box[0], other[0]), min(box[1], other[1]), masks)))
    return found


def _widest(boxes: Collection[Box], outer: Collection[Box]) -> list[Box]:
    """The distinct boxes that lie in no other, and in none of the outer ones."""
    if None in outer or None in boxes:
        return [] if None in outer else [None]
    # In this order a box comes after all that it lies in.
    listed = sorted({box for box in (*boxes, *outer) if box}, key=lambda box: (box[0], -box[1], [-m for m in box[2]]))
    covered, latest = set(outer), dict[tuple[int, ...], int]()
    for box in listed:
        _, last, masks = box
        if any(end >= last and not any(a & ~b for a, b in zip(masks, wider)) for wider, end in latest.items()):
            covered.add(box)
        else:
            latest[masks] = last
    return [box for box in boxes if box not in covered]


def minimal(supports: list[Support]) -> list[Support]:
    if len(supports) < 2:
        return supports
    sets = {items for items, _ in supports}
    if len(sets) == len(supports) and len(set(map(len, sets))) == 1:
        return supports
    boxes: dict[frozenset[int], dict[Box, None]] = {}
    for items, box in supports:
        boxes.setdefault(items, {})[box] = None
    kept: list[Support] = []
    # A smaller support is filed under one of its items, so only a few are compared.
    smaller: dict[int | None, list[Support]] = {}
    filed = 0
    for items in sorted(boxes, key=len):
        while filed < len(kept) and len(kept[filed][0]) < len(items):
            smaller.setdefault(max(kept[filed][0], default=None), []).append(kept[filed])
            filed += 1
        places = boxes[items]
        outer = (
            [box for item in (None, *items) for part, box in smaller.get(item, ()) if part <= items] if smaller else ()
        )
        if len(places) == 1 and not outer:
            kept.append((items, *places))  # type: ignore[arg-type]
        else:
            kept += [(items, box) for box in _widest(places, outer)]
    return kept


def least_solution(
    needs: Sequence[Iterable[int]], bottom: Value, compute: Callable[[int, list[Value]], Value]
) -> list[Value]:
    """Solve monotone equations by recomputing an unknown whenever one that it needs has changed."""
    values, users = [bottom] * len(needs), [set[int]() for _ in needs]
    for unknown, needed in enumerate(needs):
        for other in needed:
            users[other].add(unknown)
    # Later unknowns were reached later from the goal, so they are nearer the facts.
    queue, queued = deque(reversed(range(len(needs)))), set(range(len(needs)))
    while queue:
        queued.remove(unknown := queue.popleft())
        if (value := compute(unknown, values)) != values[unknown]:
            values[unknown] = value
            queue += sorted(users[unknown] - queued, reverse=True)
            queued |= users[unknown]
    return values


def least_supports(
    system: Sequence[Sequence[tuple[list[Support], tuple[int, ...]]]],
    most: int,
    prune: Callable[[list[Support]], list[Support]] = minimal,
) -> list[list[Support]]:
    """For facts that need each other. Raises TooMany once about `most` supports have been made."""
    budget = most

    def compute(unknown: int, values: list[frozenset[Support]]) -> frozenset[Support]:
        nonlocal budget
        found = list(values[unknown])
        for supports, needed in system[unknown]:
            for other in needed:
                supports = combined(supports, list(values[other]), budget)
            found += supports
        if (budget := budget - len(found)) < 0:
            raise TooMany
        return frozenset(prune(found))

    needs = [[other for _, needed in alternatives for other in needed] for alternatives in system]
    solution = least_solution(needs, frozenset[Support](), compute)
    return [sorted(supports, key=lambda support: sorted(support[0])) for supports in solution]
