"""Reading from and writing to another store, which is Oxigraph's server."""

import json
from urllib.parse import parse_qs

import pytest

from benchmarks.servers import TOKEN, Oxigraph, Rdfctx
from rdfctx import CTX, Context, Endpoint, InputError, KnowledgeBase, RdfctxWarning
from rdfctx.remote.graphs import batches

from ..server.helpers import EX, FILES, other_host

DATA = f"""PREFIX : <{EX}> PREFIX ctx: <{CTX}> DROP ALL ; INSERT DATA {{
    :Mayor <http://www.w3.org/2000/01/rdf-schema#subClassOf> :Official . :early ctx:from 2011 ; ctx:to 2018 .
    GRAPH :early {{ :ines a :Mayor ; :knows _:x }} GRAPH :other {{ _:x :name 'two\\n"lines"' . :a :p 1, 2, 3, 4 }} }}"""
SIZES = "SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g"
OTHERS = f"SELECT * {{ {{ ?s ?p ?o }} UNION {{ GRAPH ?g {{ ?s ?p ?o }} FILTER(?g != <{EX}closure>) }} }}"
CLOSURE = EX + "closure"


@pytest.fixture(scope="module")
def running():
    with Oxigraph() as server:
        yield server


@pytest.fixture
def store(running):
    assert running.update(DATA).status == 204
    return running


def endpoint_of(store):
    return Endpoint(store.url, update_url=store.root + store.update_path)


def official_in(knowledge, *years):
    return [knowledge.holds(f"<{EX}ines> a <{EX}Official>", Context(at=year)) for year in years]


def test_read_everything(store):
    knowledge = KnowledgeBase(endpoint_of(store).read())
    assert official_in(knowledge, 2015, 2020) == [True, False]
    assert knowledge.holds(f"?who <{EX}knows> ?x . ?x <{EX}name> ?name")


def test_a_graph_comes_with_its_context(store):
    quads = endpoint_of(store).read(EX + "early")
    assert sorted(quad.predicate.value.rpartition("#")[2] for quad in quads) == ["from", EX + "knows", "to", "type"]
    assert len(endpoint_of(store).read("default")) == 3
    with pytest.raises(InputError, match="no triples in the graph"):
        endpoint_of(store).read(EX + "typo")


def test_our_own_server_gives_what_was_stated():
    with Rdfctx(*FILES, "--token", TOKEN) as server:
        server.update(DATA)
        quads = Endpoint(server.url).read()
        assert len(quads) == 10 and official_in(KnowledgeBase(quads), 2015, 2020) == [True, False]
        with pytest.warns(RdfctxWarning) as caught:
            Endpoint(server.url + "?at=2015").read()
        assert "cannot tell them from statements" in str(caught[-1].message)
        assert server.query("ASK {}", infer="no").status == 400
        with pytest.raises(InputError, match="401"):
            Endpoint(server.url).write(KnowledgeBase(*FILES), CLOSURE)
        Endpoint(server.url, token=TOKEN).write(KnowledgeBase(*FILES), CLOSURE, batch_size=5)
        Endpoint(server.url.replace("//", f"//me:{TOKEN}@")).write(KnowledgeBase(*FILES), CLOSURE, replace=True)
        assert official_in(KnowledgeBase(Endpoint(server.url).read(CLOSURE)), 2015, 2020) == [True, False]


def test_endpoint_that_cuts_answers_short(store):
    def cut(path, body):
        result = json.loads(store.query(parse_qs(body)["query"][0]).text)
        del result["results"]["bindings"][most:]
        return 200, {"Content-Type": "application/sparql-results+json"}, json.dumps(result)

    with other_host(cut) as proxy:
        most = 3
        assert set(Endpoint(proxy.url).read()) == set(endpoint_of(store).read())
        most = 1
        with pytest.raises(InputError, match="counts 10 triples but sent 9"):
            Endpoint(proxy.url).read()


@pytest.mark.parametrize(("style", "batch_size"), [("reification", 10_000), ("reification", 1), ("rdf12", 2)])
def test_write_back(store, style, batch_size):
    endpoint, before = endpoint_of(store), store.rows(OTHERS)
    count = endpoint.write(KnowledgeBase(endpoint.read()), CLOSURE, annotations=style, batch_size=batch_size)
    assert (CLOSURE, str(count)) in store.rows(SIZES) and store.rows(OTHERS) == before
    again = KnowledgeBase(endpoint.read(CLOSURE), regime="none", strict=True)
    assert official_in(again, 2015, 2020) == [True, False]
    assert again.holds(f"?who <{EX}knows> ?x . ?x <{EX}name> ?name", Context(at=2015))


def test_a_graph_is_overwritten_only_on_request_and_only_whole(store):
    knowledge, before = KnowledgeBase(*FILES), store.rows(OTHERS)
    with pytest.raises(InputError, match="--replace"):
        endpoint_of(store).write(knowledge, EX + "other")

    def fail_third(path, body):
        return (500, {}, "disk full") if len(proxy.requests) == 3 else (store.update(body).status, {}, "")

    with other_host(fail_third) as proxy, pytest.raises(InputError, match="disk full"):
        Endpoint(store.url, update_url=proxy.url).write(knowledge, EX + "other", replace=True, batch_size=2)
    assert store.rows(OTHERS) == before
    count = endpoint_of(store).write(knowledge, EX + "other", Context(at=2015), annotations="none", replace=True)
    assert count == 5 and (EX + "other", "5") in store.rows(SIZES)


def test_a_pushed_closure_keeps_no_deleted_fact_alive(store):
    endpoint = endpoint_of(store)
    endpoint.write(KnowledgeBase(endpoint.read()), CLOSURE)
    store.update(f"DELETE DATA {{ GRAPH <{EX}early> {{ <{EX}ines> a <{EX}Mayor> }} }}")
    with pytest.warns(RdfctxWarning, match=f"left out <{CLOSURE}>, which push wrote"):
        assert not KnowledgeBase(endpoint.read()).holds(f"?x a <{EX}Official>")
    assert official_in(KnowledgeBase(endpoint.read(CLOSURE)), 2015) == [True]


def test_batches_keep_linked_blank_nodes_together():
    linked = [("_:a", "<p:>", "_:b"), ("_:c", "<p:>", '"1"'), ("_:b", "<p:>", "<<( _:c <p:> _:d )>>")]
    alone = [("<s:>", "<p:>", '"_:a"'), ("_:e", "<p:>", "<o:>")]
    assert sorted(batches(linked + alone, 1)) == sorted([linked, alone[:1], alone[1:]])
    assert list(batches([], 1)) == [[]]


def test_failures_name_the_cause():
    answers = {
        "/page": (200, {"Content-Type": "text/html"}, "<html>"),
        "/moved": (302, {"Location": "/page"}, ""),
        "/short": (200, {"Content-Length": "99"}, "{"),
    }
    with other_host(lambda path, body: answers[path]) as host:
        for path, cause in ("page", "is no SPARQL result"), ("moved", "redirects to /page"), ("short", "failed"):
            with pytest.raises(InputError, match=cause) as caught:
                Endpoint(host.url.replace("//", "//me:secret@") + path).read()
            assert "secret" not in str(caught.value)
        with pytest.raises(InputError, match="not a full IRI"):
            Endpoint(host.url).write(KnowledgeBase(), "urn:a> ; DROP ALL #")
        assert len(host.requests) == 3
    with pytest.raises(InputError, match="not an http or https URL"):
        Endpoint(FILES[0].as_uri())


def test_pull_and_push(store, cli):
    cli("pull", store.url, "-o", "pulled.trig")
    target = ["--endpoint", store.url, "--update-url", store.root + store.update_path, "--graph", CLOSURE]
    assert "wrote" in cli("push", "pulled.trig", FILES[1], *target).stderr
    assert store.rows(f"SELECT ?who {{ GRAPH <{CLOSURE}> {{ ?who <{EX}mustDisclose> ?what }} }}") == [(EX + "ines",)]
    assert "lines" not in cli("pull", store.url, "--exclude-graph", EX + "other").stdout
    assert "404" in cli("pull", store.root + "/nothing", status=2).stderr
