"""The doubles that an evaluation computes. Spelling one costs more than all else, so it waits until it is asked for."""

from functools import cached_property

import numpy as np

from ..columns.arrays import NO_INTS, Floats, Ints, grown
from ..columns.hash_table import RowNumbers
from ..columns.joins import among
from ..model.terms.dictionary import TYPED_LITERAL, Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import XSD
from ..xsd.numbers import floating_text
from .values import DOUBLE, values_of

_SUFFIX = f'"^^{XSD.double}'
# Up to this many are looked for in the dictionary by their spelling, rather than by reading all its literals.
_FEW = 2_000


def floating_term(number: float, datatype: Term = XSD.double) -> Term:
    return f'"{floating_text(number, datatype == XSD.float)}"^^{datatype}'


def computed_value(term: Term) -> float | None:
    """That of a double which is spelled as a computed one would be."""
    if not term.endswith(_SUFFIX):
        return None
    try:
        number = float(term[1 : -len(_SUFFIX)])
    except ValueError:
        return None
    return number if floating_term(number) == term else None


class Doubles:
    """Numbers each distinct double from 0, and knows which are among the first `shared` terms of a dictionary."""

    def __init__(self, dictionary: Dictionary, shared: int) -> None:
        self._dictionary, self._shared = dictionary, shared
        self._bits, self._in_dictionary = RowNumbers(1), NO_INTS

    def number(self, floats: Floats) -> tuple[Ints, Ints]:
        """The place of each, and its number in the dictionary or 0."""
        known = len(self._bits)
        # By their bits, so that the two zeros stay apart.
        places = self._bits.number([np.where(np.isnan(floats), np.nan, floats).view(np.int64)])
        new = np.arange(known, len(self._bits))
        self._in_dictionary = grown(self._in_dictionary, len(self._bits))
        if len(new) > _FEW and len(new) > len(self._literals) // 3:
            new = new.compress(among(self._bits.columns[0].take(new), self._stated_bits))
        found = np.fromiter(map(self._dictionary.find, self.spell(new)), np.int64, len(new))
        self._in_dictionary[new] = found * ((found > 0) & (found < self._shared))
        return places, self._in_dictionary.take(places)

    @cached_property
    def _literals(self) -> Ints:
        return np.asarray((self._dictionary.kinds(np.arange(self._shared)) == TYPED_LITERAL).nonzero()[0])

    @cached_property
    def _stated_bits(self) -> Ints:
        values = values_of(self._dictionary, self._literals)
        return values.digits.compress(values.spaces == DOUBLE).view(np.int64)

    def values(self, places: Ints) -> Floats:
        floats: Floats = self._bits.columns[0].take(places).view(np.float64)
        return floats

    def spell(self, places: Ints) -> list[Term]:
        return list(map(floating_term, self.values(places).tolist()))
