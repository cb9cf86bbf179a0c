"""The shape of the package: its layers, and the names that programs may rely on."""

import ast
import subprocess
import sys
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pyoxigraph as ox
import pytest

import rdfctx
from rdfctx.model.terms.vocabulary import CTX, CTX_TERMS

from .public import PINNED, lost, public_surface

ROOT = Path(__file__).parent.parent
LAYERS = "support columns model options xsd expressions formats network chase answers sparql display core demand storage rdflib_api knowledge_base cluster documents plugins remote server cli".split()


def module_name(path):
    return path.relative_to(ROOT).with_suffix("").parts[: -1 if path.name == "__init__.py" else None]


@cache
def trees(folder):
    return {path: ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / folder).rglob("*.py")}


@cache
def imports():
    """Pairs of modules, with the imports inside functions and those for type checking."""
    modules, found = set(map(module_name, trees("rdfctx"))), set()
    for path, tree in trees("rdfctx").items():
        folder = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*folder[: len(folder) + 1 - node.level], *(node.module.split(".") if node.module else ()))
                targets = ((*base, alias.name) for alias in node.names)
                found |= {(module_name(path), target if target in modules else base) for target in targets}
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert " rdfctx" not in ast.unparse(node), f"{path} must import its own package by a relative name"
    return found


def test_a_package_imports_only_from_those_above_it():
    for importer, imported in imports():
        if importer[1:] not in ((), ("__main__",)):
            assert LAYERS.index(imported[1]) <= LAYERS.index(importer[1]), importer
            assert (importer[1], imported[1]) != ("chase", "formats"), importer


@pytest.mark.parametrize("depth", [None, 3, 4], ids=["modules", "folders", "inner folders"])
def test_no_imports_run_in_a_circle(depth):
    sorter = TopologicalSorter()
    for importer, imported in imports():
        if importer[:depth] != imported[:depth]:
            sorter.add(importer[:depth], imported[:depth])
    assert len(list(sorter.static_order())) > len(LAYERS)  # a circle raises CycleError, which lists it


def test_a_folder_can_be_taken_in_at_a_glance():
    sizes = Counter(path.parent for path in trees("rdfctx") if path.name != "__init__.py")
    assert {folder.name: size for folder, size in sizes.items() if size > 22} == {}


@pytest.mark.parametrize("folder", ["rdfctx", "tests", "benchmarks"])
def test_no_variable_has_a_name_that_says_nothing(folder):
    named = (
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path, tree in trees(folder).items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.arg) and "own" in (getattr(node, "id", None), getattr(node, "arg", None))
    )
    assert list(named) == []


def test_the_public_names_are_pinned():
    """No line of the list may go. A function that gains an optional argument gains a line."""
    surface = set(public_surface())
    assert surface - set(PINNED.read_text().splitlines()) == set(), "run python -m tests.public"
    assert lost(surface) == []


def test_the_ontology_has_each_term_that_the_code_knows():
    subjects = {str(quad.subject) for quad in ox.parse(path=ROOT / "ontologies" / "ctx.ttl")}
    assert {CTX.local_name(term) for term in subjects if term in CTX} == CTX_TERMS


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "numpy pyoxigraph click"),
        (
            ["query", "-", "-q", "ASK {}"],
            "rdflib elementpath regex owlrl scipy pysat oxidd starlette dask matplotlib rdfctx.answers.scope",
        ),
    ],
)
def test_heavy_libraries_are_imported_only_when_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "rdfctx", *arguments]
    log = subprocess.run(command, input="<a:s> <a:p> 1 .", capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "rdfctx.cli" in imported and not imported & set(unwanted.split())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(rdfctx.RdfctxError, match="pandas, which comes with the extra `plots`"):
        rdfctx.KnowledgeBase().parse("<a:s> <a:p> 1 .", "turtle").probability("?s ?p ?o").to_pandas()
