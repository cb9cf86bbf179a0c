"""Functions on terms that SHACL, SWRL and N3 need, and that SPARQL lacks. None is an error."""

import hashlib
import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from uuid import UUID

from ..model.terms.term import Term, is_literal, literal, literal_parts
from ..model.terms.vocabulary import AUX, XSD
from ..xsd import datatypes, facets
from .comparisons import boolean

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?P<exponent>[eE][+-]?[0-9]+)?")
_MOST_EXACT_DIGITS = 4_000


def number_in(term: Term) -> Term | None:
    """The number that a plain string spells. Any other literal stands for itself, so dates still compare."""
    if not is_literal(term) or term[-1] != '"':
        return term if is_literal(term) else None
    if not (match := _NUMBER.fullmatch(text := literal_parts(term)[0].strip())):
        return None
    return literal(text, XSD.double if match["exponent"] else XSD.decimal if "." in text else XSD.integer)


def _floating(function: Callable[..., float], *terms: Term) -> Term | None:
    values = [value for value in map(datatypes.known_value, terms) if value and value.space in datatypes.NUMBERS]
    try:
        result = function(*(float(value.key) for value in values)) if len(values) == len(terms) else math.nan
    except (ValueError, OverflowError):
        return None
    return literal(repr(result), XSD.double) if math.isfinite(result) else None


def _power(base: Term, exponent: Term) -> Term | None:
    """Exact for a whole exponent, unless it would be too long."""
    if datatypes.in_value_space(base, XSD.decimal) and datatypes.in_value_space(exponent, XSD.nonNegativeInteger):
        (text, datatype, _), times = literal_parts(base), int(Decimal(literal_parts(exponent)[0]))
        if len(text) * times < _MOST_EXACT_DIGITS:
            places = len(text.partition(".")[2])
            result = Decimal(f"{int(text.replace('.', '')) ** times}E-{places * times}")
            return literal(f"{result:f}", XSD.decimal if datatype == XSD.decimal else XSD.integer)
    return _floating(math.pow, base, exponent)


def _truth(test: Callable[..., bool], *terms: Term) -> Term:
    return boolean(test(*terms))


def _digest(terms: tuple[Term, ...]) -> str:
    return hashlib.sha256(" ".join(terms).encode(errors="surrogatepass")).hexdigest()[:32]


def _blank_for(*terms: Term) -> Term:
    return f"_:m{_digest(terms)}"


def _uuid_for(*terms: Term) -> Term:
    return literal(str(UUID(_digest(terms), version=4)))


# These take unbound arguments too.
NAMING_FUNCTIONS = {AUX.blankFor: _blank_for, AUX.uuidFor: _uuid_for}
AUX_FUNCTIONS: dict[Term, Callable[..., Term | None]] = {
    AUX.number: number_in,
    AUX.power: _power,
    **{AUX[name]: partial(_floating, getattr(math, name)) for name in ("sin", "cos", "tan")},
    AUX.illTyped: partial(_truth, datatypes.is_ill_typed),
    AUX.inValueSpace: partial(_truth, datatypes.in_value_space),
    AUX.meetsFacet: partial(_truth, facets.meets_facet),
}
