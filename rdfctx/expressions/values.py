"""The values of terms, as arrays. A literal is read once, when it is first needed."""

import math
import re
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..columns.arrays import Flags, Floats, Ints, TermIds, grown, unique
from ..model.contexts.time import Precision, parse_period
from ..model.terms import dictionary as kinds
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term
from ..model.terms.vocabulary import XSD

# The spaces. Numbers come first, in the order of type promotion. A long number is an integer or a decimal with
# more digits than a float holds, a time is local without a zone, and OTHER is any other literal.
_UNREAD, INTEGER, DECIMAL, FLOAT, DOUBLE, LONG_NUMBER, BOOLEAN = range(7)
INSTANT, LOCAL_INSTANT, DATE, LOCAL_DATE, STRING, TAGGED, OTHER, RESOURCE, TRIPLE, NOTHING = range(7, 17)

EXACT_DIGITS = 15
INTEGER_TYPES = frozenset(
    XSD[name]
    for name in """integer long int short byte nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger
    unsignedLong unsignedInt unsignedShort unsignedByte""".split()
)
POWERS_OF_TEN = np.array([float(10**power) for power in range(2 * EXACT_DIGITS + 1)])

_INTEGER = re.compile(r"[+-]?[0-9]+")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")
_FLOATING = re.compile(rf"{_DECIMAL.pattern}(?:[eE][+-]?[0-9]+)?|[+-]?INF|NaN")
_CALENDAR = re.compile(r"-?[0-9]{4}-..-..(?:T..:..:..(\.[0-9]{1,3})?0*)?(Z|[+-]..:..)?")
_TRUTHS = {"true": 1.0, "1": 1.0, "false": 0.0, "0": 0.0}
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
        return LONG_NUMBER, float(lexical), 0
    return space, float(whole + fraction + "0" * (not fraction and not whole.lstrip("+-"))) + 0.0, len(fraction)


def _calendar(lexical: str, precision: Precision) -> tuple[int, float, int]:
    if not (match := _CALENDAR.fullmatch(lexical)):
        return _OTHER
    is_date = precision == Precision.DAY
    try:
        found = parse_period(lexical[:10] + "T00:00:00" + lexical[10:] if is_date else lexical)
    except ValueError:
        return _OTHER
    if found.precision != Precision.SECOND:
        return _OTHER
    return (DATE if is_date else INSTANT) + (not match[2]), found.first + float(match[1] or 0), 0


def _read(term: Term) -> tuple[int, float, int]:
    if term[-1] != ">":
        return STRING if term[-1] == '"' else TAGGED, float(not term.startswith('""')), 0
    lexical, _, datatype = term[1:].rpartition('"^^')
    if datatype in INTEGER_TYPES:
        return _exact(lexical, INTEGER) if _INTEGER.fullmatch(lexical) else _OTHER
    if datatype == XSD.decimal:
        return _exact(lexical, DECIMAL) if _DECIMAL.fullmatch(lexical) else _OTHER
    if datatype == XSD.double and _FLOATING.fullmatch(lexical):
        return DOUBLE, float(lexical), 0
    if datatype == XSD.float and _FLOATING.fullmatch(lexical):
        number = float(lexical)
        return FLOAT, float(np.float32(number)) if abs(number) < 3.4028235e38 else number * math.inf * abs(number), 0
    if datatype == XSD.boolean and lexical in _TRUTHS:
        return BOOLEAN, _TRUTHS[lexical], 0
    if datatype in (XSD.dateTime, XSD.dateTimeStamp):
        return _calendar(lexical, Precision.SECOND)
    return _calendar(lexical, Precision.DAY) if datatype == XSD.date else _OTHER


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
