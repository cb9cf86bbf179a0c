"""Imports, repeated class expressions, and what `check` says of an ontology."""

import json

import pytest

from rdfctx import Context, KnowledgeBase, RdfctxWarning
from rdfctx.formats.owl.profile import axioms_outside_rl
from rdfctx.formats.rdf.lookup import Lookup

from ...programs import EX, PREFIXES, knowledge

SOME = "[ a owl:Restriction ; owl:onProperty :partOf ; owl:someValuesFrom [ owl:unionOf (:Engine :Pump) ] ]"


def test_imports_are_found_in_three_ways_and_read_once(tmp_path):
    (tmp_path / "parts").mkdir()
    texts = {
        "main.ttl": "<urn:main> a owl:Ontology ; owl:imports <urn:listed>, <parts/relative.ttl>, <urn:lost>, owl: . :x a :A .",
        "parts/a b.ttl": "<urn:renamed> a owl:Ontology ; owl:imports <urn:main>, <http://e.example/v2> . :A rdfs:subClassOf :B .",
        "parts/relative.ttl": "<> owl:imports <urn:listed> . :B rdfs:subClassOf :C .",
        "beside.ttl": "<urn:b> a owl:Ontology ; owl:versionIRI <http://e.example/v2> . :C rdfs:subClassOf :D .",
        "stranger.ttl": "<urn:s> a owl:Ontology . :D rdfs:subClassOf :E .",
        "broken.ttl": "an ontology?",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(PREFIXES + text)
    catalog = '<catalog><group xml:base="parts/"><uri name="urn:listed" uri="a%20b.ttl"/></group></catalog>'
    (tmp_path / "catalog-v001.xml").write_text(catalog)
    kb = KnowledgeBase(tmp_path / "main.ttl", imports=True)
    with pytest.warns(RdfctxWarning, match=r"1 import not loaded.*\n  urn:lost$"):
        assert (kb.holds(":x a :D"), kb.holds(":x a :E")) == (True, False)
    assert len(kb._snapshot.inputs.documents) == 4
    with pytest.warns(RdfctxWarning, match="3 imports not loaded; --imports"):
        assert not KnowledgeBase(tmp_path / "main.ttl").holds(":x a :B")


def test_the_project_of_ro_lacks_one_import(data, cli):
    report = json.loads(cli("check", "--imports", "--format", "json", data / "ro-project" / "ro-edit.owl").stdout)
    assert [name.rpartition("/")[2] for name in report["unused"]["imports_not_loaded"]] == ["orcidio_import.owl"]
    assert report["unused"]["rules_left_out"] == report["contradictions"] == []


def test_copies_of_an_expression_are_one():
    def closure(size):
        parts = "".join(f":Part{n} rdfs:subClassOf {SOME} . " for n in range(size))
        return knowledge(f"{parts} {SOME} rdfs:subClassOf :Fitted . :x a :Part1 ; :list (1), (1) .", "turtle")

    assert len(closure(200).project()) < 11 * len(closure(20).project())
    assert closure(2).holds(":x a :Fitted")
    assert len(closure(2).query("SELECT ?l { :x :list ?l }")) == 2


def test_an_axiom_that_repeats_its_expression_keeps_its_annotation():
    axiom = f"[] a owl:Axiom ; owl:annotatedSource {SOME} ; owl:annotatedProperty rdfs:subClassOf ; owl:annotatedTarget :Fitted"
    chance = '<https://sites.google.com/a/unife.it/ml/disponte#probability> "0.4"'
    text = f"{SOME} rdfs:subClassOf :Fitted . {axiom} ; {chance} . :x :partOf [ a :Pump ] ."
    assert knowledge(text, "turtle", mappings=["disponte"]).probability(":x a :Fitted")[0].probability == 0.4


def test_check_names_what_it_did_not_use(tmp_path, cli):
    (tmp_path / "o.ttl").write_text(
        f"""{PREFIXES} @prefix sh: <http://www.w3.org/ns/shacl#> . <urn:o> owl:imports <urn:lost> .
        :A rdfs:subClassOf {SOME}, [ owl:onProperty :p ; owl:maxCardinality 1 ] . {SOME} rdfs:subClassOf :B .
        :p a owl:ReflexiveProperty . :S sh:rule [ a sh:JSRule ], [ sh:subject :a ; sh:predicate :p ; sh:object :b ] ."""
    )
    said = cli("check", "o.ttl").stdout
    parts = ["1 rule that cannot run", "1 SHACL rule without a target", "urn:lost", "2 axioms outside OWL 2 RL"]
    assert [part for part in parts if part not in said] == []
    assert "owl:someValuesFrom in a superclass, such as :A rdfs:subClassOf [...]" in said
    assert "JSRule" in cli("convert", "--strict", "o.ttl").stdout


def test_empty_classes_have_their_contexts():
    kb = knowledge(
        """:Plant owl:disjointWith :Beast . :Triffid rdfs:subClassOf :Plant .
        :Triffid rdfs:subClassOf :Beast {| ctx:from 1951 |} . :Seedling rdfs:subClassOf :Triffid . :x a :Plant, :Beast .""",
        "turtle",
    )
    found = kb.empty_classes()
    assert list(found) == [EX.Seedling, EX.Triffid]
    assert all(proof.contexts == [Context(start=1951)] for proof in found.values())
    assert kb.empty_classes(Context(at=1900)) == {}
    assert len(kb.query("SELECT ?x { ?x a :Plant }", Context(at=1900))) == 1


def test_made_up_members_neither_hide_nor_blame_each_other():
    points = "[ owl:onProperty :p ; owl:hasValue :o ]"
    kb = knowledge(
        f""":p a owl:InverseFunctionalProperty . :A rdfs:subClassOf {points} ; owl:disjointWith :B . :B rdfs:subClassOf {points} .
        :C rdfs:subClassOf [ owl:onProperty :q ; owl:hasValue :o ] . :D rdfs:subClassOf [ owl:onProperty :r ; owl:hasValue :o ] .
        :q rdfs:range owl:Nothing . :r rdfs:range owl:Nothing .""",
        "turtle",
    )
    assert set(kb.empty_classes()) == {EX.C, EX.D}


def test_each_use_of_a_merged_expression_keeps_its_context():
    chain = "owl:annotatedSource :q ; owl:annotatedProperty owl:propertyChainAxiom ; owl:annotatedTarget (:p :p)"
    kb = knowledge(
        f""":A rdfs:subClassOf {SOME} {{| ctx:at 2001 |}} . :B rdfs:subClassOf {SOME} {{| ctx:at 2002 |}} .
        {SOME} rdfs:subClassOf :Fitted . :a a :A ; :p :a . :b a :B . :c :says <<( :new :and :unseen )>> .
        :q owl:propertyChainAxiom (:p :p) . [] a owl:Axiom ; {chain} ; ctx:at 2002 .""",
        "turtle",
    )
    claims = ":a a :Fitted", ":b a :Fitted", ":a :q :a"
    assert [kb.holds(claim, Context(at=2002)) for claim in claims] == [False, True, True]
    assert [kb.holds(claim, Context(at=2001)) for claim in claims] == [True, False, False]


@pytest.mark.parametrize(
    ("axiom", "reason"),
    [
        ("owl:Thing rdfs:subClassOf :A .", "owl:Thing as a subclass"),
        (":A owl:equivalentClass owl:Thing .", "owl:Thing as a subclass"),
        ("[ owl:complementOf :A ] owl:hasKey (:p) .", "owl:complementOf in a subclass"),
        ("[] a owl:AllDisjointClasses ; owl:members (:A [ owl:complementOf :B ]) .", "owl:complementOf in a subclass"),
    ],
)
def test_axioms_outside_rl_are_found_in_every_place(axiom, reason):
    inputs = knowledge(axiom, "turtle")._snapshot.inputs
    assert list(axioms_outside_rl(Lookup(inputs.quads(), inputs.dictionary))) == [reason]
