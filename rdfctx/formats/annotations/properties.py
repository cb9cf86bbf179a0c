"""Reads what nodes say with the ctx: properties, a property at a time. Each distinct value is parsed once."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from itertools import pairwise
from math import inf, nan

import numpy as np

from ...columns.arrays import (
    Flags,
    Ints,
    RowIndexes,
    concatenate,
    dense,
    distinct,
    groups,
    ints,
    run_starts,
    split_by,
    unique,
)
from ...model.contexts.annotation_columns import Annotated, Annotations
from ...model.contexts.annotations import Annotation, is_true, read_annotation, read_number
from ...model.contexts.dimensions import ContextDimension
from ...model.contexts.periods import periods_of
from ...model.contexts.regions import TIME_PROPERTIES
from ...model.contexts.time import FUTURE, PAST
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX


def read_properties(
    triples: Ints, selected: Flags, dictionary: Dictionary, dimensions: Mapping[Term, ContextDimension]
) -> tuple[Annotated, dict[int, str]]:
    """The annotation of each subject of the flagged triples, and the cause for each subject that is faulty."""
    reader = _PropertyReader(triples, selected, dictionary, dimensions)
    faults = {int(reader.nodes[position]): cause for position, cause in reader.causes.items()}
    return Annotated(reader.nodes, reader.annotations, reader.sound), faults


class _PropertyReader:
    """An owner is the position of a triple's subject among `nodes`."""

    def __init__(
        self, triples: Ints, selected: Flags, dictionary: Dictionary, dimensions: Mapping[Term, ContextDimension]
    ) -> None:
        self._triples, self._selected, self._dictionary, self._dimensions = triples, selected, dictionary, dimensions
        self.nodes = unique(triples[0][selected])
        self._owner_of = np.empty(int(self.nodes.max(initial=0)) + 1, np.int32)
        self._owner_of[self.nodes] = np.arange(len(self.nodes))
        self.annotations, self.sound = Annotations(len(self.nodes)), np.ones(len(self.nodes), np.bool_)
        self.causes: dict[int, str] = {}
        for name in TIME_PROPERTIES:
            self._read_time(name)
        self.sound &= self.annotations.first <= self.annotations.last
        self._read_number(CTX.probability, self.annotations.probability, 1)
        self._read_number(CTX["count"], self.annotations.times_seen, inf)
        owners, values, which = self._values_of(CTX.derived)
        self.annotations.derived[owners.compress(np.array(list(map(is_true, values)), np.bool_).take(which))] = True
        self._read_values()
        # A value that its dimension lacks must never reach a lattice.
        self.annotations.named[~self.sound] = 0
        self._find_causes()
        self._read_bins()

    def _values_of(self, name: Term) -> tuple[Ints, list[Term], Ints]:
        """The owners of a property's triples, its distinct values, and which of those each triple has."""
        number = self._dictionary.find(name)
        if number < 0 or not len(rows := ((self._triples[1] == number) & self._selected).nonzero()[0]):
            return self.nodes[:0], [], self.nodes[:0]
        values, which = dense(self._triples[2].take(rows))
        owners = self._owner_of.take(self._triples[0].take(rows)).astype(np.int64)
        return owners, self._dictionary.decode(values), which

    def _set(self, column: Ints, owners: RowIndexes, values: Ints) -> None:
        """An owner with two different values, or with NaN, is faulty."""
        column[owners] = values
        self.sound[owners[column.take(owners) != values]] = False

    def _read_time(self, name: Term) -> None:
        owners, values, which = self._values_of(name)
        if not values:
            return
        periods, annotations = periods_of(values), self.annotations
        if not periods.valid.all():
            self.sound[owners.compress(~periods.valid.take(which))] = False
        bounds = [(annotations.first, periods.first, PAST)] if name in (CTX["from"], CTX.at) else []
        if name != CTX["from"]:
            bounds.append((annotations.last, periods.first - 1 if name == CTX.until else periods.last, FUTURE))
        for column, seconds, open_end in bounds:
            given = seconds.take(which)
            if (column != open_end).any():
                earlier = column.take(owners)
                self.sound[owners[(earlier != open_end) & (earlier != given)]] = False
            self._set(column, owners, given)
        for precision in unique(periods.precision).tolist():
            annotations.precisions[owners[(periods.precision == precision).take(which)]] |= 1 << precision

    def _read_number(self, name: Term, column: Ints, highest: float) -> None:
        def number(value: Term) -> float:
            with suppress(ValueError):
                return read_number(name, [value], 0, highest)
            return nan

        owners, values, which = self._values_of(name)
        if values:
            self._set(column, owners, np.array(list(map(number, values))).take(which))

    def _read_values(self) -> None:
        """Sources, and the values of the other dimensions. Each distinct set is built once."""
        pairs: list[tuple[Term, Term]] = []
        blocks = []
        for name, dimension in self._dimensions.items():
            owners, values, which = self._values_of(name)
            if not values:
                continue
            if dimension.reach is not None:
                self.sound[owners.compress(~np.array([v in dimension.reach for v in values]).take(which))] = False
            blocks.append(np.vstack((owners, which + len(pairs))))
            pairs += [(name, value) for value in values]
        if not pairs:
            return
        owners, said = block = concatenate(blocks)
        if (owners[1:] > owners[:-1]).all():
            self.annotations.named[owners] = ints([self._value_set([pair]) for pair in pairs]).take(said)
            return
        owners, said = distinct(block)
        starts = run_starts(owners).nonzero()[0]
        for size, firsts in split_by(np.diff(starts, append=len(owners)), starts):
            sets = said.take(firsts + np.arange(size)[:, None])
            chosen, group = groups(sets)
            numbers = [self._value_set([pairs[n] for n in listed]) for listed in sets[:, chosen].T.tolist()]
            self.annotations.named[owners.take(firsts)] = ints(numbers).take(group)

    def _value_set(self, pairs: list[tuple[Term, Term]]) -> int:
        names = sorted({name for name, _ in pairs})
        return self.annotations.number_of(tuple((n, frozenset(v for name, v in pairs if name == n)) for n in names))

    def _find_causes(self) -> None:
        """The columns tell only that something is wrong. Reading the node by the definition tells what."""
        if self.sound.all():
            return
        said = self._triples[:3].compress(self._selected, axis=1)
        said[0] = self._owner_of.take(said[0])
        owners, names, values = distinct(said.compress(~self.sound.take(said[0]), axis=1))
        pairs = list(zip(self._dictionary.decode(names), self._dictionary.decode(values)))
        cause_of: Callable[[tuple[tuple[Term, Term], ...]], str] = cache(self._cause)
        for start, end in pairwise([*run_starts(owners).nonzero()[0].tolist(), len(owners)]):
            self.causes[int(owners[start])] = cause_of(tuple(pairs[start:end]))

    def _cause(self, pairs: tuple[tuple[Term, Term], ...]) -> str:
        try:
            read_annotation(pairs, self._dimensions)
        except ValueError as error:
            return str(error)
        raise AssertionError(f"only the columns find a fault in {pairs}")

    def _read_bins(self) -> None:
        owners, values, which = self._values_of(CTX.bin)
        if not values:
            return
        bins = self._dictionary.encode_all(values).take(which)
        positions = self.nodes.searchsorted(bins)
        positions[self.nodes.take(positions, mode="clip") != bins] = -1
        histograms = set(owners.tolist())
        for owner, of_owner in split_by(owners, positions):
            try:
                if self.sound[owner]:
                    listed = [self._bin(position, histograms) for position in dict.fromkeys(of_owner.tolist())]
                    self.annotations[owner] = self.annotations[owner].with_bins(listed)
            except ValueError as error:
                self.causes[owner], self.sound[owner] = str(error), False

    def _bin(self, position: int, histograms: set[int]) -> Annotation:
        if position in histograms:
            raise ValueError("a bin has only bounds and a probability")
        if position < 0 or position in self.causes:
            raise ValueError(f"one of its bins is faulty: {self.causes.get(position, 'it says nothing')}")
        return self.annotations[position]
