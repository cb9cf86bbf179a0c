"""Numbers for the terms of one file, whose blank nodes are its own."""

import re
from collections.abc import Callable
from itertools import compress, filterfalse

import numpy as np

from ...columns.arrays import Ints, TermIds
from ...model.terms.dictionary import BLANK, TRIPLE_TERM, Dictionary
from ...model.terms.term import Term, blanks_in, is_blank, map_nested

_IN_PATH = r"[A-Za-z0-9._~/:@!$&'()*+,;=?-]*+"
_PLAIN_IRI = rf"<(?:https?://[A-Za-z0-9.-]++(?:/{_IN_PATH})?+|[a-z]++:(?!/){_IN_PATH})(?:#{_IN_PATH})?+>"
_PLAIN_TERMS = re.compile(rf'^(?:(?:{_PLAIN_IRI}|"[ !#-\[\]-~]*+"|_:[A-Za-z0-9]++)\n)++', re.M)


def unusual_terms(texts: list[str]) -> list[str]:
    """Those that are not valid and canonical terms beyond doubt. None has a line break."""
    return _PLAIN_TERMS.sub("", "\n".join([*texts, ""])).split("\n")[:-1]


class TermNumbers:
    """`blanks_for` gives the nodes that labels stand for, and is asked once for each. By default they are fresh."""

    # If so, a reader numbers a triple term by its three parts, and never makes its text.
    splits_triple_terms = True

    def __init__(self, dictionary: Dictionary, blanks_for: Callable[[list[Term]], Ints] | None = None) -> None:
        self.dictionary, self._blanks_for = dictionary, blanks_for or dictionary.blanks_for
        self._nodes: dict[Term, int] = {}

    def of(self, terms: list[Term], kinds: Ints) -> TermIds:
        blank = kinds == BLANK
        if quoting := [n for n in (kinds == TRIPLE_TERM).nonzero()[0].tolist() if "_:" in terms[n]]:
            terms = self._relabelled(terms, quoting)
        if not blank.any():
            return self.dictionary.encode_all(terms, kinds)
        numbers = np.empty(len(terms), np.int64)
        numbers[blank] = self._blanks(list(compress(terms, blank.tolist())))
        numbers[~blank] = self.dictionary.encode_all(list(compress(terms, (~blank).tolist())), kinds[~blank])
        return numbers

    def _blanks(self, labels: list[Term]) -> TermIds:
        new = list(dict.fromkeys(filterfalse(self._nodes.__contains__, labels)))
        self._nodes.update(zip(new, self._blanks_for(new).tolist()))
        return np.fromiter(map(self._nodes.__getitem__, labels), np.int64, len(labels))

    def _relabelled(self, terms: list[Term], quoting: list[int]) -> list[Term]:
        """With the nodes' own labels inside the triple terms at some positions."""
        labels, terms = list(blanks_in(map(terms.__getitem__, quoting))), terms.copy()
        renamed = dict(zip(labels, self.dictionary.decode(self._blanks(labels))))
        for position in quoting:
            terms[position] = map_nested(terms[position], lambda part: renamed[part] if is_blank(part) else part)
        return terms
