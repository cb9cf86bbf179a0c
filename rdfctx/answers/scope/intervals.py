"""How many contexts bear out a fact that sources report for various times, counted without listing any.

Fix the start of an interval. As its end grows it meets one source's report after another, and the j-th source that
it meets adds 2^-j of all sets of sources. So the count is a sum over runs of starts and ranks of sources, and
the ranks past a double's precision can be left out.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...columns.arrays import Floats, Ints, dense, ints, pack, run_starts, sort_with_order, where
from ...columns.interval_sets import Intervals, Slices
from ...support.interrupts import checkpoint
from ..space import Space

# The source of a report that holds for all sources.
ANY = -1
# The rows of a block of steps. For starts from BEGIN to before END, ends from THRESHOLD on meet the source.
GROUP, BEGIN, END, THRESHOLD, IS_ANY = range(5)
MOST_RANKS = 48
_AT_ONCE = 1 << 13


def intervals_from(space: Space, begin: Ints | int, end: Ints, threshold: Ints) -> Floats:
    """How many intervals start from `begin` to before `end`, and end at `threshold` or later."""
    points, middle = float(space.points), np.minimum(np.maximum(threshold, begin), end)
    counts: Floats = (middle - begin) * (points - threshold) + (end - middle) * (points + 0.5 - 0.5 * (middle + end))
    if space.open_start:
        counts -= (threshold == 0) & (begin == 0)
    if space.open_end:
        counts -= end == space.points
    return counts


def steps_of(groups: Ints, sources: Ints, first: Ints, last: Ints) -> Ints:
    """For each group and source, the earliest end that meets one of its reports, as a step function of the start."""
    owners = dense(pack([groups, sources - ANY]))[1]
    _, order = sort_with_order(pack([owners, last.max(initial=0) - last, first]))
    owners, (values, ranks) = owners.take(order), dense(first.take(order))
    # Going back in time, a report counts only if it begins before all that came so far.
    counts = run_starts(np.maximum.accumulate(owners * len(values) - ranks))
    order, owners = order.compress(counts), owners.compress(counts)
    ends = last.take(order) + 1
    begins = np.roll(ends * ~run_starts(owners), -1)
    return ints([groups.take(order), begins, ends, first.take(order), sources.take(order) == ANY])


def bearing_intervals(space: Space, steps: Ints, groups: int, sources: int) -> Floats:
    """For each group, the sum over all intervals of the share of the sets of sources that bear it out."""
    ranks, nonempty = np.arange(2 * MOST_RANKS + 1), 1 - 0.5**sources
    gains, rests = 0.5 ** (ranks + 1) / nonempty, np.maximum(0.5**ranks - 0.5**sources, 0) / nonempty
    steps = steps.take(sort_with_order(pack([steps[GROUP], steps[THRESHOLD]]))[1], axis=1)
    sums = np.zeros(groups)
    for nodes, node_steps in _small_nodes(steps):
        checkpoint()
        # Cut each node's starts where one of its steps begins or ends.
        starts = Intervals(nodes, node_steps[BEGIN], node_steps[END])
        slices = Slices(starts)
        step, run = slices.covered_by(starts).members()
        run, order = sort_with_order(run)
        step, sizes = step.take(order), np.bincount(run)
        rank = np.arange(len(run)) - (sizes.cumsum() - sizes).take(run)
        shares = gains.take(rank)
        if len(general := node_steps[IS_ANY].take(step).nonzero()[0]):
            # A report for all sources takes what is left.
            shares[general] = rests.take(rank.take(general))
            last_rank = np.full(len(sizes), len(ranks))
            last_rank[run.take(general)] = rank.take(general)
            shares *= rank <= last_rank.take(run)
        shares *= intervals_from(space, *slices.intervals(run)[1:], node_steps[THRESHOLD].take(step))
        np.add.at(sums, node_steps[GROUP], np.bincount(step, shares, node_steps.shape[1]))
    return sums


def _small_nodes(steps: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Split each group's starts into nodes that have few steps. Steps stay sorted by node and threshold."""
    nodes = steps[GROUP]
    while len(nodes):
        nodes = run_starts(nodes).cumsum() - 1
        crowded = (np.bincount(nodes) > 2 * MOST_RANKS).take(nodes)
        done, done_nodes = where(steps, ~crowded), nodes.compress(~crowded)
        edges = [*done_nodes.searchsorted(done_nodes[::_AT_ONCE]).tolist(), len(done_nodes)]
        for start, end in pairwise(edges):
            yield done_nodes[start:end] - done_nodes[start], done[:, start:end]
        if not crowded.any():
            return
        nodes, steps = _halved(nodes.compress(crowded), where(steps, crowded))


def _halved(nodes: Ints, steps: Ints) -> tuple[Ints, Ints]:
    """Drop the steps that so many others undercut in all of their node that they weigh nothing, then halve it."""
    is_first = run_starts(nodes)
    firsts, nodes = is_first.nonzero()[0], is_first.cumsum() - 1
    low, high = np.minimum.reduceat(steps[BEGIN], firsts), np.maximum.reduceat(steps[END], firsts)
    spans = (steps[BEGIN] == low.take(nodes)) & (steps[END] == high.take(nodes))
    before = spans.cumsum() - spans
    matters = before - before.take(firsts).take(nodes) < MOST_RANKS
    middle = ((low + high) // 2).take(nodes)
    in_early, in_late = matters & (steps[BEGIN] < middle), matters & (steps[END] > middle)
    early, late = steps.compress(in_early, axis=1), steps.compress(in_late, axis=1)
    np.minimum(early[END], middle.compress(in_early), out=early[END])
    np.maximum(late[BEGIN], middle.compress(in_late), out=late[BEGIN])
    halves = np.concatenate((nodes.compress(in_early), nodes.compress(in_late) + len(firsts)))
    return halves, np.concatenate((early, late), axis=1)
