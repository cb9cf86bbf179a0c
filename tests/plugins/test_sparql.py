"""The store takes what rdflib's own store takes."""

import itertools

import pytest
from rdflib import RDF, RDFS, XSD, Dataset, Graph, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.sparql.algebra import translateQuery, translateUpdate
from rdflib.plugins.sparql.operators import register_custom_function, unregister_custom_function
from rdflib.plugins.sparql.parser import parseQuery, parseUpdate
from rdflib.plugins.sparql.sparql import SPARQLError

from rdfctx import Context, RdfctxWarning

from ..server.helpers import other_host
from ..sparql.random_queries import PROLOGUE, Queries, graphs, seeds
from .test_store import EX, PEOPLE, loaded, names


def bag(result):
    return sorted(sorted((str(name), node.n3()) for name, node in row.items()) for row in result.bindings)


def test_a_translated_query_answers_as_its_text():
    kinds = "optional minus union group graph select values bind exists path zero"
    for draw in seeds(0.25):
        data = Dataset(store="rdfctx").parse(data=PROLOGUE + graphs(draw), format="trig")
        for text in (PROLOGUE + Queries(draw, kinds).select(1).replace("01", "1").replace("+2", "2") for _ in range(3)):
            assert bag(data.query(translateQuery(parseQuery(text)))) == bag(data.query(text)), text


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?n { ?x :name ?n FILTER(REGEX(?n, '^a', 'i') || ?n IN ('Bo') && !(?n NOT IN ())) } ORDER BY DESC(?n) LIMIT 1",
        "SELECT (CONCAT(SUBSTR(?n, 1, 2), REPLACE(?n, 'n', 'm')) AS ?c) (-xsd:integer('3') * 2 AS ?d) { :a :name ?n }",
        "SELECT (GROUP_CONCAT(DISTINCT ?n; SEPARATOR='-') AS ?all) { ?x :name ?n } GROUP BY (STRLEN(?n) AS ?l) ORDER BY ?l",
        "CONSTRUCT { ?x :called ?n } { ?x :name ?n }",
        "CONSTRUCT WHERE { ?x :name ?n }",
        "ASK { :a :knows/:age 7 }",
        "DESCRIBE :a",
    ],
)
def test_translated_forms(query):
    graph, prefixes = loaded(PEOPLE), {"": EX, "xsd": XSD}
    found = list(graph.query(translateQuery(parseQuery(query), initNs=prefixes)))
    assert found and sorted(found) == sorted(graph.query(query))


def test_a_translated_update():
    data = loaded(":a :p 1 . :g { :b :p 2 }", Dataset)
    text = "INSERT DATA { :c :p 3 } ; WITH :g DELETE { ?s :p ?o } INSERT { ?s :q ?o } WHERE { ?s :p ?o } ; MOVE :g TO :h ; DELETE WHERE { :a ?p ?o }"
    data.update(translateUpdate(parseUpdate(f"PREFIX : <{EX}> {text}")))
    assert set(data.quads()) == {(EX.c, EX.p, Literal(3), DATASET_DEFAULT_GRAPH_ID), (EX.b, EX.q, Literal(2), EX.h)}


@pytest.mark.parametrize("is_union", [False, True])
@pytest.mark.parametrize(
    ("update", "left"),
    [("CLEAR DEFAULT", "b g, c h"), ("DROP NAMED", "a default"), ("COPY :g TO DEFAULT", "b default, b g, c h"), ("DROP ALL", "")],
)  # fmt: skip
def test_an_update_of_one_graph_leaves_the_others(update, left, is_union):
    data = loaded(":a :p 1 . :g { :b :p 2 } :h { :c :p 3 }", Dataset)
    data.default_union = is_union
    data.update(update)
    assert (
        ", ".join(sorted(f"{s[-1]} {g[-1] if g.startswith(EX) else 'default'}" for s, _, _, g in data.quads())) == left
    )


def test_all_but_the_latest_reading_is_deleted():
    graph = loaded(":a :reads 9.50 . :b :reads 07 . :c :reads 2.0 .")
    graph.update(
        "DELETE { ?s :reads ?v } WHERE { ?s :reads ?v MINUS { { SELECT (MAX(?x) AS ?m) { ?y :reads ?x } } ?s :reads ?m } }"
    )
    assert names(graph) == ["a"]
    graph.update("INSERT DATA { :d :reads -1.5, 01 } ; DELETE DATA { :a :reads 9.50 }")
    assert sorted(value.toPython() for value in graph.objects()) == [-1.5, 1] and (EX.d, EX.reads, Literal(1)) in graph


def test_load_and_load_silent():
    graph = loaded("")
    with other_host(
        lambda path, body: (200 if path == "/x" else 404, {"Content-Type": "text/turtle"}, "<a:s> <a:p> 1 .")
    ) as host:
        graph.update(f"LOAD SILENT <{host.url}none> ; LOAD <{host.url}x>")
    assert list(graph) == [(URIRef("a:s"), URIRef("a:p"), Literal(1))]


def test_relative_iris_stay_as_they_are():
    graph = Graph(store="rdfctx").add((URIRef("ann"), URIRef("knows"), URIRef("bo")))
    graph.update("INSERT DATA { <bo> <knows> <cy> }")
    assert names(graph.query("SELECT ?x { <ann> <knows>+ ?x }")) == ["bo", "cy"]


def test_bindings_in_having_and_beside_aggregates():
    query = "SELECT ?x (COUNT(*) + ?more AS ?n) ?more { ?x ?p ?o } GROUP BY ?x HAVING (COUNT(*) > ?least)"
    rows = loaded(PEOPLE).query(query, initBindings={"least": Literal(2), "more": Literal(10)})
    assert list(rows) == [(EX.a, Literal(14), Literal(10))]


def test_functions_that_are_registered_with_rdflib():
    def halve(number):
        if number.toPython() % 2:
            raise SPARQLError("odd")
        return Literal(number.toPython() // 2)

    counter = itertools.count()
    functions = {
        EX.halve: halve,
        EX.next: lambda: Literal(next(counter)),
        EX.size: lambda e, b: Literal(len(b.ctx.graph)),
    }
    for name, function in functions.items():
        register_custom_function(name, function, raw=name == EX.size)
    try:
        rows = list(
            loaded(PEOPLE).query(
                "SELECT (:halve(?n) AS ?h) (:next() AS ?k) (:size(1) AS ?s) { ?x :age ?n } ORDER BY ?n"
            )
        )
    finally:
        for name in functions:
            unregister_custom_function(name)
    assert [row.h for row in rows] == [None, Literal(15)] and rows[0].k != rows[1].k and rows[0].s == Literal(6)


def test_annotation_patterns_match_what_was_inserted():
    graph = loaded(":x :says <<( :a :knows :b )>> .")
    graph.update(
        "INSERT DATA { :a :knows :b {| ctx:from 2020 |} } ; INSERT { ?s :met ?o {| :by :ann |} } WHERE { ?s :knows ?o }"
    )
    assert names(graph.query("SELECT ?t { :a :knows ?o {| ctx:from ?t |} }")) == ["2020"]
    assert names(graph.query("SELECT ?p { << :a ?p :b >> :by :ann }")) == ["met"]
    assert names(graph.query("SELECT (PREDICATE(?t) AS ?p) { ?r rdf:reifies ?t }")) == ["knows", "met"]
    assert names(graph.query("SELECT ?o { :x :says <<( :a :knows ?o )>> }")) == ["b"]
    assert names(graph.query("SELECT ?ctx_from { :a :knows :b }", by="time")) == ["2020"]
    graph.update("DELETE WHERE { ?s :knows ?o ~ ?r {| ctx:from ?t |} } ; DELETE WHERE { :x :says <<( ?s ?p ?o )>> }")
    assert not graph.query("ASK { :a :knows :b }", context=Context(at=2021)) and len(graph) == 6


def test_what_rdflib_cannot_hold_is_converted_or_warned_of():
    graph = loaded(PEOPLE)
    made = graph.query("CONSTRUCT { :x :says <<( :a :age ?n )>> . :a :age ?n {| :by :x |} } { :a :age ?n }").graph
    assert (
        len(list(made.subjects(RDF.object, Literal(30)))) == 2
        and (None, RDF.type, URIRef(f"{RDFS}Proposition")) in made
    )
    for query in "SELECT ('a'@ar--rtl AS ?x) {}", "CONSTRUCT { :a :b 'a'@ar--rtl } {}":
        with pytest.warns(RdfctxWarning, match="base direction"):
            assert [row[-1] for row in graph.query(query)] == [Literal("a", lang="ar")]
    with pytest.warns(RdfctxWarning, match="base direction"):
        graph.update("INSERT DATA { :a :b 'a'@ar--rtl }")


def test_bindings_take_a_name_as_a_key():
    for store in "rdfctx", "default":
        (row,) = Graph(store=store).query("SELECT ?n ?unbound { BIND (1 AS ?n) }").bindings
        assert (row["n"].value, row.get("n").value, "n" in row, row.get("unbound")) == (1, 1, True, None)
