"""The figures of many claims in one pass. A claim is a row, with the contexts of a fact for each atom."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np

from ...chase.reading.reader import Reader
from ...columns.arrays import ContextIds, Flags, Floats, Ints, RowIndexes, concatenate, distinct, groups, split_by
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.terms.dictionary import numbering
from ..claims import Signature
from .boxes import Boxes
from .counting import ShareCounter, signed_sum
from .distribution import Distribution, Matches
from .tables import Caveats, Figures, all_tidy
from .weighing import ScopeCalculator

# For one atom: the row that each context belongs to, and the contexts.
Found = tuple[RowIndexes, ContextIds]
_MOST_ATOMS, _MOST_CASES = 6, 64
# One look-up costs about as much as this many cells of a claim's whole table.
_CELLS_PER_LOOKUP = 5_000


class Passes:
    def __init__(self, weighing: ScopeCalculator, caveats: Caveats) -> None:
        self._weighing, self._caveats = weighing, caveats

    def of_rows(self, regions: Sequence[Region], which: Ints, atoms: Sequence[Ints], scopes: bool = True) -> Figures:
        """For each row: its region is `regions[which]`, and each of `atoms` has the terms of one of its triples.

        Without `scopes` only confidences are found, and a region with no context in it is an error.
        """
        if len(regions) == 1:
            return self._of_triples(regions[0], atoms, scopes)
        figures = np.zeros((3, len(which)))
        pending = (~self._from_whole_tables(regions, which, atoms, figures)).nonzero()[0]
        for number, rows in split_by(which.take(pending), pending):
            terms = [atom.take(rows, axis=1) for atom in atoms]
            figures[:, rows] = self._of_triples(regions[number], terms, scopes)
        return Figures(*figures)

    def _from_whole_tables(
        self, regions: Sequence[Region], which: Ints, atoms: Sequence[Ints], figures: Floats
    ) -> Flags:
        """Fill in and flag the rows that a table has, if few claims are asked about in many regions."""
        space, done = self._weighing.whole, np.zeros(len(which), np.bool_)
        cells = space.cells(space.axes, True)
        chosen, claim_of = groups([column + 1 for atom in atoms for column in atom])
        is_cheaper = len(chosen) * (cells + _CELLS_PER_LOOKUP) <= len(regions) * _CELLS_PER_LOOKUP
        if not is_cheaper or cells > self._weighing.limits.contexts:
            return done
        places = np.array([space.cell(region) or (-1,) * (len(space.axes) + 2) for region in regions]).T
        done = np.asarray(places[0].take(which) >= 0)
        for number, rows in split_by(claim_of.compress(done), done.nonzero()[0]):
            claim = partial(_matches_of, [atom[:, chosen[number], None] for atom in atoms])
            table = self._weighing.figures(EVERYWHERE, claim, space.axes, has_time=True)
            figures[:, rows] = [all_tidy(column[tuple(places[:, which.take(rows)])]) for column in table]
        self._caveats.estimated(float(figures[-1].max(initial=0)))
        return done

    def _of_triples(self, region: Region, atoms: Sequence[Ints], scopes: bool) -> Figures:
        count = atoms[0].shape[1]
        if scopes and not self._weighing.space_of(region).size:
            return Figures(*np.zeros((3, count)))
        self._weighing.nonempty(region)
        reader = self._weighing.distribution(region)[1]
        return self.of_found(region, [reader.contexts_of(atom) for atom in atoms], count, scopes)

    def of_found(self, region: Region, atoms: Sequence[Found], count: int, scopes: bool) -> Figures:
        """For rows whose contexts were looked up in the closure of this region's distribution."""
        weighing = self._weighing
        distribution, nothing = weighing.distribution(region)[0], np.zeros(count)
        if (time := Region(region.first, region.last)) != EVERYWHERE:
            # In a short time most contexts drop out, and need not be placed in the space.
            met = (np.flatnonzero(distribution.contexts.meeting(contexts, time)) for _, contexts in atoms)
            atoms = [(rows.take(inside), contexts.take(inside)) for (rows, contexts), inside in zip(atoms, met)]
        if (confidences := _counted_confidences(distribution, atoms, count)) is not None:
            scale = math.exp(weighing.log_scale(distribution.space.size))
            return Figures(all_tidy(confidences * scale) if scopes else nothing, all_tidy(confidences), nothing)
        numbers, signatures = _signatures_of(atoms, count)
        weigh = weighing.figures if scopes else weighing.confidence
        found = np.array([weigh(region, partial(_only, signature)) for signature in signatures]).reshape(-1, 3)
        self._caveats.estimated(float(found[:, 2].max(initial=0)))
        return Figures(*(all_tidy(column).take(numbers) for column in found.T))


def _matches_of(triples: Sequence[Ints], reader: Reader) -> Matches:
    return [tuple(tuple(reader.contexts_of(triple)[1].tolist()) for triple in triples)]


def _only(signature: Signature, reader: Reader) -> Matches:
    return [signature]


def _counted_confidences(distribution: Distribution, atoms: Sequence[Found], count: int) -> Floats | None:
    """None if weights are unequal, or if the rows are better counted one by one."""
    if not distribution.can_count or not 0 < len(atoms) <= _MOST_ATOMS:
        return None
    numbers = concatenate([contexts for _, contexts in atoms])
    counting = ShareCounter(Boxes(distribution.space, distribution.contexts, numbers))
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


def _signatures_of(atoms: Sequence[Found], count: int) -> tuple[Ints, list[Signature]]:
    """The distinct signatures, and which one each row has."""
    columns = []
    for rows, contexts in atoms:
        by_row: list[tuple[int, ...]] = [()] * count
        for row, listed in split_by(*distinct([rows, contexts])):
            by_row[row] = tuple(listed.tolist())
        columns.append(by_row)
    known = numbering()
    return np.fromiter(map(known.__getitem__, zip(*columns)), np.int64, count), list(known)
