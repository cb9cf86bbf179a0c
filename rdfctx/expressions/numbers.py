"""Arithmetic. Arrays do all that floats do exactly, and Python's decimals do the rest."""

from decimal import ROUND_DOWN, Context, Decimal, DecimalException

import numpy as np

from ..columns.arrays import Flags, Floats, Ints, dense
from ..model.terms.term import Term, literal_parts
from ..model.terms.vocabulary import XSD
from .doubles import floating_term
from .terms import UNBOUND, Terms
from .values import DECIMAL, DOUBLE, EXACT_DIGITS, FLOAT, INTEGER, LONG_NUMBER, NOTHING, POWERS_OF_TEN, ValueColumn

TOO_MANY_DIGITS = float(10**EXACT_DIGITS)
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
# As in Oxigraph, a decimal has 18 places. The bound on its size ends a rule that squares a number for ever.
_PLACES, _MOST_DIGITS = Decimal("1e-18"), 38
_CONTEXT = Context(prec=2 * (_MOST_DIGITS + 18), rounding=ROUND_DOWN)
_DECIMAL_OPERATIONS = {"+": _CONTEXT.add, "-": _CONTEXT.subtract, "*": _CONTEXT.multiply, "/": _CONTEXT.divide}


def exact_term(number: Decimal, is_integer: bool) -> Term | None:
    if number.adjusted() >= _MOST_DIGITS:
        return None
    text = f"{number.quantize(_PLACES, context=_CONTEXT):f}".rstrip("0").rstrip(".")
    return f'"{"0" if text == "-0" else text}"^^{XSD.integer if is_integer else XSD.decimal}'


def exact_value(term: Term) -> tuple[Decimal, bool]:
    """That of an integer or a decimal, and whether it is an integer."""
    lexical, datatype, _ = literal_parts(term)
    return Decimal(lexical), datatype != XSD.decimal


def exactly(operator: str, left: Term, right: Term) -> Term | None:
    (first, is_integer), (second, is_also_integer) = exact_value(left), exact_value(right)
    try:
        result = _DECIMAL_OPERATIONS[operator](first, second)
    except DecimalException:
        return None
    return exact_term(result, is_integer and is_also_integer and operator != "/")


def exact_sum(terms: list[Term]) -> Term | None:
    total, all_integers = Decimal(0), True
    for number, is_integer in map(exact_value, terms):
        total, all_integers = _CONTEXT.add(total, number), all_integers and is_integer
    return exact_term(total, all_integers)


def _number_texts(space: int, scale: int, digits: Floats) -> list[Term | None]:
    if space == INTEGER:
        return [f'"{number}"^^{XSD.integer}' for number in digits.astype(np.int64).tolist()]
    if space == DECIMAL:
        return [exact_term(Decimal(number).scaleb(-scale), False) for number in digits.astype(np.int64).tolist()]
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
    spaces, operation = promoted(left.spaces, right.spaces), _OPERATIONS[operator]
    is_floating = (spaces == FLOAT) | (spaces == DOUBLE)
    is_exact = (left.spaces <= DECIMAL) & (right.spaces <= DECIMAL) & (operator != "/")
    with np.errstate(all="ignore"):
        if operator in "+-":
            scales = np.maximum(left.scales, right.scales)
            first, second = (side.digits * POWERS_OF_TEN.take(scales - side.scales) for side in (left, right))
            is_exact &= np.maximum(abs(first), abs(second)) < TOO_MANY_DIGITS
        else:
            scales, first, second = left.scales + right.scales, left.digits, right.digits
        digits = operation(first, second)
        is_exact &= (abs(digits) < TOO_MANY_DIGITS) & (scales <= EXACT_DIGITS)
        scales = scales * is_exact
        if is_floating.any():
            floats = ValueColumn(spaces, operation(as_floats(left, spaces), as_floats(right, spaces)), scales * 0)
            digits = np.where(is_floating, as_floats(floats, spaces), digits)
    is_done = is_exact | is_floating
    return ValueColumn(np.where(is_done, spaces, NOTHING).astype(np.int8), digits, scales), ~is_done & (
        spaces != NOTHING
    )


def signed(values: ValueColumn, sign: int) -> tuple[ValueColumn, Flags]:
    """The numbers with a sign before them, and which rows need their terms."""
    is_short = values.spaces <= DOUBLE
    spaces = np.where(is_short, values.spaces, NOTHING).astype(np.int8)
    return ValueColumn(spaces, values.digits * sign, values.scales), ~is_short & (values.spaces != NOTHING)
