"""The facets with which OWL restricts a datatype."""

import operator
from collections.abc import Callable
from typing import Any

from ..model.terms.term import Term, literal_parts
from ..model.terms.vocabulary import RDF, XSD
from ..support.limits import Limits
from .datatypes import EXACT_NUMBERS, Value, value_of
from .numbers import decimal_text
from .operators import compare
from .patterns import Matcher, Pattern, check_pattern

_BOUNDS = {XSD.minInclusive: ">=", XSD.minExclusive: ">", XSD.maxInclusive: "<=", XSD.maxExclusive: "<"}
_LENGTHS = {XSD.length: operator.eq, XSD.minLength: operator.ge, XSD.maxLength: operator.le}
FACETS = (*_BOUNDS, *_LENGTHS, XSD.pattern, XSD.totalDigits, XSD.fractionDigits, RDF.langRange)
_TEXTS = (XSD.string, XSD.anyURI, RDF.langString)


class FacetTests:
    """Neither test holds where it cannot be told. `report` is told of a pattern that does not compile."""

    def __init__(self, limits: Limits, report: Callable[[str], None]) -> None:
        self._matcher, self._report = Matcher(limits), report

    def meets(self, term: Term, facet: Term, setting: Term) -> bool:
        return self._verdict(term, facet, setting) is True

    def breaks(self, term: Term, facet: Term, setting: Term) -> bool:
        return self._verdict(term, facet, setting) is False

    def _verdict(self, term: Term, facet: Term, setting: Term) -> bool | None:
        value, wanted = value_of(term), value_of(setting)
        if value is None or wanted is None:
            return None
        if facet != XSD.pattern:
            return _allows(facet, wanted, value)
        text = _content(value) if value.datatype in _TEXTS else literal_parts(term)[0]
        try:
            return all(self._matcher.matches(_pattern(wanted), [text]))
        except ValueError as error:
            self._report(str(error))
            return None


def check_facet(facet: Term, setting: Term) -> None:
    """Raises ValueError with the cause if no literal could be tested against it."""
    if facet not in FACETS or (value := value_of(setting)) is None:
        raise ValueError("a datatype facet that is not supported")
    if facet == XSD.pattern:
        check_pattern(_pattern(value))


def language_matches(tag: str, language_range: str) -> bool:
    """Basic filtering, as RFC 4647 has it."""
    return bool(tag) if language_range == "*" else f"{tag.lower()}-".startswith(f"{language_range.lower()}-")


def _content(value: Value) -> Any:
    return value.data[0] if value.datatype == RDF.langString else value.data


def _allows(facet: Term, wanted: Value, value: Value) -> bool | None:
    if facet in _BOUNDS:
        return None if value.datatype in (*_TEXTS, XSD.boolean) else compare(_BOUNDS[facet], value, wanted)
    content = _content(value)
    if facet in _LENGTHS and wanted.datatype in EXACT_NUMBERS and isinstance(content, str | bytes):
        return bool(_LENGTHS[facet](len(content), wanted.data))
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
