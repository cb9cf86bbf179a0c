"""One ontology in each of OWL's syntaxes, whatever the file is called."""

import json

import pytest

from rdfctx import InputError, KnowledgeBase, LimitError, RdfctxWarning

OBO = "http://purl.obolibrary.org/obo/"
DISJOINT = "".join(f'<Class IRI="Z_{n}"/>' for n in (3, 2, 4))
ZOO = {
    "functional": f"""# saved\nPrefix(obo:=<{OBO}>) Ontology(<{OBO}z.owl> SubClassOf(obo:Z_1 obo:Z_2)
        DisjointClasses(obo:Z_3 obo:Z_2 obo:Z_4) ClassAssertion(obo:Z_1 _:x) ClassAssertion(obo:Z_4 _:x))""",
    "manchester": f"""Prefix: obo: <{OBO}>\nOntology: <{OBO}z.owl>\nClass: obo:Z_1 SubClassOf: obo:Z_2
        DisjointClasses: obo:Z_3, obo:Z_2, obo:Z_4\nIndividual: obo:x Types: obo:Z_1, obo:Z_4""",
    "owl/xml": f"""<?xml version="1.0"?><Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="{OBO}">
        <Prefix name="obo" IRI="{OBO}"/><SubClassOf><Class IRI="Z_1"/><Class abbreviatedIRI="obo:Z_2"/></SubClassOf>
        <DisjointClasses>{DISJOINT}</DisjointClasses>
        <ClassAssertion><Class IRI="Z_1"/><NamedIndividual IRI="x"/></ClassAssertion>
        <ClassAssertion><Class IRI="Z_4"/><NamedIndividual IRI="x"/></ClassAssertion></Ontology>""",
    "obo": "format-version: 1.2\r\n\r\n[Term]\r\nid: Z:1\r\nis_a: Z:2 ! pet\r\n\r\n[Term]\r\nid: Z:2\r\ndisjoint_from: Z:4\r\n\r\n[Instance]\r\nid: Z:x\r\ninstance_of: Z:1\r\ninstance_of: Z:4\r\n",
    "rdf/xml": f"""<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:obo="{OBO}"
        xmlns:owl="http://www.w3.org/2002/07/owl#" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#" xml:base="{OBO}">
        <owl:Class rdf:about="Z_1"><rdfs:subClassOf><owl:Class rdf:about="Z_2"><owl:disjointWith rdf:resource="Z_4"/>
        </owl:Class></rdfs:subClassOf></owl:Class><obo:Z_1><rdf:type rdf:resource="Z_4"/></obo:Z_1></rdf:RDF>""",
}


def opened(folder, text, name="zoo.owl", **options):
    (folder / name).write_bytes(text.encode())
    return KnowledgeBase(folder / name, **options)


@pytest.mark.parametrize("name", ["zoo.owl", "zoo.txt"])
@pytest.mark.parametrize("syntax", ZOO)
def test_each_syntax_shows_the_contradiction(tmp_path, syntax, name):
    (found,) = opened(tmp_path, "\ufeff" + ZOO[syntax], name).contradictions()
    assert "obo:Z_1 rdfs:subClassOf obo:Z_2" in str(found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Ontology(<a:b>\nSubClassOf(<a:c>\n)",
            r"zoo.owl:3:1: this is not valid OWL functional syntax: expected Class",
        ),
        ("format-version: 1.2\n[Term]\nid: Z:1\nrelationship: a b c", "zoo.owl:4: the value of relationship"),
        ("format-version: 1.2\n[Term]\nid Z", "zoo.owl:3: this is not valid OBO"),
        ('{"graphs": [{"edges": [{"sub": "a"}]}]}', "an entry lacks 'pred'"),
    ],
)
def test_faults_have_a_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, text)


def test_deep_nesting_is_refused_before_the_parser_sees_it(tmp_path):
    with pytest.raises(LimitError, match="nests too deeply"):
        opened(tmp_path, f"Ontology(SubClassOf(<a:b> {'ObjectComplementOf(' * 9999}<a:c>{')' * 9999}))")


def test_obo_keeps_what_weakens_an_axiom(tmp_path):
    text = """ontology: z\n[Term]\nid: Z:0000001\nname: cat\ndef: "Says \\"! {x}\\"." [PMID:1, url:a\\,b] {source="s"} ! c
        relationship: part_of Z:2 {all_only="true"}\nis_a: Z:3 {gci_relation="part_of", gci_filler="Z:9"}
        [Typedef]\nid: part_of\nxref: BFO:0000050\ntransitive_over: R:1
        [Instance]\nid: Z:tom\ninstance_of: Z:0000001\nrelationship: part_of Z:a\n[Instance]\nid: Z:a\nrelationship: R:1 Z:b"""
    kb = opened(tmp_path, text)
    assert kb.holds("obo:Z_tom obo:BFO_0000050 obo:Z_b . obo:Z_b a obo:Z_2")
    assert not kb.holds("obo:Z_tom a obo:Z_3")
    assert kb.holds('''[] owl:annotatedTarget 'Says "! {x}".' ; oboInOwl:hasDbXref "url:a,b" ; oboInOwl:source "s"''')
    assert "obo:Z_tom a obo:Z_0000001 (cat)" in str(kb.explain("obo:Z_b a obo:Z_2")[0])
    with pytest.warns(RdfctxWarning, match="disjoint_over"):
        opened(tmp_path, "[Typedef]\nid: r\ndisjoint_over: s")


def test_obo_graphs(tmp_path):
    nodes = [{"id": f"{OBO}Z_{name}", "type": "INDIVIDUAL"} for name in "abc"]
    edges = [{"sub": f"{OBO}Z_{a}", "pred": f"{OBO}R_1", "obj": f"{OBO}Z_{b}"} for a, b in ("ab", "bc")]
    graph = {
        "nodes": nodes,
        "edges": [*edges, {"sub": "Z:1", "pred": "is_a", "obj": "Z:2"}],
        "propertyChainAxioms": [{"predicateId": "R:2", "chainPredicateIds": ["R:1", "R:1"]}],
        "domainRangeAxioms": [{"predicateId": "R:2", "rangeClassIds": ["Z:1"]}],
        "logicalDefinitionAxioms": [
            {"definedClassId": "Z:3", "restrictions": [{"propertyId": "R:1", "fillerId": "Z:2"}]}
        ],
    }
    assert opened(tmp_path, json.dumps({"graphs": [graph]}), "zoo.json").holds("obo:Z_b a obo:Z_3")


@pytest.mark.filterwarnings("ignore:the data states sources")
@pytest.mark.parametrize("name", ["ro.obo.gz", "ro.json.gz"])
def test_the_releases_of_ro_say_what_its_rdf_does(data, name):
    query = """SELECT * { { ?a ?p ?b VALUES ?p { rdfs:subClassOf rdfs:domain rdfs:range } }
        UNION { ?a owl:propertyChainAxiom [ rdf:first ?p ; rdf:rest/rdf:first ?b ] }
        FILTER(isIRI(?a) && isIRI(?p) && isIRI(?b)) }"""
    release, whole = (
        set(KnowledgeBase(path, regime="none").query(query))
        for path in (data / "ro-project" / name, data / "obo-ro" / "ro.owl")
    )
    assert len(release & whole) > 0.95 * len(release) > 400


def said_of_a(kb, subject="<http://e/o/a>"):
    rows = kb.query(f"SELECT ?o {{ {subject} ?p ?o FILTER(isLiteral(?o)) }}")
    return sorted(row.o.n3().replace("http://www.w3.org/2001/XMLSchema#", "") for row in rows)


def test_owl_xml_as_older_protege_saves_it(tmp_path):
    literals = ['datatypeIRI="&xsd;integer">5', 'datatypeIRI="&rdf;PlainLiteral">a@b', ">a &amp; <![CDATA[<b>]]>\r\nc"]
    said = '<DataPropertyAssertion><DataProperty IRI="#p"/><NamedIndividual IRI="/a"/><Literal {}</Literal></DataPropertyAssertion>'
    text = f"""<!DOCTYPE Ontology [ <!ENTITY w3 "http://www.w3.org/"> <!ENTITY xsd "&w3;2001/XMLSchema#">
        <!ENTITY rdf "&w3;1999/02/22-rdf-syntax-ns#"> ]>
        <Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="http://e/o"><Prefix name="" IRI="http://e/o#"/>
        {"".join(map(said.format, literals))}{said.format("/>").replace("</Literal>", "")}</Ontology>"""
    assert said_of_a(opened(tmp_path, text)) == ['""', '"""a & <b>\nc"""', '"5"^^<integer>', '"a@b"']


def test_plain_literals_and_the_predeclared_prefixes_of_functional_syntax(tmp_path):
    said = (f'DataPropertyAssertion(:p :a "{text}"^^rdf:PlainLiteral)' for text in ("x@en", "a@b@"))
    assert said_of_a(opened(tmp_path, f"Prefix(:=<http://e/o/>) Ontology({' '.join(said)})")) == ['"a@b"', '"x"@en']


def test_floats_and_rules_in_manchester_syntax(tmp_path):
    text = """Prefix: : <http://e/o/>\nPrefix: swrlb: <http://www.w3.org/2003/11/swrlb#>\nOntology:
        DataProperty: size\nIndividual: a Facts: size 1.5f\nIndividual: b Facts: size 0.5f\nIndividual: c Facts: size 7
        Rule: size(?x, ?y), swrlb:greaterThan(?y, 1), xsd:float(?y) -> Big(?x)"""
    kb = opened(tmp_path, text, regime="none", strict=True)
    assert said_of_a(kb) == ['"1.5"^^<float>']
    assert [kb.holds(f":{name} a :Big") for name in "abc"] == [True, False, False]


def test_synonyms_of_obo_1_0(tmp_path):
    kb = opened(tmp_path, '[Term]\nid: Z:1\nexact_synonym: "pet" []\nxref_analog: Y:1\n')
    assert kb.holds('obo:Z_1 oboInOwl:hasExactSynonym "pet" ; oboInOwl:hasDbXref "Y:1"')


def test_owl_xml_that_is_cut_off_in_a_literal(tmp_path):
    said = '<DataPropertyAssertion><DataProperty IRI="#p"/><NamedIndividual IRI="#a"/><Literal>half'
    with pytest.raises(InputError, match=r"zoo.owl:2:.*it ends too early"):
        opened(tmp_path, f'<Ontology xmlns="http://www.w3.org/2002/07/owl#">\n{said}')


def test_owl_xml_is_read_as_xml(tmp_path):
    text = """<!DOCTYPE Ontology [ <!-- <!ENTITY word "old"> --> <!ENTITY word "&later;"> <!ENTITY later "new"> ]>
        <Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="http://e/o"><?note <Class/> ?><DataPropertyAssertion>
        <DataProperty IRI="#p"/><NamedIndividual IRI="#a"/><Literal>&word; <![CDATA[<!-- &word; -->]]></Literal>
        </DataPropertyAssertion></Ontology>"""
    rows = opened(tmp_path, text).query("SELECT ?o { <http://e/o#a> <http://e/o#p> ?o }")
    assert [str(row.o) for row in rows] == ["new <!-- &word; -->"]
