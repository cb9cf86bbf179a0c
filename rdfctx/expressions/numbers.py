"""Arithmetic on columns. What floats cannot do exactly is flagged, and left to xsd/operators.py."""

import numpy as np

from ..columns.arrays import Flags, Floats, Ints, dense
from ..model.terms.term import Term
from ..model.terms.vocabulary import XSD
from ..xsd.numbers import EXACT, decimal_text
from ..xsd.operators import FLOATING_OPERATIONS
from .doubles import floating_term
from .terms import UNBOUND, Terms
from .values import (
    DECIMAL,
    DOUBLE,
    EXACT_DIGITS,
    FLOAT,
    INTEGER,
    LONG_NUMBER,
    NOTHING,
    POWERS_OF_TEN,
    ValueColumn,
    column_of,
)

TOO_MANY_DIGITS = float(10**EXACT_DIGITS)


def _number_texts(space: int, scale: int, digits: Floats) -> list[Term | None]:
    if space == INTEGER:
        return [f'"{number}"^^{XSD.integer}' for number in digits.astype(np.int64).tolist()]
    if space == DECIMAL:
        return [f'"{decimal_text(EXACT.scaleb(n, -scale))}"^^{XSD.decimal}' for n in digits.astype(np.int64).tolist()]
    return [floating_term(number, XSD.float) for number in digits.tolist()]


def number_terms(values: ValueColumn, terms: Terms) -> Ints:
    """The terms of computed numbers."""
    numbers = np.full(len(values.spaces), UNBOUND)
    forms, form_of = dense(values.spaces.astype(np.int64) << 8 | values.scales)
    for position, form in enumerate(forms.tolist()):
        rows = (form_of == position).nonzero()[0]
        if form >> 8 == DOUBLE:
            numbers[rows] = terms.encode_doubles(values.digits.take(rows))
        elif form >> 8 != NOTHING:
            # By their bits, so that the two zeros stay apart.
            bits, which = np.unique(values.digits.take(rows).view(np.int64), return_inverse=True)
            numbers[rows] = terms.encode_all(_number_texts(form >> 8, form & 255, bits.view(np.float64))).take(which)
    return numbers


def promoted(left: Ints, right: Ints) -> Ints:
    """The space in which two numbers meet. A long number counts as a decimal."""
    return np.maximum(np.where(left == LONG_NUMBER, DECIMAL, left), np.where(right == LONG_NUMBER, DECIMAL, right))


def as_floats(values: ValueColumn, spaces: Ints) -> Floats:
    """Rounded to single precision where that is the space."""
    floats = values.floats
    if not (single := spaces == FLOAT).any():
        return floats
    with np.errstate(over="ignore"):
        return np.where(single, floats.astype(np.float32), floats)


def calculated(operator: str, left: ValueColumn, right: ValueColumn) -> tuple[ValueColumn, Flags]:
    """The results, and which rows have operands but no result yet: they are no numbers, or need more digits."""
    spaces, operation = promoted(left.spaces, right.spaces), FLOATING_OPERATIONS[operator]
    is_floating = (spaces >= FLOAT) & (left.spaces <= DOUBLE) & (right.spaces <= DOUBLE)
    is_exact = (left.spaces <= DECIMAL) & (right.spaces <= DECIMAL) & (operator != "/")
    with np.errstate(all="ignore"):
        if operator in "+-":
            scales = np.maximum(left.scales, right.scales)
            first, second = (side.digits * POWERS_OF_TEN.take(scales - side.scales) for side in (left, right))
            is_exact &= np.maximum(abs(first), abs(second)) < TOO_MANY_DIGITS
        else:
            scales, first, second = left.scales + right.scales, left.digits, right.digits
        # Adding zero drops the sign of a zero, which only a float or a double has.
        digits = operation(first, second) + 0.0
        is_exact &= (abs(digits) < TOO_MANY_DIGITS) & (scales <= EXACT_DIGITS)
        scales = scales * is_exact
        if is_floating.any():
            floats = ValueColumn(spaces, operation(as_floats(left, spaces), as_floats(right, spaces)), scales * 0)
            digits = np.where(is_floating, as_floats(floats, spaces), digits)
    is_done = is_exact | is_floating
    return ValueColumn(np.where(is_done, spaces, NOTHING).astype(np.int8), digits, scales), ~is_done & (
        spaces != NOTHING
    )


def cast_numbers(datatype: Term, values: ValueColumn) -> tuple[ValueColumn, Flags]:
    """To xsd:integer or xsd:double, and which rows have an operand but no result yet."""
    floats, is_done = values.floats, values.spaces <= DOUBLE
    if datatype == XSD.integer:
        floats, is_done = np.trunc(floats) + 0.0, is_done & (abs(floats) < TOO_MANY_DIGITS)
    spaces = np.where(is_done, INTEGER if datatype == XSD.integer else DOUBLE, NOTHING)
    return column_of(spaces, floats), ~is_done & (values.spaces != NOTHING)


def unary(name: str, values: ValueColumn) -> tuple[ValueColumn, Flags]:
    """A sign, ABS, CEIL, FLOOR or ROUND, and which rows have an operand but no result yet."""
    spaces, digits, scales = values
    if name in ("+", "-", "ABS"):
        digits = abs(digits) if name == "ABS" else -digits if name == "-" else digits
    else:
        with np.errstate(invalid="ignore"):
            unit = POWERS_OF_TEN.take(scales)
            floor = np.floor(digits / unit)
            rest = digits - floor * unit
            goes_up = rest > 0 if name == "CEIL" else (2 * rest >= unit) & (name == "ROUND")
        digits, scales = np.copysign(floor + goes_up, digits), scales * 0
    is_short = spaces <= DOUBLE
    digits = np.where(spaces <= DECIMAL, digits + 0.0, digits)
    return ValueColumn(np.where(is_short, spaces, NOTHING).astype(np.int8), digits, scales), ~is_short & (
        spaces != NOTHING
    )
