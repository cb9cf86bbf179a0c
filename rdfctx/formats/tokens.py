"""Numbers the pieces of a text by their bytes, so that only distinct pieces become Python strings."""

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Ints, run_starts, sort_with_order, split_by

# Longer pieces are rare, and are taken one by one.
_MOST_WORDS = 32
_MULTIPLIERS = np.cumprod(np.full(_MOST_WORDS, 0x9E3779B97F4A7C15, np.uint64))
_TAIL_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)


def chunks(data: bytes, size: int = 1 << 21) -> Iterator[tuple[int, int]]:
    """Ranges of whole lines."""
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + size) + 1 or len(data)
        yield start, end
        start = end


def distinct_pieces(data: bytes, starts: Ints, ends: Ints) -> tuple[list[str], Ints]:
    """Pieces in the order they first occur, and which one each range has. A few may be listed twice.

    The text has no zero bytes. Raises UnicodeDecodeError.
    """
    lengths = ends - starts
    words = (lengths + 7) >> 3
    words[(words > _MOST_WORDS) | (starts + 8 * words > len(data))] = 0
    first_equal = np.arange(len(starts))
    for width, members in split_by(words, np.arange(len(starts))):
        if width:
            windows = np.ndarray(len(data) - 8 * width + 1, f"V{8 * width}", data, strides=(1,))
            rows = windows[starts[members]].view("<u8").reshape(-1, width)
            rows[:, -1] &= _TAIL_MASKS.take(lengths[members] - 8 * (width - 1))
            first_equal[members] = members.take(_first_equal_rows(rows))
    is_first = first_equal == np.arange(len(starts))
    pieces = [data[start:end] for start, end in zip(starts[is_first].tolist(), ends[is_first].tolist())]
    listed = b"\n".join(pieces).decode().split("\n") if len(starts) else []
    return listed, (is_first.cumsum() - 1).take(first_equal)


def _first_equal_rows(rows: Ints) -> Ints:
    # Folding the high bytes down keeps a difference at the end of a word from being multiplied away.
    hashes = (rows ^ rows >> np.uint64(29)) @ _MULTIPLIERS[: rows.shape[1]]
    ordered, order = sort_with_order((hashes >> np.uint64(len(rows).bit_length() + 1)).view(np.int64))
    starts = run_starts(ordered)
    firsts = np.empty(len(rows), np.int64)
    firsts[order] = order[starts].take(starts.cumsum() - 1)
    # Rows that only share a hash stand for themselves.
    strangers = np.flatnonzero(rows != rows.take(firsts, axis=0)) // rows.shape[1]
    firsts[strangers] = strangers
    return firsts
