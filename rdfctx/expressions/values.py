"""The values of terms, as far as floats hold them exactly. A literal is read once, when it is first needed.

What these arrays cannot decide is left to xsd/, a value at a time.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..columns.arrays import Flags, Floats, Ints, TermIds, grown, unique
from ..model.terms import dictionary as kinds
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import XSD
from ..xsd.datatypes import value_of
from ..xsd.numbers import DECIMAL_FORM, FLOATING_FORM, INTEGER_FORM

# The spaces. Numbers come first, in the order of type promotion. A long number is an integer or a decimal with
# more digits than a float holds, a time is local without a zone, and OTHER is any other literal.
_UNREAD, INTEGER, DECIMAL, FLOAT, DOUBLE, LONG_NUMBER, BOOLEAN = range(7)
INSTANT, LOCAL_INSTANT, DATE, LOCAL_DATE, STRING, TAGGED, OTHER, RESOURCE, TRIPLE, NOTHING = range(7, 17)

EXACT_DIGITS = 15
POWERS_OF_TEN = np.array([float(10**power) for power in range(2 * EXACT_DIGITS + 1)])

_SPACES = {XSD.float: FLOAT, XSD.double: DOUBLE, XSD.boolean: BOOLEAN, XSD.dateTime: INSTANT, XSD.date: DATE}
# Up to this many seconds from 1970, a float tells milliseconds apart.
_FARTHEST_TIME = 10**12
_OTHER = OTHER, 0.0, 0


class ValueColumn(NamedTuple):
    """A value is `digits` divided by ten to the power of `scales`, which keeps decimals exact. Times are seconds."""

    spaces: Ints
    digits: Floats
    scales: Ints

    def take(self, rows: Ints) -> "ValueColumn":
        return ValueColumn(self.spaces.take(rows), self.digits.take(rows), self.scales.take(rows))

    @property
    def are_numbers(self) -> Flags:
        numbers: Flags = self.spaces <= LONG_NUMBER
        return numbers

    @property
    def floats(self) -> Floats:
        """The nearest ones. They are in the values' order, and only long numbers that differ can share one."""
        return self.digits / POWERS_OF_TEN.take(self.scales) if self.scales.any() else self.digits


def _exact(lexical: str, space: int) -> tuple[int, float, int]:
    whole, _, fraction = lexical.partition(".")
    fraction = fraction.rstrip("0")
    if len(whole.lstrip("+-0")) + len(fraction) > EXACT_DIGITS:
        # A number too small for a float is still not zero.
        return LONG_NUMBER, float(lexical) or math.copysign(math.ulp(0), float(lexical)), 0
    return space, float(whole + fraction + "0" * (not fraction and not whole.lstrip("+-"))) + 0.0, len(fraction)


def _read(term: Term) -> tuple[int, float, int]:
    if term[-1] != ">":
        return STRING if term[-1] == '"' else TAGGED, float(not term.startswith('""')), 0
    lexical, _, datatype = term[1:].rpartition('"^^')
    # The commonest numbers need no value of their own.
    if datatype == XSD.integer:
        return _exact(lexical, INTEGER) if INTEGER_FORM.fullmatch(lexical) else _OTHER
    if datatype == XSD.decimal:
        return _exact(lexical, DECIMAL) if DECIMAL_FORM.fullmatch(lexical) else _OTHER
    if datatype == XSD.double:
        return (DOUBLE, float(lexical), 0) if FLOATING_FORM.fullmatch(lexical) else _OTHER
    if (value := value_of(term)) is None:
        return _OTHER
    if value.datatype == XSD.integer:
        return _exact(lexical, INTEGER)
    if (space := _SPACES.get(value.datatype, OTHER)) in (INSTANT, DATE):
        instant = value.data.instant
        fits = abs(instant) < _FARTHEST_TIME and not 1000 * instant % 1
        return (space + (value.data.zone is None), float(instant), 0) if fits else _OTHER
    return _OTHER if space == OTHER else (space, float(value.data), 0)


def number_of(term: Term) -> float | None:
    space, digits, scale = _read(term) if term[0] == '"' else _OTHER
    return digits / 10.0**scale if space <= LONG_NUMBER else None


_known: WeakKeyDictionary[Dictionary, ValueColumn] = WeakKeyDictionary()


def column_of(spaces: int | Ints, digits: Floats | Ints) -> ValueColumn:
    """Values without decimal places."""
    return ValueColumn(np.full(len(digits), spaces, np.int8), digits.astype(np.float64), np.zeros(len(digits), np.int8))


def values_of(dictionary: Dictionary, numbers: TermIds) -> ValueColumn:
    """The number 0 stands for no term. A string's `digits` say whether it has any text."""
    known = _known.get(dictionary) or column_of(NOTHING, np.zeros(1))
    if len(known.spaces) < len(dictionary):
        # The spaces are copied first and written last, so another thread never finds one without its value.
        known = _known[dictionary] = ValueColumn(*(grown(column, len(dictionary)) for column in known))
    spaces = known.spaces.take(numbers)
    if not spaces.all():
        _read_into(known, dictionary, unique(numbers.compress(spaces == _UNREAD)))
        spaces = known.spaces.take(numbers)
    return ValueColumn(spaces, known.digits.take(numbers), known.scales.take(numbers))


def _read_into(known: ValueColumn, dictionary: Dictionary, numbers: TermIds) -> None:
    spaces = np.where(dictionary.kinds(numbers) == kinds.TRIPLE_TERM, TRIPLE, RESOURCE)
    if (are_literals := dictionary.are_literals(numbers)).any():
        literals = numbers.compress(are_literals)
        spaces[are_literals], known.digits[literals], known.scales[literals] = zip(
            *map(_read, dictionary.decode(literals))
        )
    known.spaces[numbers] = spaces
