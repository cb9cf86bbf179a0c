"""The W3C's tests of the SPARQL Protocol and the Graph Store Protocol. None is skipped."""

from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import pyoxigraph as ox
import pytest
from rdflib import RDF, RDFS, Graph, Namespace
from rdflib.compare import isomorphic

from benchmarks.servers import TOKEN, WRITER, Rdfctx

from .helpers import FILES, other_host

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
HT = Namespace("http://www.w3.org/2011/http#")
CNT = Namespace("http://www.w3.org/2011/content#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
STATUSES = {"OK": "200", "Created": "201", "NoContent": "204", "NotFound": "404"}
HOSTS = ["http://kasei.us/", "http://www.example/", "http://example.org/", "http://example/"]


@pytest.fixture(scope="module")
def server(data):
    with Rdfctx(FILES[1], "--token", TOKEN) as running:
        yield running


@pytest.mark.parametrize(
    ("manifest", "count"),
    [
        ("protocol/manifest.ttl", 34),
        ("graph-store-protocol/manifest-direct.ttl", 5),
        ("graph-store-protocol/manifest-indirect.ttl", 9),
    ],
)
def test_manifest(data, server, manifest, count):
    graph = Graph().parse(data / "w3c-rdf-tests" / "sparql" / "sparql11" / manifest)
    tests = sorted({*graph.subjects(RDF.type, MF.ProtocolTest), *graph.subjects(RDF.type, MF.GraphStoreProtocolTest)})
    failures = {}
    with other_host() as elsewhere:
        for test in tests:
            try:
                run(graph, test, server, elsewhere.url)
            except AssertionError as error:
                failures[test.fragment] = str(error)
    assert (failures, len(tests), elsewhere.requests) == ({}, count, [])


def run(graph, test, server, elsewhere):
    """The graphs are renamed to lie on a host of our own, which shows that none is fetched."""
    replacements = {host: f"{elsewhere}{number}/" for number, host in enumerate(HOSTS)}
    replacements |= {quote(old, safe=""): quote(new, safe="") for old, new in replacements.items()}

    def local(text):
        for old, new in replacements.items():
            text = text.replace(old, new)
        return str(text)

    def headers_of(message):
        listed = graph.items(graph.value(message, HT.headers)) if (message, HT.headers, None) in graph else ()
        return {str(graph.value(item, HT.fieldName)): str(graph.value(item, HT.fieldValue)) for item in listed}

    assert server.update("DROP ALL").status == 204
    for item in graph.objects(test, UT.graphData):
        triples = local(Path(unquote(urlsplit(graph.value(item, UT.graph)).path)).read_text())
        name = local(graph.value(item, RDFS.label))
        assert server.update(f"INSERT DATA {{ GRAPH <{name}> {{ {triples} }} }}").status == 204
    for request in graph.items(graph.value(graph.value(test, MF.action), HT.requests)):
        path = local(graph.value(request, HT.absolutePath))
        path = "/store" + path[4:] if path.startswith("/gsp") else path
        if body := graph.value(request, HT.body):
            body = local(graph.value(body, CNT.chars)).encode(graph.value(body, CNT.characterEncoding))
        answer = server.send(str(graph.value(request, HT.methodName)), path, body, headers_of(request) | WRITER)
        expected = graph.value(request, HT.resp)
        names = [status.fragment for status in graph.objects(expected, MF.expectedStatus)]
        starts = tuple(STATUSES.get(name) or name.removeprefix("StatusCode")[0] for name in names)
        assert str(answer.status).startswith(starts), (answer.status, answer.text)
        assert all(answer.headers[name] == value for name, value in headers_of(expected).items())
        if variable := graph.value(expected, MF.expectedLocation):
            replacements[str(variable)] = answer.headers["Location"]
        if content := graph.value(expected, HT.body):
            wanted = Graph().parse(data=local(graph.value(content, CNT.chars)))
            assert isomorphic(Graph().parse(data=answer.text), wanted)
        check_result(answer, str(graph.value(expected, MF.expectedFormat)), graph.value(expected, MF.expectedBoolean))


def check_result(answer, kind, boolean):
    media_type = answer.headers.get_content_type()
    if kind == "RDF":
        Graph().parse(data=answer.text, format=media_type)
    elif kind in ("boolean", "tabular"):
        result = ox.parse_query_results(answer.text, ox.QueryResultsFormat.from_media_type(media_type))
        assert isinstance(result, ox.QueryBoolean) == (kind == "boolean")
        assert boolean is None or bool(result) == boolean.value
