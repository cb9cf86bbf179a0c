"""The values of literals, for the datatypes of OWL 2 RL and the calendar types beside them."""

import math
import re
import struct
from base64 import b64decode
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from ..model.contexts.time import Precision, parse_period
from ..model.terms.term import Term, is_literal, literal, literal_parts
from ..model.terms.vocabulary import RDF, RDFS, XSD


class Value(NamedTuple):
    """Two literals denote the same thing when their values are equal. Spaces are disjoint."""

    space: str
    key: Any


_INF = math.inf
_INTEGER_RANGES = {
    XSD.integer: (-_INF, _INF),
    XSD.nonNegativeInteger: (0, _INF),
    XSD.positiveInteger: (1, _INF),
    XSD.nonPositiveInteger: (-_INF, 0),
    XSD.negativeInteger: (-_INF, -1),
}
for _name, _bits in (("Byte", 8), ("Short", 16), ("Int", 32), ("Long", 64)):
    _INTEGER_RANGES[XSD[_name.lower()]] = (-(2 ** (_bits - 1)), 2 ** (_bits - 1) - 1)
    _INTEGER_RANGES[XSD["unsigned" + _name]] = (0, 2**_bits - 1)

_LANGUAGE = r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*"
_NAME_START = (
    r"A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f\u2c00-\u2fef"
    r"\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME_REST = _NAME_START + r"0-9.\-\xb7\u0300-\u036f\u203f\u2040"
_STRING_FORMS = {
    XSD.string: r"(?s).*",
    XSD.normalizedString: r"[^\t\n\r]*",
    XSD.token: r"([^\t\n\r ]+( [^\t\n\r ]+)*)?",
    XSD.language: _LANGUAGE,
    XSD.NMTOKEN: rf"[:{_NAME_REST}]+",
    XSD.Name: rf"[:{_NAME_START}][:{_NAME_REST}]*",
    XSD.NCName: rf"[{_NAME_START}][{_NAME_REST}]*",
}
_DECIMAL = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)"
_ZONE = r"(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))"
_YEAR = r"-?([1-9][0-9]{3,}|0[0-9]{3})"
_CLOCK = r"(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?|24:00:00(\.0+)?)"
_CALENDAR_FORMS = {
    Precision.YEAR: _YEAR,
    Precision.MONTH: rf"{_YEAR}-[0-9]{{2}}",
    Precision.DAY: rf"{_YEAR}(-[0-9]{{2}}){{2}}",
    Precision.SECOND: rf"{_YEAR}(-[0-9]{{2}}){{2}}T{_CLOCK}",
}
_MONTH, _DAY = "(0[1-9]|1[0-2])", "(0[1-9]|[12][0-9]|3[01])"
# These can be ill-typed, though their values are not told apart.
_OTHER_CALENDAR_FORMS = {
    XSD.time: _CLOCK,
    XSD.gMonth: f"--{_MONTH}",
    XSD.gDay: f"---{_DAY}",
    XSD.gMonthDay: f"--(?!02-3|(0[469]|11)-31){_MONTH}-{_DAY}",
}
_URI_REFERENCE = r"(?s)([A-Za-z][A-Za-z0-9+.-]*:.*|[^:/?#]*([/?#].*)?)"
_BASE64 = r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[AEIMQUYcgkosw048]=|[A-Za-z0-9+/][AQgw]==)?"
NUMBERS = ("decimal", "double", "float")


def _require(form: str, lexical: str) -> str:
    if not re.fullmatch(form, lexical):
        raise ValueError(lexical)
    return lexical


def _floating(lexical: str, space: str) -> Value:
    number = float(_require(rf"{_DECIMAL}([eE][+-]?[0-9]+)?|[+-]?INF|NaN", lexical))
    if space == "float":
        try:
            number = struct.unpack("<f", struct.pack("<f", number))[0]
        except OverflowError:
            number = math.copysign(_INF, number)
    # As text, NaN is identical to itself and the two zeros are not, as OWL has it.
    return Value(space, repr(number))


def _calendar(lexical: str, precision: Precision) -> Value:
    _require(f"{_CALENDAR_FORMS[precision]}{_ZONE}?", lexical)
    # Without the sign, a year of eight digits would be read as a date.
    period = parse_period(lexical if lexical[0] == "-" else f"+{lexical}")
    fraction, zone = re.search(r"\.\d+", lexical), re.search(f"{_ZONE}$", lexical)
    instant = period.first + (Decimal(fraction[0]) if fraction else 0)
    return Value(precision.name, (instant, bool(zone)))


def _plain(lexical: str) -> Value:
    text, _, language = _require(rf"(?s).*@({_LANGUAGE})?", lexical).rpartition("@")
    return Value("tagged", (text, language.lower())) if language else Value("string", text)


def _xml(lexical: str) -> Value:
    from xml.etree.ElementTree import ParseError, canonicalize

    try:
        return Value("xml", canonicalize(f"<x>{lexical}</x>"))
    except ParseError:
        raise ValueError(lexical) from None


_PARSERS: dict[Term, Callable[[str], Value]] = {
    **dict.fromkeys(_INTEGER_RANGES, lambda text: Value("decimal", Decimal(_require(r"[+-]?[0-9]+", text)))),
    **dict.fromkeys(_STRING_FORMS, lambda text: Value("string", text)),
    XSD.decimal: lambda text: Value("decimal", Decimal(_require(_DECIMAL, text))),
    XSD.double: lambda text: _floating(text, "double"),
    XSD.float: lambda text: _floating(text, "float"),
    XSD.boolean: lambda text: Value("boolean", _require("true|false|1|0", text) in ("true", "1")),
    XSD.hexBinary: lambda text: Value("hex", bytes.fromhex(_require("([0-9a-fA-F]{2})*", text))),
    XSD.base64Binary: lambda text: Value("base64", b64decode(_require(_BASE64, "".join(text.split())))),
    XSD.anyURI: lambda text: Value("uri", text),
    XSD.dateTime: lambda text: _calendar(text, Precision.SECOND),
    XSD.dateTimeStamp: lambda text: _calendar(text, Precision.SECOND),
    XSD.date: lambda text: _calendar(text, Precision.DAY),
    XSD.gYearMonth: lambda text: _calendar(text, Precision.MONTH),
    XSD.gYear: lambda text: _calendar(text, Precision.YEAR),
    RDF.PlainLiteral: _plain,
    RDF.XMLLiteral: _xml,
}
_SPACES = {
    XSD.decimal: ("decimal",),
    XSD.double: ("double",),
    XSD.float: ("float",),
    XSD.boolean: ("boolean",),
    XSD.hexBinary: ("hex",),
    XSD.base64Binary: ("base64",),
    XSD.anyURI: ("uri",),
    XSD.dateTime: ("SECOND",),
    XSD.date: ("DAY",),
    XSD.gYearMonth: ("MONTH",),
    XSD.gYear: ("YEAR",),
    RDF.PlainLiteral: ("string", "tagged"),
    RDF.langString: ("tagged",),
    RDF.XMLLiteral: ("xml",),
}
DATATYPES = frozenset([*_PARSERS, RDFS.Literal, RDF.langString])
_ILL_TYPED = Value("ill-typed", None)


def _contains(datatype: Term, value: Value) -> bool:
    if datatype in _INTEGER_RANGES:
        low, high = _INTEGER_RANGES[datatype]
        return value.space == "decimal" and value.key == value.key.to_integral() and low <= value.key <= high
    if datatype in _STRING_FORMS:
        return value.space == "string" and bool(re.fullmatch(_STRING_FORMS[datatype], value.key))
    if datatype == XSD.dateTimeStamp:
        return value.space == "SECOND" and bool(value.key[1])
    return value != _ILL_TYPED if datatype == RDFS.Literal else value.space in _SPACES.get(datatype, ())


@lru_cache(maxsize=1 << 16)
def value_of(term: Term) -> Value | None:
    """None for what is no literal, or has a datatype that is not known here."""
    if not is_literal(term):
        return None
    lexical, datatype, language = literal_parts(term)
    if language:
        return Value("tagged", (lexical, language))
    if datatype not in _PARSERS:
        form = _OTHER_CALENDAR_FORMS.get(datatype)
        return _ILL_TYPED if form and not re.fullmatch(f"{form}{_ZONE}?", lexical) else None
    try:
        value = _PARSERS[datatype](lexical)
    except (ValueError, OverflowError):
        return _ILL_TYPED
    return value if _contains(datatype, value) else _ILL_TYPED


def is_ill_typed(term: Term) -> bool:
    return value_of(term) == _ILL_TYPED


def known_value(term: Term) -> Value | None:
    return None if is_ill_typed(term) else value_of(term)


def in_value_space(term: Term, datatype: Term) -> bool:
    value = value_of(term)
    return _contains(datatype, value) if value else is_literal(term) and datatype == RDFS.Literal


def outside_value_space(term: Term, datatype: Term) -> bool:
    """True only when that is certain, so never for an unknown datatype on either side."""
    value = value_of(term)
    return value is not None and datatype in DATATYPES and not _contains(datatype, value)


def values_differ(left: Term, right: Term) -> bool:
    first, second = known_value(left), known_value(right)
    return first is not None and second is not None and first != second


def value_name(term: Term) -> Term:
    """One term for all the literals with the same value; any other term stands for itself."""
    value = known_value(term)
    if value is None:
        return term
    if value.space == "string":
        return literal(value.key)
    if value.space == "tagged":
        return literal(value.key[0], language=value.key[1])
    parts = value.key if isinstance(value.key, tuple) else (value.key,)
    exact = [part.as_integer_ratio() if isinstance(part, Decimal | int) else part for part in parts]
    return literal(" ".join(f"{p[0]:x}/{p[1]:x}" if isinstance(p, tuple) else repr(p) for p in exact), XSD[value.space])


def is_ill_typed_in_xsd10(term: Term) -> bool:
    """For the literals that have a value only since XSD 1.1."""
    value, lexical = known_value(term), literal_parts(term)[0]
    if value and value.space in ("double", "float"):
        overflows = math.isinf(float(value.key)) and "INF" not in lexical
        return overflows or (float(value.key) == 0 and bool(re.match(r"[^eE]*[1-9]", lexical)))
    return value is not None and value.space == "uri" and not re.fullmatch(_URI_REFERENCE, lexical)
