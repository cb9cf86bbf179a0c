"""Changing the style of annotations on columns, against doing it node by node."""

import random

import pyoxigraph as ox
import pytest

from rdfctx.formats.annotations import restyling

from ...programs import knowledge

pytestmark = pytest.mark.filterwarnings("ignore")
SAID = ["ctx:from 2000", 'ctx:to "2001-02-03"^^xsd:date', "ctx:source :A, :B", "ctx:probability 0.50", 'ctx:at "x"']


def canonical(parts, syntax):
    dataset = ox.Dataset(ox.parse("".join(parts), ox.RdfFormat.from_extension(syntax)))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return dataset


@pytest.mark.parametrize(
    ("syntax", "style"),
    [("ttl", None), ("nq", None), ("jsonld", None), ("rdf", None), ("trig", "graphs"), ("nt", "reification")],
)
@pytest.mark.parametrize("seed", range(3))
def test_both_ways_write_the_same_quads(syntax, style, seed, monkeypatch):
    draw = random.Random(seed)

    def statement():
        blocks = (f"{{| {' ; '.join(draw.sample(SAID, draw.randint(1, 3)))} |}}" for _ in range(draw.randrange(3)))
        return (
            f"{draw.choice([':a', '_:b'])} {draw.choice([':p', 'a'])} {draw.choice([':c', '1'])} {' '.join(blocks)} ."
        )

    request = knowledge("ctx:scenario ctx:step 2 . " + " ".join(statement() for _ in range(7)), "turtle")._request()
    restyler, quads = restyling.Restyler(request.reading, request.inputs.prefixes), request.inputs.quads()
    assert restyling._as_facts_with_notes(quads, request.dictionary, {})
    found = canonical(restyler.text(quads, style, syntax), syntax)
    monkeypatch.setattr(restyling, "_as_facts_with_notes", lambda *_: None)
    assert found == canonical(restyler.text(quads, style, syntax), syntax)


@pytest.mark.parametrize(
    "more",
    [
        ":a :p :b ~ :named {| ctx:at 1 |} .",
        ":a :p :b {| ctx:at 1 ; :why :c |} .",
        ":a :p :b {| ctx:bin [ ctx:at 1 ] |} .",
        ":a :p :b ~ _:n . :b :p :c ~ _:n . _:n ctx:at 1 .",
        ":a :p :b ~ _:n {| ctx:at 1 |} . :c :cites _:n .",
        "<< :a :p :b >> ctx:at 1 .",
        ":c :says <<( :a :p :b )>> .",
        ":a :p :b . [] rdf:subject :a ; rdf:predicate :p ; rdf:object :b ; ctx:at 1 .",
        ":g { :a :p :b }",
    ],
)
def test_other_annotations_go_node_by_node(more):
    inputs = knowledge(":x :p :y {| ctx:at 1 |} . " + more, "trig")._snapshot.inputs
    assert restyling._as_facts_with_notes(inputs.quads(), inputs.dictionary, {}) is None
