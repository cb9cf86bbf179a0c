"""The worked examples of the papers on probability, histograms and repairs."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from rdfctx import Context, InputError, KnowledgeBase, RdfctxError, RdfctxWarning
from rdfctx.core.questions.probabilities import chances
from rdfctx.formats.claim_text import read_claim
from rdfctx.model.contexts.allen_relations import INTERVAL_RELATIONS

from ..programs import EX, PREFIXES, knowledge

EXAMPLES = Path(__file__).parents[2] / "examples"
FOOTBALL = [EXAMPLES / "football" / name for name in ("careers.ttl", "rules.dlp")]


def chance(kb, claim, context=None):
    return kb.probability(claim, context)[0].probability


def test_the_companion_network():
    kb = KnowledgeBase(EXAMPLES / "probability" / "listings.dlp")
    assert [chance(kb, ":e1 a :priceElem"), chance(kb, ":prop1 a :forSale")] == pytest.approx(
        [0.492666, 0.339927], abs=1e-6
    )


def test_network_formulas_with_negative_weights_and_free_variables():
    kb = knowledge(
        """:Person(:a). :Person(:b). :Ill(X) :- :Person(X) {| ctx:when :smokes(X) ; ctx:unless :lucky() |}.
        :smokes(Y) :- :smokes(X), X != Y {| ctx:networkWeight 0.7 |}. :smokes(X) {| ctx:networkWeight -1 |}."""
    )
    weights = {(a, b): np.exp(0.7 * ((b >= a) + (a >= b)) - a - b) for a in (0, 1) for b in (0, 1)}
    assert chance(kb, ":a a :Ill") == pytest.approx((weights[1, 0] + weights[1, 1]) / sum(weights.values()) / 2)


@pytest.mark.parametrize(("per", "expected"), [("", 0.5), ("; ctx:per X", 0.25), ("; ctx:per ctx:match", 0.375)])
def test_what_a_rule_is_drawn_for(per, expected):
    kb = knowledge(f":p(:a, 1). :p(:a, 2). :p(:b, 1). :q(X) :- :p(X, Y) {{| ctx:probability 0.5 {per} |}}.")
    assert chance(kb, ":a a :q . :b a :q") == expected


def test_an_uncertain_equality_rule_and_constraint():
    kb = knowledge(
        """:at(X, L) :- :Home(X). :at(:h, :ely). :Home(:h). A = B :- :at(X, A), :at(X, B) {| ctx:probability 0.8 |}.
        :Listed(X) :- :at(X, L) {| ctx:probability 0.7 ; ctx:per ctx:match |}.
        ! :- :Listed(X), :Home(X) {| ctx:probability 0.5 |}."""
    )
    assert [chance(kb, ":h a :Listed"), chance(kb, "!")] == pytest.approx([0.742, 0.371])


UNCERTAIN_GRAPH = """:g ctx:probability 0.5 ; ctx:source :A . :g { :a a :C . :b a :C {| ctx:probability 0.5 ; ctx:at 2001 |} }
:C rdfs:subClassOf :D {| ctx:probability 0.8 |} . :a a :D {| ctx:probability 0.1 ; ctx:source :B |} ."""


def test_a_graph_is_one_draw_and_axioms_can_be_uncertain():
    kb = knowledge(UNCERTAIN_GRAPH, "trig")
    assert chance(kb, ":a a :C . :b a :C") == 0.25
    assert [chance(kb, ":a a :D", Context(at=2005, sources=sources)) for sources in (":A", ":B", ())] == pytest.approx(
        [0.4, 0.1, 0.46]
    )
    (found,) = kb.probability(":a a :D", explain=True)
    assert [(sorted(needs), p) for needs, p in found.explanations] == [
        ([":C rdfs:subClassOf :D", "graph :g"], 0.4),
        ([":a a :D"], 0.1),
    ]
    assert [row.answer["x"] for row in kb.probability("?x a :D", threshold=0.3)] == [EX.a]
    assert [row.probability for row in kb.probability("?x a :D", top=1)] == [0.46]


@pytest.mark.filterwarnings("ignore:.*count as no evidence")
@pytest.mark.parametrize("histograms", [False, True])
def test_reading_a_written_closure_back_adds_no_evidence(tmp_path, histograms):
    graph = tmp_path / "graph.trig"
    graph.write_text(PREFIXES + UNCERTAIN_GRAPH)
    for data, rules, name in (graph, [], "closure.trig"), (FOOTBALL[0], FOOTBALL[1:], "closure.ttl"):
        kb = KnowledgeBase(data, *rules)
        kb.save(tmp_path / name, histograms=histograms)
        again = KnowledgeBase(tmp_path / name, *rules)
        first, second = (
            {tuple(t.answer.values()): [(*b[:2], round(b[2], 9)) for b in t.bins] for t in base.timeline("?s ?p ?o")}
            for base in (kb, again)
        )
        assert first == second
        assert again.query("ASK { ?note ctx:derived true ; ctx:bin ?bin }").askAnswer == histograms


def test_the_football_queries():
    kb, text = KnowledgeBase(*FOOTBALL), (EXAMPLES / "football" / "queries.dlp").read_text()
    request = kb._request()
    found = {
        label: {
            " ".join(map(request.show, answer)): found.value
            for answer, found in chances(request, read_claim(text, "", request.names(), request.reading, label))
        }
        for label in (f"Q{number}" for number in range(1, 9))
    }
    assert found == {
        "Q1": {":Colts": 1, ":Harbour": 1, ":Northland": 1},
        "Q2": {":Harbour": 1, ":Northland": 1},
        "Q3": {":brandt": 0.9},
        "Q4": {":brandt :Harbour": 0.9},
        "Q5": {":okoro :WorldCup2002": 0.56},
        "Q6": {":brandt :NationsCup :WorldCup2006": 0.6},
        "Q7": {":okoro": 0.8},
        "Q8": {":sato :LeagueCup": 0.27},
    }
    assert kb.timeline(":sato :successor :vale")[0].bins == [(None, None, 0.6)]
    assert kb.timeline(":brandt :playedMoreThan4YearsForTeam :Harbour")[0].bins == [
        (1988, 1990, 0.5),
        (1991, 1994, 0.9),
    ]


def test_events_are_spread_over_the_granularity():
    text = ":wins a ctx:EventRelation . :a :wins :cup {| ctx:from 2001 ; ctx:to 2002 ; ctx:probability 0.6 |} ."
    assert knowledge(text, "turtle").timeline(":a :wins :cup")[0].bins == [(2001, 2002, 0.3)]
    monthly = knowledge(text + "ctx:scenario ctx:granularity ctx:month .", "turtle")
    assert chance(monthly, ":a :wins :cup", Context(start="2001-11", end="2002-02")) == pytest.approx(0.1)
    with pytest.warns(RdfctxWarning, match="the bins of an event sum to 1.2, past 1"):
        knowledge(
            text
            + ":b :wins :cup {| ctx:bin [ ctx:at 2001 ; ctx:probability 0.6 ], [ ctx:at 2002 ; ctx:probability 0.6 ] |} .",
            "turtle",
        )


def test_exactly_one_of_allens_relations_holds():
    allen = [
        test for name, test in INTERVAL_RELATIONS.items() if not name.endswith(("#before>", "#after>", "#intersects>"))
    ]
    intervals = list(itertools.combinations_with_replacement(range(6), 2))
    assert len(allen) == 13
    assert {sum(test(*a, *b) for test in allen) for a in intervals for b in intervals} == {1}


def test_data_without_probabilities_is_not_traced():
    kb = knowledge(":p(:a, :b) {| ctx:to 2001 |}. :q(X) :- :p(X, Y).")
    assert (chance(kb, ":a a :q"), kb.timeline(":a a :q")[0].bins) == (1, [(None, 2001, 1)])
    assert not any("graph" in key for key in kb._snapshot._answers)


TABLE_1 = [
    [0, 4, 6, 11, 11, 11],
    [4, 0, 2, 11, 13, 11],
    [6, 2, 0, 13, 11, 11],
    [11, 11, 13, 0, 2, 12],
    [11, 13, 11, 2, 0, 12],
    [11, 11, 11, 12, 12, 0],
]


def test_the_babies():
    repairs = KnowledgeBase(EXAMPLES / "repairs" / "babies.dlp").repairs()
    found = repairs.cluster()

    def paper_number(repair):
        dropped = {
            (s.removeprefix(str(EX)), o.removeprefix(str(EX)))
            for s, _, o in (dropped.fact for dropped in repair.dropped)
        }
        place = next(n for n, place in enumerate(("home", "dayCare", "nanny")) if ("milo", place) not in dropped)
        return place if ("milo", "jane") in dropped else 2 + place if place else 5

    order = np.argsort(list(map(paper_number, found.repairs)))
    assert repairs.count == 6
    assert [cluster.repairs[0].number for cluster in found.clusters] == [3, 1, 0]  # as released
    assert found.distances[np.ix_(order, order)].tolist() == TABLE_1
    assert [sorted(map(paper_number, cluster.repairs)) for cluster in found.clusters] == [[0, 1, 2], [3, 4], [5]]
    assert [repairs.query("? :- :baby(X), :getIll(X).", c.repairs).askAnswer for c in found.clusters] == [
        True,
        True,
        False,
    ]
    assert [dropped.fact for dropped in found.clusters[0].drops] == [(EX.milo, EX.siblings, EX.jane)]
    drawn = np.linalg.norm(found.points[:, None] - found.points, axis=2)
    assert np.corrcoef(drawn.ravel(), found.distances.ravel())[0, 1] > 0.9
    custom = repairs.cluster(distance=lambda a, b: abs(a.number - b.number), clustering=lambda matrix: matrix[0] < 2)
    assert [[repair.number for repair in cluster.repairs] for cluster in custom.clusters] == [[2, 3, 4, 5], [0, 1]]
    assert len(repairs.cluster(2).clusters) == 2


CLUBS = """! :- :club(X, A), :club(X, B), A != B. :Player(X) :- :club(X, C).
:club(:a, :one) {| ctx:from 2000 ; ctx:to 2004 ; ctx:source :A, :B |}.
:club(:a, :two) {| ctx:from 2004 ; ctx:to 2008 ; ctx:source :B, :C |}.
:club(:a, :three) {| ctx:from 2010 |}."""


def test_the_four_semantics_differ():
    kb, during = knowledge(CLUBS), Context(at=2004)
    claims = {":a :club :one": [0, 0, 0, 1], ":a :club []": [0, 0, 1, 1], ":a a :Player": [0, 1, 1, 1]}
    for claim, expected in claims.items():
        assert [kb.holds(claim, during, semantics=name) for name in ("iar", "icr", "ar", "brave")] == expected
    assert [conflict.contexts for conflict in kb.repairs().conflicts] == [[Context(at=2004, sources=EX.B)]]
    assert kb.repairs(Context(start=2005)).count == 1


def test_any_sparql_under_iar_but_not_under_ar():
    kb, counting = knowledge(CLUBS), "SELECT (COUNT(*) AS ?n) { ?x :club ?c }"
    assert [int(row.n) for name in ("iar", "icr") for row in kb.query(counting, semantics=name)] == [1, 1]
    assert [row.c for row in kb.query("SELECT ?c { :a :club ?c } ORDER BY DESC(?c) LIMIT 2", semantics="brave")] == [
        EX.two,
        EX.three,
    ]
    for query in (
        counting,
        "SELECT * { ?x :club ?c OPTIONAL { ?c :p ?y } }",
        "ASK { ?x :club ?c FILTER NOT EXISTS { ?c :p ?y } }",
    ):
        with pytest.raises(InputError, match="under ar a query"):
            kb.query(query, semantics="ar")


def test_trust_preference_and_writing_a_repair(tmp_path):
    for options in {"trust": ":C"}, {"prefer": [EX.C, EX.A]}:
        (repair,) = knowledge(CLUBS, **options).repairs()
        assert [dropped.fact[2] for dropped in repair.dropped] == [EX.one]
    repair.save(tmp_path / "repair.ttl")
    mended = KnowledgeBase(tmp_path / "repair.ttl")
    assert [(row.answer["c"], row.bins) for row in mended.timeline(":a :club ?c")] == [
        (EX.two, [(2004, 2008, 1)]),
        (EX.three, [(2010, None, 1)]),
    ]
    hopeless = knowledge(CLUBS, trust=":B")
    assert hopeless.repairs().count == 0
    with pytest.raises(InputError, match="there is no repair"):
        hopeless.holds(":a a :Player", semantics="ar")


def test_conflicts_from_owl_and_from_equality_rules():
    kb = knowledge(
        ":C owl:disjointWith :D . :p rdfs:domain :D ; a owl:FunctionalProperty . :a a :C ; :p 1, 2 .", "turtle"
    )
    assert sorted(len(repair.dropped) for repair in kb.repairs()) == [2, 2, 2]
    repairs = knowledge("A = B :- :p(X, A), :p(X, B). :p(:a, :b). :p(:a, :c). :p(:a, Null).").repairs()
    assert [len(conflict.premises) for conflict in repairs.conflicts] == [2]
    with pytest.raises(InputError, match="repairs cannot read negation"):
        knowledge("! :- :P(X), not :Q(X). :P(:a). :Q(:a).").repairs()


def test_too_many_repairs_are_narrowed_and_it_is_said():
    kb = knowledge(
        "! :- :p(X, A), :p(X, B), A != B. " + "".join(f":p(:x{n}, {v}). " for n in range(200) for v in range(3))
    )
    repairs = kb.repairs()
    assert repairs.count == 3**200
    assert [r.number for r in repairs.sample(3, seed=1)] == [r.number for r in repairs.sample(3, seed=1)]
    assert len(repairs[3**200 - 1].dropped) == 400
    with pytest.warns(RdfctxWarning, match="only the repairs that differ in group 0 of 200"):
        assert len(repairs.cluster().repairs) == 3
    with pytest.warns(RdfctxWarning, match=r"a sample of 5 out of about 10\^95 repairs"):
        assert repairs.cluster(sample=5).distances.shape == (5, 5)
    kb.add((EX.a, EX.p, EX.b))
    with pytest.raises(RdfctxError, match="has changed"):
        repairs.sample(1)
    assert [len(cluster.repairs) for cluster in knowledge(":p(:a, :b).").repairs().cluster().clusters] == [1]
