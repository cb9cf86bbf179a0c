"""Rules in every syntax. A file in cases/ has a query, and its answers on the lines that start with `%=`."""

from pathlib import Path

import pytest
from rdflib import Literal

from rdfctx import Context, InputError, KnowledgeBase, LimitError, RdfctxWarning

from ...programs import EX, PREFIXES, knowledge
from .helpers import rows, spans

CASES = sorted((Path(__file__).parent / "cases").glob("*.dlp"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:the rule .* derived nothing")
def test_rule_file(path):
    lines = path.read_text().splitlines()
    query = next(line for line in lines if line.startswith("?"))
    assert rows(knowledge(path.read_text()), query) == [line[3:] for line in lines if line.startswith("%= ")]


def test_negation_takes_away_only_its_own_contexts():
    kb = knowledge(
        """:Employed(:ann) {| ctx:from 2000 ; ctx:to 2010 |}. :OnLeave(:ann) {| ctx:at 2004 |}.
        :AtWork(X) :- :Employed(X), not :OnLeave(X)."""
    )
    assert spans(kb, ":ann a :AtWork") == [(2000, 2003), (2005, 2010)]
    assert "a negated atom holds" in str(kb.explain(":ann a :AtWork", Context(at=2004))[0])
    with pytest.raises(InputError, match="scope cannot read a claim with negation"):
        kb.scope("? :- :Employed(X), not :OnLeave(X).")


@pytest.mark.parametrize(
    "text",
    [
        ":P(X) :- :R(X), not :Q(X). :Q(X) :- :P(X).",
        ":P(X) :- :R(X), not :Q(X). rdfs:subClassOf(:P, :Q).",
        ':P(:a) {| ctx:at 2000 |}. :P(X)@J :- :P(X)@I, :R(X), ctx:duration(I) < 400, J = ctx:shift(I, "P0Y", "P1Y").',
    ],
)
def test_unstratified_rules_are_refused(text):
    with pytest.raises(InputError, match=r"the text:7:\d+: the rules are not stratified"):
        knowledge(text + " :R(:a).").holds(":a a :P")


def test_an_equality_merges_only_in_the_context_of_its_body():
    kb = knowledge(
        """:office(X, O) :- :Employee(X). A = B :- :office(X, A), :office(X, B).
        :Employee(:kim). :office(:kim, :r1) {| ctx:to 2005 |}. :office(:kim, :r2) {| ctx:from 2005 ; ctx:to 2006 |}."""
    )
    with pytest.warns(RdfctxWarning, match="contradicts itself"):
        assert rows(kb, "SELECT ?o { :kim :office ?o }", Context(at=2005)) == [":r1", ":r2"]
    assert rows(kb, "SELECT ?o { :kim :office ?o }", Context(at=2001)) == [":r1"]
    assert [row[:2] for row in rows(kb, "SELECT ?o { :kim :office ?o }", Context(at=2010))] == ["_:"]
    assert [found.contexts for found in kb.contradictions()] == [[Context(at=2005)]]


def test_guarded_rules_are_followed_as_deep_as_a_conclusion_needs():
    # The mark goes twenty nulls down and comes back up, which is far past the depth limit.
    down = "".join(
        f":Down{n + 1}(Y) :- :next(X, Y), :Down{n}(X). :Up{n}(X) :- :next(X, Y), :Up{n + 1}(Y). " for n in range(20)
    )
    kb = knowledge(
        f":next(X, Y), :Node(Y) :- :Node(X). {down} :Up20(X) :- :Down20(X). :Node(:a). :Down0(:a). :Node(:b)."
    )
    assert (kb.termination().weakly_acyclic, kb.termination().guarded) == (False, True)
    result = kb.query("?(X) :- :Up0(X).")
    assert ([row.X for row in result], result.incomplete) == ([EX.a], None)
    with pytest.warns(RdfctxWarning, match="queries of several atoms may be incomplete"):
        assert kb.query("SELECT * { :a :next ?x . ?x :next ?y }").incomplete


def test_other_endless_rules_stop_at_the_bound_and_say_so():
    text = "[grow] :r(Y, Z) :- :r(X, Y), :r(W, V). :r(:a, :b)."
    kb = knowledge(text, limits={"depth": 3})
    assert (kb.termination().weakly_acyclic, kb.termination().guarded) == (False, False)
    assert list(kb.termination().existential.values()) == [["Z"]]
    with pytest.warns(RdfctxWarning, match=r"the rule grow kept making new terms .* is 3; raise it with --limit depth"):
        assert len(kb.query("SELECT * { ?x :r ?y }")) == 4
    with pytest.warns(RdfctxWarning, match="--limit rounds"):
        assert knowledge(":N(0). :N(Y) :- :N(X), Y = X + 1.", limits={"rounds": 20}).query("?(X) :- :N(X).").incomplete
    with pytest.raises(LimitError, match="--limit facts"):
        knowledge(
            ":p(X, Y) :- :N(X), :N(Y). " + "".join(f":N({n}). " for n in range(50)), limits={"facts": 999}
        ).project()


def test_a_cycle_that_only_the_ontology_closes_is_bounded():
    kb = knowledge(":parent(X, Y) :- :Person(X). rdfs:range(:parent, :Person). :Person(:a).")
    assert kb.termination().weakly_acyclic
    assert kb.holds(":a a :Person")
    assert 1 < len(kb.query("SELECT ?x { ?x a :Person }")) < 20


def test_a_large_same_as_group_stays_small():
    size = 20_000
    lines = [f":n{n} owl:sameAs :n{n + 1} ; :has :v{n} ." for n in range(size)]
    lines += [":mbox a owl:InverseFunctionalProperty .", *(f':m{n} :mbox "" .' for n in range(3_000))]
    kb = knowledge("\n".join(lines), "turtle")
    assert kb.query(f"ASK {{ :n0 owl:sameAs :n{size} ; :has :v{size - 1} . :m0 owl:sameAs :m2999 }}").askAnswer
    assert len(kb.query("SELECT ?x { :n7 owl:sameAs ?x }")) == size
    assert kb._snapshot.reader().closure.chase.database.rows_added < 2 * size
    assert "along 9 links" in str(kb.explain(":n0 :has :v9")[0])
    kb.parse(PREFIXES + ":n3 owl:differentFrom :n999 .", "turtle")
    assert [found.rule for found in kb.contradictions()] == ["eq-diff1"]


def test_equal_values_are_not_copied_over_each_other():
    kb = knowledge(':a :n 5 . :b :m 5.0 . :Five owl:hasValue "05"^^xsd:int ; owl:onProperty :n .', "turtle")
    assert rows(kb, "SELECT ?v { :b :m ?v . :a a :Five }") == ["5.0"]
    assert not kb.holds(":a :n 5.0")
    assert not kb.contradictions()


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        (':a :n "abc"^^xsd:integer .', "dt-ill-typed"),
        (':n rdfs:range xsd:integer . :a :n "abc" .', "dt-not-type"),
        (":n a owl:FunctionalProperty . :a :n 1, 2 .", "dt-diff"),
        ("[] a owl:AllDisjointProperties ; owl:members (:p :q :r) . :a :q 1 ; :r 1.0 .", "prp-adp"),
    ],
)
def test_datatype_contradictions(text, rule):
    assert [found.rule for found in knowledge(text, "turtle").contradictions()] == [rule]


def test_two_values_clash_in_the_same_way_with_sources():
    kb = knowledge(":n a owl:FunctionalProperty . :a :n 1 {| ctx:source :s |}, 2 .", "turtle")
    (found,) = kb.contradictions()
    assert (found.rule, found.premises[0].rule, len(found.premises[0].premises)) == ("dt-diff", "prp-fp", 3)
    assert kb.repairs().conflicts[0].rule == "dt-diff"


FAMILY = ":ann :parent :bo ; :age 12 ; a :Child . :bo :parent :cy ; :age 40 ."


@pytest.mark.parametrize(
    ("syntax", "text"),
    [
        ("n3", "@prefix math: <http://www.w3.org/2000/10/swap/math#> . { ?x :parent [ :parent ?g ] ; :age ?a . ?a math:lessThan 18 . (?a 1) math:sum ?n } => { ?x :grand ?g ; :soon ?n } ."),
        ("sparql", "CONSTRUCT { ?x :grand ?g ; :soon ?n } WHERE { ?x :parent [ :parent ?g ] ; :age ?a FILTER(?a < 18 && !isBlank(?x)) FILTER NOT EXISTS { ?g :age ?b } BIND(?a + 1 AS ?n) }"),
        ("turtle", '''@prefix sh: <http://www.w3.org/ns/shacl#> . :S sh:targetClass :Child ; sh:rule [ sh:construct """
            CONSTRUCT { $this :grand ?g ; :soon ?n } { $this :parent ?p ; :age ?a . ?p :parent ?g BIND(?a + 1 AS ?n) }""" ] .'''),
    ],
)  # fmt: skip
def test_rules_that_people_already_have(syntax, text):
    kb = knowledge(FAMILY, "turtle").parse(PREFIXES + text, syntax)
    assert rows(kb, "SELECT * { ?x :grand ?g ; :soon ?n }") == [":ann :cy 13"]


def test_a_shacl_rule_takes_an_annotation():
    kb = knowledge(
        FAMILY
        + """@prefix sh: <http://www.w3.org/ns/shacl#> .
        :Toddler rdfs:subClassOf :Child . :di a :Toddler .
        :S sh:targetClass :Child ;
            sh:rule [ sh:construct "CONSTRUCT { $this a :Pupil } WHERE {}" ; ctx:from 2020 ; ctx:probability 0.5 ],
                [ sh:subject sh:this ; sh:predicate :guardian ; sh:object [ sh:path :parent ] ] .""",
        "turtle",
        regime="none",
    )
    assert spans(kb, ":di a :Pupil") == [(2020, None)]
    assert kb.probability(":di a :Pupil . :ann a :Pupil ; :guardian :bo")[0].probability == 0.5


def test_n3_keeps_literals_and_has_constraints():
    kb = knowledge(':a :n "01"^^xsd:integer . { ?x :n ?n } => false .', "n3")
    assert kb.contradictions()[0].premises[0].fact[2] == Literal(
        "01", datatype="http://www.w3.org/2001/XMLSchema#integer", normalize=False
    )


@pytest.mark.parametrize(
    ("syntax", "text", "named"),
    [
        ("sparql", "CONSTRUCT { ?x :q ?y } { ?x :p ?y FILTER(RAND() < 1) }", "RAND"),
        ("sparql", "CONSTRUCT { ?x :q ?y } { GRAPH :g { ?x :p ?y } }", "GRAPH"),
        ("sparql", "CONSTRUCT { ?x :q ?z } { ?x :p ?y }", r"\?z"),
        ("n3", "{ ?x <http://www.w3.org/2000/10/swap/log#semantics> ?y } => { ?x :q ?y } .", "log:semantics"),
        ("n3", ":a :says { :b :p :c } .", "formula"),
        ("dlgp", ":q(X) :- :p(X), Y > 1.", "variable Y"),
        ("dlgp", "@import <x>", "@import"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(syntax, text, named):
    with pytest.raises(InputError, match=named) as caught:
        KnowledgeBase().parse(PREFIXES + text, syntax)
    assert caught.value.location.file.startswith("the text")


def test_pd_has_no_intersections_and_rdfs_no_inverses():
    text = ":a :p :b ; a :C, :D . :p owl:inverseOf :q ; rdfs:domain :E . :F owl:intersectionOf (:C :D) ."
    claims = (":a a :E", ":b :q :a", ":a a :F")
    found = {
        regime: [knowledge(text, "turtle", regime=regime).holds(c) for c in claims]
        for regime in ("none", "rdfs", "pd", "owl-rl")
    }
    assert [sum(counts) for counts in found.values()] == [0, 1, 2, 3]


def test_tautologies_appear_only_when_asked_for():
    text, claims = ":C a owl:Class . :a a :C .", (":a owl:sameAs :a", ":a a owl:Thing", "xsd:int a rdfs:Datatype")
    assert not any(map(knowledge(text, "turtle").holds, claims))
    assert all(map(knowledge(text, "turtle", tautologies=True).holds, claims))
    assert knowledge(":a a owl:Thing .", "turtle").holds(":a a owl:Thing")


def test_a_deep_proof_is_built_and_printed():
    kb = knowledge(
        ":in(X, D) :- :in(X, C), :up(C, D). :in(:a, 0). " + "".join(f":up({n}, {n + 1}). " for n in range(1500)),
        regime="none",
    )
    assert len(str(kb.explain(":a :in 1500")[0]).splitlines()) == 3001


@pytest.mark.parametrize("fact", ["<urn:p>(<urn:a>, _:b)", "p(a, _:b)", 'p("a", _:b, _:c)'])
def test_a_blank_node_needs_no_empty_prefix(fact):
    assert KnowledgeBase().parse(f"{fact}.", "dlgp").holds(f"? :- {fact.replace('_:', 'X')}.")


def test_a_rule_that_pairs_its_results_stops_long_before_their_limit():
    kb = knowledge(':N("a"). :N(Z) :- :N(X), :N(Y), Z = concat(X, Y).', regime="none")
    with pytest.warns(RdfctxWarning, match="--limit nulls"):
        assert 100 < len(kb.query("?(X) :- :N(X).")) < 10_000
