"""Chasing documents together, on stored closures, gives what a chase of each with its imports gives."""

import tempfile
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import pyoxigraph as ox
from hypothesis import given, settings
from hypothesis import strategies as st

from rdfctx import KnowledgeBase
from rdfctx.chase.contexts import interval_join as meeting
from rdfctx.chase.matching import join
from rdfctx.model.contexts.regions import read_region
from rdfctx.model.rules.rule import triple
from rdfctx.model.terms.term import literal
from rdfctx.model.terms.vocabulary import CTX, OWL

from ..helpers import PREFIXES, run, write

NAMES = ("o1", "o2", "o3")
NOTES = ["", "", "", "", "{| ctx:to 2001 |}", "{| ctx:from 2001 |}", "{| ctx:at 2002 ; ctx:source :s |}"]
POINTS = [read_region([(CTX.at, literal(year)), (CTX.source, f"<{PREFIXES['']}{source}>")])
          for year in ("2000", "2001", "2002") for source in "st"]  # fmt: skip
SHAPES = """{i} a {c} | {i} {p} {j} | {i} {p} {j} | {i} {p} 1 | {i} owl:sameAs {j} | {c} rdfs:subClassOf {d}
    | {p} rdfs:subPropertyOf {q} | {p} rdfs:domain {c} | {p} rdfs:range {c} | {p} owl:inverseOf {q}
    | {p} a owl:TransitiveProperty | {p} a owl:InverseFunctionalProperty | {p} a owl:FunctionalProperty
    | {c} owl:onProperty {p} ; owl:someValuesFrom {d} | {c} owl:onProperty {p} ; owl:hasValue {i}
    | {c} owl:equivalentClass {d} | {c} owl:intersectionOf {l} . {l} rdf:first {d} ; rdf:rest rdf:nil""".split("|")


@st.composite
def texts(draw):
    """Only classes and properties are in the ontologies' namespaces, so a text imports just those that it mentions."""
    used = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=2))
    classes, properties = (
        st.sampled_from([f"{name}:{local}" for name in used for local in local_names]) for local_names in ("AB", "p")
    )
    individuals = st.sampled_from([":a", ":b", ":c"])
    kinds = {"i": individuals, "j": individuals, "c": classes, "d": classes, "p": properties, "q": properties}
    lines = []
    for shape in draw(st.lists(st.sampled_from(SHAPES), min_size=2, max_size=6)):
        terms = {name: draw(kind) for name, kind in kinds.items() if f"{{{name}}}" in shape}
        cell = f":list-{terms.get('d', '').replace(':', '')}"
        note = draw(st.sampled_from(NOTES)) if "{l}" not in shape else ""
        lines.append(f"{shape.format(l=cell, **terms)} {note} ." + "\n")
    return "".join(lines)


def imports_of(text, ontologies):
    found = {name for name in NAMES if f"{name}:" in text}
    for _ in NAMES:
        found |= {other for name in found for other in NAMES if f"{other}:" in ontologies[name]}
    return found


def separately(files, regime):
    """What holds at each point."""
    snapshot = KnowledgeBase(*files, regime=regime)._snapshot
    blocks = (snapshot.reader().triples(triple("?s", "?p", "?o"), point) for point in POINTS)
    found = {(n, *row) for n, block in enumerate(blocks) for row in zip(*map(snapshot.dictionary.decode, block[:3]))}
    # Once a file asserts this tautology anywhere, the separate chase shows it wherever it follows.
    return {(n, s, p, o) for n, s, p, o in found if p != OWL.sameAs or s != o}


@settings(max_examples=settings().max_examples // 4)
@given(
    st.fixed_dictionaries(dict.fromkeys(NAMES, texts())),
    st.lists(texts(), min_size=2, max_size=4),
    st.sampled_from(["pd", "pd", "owl-rl", "rdfs"]),
)
def test_each_result_equals_a_separate_chase(ontologies, documents, regime):
    with (
        tempfile.TemporaryDirectory() as name,
        patch.multiple(join, MIN_PAIRS_TO_PRUNE=0, PAIRS_PER_ROW=0),  # even the smallest join is pruned by document
        patch.object(meeting, "PAIRS_PER_ROW", 0),
    ):
        folder = Path(name)
        write(folder / "ontologies", **{f"{n}_trig": f"{n}: {{ {text} }}" for n, text in ontologies.items()})
        write(folder / "documents", **{f"d{number}": text for number, text in enumerate(documents)})
        result, graphs = run(folder, regime=regime), defaultdict(list)
        for quad in ox.parse(path=folder / "out.nq"):
            graphs[str(quad.graph_name)].append(quad.triple)
        for number, text in enumerate(documents):
            file, used = folder / "documents" / f"d{number}.ttl", imports_of(text, ontologies)
            assert result.imports[f"d{number}"] == {PREFIXES[name] for name in used}
            imported = [folder / "ontologies" / f"{name}.trig" for name in sorted(used)]
            for graph, name in (file.as_uri(), "closure.nt"), (f"urn:rdfctx:asserted:{file.as_uri()}", "asserted.nt"):
                ox.serialize(graphs[f"<{graph}>"], folder / name)
            assert separately([folder / "asserted.nt"], "none") == separately([file], "none")
            # In a graph of its own, the document's annotations cannot narrow what an ontology asserts.
            alone = write(folder, alone_trig=f":graph {{ {text} }}") / "alone.trig"
            ours = separately([folder / "closure.nt"], "none") | separately(imported, regime)
            assert ours == separately([alone, *imported], regime)
