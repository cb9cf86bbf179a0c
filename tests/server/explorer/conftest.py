"""One browser and a few servers for all the explorer's tests."""

import pytest

from benchmarks.servers import TOKEN, Rdfctx

from .helpers import EXAMPLES, FACT_CHECKING, SCRIPT, Explorer, chromium

ODD = f"""
@prefix : <http://example.org/> .
@prefix ctx: <https://w3id.org/rdfctx#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:eve rdfs:label "{SCRIPT}" ; :knows <javascript:void(0)> ; :says "=1+1", -2 .
:eve a :Spy {{| ctx:from 2001 ; ctx:to 2003 ; ctx:source :eve ; ctx:probability 0.4 |}} .
:eve :visits {", ".join(f":town{n} {{| ctx:source :paper{n} |}}" for n in range(60))} .
:jane rdfs:label "Jane" .
:clearance a ctx:ScaleDimension ; ctx:levels (:public :secret) .
:eve :meets :jane {{| :clearance :secret |}} .
:a__b :winsCup :Café {{| ctx:from 2001 ; ctx:to 2002 |}} .
:smith1 rdfs:label "Jo Smith" ; rdfs:comment "the baker" ; :likes :tea .
:smith2 rdfs:label "Jo Smith" ; :likes :coffee .
:mill :pays {", ".join(f":rent {{| ctx:at {2000 + n} ; ctx:source :paper{n} |}}" for n in range(7))} .
"""
RULES = "@prefix : <http://example.org/> :Champion(X) :- :winsCup(X, C), :Major(C)."


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="package")
def ines():
    with Rdfctx(*FACT_CHECKING, "--workers", 1) as running:
        yield running


@pytest.fixture(scope="package")
def odd(tmp_path_factory):
    """Awkward labels, many sources, and the contradictory babies."""
    (file := tmp_path_factory.mktemp("explorer") / "odd.ttl").write_text(ODD, encoding="utf-8")
    (rules := file.with_name("odd.dlp")).write_text(RULES)
    with Rdfctx(file, rules, EXAMPLES / "repairs" / "babies.dlp", "--workers", 1, "--token", TOKEN) as running:
        yield running


@pytest.fixture(scope="package")
def council():
    with Rdfctx(*sorted((EXAMPLES / "disputes").iterdir()), "--workers", 1) as running:
        yield running


@pytest.fixture(scope="package")
def narrowed():
    """A server with a context and a semantics of its own."""
    with Rdfctx(*FACT_CHECKING, "--workers", 1, "--at", 2018, "--source", ":Gazette", "--semantics", "iar") as running:
        yield running


@pytest.fixture(scope="package")
def tab(browser):
    return Explorer(browser.new_page())


@pytest.fixture
def explorer(tab):
    tab.faults.clear()
    tab.page.set_default_timeout(20_000)
    tab.page.set_viewport_size({"width": 1200, "height": 900})
    yield tab
    assert tab.faults == []
