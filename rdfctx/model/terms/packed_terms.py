"""A dictionary's terms in three arrays, which can be mapped from a file and used without being read first."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import count, repeat
from typing import Any, Self
from zlib import crc32

import numpy as np

from ...columns.arrays import Ints, ints
from .term import Term

_NUMBER_BITS = 32
_NUMBER_MASK = (1 << _NUMBER_BITS) - 1
_FEW, _REMEMBERED = 16, 1024
_CODEC = ("utf-8", "surrogatepass")


def pack(terms: list[Term]) -> tuple[Ints, Ints, Ints]:
    """The text with a line for each term, where each line starts, and the sorted hashes, each above its number."""
    data = ("\n".join(terms) + "\n").encode(*_CODEC)
    text = np.frombuffer(data, np.uint8)
    starts = np.concatenate(([0], (text == ord("\n")).nonzero()[0] + 1))
    hashes = np.fromiter(map(crc32, map(str.encode, terms, *map(repeat, _CODEC))), np.int64, len(terms)) >> 1
    with_text = (np.diff(starts) > 1).nonzero()[0]
    return text, starts, np.sort(hashes.take(with_text) << _NUMBER_BITS | with_text)


class PackedList:
    """Stands in for the list of terms. Those that come later go to an ordinary list."""

    def __init__(self, text: Ints, starts: Ints, hashes: Ints) -> None:
        self._text, self._starts, self._hashes = text.data, starts, hashes.data
        self._start_of, self._packed = starts.data, len(starts) - 1
        self._later: list[Term] = []

    def __len__(self) -> int:
        return self._packed + len(self._later)

    def __getitem__(self, number: int) -> Term:
        if number >= self._packed:
            return self._later[number - self._packed]
        return str(self._text[self._start_of[number] : self._start_of[number + 1] - 1], *_CODEC)

    def extend(self, terms: Iterable[Term]) -> None:
        self._later.extend(terms)

    def packed(self) -> tuple[Ints, Ints, Ints]:
        """As `pack` of all its terms, of which only the later ones are read."""
        text, hashes = np.asarray(self._text), np.asarray(self._hashes)
        if not self._later:
            return text, self._starts, hashes
        more_text, starts, more_hashes = pack(self._later)
        hashes = np.sort(np.concatenate((hashes, more_hashes + self._packed)), kind="stable")
        return np.concatenate((text, more_text)), np.concatenate((self._starts, starts[1:] + len(text))), hashes

    def take(self, numbers: list[int]) -> list[Term]:
        if len(numbers) <= _FEW:
            return list(map(self.__getitem__, numbers))
        wanted = ints(numbers)
        starts, ends = (self._starts.take(wanted + shift, mode="clip").tolist() for shift in (0, 1))
        # A later term is clipped to no bytes at all, so it gets no line.
        lines = b"".join(map(self._text.__getitem__, map(slice, starts, ends))).decode(*_CODEC).split("\n")[:-1]
        if len(lines) == len(numbers):
            return lines
        terms, is_later = np.empty(len(numbers), object), wanted >= self._packed
        terms[~is_later] = lines
        terms[is_later] = list(map(self._later.__getitem__, (wanted[is_later] - self._packed).tolist()))
        taken: list[Term] = terms.tolist()
        return taken

    def find(self, term: Term) -> int:
        """Among the packed terms, or -1."""
        data, hashes, starts = term.encode(*_CODEC), self._hashes, self._start_of
        key = crc32(data) >> 1
        place = bisect_left(hashes, key << _NUMBER_BITS)
        while place < len(hashes) and hashes[place] >> _NUMBER_BITS == key:
            number = hashes[place] & _NUMBER_MASK
            if self._text[starts[number] : starts[number + 1] - 1] == data:
                return number
            place += 1
        return -1

    def numbering(self) -> "PackedNumbering":
        return PackedNumbering(count(self._packed).__next__).over(self, len(self._hashes))


class PackedNumbering(defaultdict[Any, int]):
    """Stands in for the mapping from terms to numbers. It holds, and iterates over, only the later terms."""

    def over(self, packed: PackedList, size: int) -> Self:
        # Rules and queries ask for the same few terms again and again.
        self._find, self._size = lru_cache(_REMEMBERED)(packed.find), size
        return self

    def __len__(self) -> int:
        return super().__len__() + self._size

    def __missing__(self, term: Term) -> int:
        return number if (number := self._find(term)) >= 0 else super().__missing__(term)

    def get(self, term: Term, default: Any = None) -> Any:
        return number if (number := self._find(term)) >= 0 else super().get(term, default)
