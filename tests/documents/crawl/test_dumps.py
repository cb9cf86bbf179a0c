"""The graphs of N-Quads dumps."""

import gzip
import random
import tracemalloc

import pytest

from rdfctx.documents.crawl import dumps

from ..helpers import O1, Result, run, write

TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
X, P, A, B = (f"<http://data.example/{name}>" for name in "xpab")
LINES = [
    f"{X} {TYPE} <{O1}A> {A} .",
    f'{X} {P} "ends like {B} ." {A} .',
    f"_:n {P} {B} {A} .",
    f"_:n {P} {A} {B} . # a comment",
    f'{X}{P}"tight"@en{B}.',
    f"{X}\t{P}  <<( {X} {P} {A} )>> {B} .\r",
    f"{X} {P} {A} .",
    f"# {X} {P} {X} {A} .",
    f'{X} {P} "in a blank graph" _:g .',
    "",
]


@pytest.mark.parametrize("seed", range(4))
def test_each_graph_is_a_document_wherever_its_lines_lie(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(dumps, "_BLOCK", 10**seed)
    write(tmp_path / "ontologies", o1="o1:A rdfs:subClassOf o1:B .")
    (tmp_path / "dump.nq.gz").write_bytes(gzip.compress("\n".join(random.Random(seed).sample(LINES, 10)).encode()))
    result = run(tmp_path, tmp_path / "dump.nq.gz")
    assert (result.report.documents, result.report.asserted, result.report.skipped) == (4, 8, ())
    assert [len(result.asserted[name]) for name in "ab"] == [3, 3]
    assert [name for name in result.closure if ":x a o1:B" in result.closure[name]] == ["a"]
    assert len({triple.split()[0] for name in "ab" for triple in result.asserted[name] if triple[0] == "_"}) == 2


def test_the_default_graph_annotates_the_graphs(tmp_path):
    write(tmp_path / "ontologies", o1="o1:A rdfs:subClassOf o1:B .")
    (tmp_path / "dump.nq").write_text(f'{A} <https://w3id.org/rdfctx#from> "2010" .\n{LINES[0]}\n')
    result = run(tmp_path, tmp_path / "dump.nq")
    assert result.report.documents == 1
    assert any("rdf:reifies" in triple and "#B" in triple for triple in result.closure["a"])
    assert any("ctx:from" in triple and "2010" in triple for triple in result.closure["a"])


def test_a_broken_line_breaks_only_its_graph(tmp_path):
    (tmp_path / "dump.nq").write_text(
        "\n".join([LINES[3], LINES[0], f'{X} {P} "unclosed {B} .', "rubbish", LINES[1], f"{X} {P} {X} <relative> ."])
    )
    result = run(tmp_path, tmp_path / "dump.nq")
    assert list(result.closure) == ["a"]
    broken, rubbish, relative = result.report.skipped
    assert "dump.nq:3:" in broken
    assert f"graph {B}" in broken
    assert rubbish.endswith("dump.nq:4: this line is not an N-Quads statement")
    assert "dump.nq:6: graph <relative>" in relative


def test_an_invalid_term_is_mended_or_kept_out_of_the_output(tmp_path):
    (tmp_path / "dump.nq").write_text(f'{X} {P} "x"@abcdefghijk {B} .\n{X} {P} <http://data.example/a b> {A} .\n')
    result = run(tmp_path, tmp_path / "dump.nq")
    assert result.asserted == {"a": {":x :p <http://data.example/a%20b>"}}
    assert "dump.nq:2:" in result.warnings
    assert "dump.nq:1:" in result.report.skipped[0]


def test_a_dump_is_streamed(tmp_path, monkeypatch):
    monkeypatch.setattr(dumps, "_BLOCK", 10_000)
    (path := tmp_path / "dump.nq").write_text("".join(f'{X} {P} "{"x" * 900}" <a:{n % 1500}> .\n' for n in range(3000)))
    tracemalloc.start()
    try:
        assert sum(raw.data.count(b"\n") == 2 for raw in dumps.read_dump(str(path), "a:")) == 1500
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 10
    finally:
        tracemalloc.stop()


def test_pipes(cli, tmp_path):
    (tmp_path / "out.nq").write_text(cli("documents", "-", input="\n".join(LINES[:5])).stdout)
    assert {name: len(triples) for name, triples in Result(tmp_path / "out.nq").asserted.items()} == {"a": 3, "b": 2}
