import gzip
import io

import pytest
from rdflib import RDF, RDFS, XSD, Dataset, Graph, Literal, Namespace, URIRef
from rdflib.compare import isomorphic

from rdfctx import CTX, Context, InputError, KnowledgeBase, RdfctxWarning

EX = Namespace("http://example.org/")
PREFIXES = f"@prefix : <{EX}> . @prefix ctx: <{CTX}> . @prefix rdf: <{RDF}> . @prefix rdfs: <{RDFS}> .\n"


def parsed(text, kind=Graph, **options):
    return kind().parse(data=PREFIXES + text, format="rdfctx", **options)


def statement(subject, predicate, value):
    return f"a rdf:Statement ; rdf:subject {subject} ; rdf:predicate {predicate} ; rdf:object {value}"


ABC, ABD = statement(":a", ":b", ":c"), statement(":a", ":b", ":d")


@pytest.mark.parametrize(
    ("text", "classic"),
    [
        (":a :b [ :c ( 1 2 ) ] .", ":a :b [ :c ( 1 2 ) ] ."),
        (":a :b :c {| ctx:from 2010 |} .", f":a :b :c . [ {ABC} ; ctx:from 2010 ] ."),
        ("<< :a :b :c ~ :r >> :by :me .", f":r {ABC} ; :by :me ."),
        ("_:x :b :c {| :by _:x |} .", f"_:x :b :c . [ {statement('_:x', ':b', ':c')} ; :by _:x ] ."),
        (":me :says <<( :a :b :c )>> .", f":me :says [ {ABC} ; a rdfs:Proposition ] ."),
        (
            ":r rdf:reifies <<( :me :says <<( :a :b :c )>> )>> .",
            f":r {statement(':me', ':says', '_:t')} . _:t {ABC} ; a rdfs:Proposition .",
        ),
        (
            ":a :b :c ~ :r, :d ~ :r . :r ctx:to 2010 .",
            f":a :b :c, :d . :r rdfs:member [ {ABC} ; ctx:to 2010 ], [ {ABD} ; ctx:to 2010 ] .",
        ),
        (":g { :a :b :c } :g ctx:to 2010 .", f":a :b :c . :g {ABC} ; ctx:to 2010 ."),
    ],
)
def test_rdf12_becomes_classic_reification(text, classic):
    graph = parsed(text)
    assert isomorphic(graph, Graph().parse(data=PREFIXES + classic))
    assert isomorphic(Graph().parse(data=graph.serialize(format="xml"), format="xml"), graph)


def test_a_dataset_keeps_named_graphs_and_the_meaning():
    text = ":g { :a :b :c {| ctx:from 2005 |} } :g ctx:to 2010 ."
    data = parsed(text, Dataset)
    assert (EX.a, EX.b, EX.c) in data.graph(EX.g)
    assert [KnowledgeBase(data).holds(":a :b :c", Context(at=y)) for y in (2000, 2007, 2015)] == [False, True, False]
    with pytest.raises(InputError, match="Dataset"):
        parsed(text)


def test_every_kind_of_source(tmp_path):
    text = '<#a> <http://example.org/b> "é" .'
    (plain := tmp_path / "a.ttl").write_text(text, encoding="utf-16")
    (packed := tmp_path / "a.ttl.gz").write_bytes(gzip.compress(text.encode()))
    with plain.open("rb") as binary, plain.open(encoding="utf-16") as decoded:
        for source in plain, str(packed), binary, decoded, io.StringIO(text), io.BytesIO(text.encode()), text.encode():
            graph = Graph().parse(source, format="rdfctx", publicID=str(EX))
            assert set(graph) == {(EX["#a"], EX.b, Literal("é"))}
    assert set(Graph().parse(plain, format="rdfctx").subjects()) == {URIRef(plain.as_uri() + "#a")}


@pytest.mark.parametrize("syntax", ["xml", "json-ld", "nt", "turtle"])
def test_the_syntax_is_recognized_or_named(syntax):
    graph = parsed(':a :b "é", [ :c 1 ] .')
    for options in {}, {"syntax": syntax}:
        assert isomorphic(Graph().parse(data=graph.serialize(format=syntax), format="rdfctx", **options), graph)


def test_literals_prefixes_and_blank_nodes():
    graph = parsed("_:x :b 01 .").parse(data=PREFIXES + "_:x :b 01 .", format="rdfctx")
    assert [(str(value), value.datatype) for value in graph.objects()] == [("01", XSD.integer)] * 2
    assert graph.namespace_manager.expand_curie("ctx:from") == CTX["from"]
    with pytest.warns(RdfctxWarning, match="base direction"):
        assert set(parsed(':a :b "x"@ar--rtl .').objects()) == {Literal("x", lang="ar")}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (":a :b :c .\n:a :b .", {}, "the text:3:"),
        (":a :b <a:b c> .", {"strict": True}, "the text:2:"),
        (":a :b :c .", {"syntax": "yaml"}, "no format 'yaml'"),
        ("{ ?x :b ?y } => { ?y :b ?x } .", {"syntax": "n3"}, 'store="rdfctx"'),
        (":a :b :c ~ :r, :d ~ :r . :r ctx:probability 0.5 .", {}, "one probability for several triples"),
    ],
)
def test_bad_input_adds_nothing(text, options, message):
    graph = Graph()
    with pytest.raises(InputError, match=message):
        graph.parse(data=PREFIXES + text, format="rdfctx", **options)
    assert len(graph) == 0
