"""The few array operations that everything columnar is made of."""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[Any]
# The same type, named for what the numbers are.
TermIds: TypeAlias = Ints
ContextIds: TypeAlias = Ints
RowIndexes: TypeAlias = Ints
TimePoints: TypeAlias = Ints
# One row of term numbers for each of subject, predicate, object and graph, and one column for each quad.
QuadBlock: TypeAlias = Ints
Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
# A table is one array for each column: a list of them, or the rows of a two-dimensional array.
Columns: TypeAlias = Sequence[Ints] | Ints

NO_INTS: Ints = np.empty(0, np.int64)
NO_MEMBER = np.iinfo(np.int64).max  # the least member of an empty group
MANY_ROWS = 20_000

# glibc maps fresh pages for every array larger than the largest that it has freed, up to 32 MiB. Freeing one of
# that size lets it reuse memory instead, which spares the chase those page faults.
np.empty(31 << 20, np.uint8)


def ints(values: Any) -> Ints:
    return np.array(values, np.int64)


def concatenate(parts: Sequence[Ints]) -> Ints:
    """Join arrays, or tables, along their rows. A single part is not copied."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts, axis=-1) if parts else NO_INTS


def where(block: Ints, flags: Flags) -> Ints:
    """The flagged rows of a table. If that is all of them, they are not copied."""
    if np.count_nonzero(flags) == len(flags):
        return block
    if block.flags.c_contiguous:
        return block.compress(flags, axis=1)
    # On part of a larger table, `compress` would first copy all of it.
    rows = flags.nonzero()[0]
    chosen = np.empty((len(block), len(rows)), block.dtype)
    for column, target in zip(block, chosen):
        column.take(rows, out=target, mode="clip")
    return chosen


def flagged(numbers: Ints, size: int) -> Flags:
    """Flags that are set at these positions. Negative numbers flag nothing."""
    flags = np.zeros(size + 1, np.bool_)
    flags[np.maximum(numbers, -1)] = True
    return flags[:size]


def run_starts(ordered: Ints) -> Flags:
    """Where each run of equal values begins."""
    starts = np.empty(len(ordered), np.bool_)
    starts[:1] = True
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    return starts


def unique(values: Ints) -> Ints:
    """The distinct values, in order."""
    if len(values) > 100 and values.min() >= 0 and (bound := int(values.max()) + 1) <= 16 * len(values):
        present = np.zeros(bound, np.bool_)
        present[values] = True
        return present.nonzero()[0]
    # np.unique hashes, and takes many times as long as a sort.
    ordered = np.sort(values)
    return ordered.compress(run_starts(ordered))


def sort_with_order(values: Ints, stable: bool = True) -> tuple[Ints, Ints]:
    """Sorted non-negative values, and where each came from."""
    bits = len(values).bit_length()
    if len(values) < 512 or int(values.max()).bit_length() + bits > 63:
        order = values.argsort(kind="stable" if stable else None)
        return values[order], order
    # Sorting values with their positions attached is several times faster than argsort.
    tagged = np.left_shift(values, bits, dtype=np.int64)
    tagged |= np.arange(len(values))
    tagged.sort()
    return tagged >> bits, tagged & ((1 << bits) - 1)


def dense(values: Ints) -> tuple[Ints, Ints]:
    """The distinct non-negative values in order, and each value's position among them."""
    if len(values) and (bound := int(values.max()) + 1) <= 4 * len(values):
        present = np.zeros(bound, np.bool_)
        present[values] = True
        listed, positions = present.nonzero()[0], np.empty(bound, np.int64)
        positions[listed] = np.arange(len(listed))
        return listed, positions.take(values)
    ordered, order = sort_with_order(values, stable=False)
    starts = run_starts(ordered)
    positions = np.empty(len(values), np.int64)
    positions[order] = starts.cumsum() - 1
    return ordered.compress(starts), positions


def row_count(columns: Columns) -> int:
    """The facts of a relation without arguments are a table without columns."""
    return len(columns[0]) if len(columns) else np.shape(columns)[1]


def _narrowed(columns: Columns, bits: int) -> tuple[list[Ints], list[Ints | None]]:
    """Columns that take no more bits in all, as far as ranking achieves that, and what the ranks in each stand for.

    A column of terms has far fewer values than there are terms, and ranking it needs no sort.
    """
    narrow = list(columns)
    meanings: list[Ints | None] = [None] * len(narrow)
    bounds = [int(column.max(initial=0)) for column in narrow]
    excess = sum(bound.bit_length() for bound in bounds) - bits
    for position, bound in enumerate(bounds):
        if excess > 0 and 1 << 8 < bound < 4 * len(narrow[position]):
            values, narrow[position] = dense(narrow[position])
            meanings[position], excess = values, excess - bound.bit_length() + (len(values) - 1).bit_length()
    return narrow, meanings


def pack(columns: Columns) -> Ints:
    """One key for each row, ordered as the rows are. Columns too wide for 63 bits are ranked first."""
    keys, used = np.zeros(row_count(columns), np.int64), 0
    if len(keys) > MANY_ROWS:
        # Keys sort far faster if they leave room for their positions.
        columns = _narrowed(columns, 63 - len(keys).bit_length())[0]
    for column in columns:
        width = int(column.max(initial=0)).bit_length()
        if used + width > 63:
            (known, keys), (values, column) = dense(keys), dense(column)
            used, width = len(known).bit_length(), len(values).bit_length()
        keys <<= width
        keys |= column
        used += width
    return keys


def groups(columns: Columns) -> tuple[Ints, Ints]:
    """One row of each group of equal rows, in the rows' sort order, and the group of each row."""
    keys, group = dense(pack(columns))
    members = np.empty(len(keys), np.int64)
    members[group] = np.arange(len(group))
    return members, group


def distinct(columns: Columns, order: Sequence[int] | None = None) -> Ints:
    """The distinct rows, sorted by their columns from the first to the last, or in the given order."""
    if len(columns[0]) < 2:
        return np.array(columns)
    order = order or range(len(columns))
    if len(columns[0]) < 24:
        few = sorted(set(zip(*[column.tolist() for column in columns])), key=itemgetter(*order))
        return np.array(list(zip(*few)), np.int64)
    widths = [int(column.max()).bit_length() for column in columns]
    if sum(widths) > 63 and len(columns[0]) > MANY_ROWS:
        narrow, meanings = _narrowed(columns, 63)
        if sum(int(column.max()).bit_length() for column in narrow) <= 63:
            rows = distinct(narrow, order)
            for column, values in zip(rows, meanings):
                column[:] = column if values is None else values.take(column)
            return rows
    if sum(widths) > 63:
        chosen, _ = groups([columns[position] for position in order])
        return np.array([column[chosen] for column in columns])
    keys = columns[order[0]].astype(np.int64)
    for position in order[1:]:
        if widths[position]:
            keys <<= widths[position]
            keys |= columns[position]
    keys.sort()
    keys = keys.compress(run_starts(keys))
    rows = np.zeros((len(widths), len(keys)), np.int64)
    for position in reversed(order):
        if widths[position]:
            np.bitwise_and(keys, (1 << widths[position]) - 1, out=rows[position])
            keys >>= widths[position]
    return rows


def split_by(keys: Ints, values: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct key with the values, or table rows, that have it."""
    ordered, order = sort_with_order(keys)
    starts = run_starts(ordered).nonzero()[0].tolist()
    values = values.take(order, axis=-1)
    for start, end in zip(starts, [*starts[1:], len(keys)]):
        yield int(ordered[start]), values[..., start:end]


def grown(array: NDArray[Any], size: int, room: int = 2) -> NDArray[Any]:
    """The array, or a copy with spare room, whose last axis has at least this size."""
    if size <= array.shape[-1]:
        return array
    larger = np.zeros((*array.shape[:-1], room * size), array.dtype)
    larger[..., : array.shape[-1]] = array
    return larger
