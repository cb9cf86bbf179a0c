"""The SPARQL view."""

import pytest

from .helpers import asked

LOBBYISTS = "SELECT (COUNT(*) AS ?n) { ?who a :Lobbyist }"


def test_by_time_and_source_with_a_plot(explorer, ines):
    explorer.open(ines, view="sparql").fill("#query", LOBBYISTS).click("#by-time")
    assert explorer.texts("#result th") == ["n", "ctx_from", "ctx_to"] and explorer.texts("figcaption span") == ["n"]
    explorer.click("#by-source").page.reload()
    assert explorer.settled().texts("figcaption span") == ["Blog", "Gazette", "Register"]
    line = explorer.page.locator(".plot path").nth(1)
    assert line.get_attribute("d").count("H") == len(explorer.texts("tbody tr:has-text('Gazette')")) > 1
    assert explorer.click("td a:text('Gazette')").state["view"] == ["source"]


def test_a_series_has_the_rows_of_the_table(ines):
    (series,) = asked(ines, "query", query=LOBBYISTS, by="time", source="Gazette")["series"]
    assert [(point["time"], point["value"]) for point in series["points"] if point["value"]] == [("2017 to 2021", 1)]


def test_apply_runs_the_box_and_the_download_is_its_result(explorer, odd):
    explorer.open(odd, view="sparql", query="ASK {}").fill("#query", "SELECT ?cup { ?who :winsCup ?cup }")
    assert explorer.page.is_visible("#stale")
    explorer.fill("#at", "2001").click("#examine")
    assert explorer.texts("#result td") == ["Café"] and explorer.page.is_hidden("#stale")
    assert explorer.download("CSV") == '"cup"\r\n"http://example.org/Café"\r\n'.encode("utf-8-sig")
    assert "Café" in explorer.download("XML").decode()


def test_a_typed_query_outlasts_a_request_and_an_example(explorer, ines):
    explorer.open(ines, view="sparql").fill("#query", "ASK {}")
    with explorer.holding("query"):
        explorer.page.click("#run")
        explorer.fill("#query", "SELECT half")
    assert explorer.value("#query") == "SELECT half" and explorer.text("#summary") == "✓ Yes"
    assert explorer.click("#example-0").click("#restore").value("#query") == "SELECT half"


def test_a_hint_is_shown(explorer, ines):
    explorer.open(ines, view="sparql", query="SELECT ?whom { ?who a :Lobbyst }")
    assert explorer.texts("#result .note")[:2] == [
        "?whom is selected, but no pattern gives it a value; did you mean ?who?",
        ":Lobbyst occurs nowhere in the data; did you mean :Lobbyist?",
    ]


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ("SELECT ?n { ?s :advises/^:worksFr ?o FILTER (?s != :nobody) { SELECT (COUNT(?x) AS ?n) {} } }", 3),
        ("?(X) :- :Lobyist(X).", 1),
        ("SELECT ?s (xsd:string(?o) AS ?t) (?t AS ?u) { ?s :advises ?o FILTER (DATATYPE(?o) != xsd:date) }", 0),
        ("SELECT ?f { GRAPH ctx:annotations { ?f rdf:subject :ines ; ctx:source :Blog } }", 0),
        ("SELECT ?k (COUNT(*) AS ?n) { ?s :declares ?o } GROUP BY (STR(?s) AS ?k)", 0),
    ],
)
def test_only_what_occurs_nowhere_gets_a_hint(ines, query, count):
    assert len(asked(ines, "query", query=query)["hints"]) == count
