"""Cuts Turtle into words with NumPy, and reads each distinct word once.

The cutting is naive, and the reading is strict: a word must be exactly one token. So if all words can be read, they
are the tokens that a lexer would have found.
"""

import re
from collections.abc import Callable
from itertools import compress, repeat
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Ints, RowIndexes, TermIds, grown, ints
from ...columns.joins import spread
from ...model.terms import dictionary as kinds
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import RDF
from ..byte_pieces import PieceNumbers, first_equal_pieces, texts_of
from .term_numbers import TermNumbers, unusual_terms
from .turtle_grammar import BLANK, IRI, MARKS, VALUE, A, Irregular

_SPACE, _QUOTE, _HASH, _DOT, _SEMICOLON, _COMMA = b' "#.;,'
_IS_WHITE = np.isin(np.arange(_SPACE), list(b"\t\n\r"))
_MARK_CLASSES = {mark: number for number, mark in enumerate(MARKS)}
_NAME = r"""(?:[^\s<>"'()\[\]{}|~,;#\\^@]++|\\.)++"""
_STRING = r'"(?:[^"\\\n]++|\\.)*+"'
_TOKENS = re.compile(rf"(?:(?:<[^<>\s]*+>|{_STRING}(?:@[\w-]++|\^\^(?:<[^<>\s]*+>|{_NAME}))?|{_NAME})\n)*+", re.ASCII)
_COMMENTED = re.compile(rb"""^((?:[^"'<#\\\n]++|<<|<[^<>\s]*+>|%s|\\.)*+)#[^\r\n]*+""" % _STRING.encode(), re.M)


class Words(NamedTuple):
    """Where the distinct words of a text are, and which of them stands at each place."""

    text: bytes
    starts: Ints
    ends: Ints
    which: RowIndexes


def words_of(text: bytes) -> Words | None:
    """None if the text is irregular. It ends in a line break."""
    places = _cut(text)
    # Only inside a long string could a line begin in the middle of a token.
    if places is None and b'"""' not in text and b"'''" not in text:
        places = _cut(text := _COMMENTED.sub(rb"\1", text))
    if places is None:
        return None
    starts, ends = places
    firsts, which = first_equal_pieces(text, starts, ends)
    return Words(text, starts.take(firsts), ends.take(firsts), which)


def _cut(text: bytes) -> tuple[Ints, Ints] | None:
    """Where the words start and end. None for a text with comments, stray quotes or control characters."""
    codes = np.frombuffer(text, np.uint8)
    if not _IS_WHITE.take(codes.compress(codes < _SPACE)).all():
        return None
    inside = np.zeros(len(codes) + 1, np.bool_)
    np.greater(codes, _SPACE, out=inside[1:])
    edges = (inside[1:] != inside[:-1]).nonzero()[0]
    if len(quotes := _quotes(text)) % 2:
        return None
    # Of the edges between two quotes, none counts.
    firsts, pasts = edges.searchsorted(quotes, "right").reshape(-1, 2).T
    if len(spaced := (pasts > firsts).nonzero()[0]):
        edges = np.delete(edges, spread(firsts[spaced], (pasts - firsts)[spaced])[1])
    starts, ends = edges.reshape(-1, 2).T.copy()
    if b"#" in text and (codes.take(starts) == _HASH).any():
        return None
    last = codes.take(ends - 1)
    glued = (((last == _DOT) | (last == _SEMICOLON) | (last == _COMMA)) & (ends - starts > 1)).nonzero()[0]
    if len(glued):
        marks = ends.take(glued) - 1
        starts, ends = np.insert(starts, glued + 1, marks), np.insert(ends, glued, marks)
    return starts, ends


def _quotes(text: bytes) -> Ints:
    unescaped = text.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in text else text
    return np.flatnonzero(np.frombuffer(unescaped, np.uint8) == _QUOTE)


class Lexicon:
    """The class and term of each word met so far, under one set of prefixes and one base.

    `to_ntriples` gives the N-Triples form of words that are one token each.
    """

    def __init__(
        self, dictionary: Dictionary, numbers: TermNumbers, to_ntriples: Callable[[list[str]], list[Term]]
    ) -> None:
        self._dictionary, self._numbers, self._to_ntriples = dictionary, numbers, to_ntriples
        self._words = PieceNumbers()
        # By a word's number. A class counts from 1 here, so that 0 is a word that has not been read.
        self._classes: Ints = np.zeros(0, np.int8)
        self._terms: TermIds = np.zeros(0, np.int32)

    def tokens(self, words: Words) -> tuple[Ints, Ints]:
        """Their classes and their terms."""
        text, starts, ends, which = words
        numbers = self._words.number(text, starts, ends)
        self._classes, self._terms = grown(self._classes, self._words.count), grown(self._terms, self._words.count)
        if len(new := (self._classes.take(numbers) == 0).nonzero()[0]):
            classes, terms = self._read(texts_of(text, starts.take(new), ends.take(new)))
            self._classes[numbers.take(new)], self._terms[numbers.take(new)] = classes + 1, terms
        return (self._classes.take(numbers) - 1).take(which), self._terms.take(numbers).take(which)

    def _read(self, words: list[str]) -> tuple[Ints, Ints]:
        classes = np.fromiter(map(_MARK_CLASSES.get, words, repeat(-1)), np.int8, len(words))
        numbers = (classes == A) * self._dictionary.encode(RDF.type)
        is_term = classes < 0
        terms = list(compress(words, is_term.tolist()))
        if "\n" in "".join(terms):
            raise Irregular
        if unusual := unusual_terms(terms):
            if not _TOKENS.fullmatch("\n".join([*unusual, ""])):
                raise Irregular
            canonical = self._to_ntriples(unusual)
            terms = (
                canonical
                if len(canonical) == len(terms)
                else list(map(dict(zip(unusual, canonical)).get, terms, terms))
            )
        if terms:
            term_kinds = kinds.kinds_of(terms)
            classes[is_term] = ints([IRI, BLANK, VALUE]).take(np.minimum(term_kinds, kinds.STRING))
            numbers[is_term] = self._numbers.of(terms, term_kinds)
        return classes, numbers
