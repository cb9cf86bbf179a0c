"""Updates and the Graph Store Protocol."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlencode

import pyoxigraph as ox
import pytest

from benchmarks.servers import TOKEN, WRITER, Rdfctx
from rdfctx import Context, KnowledgeBase

from .helpers import EX, EXAMPLE, FILES, OFFICIALS, TURTLE, people

PREFIX = f"PREFIX : <{EX}> "
START = "INSERT DATA { :a :p 1, 2 ; :q [ :p 3 ] . GRAPH :g { :b :p 4 . :c :q :b } GRAPH :h { :d :p 5 } }"


@pytest.fixture(scope="module")
def running():
    with Rdfctx(*FILES, "--token", TOKEN, "--strict") as server:
        yield server


@pytest.fixture
def server(running):
    assert running.update("CLEAR ALL").status == 204
    return running


def canonical(quads):
    dataset = ox.Dataset(quads)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def asserted(server):
    text = server.send("GET", "/store", headers={"Accept": "application/n-quads"}).text
    return canonical(ox.parse(text, ox.RdfFormat.N_QUADS))


@pytest.mark.parametrize(
    "update",
    [
        "",
        "DELETE DATA { :a :p 1, 9 . GRAPH :g { :b :p 4 } :d :p 5 } ;",
        "INSERT DATA { :x :p -1, 2.5, true, 'é'@en--ltr, ( 1 2 ), <<( :a :b :c )>> {| :q 1 |} ; a :C }",
        "DELETE WHERE { GRAPH ?g { ?s :p ?o } }",
        "DELETE { ?s :p ?o } INSERT { ?s :p ?n } WHERE { ?s :p ?o FILTER(?o<4&&?o>0) BIND(?o + 1 AS ?n) }",
        "INSERT { ?s :r [ :of ?o ] . ?o :illegal ?s . ?s :p ?unbound } WHERE { GRAPH :g { ?s ?p ?o } }",
        "WITH :g DELETE { ?s :p ?o } INSERT { ?s :r $o GRAPH :i { ?s :r ?x } } WHERE { ?s :p ?o GRAPH :h { ?y :p ?x }}",
        "INSERT { ?s :r ?g } USING :g USING NAMED :h WHERE { ?s :p ?o GRAPH ?g {} }",
        "INSERT DATA { :x :p 7 } ; INSERT { ?s :r 8 } WHERE { ?s :p 7 } ; DELETE DATA { :x :p 7 }",
        "DELETE DATA { :a :p 1 } ; INSERT { :a :p 1 } WHERE { FILTER NOT EXISTS { :a :p 1 } }",
        "DELETE WHERE { :a :q ?node . ?node :p ?o }",
        "INSERT { ?node :r 1 } WHERE { :a :q ?node }",
        "CLEAR DEFAULT",
        "CLEAR NAMED",
        "DROP GRAPH :g ; CREATE GRAPH :g ; CREATE SILENT GRAPH :h",
        "COPY :g TO :h",
        "MOVE DEFAULT TO GRAPH :g",
        "ADD :g TO DEFAULT ; MOVE :h TO :h",
    ],
)
def test_update_does_what_oxigraph_does(server, update):
    oracle = ox.Store()
    for text in START, update:
        oracle.update(PREFIX + text)
        answer = server.update(text)
        assert answer.status == 204, answer.text
    assert asserted(server) == canonical(oracle)
    assert server.rows("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }") == [(str(len({quad.triple for quad in oracle})),)]


@pytest.mark.parametrize(
    ("update", "cause"),
    [
        ("INSERT DATA { :x :p }", "2:21: expected a term"),
        ("INSERT DATA { :x :p ?v }", "2:21: DATA takes no variables"),
        ("INSERT DATA { :x 1 :y }", "expected a predicate"),
        ("INSERT DATA { :x :p nope:y }", "prefix nope: is not declared"),
        ("INSERT DATA { :x :p <urn:%zz> }", "2:21"),
        ("INSERT DATA { :x :p 1 ", "expected '.' or '}'"),
        ("DELETE DATA { [] :p 1 }", "blank nodes"),
        ("DELETE { ?s ?p ?o } WHERE { ?s nope:p ?o }", "2:32: the prefix nope:"),
        ("CREATE GRAPH :g", "exists already"),
        ("COPY :nothing TO :g", "there is no graph"),
        ("INSERT DATA { GRAPH ctx:contexts { :x :p 1 } }", "cannot be written"),
        ("INSERT DATA { :x :p 1 {| ctx:from 2020 ; ctx:to 2010 |} }", "before it starts"),
        ("SELECT * {}", "expected an update operation"),
    ],
)
def test_failed_update_changes_nothing(server, update, cause):
    server.update(START)
    before = asserted(server)
    answer = server.update(f"CLEAR DEFAULT ; INSERT {{ :z :p 1 }} WHERE {{}} ;\n{update}")
    assert answer.status == 400 and cause in answer.text, answer.text
    assert asserted(server) == before


def test_closure_follows_writes(server):
    assert server.send("PUT", "/store?default", FILES[0].read_text(), TURTLE | WRITER).status == 204
    assert server.update((EXAMPLE / "deputy.ru").read_text()).status == 204
    assert server.rows("SELECT ?who { ?who :mustDisclose :Income }", at=2022) == people("omar", "yuki")
    server.update("DELETE { ?r ctx:to 2018 } INSERT { ?r ctx:to 2022 } WHERE { ?r ctx:to 2018 }")
    assert server.rows(OFFICIALS, at=2022) == people("ines", "omar", "yuki")
    server.update("INSERT { GRAPH :copy { ?who :was :Official } } WHERE { ?who a :Official }")
    server.update("DELETE DATA { :Mayor rdfs:subClassOf :Official }")
    assert server.rows(OFFICIALS) == people("yuki")
    assert server.rows("SELECT ?who { ?who :was :Official }") == people("ines", "omar", "yuki")


def test_semantics_parameter(server):
    server.update("""INSERT DATA { :Cat owl:disjointWith :Dog ; rdfs:subClassOf :Pet . :Dog rdfs:subClassOf :Pet .
        :rex a :Cat {| ctx:source :A |} , :Dog {| ctx:source :A |} }""")
    found = {name: server.rows("SELECT ?c { :rex a ?c }", semantics=name) for name in ("iar", "icr", "ar", "brave")}
    assert found == {"iar": [], "icr": people("Pet"), "ar": people("Pet"), "brave": people("Cat", "Dog", "Pet")}
    assert "contradicts itself" in server.query("ASK {}").headers["Rdfctx-Warning"]


def test_probabilities_follow_writes(server):
    chance = "SELECT (ctx:probability(ctx:context(ctx:at, 2001), :a, :p, :b) AS ?p) {}"
    server.update("INSERT DATA { :a :p :b {| ctx:bin [ ctx:at 2001 ; ctx:probability 0.5 ] |} }")
    assert server.rows(chance) == [("0.5",)] and len(asserted(server)) == 5
    server.update("DELETE { ?b ctx:probability ?p } INSERT { ?b ctx:probability 0.25 } WHERE { ?b ctx:probability ?p }")
    assert server.rows(chance) == [("0.25",)] and len(asserted(server)) == 5


def test_deleting_an_annotated_triple(server):
    server.update((EXAMPLE / "deputy.ru").read_text())
    assert "still holds" in server.update("DELETE DATA { :yuki a :Official }").headers["Rdfctx-Warning"]
    assert server.rows(OFFICIALS) == people("yuki")
    server.update("DELETE WHERE { ?r rdf:reifies <<( :yuki a :Official )>> ; ?p ?o }")
    assert (server.rows(OFFICIALS), asserted(server)) == ([], [])


def test_deleting_part_of_a_reification(server):
    server.update("INSERT DATA { :r a rdf:Statement ; rdf:subject :a ; rdf:predicate :p ; rdf:object 1 ; ctx:at 2001 }")
    server.update("DELETE DATA { :r a rdf:Statement }")
    assert len(asserted(server)) == 4 and server.rows("ASK { :a :p 1 }", at=2001)


def test_literals_keep_their_spelling(server):
    server.update("INSERT DATA { :x :p 01, 1, +1, '1'^^xsd:int } ; DELETE DATA { :x :p 1 }")
    assert server.rows("SELECT ?o { :x :p ?o }") == [("+1",), ("01",), ("1",)]
    server.update("DELETE WHERE { :x :p ?o }")
    assert asserted(server) == []


def test_graph_store(server):
    trig = f"@prefix : <{EX}> . :g {{ :x a :Official }} :g <https://w3id.org/rdfctx#at> 2001 ."
    assert server.send("POST", "/store", trig, {"Content-Type": "application/trig"} | WRITER).status == 204
    assert [server.rows(OFFICIALS, at=year) for year in (2001, 2002)] == [people("x"), []]
    before = asserted(server)
    assert before == canonical(ox.parse(trig, ox.RdfFormat.TRIG))
    for method, path, body, media_type, status in [
        ("PUT", f"/store?graph={EX}g", "<urn:a> <urn:b> 1 . <urn:a>", "text/turtle", 400),
        ("PUT", f"/store?graph={EX}g", trig, "application/trig", 400),
        ("PUT", f"/store?graph={EX}g", "x", "image/png", 415),
        ("PUT", f"/store?graph={EX}g", "x", "multipart/form-data; boundary=b", 400),
        ("PUT", "/store?graph=relative", "", "text/turtle", 400),
        ("PUT", "/store?default&at=2001", "", "text/turtle", 400),
        ("PUT", "/store", "", "text/turtle", 400),
        ("DELETE", "/store", None, "", 400),
    ]:
        assert server.send(method, path, body, {"Content-Type": media_type} | WRITER).status == status
    assert asserted(server) == before


def test_sixteen_clients_beside_a_writer(tmp_path):
    move = """DELETE { :left :has ?l . :right :has ?r } WHERE { :left :has ?l . :right :has ?r } ;
        INSERT DATA { :left :has %d } ; INSERT DATA { :right :has %d }"""
    with Rdfctx(*FILES, "--token", TOKEN, "--store", tmp_path / "store") as server, ThreadPoolExecutor(17) as pool:
        server.update(":has rdfs:subPropertyOf :owns".join(["INSERT DATA {", "} ;"]) + move % (0, 100))
        acknowledged = [0]

        def write():
            for step in range(1, 13):
                assert server.update(move % (step, 100 - step)).status == 204
                acknowledged[0] = step

        def read():
            seen = set()
            for _ in range(5000):
                done, at_least = writer.done(), acknowledged[0]
                ((left, right),) = server.rows("SELECT ?l ?r { :left :owns ?l . :right :owns ?r }")
                assert int(left) + int(right) == 100 and int(left) >= max([at_least, *seen])
                seen.add(int(left))
                if done:
                    break
            return seen

        writer = pool.submit(write)
        seen = [reader.result() for reader in [pool.submit(read) for _ in range(16)]]
        writer.result()
    assert len(set().union(*seen)) > 2


def put(server, text, headers=(), path="/store?graph=urn:g"):
    return server.send("PUT", path, f'<urn:a> <urn:b> "{text}" .', WRITER | TURTLE | dict(headers)).status


def objects(server):
    return [value for (value,) in server.rows("SELECT ?o { GRAPH <urn:g> { ?s ?p ?o } }")]


@pytest.mark.parametrize("is_chunked", [False, True])
def test_an_offer_to_upgrade_costs_no_body(server, is_chunked):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": ""}
    with closing(server.connect()) as connection:
        for text, status in ("short", 201), ("long" * 100_000, 204):
            body = f'<urn:a> <urn:b> "{text}" .'.encode()
            connection.request(
                "PUT", "/store?graph=urn:g", iter([body]) if is_chunked else body, WRITER | TURTLE | offer
            )
            assert ((response := connection.getresponse()).status, response.read()) == (status, b"")
            assert objects(server) == [text]
        connection.request("GET", "/health", headers=offer)
        assert connection.getresponse().status == 200


def test_only_a_whole_body_is_acted_on(server):
    assert put(server, "first") == 201
    assert put(server, "second", {"Content-Range": "bytes 0-26/100"}) == 400
    for length in [], [("Content-Length", "100")]:
        with closing(server.connect()) as connection:
            connection.putrequest("PUT", "/store?graph=urn:g")
            for header in *(WRITER | TURTLE).items(), *length:
                connection.putheader(*header)
            connection.endheaders(b'<urn:a> <urn:b> "second" .' if length else None)
            assert length or connection.getresponse().status == 411
    assert server.update("").status == 204 and objects(server) == ["first"]


def test_conditional_requests(server):
    def tag(path="/store?graph=urn:g", **headers):
        return server.send("HEAD", path, headers=headers).headers["ETag"]

    assert [put(server, "first", {name: "*"}) for name in ("If-Match", "If-None-Match", "If-None-Match")] == [
        412,
        201,
        412,
    ]
    first, dataset = tag(), tag("/store")
    assert server.send("GET", "/store?graph=urn:g", headers={"If-None-Match": f'"other", W/{first}'}).status == 304
    assert tag(Accept="application/n-triples") != first
    assert put(server, "elsewhere", path="/store?graph=urn:h") == 201 and tag() == first
    assert [put(server, "second", {"If-Match": named}) for named in (f"W/{first}", first, first)] == [412, 204, 412]
    assert server.send("DELETE", "/store?graph=urn:g", headers=WRITER | {"If-Match": first}).status == 412
    update = WRITER | {"Content-Type": "application/sparql-update"}
    assert server.send("POST", "/sparql", "DROP ALL", update | {"If-Match": dataset}).status == 412
    assert objects(server) == ["second"]
    assert server.send("POST", "/sparql", "DROP ALL", update | {"If-Match": tag("/store")}).status == 204


def test_conditions_on_a_rule_file(server):
    def send(method, **headers):
        return server.send(
            method, "/rules/rules.dlp", "<urn:p>(X) :- <urn:q>(X)." * (method == "PUT"), WRITER | headers
        )

    before = send("GET")
    assert send("GET", **{"If-None-Match": before.headers["ETag"]}).status == 304
    assert [send("PUT", **{"If-None-Match": "*"}).status, send("DELETE", **{"If-Match": '"old"'}).status] == [412, 412]
    assert (
        server.send("PUT", "/rules/rules.dlp", before.text, WRITER | {"If-Match": before.headers["ETag"]}).status == 204
    )


def test_annotations_come_as_reification_in_json_ld(server):
    assert server.update(PREFIX + "INSERT DATA { GRAPH :g { :a :p :b {| ctx:from 2001 |} } }").status == 204
    query = urlencode({"query": "CONSTRUCT WHERE { ?s ?p ?o }"})
    for path in "/store", f"/store?graph={EX}g", f"/sparql?{query}":
        text = server.send("GET", path, headers={"Accept": "application/ld+json"}).text
        kb = KnowledgeBase().parse(text, "jsonld")
        assert [kb.holds(f"<{EX}a> <{EX}p> <{EX}b>", Context(at=year)) for year in (2000, 2001)] == [False, True]
