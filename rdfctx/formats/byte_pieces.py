"""Numbers the pieces of a text by their bytes, so that only distinct pieces become Python strings."""

from collections import defaultdict
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from ..columns.arrays import Ints, grown
from ..columns.hash_table import RowNumbers
from ..columns.joins import spread
from ..model.terms.dictionary import numbering

# Longer pieces are rare, and are taken one by one.
_MOST_WORDS = 32
# DistinctPieces of up to this many bytes cost less to copy one byte at a time than to slice one by one.
_SHORT = 24
_MULTIPLIERS = np.cumprod(np.full(_MOST_WORDS, 0x9E3779B97F4A7C15, np.uint64))
_TAIL_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)


class DistinctPieces(NamedTuple):
    """The distinct texts in the order they first occur, the first range with each, and the text of each range."""

    texts: list[str]
    firsts: Ints
    which: Ints


def chunks(file: IO[bytes], size: int = 1 << 22) -> Iterator[bytes]:
    """Whole lines, few enough for the arrays made of them to stay small."""
    while chunk := file.read(size):
        yield chunk if chunk.endswith(b"\n") else chunk + file.readline()


def distinct_pieces(data: bytes, starts: Ints, ends: Ints) -> DistinctPieces:
    """A few texts may be listed twice. The data has no zero bytes. Raises UnicodeDecodeError."""
    firsts, which = first_equal_pieces(data, starts, ends)
    return DistinctPieces(texts_of(data, starts.take(firsts), ends.take(firsts)), firsts, which)


def texts_of(data: bytes, starts: Ints, ends: Ints) -> list[str]:
    """Raises UnicodeDecodeError."""
    sizes = ends - starts + 1
    if len(sizes) > 100 and sizes.mean() <= _SHORT:
        joined = np.frombuffer(data, np.uint8).take(spread(starts, sizes)[1], mode="clip")
        joined[sizes.cumsum() - 1] = 0
        if len(texts := joined[:-1].tobytes().decode().split("\0")) == len(sizes):
            return texts
    return [data[start:end].decode() for start, end in zip(starts.tolist(), ends.tolist())]


def first_equal_pieces(data: bytes, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """`distinct_pieces` without the texts."""
    first_equal = np.arange(len(starts))
    for members, rows in _by_width(data, starts, ends):
        if rows is not None:
            first_equal[members] = members.take(_first_equal_rows(rows))
    firsts = (first_equal == np.arange(len(starts))).nonzero()[0]
    numbers = np.empty(len(starts), np.int64)
    numbers[firsts] = np.arange(len(firsts))
    return firsts, numbers.take(first_equal)


class PieceNumbers:
    """Numbers pieces across many texts, from 0. A piece at the very end of a text may get a second number."""

    def __init__(self) -> None:
        self.count = 0
        self._long: defaultdict[bytes, int] = numbering()
        self._short: dict[int, RowNumbers] = {}
        # By width, and then by the number among the pieces of that width. The long ones have the width 0.
        self._numbers: dict[int, Ints] = {}
        self._known: dict[int, int] = {}

    def number(self, data: bytes, starts: Ints, ends: Ints) -> Ints:
        numbers = np.empty(len(starts), np.int64)
        for members, rows in _by_width(data, starts, ends):
            if rows is None:
                spans = zip(starts.take(members).tolist(), ends.take(members).tolist())
                width, local = 0, np.array([self._long[data[start:end]] for start, end in spans])
            else:
                width = rows.shape[1]
                local = self._short.setdefault(width, RowNumbers(width)).number(rows.view(np.int64).T)
            known = self._known.get(width, 0)
            self._known[width] = size = max(known, int(local.max()) + 1)
            self._numbers[width] = grown(self._numbers.get(width, numbers[:0]), size)
            self._numbers[width][known:size] = np.arange(self.count, self.count + size - known)
            self.count += size - known
            numbers[members] = self._numbers[width].take(local)
        return numbers


def _by_width(data: bytes, starts: Ints, ends: Ints) -> Iterator[tuple[Ints, Ints | None]]:
    """The positions of the pieces of one width, and their bytes as rows of 64-bit words, or None if too long."""
    lengths = ends - starts
    words = (lengths + 7) >> 3
    words *= (words <= _MOST_WORDS) & (starts + 8 * words <= len(data))
    widths, words = np.bincount(words).nonzero()[0].tolist(), words.astype(np.uint8)
    for width in widths:
        members = (words == width).nonzero()[0]
        if not width:
            yield members, None
            continue
        windows = np.ndarray(len(data) - 8 * width + 1, f"V{8 * width}", data, strides=(1,))
        rows = windows[starts.take(members)].view("<u8").reshape(-1, width)
        rows[:, -1] &= _TAIL_MASKS.take(lengths.take(members) - 8 * (width - 1))
        yield members, rows


def _first_equal_rows(rows: Ints) -> Ints:
    firsts = _first_equal_hashes(rows @ _MULTIPLIERS[: rows.shape[1]])
    # Rows that only share a hash stand for themselves.
    collisions = np.flatnonzero(rows != rows.take(firsts, axis=0)) // rows.shape[1]
    firsts[collisions] = collisions
    return firsts


def _first_equal_hashes(hashes: Ints) -> Ints:
    """The first position of each hash, by a hash table. Those that collide go into a table of their own."""
    hashes = (hashes ^ hashes >> np.uint64(32)) * _MULTIPLIERS[0]
    bits = len(hashes).bit_length()
    places, slots = (hashes >> np.uint64(64 - bits)).view(np.int64), np.empty(1 << bits, np.int64)
    slots[places[::-1].copy()] = np.arange(len(hashes) - 1, -1, -1)
    firsts: Ints = slots.take(places)
    if len(lost := (hashes.take(firsts) != hashes).nonzero()[0]):
        # A few more texts cost less than another round.
        firsts[lost] = lost.take(_first_equal_hashes(hashes.take(lost))) if len(lost) > 32 else lost
    return firsts
