"""The contexts of facts, placed in a space; and the time points and values that they do not tell apart."""

import math
from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import chain

import numpy as np

from ...chase.contexts.lattices import ALL, SetLattice
from ...chase.contexts.product import FIRST, LAST, SOURCE, Contexts
from ...columns.arrays import ContextIds, Flags, Floats, Ints, dense, ints, split_by, unique
from ...columns.joins import spread
from ..claims import Signature
from ..space import Axis, Space, SubsetAxis


class AxisSets:
    """The distinct sets that some boxes have on one axis, with those of their members that the axis has."""

    def __init__(self, axis: Axis, lattice: SetLattice, numbers: Ints) -> None:
        self.axis = axis
        present, self.of_box = dense(numbers)
        self.is_all: Flags = present == ALL
        owners, positions = lattice.listed(present)
        named, which = dense(positions)
        places = ints([axis.places.get(value, -1) for value in lattice.values_at(named)]).take(which)
        self.owners, self.members = owners.compress(places >= 0), places.compress(places >= 0)
        self.sizes = np.bincount(self.owners, minlength=len(present))
        self.starts = self.sizes.cumsum() - self.sizes

    @property
    def shares(self) -> Floats:
        """For each set, the share of the axis that meets it."""
        return np.where(self.is_all, 1.0, self.axis.share_with(self.sizes))

    def members_of(self, boxes: Ints) -> tuple[Ints, Ints]:
        """Each member, after the position of its box. A box that holds for all has none."""
        sets = self.of_box.take(boxes)
        owners, places = spread(self.starts.take(sets), self.sizes.take(sets))
        return owners, self.members.take(places)

    @cached_property
    def classes(self) -> Ints:
        """A number for each member of the axis. Those that are in the same sets have the same."""
        classes, numbers = np.zeros(len(self.axis.members), np.int64), dict[bytes, int]()
        for member, sets in split_by(self.members, self.owners):
            classes[member] = numbers.setdefault(sets.tobytes(), len(numbers) + 1)
        return dense(classes)[1]


class AxisCells:
    """An axis on which members of one class count as one. A cell stands for several contexts, and has their share."""

    def __init__(self, sets: AxisSets, merged: bool) -> None:
        self.sets, self._are_subsets = sets, isinstance(sets.axis, SubsetAxis)
        self.classes = sets.classes if merged else np.arange(len(sets.axis.members))
        self._class_sizes = np.bincount(self.classes)
        self.size: int = 2 ** len(self._class_sizes) - 1 if self._are_subsets else len(self._class_sizes)
        self._meeting: dict[int, Flags] = {}

    @cached_property
    def log_shares(self) -> Floats:
        if not self._are_subsets:
            return np.asarray(np.log(self._class_sizes / len(self.classes)))
        logs = np.zeros(1)
        for size in self._class_sizes.tolist():
            logs = np.concatenate((logs - size * math.log(2), logs + math.log1p(-(0.5**size))))
        return logs[1:] - math.log1p(-(0.5 ** len(self.classes)))

    def meeting(self, number: int) -> Flags:
        """Which cells meet one of the sets."""
        if number not in self._meeting:
            sets, start = self.sets, self.sets.starts[number]
            classes = self.classes.take(sets.members[start : start + sets.sizes[number]])
            flags = np.full(self.size, sets.is_all[number])
            if self._are_subsets:
                flags |= np.arange(1, self.size + 1) & np.bitwise_or.reduce(1 << classes) != 0
            else:
                flags[classes] = True
            self._meeting[number] = flags
        return self._meeting[number]


class TimeRuns:
    """Time, cut into runs of points. Infinity is always a run of its own."""

    def __init__(self, space: Space, cuts: Ints) -> None:
        self._space = space
        edges = unique(np.concatenate((ints([0, space.open_start, space.points - space.open_end, space.points]), cuts)))
        self.starts, self.sizes, self.count = edges[:-1], np.diff(edges), len(edges) - 1

    @classmethod
    def of_every_point(cls, space: Space) -> "TimeRuns":
        return cls(space, np.arange(space.points))

    def of(self, points: Ints) -> Ints:
        return np.asarray(self.starts.searchsorted(points, "right") - 1)

    @cached_property
    def intervals(self) -> Floats:
        """How many intervals start in one run and end in another."""
        sizes = self.sizes.astype(np.float64)
        counts = np.triu(np.outer(sizes, sizes), 1)
        is_finite = self._space.earliest_ends(self.starts) == self.starts
        np.fill_diagonal(counts, sizes * (sizes + 1) / 2 * is_finite)
        return counts

    @property
    def log_shares(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.intervals / self._space.intervals))


class Boxes:
    """Contexts of a chase in the terms of a space. A box is a position in `numbers`.

    An interval meets a box if it ends at `first` or later and starts at `last` or earlier. So a box that lies
    between two points has its `first` after its `last`.
    """

    def __init__(self, space: Space, contexts: Contexts, numbers: ContextIds) -> None:
        self.space, self.numbers, columns = space, numbers, contexts.columns
        self.first, self.last = space.points_of(columns[FIRST].take(numbers), columns[LAST].take(numbers))
        rows = {lattice.dimension.name: (lattice, row) for lattice, row in zip(contexts.lattices, columns[SOURCE:])}
        self.sets = [AxisSets(axis, rows[axis.name][0], rows[axis.name][1].take(numbers)) for axis in space.axes]

    @classmethod
    def of(cls, space: Space, contexts: Contexts, signatures: Iterable[Signature]) -> "Boxes":
        """A box for each distinct context, in order."""
        return cls(space, contexts, unique(np.fromiter(chain.from_iterable(chain(*signatures)), np.int64)))

    def find(self, numbers: Collection[int]) -> Ints:
        """For boxes made by `of`."""
        return np.asarray(self.numbers.searchsorted(np.fromiter(numbers, np.int64)))

    @cached_property
    def inside(self) -> Flags:
        """Which boxes meet some context of the space."""
        flags: Flags = (self.first < self.space.points) & (self.last >= 0)
        for sets in self.sets:
            if not (met := sets.is_all | (sets.sizes > 0)).all():
                flags &= met.take(sets.of_box)
        return flags

    def trimmed(self, signatures: Iterable[Signature]) -> list[Signature | None]:
        """Each signature without the contexts outside the space, or None if that leaves a fact with none."""
        is_inside = set(self.numbers.compress(self.inside).tolist()).__contains__
        trimmed = (tuple(tuple(filter(is_inside, fact)) for fact in signature) for signature in signatures)
        return [signature if all(signature) else None for signature in trimmed]

    def runs(self) -> TimeRuns:
        return TimeRuns(self.space, np.concatenate((self.first, self.last + 1)))
