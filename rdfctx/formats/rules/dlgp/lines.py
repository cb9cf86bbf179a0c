"""Cuts DLGP text at its punctuation, on arrays, to find the lines that are shaped like one fact."""

from io import BytesIO
from typing import NamedTuple

import numpy as np

from ....columns.arrays import Flags, Ints, concatenate
from ....columns.joins import spread
from ....model.terms.dictionary import numbering
from ...byte_pieces import chunks, distinct_pieces

# Lines are cut in parts that fit the cache. Facts are often sorted by predicate, so terms recur only far apart.
_BYTES_AT_ONCE, _PIECES_AT_ONCE = 1 << 19, 1 << 20
_NEWLINE, _RETURN, _SPACE, _QUOTE, _OPEN, _CLOSE, _COMMA, _DOT, _SEMICOLON, _BAR = b'\n\r "(),.;|'
_OPEN_BLOCK, _CLOSE_BLOCK = b"{}"


class LinePieces(NamedTuple):
    """How many pieces each line has, the distinct texts, and which of them each piece is."""

    sizes: Ints
    texts: list[str]
    which: Ints


class Lines(NamedTuple):
    """`terms` are a fact's predicate and arguments, and `notes` the parts of its block. Other lines have neither."""

    ends: Ints
    terms: LinePieces
    notes: LinePieces


def cut_lines(data: bytes) -> Lines:
    data, cuts = data if data.endswith(b"\n") else data + b"\n", []
    for chunk in chunks(file := BytesIO(data), _BYTES_AT_ONCE):
        term_sizes, note_sizes, *places = _cut(np.frombuffer(chunk, np.uint8), has_blocks=b"{" in chunk)
        cuts.append((term_sizes, note_sizes, *(place + (file.tell() - len(chunk)) for place in places)))
    term_sizes, note_sizes, ends, *ranges = map(concatenate, zip(*cuts))
    return Lines(
        ends,
        LinePieces(term_sizes, *_numbered(data, *ranges[:2])),
        LinePieces(note_sizes, *_numbered(data, *ranges[2:])),
    )


def _inside(toggles: Flags, is_end: Flags) -> Flags:
    inside: Flags = np.logical_xor.accumulate(toggles)
    if (inside & is_end).any():
        # An odd quote, as in a comment, must not reach into the next line.
        inside ^= np.concatenate(([False], inside.compress(is_end))).take(is_end.cumsum())
    return inside


def _marks(text: Ints, has_blocks: bool) -> tuple[Ints, Ints]:
    """Where the line ends are, and the punctuation outside quotes, and which is which."""
    candidates = text <= _COMMA
    if has_blocks:
        candidates |= (text == _SEMICOLON) | (text == _OPEN_BLOCK) | (text == _CLOSE_BLOCK)
    marks = text.take(places := candidates.nonzero()[0])
    is_end, is_comma = marks == _NEWLINE, marks == _COMMA
    unquoted = ~_inside(marks == _QUOTE, is_end)
    if has_blocks:
        is_comma &= ~_inside(unquoted & (marks >= _OPEN_BLOCK), is_end)
    is_mark = is_end | (unquoted & (is_comma | (marks == _OPEN) | (marks == _CLOSE) | (marks > _COMMA))) | (marks == 0)
    return places.compress(is_mark), marks.compress(is_mark)


def _cut(text: Ints, has_blocks: bool) -> tuple[Ints, ...]:
    """How many terms and notes each line has, where it ends, and where the terms and the notes start and stop."""
    places, marks = _marks(text, has_blocks)
    ends = (marks == _NEWLINE).nonzero()[0]
    firsts, line_ends, last_marks = np.concatenate(([0], ends[:-1] + 1)), places[ends], places[ends - 1]
    # The mark after the bracket and its commas must close it.
    others = (marks != _COMMA).nonzero()[0]
    closings = others.take(others.searchsorted(firsts + 1), mode="clip")
    is_fact = (marks[firsts] == _OPEN) & (marks[closings] == _CLOSE)
    dots = last_marks + 1 + (text.take(last_marks + 1, mode="clip") == _SPACE)
    is_fact &= (text.take(dots, mode="clip") == _DOT) & (line_ends - (text[line_ends - 1] == _RETURN) == dots + 1)
    is_annotated = _have_blocks(text, places, marks, closings, ends) & is_fact if has_blocks else is_fact & False
    is_fact &= is_annotated | (closings == ends - 1)
    term_sizes, note_sizes = (closings - firsts + 1) * is_fact, (ends - closings - 2) * is_annotated
    # Each piece stops at a mark.
    terms, notes = spread(firsts, term_sizes)[1], spread(closings + 2, note_sizes)[1]
    starts = np.concatenate(([0], places[:-1] + 1)).take(terms)
    starts += text.take(starts) == _SPACE
    note_starts = places.take(notes - 1) + 1 + (marks.take(notes - 1) == _OPEN_BLOCK)
    note_stops = places.take(notes) - (marks.take(notes) == _CLOSE_BLOCK)
    return term_sizes, note_sizes, line_ends, starts, places.take(terms), note_starts, note_stops


def _have_blocks(text: Ints, places: Ints, marks: Ints, closings: Ints, ends: Ints) -> Flags:
    """Whether `{|`, parts between semicolons, and `|}` follow the closing bracket."""
    openings, others = np.minimum(closings + 1, ends), (marks != _SEMICOLON).cumsum()
    bracket, opening, closing = places[closings], places[openings], places[ends - 1]
    shaped: Flags = (marks[openings] == _OPEN_BLOCK) & (marks[ends - 1] == _CLOSE_BLOCK)
    shaped &= (others[ends] - others[openings] == 2) & (closing > opening + 2)
    shaped &= opening == bracket + 1 + (text.take(bracket + 1, mode="clip") == _SPACE)
    shaped &= (text.take(opening + 1, mode="clip") == _BAR) & (text[closing - 1] == _BAR)
    return shaped


def _numbered(data: bytes, starts: Ints, stops: Ints) -> tuple[list[str], Ints]:
    if not len(starts):
        return [], starts
    if len(starts) <= _PIECES_AT_ONCE:
        pieces, _, which = distinct_pieces(data, starts, stops)
        return pieces, which
    numbers, parts = numbering(), []
    for part in (slice(first, first + _PIECES_AT_ONCE) for first in range(0, len(starts), _PIECES_AT_ONCE)):
        pieces, which = _numbered(data, starts[part], stops[part])
        parts.append(np.fromiter(map(numbers.__getitem__, pieces), np.int64, len(pieces)).take(which))
    return list(numbers), concatenate(parts)
