"""The fast path for plain ground facts in DLGP: one regular expression, and each distinct token read once."""

import re
from collections.abc import Callable
from itertools import chain, compress

import numpy as np

from ..model.arrays import Ints, concatenate, ints, split_by
from ..model.dictionary import Dictionary, numbering
from ..model.rules import TRIPLE
from ..model.terms import Term
from ..model.vocabulary import AUX, RDF
from .document import Document

_NAME = r"""(?:[a-z]\w*+:?+|:)\w*+|<[^\x00-\x20<>"{}|^`\\]*+>"""
_ARGUMENT = rf""""[^"\\\x00-\x1f\x7f\ufffe\uffff]*+"|{_NAME}|-?[0-9]++"""
_FACT = rf"({_NAME})\(({_ARGUMENT})(?:, *+({_ARGUMENT})((?:, *+(?:{_ARGUMENT}))*+))?\) *+\.\s*+"
_FIRST_FACT = re.compile(_FACT)
# The second branch swallows the rest, so that the search ends with the first statement of another kind.
_FACTS = re.compile(rf"{_FACT}|(?s:.+)")
_ARGUMENTS = re.compile(_ARGUMENT)


class PlainFacts:
    def __init__(self) -> None:
        self._facts: list[tuple[str, ...]] = []

    def collect(self, text: str, position: int) -> int:
        """Take the plain facts that start here, and return where they end."""
        if not _FIRST_FACT.match(text, position):
            return position
        matches = list(_FACTS.finditer(text, position))
        if matches[-1][1] is None:
            matches.pop()
        self._facts += map(re.Match.groups, matches)
        return matches[-1].end()

    def flush(self, document: Document, dictionary: Dictionary, read: Callable[[str], Term]) -> None:
        """Raises ValueError if a token cannot be read."""
        if not self._facts:
            return
        predicates, firsts, seconds, tails = zip(*self._facts)
        self._facts, tokens = [], numbering()
        tokens[None]  # type: ignore[index]
        columns = [np.fromiter(map(tokens.__getitem__, c), np.int64, len(c)) for c in (firsts, predicates, seconds)]
        further = list(map(_ARGUMENTS.findall, compress(tails, tails)))
        rest = np.fromiter(map(tokens.__getitem__, chain.from_iterable(further)), np.int64)
        terms = [token if token[0] == '"' else read(token) for token in list(tokens)[1:]]
        numbers = np.concatenate(([0], dictionary.encode_all(terms)))
        if any(term in AUX or term == TRIPLE for term in dictionary.decode(set(numbers[columns[1]].tolist()))):
            raise ValueError("these predicates take the long way")
        quads = np.vstack((numbers[ints(columns)], np.zeros(len(firsts), np.int64)))
        unary, wide = quads[2] == 0, np.fromiter(map(bool, tails), np.bool_, len(tails))
        quads[2, unary], quads[1, unary] = quads[1, unary], dictionary.encode(RDF.type)
        document.quads = concatenate([document.quads, quads.compress(~wide, axis=1)])
        _add_wide(document, dictionary, quads.compress(wide, axis=1), ints(list(map(len, further))), numbers[rest])


def _add_wide(document: Document, dictionary: Dictionary, heads: Ints, counts: Ints, rest: Ints) -> None:
    starts = counts.cumsum() - counts
    for _, facts in split_by(heads[1] << 16 | counts, np.arange(len(counts))):
        tail = rest[starts[facts] + np.arange(counts[facts[0]])[:, None]]
        block = np.vstack((heads[0, facts], heads[2, facts], tail, heads[3, facts]))
        document.add_facts(dictionary[heads[1, facts[0]]], block)
