"""The fast path for DLGP lines that each hold one plain ground fact.

Lines are cut at brackets and commas, on arrays. A line counts only if every piece is then a whole term.
"""

import re
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from ..model.arrays import Flags, Ints, concatenate, dense, ints, split_by
from ..model.dictionary import Dictionary
from ..model.rules import TRIPLE
from ..model.terms import Term
from ..model.vocabulary import AUX, RDF
from .document import Document
from .tokens import distinct_pieces

_TERM = r"""(?:[a-z]\w*+:?+|:)\w*+|<[^\x00-\x20<>"{}|^`\\]*+>|"[^"\\\x00-\x1f\x7f\ufffe\uffff]*+"|-?[0-9]++"""
_TERMS = re.compile(rf"(?:(?:{_TERM})\n)*+")
_NEWLINE, _RETURN, _SPACE, _QUOTE, _OPEN, _CLOSE, _COMMA, _DOT = b'\n\r "(),.'
_IS_MARK = np.isin(np.arange(256), (0, _NEWLINE, _QUOTE, _OPEN, _CLOSE, _COMMA))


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
    places = places[_IS_MARK.take(text.take(places))]
    marks = text.take(places)
    quotes, is_end = (marks == _QUOTE).cumsum(), marks == _NEWLINE
    quotes -= np.maximum.accumulate(quotes * is_end)
    kept = ((quotes & 1 == 0) & (marks != _QUOTE)) | (marks == 0)
    return places[kept], marks[kept]


class PlainFacts:
    def __init__(self, source: str) -> None:
        data = source.encode() + b"\n"
        text = np.frombuffer(data, np.uint8)
        places, marks = _marks(text)
        ends = (marks == _NEWLINE).nonzero()[0]
        firsts, others = np.concatenate(([0], ends[:-1] + 1)), (marks != _COMMA).cumsum()
        line_ends, closings = places[ends], places[ends - 1]
        plain = (marks[firsts] == _OPEN) & (marks[ends - 1] == _CLOSE) & (others[ends] - others[firsts] == 2)
        plain &= text.take(closings + 1, mode="clip") == _DOT
        plain &= line_ends - (text[line_ends - 1] == _RETURN) == closings + 2
        # Each piece ends at a mark, and a line's first is its predicate.
        is_piece = plain.repeat(ends - firsts + 1) & (marks != _NEWLINE)
        starts = np.concatenate(([0], places[:-1] + 1))[is_piece]
        starts += (text[starts] == _SPACE) & (marks[is_piece] != _OPEN)
        self._pieces, self._which = distinct_pieces(data, starts, places[is_piece])
        self._sizes = (ends - firsts) * plain
        self._offsets = self._sizes.cumsum() - self._sizes
        faults = np.concatenate(([0], (~_are_terms(self._pieces)).take(self._which).cumsum()))
        plain &= faults[self._offsets + self._sizes] == faults[self._offsets]
        line_starts = np.concatenate(([0], line_ends + 1))
        if not source.isascii():
            line_starts -= (text & 0xC0 == 0x80).nonzero()[0].searchsorted(line_starts)
        self._line_starts = np.minimum(line_starts, len(source))
        self._other_lines = [*(~plain).nonzero()[0].tolist(), len(plain)]
        self._taken: list[Ints] = []

    def collect(self, position: int) -> int:
        """Take the plain lines that start here, and return where they end."""
        line = int(self._line_starts.searchsorted(position))
        end = self._other_lines[bisect_left(self._other_lines, line)]
        if self._line_starts[line] != position or end == line:
            return position
        self._taken.append(np.arange(line, end))
        return int(self._line_starts[end])

    def flush(self, document: Document, dictionary: Dictionary, read: Callable[[str], Term]) -> None:
        """Raises ValueError if a line has to take the long way after all."""
        lines, self._taken = concatenate(self._taken), []
        for size, own in split_by(self._sizes[lines], lines):
            used, local = dense(self._which.take(self._offsets[own] + np.arange(size)[:, None]).ravel())
            pieces = map(self._pieces.__getitem__, used.tolist())
            terms = [piece if piece[0] == '"' else read(piece) for piece in pieces]
            predicates, *arguments = dictionary.encode_all(terms).take(local).reshape(size, -1)
            if any(t[0] != "<" or t in AUX or t == TRIPLE for t in dictionary.decode(dense(predicates)[0])):
                raise ValueError("not a plain predicate")
            nothing = np.zeros(len(own), np.int64)
            if size > 3:
                for predicate, block in split_by(predicates, ints([*arguments, nothing])):
                    document.add_facts(dictionary[predicate], block)
            else:
                rest = (predicates, arguments[1]) if size == 3 else (nothing + dictionary.encode(RDF.type), predicates)
                document.quads = concatenate([document.quads, ints([arguments[0], *rest, nothing])])
