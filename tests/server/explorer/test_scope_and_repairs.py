"""The Scope, Timeline and Repairs views at their edges."""

import pytest

from .helpers import LOBBYIST, asked

JANE_IS_ILL = {"subject": "Jane", "relation": "a", "value": ":getIll"}


@pytest.mark.parametrize("time", [{"from": "2021-06"}, {"from": "2021-12-31"}, {"to": "2017-02"}])
def test_scope_covers_a_time_that_cuts_a_year(explorer, ines, time):
    explorer.open(ines, view="scope", source=":Gazette", **time, **LOBBYIST)
    assert "holds in none" not in explorer.text() and explorer.texts(".triangle .supported")


def test_scope_by_time_counts_every_backer(explorer, odd):
    cells = asked(odd, "scope", claim=":mill :pays :rent")["intervals"]
    years = [cell["start"] for cell in cells if cell["start"] and cell["start"] == cell["end"] and cell["scope"]]
    assert years == [str(year) for year in range(2000, 2007)]
    assert "without 2 more of those that back" in explorer.open(odd, view="scope", claim=":mill :pays :rent").text()


@pytest.mark.parametrize("wrong", ["7", "half"])
def test_a_wrong_threshold_keeps_its_field(explorer, ines, wrong):
    explorer.open(ines, view="scope", **LOBBYIST).fill("#threshold", wrong).press("Enter")
    assert "from 0 to 1" in explorer.text(".error") and explorer.value("#threshold") == wrong
    assert not explorer.fill("#threshold", "0.3").press("Enter").texts(".error")


@pytest.mark.parametrize("view", ["scope", "timeline"])
def test_a_view_says_that_it_ignores_the_semantics(explorer, narrowed, view):
    assert any("under IAR semantics" in note for note in explorer.open(narrowed, view=view, **LOBBYIST).texts(".note"))


def test_two_clusters_stand_side_by_side(explorer, odd):
    page = explorer.open(odd, view="repairs", **JANE_IS_ILL).page
    sizes = explorer.texts("button[id^=cluster-]")
    ill, other = (next(n for n, text in enumerate(sizes) if size in text) for size in ("2 repairs", "1 repair"))
    for side, cluster in enumerate((other, ill)):
        page.select_option(f"#compare-{side}", str(cluster))
        explorer.settled()
    left, right = (card.bounding_box() for card in page.locator("#comparison .card").all())
    assert left["y"] == right["y"] and left["x"] < right["x"]
    assert explorer.texts("#comparison td") == ["✗ no"] * 4 + ["✓ yes"] * 4


def test_the_map_follows_a_write(explorer, odd):
    heading = explorer.open(odd, view="repairs").click("#repair-0").text("h2")
    clash = "{ :smith1 owl:differentFrom :smith1 }"
    assert odd.update(f"INSERT DATA {clash}").status < 300
    try:
        assert explorer.click("#repair-1").text("h2") != heading
    finally:
        odd.update(f"DELETE DATA {clash}")
