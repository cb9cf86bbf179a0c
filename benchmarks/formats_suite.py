"""The Relation Ontology in the syntaxes that have a fast reader and a complete one, beside rdflib's parsers."""

import json
from pathlib import Path

import pyoxigraph as ox

from .harness import DATA, Clock, faster, measure, same


def ours(clock: Clock, path: str) -> int:
    from rdfctx import KnowledgeBase

    with clock():
        kb = KnowledgeBase(path, regime="none", embedded_rules=False)
    return len(kb.project())


def theirs(clock: Clock, path: str) -> int:
    from rdflib import Graph

    with clock():
        graph = Graph().parse(path)
    return len(graph)


def run(folder: Path) -> None:
    xml = (DATA / "obo-ro" / "ro.owl").read_bytes()
    nodes = json.loads(ox.serialize(ox.parse(xml, ox.RdfFormat.RDF_XML), format=ox.RdfFormat.JSON_LD))
    scoped = {"part": {"@id": "urn:part", "@context": {}}}
    files = {
        "RDF/XML as Protégé saves it": ("plain.rdf", xml),
        "RDF/XML with CDATA": ("rare.rdf", xml.replace(b"</rdfs:label>", b"<![CDATA[]]></rdfs:label>", 1)),
        "JSON-LD": ("plain.jsonld", json.dumps(nodes).encode()),
        "JSON-LD with a scoped context": ("scoped.jsonld", json.dumps({"@context": scoped, "@graph": nodes}).encode()),
    }
    for what, (name, content) in files.items():
        (path := folder / name).write_bytes(content)
        found, expected = measure((ours, str(path)), (theirs, str(path)), repeats=3)
        faster(what, found, "rdflib", expected)
        same("number of triples", found.answer, expected.answer)
