from pathlib import Path

import pyshacl
import pytest
from rdflib import RDF, XSD, Graph

from rdfctx import CTX, InputError, KnowledgeBase

ROOT = Path(__file__).parent.parent
PREFIXES = f"@prefix : <http://example.org/> . @prefix ctx: <{CTX}> . @prefix rdf: <{RDF}> . @prefix xsd: <{XSD}> .\n"


@pytest.fixture(scope="module")
def shapes():
    return Graph().parse(ROOT / "ontologies" / "shapes.ttl")


SOUND = [
    'ctx:from -44 ; ctx:to "2014-06"^^xsd:gYearMonth ; ctx:source :A, :B ; ctx:probability 0.5',
    'ctx:from "2014-06-30"^^xsd:date ; ctx:to 2014',
    'ctx:from "2014-06-30T12:00:00+02:00"^^xsd:dateTime ; ctx:to "2014-06-30T11:00:00Z"',
    "ctx:bin [ ctx:at 2001 ; ctx:probability 0.5 ], [ ctx:from 2002 ; ctx:to 2004 ; ctx:probability 0.2 ]",
    'ctx:from "2014-06-30" ; ctx:until "2014-07"',
    'ctx:from 999 ; ctx:to "2000-02-29"',
]
FAULTY = [
    "ctx:from 2015 ; ctx:to 2014",
    'ctx:from "2014-07" ; ctx:to "2014-06-30"^^xsd:date',
    "ctx:from 2014 ; ctx:until 2014",
    'ctx:from "2014-06" ; ctx:until 2014',
    "ctx:to 2014 ; ctx:until 2014",
    "ctx:from 2010, 2011",
    'ctx:at "last year"',
    'ctx:at "1900-02-29"',
    'ctx:to "2014-04-31"',
    "ctx:to :then",
    "ctx:at 2010 ; ctx:from 2005",
    "ctx:probability 1.4",
    "ctx:count -1",
    "ctx:from 2000 ; ctx:bin [ ctx:at 2001 ; ctx:probability 0.5 ]",
    "ctx:bin [ ctx:at 2001 ; ctx:source :A ]",
    "ctx:at 2010 ; rdf:subject :other",
]


def test_shapes_reject_what_the_reasoner_rejects(shapes):
    statements = {
        said: f":n{n} a rdf:Statement ; rdf:subject :s ; rdf:predicate :p ; rdf:object {n} ; {said} .\n"
        for n, said in enumerate(SOUND + FAULTY)
    }
    _, report, _ = pyshacl.validate(Graph().parse(data=PREFIXES + "".join(statements.values())), shacl_graph=shapes)
    found = {row.node for row in report.query("SELECT ?node { [] sh:result / sh:focusNode ?node }")}
    assert {int(node.rpartition("/n")[2]) for node in found} == set(range(len(SOUND), len(statements)))
    KnowledgeBase(strict=True).parse(PREFIXES + "".join(map(statements.get, SOUND)), "ttl")
    for said in FAULTY:
        with pytest.raises(InputError, match="faulty"):
            KnowledgeBase(strict=True).parse(PREFIXES + statements[said], "ttl")


@pytest.mark.parametrize("name", ["publishing/routes.ttl", "fact-checking/facts.ttl"])
def test_the_examples_conform(shapes, name):
    conforms, _, text = pyshacl.validate(Graph().parse(ROOT / "examples" / name, format="rdfctx"), shacl_graph=shapes)
    assert conforms, text
