"""The fast path for DLGP lines that each hold one plain ground fact.

Lines are cut at brackets and commas, on arrays. A line counts only if every piece is then a whole term.
"""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from io import BytesIO

import numpy as np

from ...model.arrays import Flags, Ints, concatenate, dense, ints, split_by
from ...model.dictionary import Dictionary, numbering
from ...model.rules import TRIPLE
from ...model.terms import Term
from ...model.vocabulary import AUX, RDF
from ..byte_pieces import chunks, distinct_pieces
from ..document import Document

_TERM = r""""[^"\\\x00-\x1f\x7f\ufffe\uffff]*+"|(?:[a-z]\w*+:?+|:)\w*+|<[^\x00-\x20<>"{}|^`\\]*+>|-?[0-9]++"""
_TERMS = re.compile(rf"(?:(?:{_TERM})\n)*+")
# Lines are cut in parts that fit the cache. Facts are often sorted by predicate, so terms recur only far apart.
_BYTES_AT_ONCE, _PIECES_AT_ONCE = 1 << 19, 1 << 20
_NEWLINE, _RETURN, _SPACE, _QUOTE, _OPEN, _CLOSE, _COMMA, _DOT = b'\n\r "(),.'


def _are_terms(pieces: list[str]) -> Flags:
    flags, text = np.ones(len(pieces), np.bool_), "\n".join(pieces) + "\n"
    position = number = 0
    while pieces and (end := _TERMS.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        number += text.count("\n", position, end)
        flags[number] = False
        position, number = text.index("\n", end) + 1, number + 1
    return flags


def _marks(text: Ints) -> tuple[Ints, Ints]:
    """Where the line ends are, and the brackets and commas outside quotes, and which is which."""
    places = (text <= _COMMA).nonzero()[0]
    marks = text.take(places)
    is_quote, is_end = marks == _QUOTE, marks == _NEWLINE
    quoted = np.logical_xor.accumulate(is_quote)
    if (quoted & is_end).any():
        # An odd quote, as in a comment, must not reach into the next line.
        quoted ^= np.concatenate(([False], quoted.compress(is_end))).take(is_end.cumsum())
    kept = (~quoted & (is_end | (marks == _OPEN) | (marks == _CLOSE) | (marks == _COMMA))) | (marks == 0)
    return places.compress(kept), marks.compress(kept)


def _cut(text: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """How many pieces each line has (none if it is of another shape), where it ends, and where those start and end."""
    places, marks = _marks(text)
    ends = (marks == _NEWLINE).nonzero()[0]
    firsts, others = np.concatenate(([0], ends[:-1] + 1)), (marks != _COMMA).cumsum()
    line_ends, closings = places[ends], places[ends - 1]
    plain = (marks[firsts] == _OPEN) & (marks[ends - 1] == _CLOSE) & (others[ends] - others[firsts] == 2)
    plain &= text.take(closings + 1, mode="clip") == _DOT
    plain &= line_ends - (text[line_ends - 1] == _RETURN) == closings + 2
    # Each piece ends at a mark, and a line's first is its predicate.
    is_piece = plain.repeat(ends - firsts + 1) & (marks != _NEWLINE)
    starts = np.concatenate(([0], places[:-1] + 1)).compress(is_piece)
    starts += (text.take(starts) == _SPACE) & (marks.compress(is_piece) != _OPEN)
    return (ends - firsts) * plain, line_ends, starts, places.compress(is_piece)


def _numbered(data: bytes, starts: Ints, stops: Ints) -> tuple[list[str], Ints]:
    if len(starts) <= _PIECES_AT_ONCE:
        pieces, _, which = distinct_pieces(data, starts, stops)
        return pieces, which
    numbers, parts = numbering(), []
    for part in (slice(first, first + _PIECES_AT_ONCE) for first in range(0, len(starts), _PIECES_AT_ONCE)):
        pieces, which = _numbered(data, starts[part], stops[part])
        parts.append(np.fromiter(map(numbers.__getitem__, pieces), np.int64, len(pieces)).take(which))
    return list(numbers), concatenate(parts)


class PlainFacts:
    def __init__(self, source: str, data: bytes) -> None:
        data, cuts = data if data.endswith(b"\n") else data + b"\n", []
        for chunk in chunks(file := BytesIO(data), _BYTES_AT_ONCE):
            own_sizes, *places = _cut(np.frombuffer(chunk, np.uint8))
            cuts.append((own_sizes, *(own + (file.tell() - len(chunk)) for own in places)))
        self._sizes, line_ends, starts, stops = map(concatenate, zip(*cuts))
        self._pieces, self._which = _numbered(data, starts, stops)
        self._offsets = self._sizes.cumsum() - self._sizes
        faults = (~_are_terms(self._pieces)).take(self._which).nonzero()[0]
        plain = self._sizes > 0
        plain[self._offsets.searchsorted(faults, "right") - 1] = False
        line_starts = np.concatenate(([0], line_ends + 1))
        if not source.isascii():
            line_starts -= (np.frombuffer(data, np.uint8) & 0xC0 == 0x80).nonzero()[0].searchsorted(line_starts)
        self._line_starts: Sequence[int] = np.minimum(line_starts, len(source)).data
        self._other_lines = [*(~plain).nonzero()[0].tolist(), len(plain)]
        self._taken: list[Ints] = []

    def collect(self, position: int) -> int:
        """Take the plain lines that start here, and return where they end."""
        line = bisect_left(self._line_starts, position)
        end = self._other_lines[bisect_left(self._other_lines, line)]
        if self._line_starts[line] != position or end == line:
            return position
        self._taken.append(np.arange(line, end))
        return self._line_starts[end]

    def flush(self, document: Document, dictionary: Dictionary, read: Callable[[str], Term]) -> None:
        """Raises ValueError if a line has to take the long way after all."""
        if not self._taken:
            return
        lines, self._taken = concatenate(self._taken), []
        wanted, sizes = np.zeros(len(self._sizes), np.bool_), self._sizes[lines]
        wanted[lines] = True
        used = np.bincount(self._which[wanted.repeat(self._sizes)], minlength=len(self._pieces)).nonzero()[0]
        numbers = np.zeros(len(self._pieces), np.int64)
        pieces = map(self._pieces.__getitem__, used.tolist())
        numbers[used] = dictionary.encode_all([piece if piece[0] == '"' else read(piece) for piece in pieces])
        for size in dense(sizes)[0].tolist():
            own = self._offsets[lines[sizes == size]]
            predicates, *arguments = (numbers.take(self._which.take(own + position)) for position in range(size))
            if any(t[0] != "<" or t in AUX or t == TRIPLE for t in dictionary.decode(dense(predicates)[0])):
                raise ValueError("not a plain predicate")
            nothing = np.zeros(len(own), np.int64)
            if size > 3:
                for predicate, block in split_by(predicates, ints([*arguments, nothing])):
                    document.add_facts(dictionary[predicate], block)
            else:
                rest = (predicates, arguments[1]) if size == 3 else (nothing + dictionary.encode(RDF.type), predicates)
                document.quads = concatenate([document.quads, ints([arguments[0], *rest, nothing])])
