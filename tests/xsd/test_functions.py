"""The functions and casts on times, durations and strings, beside elementpath and Python's own."""

import hashlib
import random
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise, product

import elementpath
import pytest
from elementpath.xpath31 import XPath31Parser

from rdfctx.expressions.ordering import order_of
from rdfctx.expressions.terms import Terms
from rdfctx.model.rules.expressions import CASTS
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.model.terms.term import literal, literal_parts
from rdfctx.model.terms.vocabulary import XSD

from ..programs import knowledge
from .helpers import differences, evaluate, typed

LEXICAL = {
    "dateTime": "2020-01-31T23:59:59.999999Z 2020-02-29T24:00:00 1900-02-28T00:00:00+14:00 9020-03-31T00:00:00-05:30",
    "date": "2020-01-31 2020-02-29Z 2021-03-31-14:00",
    "time": "00:00:00 24:00:00 23:30:00.5+01:00",
    "gYear": "2020 0800Z",
    "gDay": "---31Z",
    "gMonth": "--12",
    "duration": "P1Y2M3DT4H5M6.5S P0D -P1M",
    "yearMonthDuration": "P1M -P13M",
    "dayTimeDuration": "P30D -PT36H PT0.001S PT5H30M PT0S",
    "integer": "2 0 -129 300",
    "decimal": "0.50",
    "boolean": "1 false",
    "anyURI": "a:b",
    "hexBinary": "0aFF",
    "base64Binary": "Cv8=",
    "string": "2020-01-01 2021-02-29 --02-29 --02-30 2020-02 P1D P1DT 12 1.5 true TRUE abc 00:00:00 24:00:01 2020 020",
}
TRUE = typed("true", "boolean")
PARSER = XPath31Parser(xsd_version="1.1")


def pool(names):
    return [typed(lexical, name) for name in names.split() for lexical in LEXICAL[name].split()]


def xpath(form, row):
    for name, term in zip("abc", row):
        lexical, datatype, _ = literal_parts(term)
        form = form.replace(f"?{name}", f'xs:{XSD.local_name(datatype)}("{lexical}")')
    try:
        return PARSER.parse(f"string({form})").evaluate(elementpath.XPathContext(None, item=0))
    except elementpath.ElementPathError:
        return None


def beside_xpath(ours, theirs, rows):
    expected = [xpath(theirs, row) for row in rows]
    assert any(text is not None for text in expected)
    return differences(ours, rows, expected, lambda term, text: (term and literal_parts(term)[0]) == text)


@pytest.mark.parametrize("name", sorted(map(XSD.local_name, CASTS)))
def test_casts(name):
    rows = [[term] for term in pool(" ".join(LEXICAL))]
    if name in "NCName NMTOKEN Name token normalizedString language".split():
        rows = [[literal(text)] for text in ("abc", " a  b ", "a:b", "1a", "en-GB")]
    # elementpath gives this type values without a zone, and keeps the type of a duration.
    rows = [[typed("2020-01-31T23:59:59Z", "dateTime")], [literal("2020")]] if name == "dateTimeStamp" else rows
    assert not beside_xpath(f"xsd:{name}(?a)", f"xs:{name}(?a)", rows)
    assert {literal_parts(term)[1] for term in evaluate(f"xsd:{name}(?a)", rows) if term} == {XSD[name]}


@pytest.mark.parametrize(
    ("ours", "theirs", "pools"),
    [
        ("?a + ?b", "", ["dateTime date time", "dayTimeDuration"]),
        ("?a - ?b", "", ["dateTime date time", "dayTimeDuration"]),
        ("?b + ?a", "?a + ?b", ["dateTime date", "yearMonthDuration"]),
        ("?a - ?b", "", ["dateTime date", "yearMonthDuration"]),
        *((f"?a {sign} ?b", "", [name, name]) for sign in "+-" for name in ("dayTimeDuration", "yearMonthDuration")),
        ("?a * ?b", "", ["dayTimeDuration yearMonthDuration", "integer decimal"]),
        ("?a / ?b", "?a div ?b", ["dayTimeDuration yearMonthDuration", "decimal"]),
        ("?a = ?b", "?a eq ?b", ["duration dayTimeDuration yearMonthDuration"] * 2),
        ("?a < ?b", "?a lt ?b", ["dayTimeDuration"] * 2),
        ("ADJUST(?a, ?b)", "adjust-dateTime-to-timezone(?a, ?b)", ["dateTime", "dayTimeDuration"]),
        ("ADJUST(?a, ?b)", "adjust-time-to-timezone(?a, ?b)", ["time", "dayTimeDuration"]),
        *((f"{f.upper()}(?a)", f"{f}-from-dateTime(?a)", ["dateTime"]) for f in "year month day hours minutes".split()),
        ("SECONDS(?a)", "seconds-from-dateTime(?a)", ["dateTime"]),
    ],
)
def test_times_and_durations(ours, theirs, pools):
    assert not beside_xpath(ours, theirs or ours, list(product(*map(pool, pools))))


def test_instants_are_compared_subtracted_and_ordered_to_the_microsecond():
    draw = random.Random(5)
    starts = [datetime(year, 12, 31, 23, tzinfo=UTC) for year in (2, 1969, 2020, 9998)]
    steps = [timedelta(microseconds=n) for n in (0, 1, 1000, 3_600_000_000)]
    zones = [timezone(timedelta(minutes=n)) for n in (0, 840, -330)]
    times = [(start + step).astimezone(draw.choice(zones)) for start in starts for step in steps for _ in range(2)]
    draw.shuffle(times)
    terms, pairs = [typed(time.isoformat(), "dateTime") for time in times], list(product(times, times))
    rows = list(product(terms, terms))
    for sign, test in ("<", datetime.__lt__), ("=", datetime.__eq__):
        assert [found == TRUE for found in evaluate(f"?a {sign} ?b", rows)] == [test(*pair) for pair in pairs]
    micros = evaluate('xsd:integer((?a - ?b) / "PT0.000001S"^^xsd:dayTimeDuration)', rows)
    assert micros == [typed(str((a - b) // timedelta(microseconds=1)), "integer") for a, b in pairs]
    numbering = Terms(Dictionary())
    assert [times[row] for row in order_of([numbering.encode_all(terms)], [False], numbering)] == sorted(times)


def test_order_agrees_with_less_than_on_every_type():
    far = [typed(f"{year}-01-01", "date") for year in ("-0001", "0000", "-99999999999999", "99999999999999")]
    terms = [*pool(" ".join(LEXICAL)), *far, typed("ab", "token"), typed("x", "date"), '"b"@en', '"x"^^<a:b>']
    numbering = Terms(Dictionary())
    ordered = [terms[row] for row in order_of([numbering.encode_all(terms)], [False], numbering)]
    assert TRUE not in evaluate("?a > ?b", [(a, b) for n, a in enumerate(ordered) for b in ordered[n:]])
    assert evaluate("?a < ?b", list(pairwise([far[2], far[0], far[1], far[3]]))) == [TRUE] * 3


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ('"P1M"^^xsd:duration < "P30D"^^xsd:duration', None),
        ('"P1M"^^xsd:duration < "P32D"^^xsd:duration', TRUE),
        ('"P1M"^^xsd:duration - "P1D"^^xsd:duration', None),
        ('"2020-01-01T00:00:00"^^xsd:dateTime < "2020-01-01T14:00:00Z"^^xsd:dateTime', None),
        ('"2020-01-01T00:00:00"^^xsd:dateTime < "2020-01-01T14:00:00.001Z"^^xsd:dateTime', TRUE),
        ('"0001-01-01"^^xsd:date - "P13M"^^xsd:duration', typed("-0001-12-01", "date")),
        ('"a"^^xsd:token = "a"', TRUE),
        ('TZ("2020-01-01-05:30"^^xsd:date)', '"-05:30"'),
        ('TIMEZONE("2020-01-01-05:30"^^xsd:date)', typed("-PT5H30M", "dayTimeDuration")),
        ('TIMEZONE("2020-01-01"^^xsd:date)', None),
        ('HOURS("2020-01-01"^^xsd:date)', None),
        ("CONCAT(xsd:string(1e7), xsd:string(-1.5e-7), xsd:string(0.000001e0))", '"1.0E7-1.5E-70.000001"'),
        ('STRLANG("a", "EN-gb")', '"a"@en-gb'),
        ('STRLANG("a", "e n")', None),
        ('STRLANGDIR("a", "ar", "up")', None),
        ('STRBEFORE("ab"@en, "")', '""@en'),
        ('STRAFTER("ab"@en, "c")', '""'),
        ('STRAFTER("ab"@en, "a"@de)', None),
        ('LANGMATCHES("en-GB", "EN") && !LANGMATCHES("eng", "en") && !LANGMATCHES("", "*")', TRUE),
    ],
)
def test_where_xpath_has_no_say(expression, expected):
    assert evaluate(expression, [[None]]) == [expected]


def test_strings():
    texts = [literal(text) for text in ("", "a", "a𝄞 é/~%ß", "abcabc")]
    bounds = [typed(n, "double") for n in "0 1 -3 1.5 2.6 5 1e30 INF -INF NaN".split()]
    finite = [bound for bound in bounds if "N" not in bound.partition("^")[0]]
    assert not beside_xpath("SUBSTR(?a, ?b, ?c)", "substring(?a, ?b, ?c)", list(product(texts, finite, finite)))
    assert evaluate('SUBSTR("abc", ?a, ?b)', list(product(bounds[-3:], repeat=2))) == ['""'] * 9
    for ours, theirs in ("STRBEFORE", "substring-before"), ("STRAFTER", "substring-after"), ("CONTAINS", "contains"):
        assert not beside_xpath(f"{ours}(?a, ?b)", f"{theirs}(?a, ?b)", list(product(texts, texts)))
    for ours, theirs in ("ENCODE_FOR_URI", "encode-for-uri"), ("UCASE", "upper-case"), ("STRLEN", "string-length"):
        assert not beside_xpath(f"{ours}(?a)", f"{theirs}(?a)", [[text] for text in texts])
    for name in "md5", "sha1", "sha256", "sha384", "sha512":
        digest = literal(hashlib.new(name, "é".encode()).hexdigest())
        assert evaluate(f"{name}(?a)", [['"é"'], ['"é"@fr']]) == [digest, None]


@pytest.mark.parametrize(
    ("left", "right", "differ"),
    [
        ('"P1Y"^^xsd:duration', '"P12M"^^xsd:yearMonthDuration', False),
        ('"P1M"^^xsd:duration', '"P30D"^^xsd:duration', True),
        ('"13:00:00+01:00"^^xsd:time', '"12:00:00Z"^^xsd:time', False),
        (f"1.{'0' * 40}1", "1", True),
        ("1.0", '"01"^^xsd:byte', False),
        ("1.0", "1e0", True),
    ],
)
def test_owl_tells_values_apart(left, right, differ):
    kb = knowledge(f":p a owl:FunctionalProperty . :a :p {left}, {right} .", "turtle")
    assert bool(kb.contradictions()) == differ


def test_a_facet_bounds_durations():
    short = '[ owl:onDatatype xsd:duration ; owl:withRestrictions ( [ xsd:maxInclusive "P1D"^^xsd:duration ] ) ]'
    for length, is_long in ("PT24H", False), ("PT25H", True):
        kb = knowledge(f':lasts rdfs:range {short} . :a :lasts "{length}"^^xsd:dayTimeDuration .', "turtle")
        assert bool(kb.contradictions()) == is_long
