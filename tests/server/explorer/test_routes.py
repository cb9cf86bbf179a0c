"""The explorer's routes, which need no browser."""

import json

import pytest

from benchmarks.servers import TOKEN, Rdfctx

from ...programs import PREFIXES
from .helpers import EXAMPLES, FACT_CHECKING, LOBBYIST, asked

NAMES = """INSERT DATA {
  :a1 <http://www.w3.org/2000/01/rdf-schema#label> "Zoë Ray", "Zoé"@fr ; :says "a \\" } b" .
  :a2 <http://www.w3.org/2000/01/rdf-schema#label> "Zoë Ray" ; :knows [ :knows :a1 ] .
}"""


@pytest.fixture(scope="module")
def server():
    with Rdfctx(*FACT_CHECKING, "--token", TOKEN) as running:
        # The labels are known before the write, which must renew them.
        asked(running, "overview")
        assert running.update(NAMES).status < 300
        yield running


def test_the_page_is_announced_and_has_a_strict_policy(server):
    assert f"the explorer page is at {server.root}/" in server.log
    policy = server.send("GET", "/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert server.send("GET", "/explorer/static/main.js").headers["Content-Type"].startswith("text/javascript")
    assert [server.send("GET", f"/explorer/static/{name}").status for name in ("page.py", "..%2Fpage.py")] == [404] * 2


def test_scopes_are_those_of_the_command_line(cli):
    rows = json.loads(
        cli("scope", *FACT_CHECKING, "-q", ":ines a :Lobbyist", "--by", "time", "--format", "json").stdout
    )
    with Rdfctx(*FACT_CHECKING) as unchanged:
        cells = asked(unchanged, "scope", **LOBBYIST)["intervals"]
    expected = [(r["context"]["from"], r["context"]["to"], r["scope"], r["confidence"]) for r in rows["rows"]]
    assert [(cell["from"], cell["to"], cell["scope"], cell["confidence"]) for cell in cells] == expected


def test_each_backing_source_has_its_proof_and_no_folder_is_named(server):
    reply = asked(server, "verdict", **LOBBYIST)
    roots = [proof["steps"][0]["contexts"]["items"][0] for proof in reply["proofs"]["items"]]
    assert sorted(root["sources"]["items"][0]["label"] for root in roots) == ["Blog", "Gazette", "Register"]
    assert str(EXAMPLES) not in json.dumps(reply)


def test_a_time_finer_than_the_space_gets_a_space_of_its_own(server):
    reply = asked(server, "scope", **LOBBYIST, **{"from": "2018-03", "to": "2018-06"})
    assert len(reply["intervals"]) == 10 and any("a point every month" in note for note in reply["notes"])


def test_completion_ignores_accents_and_puts_what_fits_first(server):
    assert [t["id"] for t in asked(server, "complete", field="subject", text="ray zoe")["terms"]] == [":a1", ":a2"]
    assert (
        asked(server, "complete", field="value", subject="ines", relation="advises")["terms"][0]["id"]
        == ":HarbourLeague"
    )


def test_a_number_is_a_value_even_if_a_source_has_its_name_and_mul_is_a_label(tmp_path):
    (table := tmp_path / "answers.csv").write_text("subject,answer,source\n1,3,3\n")
    (names := tmp_path / "names.ttl").write_text(PREFIXES + ':1 rdfs:label "Un"@fr, "One"@mul .')
    with Rdfctx(names, table, "--column", "object=answer", "--workers", 1) as crowd:
        reply = asked(crowd, "verdict", subject="One", relation="answer", value="3", source="3")
    assert reply["follows"] and reply["claim"] == "One answer 3"


@pytest.mark.parametrize("pooled", [False, True])
def test_a_claim_that_takes_two_sources(tmp_path, pooled):
    (file := tmp_path / "split.dlp").write_text(
        PREFIXES + ":A(:x) {| ctx:source :one |}. :B(:x) {| ctx:source :two |}. :C(X) :- :A(X), :B(X)."
    )
    with Rdfctx(file, "--workers", 1, *["--pool-sources"] * pooled) as split:
        reply = asked(split, "verdict", claim=":x a :C")
    assert (reply["follows"], reply["needsPooling"], reply["notes"]) == (True, not pooled, [])
    leaves, (period,) = reply["proofs"]["items"][0]["steps"][1:], reply["periods"]["items"]
    assert [leaf["contexts"]["items"][0]["sources"]["items"][0]["label"] for leaf in leaves] == ["one", "two"]
    assert [said["witnesses"]["items"][0]["source"]["label"] for said in period["backing"]["items"]] == ["one", "two"]


def test_quotes_and_blank_nodes_in_a_field_stay_one_term(server):
    assert asked(server, "verdict", subject=":a1", relation="says", value='a " } b')["follows"]
    (answer,) = asked(server, "verdict", subject=":a2", relation="knows")["answers"]["items"]
    assert asked(server, "verdict", subject=answer["terms"][0]["id"], relation="knows", value=":a1")["follows"]


@pytest.mark.parametrize(
    ("route", "parameters", "cause"),
    [
        ("verdict", {}, "there is no claim"),
        ("verdict", {"subject": "Zoë Ray"}, "2 things are called"),
        ("verdict", {"subject": ":ines . ?s ?p ?o"}, "nothing in the data is called"),
        ("verdict", {"subject": ":ines", "page": "-1"}, "whole number"),
        ("timeline", {"claim": "?who a :Lobbyist", "answer": [":ines", ":a1"]}, "the claim takes 1"),
        ("disputes", {"party": "nobody"}, "no source is called"),
        ("source", {"party": ":ines"}, "no statement has the source :ines"),
        ("sources", {"sort": "size"}, "cannot be sorted by 'size'"),
        ("complete", {"field": "colour"}, "there is no field"),
        ("repair-answers", LOBBYIST | {"pick": "99"}, "the map has no repair 99"),
    ],
)
def test_bad_input_is_refused_with_its_cause(server, route, parameters, cause):
    assert cause in asked(server, route, 400, **parameters)["cause"]


def test_the_endpoints_limits_apply_and_estimates_say_so(tmp_path):
    links = [f":link(:n{a}, :n{b}) {{| ctx:probability 0.3 |}}." for a in range(5) for b in range(5) if a != b]
    prefixes = "@prefix : <http://example.org/>\n@prefix ctx: <https://w3id.org/rdfctx#>\n"
    (file := tmp_path / "links.dlp").write_text(prefixes + "\n".join(links))
    with Rdfctx(*FACT_CHECKING, file, "--max-result", 0.05, "--limit", "lineage=1") as limited:
        assert "--max-result" in asked(limited, "query", 422, query="SELECT * { ?a :link ?b . ?c :link ?d }")["cause"]
        reply = asked(limited, "verdict", claim="ASK { :n0 :link ?a . ?a :link ?b . ?b :link :n4 }")
    assert "±" in reply["chance"] and any("estimates" in note for note in reply["notes"])
