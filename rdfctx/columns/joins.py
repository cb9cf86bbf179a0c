"""Joins and semi-joins of columns on equal values, and the listing of the ranges that match."""

import numpy as np

from .arrays import MANY_ROWS, Columns, Flags, Ints, RowIndexes, pack, row_count, sort_with_order


def spread(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Each position in the given ranges, with the number of the range that it is in."""
    if len(counts) == 1:
        return np.zeros(counts[0], np.int64), np.arange(starts[0], starts[0] + counts[0])
    owners = np.arange(len(counts)).repeat(counts)
    positions = (starts - counts.cumsum() + counts).take(owners)
    positions += np.arange(len(owners))
    return owners, positions


def equal_ranges(left: Ints, right: Ints) -> tuple[Ints, Ints, RowIndexes]:
    """For each left value, the start and the length of its range in the sorted right ones; and their sort order."""
    ordered, order = sort_with_order(right)
    if len(left) > 1_000 and len(right) and ordered[-1] < 8 * len(left) and min(ordered[0], left.min()) >= 0:
        sizes = np.bincount(ordered, minlength=int(ordered[-1]) + 2)
        counts = sizes.take(left, mode="clip")
        return sizes.cumsum().take(left, mode="clip") - counts, counts, order
    starts = ordered.searchsorted(left)
    return starts, ordered.searchsorted(left, "right") - starts, order


def pair_equal(left: Ints, right: Ints) -> tuple[RowIndexes, RowIndexes]:
    """All pairs of positions at which the two arrays have the same value."""
    starts, counts, order = equal_ranges(left, right)
    owners, positions = spread(starts, counts)
    return owners, order[positions]


def shared_keys(left: Columns, right: Columns) -> tuple[Ints, Ints]:
    """Keys for the rows of two tables, equal where the rows are."""
    if not len(left):
        return pack(left), pack(right)
    keys = pack([np.concatenate(pair) for pair in zip(left, right)])
    return keys[: len(left[0])], keys[len(left[0]) :]


def pair_rows(left: Columns, right: Columns) -> tuple[Ints, Ints]:
    """All pairs of positions at which two tables have the same row."""
    if row_count(left) + row_count(right) < 100:
        owners, positions = (np.asarray(left)[:, :, None] == np.asarray(right)[:, None]).all(axis=0).nonzero()
        return owners, positions
    return pair_equal(*shared_keys(left, right))


def rows_among(rows: Columns, others: Columns) -> Flags:
    keys, other_keys = shared_keys(rows, others)
    return among(keys, other_keys)


def among(values: Ints, others: Ints) -> Flags:
    if not len(others):
        return np.zeros(len(values), np.bool_)
    ordered = np.sort(others)
    if min(len(values), len(others)) > MANY_ROWS:
        # Searches in key order stay in the cache.
        order, in_order = values.argsort(), np.empty(len(values), np.bool_)
        values = values.take(order)
        in_order[order] = ordered.take(ordered.searchsorted(values), mode="clip") == values
        return in_order
    found: Flags = ordered.take(ordered.searchsorted(values), mode="clip") == values
    return found
