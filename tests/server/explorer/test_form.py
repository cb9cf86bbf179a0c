"""The form takes names as people know them, shows the whole context, and loses nothing that was typed."""

import pytest

from .helpers import LOBBYIST, asked


def test_one_control_takes_a_day_or_year_and_becomes_a_period(explorer, ines):
    explorer.open(ines, **LOBBYIST).fill("#at", "2018-05-04").press("Enter")
    assert explorer.state["at"] == ["2018-05-04"] and "2018-05-04" in explorer.text(".asked")
    explorer.click("#as-period").fill("#to", "2020").press("Enter")
    assert [explorer.state.get(name) for name in ("at", "from", "to")] == [None, ["2018-05-04"], ["2020"]]
    assert explorer.back().value("#at") == "2018-05-04" and explorer.page.is_hidden("#from")


def test_the_servers_context_and_that_of_a_link_show_in_the_form(explorer, narrowed):
    explorer.open(narrowed, **LOBBYIST)
    assert explorer.value("#at") == "2018" and explorer.texts("#sources label:has(:checked)") == ["Gazette"]
    explorer.fill("#at", "").press("Enter")
    assert explorer.value("#at") == "2018" and "in 2018" in explorer.text(".asked")
    assert explorer.open(narrowed, at=2020, **LOBBYIST).value("#at") == "2020"
    assert "in 2020" in explorer.click("#tab-timeline").text(".asked")


@pytest.mark.parametrize(
    ("field", "text", "term"),
    [
        ("relation", "winsCup", ":winsCup"),
        ("relation", "wins cup", ":winsCup"),
        ("subject", "a__b", ":a__b"),
        ("subject", "a b", ":a__b"),
        ("value", "ac/dc", "<http://example.org/AC/DC>"),
        ("value", "champion", ":Champion"),
        ("subject", "Jo Smith (the baker)", ":smith1"),
        ("subject", "smith2", ":smith2"),
    ],
)
def test_a_name_works_as_displayed_and_as_spelled(odd, field, text, term):
    assert asked(odd, "labels", **{field: text})[field][text]["id"] == term


def test_namesakes_are_told_apart(explorer, odd):
    assert explorer.open(odd, relation="likes").texts(".answer > a") == [
        "Jo Smith (the baker) · tea",
        "Jo Smith (:smith2) · coffee",
    ]
    assert "(:smith1, :smith2)" in explorer.open(odd, subject="Jo Smith").text(".error")


def test_a_source_that_was_typed_but_not_picked_counts(explorer, odd):
    explorer.open(odd, subject=":eve", relation="visits").fill("#source", "paper 42").press("Enter")
    assert explorer.texts(".answer > a") == ["town 42"]
    assert explorer.texts("#sources label:has(:checked)") == ["paper 42"] and explorer.value("#source") == ""
    assert (
        "No source is called “papr 7”; did you mean paper 7?"
        in explorer.fill("#source", "papr 7").press("Enter").text()
    )


def test_the_claim_survives_a_switch_to_text_and_back(explorer, odd):
    page = explorer.open(odd, claim=":eve a :Spy").page
    page.click("#as-text")
    page.wait_for_selector("#fields:visible")
    assert explorer.value("#value") == "Spy"
    explorer.fill("#subject", "a b").fill("#relation", "wins cup").fill("#value", "").click("#as-text")
    page.wait_for_function("() => claim.value === ':a__b :winsCup ?value'")
    explorer.fill("#claim", "?x a :Spy ; :says ?y").click("#as-text")
    assert "not a single triple" in explorer.text("#mode-note:visible") and page.is_checked("#as-text")
    assert explorer.click("#tab-timeline").state["claim"] == ["?x a :Spy ; :says ?y"]


def test_what_is_typed_during_a_request_stays(explorer, ines):
    explorer.open(ines)
    with explorer.holding("labels"):
        explorer.page.click(".examples a")
        explorer.fill("#value", "Counc").fill("#at", "20")
    assert [explorer.value(field) for field in ("#subject", "#value", "#at")] == ["ines", "Counc", "20"]


def test_paging_and_back_keep_the_place(explorer, odd):
    page = explorer.open(odd, subject=":eve", relation="visits").page
    page.set_viewport_size({"width": 1200, "height": 400})
    explorer.click("#examine")
    presses = 0
    while explorer.focused != "next":
        presses += 1
        assert explorer.press("Tab") and presses <= 3
    assert "21 to 40" in explorer.press("Enter").text(".pager") and explorer.focused == "next"
    assert "41 to 60" in explorer.click("#next-below").text(".pager") and explorer.focused == "previous"
    assert 0 <= page.locator("#previous").bounding_box()["y"] < 100
    last = page.locator(".answer > a").last
    last.focus()
    scroll = explorer.scroll
    assert explorer.press("Enter").scroll < 100 < scroll
    assert explorer.back().scroll == scroll and last.evaluate("link => link === document.activeElement")
