"""OBO files, against the OWL that the OWL API makes of them."""

import os
import random
import re

import pytest

from rdfctx import InputError
from rdfctx.formats.owl.obo_syntax import stanzas, unescaped, unquoted, xrefs_in

from ..rdf.helpers import canonical, read

OBO = "http://purl.obolibrary.org/obo/"
PREFIXES = (
    f"@prefix x: <{OBO}X_> . @prefix obo: <{OBO}> . @prefix in: <http://www.geneontology.org/formats/oboInOwl#> ."
)
DIFFERENT = {
    "gci-is-a": "its OWL was made from another qualifier, gci_predicate",
    "gci-relation": "its OWL was made from another qualifier, gci_predicate",
    "typedef-is_a-metadata": "the OWL API drops the is_a",
}
# The OWL API declares each name that is used, labels its own vocabulary, and writes its own format-version.
ADDED = re.compile(r"<\S+> \S+#type> \S+#(Class|NamedIndividual|\w+Property)>$|\S+(oboInOwl#|/IAO_)\S+ \S+#label> ")


def test_the_compliance_suite(data):
    differing, compared = [], 0
    for path in sorted((data / "obo-compliance").glob("*/*.expected.ofn")):
        source = path.with_name(f"{path.parent.name}.obo")
        ours, theirs = (
            {line for line in read(file.read_bytes(), file.suffix[1:]) if "hasOBOFormatVersion" not in line}
            for file in (source, path)
        )
        compared += 1
        if ours - theirs or not all(map(ADDED.match, theirs - ours)):
            differing.append(path.parent.name)
    assert compared > 80 and differing == sorted(DIFFERENT)


@pytest.mark.parametrize(
    ("text", "turtle"),
    [
        ("[Term]\nid: X:1!a\nis_a:X:2! b", "x:1 a owl:Class ; rdfs:subClassOf x:2 ."),
        ("[Term]\nid: X:1\nname: a\\! {b} c\\\nd", 'x:1 a owl:Class ; rdfs:label "a! {b} cd" .'),
        ("[Term]\nid: X:1\nxref: W:a b", 'x:1 a owl:Class ; in:hasDbXref "W:a b" .'),
        (
            "[Term]\nid: X:1\nunion_of: X:2\n[Term]\nid: X:1\nunion_of: X:3",
            "x:1 a owl:Class ; owl:equivalentClass [ a owl:Class ; owl:unionOf (x:2 x:3) ] .",
        ),
        (
            '[Term]\nid: X:1\ndisjoint_from: X:2 {gci_relation="X:r", gci_filler="X:3"}',
            """x:1 a owl:Class . [] a owl:Class ; owl:disjointWith x:2 ;
            owl:intersectionOf (x:1 [ a owl:Restriction ; owl:onProperty x:r ; owl:someValuesFrom x:3 ]) .""",
        ),
        (
            "[Typedef]\nid: X:1\nintersection_of: X:2\nunion_of: X:3",
            """x:1 a owl:ObjectProperty ; rdfs:subPropertyOf x:2 ; in:intersection_of "X:2" ; in:union_of "X:3" .
            x:3 rdfs:subPropertyOf x:1 .""",
        ),
        (
            "[Typedef]\nid: X:1\nequivalent_to_chain: X:2 X:3\n[Typedef]\nid: X:2\nis_transitive: true",
            """x:1 a owl:ObjectProperty ; owl:propertyChainAxiom (x:2 x:3), (x:2 x:1) .
            x:2 a owl:ObjectProperty, owl:TransitiveProperty .""",
        ),
        (
            "owl-axioms: SubClassOf(:X_1\nowl-axioms: :X_2)\ndata-version: 7",
            "x:1 rdfs:subClassOf x:2 . obo:t.owl owl:versionIRI obo:t\\/7\\/t.owl .",
        ),
    ],
)
def test_clauses(text, turtle):
    found = [line for line in read(f"ontology: t\n{text}", "obo") if "oboInOwl#id>" not in line]
    assert found == canonical(f"{PREFIXES} obo:t.owl a owl:Ontology . {turtle}", "ttl")


@pytest.mark.parametrize(
    "clause",
    [
        "is_a: X:2 X:3",
        "relationship: X:2",
        "is_obsolete: yes",
        'def: "open',
        'def: "a" [X:1',
        "is_a:",
        "subset:",
        "alt_id:",
    ],
)
def test_a_clause_that_does_not_fit_its_tag_is_refused(clause):
    with pytest.raises(InputError, match=f"it:3: the value of {clause.partition(':')[0]} is not valid"):
        read(f"[Term]\nid: X:1\n{clause}", "obo")


def test_any_text_survives_its_escapes_qualifiers_and_comment():
    for draw in map(random.Random, range(5 * int(os.environ.get("EXAMPLES", 60)))):
        texts = ["a" + "".join(draw.choices('b !{}[]=,:"\\\n', k=4)) + "z" for _ in range(3)]

        def escaped(text, special):
            return "".join("\\n" if c == "\n" else "\\" * (c in special + "\\") + c for c in text)

        bare, quoted, name = escaped(texts[0], '!{"'), '"' + escaped(texts[1], '"') + '"', escaped(texts[2], '!{}]",')
        block, qualifiers = draw.choice([("", []), (f"{{k={quoted}, n=1}}", [("k", texts[1]), ("n", "1")])])
        end = draw.choice(["", " "]) + block + draw.choice(["", "!", ' ! a "{b=c}', "!x"])
        (header,) = stanzas(f"name: {bare}{end}\ndef:{quoted} [{name} {quoted}{block}, b]{end}", "it")
        first, second = header.clauses
        assert (unescaped(first.value), first.qualifiers, second.qualifiers) == (texts[0], qualifiers, qualifiers)
        assert unquoted(second.words[0]) == texts[1]
        assert xrefs_in(second.words[1][1:-1]) == [(texts[2], texts[1], qualifiers), ("b", "", [])]


def test_damaged_text_is_read_or_refused_with_its_line():
    text = """ontology: t\nsubsetdef: s "a"\nsynonymtypedef: T "b" EXACT\nimport: u\n[Term]\nid: X:1\nalt_id: X:9
def: "d" [A:1 "e"]\nsynonym: "s" T []\nrelationship: r X:2 {minCardinality="1"}\nproperty_value: r "1" xsd:int
xref: A:1 "e"\n[Typedef]\nid: r\nxref: RO:1\nholds_over_chain: r r\nis_cyclic: true"""
    refused = 0
    for draw in map(random.Random, range(total := 5 * int(os.environ.get("EXAMPLES", 60)))):
        start, damage = draw.randrange(len(text)), draw.choice([*'[]{}<>,:!="\\%# \n\0é-', ""])
        try:
            assert read(text[:start] + damage + text[start + draw.randrange(4) :], "obo", [])
        except InputError as error:
            assert error.location.line
            refused += 1
    assert total / 10 < refused < total * 0.9
