"""Canonical N-Quads, cut into numbered terms with no Python code running per line.

Every RDF syntax comes through here: Oxigraph rewrites it as N-Quads far faster than it makes Python objects.
"""

import re
from collections.abc import Callable, Iterable
from io import BytesIO
from itertools import accumulate, filterfalse
from typing import NamedTuple

import numpy as np
import pyoxigraph as ox

from ...model.arrays import Ints
from ...model.dictionary import BLANK, TRIPLE_TERM, Dictionary, kinds_at, kinds_of
from ...model.terms import Term, blanks_in, map_nested
from ..byte_pieces import chunks, distinct_pieces

Renaming = Callable[[list[Term]], list[Term]]

_NEWLINE, _SPACE, _QUOTE, _DOT, _OPEN, _UNDERSCORE = b'\n ".<_'
_IN_PATH = r"[A-Za-z0-9._~/:@!$&'()*+,;=?-]*+"
_PLAIN_IRI = rf"<(?:https?://[A-Za-z0-9.-]++(?:/{_IN_PATH})?+|[a-z]++:(?!/){_IN_PATH})(?:#{_IN_PATH})?+>"
# Terms that are valid and canonical beyond doubt.
_PLAIN_TERMS = re.compile(rf'^(?:(?:{_PLAIN_IRI}|"[ !#-\[\]-~]*+"|_:[A-Za-z0-9]++)\n)++', re.M)

_ONE_TERM = re.compile(r'<[^<> ]*+>|"(?:[^"\\]++|\\.)*+"(?:@[\w-]++|\^\^<[^<> ]*+>)?')
_NO_STATEMENT = re.compile(rb"\n(?:#[^\r\n]*+)?(?=\n)")


class Split(NamedTuple):
    terms: list[Term]
    kinds: Ints
    quads: Ints


class NotCanonical(Exception):
    pass


def _cut(text: Ints) -> tuple[Ints, Ints]:
    """Where the four terms of each line start and end. The default graph is an empty range.

    If no line has a graph, there are three.
    """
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


class _Encoder:
    """Blank nodes get the labels that `rename` gives, if there is one."""

    def __init__(self, dictionary: Dictionary, rename: Renaming | None) -> None:
        self._dictionary, self._rename = dictionary, rename
        self._labels: dict[Term, Term] = {}

    def quads(self, parts: Iterable[bytes], checked: bool = False) -> Ints:
        blocks = [self._block(chunk, checked) for chunk in parts]
        quads = np.zeros((4, sum(map(len, blocks))), np.int64)
        for block, end in zip(blocks, accumulate(map(len, blocks))):
            quads[: block.shape[1], end - len(block) : end] = block.T
        return quads

    def _block(self, chunk: bytes, checked: bool) -> Ints:
        """A row for each line. Without any named graph, it has three terms."""
        try:
            starts, stops = _cut(text := np.frombuffer(chunk, np.uint8, len(chunk) - chunk.endswith(b"\n\n")))
        except NotCanonical:
            if not (chunk := _NO_STATEMENT.sub(b"", b"\n" + chunk.replace(b"\r\n", b"\n") + b"\n")[1:]):
                return np.zeros((0, 3), np.int32)
            starts, stops = _cut(text := np.frombuffer(chunk, np.uint8))
        given = stops > starts
        if not given[:, :3].all() or (stops - starts == 1).any():
            raise NotCanonical
        starts, stops = (starts.ravel(), stops.ravel()) if given.all() else (starts[given], stops[given])
        terms, firsts, which = distinct_pieces(chunk, starts, stops)
        kinds = kinds_at(text, starts.take(firsts), stops.take(firsts))
        if checked and (changed := _respellings(terms)):
            kinds = kinds_of(terms := list(map(changed.get, terms, terms)))
        self._relabel(terms, kinds)
        if not (numbers := self._dictionary.encode_all(terms, kinds)).all():
            raise NotCanonical
        numbers = numbers.astype(np.int32).take(which)
        if len(numbers) == given.size:
            return numbers.reshape(given.shape)
        block = np.zeros(given.shape, np.int32)
        block[given] = numbers
        return block

    def _relabel(self, terms: list[Term], kinds: Ints) -> None:
        if self._rename is None:
            return
        labels, blanks = self._labels, (kinds == BLANK).nonzero()[0].tolist()
        quoting = [n for n in (kinds == TRIPLE_TERM).nonzero()[0].tolist() if "_:" in terms[n]]
        met = dict.fromkeys([*map(terms.__getitem__, blanks), *blanks_in(map(terms.__getitem__, quoting))])
        labels.update(zip(new := list(filterfalse(labels.__contains__, met)), self._rename(new)))
        for number in blanks:
            terms[number] = labels[terms[number]]
        for number in quoting:
            terms[number] = map_nested(terms[number], lambda term: labels.get(term, term))


def _respellings(terms: list[Term]) -> dict[Term, Term]:
    """The parser checks each unusual term, and may spell it otherwise."""
    unusual = _PLAIN_TERMS.sub("", "\n".join([*terms, ""])).split("\n")[:-1]
    sample = "".join(f"<a:> <a:> {term} .\n" for term in unusual)
    lines = ox.serialize(ox.parse(sample, ox.RdfFormat.N_TRIPLES), format=ox.RdfFormat.N_TRIPLES) or b""
    spelled = [line[len("<a:> <a:> ") :] for line in lines.decode().split(" .\n")[:-1]]
    changed = {term: own for term, own in zip(unusual, spelled) if term != own}
    if len(spelled) != len(unusual) or not all(map(_ONE_TERM.fullmatch, changed)):
        raise NotCanonical
    return changed


def _fresh_labels(dictionary: Dictionary) -> Renaming:
    return lambda labels: dictionary.fresh_blanks(len(labels))


def split(data: bytes) -> Split:
    """With numbers of their own, and blank nodes as they are."""
    dictionary = Dictionary()
    quads = _Encoder(dictionary, None).quads(chunks(BytesIO(data)))
    return Split(dictionary.terms, dictionary.kinds(np.arange(len(dictionary))), quads)


def encode(data: bytes, dictionary: Dictionary, rename: Renaming | None = None) -> Ints:
    """The quads in the dictionary's numbers. Blank nodes get fresh labels, unless `rename` gives others."""
    return _Encoder(dictionary, rename or _fresh_labels(dictionary)).quads(chunks(BytesIO(data)))


def encode_if_canonical(parts: Iterable[bytes], dictionary: Dictionary, graphs_allowed: bool) -> Ints | None:
    """Skips the parser, for text with one statement a line and one space between terms."""
    try:
        quads = _Encoder(dictionary, _fresh_labels(dictionary)).quads(parts, checked=True)
    except (NotCanonical, SyntaxError, UnicodeDecodeError):
        return None
    names_fit = not quads[3].any() or (graphs_allowed and dictionary.kinds(quads[3]).max() <= BLANK)
    return quads if names_fit and dictionary.are_legal(quads).all() else None
