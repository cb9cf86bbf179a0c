"""Each operator, function and cast on numbers, beside exact fractions, at the edges of each type."""

import math
import operator
import random
import struct
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest

from rdfctx.expressions.aggregates import Groups, aggregated
from rdfctx.expressions.ordering import order_of
from rdfctx.expressions.terms import Terms
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.model.terms.term import literal_parts
from rdfctx.model.terms.vocabulary import AUX, XSD

from .helpers import differences, evaluate, typed

TYPES = ["integer", "decimal", "float", "double"]
FLOATING = "0 -0 0.5 -0.5 1.5 -2.5 2365 0.1 0.49999999999999994 4503599627370497 16777217 1e23 1e-7 1e6 INF -INF NaN"
EDGES = {
    "integer": f"0 -0 +1 -3 007 16777217 {10**15 - 1} {10**15} {2**53 + 1} {2**63} {-(2**63) - 1} {2**128} {10**400}",
    "decimal": f"0.0 -.0 5. -0.5 2.50 -2.5 0.1 0.999999999999999 2.{'6' * 27}7 -0.{'0' * 400}1 0.{'4' + '9' * 30}"
    f" {10**40}.5 16777217.{'0' * 20}1",
    "float": f"{FLOATING} 3.4028235e38 3.4028236e38 1e-45 1e-46 1.00000005960464477539062500001 7.038531e-26",
    "double": f"{FLOATING} 1.7976931348623157e308 1e400 5e-324 9223372036854775808",
}


def nearest(number, kind):
    """The float or double nearest to a fraction, by the definition."""
    if isinstance(number, float) and not (number and math.isfinite(number)):
        return number
    bits, least, most = (24, -149, 128) if kind == "float" else (53, -1074, 1024)
    size = abs(Fraction(number))
    power = size.numerator.bit_length() - size.denominator.bit_length()
    unit = Fraction(2) ** max(least, power + (size >= Fraction(2) ** power) - bits)
    rounded = round(size / unit) * unit
    return (math.inf if rounded >= 2**most else float(rounded)) * (-1 if number < 0 else 1)


def read(term):
    lexical, datatype, _ = literal_parts(term)
    if (kind := XSD.local_name(datatype)) == "boolean":
        return lexical == "true"
    if kind in TYPES[:2]:
        return kind, Fraction(lexical)
    return kind, nearest(float(lexical) if lexical[-1] in "FN" or not Fraction(lexical) else Fraction(lexical), kind)


def alike(term, expected):
    return repr(term and read(term)) == repr(expected)


def random_number(draw):
    kind, sign = draw.choice(TYPES), draw.choice(["", "-"])
    if kind in TYPES[:2]:
        whole, fraction = (draw.randrange(10 ** draw.choice([1, 4, 8, 15, 30])) for _ in range(2))
        return typed(f"{sign}{whole}" + f".{fraction}" * (kind == "decimal"), kind)
    anything = struct.unpack("d", struct.pack("Q", draw.randrange(0x7FF << 52)))[0]
    return typed(sign + repr(draw.choice([anything, draw.randrange(10**4) / 2, draw.random() * 10**4])), kind)


DRAW = random.Random(26)
AT_EDGES = [typed(lexical, kind) for kind, listed in EDGES.items() for lexical in listed.split()]
NUMBERS = AT_EDGES + [random_number(DRAW) for _ in range(400)]
VALUES = {term: read(term) for term in NUMBERS}
PAIRS = DRAW.sample(list(product(AT_EDGES, AT_EDGES)), 1500) + [DRAW.sample(NUMBERS, 2) for _ in range(500)]


def promoted(pair):
    (left_kind, left), (right_kind, right) = map(VALUES.get, pair)
    kind = max(left_kind, right_kind, key=TYPES.index)
    return (kind, left, right) if kind in TYPES[:2] else (kind, nearest(left, kind), nearest(right, kind))


PROMOTED = list(map(promoted, PAIRS))


@pytest.mark.parametrize(("sign", "name"), [("+", "add"), ("-", "sub"), ("*", "mul"), ("/", "truediv")])
def test_arithmetic(sign, name):
    def expected(kind, left, right):
        if kind in TYPES[2:]:
            with np.errstate(all="ignore"):
                return kind, float(getattr(operator, name)(*np.array([left, right], "f" if kind == "float" else "d")))
        if sign == "/":
            return ("decimal", left / right) if right else None
        return kind, getattr(operator, name)(left, right)

    def close(term, wanted):
        if sign != "/" or not (term and wanted) or wanted[0] != "decimal" or 10**500 % wanted[1].denominator == 0:
            return alike(term, wanted)
        kind, found = read(term)
        return kind == "decimal" and abs(found - wanted[1]) < min(1, 10 * abs(wanted[1])) / Fraction(10**18)

    assert not differences(f"?a {sign} ?b", PAIRS, [expected(*row) for row in PROMOTED], close)


@pytest.mark.parametrize(("sign", "name"), zip("= != < <= > >=".split(), "eq ne lt le gt ge".split()))
def test_comparisons(sign, name):
    expected = [getattr(operator, name)(left, right) for _, left, right in PROMOTED]
    assert not differences(f"?a {sign} ?b", PAIRS, expected, alike)


def test_the_whole_quotient_and_the_remainder_of_rules():
    rows = [(pair, row) for pair, row in zip(PAIRS, PROMOTED) if row[0] in TYPES[:2]]
    quotients = [("integer", Fraction(math.trunc(a / b))) if b else None for _, (_, a, b) in rows]
    remainders = [whole and (kind, a - b * whole[1]) for whole, (_, (kind, a, b)) in zip(quotients, rows)]
    for function, expected in (AUX.integerQuotient, quotients), (AUX.remainder, remainders):
        assert not differences(f"{function}(?a, ?b)", [pair for pair, _ in rows], expected, alike)
    assert evaluate(f"{AUX.remainder}(?a, 7)", [[typed("1e22", "double")]]) == [typed("4", "double")]


@pytest.mark.parametrize("name", ["-", "+", "ABS", "CEIL", "FLOOR", "ROUND"])
def test_signs_and_rounding(name):
    def expected(kind, number):
        if name in ("-", "+", "ABS"):
            return kind, {"-": operator.neg, "+": operator.pos, "ABS": abs}[name](number)
        if isinstance(number, float) and not math.isfinite(number):
            return kind, number
        whole = (math.ceil if name == "CEIL" else math.floor)(Fraction(number) + Fraction(name == "ROUND", 2))
        return kind, math.copysign(whole, number) if isinstance(number, float) else Fraction(whole)

    assert not differences(f"{name}(?a)", [[term] for term in NUMBERS], [expected(*VALUES[t]) for t in NUMBERS], alike)


@pytest.mark.parametrize("target", [*TYPES, "boolean"])
def test_casts(target):
    def expected(kind, number):
        if target == "boolean":
            return bool(number) and number == number
        if target in TYPES[2:]:
            return target, nearest(number, target)
        if isinstance(number, float) and not math.isfinite(number):
            return None
        return target, Fraction(math.trunc(number) if target == "integer" else number)

    rows, wanted = [[term] for term in NUMBERS], [expected(*VALUES[term]) for term in NUMBERS]
    assert not differences(f"xsd:{target}(?a)", rows, wanted, alike)
    if target == "boolean":
        assert not differences("IF(?a, true, false)", rows, wanted, alike)
    else:
        rows = [[term] for term in NUMBERS if VALUES[term][0] == target]
        back = f'xsd:{target}(CONCAT(" ", xsd:string(?a), "\\n"))'
        assert not differences(back, rows, [VALUES[term] for (term,) in rows], alike)


def test_order_and_sums_are_exact():
    terms, exact = Terms(Dictionary()), [term for term in NUMBERS if VALUES[term][0] in TYPES[:2]]
    ordered = [NUMBERS[row] for row in order_of([terms.encode_all(NUMBERS)], [False], terms)]
    assert [VALUES[term][1] for term in ordered if term in exact] == sorted(VALUES[term][1] for term in exact)
    assert typed("true", "boolean") not in evaluate("?a > ?b", list(pairwise(ordered)))
    group = np.arange(len(exact)) % 40
    sums = terms.decode(aggregated("SUM", terms.encode_all(exact), Groups(group, 40), terms))
    assert [read(term)[1] for term in sums] == [sum(VALUES[term][1] for term in exact[n::40]) for n in range(40)]


def test_a_number_has_any_size_up_to_a_bound_that_is_reported():
    large, reports = typed("9" * 60_000, "integer"), []
    assert evaluate("?a + 1", [[large]]) == [typed("1" + "0" * 60_000, "integer")]
    assert evaluate("?a * ?a", [[large]], reports) == [None]
    assert reports == ["a computed number has more than 100,000 digits"]


def test_a_derived_type_has_its_range():
    rows = [[typed(lexical, "byte")] for lexical in ("127", "128", "1.0")]
    assert evaluate("?a + 1", rows) == [typed("128", "integer"), None, None]
    assert evaluate("xsd:unsignedByte(?a)", [[typed(n, "decimal")] for n in ("255.9", "256", "-0.5", "-1")]) == [
        typed("255", "unsignedByte"),
        None,
        typed("0", "unsignedByte"),
        None,
    ]
