"""An ontology base that version 0.1.0 made opens with its closures."""

import io
import subprocess
import sys
import tarfile

import pytest

from rdfctx import OntologyBase

from ...conftest import ROOT
from ..helpers import run, write

MAKE = """
import sys, rdfctx
assert rdfctx.__file__.startswith(sys.argv[1])
base = rdfctx.OntologyBase("base")
for regime in "rdfs", "pd", "owl-rl":
    rdfctx.chase_documents("documents", f"{regime}.nq", ontologies="ontologies", base=base, regime=regime)
"""


def test_a_released_base_keeps_the_closures_that_mean_the_same(tmp_path):
    archive = subprocess.run(["git", "archive", "ea3d2a9", "rdfctx", "ontologies"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout lacks the released commit")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(released := tmp_path / "released", filter="data")
    adult = "[ owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:minInclusive 18 ]) ]"
    facets = f"o2:kim o2:age 30 . o2:Adult owl:onProperty o2:age ; owl:someValuesFrom {adult} ."
    write(tmp_path / "ontologies", o1="o1:A rdfs:subClassOf o1:B . o1:B rdfs:subClassOf o1:C .", o2=facets)
    write(tmp_path / "documents", d1=":x a o1:A .", d2=":y a o2:Adult .")
    subprocess.run([sys.executable, "-c", MAKE, released], cwd=tmp_path, env={"PYTHONPATH": released}, check=True)
    base = OntologyBase(tmp_path / "base")
    results = {regime: run(tmp_path, base=base, regime=regime) for regime in ("rdfs", "pd", "owl-rl")}
    # Only facets have come to mean more.
    assert {regime: result.report.closures for regime, result in results.items()} == {"rdfs": 0, "pd": 0, "owl-rl": 1}
    assert all(":x a o1:C" in result.closure["d1"] for result in results.values())
