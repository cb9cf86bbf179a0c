"""The bulk path for DLGP lines that each hold one ground fact, with or without a flat annotation block.

A line counts only if each of its pieces is whole. The grammar then reads each distinct piece once.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ....columns.arrays import Flags, Ints, concatenate, dense, ints, split_by, where
from ....columns.joins import spread
from ....model.contexts.allen_relations import INTERVAL_RELATIONS
from ....model.rules.rule import TRIPLE
from ....model.terms.dictionary import Dictionary
from ....model.terms.term import Term, is_iri
from ....model.terms.vocabulary import AUX, RDF
from ...document import Document
from ...scanner import LANGUAGE, NUMBER, NamePatterns
from .lines import LinePieces, cut_lines

_STRING = r'"[^"\\\x00-\x1f\x7f\ufffe\uffff]*+"'
_IRI = r'<[^\x00-\x20<>"{}|^`\\]*+>'
# These make a rule of a fact.
_OF_RULES = r"(?![^ ]*[:#](?:weight|networkWeight|when|unless)>? )"


def _are_whole(pieces: LinePieces, pattern: str) -> Flags:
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
        ends, self._terms, self._notes = cut_lines(data)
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
