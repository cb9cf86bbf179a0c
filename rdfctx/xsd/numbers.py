"""Integers and decimals are `Decimal`s of any size. Floats and doubles are Python's floats."""

import math
import re
import struct
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_DOWN, Context, Decimal, Inexact

import numpy as np

from ..model.terms.vocabulary import XSD

INTEGER_FORM = re.compile(r"[+-]?[0-9]+")
DECIMAL_FORM = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)")
FLOATING_FORM = re.compile(rf"{DECIMAL_FORM.pattern}(?:[eE][+-]?[0-9]+)?|[+-]?INF|NaN")
INTEGER_RANGES = {
    XSD.integer: (-math.inf, math.inf),
    XSD.nonNegativeInteger: (0, math.inf),
    XSD.positiveInteger: (1, math.inf),
    XSD.nonPositiveInteger: (-math.inf, 0),
    XSD.negativeInteger: (-math.inf, -1),
}
for _name, _bits in ("Byte", 8), ("Short", 16), ("Int", 32), ("Long", 64):
    INTEGER_RANGES[XSD[_name.lower()]] = -(2 ** (_bits - 1)), 2 ** (_bits - 1) - 1
    INTEGER_RANGES[XSD["unsigned" + _name]] = 0, 2**_bits - 1

# Python's own operators on decimals round to 28 digits. This context never rounds.
EXACT = Context(MAX_PREC, ROUND_DOWN, MIN_EMIN, MAX_EMAX)
# This ends a rule that squares a number for ever.
MOST_DIGITS = 100_000
_QUOTIENT_DIGITS = 18


def to_single(number: float | Decimal | str) -> float:
    """The nearest xsd:float."""
    double = float(number)
    if double and math.isfinite(double) and (math.frexp(double)[0] * 2**25).is_integer():
        # It may lie halfway between two floats only because it was rounded already.
        exact, rounded = Decimal(number), Decimal(double)
        double = double if exact == rounded else math.nextafter(double, math.inf if exact > rounded else -math.inf)
    try:
        return float(struct.unpack("<f", struct.pack("<f", double))[0])
    except OverflowError:
        return math.copysign(math.inf, double)


def decimal_text(number: Decimal) -> str:
    text = f"{number:f}" if number else "0"
    return text.rstrip("0").rstrip(".") if "." in text else text


def floating_text(number: float, is_single: bool = False) -> str:
    """The shortest digits that read back as the number, without an exponent."""
    if not math.isfinite(number):
        return "NaN" if math.isnan(number) else "INF" if number > 0 else "-INF"
    return np.format_float_positional(np.float32(number) if is_single else number, trim="-")


def floating_string(number: float, is_single: bool) -> str:
    """As a cast to a string writes it: with an exponent below a millionth, and from a million."""
    least = to_single(1e-6) if is_single else 1e-6
    if not number or not math.isfinite(number) or least <= abs(number) < 1e6:
        return floating_text(number, is_single)
    text = np.format_float_scientific(np.float32(number) if is_single else number, trim="0", exp_digits=1)
    return text.replace("e", "E").replace("+", "")


def _places(number: Decimal) -> int:
    return max(0, -int(EXACT.normalize(number).as_tuple().exponent))


def within_bounds(number: Decimal) -> Decimal:
    """Raises OverflowError for a result that is too long to go on with."""
    if len(decimal_text(number)) > MOST_DIGITS:
        raise OverflowError(f"a computed number has more than {MOST_DIGITS:,} digits")
    return number


def quotient(dividend: Decimal, divisor: Decimal) -> Decimal:
    """Exact if it ends. If not, it is cut after 18 places, 18 digits or the dividend's places, whichever is last."""
    # Each digit of the divisor holds at most four factors of two, and each of those adds a place.
    digits = len(dividend.as_tuple().digits) + 4 * len(divisor.as_tuple().digits)
    context = Context(digits, ROUND_DOWN, MIN_EMIN, MAX_EMAX)
    result = context.divide(dividend, divisor)
    if context.flags[Inexact]:
        context.prec = max(_QUOTIENT_DIGITS, result.adjusted() + 1 + max(_QUOTIENT_DIGITS, _places(dividend)))
        result = context.divide(dividend, divisor)
    return result
