"""SPARQL's functions that are evaluated a term at a time. None is an error."""

import hashlib
import math
import re
from collections.abc import Callable
from functools import partial
from urllib.parse import quote

from ..columns.arrays import Flags, Ints
from ..model.rules.expressions import CASTS
from ..model.terms.dictionary import BLANK, IRI, STRING, TRIPLE_TERM, TYPED_LITERAL
from ..model.terms.iris import resolved
from ..model.terms.oxigraph import is_valid_iri
from ..model.terms.term import (
    Term,
    iri,
    is_blank,
    is_iri,
    is_literal,
    is_triple_term,
    literal,
    literal_parts,
    triple_parts,
    triple_term,
)
from ..model.terms.vocabulary import AUX, RDF, XSD
from ..xsd.casts import cast
from ..xsd.datatypes import LANGUAGE_FORM, NUMBERS, Value, is_ill_typed, term_of, value_of
from ..xsd.facets import language_matches
from ..xsd.operators import adjust, apply_unary
from ..xsd.times import FIELDS, Duration, fields_of, seconds_text, zone_text
from .comparisons import boolean
from .terms import Terms

# Tests that the arrays of a dictionary answer.
KIND_TESTS: dict[str, Callable[[Ints, Terms], Flags]] = {
    "ISIRI": lambda numbers, terms: terms.kinds(numbers) == IRI,
    "ISBLANK": lambda numbers, terms: terms.kinds(numbers) == BLANK,
    "ISTRIPLE": lambda numbers, terms: terms.kinds(numbers) == TRIPLE_TERM,
    "ISLITERAL": lambda numbers, terms: (terms.kinds(numbers) == STRING) | (terms.kinds(numbers) == TYPED_LITERAL),
    "ISNUMERIC": lambda numbers, terms: terms.values(numbers).are_numbers,
}


def _tag(term: Term) -> str:
    return literal_parts(term)[2] if is_literal(term) else ""


def _datatype(term: Term) -> Term | None:
    if not is_literal(term):
        return None
    return RDF.dirLangString if "--" in _tag(term) else literal_parts(term)[1]


def _typed(text: Term, datatype: Term) -> Term | None:
    if text[-1] != '"' or not is_iri(datatype) or datatype in (RDF.langString, RDF.dirLangString):
        return None
    return literal(literal_parts(text)[0], datatype)


def _iri(term: Term, base: Term | None = None) -> Term | None:
    if term[-1] != '"':
        return term if is_iri(term) else None
    text = resolved(literal_parts(term)[0], base[1:-1]) if base else literal_parts(term)[0]
    return iri(text) if is_valid_iri(text) else None


def _triple(subject: Term, predicate: Term, object_: Term) -> Term | None:
    is_legal = (is_iri(subject) or is_blank(subject)) and is_iri(predicate)
    return triple_term(subject, predicate, object_) if is_legal else None


def _part(position: int) -> Callable[[Term], Term | None]:
    return lambda term: triple_parts(term)[position] if is_triple_term(term) else None


def on_values(function: Callable[..., Value | None]) -> Callable[..., Term | None]:
    def apply(*terms: Term) -> Term | None:
        values = list(map(value_of, terms))
        return term_of(result) if all(values) and (result := function(*values)) else None

    return apply


def _on_simple_strings(function: Callable[..., Term | None]) -> Callable[..., Term | None]:
    def apply(*terms: Term) -> Term | None:
        return function(*(literal_parts(term)[0] for term in terms)) if all(term[-1] == '"' for term in terms) else None

    return apply


def _is_string(term: Term) -> bool:
    """With or without a language."""
    return is_literal(term) and term[-1] != ">"


def _tagged(text: str, language: str, direction: str | None = None) -> Term | None:
    if not re.fullmatch(LANGUAGE_FORM, language) or direction not in (None, "ltr", "rtl"):
        return None
    return literal(text, language=f"{language}--{direction}" if direction else language)


def _beside(side: int, whole: Term, part: Term) -> Term | None:
    """Side 0 is what comes before the first occurrence, and side 2 what comes after it."""
    if not (_is_string(whole) and _is_string(part)):
        return None
    (text, _, tag), (sought, _, other_tag) = literal_parts(whole), literal_parts(part)
    if other_tag and other_tag != tag:
        return None
    if sought not in text:
        return literal("")
    return literal((text.partition(sought) if sought else ("", "", text))[side], language=tag)


def _substring(term: Term, *bounds: Term) -> Term | None:
    """The characters whose position, from 1, is at least the start and less than the start plus the length."""
    rounded = [value and value.datatype in NUMBERS and apply_unary("ROUND", value) for value in map(value_of, bounds)]
    numbers = [float(value.data) for value in rounded if value]
    if not _is_string(term) or len(numbers) < len(bounds):
        return None
    text, _, tag = literal_parts(term)
    start, end = numbers[0], numbers[0] + numbers[1] if len(numbers) > 1 else math.inf
    if not start < end:
        return literal("", language=tag)
    first, last = (int(min(max(position - 1, 0), len(text))) for position in (start, end))
    return literal(text[first:last], language=tag)


def _for_uri(term: Term) -> Term | None:
    return literal(quote(literal_parts(term)[0], safe="", errors="replace")) if _is_string(term) else None


def _digest(algorithm: str, text: str) -> Term:
    return literal(hashlib.new(algorithm, text.encode(errors="replace"), usedforsecurity=False).hexdigest())


def _field(name: str, term: Term) -> Term | None:
    if not (value := value_of(term)) or name not in FIELDS.get(value.datatype, ()):
        return None
    return literal(seconds_text(getattr(fields_of(value.data), name)), XSD.decimal if name == "second" else XSD.integer)


def _zone_as_duration(value: Value) -> Value | None:
    has_zone = value.datatype in FIELDS and value.data.zone is not None
    return Value(XSD.dayTimeDuration, Duration(0, value.data.zone)) if has_zone else None


def _zone_as_text(value: Value) -> Value | None:
    return Value(XSD.string, zone_text(value.data.zone)) if value.datatype in FIELDS else None


def _adjusted(value: Value, offset: Value) -> Value | None:
    """An empty string asks for no zone."""
    return adjust(value, None if offset == (XSD.string, "") else offset)


_FIELD_OF = {"YEAR": "year", "MONTH": "month", "DAY": "day", "HOURS": "hour", "MINUTES": "minute", "SECONDS": "second"}
TERM_FUNCTIONS: dict[str, Callable[..., Term | None]] = {
    "DATATYPE": _datatype,
    AUX.illTyped: lambda term: boolean(is_ill_typed(term)),
    "STRDT": _typed,
    "IRI": _iri,
    "HASLANG": lambda term: boolean(_tag(term)),
    "HASLANGDIR": lambda term: boolean("--" in _tag(term)),
    "TRIPLE": _triple,
    "SUBJECT": _part(0),
    "PREDICATE": _part(1),
    "OBJECT": _part(2),
    "STRLANG": _on_simple_strings(_tagged),
    "STRLANGDIR": _on_simple_strings(_tagged),
    "LANGMATCHES": _on_simple_strings(lambda tag, wanted: boolean(language_matches(tag, wanted))),
    "STRBEFORE": partial(_beside, 0),
    "STRAFTER": partial(_beside, 2),
    "SUBSTR": _substring,
    "ENCODE_FOR_URI": _for_uri,
    "TIMEZONE": on_values(_zone_as_duration),
    "TZ": on_values(_zone_as_text),
    "ADJUST": on_values(_adjusted),
    **{name: partial(_field, field) for name, field in _FIELD_OF.items()},
    **{name: _on_simple_strings(partial(_digest, name.lower())) for name in "MD5 SHA1 SHA256 SHA384 SHA512".split()},
    **{datatype: partial(cast, datatype) for datatype in CASTS},
}
