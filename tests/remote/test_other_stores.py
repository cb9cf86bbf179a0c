"""`pull` and `push` against stand-ins on loopback for stores that page, refuse and answer in ways of their own."""

import base64
import json
import random
import re
import shutil
import ssl
import subprocess
import time
from urllib.parse import parse_qs

import pyoxigraph as ox
import pytest

from rdfctx import CTX, Context, Endpoint, InputError, KnowledgeBase, RdfctxWarning

from ..server.helpers import EX, other_host

JSON = {"Content-Type": "application/sparql-results+json"}
PAGE = 200, {"Content-Type": "text/html"}, "<html>Please log in</html>"
PLAIN = "".join(f"<{EX}s{n}> <{EX}p> {n} . " for n in range(25))


class Store:
    """Oxigraph, behind a limit on the rows of an answer."""

    def __init__(self, trig=PLAIN, most=10):
        self.store, self.most = ox.Store(), most
        self.store.load(trig, ox.RdfFormat.TRIG)

    def result(self, query):
        result = json.loads(self.store.query(query).serialize(format=ox.QueryResultsFormat.JSON))
        del result["results"]["bindings"][self.most :]
        return 200, JSON, json.dumps(result)

    def update(self, text):
        self.store.update(text)
        return 204, {}, ""

    def __call__(self, path, body):
        return self.result(parse_qs(body)["query"][0]) if body.startswith("query=") else self.update(body)


class Unordered(Store):
    """Its pages overlap, since it gives each query's rows in another order."""

    def result(self, query):
        if not (page := re.search(r" LIMIT (\d+) OFFSET (\d+)$", query)):
            return super().result(query)
        result = json.loads(self.store.query(query[: page.start()]).serialize(format=ox.QueryResultsFormat.JSON))
        random.Random(query).shuffle(rows := result["results"]["bindings"])
        result["results"]["bindings"] = rows[int(page[2]) :][: int(page[1])]
        return 200, JSON, json.dumps(result)


class Virtuoso(Store):
    """With MaxSortedTopRows at 20."""

    def result(self, query):
        if (top := re.search(r"ORDER BY[^}]* LIMIT (\d+) OFFSET (\d+)$", query)) and int(top[1]) + int(top[2]) > 20:
            return 500, {}, "Virtuoso 22023 Error SR353: Sorted TOP clause specifies more then 21 rows to sort."
        status, headers, text = super().result(query)
        text = text.replace('"bnode", "value": "', '"bnode", "value": "nodeID://b')
        return status, headers, text.replace('"type": "literal"', '"type": "typed-literal"')


def test_pages_that_overlap_lose_nothing():
    with other_host(store := Unordered()) as host:
        assert set(Endpoint(host.url).read()) == set(store.store)


def test_rows_that_never_come_are_an_error():
    class Stuck(Store):
        def result(self, query):
            return (400, {}, "no MD5 here") if "MD5" in query else super().result(re.sub(r"OFFSET \d+", "", query))

    with other_host(Stuck()) as host, pytest.raises(InputError, match=r"counts 25 triples but sent 10.*no MD5 here"):
        Endpoint(host.url).read()


def test_virtuoso_sorts_in_a_subquery_and_its_blank_nodes_last():
    chain = "".join(f"_:n{n} <{EX}next> _:n{n + 1} . " for n in range(15))
    with other_host(Virtuoso(PLAIN + chain)) as host:
        quads = Endpoint(host.url).read()
        assert not any("MD5" in body for _, _, body in host.requests)
    assert len(quads) == 40
    assert len({term for quad in quads for term in quad if isinstance(term, ox.BlankNode)}) == 16


def test_a_partial_answer_of_virtuoso_is_an_error():
    answer = 200, JSON | {"X-SQL-State": "S1TAT"}, '{"results": {"bindings": []}}'
    with other_host(lambda path, body: answer) as host, pytest.raises(InputError, match="only part of its answer"):
        Endpoint(host.url).read()


def test_results_in_xml():
    store = Store(f'<{EX}s> <{EX}p> "a"@en--ltr, 1, "b", [], <<( <{EX}s> <{EX}p> <{EX}o> )>> .')

    def in_xml(path, body):
        text = store.store.query(parse_qs(body)["query"][0]).serialize(format=ox.QueryResultsFormat.XML)
        return 200, {"Content-Type": "application/sparql-results+xml"}, text.decode()

    with other_host(in_xml) as host:
        (blank,) = set(Endpoint(host.url).read()) - set(store.store)
    assert isinstance(blank.object, ox.BlankNode)


@pytest.mark.parametrize(("status", "after"), [(429, "0.05"), (503, "Thu, 01 Jan 2015 00:00:00 GMT")])
def test_a_busy_host_is_asked_again(status, after):
    store = Store(most=99)
    with other_host(
        lambda *asked: store(*asked) if len(host.requests) % 2 == 0 else (status, {"Retry-After": after}, "")
    ) as host:
        assert len(Endpoint(host.url, user_agent="survey/1 (me@example.org)").read()) == 25
        assert {headers["User-Agent"] for _, headers, _ in host.requests} == {"survey/1 (me@example.org)"}


def test_a_wait_past_the_timeout_is_an_error():
    with other_host(lambda *asked: (429, {"Retry-After": "3600"}, "")) as host:
        with pytest.raises(InputError, match="asks to wait 3,600 s"):
            Endpoint(host.url).read()
        assert len(host.requests) == 1


@pytest.mark.parametrize("is_taken", [False, True])
def test_push_checks_that_its_triples_arrived(is_taken):
    store, knowledge = Store(""), KnowledgeBase(regime="none").parse(f"<{EX}s> <{EX}p> 1, 01, 2 .", "turtle")
    if is_taken:
        store.update(f"INSERT DATA {{ GRAPH <{EX}g> {{ <{EX}s> <{EX}p> 7, 8, 9 }} }}")
    with other_host(store) as host, other_host(lambda *asked: PAGE) as login:
        with pytest.raises(InputError, match=r"did not store the triples.*a web page"):
            Endpoint(host.url, update_url=login.url).write(knowledge, EX + "g", replace=True)
        # Some stores report real success in HTML, and take 1 and 01 for one literal.
        with other_host(lambda path, body: store.update(body) and PAGE) as updates:
            assert Endpoint(host.url, update_url=updates.url).write(knowledge, EX + "g", replace=True) == 4
    assert sorted(quad.object.value for quad in store.store) == ["1", "2", "true"]


def test_https_checks_the_certificate(tmp_path, monkeypatch):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    with other_host(Store(most=99)) as host:
        host.socket = context.wrap_socket(host.socket, server_side=True)
        endpoint = Endpoint(host.url.replace("http:", "https:"))
        with pytest.raises(InputError, match="certificate"):
            endpoint.read()
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert len(endpoint.read()) == 25


DATED = f"""PREFIX : <{EX}> PREFIX ctx: <{CTX}> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    :meta {{ :Mayor rdfs:subClassOf :Official . :early ctx:from 2011 ; ctx:to 2018 }} :early {{ :ines a :Mayor }}"""


def official_in(quads, *years):
    return [KnowledgeBase(quads).holds(f"<{EX}ines> a <{EX}Official>", Context(at=year)) for year in years]


class Union(Store):
    """As QLever. With `inferred`, as GraphDB, which leaves those out on request."""

    def __init__(self, trig=DATED, inferred="", takes_infer=True):
        super().__init__(trig, most=99)
        self.update("INSERT { ?s ?p ?o } WHERE { GRAPH ?g { ?s ?p ?o } }")
        self.inferred, self.takes_infer = inferred, takes_infer

    def __call__(self, path, body):
        is_hidden = self.takes_infer and parse_qs(body).get("infer") == ["false"]
        self.update(f"{'DELETE' if is_hidden else 'INSERT'} DATA {{ {self.inferred} }}")
        return super().__call__(path, body)


@pytest.mark.parametrize("graphs", [(), ("default",)])
def test_a_union_keeps_its_dates_and_leaves_out_its_inferences(graphs):
    store = Union(inferred=f"<{EX}ines> a <{EX}Official>")
    with other_host(store) as host, pytest.warns(RdfctxWarning, match="repeats its named graphs"):
        quads = Endpoint(host.url + "repositories/town").read(*graphs)
    assert len(quads) == 4 and official_in(quads, 2015, 2020) == [True, False]


def test_a_store_that_cannot_tell_stated_from_inferred_is_named():
    resource = "<http://www.w3.org/2000/01/rdf-schema#Resource>"
    for store in (
        Union(inferred=f"<{EX}ines> a <{EX}Official>", takes_infer=False),
        Store(f"{DATED} {resource} rdfs:subClassOf {resource} ."),
    ):
        with other_host(store) as host, pytest.warns(RdfctxWarning) as caught:
            Endpoint(host.url).read()
        assert "cannot tell them from statements" in str(caught[-1].message)


def test_triple_terms_of_rdf4j_become_reifiers():
    quoted = f"<<<{EX}ines> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{EX}Official>>>"
    nested = f'<<<<<{EX}a> <{EX}p> "x >> \\"y"@en>> <{EX}q> _:b1>>'
    first, second = (
        f"<urn:rdf4j:triple:{base64.urlsafe_b64encode(text.encode()).decode()}>" for text in (quoted, nested)
    )
    data = f"<{EX}ines> a <{EX}Official> . {first} <{CTX}from> 2011 ; <{CTX}to> 2018 . {second} <{EX}r> 1 ."
    with other_host(Store(data)) as host:
        quads = Endpoint(host.url).read()
    assert official_in(quads, 2015, 2020) == [True, False]
    assert len(quads) == 7 and any('"x >> \\"y"@en' in str(quad) for quad in quads)


def test_blazegraph_without_graphs():
    class Blazegraph(Store):
        def result(self, query):
            cause = "com.bigdata.rdf.sparql.ast.QuadsOperationInTriplesModeException: Use of WITH and GRAPH constructs"
            return (400, {}, f"SPARQL-QUERY: queryStr={query}\n{cause}") if "GRAPH" in query else super().result(query)

    with other_host(Blazegraph()) as host:
        assert len(Endpoint(host.url).read()) == 25
        assert sum("GRAPH" in body for _, _, body in host.requests) == 1
        with pytest.raises(InputError, match="has no named graphs"):
            Endpoint(host.url).write(KnowledgeBase(), EX + "g")


EMPTY = 200, JSON, '{"head": {"vars": []}, "results": {"bindings": []}}'


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (EMPTY, "empty answer to a COUNT"),  # GraphDB
        ((200, JSON, '{"results": {"bindings": [ ## Query cancelled due to timeout'), "no SPARQL result"),  # Fuseki
        ((200, JSON, EMPTY[2] + "\n !!!!>># An error has occurred"), "no SPARQL result"),  # QLever
        ((429, JSON, '{"exception": "Operation timed out. Last operation: Sort"}'), "ran out of time"),
    ],
)
def test_a_store_that_runs_out_of_time_is_an_error_and_overwrites_nothing(answer, cause, cli, tmp_path):
    (output := tmp_path / "data.trig").write_text("old")
    with other_host(lambda path, body: answer) as host:
        assert cause in cli("pull", host.url, "-o", output, status=2).stderr
        assert len(host.requests) <= 2
        with pytest.raises(InputError, match=cause):
            KnowledgeBase().query(f"SELECT * {{ SERVICE <{host.url}> {{ ?s ?p ?o }} }}", allow_service=True)
    assert output.read_text() == "old"


def test_a_silent_store_times_out():
    with other_host(lambda *asked: time.sleep(0.3) or EMPTY) as host, pytest.raises(InputError, match="timed out"):
        Endpoint(host.url, timeout=0.05).read()


@pytest.mark.parametrize("kind", [Store, Unordered])
def test_service_gets_every_row_as_often_as_it_occurs(kind):
    with other_host(kind()) as host:
        inner = "SELECT ?o { { ?s ?p ?o } UNION { ?s ?p ?o FILTER(?o < 5) } }"
        rows = KnowledgeBase().query(f"SELECT ?o {{ SERVICE <{host.url}> {{ {inner} }} }}", allow_service=True)
    assert sorted(row.o.value for row in rows) == sorted([*range(25), *range(5)])


def test_one_connection_serves_all_requests():
    with other_host(Store()) as host:
        host.RequestHandlerClass.protocol_version, accept, accepted = "HTTP/1.1", host.get_request, []
        host.get_request = lambda: accepted.append(1) or accept()
        assert len(Endpoint(host.url).read()) == 25
    assert len(host.requests) > 3 and len(accepted) == 1


@pytest.mark.filterwarnings("ignore:.*repeats its named graphs")
def test_a_union_that_cuts_its_answers_is_asked_in_place():
    store = Union(inferred=f"<{EX}ines> a <{EX}Official>")
    store.most = 2
    with other_host(store) as host:
        assert official_in(Endpoint(host.url + "repositories/town"), 2015, 2020) == [True, False]
