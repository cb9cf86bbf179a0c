"""Each view of the explorer, in Chromium."""

import csv
import json
import re

import pytest

from benchmarks.servers import Rdfctx

from .helpers import LOBBYIST, NARROW, SCRIPT, asked


def test_a_claim_is_picked_by_keyboard_and_its_address_shows_it_again(explorer, ines):
    page = explorer.open(ines).page
    assert "ines is a Lobbyist" in explorer.texts(".examples a")
    for field, letters in ("subject", "ine"), ("relation", "is a"), ("value", "lobb"):
        page.locator(f"#{field}").press_sequentially(letters)
        page.wait_for_selector(f"#{field}-options [role=option]")
        explorer.press("ArrowDown").press("Enter")
    page.fill("#at", "2022")
    explorer.press("Enter")
    assert explorer.state["value"] == [":Lobbyist"]
    page.reload()
    assert explorer.settled().text("#verdict") == "“ines is a Lobbyist” is supported in 2022."
    assert not explorer.texts(".note")
    assert "ines advises HarbourLeague from 2019, according to Register stated in facts.ttl" in explorer.text(".proof")

    assert explorer.click("label:has-text('Gazette')").texts(".badge") == ["Unsupported"]
    assert "holds only 2017 to 2021" in explorer.text(".proof")
    assert explorer.back().texts(".badge") == ["Supported"] and page.locator("#sources :checked").count() == 0


def test_a_disputed_claim_names_both_sides_and_leads_to_the_sources(explorer, council):
    explorer.open(council, **LOBBYIST)
    assert "supported from 2020 to 2021; disputed from 2018 to 2019" in explorer.text("#verdict")
    assert explorer.texts(".disputed .for .source") == ["Blog", "Forum"]
    assert explorer.text(".disputed .against .said").startswith("ines is a Councillor Register")
    assert explorer.click("#whole-disputes a").text("h2") == "1 dispute about “ines is a Lobbyist”"
    assert len(explorer.click("text=all 8 disputes").texts(".dispute")) == 8
    assert (
        explorer.click("#tab-sources").click("tr:has-text('Forum') a:text('7 disputes')").text("h2")
        == "7 disputes with Forum"
    )
    assert explorer.click("a:has-text('omar born 1964')").texts(".badge") == ["Disputed"]


def test_an_undisputed_claim_gets_no_warning_and_a_list_has_dates(explorer, council):
    assert explorer.open(council, subject="viktor", relation="born", value=1951).texts(".badge") == ["Supported"]
    assert not explorer.texts(".note, .against, .further") and "%" not in explorer.text()
    (row,) = explorer.open(council, relation="lobbies for").texts(".answers li")
    assert row.startswith("ines · HarbourLeague") and "disputed from 2018 to 2019" in row


def test_a_declared_dimension_has_a_control(explorer, odd):
    assert explorer.open(odd, claim=":eve :meets :jane").texts(".badge") == ["Supported"]
    assert explorer.texts("#dimensions label") == ["public", "secret"]
    assert explorer.click("#dimensions label:has-text('public')").texts(".badge") == ["Unsupported"]
    explorer.page.reload()
    assert explorer.settled().page.locator("#dimensions :checked").get_attribute("value") == ":clearance=:public"


def test_an_open_claim_is_paged_and_leads_to_one_answer(explorer, odd):
    explorer.open(odd, claim=":eve :visits ?town").click("#next")
    assert "21 to 40 of 60" in explorer.text(".pager")
    town = explorer.texts(".answer > a")[0]
    assert explorer.click(".answer > a").text("h2").endswith(f"visits {town}")
    assert explorer.text(".for .source") == town.replace("town", "paper") and not explorer.texts(".further")


def test_one_of_many_sources_is_found_by_typing(explorer, odd):
    explorer.open(odd, subject=":eve", relation="visits").page.fill("#source", "paper42")
    assert explorer.click("#source-options [role=option]").texts(".answer > a") == ["town 42"]


def test_the_scope_marks_support_and_drills_down(explorer, ines):
    page = explorer.open(ines, view="scope", **LOBBYIST).page
    assert [page.locator(f".{picture} .cell").count() for picture in ("triangle", "layers")] == [12 * 13 // 2 - 2, 7]
    page.fill("#threshold", "0.3")
    explorer.press("Enter")
    assert explorer.texts(".layers .minimal") == ["Blog + Register 0.35", "Gazette + Register 0.323"]
    page.focus(".triangle [tabindex='0']")
    for key in "ArrowRight", "ArrowRight", "ArrowDown":
        explorer.press(key)
    assert explorer.text(".readout").startswith("2014 to 2016: scope")
    assert explorer.press("Enter").page.locator(".triangle .cell").count() == 6
    explorer.click(".layers [aria-label^='Blog:']")
    assert [explorer.state[name] for name in ("from", "to", "source")] == [["2014"], ["2016"], [":Blog"]]


def test_the_timeline_is_above_those_of_its_grounds_on_one_axis(explorer, ines):
    page = explorer.open(ines, view="timeline", **LOBBYIST).page
    assert "from 2016: 100%" in explorer.text(".track.claim")
    claim, advice, group = (
        page.locator(f".track:has-text('{text}') .bar").bounding_box()
        for text in ("Lobbyist", "ines advises", "Pressure")
    )
    assert claim["y"] < advice["y"]
    assert advice["x"] - claim["x"] == pytest.approx(claim["x"] - group["x"], abs=2) and advice["x"] > claim["x"]


def test_repairs_answer_for_a_cluster_and_for_those_picked(explorer, odd):
    page = explorer.open(odd, view="repairs", subject="Jane", relation="a", value=":getIll").page
    assert page.locator(".repair").count() == 6
    assert len({circle.get_attribute("fill") for circle in page.locator(".repair circle").all()}) == 3
    assert explorer.texts("#answers td") == ["✗ no"] * 3 + ["✓ yes"]
    assert explorer.click("button:has-text('2 repairs')").texts("#answers td") == ["✓ yes"] * 4
    page.focus("#repair-0")
    assert explorer.press("Space").text("#answers h3") == "The answer in 3 chosen repairs"
    assert page.evaluate("() => document.activeElement.id") == "repair-0"
    assert explorer.click("#clear").click("#repair-0").texts("#answers td") == ["✗ no"] * 4


def test_every_example_query_has_a_result(explorer, ines):
    examples = explorer.open(ines, view="sparql").texts(".example")
    assert len(examples) == 6
    for number in range(len(examples)):
        explorer.click(f"#example-{number}")
        assert explorer.texts("#result tbody tr, #result pre") and not explorer.texts(".error")


def test_a_query_error_shows_its_position(explorer, ines):
    page = explorer.open(ines, view="sparql").page
    page.fill("#query", "SELECT * {\n  ?s nope:p ?o }")
    assert explorer.press("Control+Enter").text(".error").startswith("Line 2, column 6")
    explorer.click("text=Go to this place")
    assert page.locator("#query").evaluate("box => box.value.slice(box.selectionStart)") == "nope:p ?o }"


def test_results_are_paged_and_downloaded_whole_with_formulas_as_text(explorer, odd):
    page = explorer.open(odd, view="sparql", query="SELECT ?o { :eve :says|:visits ?o }").page
    page.click("#next")
    page.wait_for_selector("text=51 to 62 of 62")
    saved = {name: explorer.download(name).decode() for name in ("CSV", "JSON")}
    assert {"'=1+1", "-2", "http://example.org/town59"} < {cell for (cell,) in csv.reader(saved["CSV"].splitlines())}
    assert len(json.loads(saved["JSON"])["results"]["bindings"]) == 62


@pytest.mark.parametrize("view", ["verdict", "disputes", "sources", "source", "scope", "timeline", "repairs", "sparql"])
def test_a_script_in_a_label_stays_text_and_fits_a_narrow_screen(explorer, odd, view):
    explorer.page.set_viewport_size(NARROW)
    explorer.open(
        odd, view=view, claim=":eve a :Spy", party=":eve", find="script", query="SELECT * { ?s a :Spy ; ?p ?o }"
    )
    assert SCRIPT in explorer.text() and not explorer.texts(".error")
    assert explorer.page.locator("body script, body img").count() == 0 and explorer.page.title() != "ran"
    assert not explorer.scrolls_sideways


def test_neither_a_script_nor_a_made_up_iri_leads_away(explorer, odd):
    explorer.open(odd, view="sparql", query="SELECT ?s ?o { ?s :knows ?o }")
    assert len(explorer.texts("td")) == 2
    assert [link.get_attribute("href") for link in explorer.page.locator("td a[target]").all()] == []


def test_empty_loading_and_error_states(explorer, ines):
    assert "Nothing in the data is called “nobody”" in explorer.open(ines, subject="nobody").text(".error")
    assert "The time is wrong" in explorer.open(ines, to="soon", **LOBBYIST).text(".error")
    assert "Nothing fits" in explorer.open(ines, relation="advises", to=2000).text(".empty")
    held, page = [], explorer.page
    page.route("**/explorer/repairs", lambda request: held.append(request), times=1)
    page.click("#tab-repairs")
    while not held:
        assert page.inner_text("#status") == "Working…"
    held[0].abort()
    assert "The server does not answer" in explorer.settled().text(".error")
    assert explorer.click("text=Try again").text("h2") == "Nothing to repair"


def test_yago_is_paged_and_narrowed_visibly(explorer, data, tmp_path):
    (rules := tmp_path / "rules.dlp").write_text(
        "@prefix : <http://yago-knowledge.org/resource/>\n[one team] ! :- :playsFor(X, A), :playsFor(X, B), A != B."
    )
    with Rdfctx(data / "yago11k" / "yago11k.ttl.gz", rules, "--workers", 1) as yago:
        assert "1 to 20 of 4,771" in explorer.open(yago, relation="plays for").text(".pager")
        explorer.open(yago, relation="plays for", page=150).click(".answer > a")
        assert "one team" in explorer.text(".period.disputed")
        assert "The space is narrowed to the time" in explorer.click("#tab-scope").text()
        assert 0 < explorer.page.locator(".triangle .cell").count() < 600
        assert "groups of conflicts" in explorer.click("#tab-repairs").text(".note")
        assert "about 10^505 ways" in explorer.text("h2")
        assert explorer.page.input_value("#subject") in explorer.text(".clusters")


def test_wikidata_is_shown_by_its_labels_and_its_scope_fits_a_phone(explorer, data):
    with Rdfctx(data / "wikidata" / "Q42.ttl.gz", "--mapping", "wikidata", "--workers", 1) as wikidata:
        explorer.open(wikidata).page.fill("#subject", "Douglas Adams")
        explorer.page.wait_for_selector("#subject-options [role=option]")
        assert explorer.texts("#subject-options [role=option]")[0].startswith("Douglas Adams wd:Q42 ")
        explorer.open(wikidata, subject="Douglas Adams", relation="spouse", value="Jane Belson")
        assert explorer.text("h2") == "Douglas Adams spouse Jane Belson"
        assert "NNDB" in explorer.text(".for") and not re.search("[0-9a-f]{20}", explorer.text())
        assert "wikidata.org/entity/Q1373513" in explorer.page.get_attribute(".for .source a:has-text('NNDB')", "href")
        facts = explorer.open(wikidata, subject="Douglas Adams").texts(".answer > a")
        assert len(facts) == 20 and not re.search(r"unnamed|statement|\bID\b", " ".join(facts))
        (work,) = asked(wikidata, "complete", field="source", text="Integrated Authority File")["terms"]
        record = asked(wikidata, "source", party=work["id"])
        assert record["references"]["total"] > 1 and record["listed"]["total"] == record["statements"] > 1
        explorer.open(wikidata, subject="Douglas Adams", relation="spouse", value="Jane Belson")
        explorer.page.set_viewport_size(NARROW)
        assert explorer.click("#tab-scope").page.locator(".triangle").bounding_box()["width"] < NARROW["width"] - 32
        assert not explorer.scrolls_sideways
