"""Disputes, the list of sources, and the record of one."""

import re

from .helpers import asked

_RULE = "the rule “! :- lands(F, A), lands(F, B), A != B”"


def test_a_sources_name_opens_its_record(explorer, town):
    explorer.open(town, claim=":town :mayor :ann", at=2005).click(".for .source a")
    assert explorer.text("h2") == "A" and "0.90 (stated)" in explorer.text(".record")
    assert explorer.text("tbody tr").startswith("town mayor ann 2000 to 2010 town.ttl, line ")
    assert not explorer.texts("#view a[target]") and explorer.text("dd:last-child") == "none"
    explorer.fill("#at", "2010").press("Enter")
    assert explorer.click("text=1 dispute").text("h2") == "1 dispute with A"


def test_a_lost_side_shows_for_its_source_and_for_its_claim(explorer, town):
    for state in {"party": "lone9"}, {"claim": ":flight :lands 11"}:
        ours, theirs, *_ = explorer.open(town, view="disputes", **state).texts(".dispute tbody tr")
        assert re.match("flight lands 11 .* lone 9.* under 1%$", ours) and re.match(
            "flight lands 1 .* over 99%$", theirs
        )
    assert _RULE in explorer.text(".dispute .hint")
    assert explorer.open(town, view="disputes", party="site99").texts(".dispute .source")[0].startswith("site 99")


def test_only_certainty_is_all_or_nothing(explorer, town):
    for value in 1, 2:
        explorer.open(town, claim=f":flight :lands {value}").click("summary")
        assert not re.search(r"\b(0|100)%", explorer.text()) and _RULE in explorer.text(".sentence")


def test_each_and_more_opens(explorer, town):
    explorer.open(town, view="disputes", claim=":flight :lands 1")
    assert [len(explorer.texts(part)) for part in ("tbody tr", "tbody tr:first-child .source")] == [6, 8]
    explorer.click("text=and 9 more statements").click("text=and 112 more sources").click("text=and 20 more sources")
    assert [len(explorer.texts(part)) for part in ("tbody tr", "tbody tr:first-child .source")] == [15, 120]
    assert "more" not in explorer.text(".dispute")


def test_a_claim_that_is_ruled_out_is_not_called_uncontradicted(explorer, town):
    explorer.open(town, view="disputes", claim=":town :mayor :bob", at=2005)
    assert explorer.click(".empty a").texts(".badge") == ["Refuted"]


def test_sources_are_sorted_and_searched(explorer, council):
    def names():
        return explorer.texts("td:first-child")

    explorer.open(council, view="sources")
    assert names()[0] == "Register"
    explorer.click("#sort-name")
    assert names() == ["Blog", "Forum", "Gazette", "Radio", "Register"] and explorer.focused == "sort-name"
    explorer.click("#sort-name").fill("#find", "r").press("Enter")
    assert names() == ["Register", "Radio", "Forum"]


def test_the_counts_follow_the_context(town):
    def counts(**context):
        (row,) = [
            r for r in asked(town, "sources", find="B", **context)["sources"]["items"] if r["source"]["id"] == ":B"
        ]
        assert row["disputes"] == asked(town, "disputes", party=":B", **context)["disputes"]["total"]
        return row["statements"], row["disputes"]

    assert [counts(), counts(at=2015), counts(at=2005), counts(source=":B")] == [(1, 1), (1, 0), (0, 0), (1, 0)]
