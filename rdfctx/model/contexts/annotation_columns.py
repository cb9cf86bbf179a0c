"""Annotations as columns, since real data has one for each fact."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Ints, TermIds, dense, flagged, grown, ints
from ..terms.dictionary import numbering
from ..terms.term import Term
from .annotations import Annotation
from .histograms import TimeBin
from .regions import Region
from .scenario import extent_of
from .time import FUTURE, PAST

ValueSet = tuple[tuple[Term, frozenset[Term]], ...]
_UNRESTRICTED = {
    "first": np.int64(PAST),
    "last": np.int64(FUTURE),
    "named": np.int32(0),
    "probability": np.float64(1),
    "times_seen": np.float64(1),
    "derived": np.False_,
    "precisions": np.uint8(0),
}


class _Column:
    """The part of a column that is in use."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, annotations: "Annotations", owner: type) -> Ints:
        return annotations._columns[self._name][: len(annotations)]


class Annotations:
    """A growing list of annotations. Indexing builds one `Annotation`; code that reads many takes the columns.

    A column may be written to. It is a view, which `extend` outdates.
    """

    first, last, probability, times_seen, derived = _Column(), _Column(), _Column(), _Column(), _Column()
    # Positions in `value_sets`.
    named = _Column()
    # A bit for each `Precision` at which a bound was written.
    precisions = _Column()

    def __init__(self, size: int) -> None:
        """Each restricts nothing at first."""
        self._size = size
        self._columns = {name: np.full(size, value) for name, value in _UNRESTRICTED.items()}
        # The distinct `values` of the regions. The first names nothing.
        self.value_sets: list[ValueSet] = [()]
        self._value_numbers = numbering()
        self._value_numbers[()]
        self.bins: dict[int, tuple[TimeBin, ...]] = {}

    @classmethod
    def of(cls, annotations: Sequence[Annotation]) -> "Annotations":
        columns = cls(len(annotations))
        for number, annotation in enumerate(annotations):
            columns[number] = annotation
        return columns

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Annotation]:
        return map(self.__getitem__, range(self._size))

    def __getitem__(self, number: int) -> Annotation:
        first, last, named, probability, times_seen, derived, _ = (c.item(number) for c in self._columns.values())
        region = Region(first, last, self.value_sets[named])
        return Annotation(region, probability, times_seen, self.bins.get(number, ()), derived)

    def __setitem__(self, number: int, annotation: Annotation) -> None:
        region, probability, times_seen, bins, derived = annotation
        row = region.first, region.last, self.number_of(region.values), probability, times_seen, derived
        for column, value in zip(self._columns.values(), row):
            column[number] = value
        if bins:
            self.bins[number] = bins

    def number_of(self, values: ValueSet) -> int:
        if (number := self._value_numbers[values]) == len(self.value_sets):
            self.value_sets.append(values)
        return number

    def extend(self, others: "Annotations") -> None:
        start, end = self._size, self._size + len(others)
        for name, column in others._columns.items():
            self._columns[name] = grown(self._columns[name], end)
            self._columns[name][start:end] = column[: len(others)]
        self._columns["named"][start:end] = ints(list(map(self.number_of, others.value_sets))).take(others.named)
        self.bins |= {number + start: bins for number, bins in others.bins.items()}
        self._size = end

    def are_uncertain(self, numbers: Ints) -> Flags:
        uncertain: Flags = self.probability.take(numbers) < 1
        if self.bins:
            histograms = [number for number, bins in self.bins.items() if any(bin.probability < 1 for bin in bins)]
            uncertain |= flagged(ints(histograms), self._size).take(numbers)
        return uncertain

    def extent(self, chosen: Flags) -> Region:
        """The times and values that the flagged annotations name."""
        bounds = []
        for column, open_end in (self.first, PAST), (self.last, FUTURE):
            stated = column.compress(chosen & (column != open_end))
            bounds += [Region(int(stated.min()), int(stated.max()))] if len(stated) else []
        named = dense(self.named.compress(chosen).astype(np.int64))[0].tolist()
        return extent_of([*bounds, *(Region(values=self.value_sets[number]) for number in named)])


class Annotated(NamedTuple):
    """Nodes in ascending order, the annotation of each, and whether that supports anything."""

    nodes: TermIds
    annotations: Annotations
    sound: Flags

    @classmethod
    def of(cls, nodes: TermIds, annotations: Sequence[Annotation]) -> "Annotated":
        return cls(nodes, Annotations.of(annotations), np.ones(len(nodes), np.bool_))
