"""The facets with which OWL restricts a datatype."""

import operator

from ..model.terms.term import Term, literal_parts
from ..model.terms.vocabulary import RDF, XSD
from .datatypes import EXACT_NUMBERS, Value, value_of
from .numbers import decimal_text
from .operators import compare
from .patterns import Matcher, Pattern, check_pattern

_BOUNDS = {XSD.minInclusive: ">=", XSD.minExclusive: ">", XSD.maxInclusive: "<=", XSD.maxExclusive: "<"}
_LENGTHS = {XSD.length: operator.eq, XSD.minLength: operator.ge, XSD.maxLength: operator.le}
FACETS = (*_BOUNDS, *_LENGTHS, XSD.pattern, XSD.totalDigits, XSD.fractionDigits, RDF.langRange)
_TEXTS = (XSD.string, XSD.anyURI, RDF.langString)


def meets_facet(matcher: Matcher, term: Term, facet: Term, setting: Term) -> bool:
    return _verdict(matcher, term, facet, setting) is True


def breaks_facet(matcher: Matcher, term: Term, facet: Term, setting: Term) -> bool:
    return _verdict(matcher, term, facet, setting) is False


def check_facet(facet: Term, setting: Term) -> None:
    """Raises ValueError with the cause if no literal could be tested against it."""
    if facet not in FACETS or (value := value_of(setting)) is None:
        raise ValueError("a datatype facet that is not supported")
    if facet == XSD.pattern:
        check_pattern(_pattern(value))


def language_matches(tag: str, language_range: str) -> bool:
    """Basic filtering, as RFC 4647 has it."""
    return bool(tag) if language_range == "*" else f"{tag.lower()}-".startswith(f"{language_range.lower()}-")


def _verdict(matcher: Matcher, term: Term, facet: Term, setting: Term) -> bool | None:
    """None where it cannot be told."""
    value, wanted = value_of(term), value_of(setting)
    if value is None or wanted is None:
        return None
    if facet in _BOUNDS:
        return None if value.datatype in (*_TEXTS, XSD.boolean) else compare(_BOUNDS[facet], value, wanted)
    content = value.data[0] if value.datatype == RDF.langString else value.data
    if facet in _LENGTHS and wanted.datatype in EXACT_NUMBERS and isinstance(content, str | bytes):
        return bool(_LENGTHS[facet](len(content), wanted.data))
    if facet == XSD.pattern:
        try:
            return all(
                matcher.matches(_pattern(wanted), [content if value.datatype in _TEXTS else literal_parts(term)[0]])
            )
        except ValueError:
            return None
    if facet == RDF.langRange and wanted.datatype == XSD.string:
        return value.datatype == RDF.langString and language_matches(value.data[1], wanted.data)
    if facet in (XSD.totalDigits, XSD.fractionDigits) and {value.datatype, wanted.datatype}.issubset(EXACT_NUMBERS):
        whole, _, fraction = decimal_text(value.data).lstrip("-0").partition(".")
        return bool(len(whole) * (facet == XSD.totalDigits) + len(fraction) <= wanted.data)
    return None


def _pattern(setting: Value) -> Pattern:
    if setting.datatype != XSD.string:
        raise ValueError("an xsd:pattern that is no string")
    return Pattern(setting.data, dialect="XSD")
