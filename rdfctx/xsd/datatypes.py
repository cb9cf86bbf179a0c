"""From a literal to its value and back, and which values each datatype has."""

import math
import re
from base64 import b64decode, b64encode
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, NamedTuple

from ..model.terms.term import Term, is_literal, literal, literal_parts
from ..model.terms.vocabulary import RDF, RDFS, XSD
from .numbers import DECIMAL_FORM, FLOATING_FORM, INTEGER_FORM, INTEGER_RANGES, decimal_text, floating_text, to_single
from .times import DURATIONS, FIELDS, duration_text, moment_text, parse_duration, parse_moment, seconds_text


class Value(NamedTuple):
    """`datatype` is the one that operators see: xsd:integer for an xsd:byte, and xsd:string for an xsd:token.

    `data` is a Decimal, float, bool, str, bytes, Moment or Duration, or a text and its language tag.
    """

    datatype: Term
    data: Any


EXACT_NUMBERS, FLOATING_NUMBERS = (XSD.integer, XSD.decimal), (XSD.float, XSD.double)
# In the order of type promotion.
NUMBERS = (*EXACT_NUMBERS, *FLOATING_NUMBERS)

NAME_START = (
    r"A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f\u2c00-\u2fef"
    r"\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
NAME_REST = NAME_START + r"0-9.\-\xb7\u0300-\u036f\u203f\u2040"
LANGUAGE_FORM = r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*"
STRING_FORMS = {
    XSD.string: r"(?s).*",
    XSD.normalizedString: r"[^\t\n\r]*",
    XSD.token: r"([^\t\n\r ]+( [^\t\n\r ]+)*)?",
    XSD.language: LANGUAGE_FORM,
    XSD.NMTOKEN: rf"[:{NAME_REST}]+",
    XSD.Name: rf"[:{NAME_START}][:{NAME_REST}]*",
    XSD.NCName: rf"[{NAME_START}][{NAME_REST}]*",
}
_URI_REFERENCE = r"(?s)([A-Za-z][A-Za-z0-9+.-]*:.*|[^:/?#]*([/?#].*)?)"
_BASE64 = r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[AEIMQUYcgkosw048]=|[A-Za-z0-9+/][AQgw]==)?"
# The datatypes whose values are some of another's, and have no operators of their own.
BASE_TYPES = {
    **dict.fromkeys(INTEGER_RANGES, XSD.integer),
    **dict.fromkeys(STRING_FORMS, XSD.string),
    XSD.dateTimeStamp: XSD.dateTime,
}


def _require(form: str | re.Pattern[str], lexical: str) -> str:
    if not (re.compile(form) if isinstance(form, str) else form).fullmatch(lexical):
        raise ValueError(lexical)
    return lexical


def _canonical_xml(lexical: str) -> str:
    from xml.etree.ElementTree import ParseError, canonicalize

    try:
        return canonicalize(f"<x>{lexical}</x>")[3:-4]
    except ParseError:
        raise ValueError(lexical) from None


_PARSERS: dict[Term, Callable[[str], Any]] = {
    XSD.integer: lambda text: Decimal(_require(INTEGER_FORM, text)),
    XSD.decimal: lambda text: Decimal(_require(DECIMAL_FORM, text)),
    XSD.double: lambda text: float(_require(FLOATING_FORM, text)),
    XSD.float: lambda text: to_single(_require(FLOATING_FORM, text)),
    XSD.boolean: lambda text: _require("true|false|1|0", text) in ("true", "1"),
    XSD.string: str,
    XSD.anyURI: str,
    XSD.hexBinary: lambda text: bytes.fromhex(_require("([0-9a-fA-F]{2})*", text)),
    XSD.base64Binary: lambda text: b64decode(_require(_BASE64, "".join(text.split()))),
    RDF.XMLLiteral: _canonical_xml,
    **{datatype: partial(parse_moment, datatype=datatype) for datatype in FIELDS},
    **{datatype: partial(parse_duration, datatype=datatype) for datatype in DURATIONS},
}
_WRITERS: dict[Term, Callable[[Any], str]] = {
    **dict.fromkeys(EXACT_NUMBERS, decimal_text),
    XSD.double: floating_text,
    XSD.float: partial(floating_text, is_single=True),
    XSD.boolean: lambda truth: "true" if truth else "false",
    XSD.hexBinary: lambda octets: octets.hex().upper(),
    XSD.base64Binary: lambda octets: b64encode(octets).decode(),
    **{datatype: partial(moment_text, datatype=datatype) for datatype in FIELDS},
    **{datatype: partial(duration_text, datatype=datatype) for datatype in DURATIONS},
}
DATATYPES = frozenset([*_PARSERS, *BASE_TYPES, RDF.PlainLiteral, RDF.langString, RDFS.Literal])
_ILL_TYPED = Value("ill-typed", None)


def parse_value(lexical: str, datatype: Term) -> Value:
    """Raises ValueError if the literal is ill-typed, and KeyError if its datatype is not known."""
    if datatype == RDF.PlainLiteral:
        text, _, language = _require(rf"(?s).*@({LANGUAGE_FORM})?", lexical).rpartition("@")
        return Value(RDF.langString, (text, language.lower())) if language else Value(XSD.string, text)
    base = BASE_TYPES.get(datatype, datatype)
    value = Value(base, _PARSERS[base](lexical))
    if base != datatype and not contains(datatype, value):
        raise ValueError(lexical)
    return value


def text_of(value: Value) -> str:
    """The one spelling that a computed value gets."""
    return _WRITERS.get(value.datatype, str)(value.data)


def term_of(value: Value) -> Term:
    if value.datatype == RDF.langString:
        return literal(value.data[0], language=value.data[1])
    # What these write needs no escapes.
    write = _WRITERS.get(value.datatype)
    return f'"{write(value.data)}"^^{value.datatype}' if write else literal(value.data, value.datatype)


def contains(datatype: Term, value: Value) -> bool:
    kind, data = value
    if datatype in INTEGER_RANGES:
        least, most = INTEGER_RANGES[datatype]
        return kind in EXACT_NUMBERS and data == data.to_integral() and least <= data <= most
    if datatype in STRING_FORMS:
        return kind == XSD.string and bool(re.fullmatch(STRING_FORMS[datatype], data))
    if datatype in DURATIONS and kind in DURATIONS:
        return not {XSD.yearMonthDuration: data.seconds, XSD.dayTimeDuration: data.months}.get(datatype)
    if datatype == XSD.dateTimeStamp:
        return kind == XSD.dateTime and data.zone is not None
    if datatype == XSD.decimal:
        return kind in EXACT_NUMBERS
    if datatype == RDF.PlainLiteral:
        return kind in (XSD.string, RDF.langString)
    return value is not _ILL_TYPED and datatype in (kind, RDFS.Literal)


@lru_cache(maxsize=1 << 16)
def _read(term: Term) -> Value | None:
    if not is_literal(term):
        return None
    lexical, datatype, language = literal_parts(term)
    if language:
        return Value(RDF.langString, (lexical, language))
    try:
        return parse_value(lexical, datatype)
    except KeyError:
        return None
    except ValueError:
        return _ILL_TYPED


def value_of(term: Term) -> Value | None:
    """None for what is no literal, is ill-typed, or has a datatype that is not known here."""
    return None if (value := _read(term)) is _ILL_TYPED else value


def is_ill_typed(term: Term) -> bool:
    return _read(term) is _ILL_TYPED


def in_value_space(term: Term, datatype: Term) -> bool:
    value = _read(term)
    return contains(datatype, value) if value else is_literal(term) and datatype == RDFS.Literal


def outside_value_space(term: Term, datatype: Term) -> bool:
    """True only when that is certain, so never for an unknown datatype on either side."""
    value = _read(term)
    return value is not None and datatype in DATATYPES and not contains(datatype, value)


def value_name(term: Term) -> Term:
    """One term for all the literals that denote the same thing; any other term stands for itself.

    This is OWL's identity and not `=`: a decimal is no double, NaN is itself, and the two zeros differ.
    """
    if (value := value_of(term)) is None:
        return term
    if value.datatype in FIELDS:
        return literal(f"at {seconds_text(value.data.instant)} {value.data.zone is None}", value.datatype)
    widest = XSD.duration if value.datatype in DURATIONS else XSD.decimal if value.datatype == XSD.integer else None
    return term_of(Value(widest, value.data) if widest else value)


def values_differ(left: Term, right: Term) -> bool:
    return value_of(left) is not None and value_of(right) is not None and value_name(left) != value_name(right)


def is_ill_typed_in_xsd10(term: Term) -> bool:
    """For the literals that have a value only since XSD 1.1."""
    value, lexical = value_of(term), literal_parts(term)[0]
    if value and value.datatype in FLOATING_NUMBERS:
        overflows = math.isinf(value.data) and "INF" not in lexical
        return overflows or (value.data == 0 and bool(re.match(r"[^eE]*[1-9]", lexical)))
    return value is not None and value.datatype == XSD.anyURI and not re.fullmatch(_URI_REFERENCE, lexical)
