"""Canonical N-Quads, cut into numbered terms with no Python code running per line.

Every RDF syntax comes through here: Oxigraph rewrites it as N-Quads far faster than it makes Python objects.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyoxigraph as ox

from ..model.arrays import Ints, concatenate, unique
from ..model.dictionary import BLANK, IRI, TRIPLE_TERM, Dictionary, kinds_of, numbering
from ..model.terms import DEFAULT_GRAPH, Term, is_blank, map_nested

_CHUNK = 1 << 20
_NEWLINE, _SPACE, _QUOTE, _DOT, _OPEN, _UNDERSCORE = b'\n ".<_'


class Split(NamedTuple):
    terms: list[Term]
    quads: Ints


class NotCanonical(Exception):
    pass


def _chunks(data: bytes) -> Iterator[bytearray]:
    start, view = 0, memoryview(data)
    while start < len(data):
        end = data.find(b"\n", start + _CHUNK) + 1 or len(data)
        yield bytearray(view[start:end])
        start = end


def _cut(chunk: bytearray) -> tuple[list[str], Ints]:
    """The terms of all lines in order, and which lines name a graph."""
    text = np.frombuffer(chunk, np.uint8)
    gaps = (text <= _SPACE).nonzero()[0]
    ends = (text[gaps] == _NEWLINE).nonzero()[0]
    firsts = np.concatenate(([0], ends[:-1] + 1))
    if not len(ends) or text[-1] != _NEWLINE or (ends - firsts).min() < 3 or text[gaps].min() < _NEWLINE:
        raise NotCanonical
    separators = np.concatenate((gaps[firsts], gaps[firsts + 1], gaps[ends - 1]))
    closed = (gaps[ends] - gaps[ends - 1] == 2) & (text[gaps[ends] - 1] == _DOT)
    if not closed.all() or (text[separators] != _SPACE).any():
        raise NotCanonical
    # A last word is a graph unless it is the object, or the end of a literal or triple term.
    before_last = gaps[ends - 2]
    opener = text[before_last + 1]
    named = (ends - firsts > 3) & ((opener == _OPEN) | (opener == _UNDERSCORE))
    if named.any():
        quotes = (text == _QUOTE).nonzero()[0]
        named &= quotes.searchsorted(before_last) == quotes.searchsorted(gaps[ends])
        text[before_last[named]] = _NEWLINE
    text[separators] = _NEWLINE
    return chunk.decode().replace("\n.\n", "\n").split("\n")[:-1], named


def split(data: bytes) -> Split:
    numbers = numbering()
    numbers[DEFAULT_GRAPH]
    blocks = [np.zeros((4, 0), np.int64)]
    for chunk in _chunks(data):
        words, named = _cut(chunk)
        if len(words) != 3 * len(named) + named.sum():
            raise NotCanonical
        found = np.fromiter(map(numbers.__getitem__, words), np.int64, len(words))
        if not found.all():
            raise NotCanonical
        block = np.zeros((4, len(named)), np.int64)
        starts = 3 * np.arange(len(named)) + named.cumsum() - named
        for position in range(3):
            found.take(starts + position, out=block[position])
        block[3, named] = found[starts[named] + 3]
        blocks.append(block)
    return Split(list(numbers), concatenate(blocks))


def split_if_canonical(data: bytes, graphs_allowed: bool) -> Split | None:
    """Skip the parser for text that is as it would write it. It still checks each distinct term, once."""
    try:
        terms, quads = found = split(data)
        if len(terms) < 2 or min(map(len, terms)) < 2:
            return None
        kinds = kinds_of(terms)
        if kinds[quads[[0, 3]]].max() > BLANK or kinds[quads[1]].max() != IRI or (quads[3].any() > graphs_allowed):
            return None
        iris = [terms[number] for number in (kinds == IRI).nonzero()[0][1:].tolist()]
        iris += iris[:1] * (-len(iris) % 3)
        lines = [
            *map(" ".join, zip(*[iter(iris)] * 3)),
            *(f"<a:> <a:> {terms[n]}" for n in kinds.nonzero()[0].tolist()),
        ]
        sample = (" .\n".join(lines) + " .\n").encode()
        rewritten = ox.serialize(ox.parse(sample, ox.RdfFormat.N_TRIPLES), format=ox.RdfFormat.N_TRIPLES)
    except (NotCanonical, SyntaxError, UnicodeDecodeError):
        return None
    # An object with a space in it could have passed as two IRIs.
    return found if rewritten == sample and " " not in "".join(iris) else None


def encode(found: Split, dictionary: Dictionary, rename: Callable[[list[Term]], list[Term]] | None = None) -> Ints:
    """The quads in the dictionary's numbers. Blank nodes get fresh labels, unless `rename` gives others."""
    terms, kinds = found.terms, kinds_of(found.terms)
    blanks = (kinds == BLANK).nonzero()[0].tolist()
    quoting = [n for n in unique((kinds == TRIPLE_TERM).nonzero()[0]).tolist() if "_:" in terms[n]]
    labels = dict.fromkeys(terms[number] for number in blanks)

    def collect(term: Term) -> Term:
        if is_blank(term):
            labels[term] = None
        return term

    for number in quoting:
        map_nested(terms[number], collect)
    new = dict(zip(labels, rename(list(labels)) if rename else dictionary.fresh_blanks(len(labels))))
    for number in blanks:
        terms[number] = new[terms[number]]
    for number in quoting:
        terms[number] = map_nested(terms[number], lambda term: new.get(term, term))
    return dictionary.encode_all(terms).take(found.quads)
