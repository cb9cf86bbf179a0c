"""Sets of intervals against sets of their points."""

import random
from itertools import pairwise

import numpy as np
import pytest

from rdfctx.columns.arrays import NO_MEMBER, ints
from rdfctx.columns.interval_sets import Intervals, Slices, cut_points, intersection, union


def drawn(draw, offset):
    rows = [(draw.randrange(3), *sorted(draw.sample(range(12), 2))) for _ in range(draw.randrange(7))]
    owners, starts, ends = ints(rows).reshape(-1, 3).T
    return Intervals(owners, starts + offset, ends + offset)


def points_of_each(intervals):
    rows = zip(*(column.tolist() for column in intervals))
    return [{(owner, point) for point in range(start, end)} for owner, start, end in rows]


def points(intervals):
    return set().union(*points_of_each(intervals))


@pytest.mark.parametrize("offset", [0, -5, 2**62 - 11])
def test_many_sets_at_once(offset):
    draw = random.Random(offset)
    for _ in range(100):
        left, right = drawn(draw, offset), drawn(draw, offset)
        listed, (maximal, positions) = points_of_each(left), left.union_with_positions()
        assert points(maximal) == points(left.union()) == points(left)
        assert all((before[0], before[2]) < after[:2] for before, after in pairwise(zip(*maximal)))
        assert all(part <= points_of_each(maximal)[position] for part, position in zip(listed, positions))
        for (rows, parts), keep in (left.inside(right), set.intersection), (left.outside(right), set.difference):
            found = sorted((row, point) for row, part in zip(rows, points_of_each(parts)) for point in part)
            assert found == sorted((n, point) for n, part in enumerate(listed) for point in keep(part, points(right)))

        slices = Slices(left, right)
        ranges, keys = slices.covered_by(left), ints(draw.sample(range(50), len(listed)))
        covered, (rows, of_row) = ranges.covered(), ranges.members()
        assert points(slices.intervals(covered)) == points(left)
        for number, part in zip(covered, points_of_each(slices.intervals(covered))):
            members = [n for n, whole in enumerate(listed) if part & whole]
            assert rows[of_row == number].tolist() == members and all(part <= listed[n] for n in members)
            assert (ranges.totals(keys)[number], ranges.least(keys)[number]) == (sum(keys[members]), min(keys[members]))
        assert (np.delete(ranges.least(keys), covered) == NO_MEMBER).all()


def test_one_set():
    assert union([(7, 9), (1, 2), (3, 4), (8, 8)]) == [(1, 4), (7, 9)]
    assert intersection([(1, 4), (7, 9)], [(0, 1), (4, 7)]) == [(1, 1), (4, 4), (7, 7)]
    assert cut_points([(1, 4), (5, 6), (1, 2)]) == [1, 3, 5, 7]
