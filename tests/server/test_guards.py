"""What the server refuses, and its limits."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pyoxigraph as ox
import pytest

from benchmarks.servers import FORM, TOKEN, WRITER, Rdfctx
from rdfctx import InputError, KnowledgeBase

from .helpers import FILES, OFFICIALS, TURTLE, other_host, people

ROW = json.dumps({"head": {"vars": ["x"]}, "results": {"bindings": [{"x": {"type": "literal", "value": "far"}}]}})
NUMBERS = " ".join(map(str, range(300)))
ENDLESS = " ".join(f"VALUES ?{name} {{ {NUMBERS} }}" for name in "abcde")
SPINNING = f"{{ {ENDLESS} FILTER(?a + ?b + ?c + ?d + ?e < 0) }}"
needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="this needs Linux's /proc")


def answer_as_other_host(path, body):
    if path.endswith(".ttl"):
        return 200, TURTLE, "<urn:ex:loaded> <urn:ex:p> 01 ."
    return 200, {"Content-Type": "application/sparql-results+json"}, ROW


@pytest.fixture
def elsewhere():
    with other_host(answer_as_other_host) as host:
        yield host


@pytest.fixture(scope="module")
def server():
    limits = ["--timeout", 1.5, "--max-body", 0.1, "--max-rows", 1000, "--max-result", 0.5]
    with Rdfctx(*FILES, "--token", TOKEN, *limits) as running:
        yield running


def descendants(process):
    """The state of each process that the server has started and that has not ended."""
    found = {}
    for path in Path("/proc").glob(f"{process}/task/*/children"):
        for child in map(int, path.read_text().split()):
            found |= {child: state_of(child)} | descendants(child)
    return {child: state for child, state in found.items() if state != "Z"}


def state_of(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0]
    except OSError:
        return "Z"


def eventually(condition):
    return any(condition() or time.sleep(0.02) for _ in range(1500))


@pytest.mark.parametrize(
    "pattern",
    [
        "SERVICE <URL> { ?x ?p ?o }",
        "service silent <URL> { ?x ?p ?o }",
        "SERVICE#{\n<URL>{ ?x ?p ?o }",
        "#\rSERVICE <URL> { ?x ?p ?o }",
        "OPTIONAL { ?s ?p trueSERVICE<URL>{ ?x ?p ?o } } SERVICE<URL>{ ?x ?p ?o }",
        "BIND('a'<'b>' AS ?z) SERVICE <URL> { ?x ?p ?o } #'\n",
        "BIND('service \\u0022' AS ?service) FILTER EXISTS { SERVICE <URL> { ?x ?p ?o } }",
    ],
)
def test_service_is_refused_however_it_is_written(server, elsewhere, pattern):
    prologue, group = f"PREFIX m: <{elsewhere.url}>", f"{{ {pattern.replace('URL', elsewhere.url)} }}"
    for answer in server.query(f"{prologue} SELECT * {group}"), server.update(f"{prologue} INSERT {{}} WHERE {group}"):
        assert answer.status == 400 and "--allow-service" in answer.text, answer.text
    assert elsewhere.requests == []
    # Unguarded, Oxigraph does call out for this text.
    store = ox.Store()
    store.update(f"INSERT DATA {{ <urn:s> <urn:p> true, <{elsewhere.url}a.b> }}")
    list(store.query(f"{prologue} SELECT * {group}"))
    assert elsewhere.requests


@pytest.mark.parametrize("engine", ["rdfctx", "oxigraph", "rdflib"])
@pytest.mark.parametrize(
    "pattern",
    [
        "\\u0053ERVICE <URL> {}",
        "#\r BIND('''\n SERVICE <URL> {} #''' AS ?x)\n",
        "SERVICEm:sparql{ ?x ?p ?o }",
        "SERVICESILENTm:sparql{ ?x ?p ?o }",
        "{ ?s ?p trueSERVICEm:sparql{ ?x ?p ?o } }",
        "OPTIONAL { ?s ?p m:a.b.SERVICEm:sparql{ ?x ?p ?o } }",
        "FILTER(1<2)SERVICEm:sparql#>\n{ ?x ?p ?o }",
        "FILTERSTR(1<'a'#> '01'\n^^xsd:int) BIND('''\n) SERVICE <URL> { ?x ?p ?o } #''' AS ?z)\n",
    ],
)
def test_what_only_another_parser_takes_for_service_calls_no_one(elsewhere, engine, pattern):
    """An engine gets the text of our own tree, so it cannot read a query in another way."""
    kb = KnowledgeBase().parse(f"<urn:s> <urn:p> true, <{elsewhere.url}a.b> .", "turtle")
    with suppress(InputError):
        kb.query(f"PREFIX m: <{elsewhere.url}> SELECT * {{ {pattern.replace('URL', elsewhere.url)} }}", engine=engine)
    assert elsewhere.requests == []


def test_the_word_service_is_harmless_elsewhere(server):
    query = """PREFIX service: <urn:service:> SELECT ?service { # SERVICE <urn:a> {}
        VALUES (?service ?b) { (service:SERVICE <urn:b>) ("SERVICE <urn:a> {}" 1) }
        OPTIONAL { GRAPH service:a { ?s :service service:b {} } } FILTER(1<2&&3>2) }"""
    assert server.rows(query) == [("SERVICE <urn:a> {}",), ("urn:service:SERVICE",)]
    assert "the query:2:" in server.query("SELECT ?service {\n ?service }").text


def test_nothing_is_fetched(server, elsewhere):
    for url in elsewhere.url + "data.ttl", FILES[0].as_uri():
        assert server.rows(
            f"SELECT * FROM <{url}> FROM NAMED <{url}> {{ {{ ?s ?p ?o }} UNION {{ GRAPH ?g {{}} }} }}"
        ) in ([], [("", "", "", url)])
        assert server.rows("SELECT * { ?s ?p ?o }", **{"default-graph-uri": url}) == []
        for update in "LOAD <%s>", "load silent<%s>", "LOADSILENT<%s>", "INSERT DATA {};LOAD<%s>", "\\u004COAD <%s>":
            assert server.update(update % url).status in (400, 403)
        context = json.dumps({"@context": url, "@id": "urn:a"})
        answer = server.send("POST", "/store?default", context, {"Content-Type": "application/ld+json"} | WRITER)
        assert answer.status == 400
    assert elsewhere.requests == []


def test_operator_allows_other_hosts(elsewhere):
    with Rdfctx(*FILES, "--token", TOKEN, "--allow-service", "--allow-load") as server:
        assert server.rows(f"SELECT ?x {{ SERVICE <{elsewhere.url}> {{ ?x ?p ?o }} }}") == [("far",)]
        assert server.update(f"LOAD <{elsewhere.url}data.ttl> INTO GRAPH :g").status == 204
        assert server.rows("SELECT ?o { GRAPH :g { ?s ?p ?o } }") == [("01",)]
        assert "not an http or https URL" in server.update(f"LOAD <{FILES[0].as_uri()}>").text
        assert server.update(f"LOAD SILENT <{elsewhere.url}no-rdf>").status == 204


def test_defaults_are_closed(elsewhere):
    with Rdfctx(*FILES) as server:
        assert server.update("CLEAR ALL").status == server.send("DELETE", "/store?default", None, WRITER).status == 403
        answer = server.send("GET", "/sparql", headers={"Origin": elsewhere.url[:-1]})
        assert answer.status == 200 and "Access-Control-Allow-Origin" not in answer.headers
        assert server.send("GET", "/sparql", headers={"Host": "rebound.test"}).status == 403
        assert server.rows(OFFICIALS) == people("ines", "omar")


def test_cors_and_public_url(elsewhere):
    origin = elsewhere.url[:-1]
    with Rdfctx(*FILES, "--cors", origin, "--public-url", elsewhere.url + "data") as server:
        for sent, allowed in (origin, origin), (server.root, None):
            for method in "GET", "OPTIONS":
                answer = server.send(method, "/sparql", None, {"Origin": sent, "Access-Control-Request-Method": "POST"})
                assert answer.headers["Access-Control-Allow-Origin"] == allowed
        assert f"<{elsewhere.url}data/sparql>" in server.send("GET", "/sparql").text


@pytest.mark.parametrize("authorization", ["", "Bearer", "Bearer wrong", "Bearer é", "Basic %", f"Digest {TOKEN}"])
def test_writes_need_the_token(server, authorization):
    headers = {"Authorization": authorization}
    assert server.send("POST", "/sparql", "update=CLEAR+ALL", FORM | headers).status == 401
    assert server.send("PUT", "/store?default", "", TURTLE | headers).status == 401
    assert server.rows(OFFICIALS) == people("ines", "omar")


def test_long_heads(server):
    assert server.send("GET", "/sparql?query=ASK{}" + "+" * 200_000).status == 200
    with suppress(ConnectionError):
        assert server.send("GET", "/sparql", headers={"X-Filler": "x" * 3_000_000}).status == 400


def test_size_limits(server):
    assert server.query("ASK {}" + " " * 2_000_000).status == 413
    assert server.send("POST", "/sparql", iter([b"query=" + b"+" * 60_000] * 2), FORM).status == 413
    for modifier in "", "LIMIT 99999999999999999999999", "OFFSET 1 VALUES ?a { 1 }":
        answer = server.query(f"SELECT * {{ {ENDLESS} }} {modifier}")
        assert answer.status == 422 and "--max-rows" in answer.text
    assert len(server.rows(f"SELECT * {{ {ENDLESS} }} LIMIT 1000")) == 1000
    answer = server.query(f"SELECT * {{ VALUES ?a {{ {NUMBERS} }} BIND('{'x' * 5000}' AS ?b) }}")
    assert answer.status == 422 and "--max-result" in answer.text


@needs_proc
def test_work_past_its_time_stops(server):
    with ThreadPoolExecutor() as pool:
        query = pool.submit(server.query, f"ASK {SPINNING}")
        update = pool.submit(server.update, f"CLEAR ALL ; INSERT {{ :a :p ?a }} WHERE {SPINNING}")
        for answer in query.result(), update.result():
            assert answer.status == 422 and "--timeout" in answer.text
    assert eventually(lambda: set(descendants(server.process.pid).values()) == {"S"})
    assert server.rows(OFFICIALS) == people("ines", "omar")


@needs_proc
def test_memory_limit_and_the_end_of_processes():
    with Rdfctx(*FILES, "--max-memory", 100, "--timeout", 600) as server, ThreadPoolExecutor() as pool:
        answer = server.query(f"SELECT * {{ {ENDLESS} }} ORDER BY DESC(?a + ?e)")
        assert answer.status == 422 and "--max-memory" in answer.text
        assert server.rows("ASK {}")
        pool.submit(server.query, f"ASK {SPINNING}")
        assert eventually(lambda: "R" in descendants(server.process.pid).values())
        started = descendants(server.process.pid)
        server.process.kill()
        assert eventually(lambda: set(map(state_of, started)) == {"Z"})


@needs_proc
def test_a_worker_that_ends_is_replaced(server):
    server.update("INSERT DATA { :pia a :Official }")
    for worker in (started := descendants(server.process.pid)):
        os.kill(worker, signal.SIGKILL)
    assert eventually(lambda: not any(Path(f"/proc/{worker}").exists() for worker in started))
    assert server.rows(OFFICIALS) == people("ines", "omar", "pia")
    server.update("DELETE DATA { :pia a :Official }")


def test_json_routes_share_the_limits():
    with Rdfctx(*FILES, "--timeout", 1, "--max-memory", 50, program=("-m", "tests.server.more_routes")) as server:
        assert "--timeout" in json.loads(server.send("GET", "/spin").text)["error"]
        assert "--max-memory" in json.loads(server.send("GET", "/hoard").text)["error"]
        assert json.loads(server.send("GET", "/holds?claim=:ines+a+:Official&at=2020").text) == {"holds": False}
        answer = server.send("POST", "/holds", "claim=:ines+a+nope:x", FORM)
        assert (answer.status, json.loads(answer.text)["column"]) == (400, 9)


def test_bad_options(cli, server):
    assert "give files" in cli("serve", status=2).stderr
    assert "cannot listen" in cli("serve", *FILES, "--port", server.port, status=2).stderr
    assert "--token" in cli("serve", *FILES, "--port", 0, "--token", "", status=2).stderr
