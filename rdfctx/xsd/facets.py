"""The facets with which OWL restricts a datatype."""

import operator
import re
from collections.abc import Callable
from typing import Any

from ..model.contexts.time import WIDEST_ZONE, Precision
from ..model.terms.term import Term
from ..model.terms.vocabulary import RDF, XSD
from .datatypes import NUMBERS, Value, known_value

_BOUNDS = {
    XSD.minInclusive: operator.ge,
    XSD.minExclusive: operator.gt,
    XSD.maxInclusive: operator.le,
    XSD.maxExclusive: operator.lt,
}
_LENGTHS = {XSD.length: operator.eq, XSD.minLength: operator.ge, XSD.maxLength: operator.le}
FACETS = (*_BOUNDS, *_LENGTHS, XSD.pattern, XSD.totalDigits, XSD.fractionDigits, RDF.langRange)
# What XML Schema's regular expressions have, and Python's would misread.
_FOREIGN_SYNTAX = re.compile(r"\\[pPiIcC]|-\[")


def meets_facet(term: Term, facet: Term, setting: Term) -> bool:
    return _verdict(term, facet, setting) is True


def breaks_facet(term: Term, facet: Term, setting: Term) -> bool:
    return _verdict(term, facet, setting) is False


def can_test(facet: Term, setting: Term) -> bool:
    value = known_value(setting)
    return facet in FACETS and value is not None and (facet != XSD.pattern or _pattern(value) is not None)


def _verdict(term: Term, facet: Term, setting: Term) -> bool | None:
    """None where it cannot be told."""
    value, wanted = known_value(term), known_value(setting)
    if value is None or wanted is None:
        return None
    if facet in _BOUNDS:
        return _compared(_BOUNDS[facet], value, wanted)
    content = value.key[0] if value.space == "tagged" else value.key
    if facet in _LENGTHS and wanted.space == "decimal" and isinstance(content, str | bytes):
        return None if value.space in NUMBERS else bool(_LENGTHS[facet](len(content), wanted.key))
    if facet == XSD.pattern and (pattern := _pattern(wanted)):
        return bool(pattern.fullmatch(content if isinstance(content, str) else term[1 : term.rindex('"')]))
    if facet == RDF.langRange and wanted.space == "string":
        tag, prefix = value.key[1] if value.space == "tagged" else "", wanted.key.lower()
        return bool(tag) and (prefix == "*" or f"{tag}-".startswith(f"{prefix}-"))
    if facet in (XSD.totalDigits, XSD.fractionDigits) and value.space == wanted.space == "decimal":
        whole, _, fraction = f"{value.key:f}".lstrip("-0").partition(".")
        return bool(len(whole) * (facet == XSD.totalDigits) + len(fraction.rstrip("0")) <= wanted.key)
    return None


def _compared(holds: Callable[[Any, Any], bool], value: Value, bound: Value) -> bool | None:
    if value.space in NUMBERS and bound.space in NUMBERS:
        exact = value.space == bound.space == "decimal"
        return holds(value.key, bound.key) if exact else holds(float(value.key), float(bound.key))
    if value.space != bound.space or value.space not in Precision.__members__:
        return None
    (instant, has_zone), (limit, also_has_zone) = value.key, bound.key
    return None if has_zone != also_has_zone and abs(instant - limit) <= WIDEST_ZONE else holds(instant, limit)


def _pattern(setting: Value) -> re.Pattern[str] | None:
    if setting.space != "string" or _FOREIGN_SYNTAX.search(setting.key):
        return None
    try:
        return re.compile(setting.key)
    except re.error:
        return None
