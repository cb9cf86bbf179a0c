"""RDF in the forms that publishers use: JSON-LD with remote contexts, old RDF/XML and RDF-star, a file for each source."""

import json

import pyoxigraph as ox
import pytest
from rdflib import RDF, Literal, Namespace, URIRef

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning

from ...programs import EX, PREFIXES

pytestmark = pytest.mark.filterwarnings("error::rdfctx.RdfctxWarning")
SCHEMA = Namespace("http://schema.org/")
STAR = PREFIXES + "<< :a :p :b >> ctx:from 1967 .\n<< :a :p :b >> ctx:to 1973 .\n"


def parsed(text, syntax, **options):
    return KnowledgeBase(regime="none", **options).parse(text if isinstance(text, str) else json.dumps(text), syntax)


def holds_in(kb, claim, *years):
    return [kb.holds(claim, Context(at=year)) for year in years]


@pytest.mark.parametrize(
    "context",
    [
        "https://schema.org",
        "http://schema.org/",
        ["https://schema.org/", {"x": "urn:x"}],
        {"@import": "https://schema.org"},
    ],
)
def test_schema_org_is_read_offline(context):
    review = {
        "@context": context,
        "id": EX.r,
        "type": "Review",
        "url": EX.page,
        "name": "n",
        "datePublished": "2020-05-01",
    }
    assert set(parsed(review, "jsonld", strict=True).project().predicate_objects(EX.r)) == {
        (RDF.type, SCHEMA.Review),
        (SCHEMA.url, EX.page),
        (SCHEMA.name, Literal("n")),
        (SCHEMA.datePublished, Literal("2020-05-01", datatype=SCHEMA.Date)),
    }


def test_another_context_comes_from_a_local_file(tmp_path):
    document = {"@context": EX.outer, "@id": EX.a, "p": {"q": 1}}
    with pytest.raises(InputError, match=f"the text:1:14: .*--jsonld-context {EX.outer}=FILE"):
        parsed(document, "jsonld")
    files = {EX.outer: tmp_path / "outer.json", EX.inner: tmp_path / "inner.json"}
    files[EX.outer].write_text(json.dumps({"@context": {"p": {"@id": EX.p, "@context": "inner"}}}))
    files[EX.inner].write_text(json.dumps({"@context": {"q": EX.q}}))
    assert parsed(document, "jsonld", jsonld_contexts=files).holds(f"<{EX.a}> <{EX.p}> ?x . ?x <{EX.q}> 1")
    files[EX.inner].write_text(json.dumps({"@context": "inner"}))
    with pytest.raises(InputError, match="includes itself"):
        parsed(document, "jsonld", jsonld_contexts=files)


@pytest.mark.parametrize(
    ("more", "message"),
    [({"name": "Ann"}, "drops 1 key.*\n  'name'"), ({EX.q: {"@id": EX["a b"]}}, "drops 1 statement")],
)
def test_what_json_ld_drops_is_reported(more, message):
    with pytest.warns(RdfctxWarning, match=message):
        assert len(parsed({"@id": EX.a, EX.p: 1} | more, "jsonld").project()) == 1


def test_a_file_without_a_triple_is_reported(tmp_path):
    (tmp_path / "a.jsonld").write_text('{"@context": "https://schema.org"}')
    with pytest.warns(RdfctxWarning, match="it states no triple"):
        KnowledgeBase(tmp_path / "a.jsonld")


def test_rdf_xml_of_1999():
    text = f"""<RDF xmlns="{RDF}" xmlns:e="{EX}"><Description about="{EX}a" type='{EX}T'>
        <e:p resource="{EX}b"/><e:q parseType="Literal"><input type="text"/></e:q></Description></RDF>"""
    graph = parsed(text, "xml", strict=True).project()
    assert {(EX.a, EX.p, EX.b), (EX.a, RDF.type, EX.T)} < set(graph)
    assert ' type="text"' in graph.value(EX.a, EX.q) and "1999:" not in graph.value(EX.a, EX.q)


def test_rdf_star_of_2021():
    with pytest.warns(RdfctxWarning, match="--rdf-star"):
        assert holds_in(parsed(STAR, "turtle"), ":a :p :b", 1970, 2020) == [True, True]
    lines = "".join(
        f'<< <{EX}a> <{EX}p> <{EX}b> >> <https://w3id.org/rdfctx#{name}> "{year}" .\n'
        for name, year in (("from", 1967), ("to", 1973))
    )
    for kb in parsed(STAR, "trig", rdf_star=True), parsed(STAR, "ntx"), parsed(lines, "nt", strict=True):
        assert holds_in(kb, f"<{EX}a> <{EX}p> <{EX}b>", 1960, 1970, 2020) == [False, True, False]


def test_a_gap_between_two_annotations_is_no_slip():
    assert holds_in(parsed(STAR.replace("1967", "1980"), "turtle"), ":a :p :b", 1970, 1975, 1990) == [True, False, True]


def test_rdf_star_merges_within_a_graph_and_inside_quoted_triples():
    text = """:g { << :a :p :b >> ctx:at 1990 } << << :a :p :b >> :q :c >> :x 1 . << << :a :p :b >> :q :c >> :y 2 ."""
    kb = parsed(STAR + text, "trig", rdf_star=True)
    assert holds_in(kb, ":a :p :b", 1970, 1980, 1990) == [True, False, True]
    assert kb.holds("?n :x 1 ; :y 2")


@pytest.mark.parametrize(
    ("text", "syntax"), [("% a comment\n:p(:a, :b).\n", "dlgp"), ("# a comment\n{ } => { :a :p :b } .\n", "n3")]
)
def test_rule_files_whose_lines_end_in_cr(text, syntax):
    assert parsed((PREFIXES + text).replace("\n", "\r"), syntax).holds(":a :p :b")


def test_each_file_as_the_source_of_its_statements(tmp_path):
    texts = {
        "a.ttl": ":x a :A . :y a :A {| ctx:from 2000 |} . :z a :A {| ctx:source :Gazette |} .",
        "b.trig": ":g ctx:source :Blog . :g { :y a :A . :v a :A {| ctx:to 1990 |} } :h ctx:to 1990 . :h { :w a :A }",
        "c.dlp": ":t(:u, 1, 2). :A(X) :- :t(X, Y, Z).",
        "ontology.ttl": ":A rdfs:subClassOf :B .",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(PREFIXES + text)
    kb = KnowledgeBase(tmp_path, source_per_file=True, strict=True)

    def members(source, year):
        source = str(tmp_path / source) if source in texts else source
        return "".join(sorted(row.s[-1] for row in kb.query("SELECT ?s { ?s a :B }", Context(at=year, sources=source))))

    assert [members(source, 1980) for source in ("a.ttl", "b.trig", "c.dlp", ":Gazette", ":Blog")] == [
        "xz",
        "vwy",
        "u",
        "z",
        "vy",
    ]
    assert [members(source, 2010) for source in ("a.ttl", "b.trig")] == ["xyz", "y"]


@pytest.mark.parametrize("syntax", ["trig", "nq"])
def test_convert_keeps_the_order_of_graphs(tmp_path, cli, syntax):
    text = ":head { :n :info :i ; :provenance :p ; :assertion :a } :a { :x :y :z } :p { :a ctx:source :S } :i { :n :by :me }"
    (tmp_path / "in.trig").write_text(PREFIXES + text)
    cli("convert", "in.trig", "-o", f"out.{syntax}")
    graphs = dict.fromkeys(URIRef(quad.graph_name.value) for quad in ox.parse(path=tmp_path / f"out.{syntax}"))
    assert list(graphs) == [EX.head, EX.a, EX.p, EX.i]


def test_files_as_sources_keep_what_a_mapping_finds(tmp_path):
    star = PREFIXES + ':x :p :y {{| <http://schema.org/startDate> "{}" |}} .'
    for name, year in ("a", 2000), ("b", 2010):
        (tmp_path / f"{name}.ttl").write_text(star.format(year))
    kb = KnowledgeBase(tmp_path, source_per_file=True, mappings=["schema"], strict=True)
    sources = (str(tmp_path / f"{name}.ttl") for name in "ab")
    assert [kb.holds(":x :p :y", Context(at=2005, sources=source)) for source in sources] == [True, False]


def test_xml_reads_every_line_end_as_a_line_feed_and_keeps_an_escaped_one(tmp_path):
    said = f'<rdf:Description rdf:about="{EX}a"><p xmlns="{EX}">a\r\nb\rc&#13;</p></rdf:Description>'
    (first := tmp_path / "a.rdf").write_bytes(f'<rdf:RDF xmlns:rdf="{RDF}">{said}</rdf:RDF>'.encode())
    KnowledgeBase(first, regime="none").save(second := tmp_path / "b.rdf")
    for path in first, second:
        assert [str(row.o) for row in KnowledgeBase(path).query(f"SELECT ?o {{ ?s <{EX}p> ?o }}")] == ["a\nb\nc\r"]


@pytest.mark.parametrize(
    ("more", "cause"),
    [({"@Type": "A"}, "looks like a keyword:\n  @Type"), ({"ctx:from": 2010}, "mean nothing:\n  ctx:from")],
)
def test_slips_in_json_ld_get_a_warning(more, cause):
    with pytest.warns(RdfctxWarning, match=cause):
        parsed({"@context": {"@vocab": str(EX)}, "@id": f"{EX}a", "p": "<dc:title>", **more}, "jsonld")
