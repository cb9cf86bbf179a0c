"""Numbers the pieces of a text by their bytes, so that only distinct pieces become Python strings."""

from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from ..model.arrays import Ints

# Longer pieces are rare, and are taken one by one.
_MOST_WORDS = 32
_MULTIPLIERS = np.cumprod(np.full(_MOST_WORDS, 0x9E3779B97F4A7C15, np.uint64))
_TAIL_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)


class Pieces(NamedTuple):
    """The distinct texts in the order they first occur, the first range with each, and the text of each range."""

    texts: list[str]
    firsts: Ints
    which: Ints


def chunks(file: IO[bytes], size: int = 1 << 22) -> Iterator[bytes]:
    """Whole lines, few enough for the arrays made of them to stay small."""
    while chunk := file.read(size):
        yield chunk if chunk.endswith(b"\n") else chunk + file.readline()


def distinct_pieces(data: bytes, starts: Ints, ends: Ints) -> Pieces:
    """A few texts may be listed twice. The data has no zero bytes. Raises UnicodeDecodeError."""
    firsts, which = first_equal_pieces(data, starts, ends)
    spans = zip(starts.take(firsts).tolist(), ends.take(firsts).tolist())
    return Pieces([data[start:end].decode() for start, end in spans], firsts, which)


def first_equal_pieces(data: bytes, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The same without the texts."""
    lengths = ends - starts
    words = (lengths + 7) >> 3
    words *= (words <= _MOST_WORDS) & (starts + 8 * words <= len(data))
    first_equal, words = np.arange(len(starts)), words.astype(np.uint8)
    for width in np.bincount(words).nonzero()[0].tolist():
        if width:
            members = (words == width).nonzero()[0]
            windows = np.ndarray(len(data) - 8 * width + 1, f"V{8 * width}", data, strides=(1,))
            rows = windows[starts.take(members)].view("<u8").reshape(-1, width)
            rows[:, -1] &= _TAIL_MASKS.take(lengths.take(members) - 8 * (width - 1))
            first_equal[members] = members.take(_first_equal_rows(rows))
    firsts = (first_equal == np.arange(len(starts))).nonzero()[0]
    numbers = np.empty(len(starts), np.int64)
    numbers[firsts] = np.arange(len(firsts))
    return firsts, numbers.take(first_equal)


def _first_equal_rows(rows: Ints) -> Ints:
    firsts = _first_equal_hashes(rows @ _MULTIPLIERS[: rows.shape[1]])
    # Rows that only share a hash stand for themselves.
    strangers = np.flatnonzero(rows != rows.take(firsts, axis=0)) // rows.shape[1]
    firsts[strangers] = strangers
    return firsts


def _first_equal_hashes(hashes: Ints) -> Ints:
    """Each hash claims a slot. Those that lose theirs to another try again among themselves."""
    hashes = (hashes ^ hashes >> np.uint64(32)) * _MULTIPLIERS[0]
    bits = len(hashes).bit_length()
    places, slots = (hashes >> np.uint64(64 - bits)).view(np.int64), np.empty(1 << bits, np.int64)
    slots[places[::-1].copy()] = np.arange(len(hashes) - 1, -1, -1)
    firsts: Ints = slots.take(places)
    if len(lost := (hashes.take(firsts) != hashes).nonzero()[0]):
        # A few more texts cost less than another round.
        firsts[lost] = lost.take(_first_equal_hashes(hashes.take(lost))) if len(lost) > 32 else lost
    return firsts
