"""Canonical N-Quads, cut into numbered terms with no Python code running per line.

Every RDF syntax comes through here: Oxigraph rewrites it as N-Quads far faster than it makes Python objects.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from io import BytesIO
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pyoxigraph as ox

from ...columns.arrays import NO_INTS, Ints, QuadBlock, TermIds, concatenate
from ...model.terms.dictionary import BLANK, Dictionary, kinds_at, kinds_of
from ...model.terms.term import Term
from ..byte_pieces import chunks, distinct_pieces
from .term_numbers import TermNumbers, unusual_terms

Renaming = Callable[[list[Term]], list[Term]]

_NEWLINE, _SPACE, _QUOTE, _DOT, _OPEN, _UNDERSCORE = b'\n ".<_'
_BEFORE_PARTS, _AFTER_PARTS = (np.frombuffer(mark, np.uint8)[:, None] for mark in (b"<<( ", b" )>>"))
_ONE_TERM = re.compile(r'<[^<> ]*+>|"(?:[^"\\]++|\\.)*+"(?:@[\w-]++|\^\^<[^<> ]*+>)?')
_NO_STATEMENT = re.compile(rb"\n(?:#[^\r\n]*+)?(?=\n)")


class Split(NamedTuple):
    terms: list[Term]
    kinds: Ints
    quads: QuadBlock


class NotCanonical(Exception):
    pass


def _term_ranges(text: Ints) -> tuple[Ints, Ints]:
    """Where the four terms of each line start and end. The default graph is an empty range.

    If no line has a graph, there are three.
    """
    if not len(text):
        raise NotCanonical
    gaps = (text <= _SPACE).nonzero()[0]
    found = text.take(gaps)
    ends = (found == _NEWLINE).nonzero()[0]
    firsts = np.concatenate(([0], ends[:-1] + 1))
    if text[-1] != _NEWLINE or (ends - firsts).min() < 3 or len(ends) + (found == _SPACE).sum() != len(gaps):
        raise NotCanonical
    line_ends, before_dot, before_last = gaps[ends], gaps[ends - 1], gaps[ends - 2]
    if ((line_ends - before_dot != 2) | (text[line_ends - 1] != _DOT)).any():
        raise NotCanonical
    # A last word is a graph unless it is the object, or the end of a literal or triple term.
    opener = text[before_last + 1]
    named = (ends - firsts > 3) & ((opener == _OPEN) | (opener == _UNDERSCORE))
    if named.any():
        quotes = (text == _QUOTE).nonzero()[0]
        named &= quotes.searchsorted(before_last) == quotes.searchsorted(line_ends)
    last = [np.where(named, before_last, before_dot), before_dot] if named.any() else [before_dot]
    stops = np.stack((gaps.take(firsts), gaps.take(firsts + 1), *last), axis=1)
    starts = np.empty_like(stops)
    starts[:, 1:], starts[1:, 0], starts[0, 0] = stops[:, :-1] + 1, line_ends[:-1] + 1, 0
    return starts, stops


def encode_part(chunk: bytes, numbers: TermNumbers, checked: bool = False) -> QuadBlock:
    """The quads of whole lines, as 32-bit columns. Without any named graph there are three.

    Text that Oxigraph did not write must be `checked`.
    """
    try:
        starts, stops = _term_ranges(text := np.frombuffer(chunk, np.uint8, len(chunk) - chunk.endswith(b"\n\n")))
    except NotCanonical:
        if not (chunk := _NO_STATEMENT.sub(b"", b"\n" + chunk.replace(b"\r\n", b"\n") + b"\n")[1:]):
            return np.zeros((3, 0), np.int32)
        starts, stops = _term_ranges(text := np.frombuffer(chunk, np.uint8))
    given = stops > starts
    if not given[:, :3].all() or (stops - starts == 1).any():
        raise NotCanonical
    quoting = (text.take(starts[:, 2] + 1) == _OPEN).nonzero()[0] if numbers.splits_triple_terms else NO_INTS
    quoting = quoting.compress(text.take(starts[quoting, 2]) == _OPEN)
    ranges = _triple_term_parts(text, starts[quoting, 2], stops[quoting, 2])
    given[quoting, 2] = False
    starts, stops = (starts.ravel(), stops.ravel()) if given.all() else (starts[given], stops[given])
    found = _numbered(chunk, concatenate([starts, *ranges[0]]), concatenate([stops, *ranges[1]]), numbers, checked)
    if len(starts) == given.size:
        return found.reshape(given.shape).T
    block = np.zeros(given.shape, np.int32)
    block[given] = found[: len(starts)]
    if len(quoting):
        parts = found[len(starts) :].reshape(3, -1)
        if checked and not numbers.dictionary.are_legal(parts).all():
            raise NotCanonical
        block[quoting, 2] = numbers.dictionary.encode_triples(parts)
    return block.T


def _triple_term_parts(text: Ints, starts: Ints, stops: Ints) -> tuple[list[Ints], list[Ints]]:
    """Where the subjects, predicates and objects of some triple terms start, and where they stop."""
    if not len(starts):
        return [], []
    spaces, offsets = (text == _SPACE).nonzero()[0], np.arange(4)[:, None]
    middle = [spaces.take(spaces.searchsorted(starts) + n, mode="clip") for n in (1, 2)]
    firsts, pasts = [starts + 4, middle[0] + 1, middle[1] + 1], [*middle, stops - 4]
    if any((past - first < 2).any() for first, past in zip(firsts, pasts)):
        raise NotCanonical
    if (text.take(starts + offsets) != _BEFORE_PARTS).any() or (text.take(stops - 4 + offsets) != _AFTER_PARTS).any():
        raise NotCanonical
    return firsts, pasts


def _numbered(chunk: bytes, starts: Ints, stops: Ints, numbers: TermNumbers, checked: bool) -> TermIds:
    terms, firsts, which = distinct_pieces(chunk, starts, stops)
    kinds = kinds_at(np.frombuffer(chunk, np.uint8), starts.take(firsts), stops.take(firsts))
    if checked and (changed := _canonical_forms(terms)):
        kinds = kinds_of(terms := list(map(changed.get, terms, terms)))
    if not (found := numbers.of(terms, kinds)).all():
        raise NotCanonical
    return found.astype(np.int32).take(which)


def joined_blocks(blocks: Sequence[Ints]) -> QuadBlock:
    quads = np.zeros((4, sum(block.shape[1] for block in blocks)), np.int64)
    for block, end in zip(blocks, accumulate(block.shape[1] for block in blocks)):
        # A column that is never written takes no memory.
        width = 3 + bool(block[3:].any())
        quads[:width, end - block.shape[1] : end] = block[:width]
    return quads


def _canonical_forms(terms: list[Term]) -> dict[Term, Term]:
    """The parser checks each unusual term, and gives its canonical form where that differs."""
    unusual = unusual_terms(terms)
    sample = "".join(f"<a:> <a:> {term} .\n" for term in unusual)
    lines = ox.serialize(ox.parse(sample, ox.RdfFormat.N_TRIPLES), format=ox.RdfFormat.N_TRIPLES) or b""
    canonical = [line[len("<a:> <a:> ") :] for line in lines.decode().split(" .\n")[:-1]]
    changed = {term: form for term, form in zip(unusual, canonical) if term != form}
    if len(canonical) != len(unusual) or not all(map(_ONE_TERM.fullmatch, changed)):
        raise NotCanonical
    return changed


class _AsWritten(TermNumbers):
    """Each term keeps its text, and its place in the order."""

    splits_triple_terms = False

    def of(self, terms: list[Term], kinds: Ints) -> TermIds:
        return self.dictionary.encode_all(terms, kinds)


def _encode(parts: Iterable[bytes], numbers: TermNumbers, checked: bool = False) -> QuadBlock:
    return joined_blocks([encode_part(chunk, numbers, checked) for chunk in parts])


def split(data: bytes) -> Split:
    """Numbered in a dictionary of their own. Blank nodes keep their labels."""
    dictionary = Dictionary()
    quads = _encode(chunks(BytesIO(data)), _AsWritten(dictionary))
    return Split(dictionary.terms, dictionary.kinds(np.arange(len(dictionary))), quads)


def encode(data: bytes, dictionary: Dictionary, rename: Renaming | None = None) -> Ints:
    """The quads in the dictionary's numbers. Blank nodes get fresh labels, unless `rename` gives others."""
    blanks_for = None if rename is None else lambda labels: dictionary.encode_all(rename(labels))
    return _encode(chunks(BytesIO(data)), TermNumbers(dictionary, blanks_for))


def encode_if_canonical(parts: Iterable[bytes], dictionary: Dictionary, graphs_allowed: bool) -> QuadBlock | None:
    """Skips the parser, for text with one statement a line and one space between terms."""
    try:
        quads = _encode(parts, TermNumbers(dictionary), checked=True)
    except (NotCanonical, SyntaxError, UnicodeDecodeError):
        return None
    names_fit = not quads[3].any() or (graphs_allowed and dictionary.kinds(quads[3]).max() <= BLANK)
    return quads if names_fit and dictionary.are_legal(quads).all() else None
