"""Files as people save them give what clean ones give, or a message that names the cause."""

import gzip

import pytest
from rdflib import Literal, URIRef

from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning

from ...programs import EX, PREFIXES, annotated_closure

TEXTS = {
    "ttl": PREFIXES + ":zoë :p :b .\n",
    "nt": f"<{EX}zoë> <{EX}p> <{EX}b> .\n",
    "dlp": PREFIXES + "% a comment\n:p(:zoë, :b).\n",
    "rq": f"# a comment\nPREFIX : <{EX}>\nCONSTRUCT {{ :zoë :p :b }} WHERE {{}}\n",
    "csv": f"subject,predicate,object\n{EX}zoë,{EX}p,{EX}b\n",
    "jsonld": f'{{"@id": "{EX}zoë",\n"{EX}p": {{"@id": "{EX}b"}}}}',
    "rdf": f'<?xml version="1.0" encoding="UTF-8"?>\n<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="{EX}">\n<rdf:Description rdf:about="{EX}zoë"><p rdf:resource="{EX}b"/></rdf:Description></rdf:RDF>',
}
SAVED = {
    "with a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "as UTF-16": lambda text: text.encode("utf-16"),
    "as UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "with CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "gzipped in two members": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
}
TRIPLE = (EX["zoë"], EX.p, EX.b)


@pytest.fixture
def load(tmp_path):
    def loaded(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return KnowledgeBase(tmp_path / name, **options)

    return loaded


@pytest.mark.parametrize("syntax", TEXTS)
@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving(load, syntax, way):
    assert set(load(f"FILE.{syntax.upper()}", SAVED[way](TEXTS[syntax])).project()) == {TRIPLE}


@pytest.mark.parametrize("syntax", sorted(set(TEXTS) - {"rq"}))
def test_the_syntax_is_told_from_the_content(load, cli, syntax):
    assert set(load("download", TEXTS[syntax]).project()) == {TRIPLE}
    if syntax in ("ttl", "jsonld"):
        assert set(load("ontology.owl", TEXTS[syntax]).project()) == {TRIPLE}
        assert cli("chase", "-", "--format", "nt", input=TEXTS[syntax]).stdout == TEXTS["nt"]


def test_encodings_that_are_declared_and_that_are_not(load):
    assert set(load("a.rdf", TEXTS["rdf"].replace("UTF-8", "ISO-8859-1").encode("latin-1")).project()) == {TRIPLE}
    for syntax in "ttl", "dlp", "csv", "nt":
        with pytest.raises(InputError, match=rf"a.{syntax}:\d+:\d+: the byte 0xEB is not UTF-8.*code page"):
            load(f"a.{syntax}", TEXTS[syntax].encode("cp1252"))


def test_relative_iris_resolve_against_the_file(load, tmp_path):
    kb = load("a.ttl", "<x> <#p> <y> .")
    assert [row.o for row in kb.query("SELECT ?o { <x> <#p> ?o }")] == [URIRef((tmp_path / "y").as_uri())]


@pytest.mark.parametrize(("name", "graph"), [("a.nt", ""), ("a.nq", f"<{EX}g> ")])
def test_rdf_star_of_2021(load, name, graph):
    said = [("from", '"2001"'), ("to", '"2002"'), ("source", f"<{EX}A>")]
    kb = load(
        name, "".join(f'<< <{EX}a> <{EX}p> "x >> y" >> <https://w3id.org/rdfctx#{p}> {o} {graph}.\n' for p, o in said)
    )
    assert kb.explain((EX.a, EX.p, Literal("x >> y")))[0].contexts == [Context(start=2001, end=2002, sources=EX.A)]


@pytest.mark.parametrize(
    ("bad", "kept"), [(f"<{EX}a b>", EX["a%20b"]), ('"x"@abcdefghijk', Literal("x", lang="abcdefghijk"))]
)
@pytest.mark.parametrize("name", ["a.nt", "a.ttl"])
def test_a_bad_iri_or_language_tag_is_a_warning(load, name, bad, kept):
    text = f"<{EX}s> <{EX}p> <{EX}o> .\n<{EX}s> <{EX}q> {bad} .\n"
    with pytest.warns(RdfctxWarning, match=rf"{name}:2:\d+: "):
        assert [row.o for row in load(name, text).query(f"SELECT ?o {{ ?s <{EX}q> ?o }}")] == [kept]
    with pytest.raises(InputError, match=f"{name}:2:"):
        load(name, text, strict=True)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ttl", PREFIXES + ":a :p .", r"a.ttl:7:7: "),
        ("a.nt", TEXTS["nt"] + '"x" <a:p> <a:o> .\n', r"a.nt:2:1: "),
        ("a.rdf", TEXTS["rdf"].replace("</rdf:Description>", "</rdf:Other>"), r"a.rdf:3:\d+: "),
        ("a.jsonld", '{"@context": "http://127.0.0.1:1/context", "@id": "a:a"}', "remote @context, which is never fetched"),
        ("a.dlp", "p(a).\nq(X) :- p(X) r(X).", r"a.dlp:2:14: expected ',' or '.'"),
        ("a.dlp", "p(a).\n" * 9000 + "ex:p(a).\n", r"a.dlp:9001:1: the prefix ex: is not declared"),
        ("a.n3", "{ <a:a> <a:b> } => { } .", r"a.n3:1:"),
        ("a.ttl.gz", gzip.compress(TEXTS["ttl"].encode())[:-12], "the gzip data is damaged"),
        ("a.csv", "who,what\n", "a.csv:1: no header names the columns subject"),
        ("a.csv", "subject,predicate,object,from\na,p,b,03/04/2010", "a.csv:2:4: .*whether the day or the month comes first"),
        ("a.csv", 'subject,predicate,object\na,p,"1,234"', "a.csv:2:3: .*thousands mark"),
        ("a.csv", "subject,predicate,object\na,p,b,c", "a.csv:2:4: this row has more cells"),
        ("a.csv", "subject,predicate,object\na,foaf:knows,b", "a.csv:2:2: the prefix foaf: is not declared"),
        ("a.pdf", b"%PDF-1.4", "since the name ends in none of .ttl"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)  # fmt: skip
def test_errors_name_the_place_and_cause(load, name, content, message):
    with pytest.raises(InputError, match=message):
        load(name, content)


def test_a_table_from_a_spreadsheet(tmp_path):
    rows = [
        "Transfers, as of May;;;;;;",
        "",
        " Object ;SUBJECT;predicate;From;to;Source;probability",
        "Real Madrid;Ana Ruiz;playsFor;2010-##-##;25/06/2012;Gazette | :Blog;0,8",
        ";;;;;;",
        "Player;Ana Ruiz;a;;####-##-##;;",
        "1,72;Ana Ruiz;height;;03/04/2010;;50%",
        "2.3.1991;Ana Ruiz;born;;;;",
        "Ana, the younger;Ana Ruiz;rdfs:label;;;;",
    ]
    (tmp_path / "a.csv").write_text("\r\n".join(rows))
    (tmp_path / "b.ttl").write_text(PREFIXES)
    clean = """:Ana_Ruiz :playsFor :Real_Madrid {| ctx:from 2010 ; ctx:to "2012-06-25" ; ctx:source :Gazette, :Blog ; ctx:probability 0.8 |} ;
        a :Player ; :height 1.72 {| ctx:to "2010-04-03" ; ctx:probability 0.5 |} ; :born "1991-03-02"^^xsd:date ; rdfs:label "Ana, the younger" ."""
    table, turtle = (
        KnowledgeBase(tmp_path / "a.csv", tmp_path / "b.ttl", strict=True),
        KnowledgeBase().parse(PREFIXES + clean, "turtle"),
    )
    assert annotated_closure(table) == annotated_closure(turtle)
    assert [row.probability for row in table.probability("?s ?p ?o")] == [1, 1, 1, 0.8, 0.5]


def test_a_table_drops_nothing_in_silence(load):
    with pytest.warns(RdfctxWarning) as caught:
        kb = load("a.tsv", "subject\tpredicate\tobject\tform\na\tp\t\t\na\tp\t007\t2001\n")
    assert [str(w.message).rpartition(".tsv")[2][:27] for w in caught] == [
        ":2:3: this row has no objec",
        ":3:3: '007' is read as a nu",
        ":1: these columns are not r",
    ]
    assert [str(row.o) for row in kb.query("SELECT ?o { :a :p ?o }")] == ["007"]


def test_mended_terms_are_valid(load, tmp_path):
    text = """<rel> <a:p> "say \\"a\\"@b_c"@en_GB .\n<http://a/[x]#y#z> <a:p> <http://[::1]/a b> .\n"""
    with pytest.warns(RdfctxWarning) as caught:
        kb = load("a.nt", text)
    assert "a.nt:1:31: a language tag holds _" in str(caught[0].message)
    assert {tuple(term.n3() for term in row) for row in kb.query("SELECT ?s ?o { ?s <a:p> ?o }")} == {
        (f"<{(tmp_path / 'rel').as_uri()}>", '"say \\"a\\"@b_c"@en-gb'),
        ("<http://a/%5Bx%5D#y%23z>", "<http://[::1]/a%20b>"),
    }


def test_typed_cells(load):
    head = "subject,predicate,object,from,probability\n"
    kb = load("a.csv", head + "Zoe\u0308,p,b,\uff12\uff10\uff11\uff10,\nZo\u00eb,q,b,+41883,\n")
    assert kb.holds(":Zo\u00eb :p :b ; :q :b", Context(at=41883)) and not kb.holds("?s :p :b", Context(at=2009))
    with pytest.raises(InputError, match=r"a\.csv:2:4: 41883 could be a year or a spreadsheet's day number"):
        load("a.csv", head + "a,p,b,41883,\n")
    with pytest.warns(RdfctxWarning, match="'memberOf' and 'MEMBEROF'"):
        load("a.csv", head + "a,memberOf,b,,\nc,MEMBEROF,b,,\n")
    with pytest.warns(RdfctxWarning, match="n/a or NaN is read as 1"):
        load("a.csv", head + "a,p,b,,NaN\n")
    with pytest.warns(RdfctxWarning, match="the file is empty"):
        load("a.ttl", "\n")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT\u00a0* { ?s ?p ?o }", r"1:7: U\+00A0 \(no-break space\)"),
        ("SELECT * { ?s ?p \u201cx\u201d }", r"1:18: U\+201C \(left double quotation mark\)"),
        ("SELECT * { ?s ?p ?o FITLER(?o) }", "1:21: FITLER is no SPARQL keyword; did you mean FILTER"),
        (" # nothing", "the query is empty"),
    ],
)
def test_a_pasted_or_mistyped_query(query, message):
    with pytest.raises(InputError, match=message):
        KnowledgeBase().query(query)
