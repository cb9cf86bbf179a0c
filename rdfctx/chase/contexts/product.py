"""The product of the lattices. Each distinct context has a number, which is what a fact's row holds."""

from collections.abc import Sequence

import numpy as np

from ...columns.arrays import (
    NO_INTS,
    ContextIds,
    Flags,
    Ints,
    RowIndexes,
    TimePoints,
    concatenate,
    dense,
    flagged,
    groups,
    ints,
    pack,
    run_starts,
    sort_with_order,
    unique,
    where,
)
from ...columns.hash_table import RowNumbers
from ...columns.interval_sets import Intervals
from ...model.contexts.annotation_columns import Annotations, ValueSet
from ...model.contexts.interval_functions import Granularity
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.contexts.time import FUTURE, PAST
from ...model.terms.dictionary import numbering
from ...model.terms.term import Term
from .interval_join import IntervalJoin
from .lattices import ALL, NONE, Product, SetLattice

_MOST_PAIRS = 2_000_000
TOP, EMPTY = 0, -1
FIRST, LAST, SOURCE = 0, 1, 2
_YEARS = Granularity()
# A context in plain Python: its first and last second, and a bit mask for each lattice.
Box = tuple[int, int, tuple[int, ...]]


class Ranking:
    """An order of some contexts: by their sets, then the earliest, then the longest."""

    def __init__(self, contexts: Product, ranked: ContextIds) -> None:
        self._contexts, self._ranked, self.size = contexts, ranked, len(ranked)
        first, last, *sets = contexts.columns.take(ranked, axis=1)
        kinds, self._kind = groups(sets)
        begins, self._ends = (unique(seconds).searchsorted(seconds) for seconds in (first, last))
        self._keys = pack([self._kind, begins, self._ends.max() - self._ends])
        # Only a set of several values can hold another.
        wide = np.zeros(len(kinds), np.bool_)
        for lattice, column in zip(contexts.lattices, sets):
            if (column != column[0]).any():
                wide |= lattice.have_several(column[kinds])
        self._wide, self._one_kind = wide.take(self._kind), len(kinds) == 1

    def maximal(self, facts: Ints, places: Ints) -> Flags:
        """`places` are positions among the ranked contexts."""
        _, order = sort_with_order(pack([facts, self._keys.take(places)]))
        facts, places = facts.take(order), places.take(order)
        starts = run_starts(facts)
        runs = starts if self._one_kind else starts | run_starts(self._kind.take(places))
        # Within one fact and the same sets, an interval is maximal if it ends after all before it.
        is_maximal = run_starts(np.maximum.accumulate(runs.cumsum() * self.size + self._ends.take(places)))
        if not self._one_kind and len(outer := (is_maximal & self._wide.take(places)).nonzero()[0]):
            self._drop_covered(is_maximal, outer, starts.cumsum(), self._ranked.take(places))
        flags = np.empty(len(facts), np.bool_)
        flags[order] = is_maximal
        return flags

    def _drop_covered(self, is_maximal: Flags, outer: Ints, facts: Ints, contexts: ContextIds) -> None:
        """Unflag the rows whose context lies in another that the same fact has among `outer`. The facts are sorted."""
        rows = (is_maximal & flagged(facts.take(outer), int(facts[-1]) + 1).take(facts)).nonzero()[0]
        owners, pending = facts.take(rows), [outer]
        while pending:
            part = pending.pop()
            near = rows[owners.searchsorted(facts[part[0]]) : owners.searchsorted(facts[part[-1]], "right")]
            part, near = part.compress(is_maximal.take(part)), near.compress(is_maximal.take(near))
            join = IntervalJoin(self._contexts, facts[part], contexts[part], facts[near], contexts[near])
            if join.total > _MOST_PAIRS and len(part) > 1:
                pending += np.array_split(part, min(len(part), join.total // _MOST_PAIRS + 1))
                continue
            large, small = join.candidates()
            large, small = part.take(large), near.take(small)
            large, small = large.compress(large != small), small.compress(large != small)
            is_maximal[small[self._contexts.inside(contexts.take(small), contexts.take(large))]] = False


class Contexts:
    """The columns are the first and last second, then a set for each lattice. Sources come first."""

    def __init__(
        self,
        lattices: Sequence[SetLattice],
        known_values: Sequence[frozenset[Term]] = (),
        granularity: Granularity = _YEARS,
    ) -> None:
        self.lattices, self.known_values, self.granularity = lattices, known_values, granularity
        self._numbers = RowNumbers(SOURCE + len(lattices))
        self._ranking: Ranking | None = None
        self._regions: dict[int, Region] = {}
        self._intern(ints([[PAST], [FUTURE], *[[ALL]] * len(lattices)]))

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def columns(self) -> Ints:
        """Context n is `columns[:, n]`. There is spare room past the last."""
        return self._numbers.columns

    def _intern(self, columns: Ints, keep_sourceless: bool = False) -> Ints:
        valid = columns[FIRST] <= columns[LAST]
        valid &= (columns[SOURCE + keep_sourceless :] != NONE).all(axis=0)
        if valid.all():
            return self._numbers.number(columns)
        numbers = np.full(len(valid), EMPTY)
        numbers[valid] = self._numbers.number(where(columns, valid))
        return numbers

    def encode(self, regions: Sequence[Region]) -> ContextIds:
        """The contexts in which statements with these annotations hold."""
        if not regions:
            return NO_INTS
        (firsts, lasts, named), kinds = zip(*regions), numbering()
        kind = np.fromiter(map(kinds.__getitem__, named), np.int64)
        return self._encode(ints(firsts), ints(lasts), list(kinds), kind)

    def of_columns(self, columns: Ints) -> Ints:
        """The contexts with these bounds and these sets, numbered by the lattices."""
        return self._intern(columns)

    def of_intervals(self, firsts: TimePoints, lasts: TimePoints) -> ContextIds:
        """The contexts that restrict only the time."""
        return self._intern(np.vstack((firsts, lasts, np.full((len(self.lattices), len(firsts)), ALL))))

    def intervals(self, owners: Ints, contexts: ContextIds) -> Intervals:
        return Intervals(owners, self.columns[FIRST].take(contexts), self.columns[LAST].take(contexts) + 1)

    def adopt(self, known_values: Sequence[frozenset[Term]]) -> bool:
        """Follow a change of the values that the input names. False if some contexts rest on the old ones."""
        triples = zip(self.lattices, self.known_values, known_values)
        if all(old == new or lattice.adopt(new) for lattice, old, new in triples):
            self.known_values = known_values
        return self.known_values == known_values

    def of_annotations(self, annotations: Annotations, numbers: Ints) -> ContextIds:
        """The contexts of some annotations that are held as columns."""
        present, kind = dense(annotations.named.take(numbers).astype(np.int64))
        kinds = [annotations.value_sets[number] for number in present.tolist()]
        return self._encode(annotations.first.take(numbers), annotations.last.take(numbers), kinds, kind)

    def _encode(self, firsts: Ints, lasts: Ints, kinds: Sequence[ValueSet], kind: Ints) -> Ints:
        listed = [dict(values) for values in kinds]
        sets = [[lattice.stated(values.get(lattice.dimension.name)) for values in listed] for lattice in self.lattices]
        return self._intern(np.vstack((firsts, lasts, ints(sets).take(kind, axis=1))))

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
                    raise ValueError(f"a rule left some values of {lattice.dimension.name} without those they reach")
                region = region.naming(lattice.dimension.name, lattice.dimension.widest(values))
        return region

    def shown(self, context: int) -> Region:
        """As it would be written or, where that cannot be done, with every value at which it holds."""
        try:
            return self.written(context)
        except ValueError:
            return self.region(context)

    def meeting(self, contexts: ContextIds, asked: Region) -> Flags:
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

    def meet(self, left: ContextIds, right: ContextIds, keep_sourceless: bool = False) -> ContextIds:
        result: Ints = np.maximum(left, right)
        mixed = ((left != TOP) & (right != TOP) & (left != right)).nonzero()[0]
        if len(mixed):
            # Pairs that are apart in time, or in their sources, are many, and need not be sorted.
            left, right, result[mixed] = left.take(mixed), right.take(mixed), EMPTY
            first, last, sources = self.columns[: SOURCE + 1]
            near = (first.take(left) <= last.take(right)) & (first.take(right) <= last.take(left))
            if not keep_sourceless and self.lattices[0].has_proper_sets:
                near &= self.lattices[0].meet(sources.take(left), sources.take(right)) != NONE
            mixed, left, right = mixed.compress(near), left.compress(near), right.compress(near)
            chosen, group = groups([left, right])
            met = self._meet_columns(self.columns.take(left[chosen], 1), self.columns.take(right[chosen], 1))
            result[mixed] = self._intern(met, keep_sourceless).take(group)
        return result

    @property
    def has_sets(self) -> bool:
        return any(lattice.has_proper_sets for lattice in self.lattices)

    def timeless(self, contexts: ContextIds) -> ContextIds:
        present, positions = dense(contexts)
        columns = self.columns.take(present, axis=1)
        columns[FIRST], columns[LAST] = PAST, FUTURE
        return self._intern(columns).take(positions)

    def times(self, owners: Ints, contexts: ContextIds) -> Intervals:
        return Intervals(owners, self.columns[FIRST].take(contexts), self.columns[LAST].take(contexts) + 1)

    def during(self, times: Intervals, contexts: ContextIds | None = None) -> ContextIds:
        """The contexts, or else the top one, each with the interval beside it in place of its time."""
        columns = self.columns.take(times.starts * TOP if contexts is None else contexts, axis=1)
        columns[FIRST], columns[LAST] = times.starts, times.ends - 1
        return self._intern(columns)

    def box(self, context: int) -> Box:
        first, last, *sets = self.columns[:, context].tolist()
        return first, last, tuple(lattice.mask(number) for lattice, number in zip(self.lattices, sets))

    def of_boxes(self, boxes: Sequence[Box | None]) -> ContextIds:
        """None is the top context."""
        listed = [box or self.box(TOP) for box in boxes]
        sets = {masks: list(map(SetLattice.number, self.lattices, masks)) for masks in {box[2] for box in listed}}
        rows = [(first, last, *sets[masks]) for first, last, masks in listed]
        return self._intern(ints(rows).reshape(-1, len(self.columns)).T)

    def asked_box(self, region: Region) -> Box:
        masks = (lattice.asked(region.named(lattice.dimension.name)) for lattice in self.lattices)
        return region.first, region.last, tuple(masks)

    def have_sources(self, contexts: ContextIds) -> Flags:
        backed: Flags = self.columns[SOURCE].take(contexts) != NONE
        return backed

    def inside(self, inner: ContextIds, outer: ContextIds) -> Flags:
        columns = self.columns.take(inner, axis=1)
        within: Flags = (self._meet_columns(columns, self.columns.take(outer, axis=1)) == columns).all(axis=0)
        return within

    def _difference(self, whole: ContextIds, removed: ContextIds) -> tuple[RowIndexes, ContextIds]:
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

    def subtract(self, contexts: ContextIds, holed: RowIndexes, holes: ContextIds) -> tuple[RowIndexes, ContextIds]:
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
            origins, contexts = self._difference(contexts[pending], holes[next_hole[owners]])
            widest = self.maximal(owners[origins], contexts)
            owners, contexts = owners[origins][widest], contexts[widest]
            next_hole += 1

    def maximal_rows(self, block: Ints) -> Ints:
        return block.compress(self.maximal(pack(block[:-1]), block[-1]), axis=1)

    def maximal(self, facts: Ints, contexts: ContextIds) -> Flags:
        """Flag the contexts that lie in no other of the same fact. Of equal ones the first is flagged."""
        if not len(facts):
            return np.zeros(0, np.bool_)
        if len(facts) > len(self) and (self._ranking is None or self._ranking.size < len(self)):
            self._ranking = Ranking(self, np.arange(len(self)))
        if self._ranking and self._ranking.size == len(self):
            return self._ranking.maximal(facts, contexts)
        present, local = dense(contexts)
        return Ranking(self, present).maximal(facts, local)
