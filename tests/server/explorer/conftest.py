"""One browser and a few servers for all the explorer's tests."""

from random import Random

import pytest

from benchmarks.servers import TOKEN, Rdfctx

from ...programs import PREFIXES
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
:smith2 :hears <http://example.org/AC/DC> .
:smith1 rdfs:label "Jo Smith" ; rdfs:comment "the baker" ; :likes :tea .
:smith2 rdfs:label "Jo Smith" ; :likes :coffee .
:mill :pays {", ".join(f":rent {{| ctx:at {2000 + n} ; ctx:source :paper{n} |}}" for n in range(7))} .
"""
TOWN = f"""
:A ctx:reliability 0.9 . :B ctx:reliability 0.6 .
:town :mayor :ann {{| ctx:from 2000 ; ctx:to 2010 ; ctx:source :A |}},
    :bob {{| ctx:from 2010 ; ctx:to 2020 ; ctx:source :B |}} .
:bob :age 50 ; :height +1.96 ; :worksFor :Mill {{| ctx:from 2005 |}} .
:gauge :lands 0 {{| ctx:from 1000 ; ctx:to 1999 ; ctx:source :lone0 |}},
    {", ".join(f"{n + 1} {{| ctx:at {1500 + n} ; ctx:source :{('site0', 'lone1')[n % 2]} |}}" for n in range(6))} .
:Deputy rdfs:subClassOf :Official .
:seat a owl:FunctionalProperty . :bob :seat :one {{| ctx:to 1999 |}}, :two {{| ctx:from 2000 |}} .
:flight :lands 1 {{| ctx:source {", ".join(f":site{n}" for n in range(120))} |}},
    {", ".join(f"{n + 2} {{| ctx:source :lone{n} |}}" for n in range(14))} .
{" ".join(f":site{n} ctx:reliability 0.9 ." for n in range(120))}
{" ".join(f":lone{n} ctx:reliability 0.6 ." for n in range(14))}
"""
TOWN_RULES = """
[one mayor] ! :- :mayor(T, A), :mayor(T, B), A != B.
[one head] ! :- :head(C, A), :head(C, B), A != B.
! :- :lands(F, A), :lands(F, B), A != B.
[lobbying] :Lobbyist(X) :- :worksFor(X, G), :PressureGroup(G).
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
    with Rdfctx(*(EXAMPLES / "disputes" / name for name in ("council.ttl", "rules.dlp")), "--workers", 1) as running:
        yield running


def _random_reports():
    """Four sources on who leads which club when, some with a stated reliability."""
    draw = Random(25)
    yield ":s0 ctx:reliability 0.9 . :s1 ctx:reliability 0.6 ."
    for _ in range(30):
        start, sources = draw.randrange(2000, 2012), draw.sample([f":s{n}" for n in range(4)], draw.randrange(3))
        notes = [f"ctx:from {start}", *[f"ctx:to {start + draw.randrange(5)}"] * (draw.random() < 0.9)]
        notes += [f"ctx:source {source}" for source in sources]
        yield f":club{draw.randrange(3)} :head :p{draw.randrange(3)} {{| {' ; '.join(notes)} |}} ."


@pytest.fixture(scope="package")
def town_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    (folder / "town.ttl").write_text(PREFIXES + TOWN + "\n".join(_random_reports()))
    (folder / "town.dlp").write_text(PREFIXES + TOWN_RULES)
    return [folder / "town.ttl", folder / "town.dlp"]


@pytest.fixture(scope="package")
def town(town_files):
    with Rdfctx(*town_files, "--workers", 1) as running:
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
