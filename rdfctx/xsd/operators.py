"""Comparison, arithmetic and rounding, one value at a time. None is an error."""

import math
import operator
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from ..model.contexts.time import WIDEST_ZONE
from ..model.terms.term import Term
from ..model.terms.vocabulary import RDF, XSD
from .datatypes import EXACT_NUMBERS, FLOATING_NUMBERS, NUMBERS, Value
from .numbers import EXACT, quotient, to_single, within_bounds
from .times import DURATIONS, FIELDS, Duration, Moment, Seconds, duration_order, moment_order, plus_duration, truncated

COMPARATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# These are IEEE's, for single numbers and for columns.
FLOATING_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "mod": np.fmod,
}
_EXACT_OPERATIONS: dict[str, Callable[[Decimal, Decimal], Decimal]] = {
    "+": EXACT.add,
    "-": EXACT.subtract,
    "*": EXACT.multiply,
    "/": quotient,
    "idiv": EXACT.divide_int,
    "mod": EXACT.remainder,
}
# Standards disagree on whether these can equal a value of another type.
_OPAQUE = (XSD.anyURI, XSD.hexBinary, XSD.base64Binary, RDF.XMLLiteral)
_SHIFTABLE = (XSD.dateTime, XSD.date, XSD.time)
_HALF = Decimal("0.5")


def _promoted(left: Value, right: Value) -> tuple[Term, Any, Any]:
    datatype = max(left.datatype, right.datatype, key=NUMBERS.index)
    if datatype in EXACT_NUMBERS:
        return datatype, left.data, right.data
    convert = to_single if datatype == XSD.float else float
    # A decimal has only one zero.
    first, second = (convert(data if data or isinstance(data, float) else 0) for _, data in (left, right))
    return datatype, first, second


def compare(name: str, left: Value, right: Value) -> bool | None:
    holds, datatype = COMPARATORS[name], left.datatype
    if datatype in NUMBERS and right.datatype in NUMBERS:
        return bool(holds(*_promoted(left, right)[1:]))
    if datatype in DURATIONS and right.datatype in DURATIONS:
        order: Seconds | None = int(left.data != right.data) if name == "=" else duration_order(left.data, right.data)
    elif datatype != right.datatype:
        return False if name == "=" and datatype not in _OPAQUE and right.datatype not in _OPAQUE else None
    elif datatype in FIELDS:
        order = moment_order(left.data, right.data)
    elif name == "=" or datatype in (XSD.string, XSD.boolean, XSD.anyURI):
        return bool(holds(left.data, right.data))
    else:
        return holds(left.data, right.data) if datatype == RDF.langString and left.data[1] == right.data[1] else None
    return None if order is None else holds(order, 0)


def calculate(name: str, left: Value, right: Value) -> Value | None:
    """`name` is `+`, `-`, `*`, `/`, `idiv` or `mod`. Raises OverflowError if the result has too many digits."""
    if left.datatype in NUMBERS and right.datatype in NUMBERS:
        return _of_numbers(name, *_promoted(left, right))
    if name in ("+", "*") and left.datatype not in FIELDS and right.datatype in (*FIELDS, *DURATIONS):
        left, right = right, left
    if left.datatype in _SHIFTABLE:
        return _of_moment(name, left, right)
    if left.datatype not in DURATIONS:
        return None
    if right.datatype in NUMBERS:
        return _scaled(name, left, right.data) if name in ("*", "/") else None
    return _of_durations(name, left, right) if right.datatype in DURATIONS else None


def _of_numbers(name: str, datatype: Term, left: Any, right: Any) -> Value | None:
    if datatype in EXACT_NUMBERS:
        if not right and name in ("/", "idiv", "mod"):
            return None
        datatype = {"/": XSD.decimal, "idiv": XSD.integer}.get(name, datatype)
        return Value(datatype, within_bounds(_EXACT_OPERATIONS[name](left, right)))
    with np.errstate(all="ignore"):
        result = float(FLOATING_OPERATIONS["/" if name == "idiv" else name](left, right))
    result = to_single(result) if datatype == XSD.float else result
    if name == "idiv":
        return Value(XSD.integer, Decimal(math.trunc(result))) if math.isfinite(result) else None
    return Value(datatype, result)


def _of_moment(name: str, left: Value, right: Value) -> Value | None:
    datatype, moment = left
    if name == "-" and right.datatype == datatype:
        if (moment.zone is None) != (right.data.zone is None):
            return None
        return Value(XSD.dayTimeDuration, Duration(0, moment.instant - right.data.instant))
    if name not in ("+", "-") or right.datatype not in DURATIONS:
        return None
    if datatype == XSD.time and right.datatype == XSD.yearMonthDuration:
        return None
    seconds = plus_duration(moment.seconds, right.data if name == "+" else right.data.negated())
    return Value(datatype, truncated(Moment(seconds, moment.zone), datatype))


def _of_durations(name: str, left: Value, right: Value) -> Value | None:
    (months, seconds), (other_months, other_seconds) = left.data, right.data.negated() if name == "-" else right.data
    if name in ("+", "-"):
        total = Duration(months + other_months, seconds + other_seconds)
        datatype = left.datatype if left.datatype == right.datatype else XSD.duration
        return Value(datatype, total) if total.months * total.seconds >= 0 else None
    # Months have no fixed ratio to seconds.
    if name != "/" or bool(months or other_months) == bool(seconds or other_seconds) or not any(right.data):
        return None
    return Value(XSD.decimal, _decimal(Fraction(months + seconds, other_months + other_seconds)))


def _scaled(name: str, duration: Value, number: Decimal | float) -> Value | None:
    # The double 0.1 is meant as a tenth, and not as the binary fraction beside it.
    exact = Decimal(repr(number)) if isinstance(number, float) else number
    if exact.is_nan() or (exact.is_infinite() if name == "*" else not exact):
        return None
    factor = Fraction(exact) if name == "*" else Fraction(0) if exact.is_infinite() else 1 / Fraction(exact)
    months, seconds = (part * factor for part in duration.data)
    within_bounds(Decimal(math.trunc(months)))
    scaled = Duration(math.floor(months + Fraction(1, 2)), Fraction(within_bounds(_decimal(seconds))))
    return Value(duration.datatype, scaled)


def _decimal(ratio: Fraction) -> Decimal:
    return quotient(Decimal(ratio.numerator), Decimal(ratio.denominator))


def _whole(name: str, number: Decimal) -> Decimal:
    """ROUND takes a half upward, so -2.5 becomes -2."""
    number = EXACT.add(number, _HALF) if name == "ROUND" else number
    return number.to_integral(ROUND_CEILING if name == "CEIL" else ROUND_FLOOR)


def apply_unary(name: str, value: Value) -> Value | None:
    """`name` is `+`, `-`, ABS, CEIL, FLOOR or ROUND. The result has the type of the operand."""
    datatype, data = value
    if datatype in DURATIONS and name in ("+", "-"):
        return Value(datatype, data.negated() if name == "-" else data)
    if datatype not in NUMBERS:
        return None
    if name == "+":
        return value
    exact = Decimal(data)
    if name in ("-", "ABS"):
        result = exact.copy_negate() if name == "-" else exact.copy_abs()
    else:
        result = _whole(name, exact).copy_sign(exact)
    return Value(datatype, float(result) if datatype in FLOATING_NUMBERS else result)


def adjust(value: Value, offset: Value | None) -> Value | None:
    """The same instant in another zone. A time without a zone is given this one. Without an offset, it gets none."""
    datatype, moment = value
    if datatype not in FIELDS:
        return None
    if offset is None:
        return Value(datatype, Moment(moment.seconds, None))
    if offset.datatype not in DURATIONS or offset.data.months:
        return None
    if offset.data.seconds % 60 or abs(zone := int(offset.data.seconds)) > WIDEST_ZONE:
        return None
    is_moved = moment.zone is not None and datatype in _SHIFTABLE
    return Value(datatype, truncated(Moment(moment.instant + zone if is_moved else moment.seconds, zone), datatype))
