"""Canonical N-Quads, cut into numbered terms with no Python code running per line.

Every RDF syntax comes through here: Oxigraph rewrites it as N-Quads far faster than it makes Python objects.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyoxigraph as ox

from ..model.arrays import Ints, concatenate
from ..model.dictionary import BLANK, IRI, TRIPLE_TERM, Dictionary, kinds_of, numbering
from ..model.terms import DEFAULT_GRAPH, Term, is_blank, map_nested
from .tokens import chunks, distinct_pieces

_NEWLINE, _SPACE, _QUOTE, _DOT, _OPEN, _UNDERSCORE = b'\n ".<_'
_IN_PATH = r"[A-Za-z0-9._~/:@!$&'()*+,;=?-]*+"
_PLAIN_IRI = rf"<https?://[A-Za-z0-9.-]++(?:/{_IN_PATH})?+(?:#{_IN_PATH})?+>"
# Terms that are valid and canonical beyond doubt.
_PLAIN_TERMS = re.compile(rf'^(?:(?:{_PLAIN_IRI}|"[ !#-\[\]-~]*+"|_:[A-Za-z0-9]++)\n)++', re.M)


class Split(NamedTuple):
    terms: list[Term]
    kinds: Ints
    quads: Ints


class NotCanonical(Exception):
    pass


def _cut(text: Ints) -> tuple[Ints, Ints]:
    """Where the four terms of each line start and end. The default graph is an empty range."""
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
    stops = np.stack((gaps[firsts], gaps[firsts + 1], np.where(named, before_last, before_dot), before_dot), axis=1)
    starts = np.empty_like(stops)
    starts[:, 1:], starts[1:, 0], starts[0, 0] = stops[:, :3] + 1, line_ends[:-1] + 1, 0
    return starts, stops


def split(data: bytes) -> Split:
    numbers = numbering()
    numbers[DEFAULT_GRAPH]
    blocks: list[Ints] = [np.zeros((4, 0), np.int64)]
    for start, end in chunks(data):
        starts, stops = _cut(np.frombuffer(data, np.uint8, end - start, start))
        given = stops - starts > 1
        pieces, which = distinct_pieces(data, starts[given] + start, stops[given] + start)
        found = np.fromiter(map(numbers.__getitem__, pieces), np.int64, len(pieces))
        if not (given[:, :3].all() and found.all()) or (stops - starts == 1).any():
            raise NotCanonical
        block = np.zeros(given.shape, np.int64)
        block[given] = found.take(which)
        blocks.append(block.T)
    terms = list(numbers)
    return Split(terms, kinds_of(terms), concatenate(blocks))


def split_if_canonical(data: bytes, graphs_allowed: bool) -> Split | None:
    """Skip the parser for text that is as it would write it. It still checks each unusual term, once."""
    try:
        terms, kinds, quads = found = split(data)
        if kinds.take(quads[::3]).max() > BLANK or kinds.take(quads[1]).max() != IRI or quads[3].any() > graphs_allowed:
            return None
        unusual = _PLAIN_TERMS.sub("", "\n".join(terms[1:]) + "\n").split("\n")[:-1]
        sample = "".join(f"<a:> <a:> {term} .\n" for term in unusual).encode()
        rewritten = ox.serialize(ox.parse(sample, ox.RdfFormat.N_TRIPLES), format=ox.RdfFormat.N_TRIPLES)
    except (NotCanonical, SyntaxError, UnicodeDecodeError):
        return None
    return found if rewritten == sample else None


def encode(found: Split, dictionary: Dictionary, rename: Callable[[list[Term]], list[Term]] | None = None) -> Ints:
    """The quads in the dictionary's numbers. Blank nodes get fresh labels, unless `rename` gives others."""
    terms, kinds, quads = found
    blanks = (kinds == BLANK).nonzero()[0].tolist()
    quoting = [n for n in (kinds == TRIPLE_TERM).nonzero()[0].tolist() if "_:" in terms[n]]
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
    return dictionary.encode_all(terms, kinds).take(quads)
