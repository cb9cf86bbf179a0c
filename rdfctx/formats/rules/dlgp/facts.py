"""The bulk path for DLGP lines that each hold one ground fact, with or without a flat annotation block.

Lines are cut at their punctuation, on arrays. If all pieces are whole, the grammar reads each distinct one once.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cache
from io import BytesIO
from typing import NamedTuple

import numpy as np

from ....columns.arrays import Flags, Ints, concatenate, dense, ints, split_by, where
from ....columns.joins import spread
from ....model.contexts.allen_relations import INTERVAL_RELATIONS
from ....model.rules.rule import TRIPLE
from ....model.terms.dictionary import Dictionary, numbering
from ....model.terms.term import Term, is_iri
from ....model.terms.vocabulary import AUX, RDF
from ...byte_pieces import chunks, distinct_pieces
from ...document import Document
from ...scanner import LANGUAGE, NUMBER, NamePatterns

# Lines are cut in parts that fit the cache. Facts are often sorted by predicate, so terms recur only far apart.
_BYTES_AT_ONCE, _PIECES_AT_ONCE = 1 << 19, 1 << 20
_NEWLINE, _RETURN, _SPACE, _QUOTE, _OPEN, _CLOSE, _COMMA, _DOT, _SEMICOLON, _BAR = b'\n\r "(),.;|'
_OPEN_BLOCK, _CLOSE_BLOCK = b"{}"
_STRING = r'"[^"\\\x00-\x1f\x7f\ufffe\uffff]*+"'
_IRI = r'<[^\x00-\x20<>"{}|^`\\]*+>'
# These make a rule of a fact.
_OF_RULES = r"(?![^ ]*[:#](?:weight|networkWeight|when|unless)>? )"


class _LinePieces(NamedTuple):
    """How many pieces each line has, the distinct texts, and which of them each piece is."""

    sizes: Ints
    texts: list[str]
    which: Ints


def _cut_lines(data: bytes) -> tuple[Ints, _LinePieces, _LinePieces]:
    """Where each line ends and, if it is a fact, its predicate and arguments, and the parts of its block."""
    data, cuts = data if data.endswith(b"\n") else data + b"\n", []
    for chunk in chunks(file := BytesIO(data), _BYTES_AT_ONCE):
        term_sizes, note_sizes, *places = _cut(np.frombuffer(chunk, np.uint8), has_blocks=b"{" in chunk)
        cuts.append((term_sizes, note_sizes, *(place + (file.tell() - len(chunk)) for place in places)))
    term_sizes, note_sizes, ends, *ranges = map(concatenate, zip(*cuts))
    terms = _LinePieces(term_sizes, *_numbered(data, *ranges[:2]))
    return ends, terms, _LinePieces(note_sizes, *_numbered(data, *ranges[2:]))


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


def _are_whole(pieces: _LinePieces, pattern: str) -> Flags:
    """For each line, whether all its pieces are."""
    flags, text = np.ones(len(pieces.texts), np.bool_), "\n".join(pieces.texts) + "\n"
    position = number = 0
    whole = re.compile(rf"(?:(?:{pattern})\n)*+").match if pieces.texts else None
    while whole and (end := whole(text, position).end()) < len(text):  # type: ignore[union-attr]
        number += text.count("\n", position, end)
        flags[number] = False
        position, number = text.index("\n", end) + 1, number + 1
    lines = np.ones(len(pieces.sizes), np.bool_)
    lines[pieces.sizes.cumsum().searchsorted((~flags).take(pieces.which).nonzero()[0], "right")] = False
    return lines


class BulkFacts:
    def __init__(self, source: str, data: bytes, names: NamePatterns) -> None:
        ends, self._terms, self._notes = _cut_lines(data)
        name = f"{names.prefixed_name.pattern}|{_IRI}"
        literal = rf"{_STRING}(?:{LANGUAGE}|\^\^(?:{name}))?|[+-]?(?:{NUMBER})"
        self._term = f"(?>{literal}|{name}|(?=[a-z]){names.identifier.pattern})"
        plain = (self._terms.sizes > 0) & _are_whole(self._terms, rf"{_STRING}|[ \t]*+{self._term} *+")
        plain &= _are_whole(self._notes, f" *+{_OF_RULES}(?>{name}) ++{self._term}(?:, *+{self._term})*+ *+")
        starts = np.concatenate(([0], ends + 1))
        if not source.isascii():
            starts -= (np.frombuffer(data, np.uint8) & 0xC0 == 0x80).nonzero()[0].searchsorted(starts)
        self._source = source
        self._line_starts: Sequence[int] = np.minimum(starts, len(source)).data
        self._other_lines = [*(~plain).nonzero()[0].tolist(), len(plain)]
        self._offsets = [pieces.sizes.cumsum() - pieces.sizes for pieces in (self._terms, self._notes)]
        self._taken: list[Ints] = []

    def collect(self, position: int) -> int:
        """Take the lines of facts that start here, and return where they end."""
        line = bisect_right(self._line_starts, position) - 1
        end = self._other_lines[bisect_left(self._other_lines, line)]
        if end == line or self._source[self._line_starts[line] : position].strip():
            return position
        self._taken.append(np.arange(line, end))
        return self._line_starts[end]

    def flush(self, document: Document, dictionary: Dictionary, read: Callable[[str], Term]) -> None:
        """Raises ValueError if a line has to take the long way after all."""
        if not self._taken:
            return
        lines, self._taken = concatenate(self._taken), []
        (sizes, texts, which), offsets = self._terms, self._offsets[0]
        wanted, numbers = np.zeros(len(sizes), np.bool_), np.zeros(len(texts), np.int64)
        wanted[lines] = True
        used = np.bincount(which[wanted.repeat(sizes)], minlength=len(texts)).nonzero()[0]
        pieces = map(texts.__getitem__, used.tolist())
        numbers[used] = dictionary.encode_all(
            [piece if piece[0] == piece[-1] == '"' else read(piece.strip()) for piece in pieces]
        )
        nodes, sizes = self._annotate(lines, document, dictionary, cache(read)), sizes[lines]
        for size in dense(sizes)[0].tolist():
            firsts = offsets[lines[sizes == size]]
            predicates, *arguments = (numbers.take(which.take(firsts + position)) for position in range(size))
            _state(predicates, arguments, nodes[sizes == size], document, dictionary)

    def _annotate(self, lines: Ints, document: Document, dictionary: Dictionary, read: Callable[[str], Term]) -> Ints:
        """Give each line with a block a node that has its properties. The others get 0."""
        nodes, sizes = np.zeros(len(lines), np.int64), self._notes.sizes[lines]
        if not sizes.any():
            return nodes
        nodes[sizes > 0] = dictionary.new_blanks(int(np.count_nonzero(sizes)))
        owners, positions = spread(self._offsets[1][lines], sizes)
        used, which = dense(self._notes.which.take(positions))
        said = list(map(re.compile(self._term).findall, map(self._notes.texts.__getitem__, used.tolist())))
        terms = dictionary.encode_all([read(word) for words in said for word in words])
        counts = ints(list(map(len, said)))
        # The first term of a part is its property, and the others are its values.
        names = (counts.cumsum() - counts).take(which)
        parts, values = spread(names + 1, counts.take(which) - 1)
        quads = ints([nodes.take(owners.take(parts)), terms.take(names.take(parts)), terms.take(values), parts * 0])
        document.quads = concatenate([document.quads, quads])
        return nodes


def _state(predicates: Ints, arguments: list[Ints], nodes: Ints, document: Document, dictionary: Dictionary) -> None:
    for name in dictionary.decode(dense(predicates)[0]):
        if not is_iri(name) or name in AUX or name == TRIPLE or name in INTERVAL_RELATIONS:
            raise ValueError("not a plain predicate")
    if len(arguments) > 2:
        for predicate, block in split_by(predicates, ints([*arguments, nodes])):
            document.add_facts(dictionary[predicate], block)
        return
    rest = (predicates, arguments[1]) if len(arguments) == 2 else (nodes * 0 + dictionary.encode(RDF.type), predicates)
    quads = ints([arguments[0], *rest, nodes])
    if nodes.any():
        # No triple term has a literal as its subject.
        if (unquotable := (nodes != 0) & dictionary.are_literals(quads[0])).any():
            document.add_facts(TRIPLE, where(quads, unquotable))
            quads = where(quads, ~unquotable)
        annotated = quads.compress(quads[3] != 0, axis=1)
        reifies, nothing = np.full(annotated.shape[1], dictionary.encode(RDF.reifies)), annotated[3] * 0
        quads[3] = 0
        quads = concatenate([quads, ints([annotated[3], reifies, dictionary.encode_triples(annotated[:3]), nothing])])
    document.quads = concatenate([document.quads, quads])
