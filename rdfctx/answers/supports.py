"""Minimal supports: the smallest sets of things that together derive a fact, each with where they do."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from operator import and_
from typing import TypeVar

# The first and last second, and a bit mask for each other dimension. None is everywhere.
Box = tuple[int, int, tuple[int, ...]] | None
Support = tuple[frozenset[int], Box]
Value = TypeVar("Value")

ALWAYS: list[Support] = [(frozenset(), None)]


class TooMany(Exception):
    pass


def _inside(inner: Box, outer: Box) -> bool:
    if outer is None or inner is None:
        return outer is None
    return outer[0] <= inner[0] and inner[1] <= outer[1] and not any(a & ~b for a, b in zip(inner[2], outer[2]))


def combined(left: Sequence[Support], right: Sequence[Support], most: int) -> list[Support]:
    """Each support of one side with each of the other, where they meet."""
    if len(left) * len(right) > most:
        raise TooMany
    found: list[Support] = []
    for items, box in left:
        for more, other in right:
            if box is None or other is None:
                found.append((items | more, box or other))
            elif box[0] <= other[1] and other[0] <= box[1]:
                masks = box[2] if box[2] == other[2] else tuple(map(and_, box[2], other[2]))
                if all(masks):
                    found.append((items | more, (max(box[0], other[0]), min(box[1], other[1]), masks)))
    return found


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
            kept += [
                (items, b) for b in places if not any(_inside(b, o) for o in (*outer, *(o for o in places if o != b)))
            ]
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
