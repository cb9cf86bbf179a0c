"""The shape of the package: its layers, and the names that programs may rely on."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pyoxigraph as ox
import pytest

import rdfctx
from rdfctx.cli.application import COMMANDS, application
from rdfctx.model.terms.vocabulary import CTX, CTX_TERMS
from rdfctx.support.limits import Limits

ROOT = Path(__file__).parent.parent
LAYERS = "support columns model options xsd expressions formats network chase answers sparql display core storage rdflib_api knowledge_base cluster documents plugins remote server cli".split()


def imported_packages(path):
    place = path.relative_to(ROOT / "rdfctx").parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield (*place[: len(place) + 1 - node.level], *(node.module or node.names[0].name).split("."))[0]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert " rdfctx" not in ast.unparse(node), f"{path} must import its own package by a relative name"


def test_a_package_imports_only_from_those_above_it():
    for path in (ROOT / "rdfctx").rglob("*.py"):
        if (layer := path.relative_to(ROOT / "rdfctx").parts[0].removesuffix(".py")) not in ("__init__", "__main__"):
            allowed = {"__version__", *LAYERS[: LAYERS.index(layer) + 1]} - ({"formats"} if layer == "chase" else set())
            assert set(imported_packages(path)) <= allowed, path


def call(name, function):
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def public_surface():
    for name in rdfctx.__all__:
        thing = getattr(rdfctx, name)
        yield call(name, thing) if inspect.isfunction(thing) else name
        for owner in (
            (own for own in getattr(thing, "__mro__", ()) if own.__module__.startswith("rdfctx"))
            if inspect.isclass(thing)
            else ()
        ):
            for member in dict.fromkeys([*vars(owner).get("__annotations__", ()), *vars(owner)]):
                value = vars(owner).get(member)
                if member[0] != "_":
                    yield call(f"{name}.{member}", value) if inspect.isfunction(value) else f"{name}.{member}"
    for name in "KnowledgeBase Context Endpoint OntologyBase".split():
        yield call(name, getattr(rdfctx, name).__init__)
    for name in COMMANDS:
        for parameter in application(name).params:
            yield from (f"rdfctx {name} {flag}" for flag in parameter.opts if flag[0] == "-")
    yield from (f"limit {name}" for name in Limits._fields)


def test_the_public_names_are_pinned():
    """A line may be added to the list, or gain an optional argument. None may go."""
    assert sorted(set(public_surface())) == (ROOT / "tests" / "public.txt").read_text().splitlines()


def test_the_ontology_has_each_term_that_the_code_knows():
    subjects = {str(quad.subject) for quad in ox.parse(path=ROOT / "ontologies" / "ctx.ttl")}
    assert {CTX.local_name(term) for term in subjects if term in CTX} == CTX_TERMS


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "numpy pyoxigraph click"),
        (
            ["query", "-", "-q", "ASK {}"],
            "rdflib owlrl scipy pysat oxidd starlette dask matplotlib rdfctx.answers.scope",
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
