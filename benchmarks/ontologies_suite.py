"""Ontologies as people keep them: Galen beside reasonable, Brick's rules beside pySHACL, and repeated restrictions."""

import gzip
from pathlib import Path

from . import datasets
from .harness import DATA, Clock, costs, faster, measure, once, same
from .owl_suite import closure

_SUBCLASS = "http://www.w3.org/2000/01/rdf-schema#subClassOf"
_PYSHACL_SECONDS = 180


def hierarchy(clock: Clock, file: str) -> set[tuple[str, str]]:
    from rdfctx import KnowledgeBase

    with clock():
        rows = KnowledgeBase(file).query(f"SELECT * {{ ?a <{_SUBCLASS}> ?b FILTER(isIRI(?a) && isIRI(?b)) }}")
    return {(str(row.a), str(row.b)) for row in rows}


def reasonable_hierarchy(clock: Clock, file: str) -> set[tuple[str, str]]:
    import rdflib
    import reasonable

    with clock():
        reasoner = reasonable.PyReasoner()
        reasoner.load_file(file)
        triples = reasoner.reason()
    named = ((s, o) for s, p, o in triples if str(p) == _SUBCLASS)
    return {(str(s), str(o)) for s, o in named if isinstance(s, rdflib.URIRef) and isinstance(o, rdflib.URIRef)}


def about(triples, namespace: str) -> set[tuple[str, ...]]:
    return {tuple(map(str, triple)) for triple in triples if str(triple[0]).startswith(namespace)}


def inferred(clock: Clock, ontology: str, model: str, namespace: str) -> set[tuple[str, ...]]:
    from rdfctx import KnowledgeBase

    with clock():
        rows = KnowledgeBase(ontology, model, regime="none").query("SELECT * { ?s ?p ?o }")
    return about(rows, namespace)


def pyshacl_inferred(clock: Clock, ontology: str, model: str, namespace: str) -> set[tuple[str, ...]]:
    """One pass over the rules, and no validation."""
    import pyshacl
    import rdflib

    with clock():
        shapes = rdflib.Graph().parse(ontology)
        graph = pyshacl.shacl_rules(rdflib.Graph().parse(model) + shapes, shacl_graph=shapes, inplace=True)
    return about(graph.triples((None, None, None)), namespace)


def _restrictions(folder: Path, size: int) -> list[str]:
    head = "@prefix : <urn:x:> . @prefix owl: <http://www.w3.org/2002/07/owl#> .\n:Engine a owl:Class ."
    restriction = "[ a owl:Restriction ; owl:onProperty :partOf ; owl:someValuesFrom :Engine ]"
    lines = [f":Part{number} a owl:Class ; <{_SUBCLASS}> {restriction} ." for number in range(size)]
    (path := folder / f"restrictions{size}.ttl").write_text("\n".join([head, *lines]))
    return [str(path)]


def run(folder: Path) -> None:
    galen = datasets.unpacked(DATA / "galen" / "galen-el.nt.gz", folder / "galen.n3")
    (ours,), theirs = measure((closure, [galen]), repeats=3), once((reasonable_hierarchy, galen), timeout=60)
    faster("Galen, file to closure", ours, "reasonable", theirs, 3)
    if not theirs.timed_out:
        mine = once((hierarchy, galen)).answer
        same(
            f"{len(theirs.answer):,} links between named classes as reasonable finds",
            mine & theirs.answer,
            theirs.answer,
        )
        print(f"  {len(mine - theirs.answer):,} more than it finds; {ours.answer:,} triples in all")

    many, few = measure(*((closure, _restrictions(folder, size)) for size in (50_000, 5_000)), repeats=3)
    costs("50,000 classes under one restriction", many, "5,000", few, 13)

    brick = datasets.unpacked(DATA / "brick-rules" / "Brick-1.4.ttl.gz", folder / "Brick.ttl")
    # Soda Hall is written for Brick 1.1, whose terms had a version in their namespace.
    text = gzip.decompress((DATA / "brick" / "soda_hall.n3.gz").read_bytes())
    (model := folder / "soda_hall.nt").write_bytes(text.replace(b"/schema/1.1/Brick#", b"/schema/Brick#"))
    files = brick, str(model), "https://brickschema.org/schema/1.1/building_example#"
    (ours,), theirs = measure((inferred, *files), repeats=3), once((pyshacl_inferred, *files), _PYSHACL_SECONDS)
    faster("Brick 1.4's rules on Soda Hall", ours, "pySHACL", theirs, 100)
    if not theirs.timed_out:
        same(
            f"{len(theirs.answer):,} triples about the building as pySHACL has",
            ours.answer & theirs.answer,
            theirs.answer,
        )
    print(f"  {len(ours.answer):,} triples about the building")
