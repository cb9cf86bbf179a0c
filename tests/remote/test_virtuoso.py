"""Real Virtuoso, with the limits of its stock configuration."""

import re
from pathlib import Path

import pytest

from benchmarks.servers import Rdfctx, Virtuoso
from rdfctx import CTX, Context, Endpoint, InputError, KnowledgeBase, RdfctxWarning

from ..server.helpers import EX

PREFIXES = f"PREFIX : <{EX}> PREFIX ctx: <{CTX}> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> "
GRAPHS = "meta", "early", "many", "closure"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    if not Virtuoso.program:
        pytest.skip("Virtuoso is not installed")
    with Virtuoso(tmp_path_factory.mktemp("virtuoso")) as server:
        yield server


@pytest.fixture
def store(running):
    for graph in GRAPHS:
        running.update(f"CLEAR GRAPH <{EX}{graph}>")
    answer = running.update(f"""{PREFIXES} INSERT DATA {{
        GRAPH :meta {{ :Consul rdfs:subClassOf :Official .
            :early ctx:from "-0048-01-01"^^xsd:date ; ctx:to "-0044-03-15"^^xsd:date }}
        GRAPH :early {{ :julius a :Consul ; :name "Gaius"^^xsd:string ; :share 0.123456789012e0 }} }}""")
    assert answer.status == 200, answer.text
    return running


def official_in(knowledge, *years):
    return [knowledge.holds(f"<{EX}julius> a <{EX}Official>", Context(at=year)) for year in years]


def test_early_dates_survive_and_system_graphs_stay(store):
    for graphs in (), ("default",):
        quads = Endpoint(store.url).read(*graphs)
        assert len(quads) == 6
        assert official_in(KnowledgeBase(quads, strict=True), -45, 2020) == [True, False]
    assert 0.123456789012 in [float(quad.object.value) for quad in quads if quad.predicate.value == EX + "share"]
    assert len(Endpoint(store.url).read(EX + "early")) == 5


def test_answers_past_its_limit_come_whole(store):
    for start in range(0, 12_000, 3_000):
        triples = "".join(f":s{n} :p {n % 7} . " for n in range(start, start + 3_000))
        store.update(f"{PREFIXES} INSERT DATA {{ GRAPH :many {{ {triples} }} }}")
    assert len(Endpoint(store.url).read(EX + "many")) == 12_000
    counting = f"SELECT (COUNT(*) AS ?n) {{ SERVICE <{store.url}> {{ ?s <{EX}p> ?o }} }}"
    assert [row.n.value for row in KnowledgeBase().query(counting, allow_service=True)] == [12_000]


def test_push_with_the_defaults_and_digest(store):
    facts = "".join(f":p{n} :knows [ :age {n} ] {{| ctx:from {1000 + n} |}} . " for n in range(800))
    knowledge = KnowledgeBase(Endpoint(store.url).read()).parse(PREFIXES + facts, "turtle")
    login = store.root.replace("//", "//dba:dba@") + "/sparql-auth"
    with pytest.raises(InputError, match="401"):
        Endpoint(login.replace("dba@", "wrong@")).read()
    with pytest.raises(InputError, match="no triple terms"):
        Endpoint(login).write(knowledge, EX + "closure", annotations="rdf12")
    assert Endpoint(login).write(knowledge, EX + "closure") > 5_000
    again = KnowledgeBase(Endpoint(store.url).read(EX + "closure"), regime="none", strict=True)
    assert official_in(again, -45, 2020) == [True, False]
    assert len(again.query(f"{PREFIXES} SELECT * {{ ?who :knows/:age ?age }}", Context(at=1099))) == 100
    with pytest.warns(RdfctxWarning, match="which push wrote"):
        assert len(Endpoint(store.url).read()) == 6


def test_a_question_in_place(store):
    terms = "".join(
        f":c{n} a :Consul ; :name 'no. {n}' . [] rdf:subject :c{n} ; rdf:predicate rdf:type ; rdf:object :Consul ; ctx:at {n + 1} . "
        for n in range(100)
    )
    store.update(f"{PREFIXES} INSERT {{ GRAPH :many {{ {terms} :c7 owl:sameAs :seventh }} }} WHERE {{}}")
    remote = KnowledgeBase(endpoint := Endpoint(store.url)).parse(PREFIXES, "turtle")
    whole = KnowledgeBase(endpoint.read()).parse(PREFIXES, "turtle")
    assert official_in(remote, -45, 2020) == [True, False] and endpoint.fetched < 10
    for pattern, most in (":seventh a ?x", 20), ("?x :name 'Gaius' ; a :Official", 20), ("?x a :Official", 600):
        ours, theirs = (sorted(kb.query(f"SELECT ?x {{ {pattern} }}", by="time"), key=str) for kb in (remote, whole))
        assert ours and ours == theirs and endpoint.fetched < most


def test_its_service_calls_rdfctx_with_the_grants_of_the_manual(store):
    store.sql(" ".join(re.findall("(?m)^GRANT .*", (Path(__file__).parents[2] / "docs" / "remote.md").read_text())))
    with Rdfctx("--remote", store.url, "--workers", 1) as server:
        asking = f"SELECT ?who {{ SERVICE <{server.url}?at=YEAR> {{ ?who a <{EX}Official> }} }}"
        assert [store.rows(asking.replace("YEAR", year)) for year in ("-0045", "2020")] == [[(EX + "julius",)], []]
