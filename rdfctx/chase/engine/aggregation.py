"""Aggregates and LIMIT in rules. Each group is cut into cells in which the same rows hold throughout.

A cell is a stretch of time, for a class of sources that no row of the group tells apart.
"""

from collections.abc import Sequence
from functools import cache, reduce
from operator import or_

import numpy as np

from ...columns.arrays import (
    NO_MEMBER,
    Ints,
    dense,
    groups,
    ints,
    pack,
    pair_equal,
    pair_rows,
    run_starts,
    split_by,
    spread,
)
from ...expressions.aggregates import aggregated
from ...expressions.ordering import ranks_of
from ...expressions.terms import UNBOUND, Terms
from ...model.rules.aggregation import Slice, Summary
from ...model.terms.dictionary import Dictionary, numbering
from ...support.limits import Limits
from ..contexts.lattices import ALL, SetLattice
from ..contexts.product import FIRST, LAST, SOURCE, Contexts
from ..database import Database
from ..tables.bindings import Bindings
from .compiled_rule import CompiledRule


class Ranges:
    """The grouping in which each row is in a range of consecutive cells."""

    def __init__(self, starts: Ints, ends: Ints, count: int, limits: Limits) -> None:
        self._starts, self._ends, self.count, self._limits = starts, ends, count, limits

    def totals(self, weights: Ints) -> Ints:
        gained, lost = (np.bincount(side, weights, self.count + 1) for side in (self._starts, self._ends))
        running: Ints = (gained - lost).cumsum()[:-1]
        return running

    def least(self, keys: Ints) -> Ints:
        """Two blocks whose length is a power of two cover a range. Each block then hands down to its halves."""
        levels, found = np.frexp(self._ends - self._starts)[1] - 1, np.full(self.count, NO_MEMBER)
        for level in range(int(levels.max(initial=0)), -1, -1):
            own, length = levels == level, 1 << level
            found[length:] = np.minimum(found[length:], found[:-length])
            np.minimum.at(found, self._starts[own], keys[own])
            np.minimum.at(found, self._ends[own] - length, keys[own])
        return found

    def members(self) -> tuple[Ints, Ints]:
        sizes = self._ends - self._starts
        self._limits.check("facts", int(sizes.sum()), "an aggregate of a rule changes too often over time")
        return spread(self._starts, sizes)


class _Cells:
    """`rows` repeats each row for the classes that it holds in, where it covers the cells from `starts` to `ends`."""

    def __init__(self, group: Ints, held: Ints, contexts: Contexts, limits: Limits) -> None:
        self._contexts, self._limits = contexts, limits
        self.rows, self._masks, self._classes = np.arange(len(group)), numbering(), list[Ints]()
        for column, lattice in enumerate(contexts.lattices, SOURCE):
            kept, classes = self._split(group, contexts.columns[column].take(held.take(self.rows)), lattice)
            self.rows, self._classes = self.rows.take(kept), [*(own.take(kept) for own in self._classes), classes]
            group = groups([group.take(kept), classes])[1]
        first, last = contexts.columns[[FIRST, LAST]].take(held.take(self.rows), axis=1)
        seconds, twice = np.concatenate((first, last + 1)), np.tile(np.arange(len(group)), 2)
        chosen, cell = groups([group.take(twice), np.unique(seconds, return_inverse=True)[1]])
        self._seconds, self.member_of_cell = seconds.take(chosen), twice.take(chosen)
        self.starts, self.ends = np.split(cell, 2)
        self.count = len(chosen)

    def _split(self, group: Ints, sets: Ints, lattice: SetLattice) -> tuple[Ints, Ints]:
        if (sets == ALL).all():
            return np.arange(len(sets)), np.full(len(sets), self._masks[-1])
        chosen, pair = groups([group, sets])

        @cache
        def classes_in(family: tuple[int, ...]) -> list[list[int]]:
            masks = list(map(lattice.mask, family))
            parts = (
                [reduce(or_, (mask for mask in masks if mask != -1), lattice.asked(None))] if masks != [-1] else [-1]
            )
            for mask in masks:
                parts = [half for part in parts for half in (part & mask, part & ~mask) if half]
            return [[self._masks[part] for part in parts if part & mask] for mask in masks]

        families = (tuple(own.tolist()) for _, own in split_by(group.take(chosen), sets.take(chosen)))
        listed = [classes for family in families for classes in classes_in(family)]
        owners = np.arange(len(listed)).repeat(list(map(len, listed)))
        kept, found = pair_equal(pair, owners)
        self._limits.check("facts", len(kept), "an aggregate of a rule differs between too many sources")
        return kept, ints([own for classes in listed for own in classes]).take(found)

    def covering(self, members: Ints, identity: Sequence[Ints]) -> tuple[Ints, Ranges]:
        """The rows that count, and their cells. Rows of the same identity count once where they overlap."""
        same = groups([np.zeros(len(members), np.int64), *identity])[1] * (self.count + 1)
        order = np.argsort(same + self.starts.take(members), kind="stable")
        members, same = members.take(order), same.take(order)
        reached = np.maximum.accumulate(same + self.ends.take(members))
        begins = np.ones(len(members), np.bool_)
        begins[1:] = (same + self.starts.take(members))[1:] > reached[:-1]
        ends = (reached - same).compress(np.roll(begins, -1))
        members = members.compress(begins)
        return self.rows.take(members), Ranges(self.starts.take(members), ends, self.count, self._limits)

    def joined(self, cells: Ints, values: Sequence[Ints]) -> tuple[Ints, Ints]:
        """The first of each run of neighbouring cells with the same values, and the context of the run."""
        same = groups([np.zeros(len(cells), np.int64), *values])[1] * (self.count + 1) + cells
        order = np.argsort(same)
        begins = run_starts(same.take(order) - np.arange(len(order)))
        firsts, lasts = order.compress(begins), order.compress(np.roll(begins, -1))
        bounds = [self._seconds.take(cells.take(firsts)), self._seconds.take(cells.take(lasts) + 1) - 1]
        classes = [own.take(self.member_of_cell.take(cells.take(firsts))) for own in self._classes]
        chosen, which = groups(
            [cells.take(firsts) * 0, *(np.unique(own, return_inverse=True)[1] for own in bounds), *classes]
        )
        masks, boxes = list(self._masks), ints([*bounds, *classes]).take(chosen, axis=1).T.tolist()
        contexts = self._contexts.of_boxes([(a, b, tuple(map(masks.__getitem__, own))) for a, b, *own in boxes])
        return firsts, contexts.take(which)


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
    own_keys = [block[names.index(name)] for name in rule.summary.keys]
    owners, found = pair_rows([facts[-1] * 0, *keys], [rows * 0, *own_keys])
    counts = block[names.index(rule.summary.is_member)].take(found) != UNBOUND
    return owners.compress(counts), rows.take(found.compress(counts))


def _summarised(
    summary: Summary, matches: Bindings, contexts: Contexts, dictionary: Dictionary, limits: Limits
) -> Bindings:
    """The keys and aggregates of each group, or the matches that a slice keeps."""
    group = groups([np.zeros(matches.size, np.int64), *map(matches.__getitem__, summary.keys)])[1]
    cells, terms = _Cells(group, matches.context_column(), contexts, limits), Terms(dictionary)
    members = (matches[summary.is_member].take(cells.rows) != UNBOUND).nonzero()[0]

    def covering(names: Sequence[str]) -> tuple[Ints, Ranges]:
        return cells.covering(members, [matches[name].take(cells.rows.take(members)) for name in names])

    results: dict[str, Ints] = {}
    if summary.slice:
        rows, kept = _sliced(summary.slice, matches, *covering(list(matches.columns)), terms)
        found = matches.take(rows)
    else:
        kept = Ranges(cells.starts, cells.ends, cells.count, limits).totals(np.ones(len(cells.rows))).nonzero()[0]
        for own in summary.aggregates:
            rows, ranges = covering(own.distinct_in)
            values = aggregated(own.function, matches[own.value].take(rows), ranges, terms, own.separator)
            values, which = dense(values.take(kept))
            results[own.result] = dictionary.encode_all(terms.decode(values)).take(which)
        found = matches.take(cells.rows.take(cells.member_of_cell.take(kept)), summary.keys)
    found = Bindings(found.columns | results, len(kept))
    firsts, held = cells.joined(kept, list(found.columns.values()))
    return Bindings(found.take(firsts).columns, len(firsts), held)


def _sliced(wanted: Slice, matches: Bindings, rows: Ints, ranges: Ranges, terms: Terms) -> tuple[Ints, Ints]:
    """Each row that is kept, with the cell in which it is."""
    positions, cells = ranges.members()
    ranks = [(ranks_of(matches[name].take(rows), terms), descends) for name, descends in wanted.order]
    keys = [(own.max(initial=0) - own if descends else own).take(positions) for own, descends in ranks]
    order = np.argsort(pack([cells, *keys, positions]))
    cells = cells.take(order)
    place = np.arange(len(cells)) - cells.searchsorted(cells)
    kept = (place >= wanted.offset) & (wanted.limit is None or place < min(wanted.offset + wanted.limit, len(cells)))
    return rows.take(positions.take(order.compress(kept))), cells.compress(kept)
