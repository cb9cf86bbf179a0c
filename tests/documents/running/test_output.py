"""Imports, isolation and the output."""

import gzip
import shutil
from pathlib import Path

import pytest

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning, chase_documents
from rdfctx.chase.contexts.product import Contexts
from rdfctx.documents.running import batches

from ..helpers import EVIL, FOAF, O1, O2, O3, Result, crawl, run, write

SMALL_FOAF = "foaf: a owl:Ontology . foaf:name rdfs:domain foaf:Agent . foaf:mbox a owl:InverseFunctionalProperty ."
NAMESAKES = ':a foaf:name "Kim" . :b foaf:name "Kim" .'


def test_a_third_party_changes_only_the_documents_that_use_it(tmp_path):
    evil = "evil: a owl:Ontology . evil:Fan a owl:Class . foaf:name a owl:InverseFunctionalProperty ."
    write(tmp_path / "ontologies", foaf=SMALL_FOAF, evil=evil)
    write(
        tmp_path / "documents",
        plain=NAMESAKES,
        implicit=NAMESAKES + " :a a evil:Fan .",
        explicit=NAMESAKES + " <> owl:imports <http://evil.example/ns> .",
        local=NAMESAKES + " foaf:name a owl:InverseFunctionalProperty .",
    )
    result = run(tmp_path)
    merged = {name for name, triples in result.closure.items() if ":a owl:sameAs :b" in triples}
    assert merged == {"implicit", "explicit", "local"}
    assert result.imports["plain"] == result.imports["local"] == {FOAF}
    assert result.imports["implicit"] == result.imports["explicit"] == {FOAF, EVIL}
    assert result.closure["plain"] - result.asserted["plain"] == {":a a foaf:Agent", ":b a foaf:Agent"}


@pytest.mark.parametrize("head", ["evil: a owl:Ontology .", "foaf: a owl:Ontology .", ""])
def test_extending_a_vocabulary_does_not_take_its_name(tmp_path, head):
    write(tmp_path / "ontologies", foaf=SMALL_FOAF, evil=head + " foaf:name a owl:InverseFunctionalProperty .")
    write(tmp_path / "documents", plain=NAMESAKES)
    assert ":a owl:sameAs :b" not in (closure := run(tmp_path).closure["plain"])
    assert ":a a foaf:Agent" in closure


def test_blank_nodes_and_equalities_stay_in_their_document(tmp_path):
    write(tmp_path / "ontologies", foaf=SMALL_FOAF)
    write(
        tmp_path / "documents",
        one="_:x foaf:mbox :box . :a owl:sameAs :b . :a foaf:mbox :other .",
        two='_:x foaf:mbox :box ; foaf:name "Two" . :b foaf:name "B" . :s :says <<( _:x :p :o )>> .',
    )
    one, two = map(run(tmp_path).closure.get, ("one", "two"))
    assert ":b foaf:mbox :other" in one
    assert not any("Agent" in triple for triple in one)
    assert not any("sameAs" in triple or triple.startswith(":a") for triple in two)
    first, second = (
        {word for triple in triples for word in triple.split() if word.startswith("_:")} for triples in (one, two)
    )
    assert len(first) == len(second) == 1
    assert first != second


@pytest.mark.parametrize(
    ("file", "text", "name"),
    [
        ("o", "<http://v.example/terms> a owl:Ontology . {0}", "http://v.example/terms"),
        ("o", "<http://v.example/onto> a owl:Ontology . {0}", "http://v.example/onto"),
        ("o", "{0}", "http://v.example/terms{1}"),
        ("o_trig", "<http://v.example/terms{1}> {{ {0} }} o1: {{ o1:A a owl:Class }}", "http://v.example/terms{1}"),
    ],
)
@pytest.mark.parametrize("end", "#/")
def test_an_ontology_is_known_by_iri_namespace_or_graph_name(tmp_path, file, text, name, end):
    a, b = (f"<http://v.example/terms{end}{local}>" for local in "AB")
    write(tmp_path / "ontologies", **{file: text.format(f"{a} rdfs:subClassOf {b} .", end)})
    write(tmp_path / "documents", d=f":x a {a} .")
    result = run(tmp_path)
    assert f":x a {b}" in result.closure["d"]
    assert result.imports["d"] == {name.format("", end)}


def test_a_nameless_extension_is_known_by_the_namespace_that_is_its_own(tmp_path):
    evil = "foaf:name a owl:InverseFunctionalProperty . foaf:mbox a rdf:Property . evil:Fan a owl:Class ."
    write(tmp_path / "ontologies", foaf=SMALL_FOAF, evil=evil)
    write(tmp_path / "documents", plain=NAMESAKES, fan=":a a evil:Fan .")
    assert run(tmp_path).imports == {"plain": {FOAF}, "fan": {FOAF, EVIL}}


def test_each_term_may_have_a_file_of_its_own(tmp_path):
    write(tmp_path / "ontologies", a="o1:A rdfs:subClassOf o1:B .", b="o1:B rdfs:subClassOf o1:C .")
    write(tmp_path / "documents", d=":x a o1:A .")
    assert ":x a o1:C" in run(tmp_path).closure["d"]


def test_imports_are_transitive_and_ignore_individuals(tmp_path):
    write(
        tmp_path / "ontologies",
        o1="o1:A owl:unionOf (o1:B o2:B) ; rdfs:seeAlso evil:Fan .",
        o2="o2: a owl:Ontology ; owl:imports o3: . o2:B a owl:Class .",
        o3="o3: a owl:Ontology .",
        evil="evil:Fan a owl:Class .",
    )
    write(tmp_path / "documents", d="evil:someone a o1:A .")
    assert run(tmp_path).imports["d"] == {O1, O2, O3}


def test_a_missing_import_is_reported_once_and_the_document_goes_on(tmp_path):
    write(tmp_path / "ontologies", o1="o1:A rdfs:subClassOf o2:B .", broken="o3:A a")
    write(tmp_path / "documents", d=":x a o1:A, <#Own> ; rdfs:label 1 .", e=":x a o1:A . <> owl:imports o3: .")
    result = run(tmp_path, limits={"batch": 1})
    assert result.report.missing == {O2: 2, O3: 1}
    assert result.warnings.count(f"missing import <{O2}>") == 1
    assert "left out the ontology" in result.warnings
    assert ":x a o2:B" in result.closure["d"] & result.closure["e"]


@pytest.mark.parametrize(
    ("regime", "inferred"), [("none", ""), ("rdfs", "B"), ("pd", "B C"), ("owl-rl", "B C D"), (None, "B C")]
)
def test_regimes(tmp_path, regime, inferred):
    ontology = "o1:A rdfs:subClassOf o1:B ; owl:equivalentClass o1:C . o1:D owl:intersectionOf (o1:B o1:C) ."
    write(tmp_path / "ontologies", o1=ontology)
    write(tmp_path / "documents", d=":x a o1:A .")
    result = run(tmp_path, **({"regime": regime} if regime else {}))
    assert result.closure["d"] - result.asserted["d"] == {f":x a o1:{name}" for name in inferred.split()}


def test_annotations_are_kept_apart_and_read_back(tmp_path):
    write(tmp_path / "ontologies", o1="o1:A rdfs:subClassOf o1:B {| ctx:from 2005 |} .")
    write(
        tmp_path / "documents",
        early=":x a o1:A ~ :note {| ctx:to 2006 |} .",
        late_trig=":note { :y a o1:A } :note ctx:from 2010 .",
        faulty=":z a o1:A {| ctx:from 2010 ; ctx:to 2000 |} .",
    )
    result = run(tmp_path)
    assert "faulty.ttl" in result.warnings
    kb = KnowledgeBase(tmp_path / "out.nq", regime="none", strict=True)
    claims = [f"<http://data.example/{name}> a <{O1}B>" for name in "xyz"]
    years = [[year for year in (2004, 2005, 2008, 2010) if kb.holds(claim, Context(at=year))] for claim in claims]
    assert years == [[2005], [2010], []]


def test_what_follows_from_uncertain_statements_is_no_evidence(tmp_path):
    write(
        tmp_path / "ontologies", o1="o1:A rdfs:subClassOf o1:B . o1:B rdfs:subClassOf o1:C {| ctx:probability .5 |} ."
    )
    bins = "{| ctx:bin [ ctx:at 2000 ; ctx:probability .25 ], [ ctx:at 2001 ] |}"
    write(tmp_path / "documents", d=f":x a o1:A . :y a o1:A {bins} .")
    result = run(tmp_path)
    assert {":x a o1:C", ":y a o1:C"} <= result.closure["d"]
    assert any(triple.endswith("ctx:probability 0.25") for triple in result.asserted["d"])
    with pytest.warns(RdfctxWarning, match="ctx:derived"):
        kb = KnowledgeBase(tmp_path / "out.nq", regime="none")
    asked = [("x", "B", 2000), ("x", "C", 2000), ("y", "A", 2000), ("y", "B", 2000), ("y", "B", 2001)]
    answers = [kb.holds(f"<http://data.example/{s}> a <{O1}{o}>", Context(at=year)) for s, o, year in asked]
    assert answers == [True, False, True, False, True]


def test_dimensions_belong_to_the_document_or_ontology_that_declares_them(tmp_path):
    write(tmp_path / "ontologies", o1="o1:A rdfs:subClassOf o1:B . o1:place a rdf:Property, ctx:SetDimension .")
    write(
        tmp_path / "documents",
        imported=":x a o1:A {| o1:place :Rome |} .",
        local=":era a ctx:SetDimension . :x a o1:A {| :era :Old |} .",
        other=":x a o1:A {| :era :Old |} .",
    )
    result = run(tmp_path)
    narrowed = {name for name, triples in result.closure.items() if any("reifies" in t and "#B" in t for t in triples)}
    assert narrowed == {"imported", "local"}
    assert ":x a o1:B" in result.closure["other"]


def test_shared_terms_do_not_pair_documents(tmp_path, monkeypatch):
    met, meet = [], Contexts.meet
    monkeypatch.setattr(Contexts, "meet", lambda self, left, *rest: met.append(len(left)) or meet(self, left, *rest))
    text = ":p a owl:InverseFunctionalProperty, owl:TransitiveProperty . :x{0} :p :hub . :y{0} :p :hub . :hub :p :top ."
    work = []
    for size in 100, 400:
        met.clear()
        write(tmp_path / "documents", **{f"d{n}": text.format(n) for n in range(size)})
        result = run(tmp_path)
        work.append(sum(met))
    assert result.closure["d7"] == run(tmp_path, tmp_path / "documents" / "d7.ttl").closure["d7"]
    assert ":x7 owl:sameAs :y7" in result.closure["d7"]
    assert work[1] < 5 * work[0]


def test_broken_and_runaway_documents_are_named_and_skipped(tmp_path):
    folder = crawl(tmp_path, 4)
    chain = " ".join(f":n{n} owl:sameAs :n{n + 1} ." for n in range(80))
    write(folder, broken="\n:x :p .", runaway=chain)
    (folder / "damaged.ttl.gz").write_bytes(gzip.compress(b"<a:> <a:> <a:> .")[:-12])
    (folder / "notes.txt").write_text("not RDF")
    result = run(tmp_path, limits={"facts": 3000})
    assert sorted(result.closure) == ["d00", "d01", "d02", "d03"]
    broken, damaged, runaway = result.report.skipped
    assert "broken.ttl:2:" in broken
    assert "damaged.ttl.gz: the gzip data is damaged" in damaged
    assert "runaway.ttl: the chase derives too many facts" in runaway
    assert "notes.txt" in result.warnings


def test_the_result_does_not_depend_on_what_is_chased_together(tmp_path, monkeypatch):
    crawl(tmp_path)
    together = run(tmp_path).closure
    assert run(tmp_path, limits={"batch": 5}).closure == together
    monkeypatch.setattr(batches, "_MOST_SHARED_FACTS", 10)
    assert run(tmp_path).closure == together


def test_contradictions_are_those_within_a_document(tmp_path):
    write(tmp_path / "ontologies", o1="o1:A owl:disjointWith o1:B .")
    write(tmp_path / "documents", a=":x a o1:A .", b=":x a o1:B .", both=":x a o1:A, o1:B .")
    (only,) = run(tmp_path).report.contradictory
    assert only.endswith("both.ttl (p-clash)")


def test_a_failed_run_leaves_the_old_output_and_nothing_else(tmp_path):
    write(tmp_path / "documents", bad=":x")
    (tmp_path / "out.nq").write_text("old")
    with pytest.raises(InputError, match="no document could be read"):
        run(tmp_path)
    write(tmp_path / "documents", good=":x a :A .")
    with pytest.raises(InputError, match=r"bad\.ttl:1"):
        run(tmp_path, strict=True)
    assert (tmp_path / "out.nq").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["documents", "out.nq"]


def test_the_output_is_never_taken_for_a_document(tmp_path):
    folder = write(tmp_path / "documents", d="rdf:nil a rdf:List .")
    assert [chase_documents(folder, folder / "out.nq.gz").documents for _ in range(2)] == [1, 1]
    assert gzip.decompress((folder / "out.nq.gz").read_bytes()).count(b"\n") == 3
    with pytest.raises(InputError, match="would replace an input"):
        chase_documents(folder / "out.nq.gz", folder / "out.nq.gz")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"documents": "nowhere"}, "nowhere: cannot read it"),
        ({"output": "out.ttl"}, "the output is N-Quads"),
        ({"output": "nowhere/out.nq"}, "cannot write it"),
        ({"limits": {"batch": 0}}, "positive whole number"),
        ({"base": "documents"}, "no ontology base"),
        ({"workers": 0}, "at least 1"),
        ({"allow": ["files"]}, "without --fetch"),
    ],
)
def test_bad_arguments(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(crawl(tmp_path, 1).parent)
    with pytest.raises(InputError, match=message):
        chase_documents(**{"documents": "documents", "output": "out.nq"} | arguments)


def test_the_example(cli, tmp_path):
    shutil.copytree(Path(__file__).parents[3] / "examples" / "documents", tmp_path, dirs_exist_ok=True)
    shared = "documents", "crawl", "--ontologies", "ontologies"
    assert "2 documents" in cli(*shared, "-o", "out.nq").stderr
    closure = Result(tmp_path / "out.nq").closure
    assert [name for name in closure if any("owl:sameAs" in triple for triple in closure[name])] == ["club"]
    (line,) = cli(*shared, "--origin", "ex:kim owl:sameAs ex:member7").stdout.splitlines()
    assert line.endswith("club.ttl>: <http://club.example/terms/>")
    assert "positive whole number" in cli(*shared, "--limit", "batch=many", status=2).stderr
