"""The figures of many claims in one pass. A claim is a row, with the contexts of a fact for each atom."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...model.arrays import Floats, Ints, concatenate, distinct, split_by
from ...model.dictionary import numbering
from ..claims import Signature
from .boxes import Boxes
from .counting import Counting
from .distribution import Distribution
from .terms import signed_sum

# For one atom: the row that each context belongs to, and the contexts.
Found = tuple[Ints, Ints]
_MOST_ATOMS, _MOST_CASES = 6, 64


def counted_confidences(distribution: Distribution, atoms: Sequence[Found], count: int) -> Floats | None:
    """None if weights are unequal, or if the rows are better counted one by one."""
    if not distribution.can_count or not 0 < len(atoms) <= _MOST_ATOMS:
        return None
    counting = Counting(Boxes(distribution.space, distribution.contexts, concatenate([own for _, own in atoms])))
    ends = np.cumsum([len(rows) for rows, _ in atoms])
    boxes = [np.arange(end - len(rows), end) for (rows, _), end in zip(atoms, ends)]
    # A fact with one context is counted directly, whatever the other dimensions are.
    if counting.cases > _MOST_CASES and (len(atoms) > 1 or np.bincount(atoms[0][0]).max(initial=0) > 1):
        return None
    if len(atoms) == 1:
        return np.minimum(counting.shares(atoms[0][0], boxes[0], count), 1)
    subsets = [chosen for size in range(len(atoms)) for chosen in combinations(range(len(atoms)), size + 1)]
    shares = (
        counting.shares(concatenate([atoms[n][0] for n in chosen]), concatenate([boxes[n] for n in chosen]), count)
        for chosen in subsets
    )
    # The term without any fact has no share.
    return signed_sum([*((-1) ** len(chosen) for chosen in subsets), 1], shares)


def signatures_of(atoms: Sequence[Found], count: int) -> tuple[Ints, list[Signature]]:
    """The distinct signatures, and which one each row has."""
    columns = []
    for rows, contexts in atoms:
        own: list[tuple[int, ...]] = [()] * count
        for row, listed in split_by(*distinct([rows, contexts])):
            own[row] = tuple(listed.tolist())
        columns.append(own)
    known = numbering()
    return np.fromiter(map(known.__getitem__, zip(*columns)), np.int64, count), list(known)
