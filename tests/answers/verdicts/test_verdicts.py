"""Verdicts as users meet them: their evidence, their words, and what they warn of."""

import gzip
import json

import pytest

from rdfctx import Context, InputError, KnowledgeBase, RdfctxError, RdfctxWarning
from rdfctx.chase.engine import trial

from ...programs import EX, PREFIXES, knowledge

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

MAYORS = """:A ctx:reliability 0.9 . :B ctx:reliability 0.6 .
:town :mayor :ann {| ctx:from 2000 ; ctx:to 2010 ; ctx:source :A |} ,
    :bob {| ctx:from 2010 ; ctx:to 2020 ; ctx:source :B |} .
"""
ONE_MAYOR = "[one mayor] ! :- :mayor(T, A), :mayor(T, B), A != B.\n"
AFTER_PREFIXES = PREFIXES.count("\n")


def mayors(more="", rules="", **options):
    return knowledge(MAYORS + more, "turtle", **options).parse(PREFIXES + ONE_MAYOR + rules, "dlgp")


def times(kb, claim, context=None):
    (verdict,) = kb.verdict(claim, context)
    return [(period.start, period.end, period.verdict) for period in verdict.periods if period.verdict != "unsupported"]


@pytest.fixture
def files(tmp_path):
    (tmp_path / "mayors.ttl").write_text(PREFIXES + MAYORS)
    (tmp_path / "rules.dlp").write_text(PREFIXES + ONE_MAYOR)
    return [tmp_path / "mayors.ttl", tmp_path / "rules.dlp"]


def test_sentences_stand_by_themselves():
    (verdict,) = mayors().verdict(":town :mayor :bob")
    assert verdict.sentence == (
        "“town mayor bob” is supported from 2011 to 2020; disputed in 2010; refuted from 2000 to 2009; "
        "unsupported at other times."
    )
    assert [period.sentence for period in verdict.periods[1:4]] == [
        "From 2000 to 2009, “town mayor bob” is refuted: it does not follow from the data, and A (reliability 0.90) "
        "says “town mayor ann”, which rules it out by the rule “one mayor”.",
        "In 2010, “town mayor bob” is disputed, with a belief of 14%: B (reliability 0.60) says so. Against that, "
        "A (reliability 0.90) says “town mayor ann”. These conflict by the rule “one mayor”.",
        "From 2011 to 2020, “town mayor bob” is supported: B (reliability 0.60) says so. "
        "Nothing in the data contradicts it.",
    ]
    (narrow,) = mayors().verdict(":town :mayor :bob", Context(start=2005, end=2012, sources=":B"))
    assert narrow.sentence == (
        "“town mayor bob” (going only by B) is supported from 2010 to 2012; "
        "unsupported at other times from 2005 to 2012."
    )


def test_an_open_claim_has_a_verdict_for_each_answer_the_earliest_first():
    verdicts = mayors().verdict(":town :mayor ?who")
    assert [verdict.answer["who"] for verdict in verdicts] == [EX.ann, EX.bob]
    assert [period.verdict for period in verdicts[0].periods[1:4]] == ["supported", "disputed", "refuted"]
    assert not mayors().verdict(":town :mayor ?who", Context(at=1990))
    pytest.importorskip("pandas")
    frame, evidence = verdicts.to_pandas(), verdicts.evidence().to_pandas()
    assert list(frame.columns[:7]) == ["who", "subject", "predicate", "object", "start", "end", "verdict"]
    assert evidence[["side", "object", "source", "stated_end"]].values[2].tolist() == [
        "against",
        str(EX.bob),
        str(EX.B),
        2020,
    ]


def test_each_source_is_credited_with_only_its_own_pattern():
    (verdict,) = mayors(":bob a :Lawyer .").verdict(":town :mayor :bob . :bob a :Lawyer", Context(at=2015))
    assert {(s.fact[2], s.source) for s in verdict.periods[0].backing} == {(EX.bob, EX.B), (EX.Lawyer, None)}
    assert "a statement without a source says “bob is a Lawyer”" in verdict.periods[0].sentence


def test_a_claim_that_gives_an_old_contradiction_a_new_cause_is_refuted():
    facts = """:ines a :Councillor {| ctx:from 2014 ; ctx:to 2019 |} ; :lobbiesFor :X {| ctx:from 2018 |} ."""
    kb = mayors(facts, ":Lobbyist(P) :- :lobbiesFor(P, G). ! :- :Lobbyist(P), :Councillor(P).")
    assert times(kb, ":ines :lobbiesFor :Y") == [(2014, 2019, "refuted")]


@pytest.mark.parametrize("names", [4, 14])
def test_owl_constraints_same_as_and_the_schema(names):
    links = " ".join(f":cat{n} owl:sameAs :cat{n + 1} ." for n in range(names))
    kb = knowledge(f":Cat owl:disjointWith :Dog . :cat0 a :Cat {{| ctx:at 2001 ; ctx:source :A |}} . {links}", "turtle")
    assert times(kb, ":cat3 a :Dog") == [(2001, 2001, "refuted")]
    period = kb.verdict(":cat3 a :Cat")[0].periods[1]
    assert (period.verdict, EX.A in {statement.source for statement in period.backing}) == ("supported", True)
    assert len(kb.verdict(":Cat owl:disjointWith :Dog")[0].periods[0].backing) == 1


def test_a_verdict_follows_changes_and_leaves_nothing_behind():
    kb = mayors()
    assert times(kb, ":town :mayor :cy")[0] == (2000, 2009, "refuted")
    assert times(kb, ":town :mayor :dee", Context(start=2021)) == []
    assert not kb.holds(":town :mayor :cy")
    kb.add((EX.town, EX.mayor, EX.cy), Context(start=2021))
    assert times(kb, ":town :mayor :dee", Context(start=2021)) == [(2021, None, "refuted")]


def test_a_variable_that_is_no_answer_names_no_rival():
    assert times(mayors(), ":town :mayor [ a :Woman ]") == []
    assert times(mayors(), ":town :mayor []", Context(at=2015)) == [(2015, 2015, "supported")]


def test_an_aggregate_refutes_and_a_time_variable_says_that_it_cannot():
    count = "CONSTRUCT { ?t :mayors ?n } { SELECT ?t (COUNT(?m) AS ?n) { ?t :led ?m } GROUP BY ?t }"
    kb = knowledge(":town :led :ann {| ctx:at 2001 |} .", "turtle").parse(f"PREFIX : <{EX}> {count}", "rq")
    assert times(kb.parse(PREFIXES + "! :- :mayors(T, N), N > 1.", "dlgp"), ":town :led :bob") == [
        (2001, 2001, "refuted")
    ]
    kb = knowledge(":led(:town, :ann) {| ctx:at 2001 |}. [short] ! :- :led(T, M)@I, D = ctx:duration(I), D > 3000.")
    with pytest.warns(RdfctxWarning, match="time variable of the rule .*short"):
        assert times(kb, ":town :led :ann") == [(2001, 2001, "supported")]


def test_numbers_and_dates_match_by_value():
    kb = knowledge(
        """:ann :height +1.96 {| ctx:at 2001 |}, 1.960 {| ctx:at 2003 |} ; :age "+30"^^xsd:int .""", "turtle"
    )
    assert times(kb, ":ann :height 1.96") == [(2001, 2001, "supported"), (2003, 2003, "supported")]
    assert [verdict.answer["who"] for verdict in kb.verdict("?who :age 30")] == [EX.ann]
    assert [str(row[0]) for row in kb.query("SELECT (ctx:verdict(ctx:any, :ann, :age, 30.0) AS ?v) {}")] == [
        "supported"
    ]


@pytest.mark.parametrize("claim", [":twon :mayor :bob", ":twon :mayor ?who"])
def test_a_name_that_the_data_lacks_is_pointed_out(claim):
    with pytest.warns(RdfctxWarning, match="no statement or rule has the name :twon; did you mean :town"):
        mayors().verdict(claim)


def test_a_claim_with_negation_is_refused():
    with pytest.raises(InputError, match="negation"):
        mayors().verdict("?() :- :mayor(:town, :bob), not :Lawyer(:bob).")


def test_a_reliability_is_that_of_the_period():
    text = ":A ctx:reliability 0.9 {| ctx:to 2009 |}, 0.6 {| ctx:from 2010 |} . :a :b :c {| ctx:source :A |} ."
    (verdict,) = knowledge(text, "turtle").verdict(":a :b :c")
    assert [(period.end, period.backing[0].reliability) for period in verdict.periods] == [(2009, 0.9), (None, 0.6)]


def test_rows_and_lines(tmp_path):
    (tmp_path / "a.csv").write_text("subject,predicate,object,source\nx,p,z,A\n\nx,p,y,B\n")
    (tmp_path / "b.csv").write_text("subject,predicate,object\nx,p,z\nx,q,y\n")
    turtle = ":x :p :y {| ctx:source :C |} .\n\n:x :p :z,\n  :y {| ctx:source :D |} .\n"
    (tmp_path / "c.ttl.gz").write_bytes(gzip.compress((PREFIXES + turtle).encode()))
    (tmp_path / "d.trig").write_text(
        PREFIXES + ":g { :x :r :y }\n:h { :x :r :y }\n:g ctx:source :G . :h ctx:source :H ."
    )
    kb = KnowledgeBase(*sorted(tmp_path.iterdir()))

    def places(claim):
        return {(s.source and s.source[-1], s.file.rpartition("/")[2], s.line) for s in kb.verdict(claim).evidence()}

    assert places(":x :p :y") == {
        ("B", "a.csv", 4),
        ("C", "c.ttl.gz", AFTER_PREFIXES + 1),
        ("D", "c.ttl.gz", AFTER_PREFIXES + 4),
    }
    assert places(":x :q :y") == {(None, "b.csv", 3)}
    assert places(":x :r :y") == {("G", "d.trig", AFTER_PREFIXES + 1), ("H", "d.trig", AFTER_PREFIXES + 2)}


def test_a_file_that_changed_gives_no_line_and_no_hash(files, tmp_path):
    kb = KnowledgeBase(*files)
    files[0].write_text("\n" + PREFIXES + MAYORS)
    verdicts = kb.verdict(":town :mayor :bob")
    assert {statement.line for statement in verdicts.evidence()} == {None}
    verdicts.save_report(tmp_path / "report.html")
    assert "changed since it was read" in (tmp_path / "report.html").read_text(encoding="utf-8")
    kb.add((EX.a, EX.b, EX.c))
    with pytest.raises(RdfctxError, match="has changed"):
        verdicts.save_report(tmp_path / "report.html")


def test_a_file_of_claims(cli, files, tmp_path):
    rows = "town,mayor,ann,2003,2003\ntown,mayor,bob,2009,2010\ntown,mayor,cy,2015,2015\ntown,mayor,cy,1990,1990\n"
    (tmp_path / "claims.csv").write_text("subject,predicate,object,from,to\n" + rows)
    done = cli("verdict", *files, "--claims", "claims.csv", "--from", "2000", "--format", "json")
    found = json.loads(done.stdout)["verdicts"]
    assert [(row["row"], row["verdict"]) for row in found] == [(2, "supported"), (3, "disputed"), (4, "refuted")]
    assert [period["verdict"] for period in found[1]["periods"]] == ["refuted", "disputed"]
    assert "passed over 1 claim" in done.stderr


@pytest.mark.parametrize("expression", ["ctx:here", "ctx:duration(ctx:here)"])
def test_here_is_one_context_only_without_by(expression):
    kb, query = mayors(), f"SELECT ?v {{ BIND ({expression} AS ?c) BIND (ctx:holds(ctx:any, :a, :b, ?c) AS ?v) }}"
    assert len(kb.query(query, Context(at=2001))) == 1
    with pytest.raises(InputError, match="first argument"):
        kb.query(query, by="time")


@pytest.mark.parametrize("engine", ["rdfctx", "oxigraph", "rdflib"])
def test_verdict_and_here_in_each_engine(engine):
    query = "SELECT (ctx:verdict(ctx:here, :town, :mayor, :bob) AS ?v) {}"
    assert [str(row.v) for row in mayors().query(query, Context(at=2005), engine=engine)] == ["refuted"]


def test_scope_by_time_is_that_of_each_point():
    kb, query = mayors(), "SELECT ?s { :town :mayor :ann BIND (ctx:scope(ctx:here, :town, :mayor, :ann) AS ?s) }"
    assert [row.s for row in kb.query(query, by="time")] == [row.s for row in kb.query(query, Context(at=2004))]


def test_both_ends_of_a_period_have_one_precision():
    kb = knowledge(':a :b :c {| ctx:from "2019-06-01" ; ctx:to 2019 |}, :d {| ctx:at "2019-12-31" |} .', "turtle")
    assert times(kb, ":a :b :c") == [("2019-06", "2019-12", "supported")]
    assert "[in 2019-12-31]" in str(kb.explain(":a :b :d")[0])
    (row,) = kb.query('SELECT (ctx:context(ctx:at, "2019-12-31") AS ?c) {}')
    assert row.c.endswith("from=2019-12-31&to=2019")


def test_a_store_cites_the_rows_and_lines_of_its_files(files, tmp_path):
    (tmp_path / "more.csv").write_text("place,mayor,at,source\ntown,cy,1980,C\ntown,cy,1985,C\n")
    columns = {"subject": "place", "object": "mayor"}
    KnowledgeBase(*files, tmp_path / "more.csv", columns=columns, store=tmp_path / "store", keep=True)
    evidence = KnowledgeBase(store=tmp_path / "store").verdict(":town :mayor :cy").evidence()
    assert [statement.line for statement in evidence][:3] == [2, 3, AFTER_PREFIXES + 2]


def test_more_claims_than_a_trial_takes(monkeypatch):
    monkeypatch.setattr(trial, "_MOST_CLAIMS", 2)
    monkeypatch.setattr(trial, "_MOST_TAKEN_BACK", 0)
    query = "SELECT ?v { VALUES ?who { :a :b :c :d :e } BIND (ctx:verdict(ctx:here, :town, :mayor, ?who) AS ?v) }"
    kb = mayors()
    for year, status in (2010, "refuted"), (1990, "unsupported"):
        assert [str(row.v) for row in kb.query(query, Context(at=year))] == [status] * 5


def test_a_proof_through_a_window_cites_only_the_statements_that_it_reads():
    kb = knowledge(
        """:ann a :Minister {| ctx:from 2010 ; ctx:to 2012 ; ctx:source :A |} {| ctx:from 2020 ; ctx:source :B |} .
        :bob owl:sameAs :ann {| ctx:from 2011 ; ctx:to 2013 |} .""",
        "turtle",
    ).parse(PREFIXES + ':Cooling(X)@J :- :Minister(X)@I, J = ctx:shift(I, "P0Y", "P2Y").', "dlgp")
    (verdict,) = kb.verdict(":bob a :Cooling", Context(end=2019))
    assert {cited.source for period in verdict.periods for cited in period.backing} == {EX.A, None}
