"""The report of a verdict, in a real browser, and its plot."""

import hashlib

import pytest

from ..programs import PREFIXES
from ..server.explorer.helpers import SCRIPT, chromium

DATA = f"""{PREFIXES}
:bob rdfs:label "{SCRIPT}" . :A rdfs:label "\\"><img src=y> $x^$" ; ctx:reliability 0.9 . :B ctx:reliability 0.6 .
:mayor a owl:FunctionalProperty . :ann owl:differentFrom :bob .
:town :mayor :ann {{| ctx:from 2000 ; ctx:to 2010 ; ctx:source :A |}} ,
    :bob {{| ctx:from 2010 ; ctx:to 2020 ; ctx:source :B |}} .
"""


def test_a_report_needs_nothing_else_and_its_data_stays_text(cli, tmp_path):
    pytest.importorskip("matplotlib")
    (data := tmp_path / "<b>town.ttl").write_text(DATA)
    cli("verdict", data, "-q", ":town :mayor ?who", "-o", "report.html", "--plot", "strip.svg")
    assert (tmp_path / "strip.svg").read_text(encoding="utf-8").count("<svg") == 1
    with chromium() as browser:
        page, requests = browser.new_page(viewport={"width": 390, "height": 700}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        text = page.inner_text("body")
        assert (len(requests), page.locator("script, img, b:text('town.ttl')").count()) == (1, 0)
        assert f"“town mayor {SCRIPT}” is supported from 2011 to 2020; disputed in 2010; refuted from 2000" in text
        assert "<b>town.ttl, line 10" in text
        assert hashlib.sha256(data.read_bytes()).hexdigest() in text
        assert str(tmp_path) not in page.content()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        strip = page.locator("svg[role=img]").nth(1).locator("rect")
        boxes = {rect.text_content(): rect.bounding_box() for rect in strip.all()}
        assert boxes["2011 to 2020: supported"]["width"] == pytest.approx(
            10 * boxes["in 2010: disputed"]["width"], 0.02
        )
