"""The parser beside Oxigraph's, on queries that are changed at random, and what that has found."""

import re

import pyoxigraph as ox
import pytest

from rdfctx import InputError, LimitError
from rdfctx.formats.scanner import Names
from rdfctx.formats.sparql.parser import parse_query, parse_update
from rdfctx.formats.sparql.printing import Printer
from rdfctx.support.limits import Limits

from ..programs import ask
from .random_queries import PROLOGUE, Queries, reasoner, seeds

TOKEN = re.compile(r'"[^"]*"\S*|[?:]?\w+(?:\.\w+)?|&&|\|\||[!<>]=|\S')
PIECES = """{ } ( ) [ ] . ; , * / | ^ ! ? + - = < <<( )>> << >> {| |} ~ a :p ?x ?y _:b 1 "s" true AS BIND BY DISTINCT
EXISTS FILTER GRAPH GROUP IN LIMIT MINUS NOT OPTIONAL ORDER SELECT UNDEF UNION VALUES WHERE COUNT STR""".split()
# Where we follow the standard and Oxigraph does not. Each has a case in the test of findings.
STRICTER = re.compile("is selected twice|is used in another group|must be in GROUP BY|can stand only in|in use already")


def verdict(text):
    """None if we read it, and else the cause."""
    try:
        parse_query(text, "q", Names({}, None), Limits())
    except InputError as error:
        return str(error)
    return None


def oxigraph_reads(text):
    try:
        ox.Store().query(text)
    except SyntaxError:
        return False
    except (RuntimeError, OSError):
        pass  # a function that it does not have
    return True


def changed(draw, text):
    tokens = TOKEN.findall(text)
    for _ in range(draw.choice([1, 1, 2])):
        place = draw.randrange(len(tokens))
        tokens[place : place + draw.choice([0, 1, 1])] = draw.choice([[], [draw.choice(PIECES)], [draw.choice(tokens)]])
    return re.sub(r"(COALESCE|CONCAT) \(", r"\1(", " ".join(tokens))


def test_verdicts_are_oxigraph_s():
    kinds, read, differing = "optional minus union group graph select values bind filter exists path zero choice", 0, []
    for draw in seeds(3):
        query = Queries(draw, kinds).select(1)
        for text in (changed(draw, query) for _ in range(15)):
            cause = verdict(PROLOGUE + text)
            read += cause is None
            if (cause is None) != oxigraph_reads(PROLOGUE + text) and not (cause and STRICTER.search(cause)):
                differing.append(f"{text}\n    {cause}")
    assert read > 100 and not differing, "\n".join(sorted(differing, key=len)[:25])


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT (COALESCE (?x, CONCAT ('a')) AS ?y) {}", None),
        ("SELECT ?x { ?x :p ?y } GROUPBY ?x ORDERBY ?x", None),
        ("ASK { FILTER(?a<4&&?b>0) }", None),
        ("ASK { FILTER(?x<?a&&?b>?y) }", "q:1:16: <?a&&?b> is read as an IRI"),
        ("SELECT ?x ?x {}", "?x is selected twice"),
        ("ASK { _:b :p 1 OPTIONAL { _:b :q 2 } }", "_:b is used in another group"),
        ("SELECT (?y + COUNT(*) AS ?n) { ?x :p ?y }", "?y must be in GROUP BY"),
        ("ASK { FILTER(COUNT(?x)) }", "COUNT can stand only in"),
        ("SELECT (1 AS ?x) { ?x :p ?y }", "?x, which is in use already"),
        ("SELECT * {\n  ?s :p ?o OPTINAL { } }", "q:2:12: OPTINAL is no SPARQL keyword; did you mean OPTIONAL?"),
    ],
)
def test_findings(query, cause):
    try:
        parse_query(query, "q", Names({"": "a:"}, None), Limits())
    except InputError as error:
        assert cause and cause in str(error)
    else:
        assert cause is None


def test_a_sign_belongs_to_its_number_and_not_to_the_path():
    assert ask(reasoner(":a :r :b . :c :r +2 ."), "SELECT ?s { ?s :r +2 }").rows == [("<a:c>",)]


def test_a_printed_query_is_the_same_query():
    for draw in seeds():
        text = Printer().query(parse_query(PROLOGUE + Queries(draw, "optional union select bind filter exists path choice").select(2), "q", Names({}, None), Limits()))  # fmt: skip
        assert Printer().query(parse_query(text, "q", Names({}, None), Limits())) == text


def test_what_nests_too_deeply_is_refused_and_what_is_long_is_answered():
    with pytest.raises(LimitError, match="nests too deeply"):
        parse_update("INSERT {} WHERE " + "{" * 200 + "}" * 200, "u", Names({}, None), Limits())
    kb = reasoner(":a :p :a .")
    assert ask(kb, "ASK " + "{ ?x :p ?x OPTIONAL " * 95 + "{}" + "}" * 95).boolean
    assert ask(kb, "ASK " + "{ ?x :p ?x FILTER EXISTS " * 45 + "{}" + "}" * 45).boolean
    assert ask(kb, "SELECT ?x { " + "".join(f"OPTIONAL {{ ?x :p ?y{n} }}" for n in range(1100)) + "}").size == 1
    assert ask(kb, "SELECT ?x { " + " UNION ".join(["{ ?x :p ?x }"] * 1100) + "}").size == 1100
