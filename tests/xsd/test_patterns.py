"""Regular expressions, beside a translation that lists the members of each class."""

import random
import re
import sys
import unicodedata
from functools import partial

import elementpath
import pytest

from rdfctx import LimitError, RdfctxWarning
from rdfctx.model.terms.term import literal
from rdfctx.support.limits import Limits
from rdfctx.xsd.patterns import Matcher, Pattern

from ..programs import knowledge
from .helpers import differences, evaluate, typed

ALPHABET = set("aAbz_1٣ \n\r-$é:\xa0𝄞^]\\.#")


def having(test):
    return {character for character in ALPHABET if test(character)}


ESCAPES = {
    r"\s": set(" \n\r"),
    r"\d": set("1٣"),
    r"\w": having(lambda character: unicodedata.category(character)[0] not in "PZC"),
    r"\i": set("aAbz_:é٣𝄞"),
    r"\c": set("aAbz_:é٣𝄞1-."),
    r"\p{Lu}": set("A"),
    r"\p{L}": set("aAbzé"),
    r"\p{IsBasicLatin}": having(str.isascii),
}
ESCAPES |= {escape[:2].upper() + escape[2:]: ALPHABET - members for escape, members in ESCAPES.items()}


def escaped(character, special):
    return {"\n": r"\n", "\r": r"\r"}.get(character, "\\" * (character in special) + character)


class Patterns:
    """Each method gives a pattern, and its meaning in Python's syntax or as a set of characters."""

    def __init__(self, draw, flags, is_xpath):
        self.draw, self.flags, self.is_xpath = draw, flags, is_xpath

    def cased(self, members):
        return having(lambda c: c in members or ("i" in self.flags and c.swapcase() in members))

    def member(self):
        if (kind := self.draw.randrange(3)) == 0:
            return self.draw.choice(list(ESCAPES.items()))
        first, last = sorted(self.draw.sample(sorted(ALPHABET), 2))
        ends = (first,) if kind == 1 or ("i" in self.flags and not first.islower()) else (first, last)
        members = having(lambda character: ends[0] <= character <= ends[-1])
        return "-".join(escaped(end, "-^]\\") for end in ends), self.cased(members)

    def character_class(self):
        texts, sets = zip(*(self.member() for _ in range(self.draw.randint(1, 3))))
        text, members = "".join(texts), set().union(*sets)
        if self.draw.random() < 0.4:
            text, members = f"^{text}", ALPHABET - members
        if self.draw.random() < 0.3:
            inner, excluded = self.character_class()
            text, members = f"{text}-{inner}", members - excluded
        return f"[{text}]", members

    def atom(self, depth):
        kind, character = self.draw.randrange(6), self.draw.choice(sorted(ALPHABET - {" "}))
        if kind == 0 and depth:
            (left, first), (right, second) = self.branch(depth - 1), self.branch(depth - 1)
            return f"({left}|{right})", f"({first}|{second})"
        if kind == 1:
            text, members = ".", ALPHABET - set("" if "s" in self.flags else "\n\r")
        elif kind in (2, 3):
            text, members = self.character_class() if kind == 2 else self.draw.choice(list(ESCAPES.items()))
        else:
            text, members = escaped(character, "]\\." + "^$" * self.is_xpath), self.cased({character})
        return text, f"[{re.escape(''.join(members)) or 'Q'}]"

    def branch(self, depth):
        text = meaning = ""
        for _ in range(self.draw.randint(1, 3)):
            atom, same = self.atom(depth)
            count = self.draw.choice(["", "", "", "?", "*", "+", "{2}", "{0,2}", "{1,}", "+?" * self.is_xpath])
            text, meaning = text + atom + " " * ("x" in self.flags) + count, meaning + same + count
        return text, meaning

    def whole(self):
        text, meaning = self.branch(1)
        if not self.is_xpath:
            return text, rf"\A{meaning}\Z"
        if self.draw.random() < 0.4:
            text, meaning = f"^{text}", (r"(?:\A|(?<=\n)(?!\Z))" if "m" in self.flags else r"\A") + meaning
        if self.draw.random() < 0.4:
            text, meaning = f"{text}$", meaning + (r"(?:(?=\n)|(?<!\n)\Z)" if "m" in self.flags else r"\Z")
        return text, meaning


@pytest.mark.parametrize("dialect", ["XPath", "XSD"])
def test_a_pattern_means_what_the_standard_says(dialect):
    draw, matcher = random.Random(dialect), Matcher(Limits())
    for _ in range(300):
        flags = "".join(flag for flag in "smix" if dialect == "XPath" and draw.random() < 0.2)
        text, meaning = Patterns(draw, flags, dialect == "XPath").whole()
        texts = ["".join(draw.choices(sorted(ALPHABET), k=draw.randrange(5))) for _ in range(60)]
        pattern, expected = Pattern(text, flags, dialect), re.compile(meaning)
        assert list(matcher.matches(pattern, texts)) == [bool(expected.search(t)) for t in texts], pattern
        if dialect == "XPath" and not expected.search(""):
            assert matcher.replace(pattern, "<$0>", texts) == [expected.sub(r"<\g<0>>", t) for t in texts], pattern


def test_replacements_are_elementpath_s():
    rows = [
        (text, pattern, replacement)
        for text in ("2020-05", "abracadabra", "")
        for pattern in (r"(\d+)-(\d+)", "(a)(b)?", "a(.*?)(a)")
        for replacement in ("$1_$2", "$2$1", "", r"\$", "x$1y")
    ]
    expected = [literal(elementpath.select(None, "replace('{}', '{}', '{}')".format(*row), item=0)) for row in rows]
    assert not differences("REPLACE(?a, ?b, ?c)", [list(map(literal, row)) for row in rows], expected)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["ab", "(a)", r"$10|$3|$01|\\1|$0"], r"a0||a|\1|ab"),
        (["abcdefghijk", "(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)", "$10$11"], "ja1k"),
        (["a.b", ".", r"$1\n", "q"], r"a$1\nb"),
        (["A b", "a B", "-", "qix"], "-"),
        (["b aba", r"(a)?b\1", "-"], "- -"),
        (["aa0", r"(a)\10", "-"], "-"),
        (["cat concat", r"(?i)\bCAT\b", "-"], "- concat"),
        (["a/b-c", r"\/|[\w-.]c", "-"], "a-b-"),
    ],
)
def test_groups_flags_and_extensions(arguments, expected):
    call = f"REPLACE({', '.join(['?a', '?b', '?c', '?d'][: len(arguments)])})"
    assert evaluate(call, [list(map(literal, arguments))]) == [literal(expected)]


BAD = r"(AB a) [a [] [^] [b-a] [a[b]] a{2,1} a{ *a a** (*F) (?=a) \y \1 (a\1) \p{Foo} \p{IsFoo} \p a\ ] (a{999}){9999}"


@pytest.mark.parametrize("pattern", [*BAD.split(), pytest.param("(" * 3000 + "a+b+" + ")" * 3000, id="deep")])
def test_a_pattern_that_does_not_compile_is_reported(pattern, request):
    # A peer that another test imports raises this limit.
    request.addfinalizer(partial(sys.setrecursionlimit, sys.getrecursionlimit()))
    sys.setrecursionlimit(1000)
    reports = []
    assert evaluate("REGEX(?a, ?b)", [[literal("a"), literal(pattern)]] * 2, reports) == [None] * 2
    assert len(reports) == 1 and pattern[:100] in reports[0] and "does not compile" in reports[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ('REGEX(?a, "a", "g")', "no flag 'g'"),
        ('REPLACE(?a, "b*", "")', "matches the empty string"),
        ('REPLACE(?a, "a", "$")', "needs a backslash"),
        (r'REPLACE(?a, "a", "\\1")', "needs a backslash"),
    ],
)
def test_other_faults_are_reported(call, cause):
    reports = []
    assert evaluate(call, [[literal("a")]], reports) == [None] and cause in reports[0]


def test_no_text_breaks_the_translation():
    draw, outcomes = random.Random(2), set()
    for _ in range(1500):
        text = "".join(draw.choices([*"ab1,-^$.|()[]{}*+?\\ :pw", "{2}", r"\p{L}", "-["], k=draw.randint(1, 7)))
        try:
            outcomes.update(Matcher(Limits()).matches(Pattern(text, draw.choice(["", "x", "mi"])), ["ab1"]))
        except ValueError as error:
            outcomes.add("refused")
            assert "does not compile" in str(error)
    assert outcomes == {True, False, "refused"}


def test_only_strings_match_and_a_language_stays():
    rows = [[term] for term in ('"ab"@en', typed("1", "integer"), "<a:b>", None)]
    assert evaluate('REPLACE(?a, "[b1]", "c")', rows) == ['"ac"@en', None, None, None]
    assert evaluate('REGEX("a", ?a)', rows) == [None] * 4


def facet(pattern, value):
    restriction = f'[ owl:onDatatype xsd:string ; owl:withRestrictions ( [ xsd:pattern "{pattern}" ] ) ]'
    return f':tag rdfs:range {restriction} . :item :tag "{value}" .'


def test_a_facet_is_of_xsd_s_dialect():
    assert not knowledge(facet(r"$\\p{Nd}+", "$12"), "turtle").contradictions()
    assert knowledge(facet("[a-z-[aeiou]]", "e"), "turtle").contradictions()
    with pytest.warns(RdfctxWarning, match=r'"a\+\?" does not compile'):
        assert not knowledge(facet("a+?", "e"), "turtle").contradictions()


def test_backtracking_ends_at_the_limit():
    with pytest.raises(LimitError, match=r'"\(a\|aa\)\+" takes too long.*--limit seconds'):
        knowledge(facet("(a|aa)+", "a" * 80 + "b"), "turtle", limits={"seconds": 1}).contradictions()


def test_a_rule_and_a_query_report_their_pattern():
    kb = knowledge(':p(:a, "x"). [odd] :q(X, Y) :- :p(X, Z), Y = REPLACE(Z, "(x", "").')
    with pytest.warns(RdfctxWarning) as caught:
        assert not kb.query('ASK { ?s ?p ?o FILTER REGEX(?o, "[x") }').askAnswer
    messages = "\n".join(str(warning.message) for warning in caught)
    assert 'rule odd, the regular expression "(x"' in messages and '"[x" does not compile' in messages


def test_a_claim_reports_its_pattern():
    kb = knowledge(':p(:a, "x").')
    with pytest.warns(RdfctxWarning, match="does not compile"):
        assert not kb.holds('?s :p ?o FILTER REGEX(?o, "(x")')
    with pytest.warns(RdfctxWarning, match="does not compile"):
        assert not kb.query('ASK { ?s :p ?o FILTER REGEX(?o, "[x") }', semantics="ar").askAnswer


def test_n3_has_perl_s_dialect():
    rule = r'{ ?s :code ?c . ?c <http://www.w3.org/2000/10/swap/string#matches> "^(?=a)\\w+$" } => { ?s a :Named } .'
    assert knowledge(':a :code "a_b" . ' + rule, "n3").holds(":a a :Named")
