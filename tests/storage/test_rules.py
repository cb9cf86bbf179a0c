"""The rules of a stopped store."""

import json

import pytest

from rdfctx import KnowledgeBase, RdfctxWarning

from ..server.helpers import EX, FILES
from .helpers import load_store


def test_a_renamed_rule_file_is_noticed_and_can_be_replaced(tmp_path, cli):
    def duties():
        return sorted(str(duty) for (duty,) in KnowledgeBase(store=store).query("SELECT ?x { :ines :mustDisclose ?x }"))

    load_store(store := tmp_path / "store", *FILES)
    for name in "Gifts", "Trips":
        (tmp_path / f"{name}.dlp").write_text(FILES[1].read_text().replace("Income", name))
    with pytest.warns(RdfctxWarning, match="the rules of rules.dlp stay in force"):
        load_store(store, FILES[0], tmp_path / "Gifts.dlp")
    assert duties() == [EX + "Gifts", EX + "Income"]
    assert "did you mean rules.dlp" in cli("rules", "--store", store, "--remove", "rule.dlp", status=2).stderr
    cli("rules", "--store", store, "--remove", "rules.dlp")
    cli("rules", "--store", store, "Trips.dlp", "--replace", "Gifts.dlp")
    with pytest.warns(RdfctxWarning, match="removed in the store"):
        load_store(store, *FILES, tmp_path / "Trips.dlp")
    assert duties() == [EX + "Trips"]
    listed = json.loads(cli("rules", "--store", store, "--format", "json").stdout)
    assert listed == [{"name": "Trips.dlp", "syntax": "dlp", "rules": ["disclosure"]}]
    cli("rules", "--store", store, FILES[1])
    assert duties() == [EX + "Income", EX + "Trips"]


def test_a_rule_that_is_read_as_several_is_listed_once(tmp_path, cli):
    (tmp_path / "a.rq").write_text("CONSTRUCT { ?x <a:r> ?y } { { ?x <a:p>+ ?y } UNION { ?x <a:q> ?y } }")
    assert "1 rule (a.rq)" in cli("load", "--store", "store", "a.rq").stderr
    assert len(json.loads(cli("rules", "--store", "store", "--format", "json").stdout)[0]["rules"]) == 1
