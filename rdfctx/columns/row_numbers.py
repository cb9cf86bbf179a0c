"""Numbers for distinct rows of integers, by open addressing on arrays."""

from collections.abc import Sequence

import numpy as np

from .arrays import Columns, Ints, concatenate, grown

# The arrays of this many rows stay in the cache.
_AT_ONCE = 1 << 16
_SCRAMBLER = 0x9E3779B97F4A7C15
_WORD = (1 << 64) - 1


class RowNumbers:
    """Gives each distinct row the next number from 0, for good. Row n is `columns[:, n]`, for n below `len`."""

    def __init__(self, width: int) -> None:
        self.columns: Ints = np.zeros((width, 0), np.int64)
        self._size = 0
        # A slot counts rows from 1, so that 0 is a free one.
        self._slots: Ints = np.zeros(8, np.int32)
        self._slots_are_whole = True

    def __len__(self) -> int:
        return self._size

    @property
    def rows(self) -> Ints:
        """The columns without their spare room."""
        return self.columns[:, : self._size]

    def number(self, rows: Columns) -> Ints:
        count = len(rows[0])
        self._make_room(self._size + count)
        starts = range(0, count, _AT_ONCE)
        return concatenate([self._number([own[start : start + _AT_ONCE] for own in rows]) for start in starts])

    def find(self, row: Sequence[int]) -> int:
        """The number of one row, or -1."""
        self._make_room(self._size)
        mixed = 0
        for value in row:
            mixed = (mixed + value) * _SCRAMBLER & _WORD
            mixed ^= mixed >> 32
        place, step = (mixed * _SCRAMBLER & _WORD) >> self._shift, 0
        while (held := int(self._slots[place])) and self.columns[:, held - 1].tolist() != list(row):
            step += 1
            place = place + step & len(self._slots) - 1
        return held - 1

    @property
    def _shift(self) -> int:
        """A slot is picked by the highest bits of a hash, which depend on all the others."""
        return 65 - len(self._slots).bit_length()

    def _make_room(self, size: int) -> None:
        self.columns = grown(self.columns, size)
        if self._slots_are_whole and 2 * size <= len(self._slots):
            return
        self._slots_are_whole = False
        self._slots = np.full(2 << size.bit_length(), 0, np.int32)
        for start in range(0, self._size, _AT_ONCE):
            self._file(start, min(start + _AT_ONCE, self._size))
        self._slots_are_whole = True

    def _number(self, rows: Sequence[Ints]) -> Ints:
        """The rows are filed as if all were new, and then those that were not are taken out again."""
        start, end = self._size, self._size + len(rows[0])
        # After Ctrl-C in here, the next call files all rows afresh.
        self._slots_are_whole = False
        for column, values in zip(self.columns, rows):
            column[start:end] = values
        numbers, places = self._file(start, end)
        new = (numbers == np.arange(start, end)).nonzero()[0]
        if 0 < len(new) < end - start:
            renumbered = np.empty(end - start, np.int64)
            renumbered[new] = np.arange(start, start + len(new))
            numbers = np.where(numbers < start, numbers, renumbered.take(numbers - start, mode="clip"))
            self.columns[:, start : start + len(new)] = self.columns[:, start:end].take(new, axis=1)
            self._slots[places.take(new)] = numbers.take(new) + 1
        self._size, self._slots_are_whole = start + len(new), True
        return numbers

    def _file(self, start: int, end: int) -> tuple[Ints, Ints]:
        """For each row in a range, the equal row that has a slot, which may be itself, and that slot."""
        slots, mask = self._slots, len(self._slots) - 1
        mixed = np.zeros(end - start, np.uint64)
        for column in self.columns:
            mixed += column[start:end].view(np.uint64)
            mixed *= np.uint64(_SCRAMBLER)
            mixed ^= mixed >> np.uint64(32)
        mixed *= np.uint64(_SCRAMBLER)
        places, equals = (mixed >> np.uint64(self._shift)).view(np.int64), np.arange(start, end)
        pending, tried, step = equals.copy(), places, 0
        while len(pending):
            held = slots.take(tried)
            slots[tried] = np.where(held == 0, pending + 1, held)
            # Of several rows that want one free slot, some one has got it.
            held = slots.take(tried) - 1
            lost = (held != pending).nonzero()[0]
            pending, held, step = pending.take(lost), held.take(lost), step + 1
            equals[pending - start] = held
            differ = (self.columns.take(pending, axis=1) != self.columns.take(held, axis=1)).any(axis=0)
            pending, tried = pending.compress(differ), tried.take(lost).compress(differ) + step & mask
            places[pending - start], equals[pending - start] = tried, pending
        return equals, places
