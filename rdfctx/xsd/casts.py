"""XPath's casts, with what SPARQL adds for IRIs and for literals that have no value."""

import math
import re
from decimal import ROUND_DOWN, Decimal
from typing import Any

from ..model.terms.term import Term, is_iri, is_literal, literal, literal_parts
from ..model.terms.vocabulary import RDF, XSD
from .datatypes import (
    BASE_TYPES,
    EXACT_NUMBERS,
    FLOATING_NUMBERS,
    NUMBERS,
    STRING_FORMS,
    Value,
    contains,
    parse_value,
    term_of,
    text_of,
    value_of,
)
from .numbers import floating_string, to_single
from .times import DURATIONS, FIELDS, Duration, truncated

_BINARY = (XSD.hexBinary, XSD.base64Binary)


def cast(datatype: Term, term: Term) -> Term | None:
    """None if the term has no value of that datatype."""
    value = value_of(term)
    try:
        if datatype in STRING_FORMS or (
            value.datatype == XSD.string if value else datatype == XSD.anyURI and is_iri(term)
        ):
            value = parse_value(_normalized(_as_string(term, value), datatype), datatype)
        elif value:
            base = BASE_TYPES.get(datatype, datatype)
            value = Value(base, _converted(value, base))
    except ValueError:
        return None
    if value is None or value.datatype == datatype:
        return value and term_of(value)
    return literal(text_of(value), datatype) if contains(datatype, value) else None


def _as_string(term: Term, value: Value | None) -> str:
    if is_iri(term):
        return term[1:-1]
    if not is_literal(term):
        raise ValueError(term)
    if value is None or value.datatype == RDF.XMLLiteral:
        return literal_parts(term)[0]
    if value.datatype in FLOATING_NUMBERS:
        return floating_string(value.data, value.datatype == XSD.float)
    return str(value.data[0]) if value.datatype == RDF.langString else text_of(value)


def _normalized(text: str, datatype: Term) -> str:
    """As XSD's facet whiteSpace has it."""
    if datatype == XSD.string or (text.isprintable() and " " not in text):
        return text
    return (
        re.sub("[\t\n\r]", " ", text)
        if datatype == XSD.normalizedString
        else re.sub("[\t\n\r ]+", " ", text).strip(" ")
    )


def _converted(value: Value, target: Term) -> Any:
    """Raises ValueError where there is no cast."""
    source, data = value
    if source == target or (source in _BINARY and target in _BINARY):
        return data
    if (source in NUMBERS or source == XSD.boolean) and (target in NUMBERS or target == XSD.boolean):
        return _number(data, target)
    if source in DURATIONS and target in DURATIONS:
        return Duration(data.months * (target != XSD.dayTimeDuration), data.seconds * (target != XSD.yearMonthDuration))
    if (
        source in FIELDS
        and target in FIELDS
        and (FIELDS[target] <= FIELDS[source] or (source, target) == (XSD.date, XSD.dateTime))
    ):
        return truncated(data, target)
    raise ValueError(source)


def _number(number: Decimal | float, target: Term) -> Decimal | float:
    is_floating = isinstance(number, float)
    if target == XSD.boolean:
        return bool(number) and not (is_floating and math.isnan(number))
    if target in EXACT_NUMBERS:
        if is_floating and not math.isfinite(number):
            raise ValueError(number)
        return Decimal(number).to_integral(ROUND_DOWN) if target == XSD.integer else Decimal(number)
    # A decimal has only one zero.
    number = number if number or is_floating else 0
    return to_single(number) if target == XSD.float else float(number)
