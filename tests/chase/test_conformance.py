"""The public test suites and data sets."""

import json

import pytest
from rdflib import RDF, Graph, Namespace

from rdfctx import InputError, KnowledgeBase

pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")


def passes(folder, kind, regime):
    (premise,) = folder.glob("*.graph.ttl" if kind == "INCONSISTENCY" else "*.premisegraph.ttl")
    kb = KnowledgeBase(premise, regime=regime, tautologies=True)
    if kind == "INCONSISTENCY":
        return bool(kb.contradictions())
    import pyoxigraph

    conclusion = pyoxigraph.parse(path=next(folder.glob("*.conclusiongraph.ttl")))
    return kb.query(f"ASK {{ {' '.join(f'{quad} .' for quad in conclusion)} }}").askAnswer and not kb.contradictions()


@pytest.mark.parametrize(("suite", "regime", "size"), [("owl2rl", "owl-rl-xsd10", 273), ("rdfs", "rdfs", 53)])
def test_rdf_based_semantics(data, suite, regime, size):
    root = data / "owl2rl-rdfbased"
    tests = {
        name: kind for name, kind in json.loads((root / "index.json").read_text()).items() if name.startswith(suite)
    }
    assert len(tests) == size
    assert [name for name, kind in tests.items() if not passes(root / name, kind, regime)] == []


def test_only_what_xsd_1_1_changed_differs_in_the_default_regime(data):
    root = data / "owl2rl-rdfbased"
    tests = {name: kind for name, kind in json.loads((root / "index.json").read_text()).items() if "-dat-" in name}
    failed = [name.partition("dtype-")[2] for name, kind in tests.items() if not passes(root / name, kind, "owl-rl")]
    numbers = [f"{kind}-illtyped-{end}" for kind in ("double", "float") for end in ("hi", "lo")]
    assert sorted(failed) == ["anyuri-illtyped", *numbers]


def test_lubm_answer_counts(data):
    kb = KnowledgeBase(data / "lubm" / "univ-bench.owl", data / "lubm" / "lubm1.nt.gz")
    counts = [len(kb.query(path.read_text())) for path in sorted((data / "lubm" / "queries").glob("*.rq"))]
    assert counts == list(json.loads((data / "lubm" / "expected.json").read_text()).values())


def test_every_graal_file_loads_and_chases(data):
    paths = sorted((data / "dlgp").rglob("*.dlp*"))
    assert len(paths) == 17
    for path in paths:
        kb = KnowledgeBase(path)
        assert len(kb.project()) or kb._snapshot.inputs.rules or kb._snapshot.inputs.documents[0].queries


def syntax_tests(data):
    for manifest in sorted((data / "w3c-rdf-tests" / "rdf").rglob("manifest.ttl")):
        graph = Graph().parse(manifest)
        for test, action in graph.subject_objects(MF.action):
            kind = str(graph.value(test, RDF.type)).rpartition("#")[2]
            if kind.endswith(("Syntax", "Eval", "C14N")):
                result = graph.value(test, MF.result)
                yield (
                    manifest.parent / action.rpartition("/")[2],
                    "Negative" in kind,
                    result and manifest.parent / result.rpartition("/")[2],
                )


def test_w3c_syntax_suites(data):
    import pyoxigraph as ox

    from rdfctx.formats.document import Reading
    from rdfctx.formats.rdf.writing import lines_of
    from rdfctx.formats.readers import read_files
    from rdfctx.model.terms.dictionary import Dictionary

    def quads(path, base=None):
        (document,) = read_files([str(path)], reading := Reading(Dictionary(), strict=True), None, {})
        text = "".join(lines_of(document.quads, reading.dictionary.terms))
        return text.replace(path.parent.as_uri(), base) if base else text

    def canonical(text):
        dataset = ox.Dataset(ox.parse(text, ox.RdfFormat.N_QUADS))
        dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
        return dataset

    failed, count = [], 0
    for path, negative, result in syntax_tests(data):
        count += 1
        try:
            base = "https://w3c.github.io/rdf-tests/" + path.parent.relative_to(data / "w3c-rdf-tests").as_posix()
            read = quads(path, base)
            if negative or (result and canonical(read) != canonical(quads(result))):
                failed.append(path.name)
        except InputError:
            failed += [] if negative else [path.name]
    assert count > 1000
    # These are RDF-star of 2021, which is read on purpose.
    tails = ("syntax-09", "reified-syntax-1", "reified-syntax-2", "reified-syntax-3")
    assert set(failed) == {name.format(t) for t in tails for name in ("ntriples12-bad-{}.nt", "nquads12-bad-{}.nq")}
