"""Aggregates and LIMIT in rules. Each group is cut into cells in which the same rows hold throughout.

A cell is a stretch of time, for a class of sources that no row of the group tells apart.
"""

from collections.abc import Sequence
from functools import cache, reduce
from operator import or_

import numpy as np

from ...columns.arrays import ContextIds, Ints, RowIndexes, dense, groups, ints, pack, split_by
from ...columns.hash_table import RowNumbers
from ...columns.interval_sets import Intervals, SliceRanges, Slices
from ...columns.joins import pair_equal, pair_rows
from ...expressions.aggregates import aggregated
from ...expressions.ordering import ranks_of
from ...expressions.terms import UNBOUND, Terms
from ...model.rules.rule import Slice, Summary
from ...model.terms.dictionary import Dictionary, numbering
from ...support.limits import Limits
from ..contexts.lattices import ALL, SetLattice
from ..contexts.product import FIRST, LAST, SOURCE, Contexts
from ..database import Database
from ..tables.bindings import Bindings
from .compiled_rule import CompiledRule


class _BoundedRanges(SliceRanges):
    def __init__(self, cells: Intervals, count: int, limits: Limits) -> None:
        super().__init__(cells.starts, cells.ends, count)
        self._limits = limits

    def members(self) -> tuple[RowIndexes, Ints]:
        size = int((self.ends - self.starts).sum())
        self._limits.check("facts", size, "an aggregate of a rule changes too often over time")
        return super().members()


def _one_of_each(positions: Ints, count: int) -> RowIndexes:
    """For each of so many positions, a row that has it."""
    rows = np.empty(count, np.int64)
    rows[positions] = np.arange(len(positions))
    return rows


class _Cells:
    """`rows` repeats each row for the classes that it holds in, and `ranges` has the cells that it covers there."""

    def __init__(self, group: Ints, held: ContextIds, contexts: Contexts, limits: Limits) -> None:
        self._contexts, self._limits = contexts, limits
        self.rows, self._masks, self._classes = np.arange(len(group)), numbering(), list[Ints]()
        for column, lattice in enumerate(contexts.lattices, SOURCE):
            repeated, classes = self._split(group, contexts.columns[column].take(held.take(self.rows)), lattice)
            self.rows = self.rows.take(repeated)
            self._classes = [*(earlier.take(repeated) for earlier in self._classes), classes]
            self._one_of_group, group = groups([group.take(repeated), classes])
        first, last = contexts.columns[[FIRST, LAST]].take(held.take(self.rows), axis=1)
        intervals = Intervals(group, first, last + 1)
        self._slices = Slices(intervals)
        self.ranges = self._slices.covered_by(intervals)

    def _split(self, group: Ints, sets: Ints, lattice: SetLattice) -> tuple[RowIndexes, Ints]:
        """Each row once for each class of values that it holds in, with that class."""
        if (sets == ALL).all():
            return np.arange(len(sets)), np.full(len(sets), self._masks[-1])
        chosen, pair = groups([group, sets])

        @cache
        def classes_in(family: tuple[int, ...]) -> list[list[int]]:
            masks = list(map(lattice.mask, family))
            named = (mask for mask in masks if mask != -1)
            parts = [-1] if masks == [-1] else [reduce(or_, named, lattice.asked(None))]
            for mask in masks:
                parts = [half for part in parts for half in (part & mask, part & ~mask) if half]
            return [[self._masks[part] for part in parts if part & mask] for mask in masks]

        families = (tuple(family.tolist()) for _, family in split_by(group.take(chosen), sets.take(chosen)))
        listed = [classes for family in families for classes in classes_in(family)]
        owners = np.arange(len(listed)).repeat(list(map(len, listed)))
        rows, found = pair_equal(pair, owners)
        self._limits.check("facts", len(rows), "an aggregate of a rule differs between too many sources")
        return rows, ints([number for classes in listed for number in classes]).take(found)

    def member_of(self, cells: Ints) -> RowIndexes:
        """For each cell, the position in `rows` of a row of its group and class."""
        return self._one_of_group.take(self._slices.intervals(cells).owners)

    def covering(self, members: RowIndexes, identity: Sequence[Ints]) -> tuple[RowIndexes, SliceRanges]:
        """The rows that count, and their cells. Rows of the same identity count once where they overlap."""
        same = groups([np.zeros(len(members), np.int64), *identity])[1]
        covered = Intervals(same, self.ranges.starts.take(members), self.ranges.ends.take(members))
        cells, positions = covered.union_with_positions()
        members = members.take(_one_of_each(positions, len(cells.owners)))
        return self.rows.take(members), _BoundedRanges(cells, self.ranges.count, self._limits)

    def coalesce(self, cells: Ints, values: Sequence[Ints]) -> tuple[RowIndexes, ContextIds]:
        """One of each run of neighbouring cells with the same values, and the context of the run."""
        same = groups([np.zeros(len(cells), np.int64), *values])[1]
        runs, positions = Intervals(same, cells, cells + 1).union_with_positions()
        bounds = [self._slices.intervals(runs.starts).starts, self._slices.intervals(runs.ends - 1).ends - 1]
        members = self.member_of(runs.starts)
        boxes = RowNumbers(2 + len(self._classes))
        which, masks = boxes.number([*bounds, *(column.take(members) for column in self._classes)]), list(self._masks)
        listed = [(first, last, tuple(masks[n] for n in classes)) for first, last, *classes in boxes.rows.T.tolist()]
        return _one_of_each(positions, len(members)), self._contexts.of_boxes(listed).take(which)


def summaries_of(rule: CompiledRule, database: Database, limits: Limits) -> Ints:
    """The rows that a rule with a summary concludes."""
    (table, arguments), members = rule.heads[0], rule.body.patterns[0].table.alive()
    if not rule.summary or not members.shape[1]:
        return np.zeros((table.arity + 1, 0), np.int64)
    matches = Bindings(dict(zip(rule.rule.body.atoms[0].arguments, members)), members.shape[1], members[-1])
    return _summarised(rule.summary, matches, database.contexts, database.dictionary, limits).block(arguments)


def members_of(rule: CompiledRule, facts: Ints) -> tuple[Ints, Ints]:
    """The rows in the group of each such fact, whatever their contexts, each with the position of its fact."""
    assert rule.summary
    table, names = rule.body.patterns[0].table, rule.rule.body.atoms[0].arguments
    keys = [facts[rule.heads[0].arguments.index(name)] for name in rule.summary.keys]
    block = table.take(rows := table.scan())
    row_keys = [block[names.index(name)] for name in rule.summary.keys]
    owners, found = pair_rows([facts[-1] * 0, *keys], [rows * 0, *row_keys])
    counts = block[names.index(rule.summary.is_member)].take(found) != UNBOUND
    return owners.compress(counts), rows.take(found.compress(counts))


def _summarised(
    summary: Summary, matches: Bindings, contexts: Contexts, dictionary: Dictionary, limits: Limits
) -> Bindings:
    """The keys and aggregates of each group, or the matches that a slice keeps."""
    group = groups([np.zeros(matches.size, np.int64), *map(matches.__getitem__, summary.keys)])[1]
    cells, terms = _Cells(group, matches.context_column(), contexts, limits), Terms(dictionary)
    members = (matches[summary.is_member].take(cells.rows) != UNBOUND).nonzero()[0]

    def covering(names: Sequence[str]) -> tuple[RowIndexes, SliceRanges]:
        return cells.covering(members, [matches[name].take(cells.rows.take(members)) for name in names])

    results: dict[str, Ints] = {}
    if summary.slice:
        rows, filled = _sliced(summary.slice, matches, *covering(list(matches.columns)), terms)
        found = matches.take(rows)
    else:
        filled = cells.ranges.covered()
        for aggregate in summary.aggregates:
            rows, ranges = covering(aggregate.distinct_in)
            arguments = matches[aggregate.value].take(rows)
            values = aggregated(aggregate.function, arguments, ranges, terms, aggregate.separator)
            values, which = dense(values.take(filled))
            results[aggregate.result] = dictionary.encode_all(terms.decode(values)).take(which)
        found = matches.take(cells.rows.take(cells.member_of(filled)), summary.keys)
    found = Bindings(found.columns | results, len(filled))
    firsts, held = cells.coalesce(filled, list(found.columns.values()))
    return Bindings(found.take(firsts).columns, len(firsts), held)


def _sliced(wanted: Slice, matches: Bindings, rows: Ints, ranges: SliceRanges, terms: Terms) -> tuple[Ints, Ints]:
    """Each row in the slice, with the cell in which it is."""
    positions, cells = ranges.members()
    ranks = [(ranks_of(matches[name].take(rows), terms), descends) for name, descends in wanted.order]
    keys = [(rank.max(initial=0) - rank if descends else rank).take(positions) for rank, descends in ranks]
    order = np.argsort(pack([cells, *keys, positions]))
    cells = cells.take(order)
    place = np.arange(len(cells)) - cells.searchsorted(cells)
    end = len(cells) if wanted.limit is None else min(wanted.offset + wanted.limit, len(cells))
    in_slice = (place >= wanted.offset) & (place < end)
    return rows.take(positions.take(order.compress(in_slice))), cells.compress(in_slice)
