"""CONSTRUCT rules with the other features: proofs, probability, changes and limits."""

import pytest
from rdflib import Literal

from rdfctx import Context, InputError, RdfctxWarning

from ...programs import EX, PREFIXES, knowledge
from .helpers import rows, spans

CREW = ":tern :crew :ann {| ctx:from 2000 ; ctx:to 2010 |} ; :crew :bob {| ctx:from 2005 ; ctx:to 2015 |} ."
COUNT = "CONSTRUCT { ?b :hands ?n } { { SELECT ?b (COUNT(?w) AS ?n) { ?b :crew ?w } GROUP BY ?b } }"


def with_rules(data, rules, **options):
    return knowledge(data, "turtle", **options).parse(PREFIXES + rules, "sparql")


@pytest.mark.parametrize("negation", ["", "FILTER NOT EXISTS { ?w a :Guest }"])
def test_a_count_is_a_step_function_with_a_proof(negation):
    guest = ":tern :crew :cy . :cy a :Guest ." if negation else ""
    kb = with_rules(CREW + guest, COUNT.replace("?w }", f"?w {negation} }}"))
    assert [spans(kb, f":tern :hands {n}") for n in (1, 2)] == [[(2000, 2004), (2011, 2015)], [(2005, 2010)]]
    assert [step.fact[2] for step in kb.explain(":tern :hands 1", Context(at=2012))[0].premises] == [EX.bob]
    assert "holds only" in str(kb.explain(":tern :hands 2", Context(at=2012))[0])


def test_a_count_follows_changes_and_waits_for_the_ontology():
    rules = COUNT + "CONSTRUCT { ?b :mate ?w } { ?w :likes ?b FILTER NOT EXISTS { ?w a :Guest } }"
    kb = with_rules(":mate rdfs:subPropertyOf :crew . :tern :crew :ann . :bob :likes :tern .", rules)
    assert rows(kb, "SELECT ?n { :tern :hands ?n }") == ["2"]
    assert rows(kb.add((EX.tern, EX.crew, EX.cy)), "SELECT ?n { :tern :hands ?n }") == ["3"]
    assert rows(kb.remove((EX.bob, EX.likes, EX.tern)), "SELECT ?n { :tern :hands ?n }") == ["2"]


def test_what_would_need_other_values_of_an_aggregate_is_refused():
    kb = with_rules(
        ":tern :crew :ann {| ctx:probability 0.5 |} . :hands rdfs:domain :Ship . :Ship owl:disjointWith :Bird . :tern a :Bird .",
        COUNT,
    )
    with pytest.warns(RdfctxWarning), pytest.raises(InputError, match="aggregate or a LIMIT over uncertain facts"):
        kb.probability(":tern :hands 1")
    with pytest.raises(InputError, match="repairs cannot read an aggregate"):
        len(kb.repairs())
    with pytest.raises(InputError, match="not stratified"):
        with_rules(CREW + ":hands rdfs:subPropertyOf :crew .", COUNT).holds(":tern :hands 1")


def test_a_path_has_a_probability_and_a_proof_of_its_own_links():
    data = ":a a :C ; :in :b {| ctx:probability 0.5 |} . :b a :C ; :in :c {| ctx:probability 0.4 |} ."
    kb = with_rules(data, "CONSTRUCT { ?x :aboard ?y } { ?x a :C ; :in+ ?y }")
    assert kb.probability(":a :aboard :c")[0].probability == pytest.approx(0.2)
    assert {step.fact[2] for step in kb.explain(":a :aboard :c")[0].premises} == {EX.C, EX.b, EX.c}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("{ ?x :got ?y } { ?x :p* ?y FILTER(?x = :a) }", ":a :b :c"),
        ("{ :a :got ?y } { :z :p* ?y }", ":z"),
        ("{ :a :got ?y } { ?y :p+ :c }", ":a :b"),
        ("{ :a :got ?y } { :b !(:got|:q|^:q) ?y }", ":a :c"),
        ("{ ?x :got ?y } { ?x :p ?y } ORDER BY ?y LIMIT 1", ":b"),
        ("{ ?x :got ?z } { ?x :p ?y LATERAL { SELECT ?y (COUNT(*) AS ?z) { ?y :p ?w } GROUP BY ?y } }", "1"),
        ("{ ?x :got ?y, ?z } { ?x :q ?y OPTIONAL { ?y :p ?z } }", ":c"),
        ("{ ?x :got ?z } { ?x :q ?y BIND(IRI(REPLACE(STR(?y), 'c$', 'b')) AS ?i) ?i :p ?z }", ":c"),
        ("{ ?x :got ?y } { ?x :p ?z . ?z :got|:p ?y FILTER NOT EXISTS { ?x :got ?y } }", ":c"),
        ("{ ?x :got 0 } { ?x :q ?y FILTER NOT EXISTS { ?x :got ?any } }", "0"),
    ],
)
def test_bodies(rule, expected):
    assert (
        rows(
            with_rules(":a :p :b ; :q :c . :b :p :c .", f"CONSTRUCT {rule}", regime="none"), "SELECT ?y { :a :got ?y }"
        )
        == expected.split()
    )


def test_new_names_are_the_same_in_each_chase():
    kb = with_rules(
        ":a :p 1, 2 .", "CONSTRUCT { ?x :id ?u ; :node ?b } { ?x :p ?y BIND(UUID() AS ?u) BIND(BNODE() AS ?b) }"
    )
    before = rows(kb, "SELECT ?v { :a :id|:node ?v }")
    assert len(before) == 4
    assert (
        rows(kb.remove((EX.a, EX.p, Literal(1))).add((EX.a, EX.p, Literal(1))), "SELECT ?v { :a :id|:node ?v }")
        == before
    )


def test_many_optional_parts_make_few_rules():
    optional = " ".join(f"OPTIONAL {{ ?x :p{n} ?v{n} }}" for n in range(16))
    template = " ".join(f"?x :got ?v{n} ." for n in range(16))
    kb = with_rules(":a a :C ; :p3 3 ; :p15 15 .", f"CONSTRUCT {{ {template} }} {{ ?x a :C {optional} }}")
    assert rows(kb, "SELECT ?v { :a :got ?v }") == ["15", "3"]
    assert len(kb._snapshot.inputs.rules) < 150


@pytest.mark.parametrize(
    "rules",
    [
        ":r(:h, :a). :r(:h, :b). :r(A, N), :r(B, N) :- :r(T, A), :r(T, B).",
        ":r(:h, 2). :r(:h, 3). :r(:h, Z) :- :r(:h, X), :r(:h, Y), Z = X * Y + X + 1.",
        ":r(:h, 1). :r(:h, Y), :r(:h, Z) :- :r(:h, X), Y = 2 * X, Z = Y + 1.",
    ],
)
def test_rules_that_branch_stop_near_their_bound(rules):
    kb = knowledge(rules, regime="none", limits={"nulls": 300})
    with pytest.warns(RdfctxWarning, match="--limit nulls"):
        assert 300 < len(kb.query("SELECT * { ?x :r ?y }")) < 100_000


def test_a_rule_that_computes_from_much_data_is_not_stopped():
    kb = knowledge("".join(f":N({n}). " for n in range(99)) + ":M(Y) :- :N(X), Y = X + 1000.", limits={"nulls": 5})
    assert len(kb.query("?(X) :- :M(X).")) == 99


def test_a_failure_is_explained_by_facts_and_not_by_helpers():
    data = ":a :in :b {| ctx:to 2000 |} . :b :in :c . :a :crew :x . :x :bad :y . :y :bad :w ."
    rules = "CONSTRUCT { ?x :aboard ?y } { ?x :in+ ?y } CONSTRUCT { ?x :ok ?y } { ?x :crew ?y MINUS { ?y :bad+ :w } }"
    kb = with_rules(data, rules)
    broken, blocked = (str(kb.explain(claim, Context(at=2010))[0]) for claim in (":a :aboard :c", ":a :ok :x"))
    assert "NOT :a :in :b  [holds only: until 2000]" in broken
    assert ":y :bad :w" in blocked
    assert "aux" not in broken + blocked


def test_a_null_that_an_equality_merges_is_not_counted():
    kb = with_rules(":tern a :Boat ; :crew :ann .", COUNT)
    kb.parse(PREFIXES + ":crew(X, Y) :- :Boat(X). A = B :- :crew(X, A), :crew(X, B).", "dlgp")
    assert rows(kb, "SELECT ?n { :tern :hands ?n }") == ["1"]
    assert not kb.holds("?b :hands ?n FILTER(false)")
