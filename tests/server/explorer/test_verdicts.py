"""The verdict over time, on the page and in the report that it downloads."""

import hashlib
import json

import pytest

from .helpers import NARROW, SCRIPT, asked

BOB = {"subject": "town", "relation": "mayor", "value": "bob"}
_PERIODS = """cards => cards.map(card => [
  card.querySelector("h3").textContent,
  ...[".for", ".against"].map(side => [...card.querySelectorAll(`${side} :is(.source, .no-source)`)].map(s => s.textContent)),
])"""


def segments(strip):
    boxes = [(part.bounding_box(), part.get_attribute("title")) for part in strip.locator(".segment").all()]
    return [(box["x"], box["x"] + box["width"], title) for box, title in sorted(boxes, key=lambda pair: pair[0]["x"])]


def test_a_strip_has_each_period_and_leads_to_it(explorer, town):
    page = explorer.open(town, **BOB).page
    assert [title for _, _, title in segments(page.locator(".strip"))] == [
        "unsupported up to the end of 1999",
        "refuted from 2000 to 2009",
        "disputed in 2010, with a belief of 14%",
        "supported from 2011 to 2020",
        "unsupported from 2021 on",
    ]
    assert explorer.text(".period.disputed .against").startswith("AGAINST town mayor ann A reliability 0.90")
    explorer.click(".segment.disputed").click("summary")
    assert explorer.state["at"] == ["2010"] and explorer.texts(".dispute .figure") == ["1.5", "9"]


def test_a_sentence_speaks_only_of_the_chosen_time(explorer, town):
    assert explorer.open(town, at=2015, **BOB).text("#verdict") == "“town mayor bob” is supported in 2015."
    wide = explorer.open(town, **{"from": 2011, "to": 2040}, **BOB).text("#verdict")
    assert "supported from 2011 to 2020; unsupported at other times" in wide


def test_the_answers_are_strips_on_one_axis(explorer, town):
    page = explorer.open(town, subject="town", relation="mayor", **{"from": 2000, "to": 2020}).page
    assert explorer.texts(".answer > a") == ["ann", "bob"]
    ann, bob = (segments(strip) for strip in page.locator(".strip").all())
    assert [
        title.split()[0] for _, _, title in ann + bob
    ] == "supported disputed refuted refuted disputed supported".split()
    assert [part[:2] for part in ann] == [part[:2] for part in bob]


def test_the_heading_has_the_whole_claim(explorer, town):
    assert explorer.open(town, claim="?(X) :- :age(X, A), A > 40.").text("h2") == "?X age ?A and ?A > 40"
    explorer.open(town, claim="?(X) :- :age(X, A), not :Official(X).")
    assert explorer.text("h2") == "?X age ?A and not (?X is a Official)" and "negation" in explorer.text(".error")


def test_what_is_missing_names_the_rule_and_the_absent_premise(explorer, town):
    explorer.open(town, subject="bob", relation="a", value="Lobbyist")
    assert "would follow by the rule “lobbying”" in explorer.text("#why")
    assert explorer.texts(".fails .fact") == ["bob is a Lobbyist", "Mill is a PressureGroup"]
    assert explorer.texts(".holds .fact") == ["bob works for Mill"]
    assert explorer.open(town, claim=":bob a :Official").texts(".fails .fact")[-1] == "bob is a Deputy"


def test_what_is_missing_has_no_steps_of_equality(town):
    (proof,) = asked(town, "verdict", claim=":bob :seat :two", at=1990)["proofs"]["items"]
    assert "sameAs" not in json.dumps(proof) and proof["steps"][0]["contexts"]["items"][0]["time"] == "from 2000"


@pytest.mark.parametrize("route", ["verdict", "timeline", "scope"])
def test_every_view_matches_a_number_by_its_value(town, route):
    reply = asked(town, route, subject="bob", relation="height", value="1.96")
    assert reply.get("follows") or reply.get("holds") or reply["timeline"]["bins"]


@pytest.mark.parametrize("context", [{}, {"from": "2004-06", "to": "2011", "source": [":s0", ":s2", ":s3"]}])
def test_the_page_has_the_periods_and_sources_of_the_command(explorer, town, town_files, cli, context):
    flags = [
        f"--{name}={value}" for name, given in context.items() for value in ([given] if name != "source" else given)
    ]
    printed = cli("verdict", *town_files, "-q", "?club :head ?who", "--format", "json", *flags).stdout
    verdicts, statuses = json.loads(printed)["verdicts"], set()
    assert len(explorer.open(town, relation="head", **context).texts(".answer > a")) == len(verdicts) > 5

    def heading(period):
        start, end = period["from"], period["to"]
        time = f"from {start}" if not end else f"until {end}" if not start else f"{start} to {end}"
        return f"{period['verdict']} {f'in {start}' if start == end else time}"

    def names(testimonies):
        return [
            said["source"]["label"].replace(":", "") if said["source"] else "no source named" for said in testimonies
        ]

    for number, verdict in enumerate(verdicts):
        shown = explorer.click(f".answer > a >> nth={number}").page.eval_on_selector_all(".period", _PERIODS)
        assert shown == [[heading(p), names(p["backing"]), names(p["opposing"])] for p in verdict["periods"]]
        assert explorer.texts(".sentence") == [period["sentence"] for period in verdict["periods"]]
        assert explorer.text("#verdict") == verdict["sentence"]
        statuses.update(period["verdict"] for period in verdict["periods"])
        explorer.back()
    assert {"supported", "disputed", "refuted"} <= statuses


def test_the_report_has_the_pages_sentences(explorer, town, town_files):
    explorer.open(town, **{"from": 2005}, **BOB)
    report = explorer.download("a report").decode()
    assert len(sentences := explorer.texts("#verdict, .period:not(.unsupported) .sentence")) == 4 and all(
        text in report for text in sentences
    )
    assert hashlib.sha256(town_files[0].read_bytes()).hexdigest() in report
    assert str(town_files[0].parent) not in report


def test_data_in_the_report_stays_text(explorer, odd, browser):
    report = explorer.open(odd, subject=":eve", relation="a").download("a report").decode()
    page = browser.new_page(viewport=NARROW)
    page.set_content(report)
    assert SCRIPT in page.inner_text("body") and page.locator("script, img").count() == 0 and page.title() != "ran"
    page.close()


def test_short_disputed_periods_are_one_segment_and_stay_periods(town):
    reply = asked(town, "verdict", claim=":gauge :lands 0")
    assert [(s["time"], s["belief"]) for s in reply["strip"] if s["status"] == "disputed"] == [("1500 to 1505", None)]
    assert [period["status"] for period in reply["periods"]["items"]].count("disputed") == 6
