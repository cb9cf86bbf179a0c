"""The product of the lattices. Each distinct context has a number, which is what a fact's row holds."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from ..model.arrays import (
    NO_INTS,
    Flags,
    Ints,
    concatenate,
    dense,
    groups,
    grown,
    ints,
    pack,
    pair_equal,
    run_starts,
    sort_with_order,
    unique,
)
from ..model.regions import EVERYWHERE, Region
from ..model.terms import Term
from ..model.time import FUTURE, PAST
from .lattices import ALL, NONE, SetLattice

TOP, EMPTY = 0, -1
FIRST, LAST, SOURCE = 0, 1, 2


class Contexts:
    """The columns are the first and last second, then a set for each lattice. Sources come first."""

    def __init__(self, lattices: Sequence[SetLattice], known_values: Sequence[frozenset[Term]] = ()) -> None:
        self.lattices, self.known_values = lattices, known_values
        self.columns: Ints = np.zeros((SOURCE + len(lattices), 0), np.int64)
        self._numbers: defaultdict[tuple[int, ...], int] = defaultdict(count().__next__)
        self._regions: dict[int, Region] = {}
        self._intern(ints([[PAST], [FUTURE], *[[ALL]] * len(lattices)]))

    def __len__(self) -> int:
        return len(self._numbers)

    def _intern(self, columns: Ints, keep_sourceless: bool = False) -> Ints:
        valid = columns[FIRST] <= columns[LAST]
        valid &= (columns[SOURCE + keep_sourceless :] != NONE).all(axis=0)
        columns = columns[:, valid]
        found = np.fromiter(map(self._numbers.__getitem__, zip(*columns.tolist())), np.int64, columns.shape[1])
        self.columns = grown(self.columns, len(self))
        self.columns[:, found] = columns
        numbers = np.full(len(valid), EMPTY)
        numbers[valid] = found
        return numbers

    def encode(self, regions: Sequence[Region]) -> Ints:
        """The contexts in which statements with these annotations hold."""
        sets = {
            values: [lattice.stated(dict(values).get(lattice.dimension.name)) for lattice in self.lattices]
            for values in dict.fromkeys(region.values for region in regions)
        }
        rows = [(region.first, region.last, *sets[region.values]) for region in regions]
        return self._intern(ints(rows).reshape(len(rows), len(self.columns)).T)

    def region(self, context: int) -> Region:
        """The context with every value at which it holds."""
        if context not in self._regions:
            first, last, *sets = self.columns[:, context].tolist()
            region = Region(first, last)
            for lattice, number in zip(self.lattices, sets):
                region = region.naming(lattice.dimension.name, lattice.members(number))
            self._regions[context] = region
        return self._regions[context]

    def written(self, context: int) -> Region:
        """The context as an annotation would state it. Raises ValueError if none can."""
        region = self.region(context)
        for lattice in self.lattices:
            if (values := region.named(lattice.dimension.name)) and lattice.dimension.reach is not None:
                if lattice.dimension.reached(values) != values:
                    raise ValueError(f"negation left some values of {lattice.dimension.name} without those they reach")
                region = region.naming(lattice.dimension.name, lattice.dimension.widest(values))
        return region

    def shown(self, context: int) -> Region:
        """As it would be written or, where that cannot be done, with every value at which it holds."""
        try:
            return self.written(context)
        except ValueError:
            return self.region(context)

    def meeting(self, contexts: Ints, asked: Region) -> Flags:
        """Which contexts meet the one that a question names."""
        if asked == EVERYWHERE:
            return np.ones(len(contexts), np.bool_)
        if len(contexts) > len(self):
            return self.meeting(np.arange(len(self)), asked).take(contexts)
        first, last, *sets = self.columns.take(contexts, axis=1)
        meets: Flags = (first <= asked.last) & (last >= asked.first)
        for lattice, column in zip(self.lattices, sets):
            meets &= lattice.meeting(column, asked.named(lattice.dimension.name))
        return meets

    def _meet_columns(self, left: Ints, right: Ints) -> Ints:
        met = np.empty_like(left)
        np.maximum(left[FIRST], right[FIRST], out=met[FIRST])
        np.minimum(left[LAST], right[LAST], out=met[LAST])
        for column, lattice in enumerate(self.lattices, SOURCE):
            met[column] = lattice.meet(left[column], right[column])
        return met

    def meet(self, left: Ints, right: Ints, keep_sourceless: bool = False) -> Ints:
        result: Ints = np.maximum(left, right)
        mixed = ((left != TOP) & (right != TOP) & (left != right)).nonzero()[0]
        if len(mixed):
            left, right = left[mixed], right[mixed]
            chosen, group = groups([left, right])
            met = self._meet_columns(self.columns.take(left[chosen], 1), self.columns.take(right[chosen], 1))
            result[mixed] = self._intern(met, keep_sourceless).take(group)
        return result

    @property
    def has_sets(self) -> bool:
        return any(lattice.has_proper_sets for lattice in self.lattices)

    def timeless(self, contexts: Ints) -> Ints:
        present, positions = dense(contexts)
        columns = self.columns.take(present, axis=1)
        columns[FIRST], columns[LAST] = PAST, FUTURE
        return self._intern(columns).take(positions)

    def box(self, context: int) -> tuple[int, int, tuple[int, ...]]:
        """The first and last second, and a bit mask for each lattice."""
        first, last, *sets = self.columns[:, context].tolist()
        return first, last, tuple(lattice.mask(number) for lattice, number in zip(self.lattices, sets))

    def of_boxes(self, boxes: Sequence[tuple[int, int, tuple[int, ...]] | None]) -> Ints:
        """None is the top context."""
        listed = [box or self.box(TOP) for box in boxes]
        sets = {
            masks: [own.number(mask) for own, mask in zip(self.lattices, masks)] for masks in {box[2] for box in listed}
        }
        return self._intern(
            ints([(first, last, *sets[masks]) for first, last, masks in listed]).reshape(-1, len(self.columns)).T
        )

    def asked_box(self, region: Region) -> tuple[int, int, tuple[int, ...]]:
        return region.first, region.last, tuple(own.asked(region.named(own.dimension.name)) for own in self.lattices)

    def have_sources(self, contexts: Ints) -> Flags:
        backed: Flags = self.columns[SOURCE].take(contexts) != NONE
        return backed

    def inside(self, inner: Ints, outer: Ints) -> Flags:
        columns = self.columns.take(inner, axis=1)
        within: Flags = (self._meet_columns(columns, self.columns.take(outer, axis=1)) == columns).all(axis=0)
        return within

    def _difference(self, whole: Ints, removed: Ints) -> tuple[Ints, Ints]:
        """The maximal contexts in `whole` that avoid `removed`, each with the position that it came from."""
        touched = self.meet(whole, removed) != EMPTY
        cut = touched.nonzero()[0]
        left, right = self.columns.take(whole[cut], axis=1), self.columns.take(removed[cut], axis=1)
        pieces = [left.copy() for _ in range(len(left))]
        pieces[0][LAST] = right[FIRST] - 1
        pieces[1][FIRST] = right[LAST] + 1
        for column, lattice in enumerate(self.lattices, SOURCE):
            pieces[column][column] = lattice.difference(left[column], right[column])
        owners = np.concatenate([(~touched).nonzero()[0], np.tile(cut, len(pieces))])
        contexts = np.concatenate([whole[~touched], self._intern(concatenate(pieces))])
        return owners[contexts != EMPTY], contexts[contexts != EMPTY]

    def subtract(self, contexts: Ints, holed: Ints, holes: Ints) -> tuple[Ints, Ints]:
        """Take each of `holes` out of the context at the position beside it in `holed`.

        Returns what is left, as positions and contexts.
        """
        widest = self.maximal(holed, holes)
        holed, order = sort_with_order(holed[widest])
        holes = holes[widest][order]
        next_hole = holed.searchsorted(np.arange(len(contexts)))
        holes_end = holed.searchsorted(np.arange(len(contexts)), "right")
        owners, done_owners, done = np.arange(len(contexts)), [], []
        while True:
            pending = next_hole[owners] < holes_end[owners]
            done_owners.append(owners[~pending])
            done.append(contexts[~pending])
            if not pending.any():
                return concatenate(done_owners), concatenate(done)
            owners = owners[pending]
            kept, contexts = self._difference(contexts[pending], holes[next_hole[owners]])
            widest = self.maximal(owners[kept], contexts)
            owners, contexts = owners[kept][widest], contexts[widest]
            next_hole += 1

    def maximal_rows(self, block: Ints) -> Ints:
        return block.compress(self.maximal(pack(block[:-1]), block[-1]), axis=1)

    def maximal(self, facts: Ints, contexts: Ints) -> Flags:
        """Flag the contexts that lie in no other of the same fact. Of equal ones the first is flagged."""
        if not len(facts):
            return np.zeros(0, np.bool_)
        present, local = dense(contexts)
        first, last, *sets = self.columns.take(present, axis=1)
        kinds, kind = groups(sets)
        begins, ends = (unique(seconds).searchsorted(seconds) for seconds in (first, last))
        # Within one fact and the same sets, in this order, an interval is maximal if it ends after all before it.
        _, order = sort_with_order(pack([facts, pack([kind, begins, ends.max() - ends]).take(local)]))
        facts, local = facts.take(order), local.take(order)
        starts = run_starts(facts)
        if len(kinds) > 1:
            starts |= run_starts(kind.take(local))
        ends = starts.cumsum() * len(present) + ends.take(local)
        kept = run_starts(np.maximum.accumulate(ends)).nonzero()[0]
        if len(kinds) > 1:
            wide = np.zeros(len(kinds), np.bool_)
            for lattice, column in zip(self.lattices, sets):
                if (column != column[0]).any():
                    wide |= lattice.have_several(column[kinds])
            outer = kept.compress(wide.take(kind).take(local.take(kept))) if wide.any() else NO_INTS
            kept = self._uncovered(kept, outer, facts, present.take(local)) if len(outer) else kept
        flags = np.zeros(len(facts), np.bool_)
        flags[order.take(kept)] = True
        return flags

    def _uncovered(self, rows: Ints, outer: Ints, facts: Ints, contexts: Ints) -> Ints:
        """The rows whose context lies in no other that the same fact has among `outer`."""
        covered = np.zeros(len(facts), np.bool_)
        widest_fact = int(np.bincount(dense(facts[rows])[1]).max())
        step = max(1, 2_000_000 // widest_fact) if widest_fact > 32 else len(outer)
        for start in range(0, len(outer), step):
            part = outer[start : start + step]
            near = rows[facts[rows].searchsorted(facts[part[0]]) : facts[rows].searchsorted(facts[part[-1]], "right")]
            large, small = pair_equal(facts[part], facts[near])
            large, small = part[large], near[small]
            large, small = large[large != small], small[large != small]
            covered[small[self.inside(contexts[small], contexts[large])]] = True
        return rows[~covered[rows]]
