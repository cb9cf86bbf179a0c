"""Results as HTML, figures and data frames."""

import sys
import warnings
from pathlib import Path

import pyoxigraph as ox
import pytest

from rdfctx import KnowledgeBase, RdfctxError
from rdfctx.display.notebook import data_frame

from ..programs import EX, knowledge

FACTS = (
    ':says(:a, "<script>$x^{$") {| ctx:from 2001 ; ctx:to 2002 ; ctx:source :A ; ctx:probability 0.5 |}. :age(:a, 7).'
)


def test_data_frames():
    kb = knowledge(FACTS)
    assert kb.query("SELECT * { ?x :age ?n }").to_pandas().to_dict("records") == [{"x": str(EX.a), "n": 7}]
    assert kb.timeline("?x :says []").to_pandas().iloc[0].tolist() == [str(EX.a), 2001, 2002, 0.5, 0, None]
    assert kb.probability("?x :says []").to_pandas()["probability"].tolist() == [0.5]
    scopes = kb.scope(":a :says []", by="all").to_pandas()
    assert (len(scopes), set(scopes["sources"]), scopes["scope"].max()) == (8, {str(EX.A)}, 1)


def test_tables_and_pictures_keep_text_as_text():
    kb = knowledge(FACTS)
    pictured = [kb.scope(":a :says ?x"), kb.timeline(":a :says ?x")]
    for result in (
        *pictured,
        kb.query("SELECT * { :a :says ?x }"),
        kb.probability(":a :says ?x"),
        kb.explain(":a :says ?x")[0],
    ):
        shown = result._repr_html_()
        assert "&lt;script&gt;" in shown
        assert "<script" not in shown
        assert ("data:image/png" in shown) == any(result is other for other in pictured)
    assert [bar.get_height() for bar in pictured[1].plot().axes[0].patches] == [0.5]


def test_a_map_of_repairs():
    found = KnowledgeBase(Path(__file__).parents[2] / "examples" / "repairs" / "babies.dlp").repairs().cluster()
    assert found.to_pandas()["cluster"].tolist() == [0, 0, 0, 1, 1, 2]
    assert [len(points.get_offsets()) for points in found.plot().axes[0].collections] == [3, 2, 1]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(RdfctxError, match="the extra `plots`"):
        knowledge(FACTS).query("ASK {}").to_pandas()


@pytest.mark.parametrize(
    "values", [[2**53 + 1, None], [2**53 + 1, 0.5], [-(2**63) - 1, None], [2**64 - 1, -1], [2**63, None], [2**70, 1]]
)
def test_a_data_frame_keeps_large_integers(values):
    rows = " ".join("UNDEF" if value is None else f"{value}e0" if value == 0.5 else str(value) for value in values)
    found = KnowledgeBase().query(f"SELECT ?n {{ VALUES ?n {{ {rows} }} }}")
    for frame in found.to_pandas(), data_frame(["n"], found):
        assert int(frame["n"][0]) == values[0] and frame["n"].isna().tolist() == [value is None for value in values]


def test_a_data_frame_has_text_for_what_python_would_change():
    texts = ["2021-03-04T05:06:07.1234561", "yes"]
    query = 'SELECT * {{ VALUES (?a ?b ?c) {{ ("{}"^^xsd:dateTime "{}"^^xsd:boolean <<( <a:s> <a:p> 1 )>>) }} }}'
    with warnings.catch_warnings(action="ignore"):
        *cells, quoted = KnowledgeBase().query(query.format(*texts)).to_pandas().iloc[0]
    assert cells == texts and quoted.startswith('<<( <a:s> <a:p> "1"^^')


@pytest.mark.parametrize("format", ["json", "xml", "csv", "txt", "application/sparql-results+json"])
def test_a_result_with_a_triple_term_can_be_written(format, tmp_path):
    result = KnowledgeBase().query("SELECT ?t { BIND(<<( <a:s> <a:p> 'é' )>> AS ?t) }")
    result.serialize(str(tmp_path / "result"), format=format)
    data = result.serialize(format=format)
    assert (tmp_path / "result").read_bytes() == data
    if format in ("csv", "txt"):
        assert "<<( <a:s> <a:p> " in data.decode()
    else:
        (row,) = ox.parse_query_results(data, ox.QueryResultsFormat.from_extension(format.split("+")[-1]))
        assert row["t"] == ox.Triple(ox.NamedNode("a:s"), ox.NamedNode("a:p"), ox.Literal("é"))
