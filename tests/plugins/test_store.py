import copy
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rdflib import OWL, RDF, RDFS, XSD, BNode, Dataset, Graph, Literal, Namespace, Variable
from rdflib.compare import isomorphic
from rdflib.plugins.sparql import prepareQuery, prepareUpdate
from rdflib.store import VALID_STORE

from rdfctx import CTX, Context, InputError, KnowledgeBase, RdfctxWarning

EX = Namespace("http://example.org/")
PREFIXES = f"@prefix : <{EX}> . @prefix ctx: <{CTX}> . @prefix rdfs: <{RDFS}> . @prefix xsd: <{XSD}> .\n"
TOWN = ":Mayor rdfs:subClassOf :Official . :ines a :Mayor {| ctx:from 2011 ; ctx:to 2019 |} . :ole a :Mayor ."
OFFICIALS = "SELECT ?x { ?x a :Official }"


def loaded(text=TOWN, kind=Graph):
    return kind(store="rdfctx").parse(data=PREFIXES + text, format="rdfctx")


def names(result):
    return sorted(str(row[0]).removeprefix(EX) for row in result)


@pytest.fixture(params=[Graph, Dataset])
def town(request):
    return loaded(kind=request.param)


def test_found_by_entry_point_without_an_import():
    script = """if True:
        from rdflib import Dataset, RDFS
        data = Dataset(store="rdfctx").parse(data=f"<a:A> <{RDFS.subClassOf}> <a:B> . <a:x> a <a:A> .")
        print(data.query("ASK { <a:x> a <a:B> }").askAnswer)"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True\n"


def test_example_application():
    script = Path(__file__).parents[2] / "examples" / "rdflib-application" / "keys.py"
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.stderr == ""
    assert done.stdout.splitlines() == [
        "2018: Mara",
        "2022: Theo",
        "2022, after the update: Noor, Theo",
        "inferred triples in the serialization: False",
    ]


def test_queries_follow_changes(town):
    assert names(town.query(OFFICIALS)) == ["ines", "ole"]
    town.add((EX.pia, RDF.type, EX.Mayor))
    town.remove((EX.ole, None, None))
    assert names(town.query(OFFICIALS)) == ["ines", "pia"]
    town.remove((None, RDFS.subClassOf, None))
    assert names(town.query(OFFICIALS)) == []


def test_only_asserted_triples_are_listed_and_serialized():
    graph, text = Graph(store="rdfctx"), PREFIXES + ':A rdfs:subClassOf :B . :x a :A ; :p "01"^^xsd:int, [ a :A ] .'
    assert len(graph.parse(data=text).query("SELECT * { ?x a :B }")) == 2
    assert (EX.x, RDF.type, EX.B) not in graph
    assert isomorphic(Graph().parse(data=graph.serialize()), Graph().parse(data=text))


def test_contexts_functions_and_sparql_12(town):
    assert names(town.query(OFFICIALS, context=Context(at=2020))) == ["ole"]
    holds = "SELECT ?x { ?x a :Mayor FILTER ctx:holds(ctx:context(ctx:at, 2005), ?x, rdf:type, :Official) }"
    assert names(town.query(holds)) == ["ole"]
    assert names(town.query("SELECT (SUBJECT(<<( ?x a :Mayor )>>) AS ?s) { ?x a :Official }")) == ["ines", "ole"]
    town.store.context = Context(at=2020)
    assert names(town.query(OFFICIALS)) == ["ole"]
    assert names(town.query(OFFICIALS, context=Context(at=2012))) == ["ines", "ole"]


def test_probabilities_and_repairs():
    graph = loaded(":x a :Cat {| ctx:probability 0.25 |} .")
    ((chance,),) = graph.query("SELECT (ctx:probability(ctx:any, :x, rdf:type, :Cat) AS ?p) {}")
    assert float(chance) == 0.25
    graph = loaded(f":Cat <{OWL.disjointWith}> :Dog . :x a :Cat, :Dog .")
    assert [bool(graph.query("ASK { :x a :Cat }", semantics=name)) for name in ("ar", "brave")] == [False, True]


def test_an_annotation_can_be_edited_triple_by_triple(town):
    assert names(town.query(OFFICIALS, context=Context(at=2020))) == ["ole"]
    ((node, _, _),) = town.triples((None, CTX.to, None))
    town.set((node, CTX.to, Literal(2025)))
    assert names(town.query(OFFICIALS, context=Context(at=2020))) == ["ines", "ole"]


def test_a_dataset_is_reasoned_over_whole_and_a_graph_alone():
    data = loaded(
        ":A rdfs:subClassOf :B . :g ctx:to 1999 . :g { :x a :A . :A rdfs:subClassOf :C } :h { :y a :A }", Dataset
    )
    assert names(data.query("SELECT ?x { ?x a :B }")) == ["x", "y"]
    assert names(data.query("SELECT ?g { GRAPH ?g { ?x a :A } }")) == ["g", "h"]
    assert names(data.graph(EX.g).query("SELECT ?c { ?x a ?c }")) == ["A", "C"]
    assert names(data.graph(EX.g).query("SELECT ?c { ?x a ?c }", context=Context(at=2000))) == []
    data.remove_graph(EX.h)
    assert names(data.query("SELECT ?x { ?x a :B }")) == ["x"]


def test_two_stores_do_not_see_each_other():
    one, other = loaded(), loaded(":a :b :c .")
    ask = "ASK { FILTER ctx:holds(ctx:any, :ole, rdf:type, :Official) }"
    assert (bool(one.query(ask)), bool(other.query(ask))) == (True, False)


PEOPLE = ':a :name "Ann" ; :knows [ :name "Bo" ; :age 7 ] ; :age 30 ; :seen "2020-01-01T00:00:00Z"^^xsd:dateTime .'


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?x ?n { ?x :name ?n }",
        "SELECT * { ?x :name ?n OPTIONAL { ?x :knows ?k } }",
        "SELECT ?y { ?y :name ?n { ?y :age ?age FILTER (?y != ?x) } }",
        "SELECT ?y { ?y :name ?n FILTER NOT EXISTS { ?y :knows ?x } }",
        "SELECT ?x (COUNT(*) AS ?c) { ?x ?p ?o } GROUP BY ?x",
        "SELECT ?x ?n { { SELECT ?x ?n { ?x :name ?n } } }",
        "SELECT ?n { VALUES ?p { :name :age } ?x ?p ?n }",
        "CONSTRUCT { ?x :called ?n } WHERE { ?x :name ?n }",
        "CONSTRUCT WHERE { ?x :name ?n }",
        "ASK { ?x :age 7 }",
    ],
)
def test_answers_and_bindings_agree_with_rdflib(query):
    plain = Graph().parse(data=PREFIXES + PEOPLE)
    ours = Graph(store="rdfctx", namespace_manager=plain.namespace_manager)
    ours += plain

    def answers(result):
        return {frozenset(row.asdict().items()) for row in result} if result.type == "SELECT" else set(result)

    for node in EX.a, plain.value(EX.a, EX.knows):
        for bindings in {"x": node}, {Variable("x"): node}:
            assert answers(ours.query(query, initBindings=bindings)) == answers(
                plain.query(query, initBindings=bindings)
            )


def test_a_literal_that_rdflib_respelled_is_still_found():
    graph = Graph(store="rdfctx").parse(data=PREFIXES + PEOPLE)
    assert str(graph.value(EX.a, EX.seen)).endswith("+00:00")
    assert graph.query('ASK { :a :seen "2020-01-01T00:00:00Z"^^xsd:dateTime }')


def test_a_bound_value_stays_a_value():
    text = '" } ?s ?p ?o } #\\\n'
    graph = loaded(PEOPLE).add((EX.b, EX.name, Literal(text)))
    assert names(graph.query("SELECT ?x { ?x :name ?n }", initBindings={"n": Literal(text)})) == ["b"]
    assert len(graph.query("SELECT ?x { ?x :knows ?k }", initBindings={"k": BNode('") AS ?k) #')})) == 0
    assert len(graph.query("DESCRIBE ?x", initBindings={"x": EX.b})) == 1


def test_prepared_queries_prefixes_and_base(town):
    assert names(town.query(prepareQuery("SELECT ?x { ?x a e:Official }", initNs={"e": EX}))) == ["ines", "ole"]
    assert town.query("ASK { <ole> a e:Official }", initNs={"e": EX}, base=str(EX))
    with pytest.raises(InputError, match="e:"):
        town.query("ASK { ?x a e:Official }")
    town.update(prepareUpdate("INSERT { ?x a e:Mayor } WHERE {}", initNs={"e": EX}), initBindings={"x": EX.pia})
    assert "pia" in names(town.query(OFFICIALS))


def test_updates_read_the_closure_and_change_what_is_asserted(town):
    town.update(
        """PREFIX e: <http://example.org/>
        INSERT DATA { e:pia a e:Mayor {| ctx:from 2024 |} ; e:desk 4 } ;
        INSERT { ?x e:badge [ e:for ?x ] } WHERE { ?x a e:Official
            FILTER ctx:holds(ctx:context(ctx:at, 2025), ?x, rdf:type, e:Mayor) } ;
        DELETE DATA { e:ole a e:Mayor } ;"""
    )
    assert names(town.triples((None, EX.badge, None))) == ["ole", "pia"]
    assert len({badge for _, _, badge in town.triples((None, EX.badge, None))}) == 2
    assert names(town.query(OFFICIALS, context=Context(at=2025))) == ["pia"]
    town.update("DELETE WHERE { ?x a :Official ; :desk ?desk }")
    assert (EX.pia, EX.desk, None) not in town


def test_updates_of_named_graphs():
    data = loaded(":g { :a :p 1 } :h { :b :p 2 }", Dataset)
    data.update("WITH :g DELETE { ?s :p ?o } INSERT { ?s :q ?o } WHERE { ?s :p ?o }")
    data.update("INSERT { GRAPH :k { ?s :r ?o } } USING :h WHERE { ?s ?p ?o } ; MOVE :h TO :m ; CREATE GRAPH :n")
    expected = {(EX.a, EX.q, Literal(1), EX.g), (EX.b, EX.r, Literal(2), EX.k), (EX.b, EX.p, Literal(2), EX.m)}
    assert set(data.quads()) == expected
    data.update("DROP GRAPH :g ; CLEAR GRAPH :k")
    assert names(data.query("SELECT ?s { ?s ?p ?o }")) == ["b"]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("INSERT DATA { :a :b }", "the update:2"),
        ("INSERT DATA { ?x :b :c }", "the update:2:15: DATA takes no variables"),
        ("INSERT DATA { no:a :b :c }", "no"),
        ("INSERT DATA { :a :b :c {| |", "the update:2"),
        ("DELETE { ?s ?p ?o } WHERE { ?s ?p ?o FILTER ctx:hold(?s) }", "ctx:holds"),
        ("DELETE { ?s ?p ?o } WHERE { ?s ?p ", "."),
    ],
)
def test_a_failed_update_changes_nothing(town, bad, message):
    before = set(town)
    with pytest.raises(InputError, match=message):
        town.update(f"DELETE DATA {{ :ole a :Mayor }} ; INSERT DATA {{ :pia a :Mayor }} ;\n{bad}")
    assert set(town) == before
    assert names(town.query(OFFICIALS)) == ["ines", "ole"]


def test_a_union_default_graph_is_deleted_from_every_graph():
    data = loaded(":g { :a :p 1 } :h { :a :p 1, 2 }", Dataset)
    with pytest.warns(RdfctxWarning, match="DELETE left 1 triple in graphs that it does not name"):
        data.update("DELETE DATA { :a :p 1 }")
    assert len(list(data.quads())) == 3
    data.default_union = True
    data.update("DELETE DATA { :a :p 1 }")
    assert list(data.quads()) == [(EX.a, EX.p, Literal(2), EX.h)]


def test_rules_and_options(town):
    town.parse(data=f"@prefix : <{EX}>\n:Voter(X) :- :Mayor(X).\n:Mayor(:ole).", format="rdfctx", syntax="dlp")
    town.store.configure(regime="none")
    assert (names(town.query("SELECT ?x { ?x a :Voter }")), names(town.query(OFFICIALS))) == (["ines", "ole"], [])
    town.remove((EX.ole, None, None))
    assert town.query("ASK { :ole a :Voter }")
    with pytest.raises(InputError, match="no regime"):
        town.store.configure(regime="owl-dl")
    with pytest.raises(InputError, match="no mapping"):
        town.store.configure(mappings=["provo"])
    with pytest.raises(InputError):
        town.parse(data=f"@prefix : <{EX}>\n:A(X) :- :Mayor(X), not :A(X).", format="rdfctx", syntax="dlp")
    assert town.query("ASK { :ole a :Voter }")


def test_mappings_follow_changes():
    data = loaded(":g { :a :p :b }", Dataset)
    data.store.configure(mappings=["schema"])
    assert data.query("ASK { :a :p :b }", context=Context(at=2020))
    data.add((EX.g, Namespace("https://schema.org/").endDate, Literal("2019")))
    assert not data.query("ASK { :a :p :b }", context=Context(at=2020))


def test_nothing_is_fetched_or_opened(town, tmp_path):
    (tmp_path / "other.nt").write_text("<a:s> <a:p> <a:o> .\n")
    with pytest.warns(UserWarning, match="fetches nothing"):
        assert not town.query(f"ASK FROM <{(tmp_path / 'other.nt').as_uri()}> {{ ?s ?p ?o }}")
    with pytest.warns(UserWarning, match="in memory"):
        assert town.open(str(tmp_path), create=True) == VALID_STORE


def test_copies_and_threads():
    graph = loaded()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: names(graph.query(OFFICIALS)), range(8))) == [["ines", "ole"]] * 8
    for twin in pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph):
        assert names(twin.remove((EX.ole, None, None)).query(OFFICIALS)) == ["ines"]
    assert names(graph.query(OFFICIALS)) == ["ines", "ole"]


POOL = [
    (EX.x, RDF.type, EX.A),
    (EX.A, RDFS.subClassOf, EX.B),
    (EX.x, EX.p, Literal("a")),
    (EX.x, EX.p, Literal("a", datatype=XSD.string)),
    (EX.g, CTX.to, Literal(1999)),
    (EX.r, CTX.to, Literal(1990)),
    (EX.r, RDF.type, RDF.Statement),
]


@settings(max_examples=settings.default.max_examples // 3)
@given(
    st.lists(st.tuples(st.booleans(), st.sampled_from(POOL), st.sampled_from([None, EX.g]), st.booleans()), max_size=14)
)
def test_the_closure_keeps_in_step_with_any_changes(steps):
    data, query = Dataset(store="rdfctx"), "SELECT * { ?s ?p ?o }"
    for name, value in zip((RDF.subject, RDF.predicate, RDF.object), POOL[0]):
        data.add((EX.r, name, value))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data.store.configure(regime="rdfs")
        for adds, triple, graph, asks in steps:
            (data.add if adds else data.remove)((*triple, graph) if graph else triple)
            if asks:
                data.query("ASK {}")
        fresh = KnowledgeBase(data, regime="rdfs")
        for context in None, Context(at=2005):
            ours, expected = data.query(query, context=context), fresh.query(query, context)
            assert {tuple(map(str, row)) for row in ours} == {tuple(map(str, row)) for row in expected}


@pytest.mark.parametrize(
    ("lexical", "datatype"),
    [
        ("2021-03-04T05:06:07.1234561Z", "dateTime"),
        ("05:06:07.1234567", "time"),
        ("PT1.1234567S", "duration"),
        ("INF", "double"),
    ],
)
def test_an_update_keeps_the_value_of_a_literal(lexical, datatype):
    graph = loaded("")
    graph.update(f'INSERT DATA {{ :a :p "{lexical}"^^xsd:{datatype} }}')
    assert [str(value) for value in graph.objects()] == [lexical]
