"""Results as HTML, figures and data frames."""

import sys
from pathlib import Path

import pytest

from rdfctx import KnowledgeBase, RdfctxError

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
