"""Functions on terms that SHACL, SWRL and N3 need, and that SPARQL lacks. None is an error."""

import hashlib
import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from uuid import UUID

from ..columns.arrays import TermIds
from ..model.rules.expressions import Call, parts_of
from ..model.rules.rule import Body
from ..model.terms.dictionary import Dictionary
from ..model.terms.term import Term, is_literal, literal, literal_parts
from ..model.terms.vocabulary import AUX, XSD
from ..support.limits import Limits
from ..xsd import datatypes, facets
from ..xsd.datatypes import EXACT_NUMBERS, NUMBERS, Value
from ..xsd.numbers import DECIMAL_FORM, EXACT, FLOATING_FORM, INTEGER_FORM, MOST_DIGITS, decimal_text
from ..xsd.operators import calculate
from .comparisons import boolean
from .evaluator import Expressions, Rows
from .term_functions import on_values
from .terms import Terms


def number_in(term: Term) -> Term | None:
    """The number that a plain string spells. Any other literal stands for itself, so dates still compare."""
    if not is_literal(term) or term[-1] != '"':
        return term if is_literal(term) else None
    text = literal_parts(term)[0].strip()
    forms = (INTEGER_FORM, XSD.integer), (DECIMAL_FORM, XSD.decimal), (FLOATING_FORM, XSD.double)
    return next((literal(text, datatype) for form, datatype in forms if form.fullmatch(text)), None)


def _floating(function: Callable[..., float], *values: Value) -> Value | None:
    if any(value.datatype not in NUMBERS for value in values):
        return None
    try:
        result = function(*(float(value.data) for value in values))
    except (ValueError, OverflowError):
        return None
    return Value(XSD.double, result) if math.isfinite(result) else None


def _power(base: Value, exponent: Value) -> Value | None:
    """Exact for a whole exponent that is not negative, unless it would be too long."""
    if base.datatype in EXACT_NUMBERS and datatypes.contains(XSD.nonNegativeInteger, exponent):
        if not exponent.data:
            return Value(base.datatype, Decimal(1))
        if exponent.data < MOST_DIGITS // len(decimal_text(base.data)):
            return Value(base.datatype, EXACT.power(base.data, exponent.data))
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
_FUNCTIONS: dict[Term, Callable[..., Term | None]] = {
    AUX.number: number_in,
    AUX.power: on_values(_power),
    AUX.integerQuotient: on_values(partial(calculate, "idiv")),
    AUX.remainder: on_values(partial(calculate, "mod")),
    **{AUX[name]: on_values(partial(_floating, getattr(math, name))) for name in ("sin", "cos", "tan")},
    AUX.inValueSpace: partial(_truth, datatypes.in_value_space),
}
AUX_FUNCTIONS = frozenset([*_FUNCTIONS, AUX.meetsFacet, AUX.illTyped])


def rule_expressions(terms: Terms, limits: Limits, report: Callable[[str], None]) -> Expressions:
    """An evaluator that knows the AUX_FUNCTIONS."""
    functions = _FUNCTIONS | {AUX.meetsFacet: partial(_truth, facets.FacetTests(limits, report).meets)}

    def extension(function: Callable[..., Term | None], columns: Sequence[TermIds], size: int) -> TermIds:
        return expressions.map_terms(function, columns)

    extensions = {name: partial(extension, function) for name, function in functions.items()}
    expressions = Expressions(terms, extensions, limits=limits, report=report)
    return expressions


def report_faulty_patterns(body: Body, report: Callable[[str], None]) -> None:
    """Tries the regular expressions that are written in a claim. The chase reports those of a rule as it runs."""
    for condition in body.conditions:
        for call in parts_of(condition.expression or '""'):
            if isinstance(call, Call) and call.function in ("REGEX", "REPLACE"):
                trial = Call(call.function, ('""', *call.arguments[1:]))
                Expressions(Terms(Dictionary()), report=report).terms_of(trial, Rows({}, 1))
    for negation in body.negated:
        report_faulty_patterns(negation, report)
