"""With equal weights, scope is a count. One fact is counted directly, and several by inclusion and exclusion."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from ...columns.arrays import Flags, Floats, Ints, concatenate, groups, sort_with_order, split_by
from ...columns.joins import pair_equal
from ...columns.union_find import Forest
from ...support.interrupts import checkpoint
from ..claims import Signature
from ..space import SubsetAxis
from .boxes import AxisCells, AxisSets, Boxes, TimeRuns
from .intervals import ANY, BEGIN, END, IS_ANY, THRESHOLD, bearing_intervals, intervals_from, steps_of

_BOXES_AT_ONCE = 1 << 16


class ShareCounter:
    """The shares of a space that meet some box of a group.

    One axis of sets, usually the sources, is counted and may be of any size. The cells of the others are tried
    one by one, and `cases` says how many those are.
    """

    def __init__(self, boxes: Boxes, counted: AxisSets | None = None) -> None:
        self._boxes, self._space = boxes, boxes.space
        subsets = (sets for sets in boxes.sets if isinstance(sets.axis, SubsetAxis))
        self._counted = counted or max(subsets, key=lambda sets: len(sets.axis.members), default=None)
        self._members = len(self._counted.axis.members) if self._counted else 1
        self._others = [AxisCells(sets, merged=True) for sets in boxes.sets if sets is not self._counted]
        self.cases = math.prod(cells.size for cells in self._others)

    def _each_case(self, boxes: Ints) -> Iterator[tuple[float, Flags]]:
        """Its share of the other axes, and which boxes meet it."""
        others = self._others if len(boxes) else []
        tables = [np.array(list(map(cells.meeting, range(len(cells.sets.sizes))))) for cells in others]
        for case in product(*(range(table.shape[1]) for table in tables)):
            share, met = 1.0, self._boxes.inside.take(boxes)
            for cells, table, cell in zip(self._others, tables, case):
                share *= math.exp(cells.log_shares[cell])
                met &= table[:, cell].take(cells.sets.of_box.take(boxes))
            if met.any():
                yield share, met

    def _reports(self, boxes: Ints) -> tuple[Ints, Ints]:
        """Each source of each box, after the position of the box."""
        if self._counted is None:
            return np.arange(len(boxes)), np.full(len(boxes), ANY)
        owners, sources = self._counted.members_of(boxes)
        general = self._counted.is_all.take(self._counted.of_box.take(boxes)).nonzero()[0]
        return np.concatenate((owners, general)), np.concatenate((sources, np.full(len(general), ANY)))

    def _count(self, owners: Ints, sources: Ints, boxes: Ints, count: int) -> Floats:
        steps = steps_of(owners, sources, self._boxes.first.take(boxes), self._boxes.last.take(boxes))
        return bearing_intervals(self._space, steps, count, self._members) / self._space.intervals

    def _of_single_boxes(self) -> Floats:
        boxes = self._boxes
        shares = intervals_from(self._space, 0, boxes.last + 1, boxes.first) / self._space.intervals
        for sets in boxes.sets:
            shares *= sets.shares.take(sets.of_box)
        return np.asarray(shares * boxes.inside)

    def shares(self, owners: Ints, boxes: Ints, count: int) -> Floats:
        """For each of `count` groups. `owners` has the group of each of `boxes`."""
        shares = np.zeros(count)
        shares[owners] = self._of_single_boxes().take(boxes)
        several = (np.bincount(owners, minlength=count) > 1).take(owners).nonzero()[0]
        owners, order = sort_with_order(owners.take(several))
        boxes, shares[owners] = boxes.take(several.take(order)), 0
        for start, end in pairwise([*dict.fromkeys(owners.searchsorted(owners[::_BOXES_AT_ONCE])), len(owners)]):
            low, high = owners[start], owners[end - 1] + 1
            for share, met in self._each_case(boxes[start:end]):
                met_owners, met_boxes = owners[start:end].compress(met) - low, boxes[start:end].compress(met)
                reports, sources = self._reports(met_boxes)
                counts = self._count(met_owners.take(reports), sources, met_boxes.take(reports), high - low)
                shares[low:high] += share * counts
        return shares

    def shares_by_member(self, boxes: Ints) -> Floats:
        """For one group: its share of the contexts that have just one member of the counted axis, for each."""
        shares = np.zeros(self._members)
        for share, met in self._each_case(boxes):
            reports, sources = self._reports(boxes.compress(met))
            reported = boxes.compress(met).take(reports)
            # Reports for all sources go to each source with some of its own, and to one that stands for the rest.
            named = sources != ANY
            chosen, owners = groups([sources.compress(named)])
            receivers, general = pair_equal(np.zeros(len(chosen) + 1, np.int64), sources.compress(~named) - ANY)
            owners = concatenate([owners, receivers])
            reported = concatenate([reported.compress(named), reported.compress(~named).take(general)])
            *each, rest = self._count(owners, np.full(len(reported), ANY), reported, len(chosen) + 1)
            found = np.full(self._members, rest)
            found[sources.compress(named).take(chosen)] = each
            shares += share * found
        return shares

    def _sources_met(self, boxes: Ints, runs: TimeRuns) -> Ints:
        """By the runs of an interval's start and end. A box for all sources counts as more than there are."""
        reports, sources = self._reports(boxes)
        reported = boxes.take(reports)
        steps = steps_of(reported * 0, sources, self._boxes.first.take(reported), self._boxes.last.take(reported))
        # Each step is a rectangle of starts and ends, which two cumulative sums fill in.
        changes, amounts = np.zeros((runs.count + 1, runs.count), np.int64), steps[IS_ANY] * self._members + 1
        np.add.at(changes, (runs.of(steps[BEGIN]), runs.of(steps[THRESHOLD])), amounts)
        np.add.at(changes, (runs.of(steps[END] - 1) + 1, runs.of(steps[THRESHOLD])), -amounts)
        return changes.cumsum(axis=0, out=changes).cumsum(axis=1, out=changes)[:-1]

    def shares_by_interval(self, boxes: Ints, runs: TimeRuns) -> Floats:
        """For one group: its share of the contexts that have one interval, by the runs of its start and end."""
        shares = np.zeros((runs.count, runs.count))
        by_count = (1 - 0.5 ** np.arange(self._members + 1)) / (1 - 0.5**self._members)
        for share, met in self._each_case(boxes):
            shares += (share * by_count).take(self._sources_met(boxes.compress(met), runs), mode="clip")
        return shares

    def independent(self, matches: Sequence[Signature]) -> list[list[Signature]]:
        """The matches, in parts that have no source in common."""
        sizes = [sum(map(len, match)) for match in matches]
        contexts = [context for match in matches for fact in match for context in fact]
        reports, sources = self._reports(self._boxes.find(contexts))
        owners, forest = np.arange(len(matches)).repeat(sizes).take(reports), Forest(len(matches))
        forest.link(owners.compress(sources != ANY), sources.compress(sources != ANY) + len(matches))
        parts = split_by(forest.roots[: len(matches)], np.arange(len(matches)))
        return [[matches[position] for position in part.tolist()] for _, part in parts]

    def shares_of_any(self, parts: Sequence[tuple[list[int], list[Ints]]], runs: TimeRuns) -> Floats:
        """By interval, where any of some independent parts holds. Each has the factors and boxes of its terms.

        They are independent if each source is a fair coin, which counts the empty set too. That is taken out last.
        """
        by_count = np.append(1 - 0.5 ** np.arange(self._members + 1), 1)
        fails, holds_for_none = np.ones((runs.count, runs.count)), np.zeros((runs.count, runs.count), np.bool_)
        for factors, terms in parts:
            checkpoint()
            met = [self._sources_met(boxes, runs) for boxes in terms]
            fails *= 1 - signed_sum(factors, (by_count.take(count, mode="clip") for count in met))
            holds_for_none |= signed_sum(factors, ((count > self._members).astype(np.float64) for count in met)) > 0
        return np.where(holds_for_none, 1, (1 - fails) / (1 - 0.5**self._members))


# The coefficient of each set of facts, in a sum over the contexts in which none of the set holds.
Terms = dict[frozenset[tuple[int, ...]], int]


def inclusion_exclusion(matches: Collection[Signature], most: int) -> Terms | None:
    """Where some match holds, or None if that takes more terms than `most`."""
    nothing: Terms = {frozenset(): 1}
    fails = nothing
    for match in _factored(matches):
        holds = nothing
        for fact in match:
            if len(holds := _product(holds, {frozenset(): 1, frozenset([fact]): -1})) * len(fails) > most:
                return None
        fails = _product(fails, _complement(holds))
    return _complement(fails)


def _product(left: Terms, right: Terms) -> Terms:
    terms: Counter[frozenset[tuple[int, ...]]] = Counter()
    for (facts, factor), (more, other) in product(left.items(), right.items()):
        terms[facts | more] += factor * other
    return {facts: factor for facts, factor in terms.items() if factor}


def _complement(terms: Terms) -> Terms:
    negated = {facts: -factor for facts, factor in terms.items()}
    return negated | {frozenset(): 1 + negated.get(frozenset(), 0)}


def _factored(matches: Collection[Signature]) -> Collection[Signature]:
    """Matches that differ in one atom are one match, whose fact has the contexts of them all."""
    for position in range(len(next(iter(matches), ()))):
        merged: dict[tuple[Signature, Signature], set[int]] = {}
        for match in matches:
            merged.setdefault((match[:position], match[position + 1 :]), set()).update(match[position])
        matches = [(*before, tuple(sorted(fact)), *after) for (before, after), fact in merged.items()]
    return matches


def signed_sum(factors: Sequence[int], shares: Iterator[Floats] | Floats) -> Floats:
    """The terms add up to what holds. `shares` has, for each, where one of its facts does.

    A last term without facts needs no share.
    """
    total, size = np.array(sum(factors), np.float64), np.zeros(())
    for factor, share in zip(factors, shares):
        total, size = total - factor * share, size + abs(factor) * share
    # What is left of terms that cancel is rounding.
    return np.where(total > 4e-15 * size, np.minimum(total, 1), 0)
