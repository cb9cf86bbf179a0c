"""Counted, merged and sampled spaces, against sums over every context."""

import itertools
import math
import random

import numpy as np
import pytest

from rdfctx import Context, LimitError, RdfctxWarning
from rdfctx.answers import space
from rdfctx.answers.scope import distribution, scopes

from .. import naive
from ..programs import EX, PREFIXES, block, from_context, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

PLACES = {"US": {"US", "Ohio", "Iowa"}, "Ohio": {"Ohio"}, "Iowa": {"Iowa"}}
DIMENSIONS = (
    ":place a ctx:HierarchyDimension ; ctx:broader :in . :Ohio :in :US . :Iowa :in :US . :tongue a ctx:SetDimension ."
)
FACTS = [(name, thing) for name in "qs" for thing in "abc"]
CLAIMS = {
    ":a a :q": lambda facts: ("q", "a") in facts,
    ":a a :q . :b a :s . :c a :s": lambda facts: {("q", "a"), ("s", "b"), ("s", "c")} <= facts,
    "ASK { ?x a :q, :s }": lambda facts: any({("q", x), ("s", x)} <= facts for x in "abc"),
}


class World:
    """Seeded facts, and each context of their space with its weight. A context is (first, last, sources, *further)."""

    def __init__(self, seed, weighted, further, sources="ABCDE", years=range(2000, 2007), **options):
        draw, step = random.Random(seed), 1 + seed % 2
        sources, self.further = sources[:3] if further else sources, further
        self.stated = [
            (fact, self._drawn(draw, sources, years)) for fact in FACTS for _ in range(draw.choice([1, 1, 2, 4]))
        ]
        named = ", ".join(f":{source}" for source in sources)
        lines = [f"ctx:scenario ctx:from {years[0]} ; ctx:to {years[-1]} ; ctx:step {step} ; ctx:source {named} ."]
        lines += [DIMENSIONS, "ctx:scenario :tongue :de, :en ."] * further
        for (name, thing), (*context, tongues, place) in self.stated:
            more = [f":tongue :{tongue}" for tongue in tongues or ()] + [f":place :{place}"] * bool(place)
            lines.append(f":{thing} a :{name} {block(context, *more, 'ctx:probability 1')} .")
        self.kb = knowledge("\n".join(lines), "turtle", regime="none", **options)
        if weighted:
            self.kb.parse(PREFIXES + f":s(X) :- :q(X) {{| ctx:weight {weighted} |}}.", "dlgp")
        values = list(itertools.product(naive.subsets(["de", "en"]), PLACES)) if further else [()]
        contexts = [(*context, *others) for context in naive.space(years[::step], sources) for others in values]
        self.facts = {w: {fact for fact, stated in self.stated if self._meets(stated, w)} for w in contexts}
        broken = {w: sum(("q", x) in facts and ("s", x) not in facts for x in "abc") for w, facts in self.facts.items()}
        total = sum(math.exp(-weighted * count) for count in broken.values())
        self.weights = {w: math.exp(-weighted * count) / total for w, count in broken.items()}

    def _drawn(self, draw, sources, years):
        first, last = sorted(draw.choices([years[0] - 1, *years, years[-1] + 1], k=2))
        first, last = draw.choice([first] * 4 + [-math.inf]), draw.choice([last] * 4 + [math.inf])
        backers = frozenset(draw.sample([*sources, "Z"], draw.choice([0, 1, 1, 2]))) or None
        if not self.further:
            return first, last, backers, None, None
        return first, last, backers, draw.choice([None, {"de"}, {"en"}]), draw.choice([None, *PLACES])

    def _meets(self, stated, w):
        *context, tongues, place = stated
        if self.further and not ((tongues is None or tongues & w[3]) and (place is None or w[4] in PLACES[place])):
            return False
        return context[0] <= w[1] and w[0] <= context[1] and (context[2] is None or bool(context[2] & w[2]))

    def key(self, context):
        tongues, places = (
            {value.removeprefix(str(EX)) for value in context.values.get(name, ())} for name in (EX.tongue, EX.place)
        )
        return (*from_context(context), *[frozenset(tongues) or None, min(places, default=None)] * self.further)

    def inside(self, c):
        found = [w for w in self.facts if c[0] <= w[0] and w[1] <= c[1] and (c[2] is None or w[2] <= c[2])]
        return [w for w in found if not self.further or (w[3] <= (c[3] or w[3]) and w[4] in PLACES[c[4] or "US"])]

    def figures(self, claim, c):
        inside = self.inside(c)
        scope = sum(self.weights[w] for w in inside if CLAIMS[claim](self.facts[w]))
        return scope, scope / sum(map(self.weights.get, inside))


KINDS = pytest.mark.parametrize(("weighted", "further"), [(0, False), (0, True), (0.7, False), (0.7, True)])


@KINDS
@pytest.mark.parametrize("seed", range(3))
def test_figures_are_the_sums_over_contexts(seed, weighted, further, monkeypatch):
    monkeypatch.setattr(distribution, "SMALL_GRID", 0)
    monkeypatch.setattr(scopes, "MOST_MEMBERS_IN_SETS", 2)
    world, draw = World(seed, weighted, further), random.Random(seed)
    asked = [None, Context(start=2001, sources=[EX.A, EX.B, EX.C]), Context(start=2002, end=2005)][seed % 3]
    for claim, by in itertools.product(CLAIMS, [(), "source", "time", "all"]):
        rows = world.kb.scope(claim, asked, by=by)
        if by == "source":
            assert [row.confidence for row in rows] == sorted((row.confidence for row in rows), reverse=True)
            assert all(len(row.context.sources) == 1 for row in rows)
        for row in draw.sample(rows, min(len(rows), 5)):
            expected = world.figures(claim, world.key(row.context))
            assert (row.scope, row.confidence, row.error) == pytest.approx((*expected, 0), rel=1e-9, abs=0)


@KINDS
@pytest.mark.parametrize("seed", range(2))
def test_every_answer_in_one_pass(seed, weighted, further):
    kb = World(seed, weighted, further).kb
    for pattern, arguments in ("?x a ?c", "?x, rdf:type, ?c"), ("?x a ?c, :s", "?x, rdf:type, ?c, ?x, rdf:type, :s"):
        rows = kb.query(
            f"""SELECT ?x ?c (ctx:scope(?in, {arguments}) AS ?scope) (ctx:confidence(?in, {arguments}) AS ?sure)
            {{ VALUES ?x {{ :a :b :c :unknown }} VALUES ?c {{ :q :s }} BIND(ctx:context(ctx:to, 2004) AS ?in) }}"""
        )
        listed = {(row.answer["x"], row.answer["c"]): row for row in kb.scope(pattern, Context(end=2004))}
        by_source = list(kb.scope(pattern, by="source"))
        for row in by_source[::11]:
            (alone,) = kb.scope(
                pattern.replace("?x", row.answer["x"].n3()).replace("?c", row.answer["c"].n3()), row.context
            )
            assert (row.scope, row.confidence) == pytest.approx((alone.scope, alone.confidence), rel=1e-9, abs=0)
        for x, c, scope, confidence in rows:
            (alone,) = kb.scope(pattern.replace("?x", x.n3()).replace("?c", c.n3()), Context(end=2004))
            assert (scope.value, confidence.value) == pytest.approx((alone.scope, alone.confidence), rel=1e-9, abs=0)
            assert (listed[x, c].confidence if (x, c) in listed else 0) == pytest.approx(alone.confidence)


@KINDS
@pytest.mark.parametrize("seed", range(4))
def test_minimal_contexts_without_the_others(seed, weighted, further, monkeypatch):
    kb, claim = World(seed, weighted, further).kb, list(CLAIMS)[seed % 3]
    threshold = kb.scope(claim)[0].scope * [0.61, 0.13, 0.031, 0.0][seed]
    expected = {row.context: (row.scope, row.confidence) for row in kb.support(claim, threshold) if row.minimal}
    monkeypatch.setattr(space.Space, "cells", lambda *_: math.inf)
    found = kb.support(claim, threshold)
    assert len(found) == len(expected)
    for row in found:
        assert (row.scope, row.confidence) == pytest.approx(expected[row.context], rel=1e-9)


@pytest.mark.parametrize(
    ("seed", "weighted", "further"), [(0, 2.5, False), (1, -1.5, True), (2, 0.7, True), (3, 9, False)]
)
def test_estimates_say_so_and_are_within_their_error(seed, weighted, further):
    world = World(seed, weighted, further, limits={"contexts": 90})
    for claim, by in itertools.product(CLAIMS, [(), "time"]):
        for row in world.kb.scope(claim, by=by):
            assert (row.scope, row.confidence) == pytest.approx(
                world.figures(claim, world.key(row.context)), abs=row.error
            )
    with pytest.warns(RdfctxWarning, match="estimates .* within 0.0"):
        (again,) = World(seed, weighted, further, limits={"contexts": 90}).kb.scope(":a a :q")
    assert 0 < again.error < 0.05
    assert again == world.kb.scope(":a a :q")[0]
    assert "estimates" in world.kb.query("SELECT (ctx:confidence(ctx:any, :a, rdf:type, :q) AS ?c) {}").incomplete
    with pytest.raises(LimitError, match="largest weight"):
        world.kb.scope(":a a :q", aggregate="max")


@pytest.mark.parametrize(("sources", "longest"), [(5, 3), (40, 30), (400, 4), (400, 100)])
def test_hundreds_of_sources_report_one_fact_many_times(sources, longest):
    draw, years = random.Random(sources), np.arange(1700, 2000)
    starts = [(draw.randrange(1700, 2000 - longest), draw.randrange(sources)) for _ in range(600)]
    reports = [(first, first + draw.randrange(longest), source) for first, source in starts]
    lines = [f":q(:a) {block((first, last, {f's{source}'}))}." for first, last, source in reports]
    lines += [":q(:a) {| ctx:at 1800 |}. ctx:from(ctx:scenario, 1700). ctx:to(ctx:scenario, 1999)."]
    met = np.zeros((sources, len(years), len(years)), bool)
    for first, last, source in reports:
        met[source] |= (years <= last)[:, None] & (years >= first)
    always = (years <= 1800)[:, None] & (years >= 1800)
    shares = np.where(always, 1, (1 - 0.5 ** met.sum(axis=0)) / (1 - 0.5 ** len({report[2] for report in reports})))
    kb, asked, intervals = (
        knowledge("".join(lines), regime="none"),
        Context(start=1700, end=1999),
        years[:, None] <= years,
    )
    assert kb.scope(":a a :q", asked)[0].confidence == pytest.approx(shares[intervals].mean(), rel=1e-11)
    if sources > 12:
        best = max((by_source | always)[intervals].mean() for by_source in met)
        assert kb.scope(":a a :q", asked, by="source")[0].confidence == pytest.approx(best, rel=1e-11)


def test_a_weighted_rule_with_hundreds_of_silent_sources_is_exact():
    silent = " ".join(f"ctx:source(ctx:scenario, :s{n})." for n in range(300))
    kb = knowledge(
        silent + ":q(:a) {| ctx:source :s1, :s2 |}. :s(:a) {| ctx:source :s3 |}. :s(X) :- :q(X) {| ctx:weight 1 |}."
    )
    (row,) = kb.scope(":a a :q")
    assert (row.confidence, row.error) == (pytest.approx((3 + 3 / math.e) / (5 + 3 / math.e)), 0)
    minimal = kb.support(":a a :q", row.scope * 0.45)
    assert {len(row.context.sources) for row in minimal} == {299}
    assert len(minimal) == 297


def test_pooled_sources_past_those_that_can_be_listed():
    facts = [f":q(:a) {{| ctx:source :s{n} |}}." for n in (0, 1)] + [
        f":r(:b) {{| ctx:source :s{n} |}}." for n in range(30)
    ]
    kb = knowledge(" ".join(facts) + ":s(:a) {| ctx:source :s2 |}. :t(X) :- :q(X), :s(X).", pool_sources=True)
    (row,) = kb.scope(":a a :t")
    assert 0 < row.error < 0.05
    assert row.confidence == pytest.approx(3 / 4 * 1 / 2, abs=row.error)
    assert [row.confidence for row in kb.scope(":a a :q", by="source")] == [1, 1] + [0] * 28


@pytest.mark.parametrize("seed", range(3))
def test_many_matches_are_counted_in_independent_parts(seed, monkeypatch):
    monkeypatch.setattr(distribution.Distribution, "_counted", lambda *_: None)
    monkeypatch.setattr(distribution.Distribution, "summed", lambda *_: None)
    world = World(seed, 0, False, sources="ABCDEFG", years=range(2000, 2003))
    for claim, by in itertools.product(CLAIMS, [(), "time"]):
        for row in world.kb.scope(claim, by=by):
            expected = world.figures(claim, world.key(row.context))
            assert (row.scope, row.confidence, row.error) == pytest.approx((*expected, 0), rel=1e-9, abs=0)


def test_a_search_that_stops_early_says_so():
    kb = World(0, 0, False, sources=[f"s{n}" for n in range(3)], limits={"contexts": 300, "seconds": 0}).kb
    with pytest.warns(RdfctxWarning, match="stopped early"):
        rows = kb.support(":a a :q", 0)
    assert rows
    assert not any(row.minimal for row in rows)


@pytest.mark.parametrize(
    "bounds", ["ctx:from 2002", "ctx:to 2004", "ctx:from 2002 ; ctx:to 2004", "ctx:from 2001", "ctx:to 1900"]
)
def test_contexts_with_a_given_bound_are_listed_alone(bounds):
    kb = World(1, 0, False, sources="AB").kb
    everything = kb.query("CONSTRUCT { ?c ?p ?o } { GRAPH ctx:contexts { ?c ?p ?o } }").graph
    expected = everything.query(f"PREFIX ctx: <https://w3id.org/rdfctx#> SELECT ?c {{ ?c {bounds} }}")
    assert sorted(kb.query(f"SELECT ?c {{ GRAPH ctx:contexts {{ ?c {bounds} }} }}")) == sorted(expected)
