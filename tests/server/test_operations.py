"""What an operator relies on: the log, health, metrics, rules, stops, and a server that does not grow."""

import json
import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.servers import TOKEN, WRITER, Rdfctx
from rdfctx import KnowledgeBase
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.storage.directory import reading

from .helpers import EX, FILES, OFFICIALS, people
from .test_guards import SPINNING, eventually

DISCLOSING = "SELECT ?who { ?who :mustDisclose :Income }"
LINE = re.compile(r'\d{4}-\d\d-\d\dT[\d:.]+Z [a-z]+( [a-z]+=([\d.]+|"([ !#-\[\]-~]|\\.)*"))*')


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def server(store):
    with Rdfctx(*FILES, "--store", store, "--token", TOKEN, "--timeout", 600, "--workers", 1) as running:
        yield running


def metric(server, name, **labels):
    families = text_string_to_metric_families(server.send("GET", "/metrics").text)
    return sum(s.value for family in families for s in family.samples if (s.name, s.labels) == (name, labels))


def test_the_log_has_a_line_for_each_request_and_no_token(server):
    before = len(server.log)
    server.query(f'ASK {{}} # \x1b[2J é "\n# 2030-01-01T00:00:00Z write {TOKEN}', access_token="another secret")
    server.update("INSERT DATA { :a :b :c } ; DELETE DATA { :d :e :f }")
    server.send("PUT", "/store?default", "", {"Authorization": "Bearer wrong-secret"})
    server.send("GET", f"/%0Anowhere/{TOKEN}")
    lines = (log := server.log[before:]).splitlines()
    assert [line.split()[1] for line in lines] == ["request", "write", "refusal", "refusal"]
    assert all(map(LINE.fullmatch, lines)) and TOKEN not in log and "secret" not in log
    assert "removed=0 added=1" in lines[1] and 'cause="the token is wrong"' in lines[2]


def test_health_and_metrics(server):
    def counts():
        refused = metric(server, "rdfctx_requests_total", route="/sparql", status="400")
        return refused, metric(server, "rdfctx_writes_total"), metric(server, "rdfctx_store_version")

    before = counts()
    server.query("ASK {")
    server.update("INSERT DATA { :a :b :metrics }")
    assert counts() == tuple(count + 1 for count in before)
    assert json.loads(server.send("GET", "/health").text) == {"status": "pass", "version": before[2] + 1}


def test_a_query_stops_when_its_client_leaves(server):
    connection = server.connect()
    connection.request("POST", "/sparql", f"ASK {SPINNING}", {"Content-Type": "application/sparql-query"})
    assert eventually(lambda: metric(server, "rdfctx_workers_busy") == 1)
    assert server.update("INSERT DATA { :a :b :meanwhile }").status == 204
    connection.sock.shutdown(socket.SHUT_RDWR)
    connection.close()
    assert server.rows("ASK { :a :b :meanwhile }")
    assert metric(server, "rdfctx_stopped_total", cause="left") == 1


def test_rules_are_listed_replaced_and_removed(server, store):
    def put(name, text):
        return server.send("PUT", f"/rules/{name}", f"@prefix : <{EX}>\n{text}", WRITER)

    def listed():
        return {file["name"]: file["rules"] for file in json.loads(server.send("GET", "/rules", None, WRITER).text)}

    for method in "GET", "PUT", "DELETE":
        assert server.send(method, "/rules/rules.dlp").status == 401
    assert listed() == {"rules.dlp": ["disclosure"]}
    assert server.send("GET", "/rules/rules.dlp", None, WRITER).text == FILES[1].read_text()
    for text, cause in ("p(X) :- ", "rules.dlp:2:"), ("", "no rules"), (":A(:a). :B(X) :- :A(X).", "1 fact"):
        assert cause in put("rules.dlp", text).text
    assert put("rules.dlp", "[a] :A(X) :- :Mayor(X), not :B(X). [b] :B(X) :- :Mayor(X), not :A(X).").status == 400
    assert server.rows(DISCLOSING) == people("ines", "omar")
    assert put("rules.dlp", "[narrow] :mustDisclose(X, :Income) :- :Rich(X).").status == 204
    assert put("more.dlp", "[rich] :Rich(:ines) :- :Mayor(:ines).").status == 201
    assert listed() == {"rules.dlp": ["narrow"], "more.dlp": ["rich"]} and server.rows(DISCLOSING) == people("ines")
    assert [str(who) for (who,) in KnowledgeBase(store=store).query(DISCLOSING)] == [EX + "ines"]
    assert [server.send("DELETE", "/rules/more.dlp", None, WRITER).status for _ in range(2)] == [204, 404]
    assert server.rows(DISCLOSING) == []


def test_replaced_terms_are_left_behind(server, store):
    replace = "DELETE WHERE { :page :text ?old } ; INSERT DATA { :page :text '%s' }"
    for number in range(12):
        assert server.update(replace % f"{number} {'x' * 50_000}").status == 204
        assert server.rows("SELECT (STRBEFORE(?text, ' ') AS ?n) { :page :text ?text }") == [(str(number),)]
    assert eventually(lambda: " compacted" in server.log)
    assert server.update(replace % "last").status == 204
    assert server.rows("SELECT ?text { :page :text ?text }") == [("last",)]
    with reading(str(store)) as database:
        dictionary = database.content(Dictionary()).dictionary
    for terms in dictionary.terms, KnowledgeBase(store=store)._snapshot.dictionary.terms:
        assert sum(len(term) > 50_000 for term in terms) <= 2


def test_a_context_in_the_path(server):
    def ask(path):
        return server.send("POST", path, OFFICIALS, {"Content-Type": "application/sparql-query", "Accept": "text/csv"})

    description = server.send("GET", f"/sparql?at=2020&source={EX}Register").text
    path = re.search(r"sd:endpoint <http://[^/]*(/[^>]*)>", description)[1]
    assert path == "/sparql/at/2020/source/http:%2F%2Fexample.org%2FRegister" and path in server.send("GET", path).text
    assert ask(path).text.split() == ["who", EX + "omar"]
    assert ask("/sparql/from/2012/to/2013/").text.split() == ["who", EX + "ines"]
    assert [ask(f"/sparql/{rest}").status for rest in ("at", "when/2015", "at/x", "at/1?at=2")] == [404, 404, 400, 400]


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="this system has no SIGHUP")
def test_a_hang_up_stops_cleanly_during_a_query(tmp_path, monkeypatch, request):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    # Under nohup the server would inherit an ignored SIGHUP, and rightly go on.
    request.addfinalizer(partial(signal.signal, signal.SIGHUP, signal.signal(signal.SIGHUP, signal.SIG_DFL)))
    with ThreadPoolExecutor() as pool, Rdfctx(*FILES, "--timeout", 600) as server:
        query = pool.submit(server.query, f"ASK {SPINNING}")
        assert eventually(lambda: metric(server, "rdfctx_workers_busy") == 1)
        assert list(tmp_path.glob("rdfctx-*"))
        server.process.send_signal(signal.SIGHUP)
        assert query.result().status == 503 and server.process.wait(60) == 0
        assert server.log.splitlines()[-1].split()[1] == "stopped" and not list(tmp_path.glob("rdfctx-*"))
