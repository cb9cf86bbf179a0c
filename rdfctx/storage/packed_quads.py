"""The quads of a store as bytes. docs/operations.md gives the layout."""

import re
from collections.abc import Callable
from itertools import compress

import numpy as np

from ..columns.arrays import Ints, concatenate, flagged, ints, unique
from ..model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from .content import Content

_NUMBER = "<u4"
_NUMBERED_BLANK = re.compile(r"_:b(0|[1-9][0-9]*)").fullmatch


def snapshot_of(content: Content) -> dict[str, bytes]:
    """Terms are numbered in the order of the parts: those with a text, numbered blank nodes, triple terms."""
    dictionary = content.dictionary
    used = unique(content.quads[:4].ravel())
    triples = used.compress(dictionary.kinds(used) == TRIPLE_TERM)
    inner = dictionary.triple_parts(triples)
    # A triple term inside another is written as text, so that one pass can read them all.
    triples = triples.compress(~flagged(inner.ravel(), len(dictionary)).take(triples))
    others = unique(concatenate([used, inner.ravel()]))
    others = others.compress(~flagged(triples, len(dictionary)).take(others))
    blanks, labels = _numbered_blanks(others, dictionary)
    spelled = others.compress(~flagged(blanks, len(dictionary)).take(others))

    places = np.zeros(len(dictionary), _NUMBER)
    places[spelled] = np.arange(len(spelled))
    places[blanks] = len(spelled) + labels
    places[triples] = len(spelled) + content.blanks + np.arange(len(triples))
    return {
        "terms": "".join(f"{term}\n" for term in dictionary.decode(spelled)).encode(),
        "blanks": str(content.blanks).encode(),
        "triples": places.take(dictionary.triple_parts(triples)).tobytes(),
        "quads": places.take(content.quads[:4]).tobytes() + content.quads[4].astype(_NUMBER).tobytes(),
    }


def _numbered_blanks(terms: Ints, dictionary: Dictionary) -> tuple[Ints, Ints]:
    blanks = terms.compress(dictionary.kinds(terms) == BLANK)
    labels = dictionary.decode(blanks)
    numbered = list(map(bool, map(_NUMBERED_BLANK, labels)))
    return blanks.compress(numbered), ints([int(label[3:]) for label in compress(labels, numbered)])


def read_snapshot(content: Content, part: Callable[[str], bytes]) -> None:
    dictionary, content.blanks = content.dictionary, int(part("blanks"))
    numbers = dictionary.encode_all(part("terms").decode().split("\n")[:-1])
    if content.blanks:
        numbers = concatenate([numbers, dictionary.new_blanks(content.blanks)])
    if (triples := np.frombuffer(part("triples"), _NUMBER).reshape(3, -1)).size:
        numbers = concatenate([numbers, dictionary.encode_triples(numbers.take(triples))])
    stored = np.frombuffer(part("quads"), _NUMBER).reshape(5, -1)
    content.quads = np.empty(stored.shape, np.int64)
    content.quads[:4], content.quads[4] = numbers.take(stored[:4]), stored[4]
