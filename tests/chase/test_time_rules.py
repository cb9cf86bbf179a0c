"""The functions on intervals, in rules and in queries."""

import datetime
import itertools

import pytest

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning
from rdfctx.chase.equality import sameas_groups
from rdfctx.chase.matching import interval_conditions
from rdfctx.model.contexts.allen_relations import INTERVAL_RELATIONS

from ..programs import EX, PREFIXES, as_triple, knowledge

COOLING = """:Minister(:ann) {| ctx:from 2000 ; ctx:to 2004 |}. :Minister(:ann) {| ctx:from 2005 ; ctx:to 2010 |}.
[cooling] :Cooling(X)@J :- :Minister(X)@I, J = ctx:shift(I, "P0Y", "P2Y").\n"""


def spans(kb, claim):
    return [(part.start, part.end) for part in kb.timeline(claim)[0].bins]


def values(kb, query, **options):
    return sorted(tuple(term and str(term).removeprefix(str(EX)) for term in row) for row in kb.query(query, **options))


@pytest.mark.parametrize(
    ("first", "last", "at_start", "at_end", "expected"),
    [
        ("2011-01-31", "2011-01-31", "P1M", "P1M", ("2011-02-28", "2011-02-28")),
        ("2011-01-15", "2011-01-30", "P1M", "P1M", ("2011-02-15", "2011-02-28")),
        ("2011-02-01", "2011-02-28", "P1M", "P1M", ("2011-03-01", "2011-03-31")),
        ("2012-02-29", "2012-02-29", "-P1Y", "P1Y1D", ("2011-02-28", "2013-03-01")),
        ("2011-03-01", "2011-03-01", "PT12H", "P0D", ("2011-03-01T12:00:00Z", "2011-03-01")),
        ("2011-03-01", "2011-03-02", "P2D", "P0D", None),
    ],
)
def test_rules_and_queries_shift_by_the_calendar(first, last, at_start, at_end, expected):
    moved = f'ctx:shift(ctx:interval("{first}", "{last}"), "{at_start}", "{at_end}"^^xsd:duration)'
    kb = knowledge(f':P(:a) {{| ctx:at "2000-01-02" |}}. :moved(A, B) :- A = ctx:start({moved}), B = ctx:end({moved}).')
    bound = f"BIND(ctx:start({moved}) AS ?a) BIND(ctx:end({moved}) AS ?b) FILTER BOUND(?a)"
    for query in (
        "?(A, B) :- :moved(A, B).",
        f"?(A, B) :- A = ctx:start({moved}), B = ctx:end({moved}).",
        f"SELECT ?a ?b {{ {bound} }}",
    ):
        assert values(kb, query) == [expected] * bool(expected)


@pytest.mark.parametrize("engine", [None, "oxigraph", "rdflib"])
def test_an_open_bound_and_an_empty_shift_are_unbound_in_a_query(engine):
    query = """SELECT ?a ?b ?c { BIND(ctx:start(ctx:any) AS ?a) BIND(ctx:shift(2001, "P1Y", "P0Y") AS ?b)
        BIND(ctx:duration(ctx:interval(2001, 2002)) AS ?c) }"""
    assert values(knowledge(COOLING), query, **{"engine": engine} if engine else {}) == [(None, None, "730")]


def test_a_bound_is_a_time_point_and_follows_the_granularity():
    kb = knowledge(COOLING + ":left(X, B) :- :Minister(X)@I, B = ctx:end(I).")
    assert values(kb, "SELECT (STR(?b) AS ?text) (DATATYPE(?b) AS ?type) { ?x :left ?b }") == [
        ("2010", "http://www.w3.org/2001/XMLSchema#gYear")
    ]
    kb.add([as_triple(("Other", "bob"))], Context(at=datetime.date(2001, 2, 3)))
    assert values(kb, "SELECT ?b { ?x :left ?b }") == [("2010-12-31",)]


def test_by_time_is_as_fine_as_computed_times_unless_a_granularity_is_stated():
    months, query = COOLING.replace("P2Y", "P6M"), "SELECT ?x { ?x a :Cooling }"
    assert values(knowledge(months), query, by="time") == [("ann", "2000-01", "2011-06")]
    days = ':Cooling(X)@I :- :term(X, A, B), I = ctx:interval(A, B). :term(:bo, "2001-03-01", "2004-06").'
    assert values(knowledge(days), query, by="time") == [("bo", "2001-03-01", "2004-06-30")]
    kb = knowledge(months).parse(PREFIXES + "ctx:scenario ctx:granularity ctx:year .", "turtle")
    assert spans(kb, ":ann a :Cooling") == [(2000, 2011)]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('J = ctx:shift(I, "2 years", "P0Y")', "ctx:shift: '2 years' is not an xsd:duration"),
        ('J = ctx:shift(I, "PT0.5S", "P0Y")', "whole seconds"),
        ('J = ctx:shift(I, "P99999999999999999999Y", "P0Y")', "out of range"),
        ('J = ctx:shift(I, "P1Y")', "it takes an interval, a duration for its start and a duration for its end"),
        ('J = ctx:interval("soon", ctx:any)', "neither a time nor an interval"),
        ("ctx:start(I), J = I", "this is a function"),
        ("J = ctx:interval(A, ctx:any)", "the variable A is used"),
        (":R(X)", "which the body binds"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_place(body, cause):
    with pytest.raises(InputError, match=rf"the text:7:\d+: .*{cause}"):
        knowledge(f":Q(X)@J :- :P(X)@I, {body}.")


def test_values_that_give_no_interval_are_counted():
    kb = knowledge(
        """:term(:a, 2001, 2003). :term(:b, "n/a", 2003). :term(:c, 2005, 2003). :term(:d, 2005, ctx:any).
        :In(X)@I :- :term(X, A, B), I = ctx:interval(A, B)."""
    )
    with pytest.warns(RdfctxWarning, match="derived nothing from 2 bindings"):
        assert values(kb, "SELECT ?x { ?x a :In }", by="time") == [("a", "2001", "2003"), ("d", "2005", None)]


def test_a_head_takes_a_time_or_an_interval_from_the_data():
    kb = knowledge(COOLING + ":during(X, I) :- :Minister(X)@I. :during(:bo, 1999). :Busy(X)@T :- :during(X, T).")
    assert (spans(kb, ":ann a :Busy"), spans(kb, ":bo a :Busy")) == ([(2000, 2010)], [(1999, 1999)])


def test_a_proof_shows_the_intervals():
    kb = knowledge(COOLING)
    assert str(kb.explain(":ann a :Cooling", Context(at=2012))[0]).splitlines() == [
        ":ann a :Cooling  [2000 to 2012]  <- rule cooling  (I: 2000 to 2010, J: 2000 to 2012)",
        "  :ann a :Minister  [2000 to 2010]  (without a break)",
        "    :ann a :Minister  [2000 to 2004]  <- the text",
        "    :ann a :Minister  [2005 to 2010]  <- the text",
    ]
    assert "no intervals of its premises give it here" in str(kb.explain(":ann a :Cooling", Context(at=2013))[0])


@pytest.mark.parametrize("fold", [False, True])
def test_an_interval_runs_across_the_names_of_one_thing(monkeypatch, fold):
    if fold:
        monkeypatch.setattr(sameas_groups, "MIN_PAIRS", 0)
        monkeypatch.setattr(sameas_groups, "MIN_PAIRS_PER_MEMBER", 0)
    kb = knowledge(COOLING + ":Minister(:lee) {| ctx:at 2011 |}. owl:sameAs(:lee, :ann).")
    assert spans(kb, ":lee a :Cooling") == [(2000, 2013)]
    proof = str(kb.explain(":lee a :Cooling", Context(at=2013))[0])
    assert ":lee a :Minister  [in 2011]  <- the text" in proof and "owl:sameAs" in proof


ALIVE = """:Alive(:ann) {| ctx:at 2000 |}. [lives on] :Alive(X)@J :- :Alive(X)@I, J = ctx:shift(I, "P1Y", "P1Y"), not :Dead(X)."""


def test_a_recursion_ends_where_a_negated_fact_stops_it_and_follows_changes():
    kb = knowledge(ALIVE + ":Dead(:ann) {| ctx:at 2010 |}.")
    assert spans(kb, ":ann a :Alive") == [(2000, 2009)]
    assert spans(kb.add([as_triple(("Dead", "ann"))], Context(at=2004)), ":ann a :Alive") == [(2000, 2003)]
    assert spans(kb.remove([as_triple(("Alive", "ann"))]), ":ann a :Alive") == []


def test_a_rule_that_shifts_for_ever_is_stopped():
    kb = knowledge(ALIVE, limits={"shifts": 20})
    with pytest.warns(RdfctxWarning, match="lives on kept shifting intervals and was stopped .* --limit shifts=N"):
        assert kb.query("ASK { :ann a :Alive }").incomplete


def test_a_recursion_may_read_bounds_that_it_does_not_move():
    kb = knowledge(
        """:Reigns(:a) {| ctx:from 2000 ; ctx:to 2003 |}. :heir(:a, :b). :heir(:b, :c).
        :Reigns(Y)@J :- :Reigns(X)@I, :heir(X, Y), E = ctx:end(I), J = ctx:shift(ctx:interval(E, E), "P1Y", "P5Y")."""
    )
    assert spans(kb, ":c a :Reigns") == [(2009, 2013)]


def test_an_event_falls_into_a_window_with_its_share_of_the_points():
    kb = knowledge(
        """ctx:EventRelation(:Quits). :Quits(:ann) {| ctx:from 2000 ; ctx:to 2003 |}.
        :Cooling(X)@J :- :Quits(X)@I, J = ctx:shift(I, "P0Y", "P1Y")."""
    )
    bins = kb.timeline(":ann a :Cooling")[0].bins
    assert [(part.start, part.end, part.probability) for part in bins] == [
        (2000, 2000, 0.25),
        (2001, 2003, 0.5),
        (2004, 2004, 0.25),
    ]


def test_histograms_have_what_follows_only_if_a_statement_fails(tmp_path):
    kb = knowledge(
        """:P(:a) {| ctx:at 2000 |}. :P(:a) {| ctx:at 2001 ; ctx:probability 0.75 |}.
        :Brief(X)@I :- :P(X)@I, ctx:duration(I) < 400."""
    )
    kb.save(tmp_path / "closure.ttl", histograms=True)
    assert "Brief" in (text := (tmp_path / "closure.ttl").read_text()) and "0.25" in text


def test_a_store_follows_a_change_after_it_is_opened_again(tmp_path):
    (tmp_path / "rules.dlp").write_text(PREFIXES + COOLING)
    KnowledgeBase(tmp_path / "rules.dlp", store=tmp_path / "store", keep=True)
    kb = KnowledgeBase(store=tmp_path / "store")
    assert spans(kb, ":ann a :Cooling") == [(2000, 2012)]
    assert spans(kb.remove([as_triple(("Minister", "ann"))], Context(start=2005, end=2010)), ":ann a :Cooling") == [
        (2000, 2006)
    ]


@pytest.mark.parametrize(
    "relation", ["meets", "metBy", "overlaps", "during", "contains", "starts", "finishes", "equals"]
)
def test_a_relation_tests_few_pairs(monkeypatch, relation):
    pairs, apply = [], interval_conditions.IntervalRelation.apply

    def counting(test, bindings):
        pairs.append(bindings.size)
        return apply(test, bindings)

    monkeypatch.setattr(interval_conditions.IntervalRelation, "apply", counting)
    spells = [(1000 + n, 1000 + n + n % 3) for n in range(300)]
    facts = "".join(f":P(:n{n}) {{| ctx:from {first} ; ctx:to {last} |}}.\n" for n, (first, last) in enumerate(spells))
    kb = knowledge(facts + f":r(X, Y) :- :P(X)@I, :P(Y)@J, ctx:{relation}(I, J).", regime="none")
    related = INTERVAL_RELATIONS[f"<https://w3id.org/rdfctx#{relation}>"]
    assert len(kb.query("?(X, Y) :- :r(X, Y).")) == sum(related(*i, *j) for i, j in itertools.product(spells, spells))
    assert sum(pairs) <= 3 * len(spells)


def test_a_belief_reads_intervals_as_they_stand_unless_a_repair_would_change_them():
    kb = knowledge(
        """:Employed(:a) {| ctx:from 2000 ; ctx:to 2004 |}. :OnLeave(:a) {| ctx:at 2002 |}.
        :AtWork(X) :- :Employed(X), not :OnLeave(X).
        [brief] :Brief(X) :- :AtWork(X)@I, ctx:duration(I) < 800. :Long(X) :- :AtWork(X)@I, ctx:duration(I) > 800.
        :AtWork(:k) {| ctx:from 2000 ; ctx:to 2004 |}. :Away(:k) {| ctx:at 2002 |}. ! :- :AtWork(X), :Away(X).
        :AtWork(X)@I :- :term(X, A, B), I = ctx:interval(A, B). :term(:m, 2001, 2005). :Away(:m) {| ctx:from 2004 |}."""
    )
    assert [kb.belief(f":a a :{name}")[0].belief for name in ("Brief", "Long")] == [1, 0]
    assert [kb.belief(":m a :AtWork", Context(at=year))[0].belief for year in (2003, 2004, 2006)] == [1, 0.5, 0]
    for name in "Brief", "Long":
        with pytest.raises(InputError, match="a belief cannot rest on a time variable"):
            kb.belief(f":k a :{name}")
        for semantics in "AR", "ICR", "brave":
            with pytest.raises(InputError, match="repairs cannot read negation or time variables"):
                kb.holds(f":k a :{name}", semantics=semantics)


def test_a_verdict_cites_the_statements_that_a_window_looks_back_at():
    kb = knowledge(COOLING + ":Minister(:ann) {| ctx:at 1980 |}.")
    (period,) = kb.verdict(":ann a :Cooling", Context(at=2012))[0].periods
    assert period.verdict == "supported" and len(period.backing) == 2


def test_an_explanation_names_only_the_draws_that_matter():
    kb = knowledge(
        """:P(:a) {| ctx:at 2000 ; ctx:probability 0.5 |}. :Q(:a) {| ctx:at 2001 ; ctx:probability 0.4 |}. :P(X) :- :Q(X).
        :Early(X) :- :P(X)@I, ctx:before(I, 2005). :Once(X) :- :P(X)@I, ctx:equals(I, 2000)."""
    )
    early, once = (kb.probability(f":a a :{name}", explain=True)[0].explanations for name in ("Early", "Once"))
    assert early == [([":a a :P"], 0.5), ([":a a :Q"], 0.4)]
    assert [(sorted(needs), chance) for needs, chance in once] == [([":a a :P", "not :a a :Q"], 0.3)]
