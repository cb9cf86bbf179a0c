"""Runs on public data. Nothing here fetches."""

import pytest

from rdfctx import KnowledgeBase, chase_documents
from rdfctx.documents.ontologies.catalog import Catalog
from rdfctx.documents.settings import RunSettings
from rdfctx.model.rules.rule import triple

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")
IMPORTS = "<http://www.w3.org/2002/07/owl#imports>"


def chased(files):
    snapshot = KnowledgeBase(*files, regime="pd")._snapshot
    block = snapshot.reader().triples(triple("?s", "?p", "?o"))
    return {line for line in map(" ".join, zip(*map(snapshot.dictionary.decode, block[:3]))) if "_:" not in line}


def check(output, document, ontology_files):
    """Compares one document's graph, blank nodes aside, with a separate chase. Returns its imports."""
    name = f"<{document.absolute().as_uri().removesuffix('.gz')}>"
    with output.open(encoding="utf-8") as file:
        lines = [line for line in file if name in line]
    imports = {line.split()[2][1:-1] for line in lines if line.startswith(f"{name} {IMPORTS}") and line.count(" ") == 3}
    ours = {line.removesuffix(end) for line in lines if line.endswith(end := f" {name} .\n") and "_:" not in line}
    files = ontology_files(imports)
    assert ours | chased(files) == chased([document, *files])
    return imports


def test_lubm(data, tmp_path):
    ontology, output = data / "lubm" / "univ-bench.owl", tmp_path / "out.nq"
    report = chase_documents(data / "lubm" / "rdfxml", output, ontologies=ontology)
    assert (report.documents, report.skipped, report.missing, report.closures) == (15, (), {}, 2)
    imports = check(output, data / "lubm" / "rdfxml" / "University0_3.owl.gz", lambda imports: [ontology])
    assert imports == {"http://swat.cse.lehigh.edu/onto/univ-bench.owl"}


def test_brick(data, tmp_path):
    ontologies, output = data / "brick" / "ontologies", tmp_path / "out.nq"
    report = chase_documents(data / "brick" / "buildings", output, ontologies=ontologies)
    assert (report.documents, report.skipped) == (108, ())
    assert "https://brickschema.org/schema/1.0.2/BrickFrame#" in report.missing
    imports = check(output, data / "brick" / "buildings" / "THUR(v1.1).ttl", lambda imports: list(ontologies.iterdir()))
    assert len(imports) == 3
    output.unlink()


def test_nanopublications(data, tmp_path):
    vocabularies, output = data / "vocabularies", tmp_path / "out.nq"
    files = sorted((data / "nanopubs").rglob("*.trig"))
    report = chase_documents(files, output, ontologies=vocabularies)
    assert (report.documents, report.skipped) == (len(files), ())
    assert "http://www.nanopub.org/nschema#" in report.missing
    named = {
        ontology.iri: ontology.raw.file for ontology in Catalog([str(vocabularies)], RunSettings(), print).ontologies
    }
    example = data / "nanopubs" / "valid" / "plain" / "aida1.trig"
    imports = check(output, example, lambda imports: [named[name] for name in sorted(imports)])
    assert {"http://www.w3.org/ns/prov#", "http://purl.org/dc/terms/"} <= imports
