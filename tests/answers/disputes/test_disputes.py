"""What is a dispute, what is learned from disputes, and how the command and the API show them."""

import json
import warnings

import pytest
from rdflib import OWL

from benchmarks import crowds, fusion
from rdfctx import Context, InputError, KnowledgeBase, RdfctxError, RdfctxWarning

from ...programs import EX, PREFIXES, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

BOOKS = """:author a owl:FunctionalProperty .
:atlas :author :ann {| ctx:source :Library |}, :bob {| ctx:source :Blog, :Forum |} .
"""
KNOWN = ":Library ctx:reliability 0.9 . :Blog ctx:reliability 0.6 . :Forum ctx:reliability 0.6 ."


def name(term):
    return str(term).removeprefix(str(EX))


def sides(dispute):
    return [(name(side.fact[-1]), list(map(name, side.sources)), pytest.approx(side.belief)) for side in dispute.sides]


def test_unique_names_turn_a_merger_into_a_dispute():
    with pytest.warns(RdfctxWarning, match="--unique-names"):
        assert not knowledge(BOOKS + KNOWN, "turtle").disputes()
    kb = knowledge(BOOKS + KNOWN, "turtle", unique_names=True, pool_sources=True)
    assert sides(kb.disputes()[0]) == [("ann", ["Library"], 0.8), ("bob", ["Blog", "Forum"], 0.2)]
    assert not kb.holds(":ann owl:sameAs :bob")
    before = kb.disputes()
    kb.add([(EX.ann, OWL.sameAs, EX.pen), (EX.bob, OWL.sameAs, EX.pen)])
    assert not kb.disputes() and not kb.contradictions()
    with pytest.raises(RdfctxError, match="has changed"):
        before.save_repair("never.ttl")


def test_a_blank_value_still_merges_and_hides_no_dispute():
    kb = knowledge(BOOKS + KNOWN + ":atlas :author [ a :Poet ] .", "turtle", unique_names=True)
    assert kb.belief(":ann a :Poet")[0].belief == pytest.approx(0.8)


def test_a_merger_within_one_source_is_no_cause_for_a_warning():
    with warnings.catch_warnings(action="error"):
        assert not knowledge(BOOKS.replace(":Blog, :Forum", ":Library"), "turtle").disputes()


def test_literals_that_many_subjects_share_do_not_tie_their_disputes_together():
    rows = (f":p{n} :born {n % 3} {{| ctx:source :A |}}, {(n + 1) % 3} {{| ctx:source :B |}} ." for n in range(300))
    found = knowledge(":born a owl:FunctionalProperty ." + "\n".join(rows), "turtle").disputes()
    assert [len(dispute.sides) for dispute in found] == [2] * 300


def test_repeated_statements_make_one_conflict_that_keeps_their_sources():
    rows = (f":a :born {n % 2} {{| ctx:source :s{n} |}} ." for n in range(200))
    kb = knowledge(":born a owl:FunctionalProperty ." + "\n".join(rows), "turtle", pool_sources=True)
    (conflict,) = kb.repairs().conflicts
    assert [len(premise.contexts[0].sources) for premise in conflict.premises] == [100, 100]


def test_a_dispute_is_where_the_times_meet_and_among_the_sources_asked_for():
    kb = knowledge(
        """:mayor(:town, :ann) {| ctx:from 2000 ; ctx:to 2009 ; ctx:source :A |}.
        :elected(:bob, :town) {| ctx:from 2008 ; ctx:source :B |}. :elected(:cy, :town) {| ctx:to 1999 ; ctx:source :C |}.
        :mayor(T, X) :- :elected(X, T). [one] ! :- :mayor(T, X), :mayor(T, Y), X != Y."""
    )
    (dispute,) = kb.disputes(":town :mayor :bob")
    assert (dispute.rules, dispute.contexts) == (["one"], [Context(start=2008, end=2009)])
    assert not kb.disputes(":town :mayor :cy")
    assert not kb.disputes(context=Context(at=2010)) and not kb.disputes(context=Context(sources=[EX.A, EX.C]))
    assert [kb.belief(f":town :mayor :{who}")[0].belief for who in ("bob", "cy", "nobody")] == [1, 1, 0]
    assert kb.belief(":town :mayor :bob", Context(end=2009))[0].belief == 0.5


def test_a_trusted_side_is_shown_and_wins():
    kb = knowledge(BOOKS, "turtle", unique_names=True, trust=EX.Library)
    assert sides(kb.disputes()[0]) == [("ann", ["Library"], 1), ("bob", ["Blog", "Forum"], 0)]
    assert (kb.reliabilities()[0].source, kb.reliabilities()[0].basis) == (EX.Library, "trusted")
    with pytest.raises(InputError, match="there is no repair"):
        knowledge(BOOKS, "turtle", unique_names=True, trust=[EX.Library, EX.Blog]).disputes()


@pytest.mark.parametrize(
    ("stated", "cause"), [("1.5", "from 0 to 1"), ('"high"', "a number"), ("0.5, 0.6", "more than")]
)
def test_a_bad_reliability_is_refused(stated, cause):
    with pytest.raises(InputError, match=f"the text: the source :Blog: .*{cause}"):
        knowledge(BOOKS + f":Blog ctx:reliability {stated} .", "turtle", unique_names=True).disputes()


def test_a_reliability_may_be_derived_and_a_misspelt_source_is_named():
    kb = knowledge(BOOKS + ":Library a :Public . :blog ctx:reliability 0.2 .", "turtle", unique_names=True)
    kb.parse(PREFIXES + "ctx:reliability(S, 1) :- :Public(S).", "dlgp")
    with pytest.warns(RdfctxWarning, match="did you mean :Blog"):
        assert kb.belief(":atlas :author :ann")[0].belief == 1


def test_two_sources_alone_teach_nothing_until_some_answers_are_known():
    rows = [f":p{n} :born 1 {{| ctx:source :A |}}, {n + 2} {{| ctx:source :B |}} ." for n in range(40)]
    text = ":born a owl:FunctionalProperty ." + "\n".join(rows)
    kb = knowledge(text, "turtle")
    with pytest.warns(RdfctxWarning, match="too little to learn"):
        assert kb.belief(":p39 :born 1")[0].belief == 0.5
    assert {(row.disputes, row.basis) for row in kb.reliabilities()} == {(40, "too little to learn from")}
    known = "".join(f":p{n} :born 1 {{| ctx:source :Checked |}} ." for n in range(6))
    kb = knowledge(text + known, "turtle", trust=EX.Checked)
    assert kb.belief(":p39 :born 1")[0].belief > 0.9 and kb.belief(":p39 :born 41")[0].belief < 0.1


def test_a_rule_that_negates_a_disputed_statement_is_refused():
    kb = knowledge(BOOKS + ":atlas a :Book .", "turtle", unique_names=True)
    kb.parse(PREFIXES + ":Odd(X) :- :Book(X), not :author(X, :ann). :Kept(X) :- :Book(X), not :Lost(X).", "dlgp")
    assert kb.belief(":atlas a :Kept")[0].belief == 1
    with pytest.raises(InputError, match="negation"):
        kb.belief(":atlas a :Odd")


def test_a_dispute_that_rests_on_an_aggregate_is_refused_however_many_there_are():
    kb = knowledge("".join(f":b{n} :author :ann, :bob ." for n in range(300)), "turtle")
    kb.parse(
        f"PREFIX : <{EX}> CONSTRUCT {{ ?b :authors ?n }} {{ SELECT ?b (COUNT(*) AS ?n) {{ ?b :author ?a }} GROUP BY ?b }}",
        "rq",
    )
    with pytest.raises(InputError, match="aggregate"):
        kb.parse(PREFIXES + "! :- :authors(B, N), N > 1.", "dlgp").disputes()


def learned(kb, count):
    found = {name(row.source): row.reliability for row in kb.reliabilities()}
    return [found[f"s{n}"] for n in range(count)]


def test_the_ranking_is_recovered_from_dated_reports_through_a_rule(tmp_path):
    crowds.write_careers(tmp_path / "careers.csv", truly := crowds.accuracies(12), 4_000)
    kb = knowledge(crowds.ONE_EMPLOYER).load(tmp_path / "careers.csv")
    assert crowds.rank_correlation(truly, learned(kb, 12)) > 0.9


def test_beliefs_are_calibrated_where_sources_are_independent(tmp_path):
    truths = crowds.write_answers(tmp_path / "answers.csv", truly := crowds.accuracies(15), 6_000, each=4)
    kb = knowledge(crowds.ONE_ANSWER).load(tmp_path / "answers.csv", columns={"object": "answer"})
    rows = kb.belief("?q :answer ?a")
    judged = [(row.belief, truths[int(name(row.answer["q"])[1:])] == int(name(row.answer["a"]))) for row in rows]
    assert crowds.calibration_error(judged) < 0.03 and crowds.rank_correlation(truly, learned(kb, 15)) > 0.9


@pytest.mark.parametrize(
    ("trial", "name", "least"),
    [
        (fusion.crowd, "dog", 0.83),
        (fusion.crowd, "duck", 0.888),
        (fusion.flights, None, 0.94),
        (fusion.flights, "boston", 0.94),
    ],
)
def test_public_reports(data, tmp_path, trial, name, least):
    trial = trial(data, name)
    right, _, error = fusion.score(trial, fusion.beliefs(trial, fusion.knowledge(trial, tmp_path)))
    assert round(right, 6) >= least and error <= 0.08


def test_the_command_writes_json_and_the_likeliest_repair(cli, tmp_path):
    (tmp_path / "books.ttl").write_text(PREFIXES + BOOKS + KNOWN)
    reply = json.loads(
        cli("disputes", "books.ttl", "--unique-names", "-q", "?b :author :bob", "--format", "json").stdout
    )
    assert [side["belief"] for side in reply["disputes"][0]["sides"]] == [0.8, 0.2]
    assert reply["answers"][0]["belief"] == 0.2
    cli("disputes", "books.ttl", "--unique-names", "-o", "best.ttl")
    best = KnowledgeBase(tmp_path / "best.ttl")
    assert [best.holds(":atlas :author ?x", Context(sources=source)) for source in (EX.Library, EX.Blog)] == [
        True,
        False,
    ]
    assert "rdfctx disputes" in cli("check", "books.ttl", "--unique-names").stderr


def test_a_cut_statement_stays_one_draw_and_a_successive_one_keeps_its_end(tmp_path):
    kb = knowledge(
        """:A ctx:reliability 0.9 . :B ctx:reliability 0.6 . :home a ctx:Successive, owl:FunctionalProperty .
        :ann :home :Oban {| ctx:at 2005 ; ctx:source :A |},
            :Leith {| ctx:from 2000 ; ctx:to 2010 ; ctx:source :B ; ctx:probability 0.7 |} .
        :bob :home :Oban {| ctx:from 2000 ; ctx:source :B |}, :Leith {| ctx:at 2005 ; ctx:source :B |},
            :Perth {| ctx:at 2005 ; ctx:source :A |} .""",
        "turtle",
        unique_names=True,
    )
    kb.disputes().save_repair(tmp_path / "best.ttl")
    best = KnowledgeBase(tmp_path / "best.ttl", unique_names=True)
    chances = [
        best.probability(":ann :home :Leith", Context(at=year))[0].probability for year in (2004, 2005, 2006, None)
    ]
    assert chances == pytest.approx([0.7, 0, 0.7, 0.7]) and not best.disputes()
    assert [best.holds(":bob :home :Oban", Context(at=year)) for year in (2004, 2006)] == [True, False]


@pytest.mark.parametrize("engine", ["rdfctx", "oxigraph", "rdflib"])
def test_the_functions(engine):
    kb = knowledge(BOOKS + KNOWN + ":bob a :Poet .", "turtle", unique_names=True)
    query = """SELECT ?b ?r { VALUES (?who ?source) { (:ann :Library) (:bob :Blog) (:bob :Library) (:nobody :Blog) }
        BIND (ctx:belief(ctx:context(ctx:source, ?source, ctx:source, :Forum), :atlas, :author, ?who) AS ?b)
        BIND (ctx:reliability(?source) AS ?r) } ORDER BY ?b"""
    found = [float(cell) for row in kb.query(query, engine=engine) for cell in row]
    assert found == pytest.approx([0, 0.6, 1 / 7, 0.9, 6 / 7, 0.9, 1, 0.6])
    assert kb.query(
        "ASK { FILTER (ctx:belief(ctx:any, :atlas, :author, :bob, :bob, rdf:type, :Poet) < 0.21) }", engine=engine
    )
    with pytest.raises(InputError, match=":Blogs is no source; did you mean :Blog"):
        kb.query("SELECT (ctx:reliability(:Blogs) AS ?r) {}", engine=engine)


def test_a_merger_of_very_many_names_is_warned_of_and_never_spelled_out():
    rows = (f":b{n} :author :a{n} {{| ctx:source :A |}}, :a{n + 1} {{| ctx:source :B |}} ." for n in range(400))
    kb = knowledge(":author a owl:FunctionalProperty ." + "\n".join(rows), "turtle", limits={"facts": 120_000})
    with pytest.warns(RdfctxWarning, match="--unique-names"):
        assert not kb.disputes() and kb.belief(":b0 :author :a399")[0].belief == 1


def test_a_large_dispute_starts_with_the_sides_that_bear_on_the_claim():
    chain = (f":next(:f{n}, :f{n + 1}) {{| ctx:source :Map |}}. :In(:f{n})." for n in range(40))
    kb = knowledge("\n".join([*chain, "! :- :In(A), :next(A, B), :In(B)."]), trust=EX.Map)
    (dispute,) = kb.disputes(":f30 a :In")
    assert len(dispute.sides) == 79 and {name(side.fact[0]) for side in dispute.sides[:5]} == {"f29", "f30", "f31"}
    assert not any(side.estimate for side in dispute.sides)


def test_a_chain_of_overlapping_terms_is_a_dispute_for_each_overlap():
    spells = (f":job(:ann, :f{n}) {{| ctx:from {2000 + n} ; ctx:to {2001 + n} |}}." for n in range(40))
    found = knowledge("\n".join([*spells, "! :- :job(X, A), :job(X, B), A != B."])).disputes(":ann :job :f30")
    assert [(len(dispute.sides), dispute.contexts) for dispute in found] == [(2, [Context(at=n)]) for n in (2030, 2031)]


def test_sources_are_rated_beside_histograms_and_other_relations():
    bins = ", ".join(f"[ ctx:at {year} ; ctx:probability 0.1 ]" for year in range(2001, 2006))
    kb = knowledge(BOOKS + f":ann a :Poet {{| ctx:bin {bins} |}} .", "turtle", unique_names=True)
    kb.parse(PREFIXES + ":sold(:atlas, :ann, 3).", "dlgp")
    assert [row.disputes for row in kb.reliabilities()] == [1, 1, 1]
