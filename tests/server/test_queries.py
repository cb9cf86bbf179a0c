"""Queries: contexts, formats, clients and errors."""

import json
import shutil
import subprocess
from urllib.parse import quote

import pytest
import rdflib
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
from SPARQLWrapper import JSON, POST, SPARQLWrapper

from benchmarks.servers import FORM, TOKEN, Oxigraph, Rdfctx
from rdfctx import CTX
from rdfctx.sparql.checks import FUNCTION_NAMES

from .helpers import EX, FILES, OFFICIALS, people

SD = rdflib.Namespace("http://www.w3.org/ns/sparql-service-description#")


@pytest.fixture(scope="module")
def server():
    with Rdfctx(*FILES, "--token", TOKEN) as running:
        yield running


@pytest.mark.parametrize(
    ("context", "expected"),
    [
        ({}, ["ines", "omar"]),
        ({"at": 2015}, ["ines"]),
        ({"from": "2019-03"}, ["omar"]),
        ({"to": 2010}, []),
        ({"source": ":Register"}, ["omar"]),
        ({"source": [EX + "Register", EX + "Gazette"], "at": 2012}, ["ines"]),
        ({"at": "", "source": ""}, ["ines", "omar"]),
    ],
)
def test_parameters_set_the_context(server, context, expected):
    assert server.rows("SELECT ?who { ?who :mustDisclose :Income }", **context) == people(*expected)


@pytest.fixture(scope="module")
def narrowed(tmp_path_factory):
    """A server with a context of its own, and rules that never stop."""
    rules = tmp_path_factory.mktemp("rules") / "endless.dlp"
    rules.write_text(f"@prefix : <{EX}>\n:P(:a). :next(X, Y), :P(Y) :- :P(X). :far(X, Z) :- :next(X, Y), :next(Y, Z).")
    with Rdfctx(*FILES, rules, "--at", 2015, "--source", ":Register") as running:
        yield running


def test_options_set_the_default_context(narrowed):
    assert narrowed.rows(OFFICIALS) == []
    assert narrowed.rows(OFFICIALS, source=":Gazette") == people("ines")
    assert narrowed.rows(OFFICIALS, **{"from": 2012}) == people("omar")


def test_protocol_dataset_and_base(server):
    server.update("INSERT DATA { GRAPH <urn:ex:one> { <urn:s> <urn:p> 1 } GRAPH <urn:ex:two> { <urn:s> <urn:p> 2 } }")
    for query in "CONSTRUCT { ?s ?p ?o } FROM <urn:ex:two> { ?s ?p ?o }", "DESCRIBE <urn:s> # no WHERE":
        answer = server.query(query, "text/turtle", **{"default-graph-uri": "urn:ex:one"})
        assert answer.text.split() == ["<urn:s>", "<urn:p>", "1", "."]
    assert server.rows("SELECT (<x> AS ?iri) {} LIMIT1") == [(server.root + "/x",)]


def test_dlgp_query(server):
    assert server.rows("?(X) :- :Official(X).", at=2020) == people("omar")


@pytest.mark.parametrize(
    ("accept", "media_type", "layout"),
    [
        ("*/*", "application/sparql-results+json", "json"),
        ("text/csv;q=0.5, application/sparql-results+xml", "application/sparql-results+xml", "xml"),
        ("text/*, text/csv;q=0", "text/tab-separated-values", "tsv"),
        ("text/html, text/csv, */*;q=.2", "text/csv", "csv"),
    ],
)
def test_result_formats(server, tmp_path, accept, media_type, layout):
    answer = server.query(OFFICIALS, accept, at=2015)
    assert answer.headers.get_content_type() == media_type
    (tmp_path / "result").write_text(answer.text)
    with (tmp_path / "result").open("rb") as file:
        assert [str(row[0]) for row in rdflib.query.Result.parse(file, layout)] == [EX + "ines"]


@pytest.mark.parametrize("media_type", ["text/turtle", "application/rdf+xml", "application/ld+json"])
def test_graph_formats(server, media_type):
    answer = server.query("CONSTRUCT WHERE { :ines a ?class }", media_type)
    classes = rdflib.Graph().parse(data=answer.text, format=answer.headers.get_content_type()).objects()
    assert sorted(map(str, classes)) == [EX + "Mayor", EX + "Official"]


def test_service_description(server):
    graph = rdflib.Graph().parse(server.url)
    assert set(graph.objects(None, SD.extensionFunction)) == {CTX[name] for name in FUNCTION_NAMES}
    assert list(map(str, graph.objects(None, SD.endpoint))) == [server.url]
    assert (None, SD.supportedLanguage, SD.SPARQL11Update) in graph


@pytest.mark.parametrize(
    ("query", "parameters", "status", "cause"),
    [
        ("SELECT * {\n ?s ?p }", {}, 400, "the query:2:"),
        ("SELECT * { ?s ?p", {"default-graph-uri": "urn:ex:g"}, 400, "the query:1:17"),
        ("", {}, 400, "the query is empty"),
        ("ASK { nope:a ?p ?o }", {}, 400, "the prefix nope: is not declared"),
        ("ASK { FILTER(ctx:holds(1, :a, :b, :c)) }", {}, 400, "ctx:holds: "),
        ("ASK {}", {"at": "soon"}, 400, "soon"),
        ("ASK {}", {"from": 2020, "to": 2010}, 400, "before it starts"),
        ("ASK {}", {"at": [2010, 2011]}, 400, "takes one value"),
        ("ASK {}", {"source": "not a term"}, 400, "is not a term"),
        ("ASK {}", {"semantics": "bold"}, 400, "ar, iar, icr, brave"),
        ("ASK {}", {"default-graph-uri": "urn:a> {} #"}, 400, "not a full IRI"),
        ("ASK {}", {"accept": "image/png"}, 406, "text/csv"),
        ("DROP ALL", {}, 400, "belongs in an update"),
        ("ASK " + "{" * 5000, {}, 422, "nests too deeply"),
        ("ASK { FILTER(" + "!" * 200_000 + "1) }", {}, 4, ""),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_query(server, query, parameters, status, cause):
    answer = server.query(query, **parameters)
    assert str(answer.status).startswith(str(status)) and cause in answer.text, answer
    assert server.rows("ASK {}")


def test_bad_requests(server):
    assert server.send("GET", "/sparql?query=%FF").status == 400
    assert server.send("POST", "/sparql", "", FORM).text == "the parameter query is missing\n"
    assert server.send("POST", "/sparql", "query=ASK{}&update=", FORM).status == 400
    assert server.send("POST", "/sparql", b"\xff", {"Content-Type": "application/sparql-query"}).status == 400
    assert server.send("POST", "/sparql", "query=ASK{}", FORM | {"Content-Encoding": "br"}).status == 415
    assert server.send("GET", "/nothing").status == 404
    assert server.rows("ASK {}")


def test_warnings_reach_every_client_as_text(server):
    for _ in range(2):
        answer = server.query(OFFICIALS, source='"é\\r\\nSet-Cookie: a"')
        assert 'no statement or rule has ctx:source "%C3%A9' in answer.headers["Rdfctx-Warning"]
        assert "Set-Cookie" not in answer.headers


def test_incomplete_answer_says_so(narrowed):
    answer = narrowed.query("SELECT (COUNT(*) AS ?n) { ?x :far ?y }")
    assert answer.headers["Rdfctx-Incomplete"] == json.loads(answer.text)["head"]["incomplete"]


def test_sparqlwrapper(server):
    client = SPARQLWrapper(server.url, returnFormat=JSON)
    client.addParameter("at", "2015")
    client.setQuery(OFFICIALS)
    assert [row["who"]["value"] for row in client.queryAndConvert()["results"]["bindings"]] == [EX + "ines"]
    writer = SPARQLWrapper(server.url)
    writer.setMethod(POST)
    writer.setCredentials("anyone", TOKEN)
    writer.setQuery("INSERT DATA { <urn:ex:wrapper> <urn:ex:wrote> 1 }")
    writer.query()
    assert server.rows("ASK { <urn:ex:wrapper> <urn:ex:wrote> 1 }")


def test_rdflib_sparqlstore(server):
    graph = rdflib.Dataset(SPARQLStore(server.url, params={"at": "2020"}))
    assert [str(row.who) for row in graph.query(OFFICIALS)] == [EX + "omar"]
    graph = rdflib.Graph(SPARQLUpdateStore(server.url, server.url, auth=("anyone", TOKEN)), rdflib.URIRef("urn:ex:g"))
    triple = (rdflib.URIRef("urn:ex:store"), rdflib.URIRef("urn:ex:wrote"), rdflib.Literal('two\n"lines"'))
    graph.add(triple)
    assert (list(graph), len(graph)) == ([triple], 1)
    graph.remove((triple[0], None, None))
    assert len(graph) == 0


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl(server):
    def curl(*arguments):
        return subprocess.check_output(["curl", "-sS", "--fail", "--noproxy", "*", *arguments], text=True)

    form = ["--data-urlencode", f"query={OFFICIALS}", "-d", "at=2015"]
    assert curl(server.url, "-H", "Accept: text/csv", *form).split() == ["who", EX + "ines"]
    graph = f"{server.root}/store?graph={quote('urn:ex:curl')}"
    curl(graph, "-X", "PUT", "--oauth2-bearer", TOKEN, "-H", "Content-Type: text/turtle", "-d", "<urn:a> <urn:b> 1 .")
    assert curl(graph).split() == ["<urn:a>", "<urn:b>", "1", "."]


def test_oxigraph_calls_our_functions_through_service(server):
    holds = f"<{CTX.holds}>(<{CTX.context}>(<{CTX.at}>, 2015), ?who, <{rdflib.RDF.type}>, <{EX}Official>)"
    with Oxigraph() as other:
        other.update(f'INSERT DATA {{ <{EX}ines> <{EX}name> "Ines" . <{EX}omar> <{EX}name> "Omar" }}')
        remote = f"SERVICE <{server.url}> {{ ?who a <{EX}Mayor> FILTER({holds}) }}"
        assert other.rows(f"SELECT ?name {{ ?who <{EX}name> ?name {remote} }}") == [("Ines",)]


def test_by_time_and_by_source(server):
    by_time = server.rows(OFFICIALS, by="time")
    assert {row[:1] for row in by_time} == set(server.rows(OFFICIALS)) and {len(row) for row in by_time} == {3}
    assert (EX + "ines", EX + "Gazette") in server.rows(OFFICIALS, by="source")
    assert {len(row) for row in server.rows(OFFICIALS, by=["time", "source"])} == {4}
    assert "not by 'mood'" in server.query(OFFICIALS, by="mood").text
