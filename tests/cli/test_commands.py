"""The commands, as whole processes."""

import csv
import io
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pyoxigraph as ox
import pytest

from rdfctx.cli import COMMANDS

from ..programs import PREFIXES

EXAMPLES = Path(__file__).parents[2] / "examples"
LOBBY = sorted((EXAMPLES / "fact-checking").iterdir())
FOOTBALL = [EXAMPLES / "football" / name for name in ("careers.ttl", "rules.dlp")]
BABIES = EXAMPLES / "repairs" / "babies.dlp"
CLAIM = ("-q", ":ines a :Lobbyist")


def as_json(done):
    return json.loads(done.stdout)


def test_the_overview_lists_every_command_and_each_loads(cli):
    from rdfctx.cli.application import application

    overview = cli("--help").stdout
    assert all(f"\n  {name} " in overview and application(name) for name in COMMANDS)
    assert "did you mean query?" in cli("qeury", status=2).stderr


AWKWARD = PREFIXES + r':a :p "=1+1", "-3"^^xsd:integer, "[red]<&\"\n"@en, <<( :a :p 1 )>>, [] .'
QUERY = "SELECT ?o ?unbound { :a :p ?o } ORDER BY STR(?o)"


@pytest.mark.parametrize("name", ["json", "xml", "tsv"])
def test_result_formats_are_the_w3cs(cli, tmp_path, name):
    def terms(solutions):
        return sorted("_" if isinstance(row[0], ox.BlankNode) else str(row[0]) + str(row[1]) for row in solutions)

    (tmp_path / "a.ttl").write_text(AWKWARD)
    (tmp_path / "q.rq").write_bytes(QUERY.encode("utf-16"))
    (store := ox.Store()).load(AWKWARD, ox.RdfFormat.TURTLE)
    printed = cli("query", "a.ttl", "-f", "q.rq", "--format", name).stdout
    found = ox.parse_query_results(printed, ox.QueryResultsFormat.from_extension(name))
    assert terms(found) == terms(store.query(QUERY, prefixes={"": "http://example.org/"}))


def test_csv_is_plain_and_the_spreadsheet_form_starts_no_formula(cli, tmp_path):
    (tmp_path / "a.ttl").write_text(AWKWARD)
    plain, safe = (
        {row[0] for row in csv.reader(io.StringIO(cli("query", "a.ttl", "-q", QUERY, "--format", name).stdout))}
        for name in ("csv", "spreadsheet")
    )
    assert (plain - safe, safe - plain) == ({"o", "=1+1"}, {"\ufeffo", "'=1+1"})


def test_a_terminal_gets_a_table_in_which_data_stays_text(tmp_path):
    (tmp_path / "a.ttl").write_text(PREFIXES + r':a :p "[red]x[/red]\u001B[2J\u009B" .')
    ours, theirs = pty.openpty()
    subprocess.run(
        [sys.executable, "-m", "rdfctx", "query", "a.ttl", "-q", QUERY], cwd=tmp_path, stdout=theirs, check=True
    )
    shown = os.read(ours, 9999).decode()
    assert r"[red]x[/red]\u001B[2J\u009B" in shown
    assert "─" in shown


def test_check(cli, tmp_path):
    (found,) = as_json(cli("check", *LOBBY, "--format", "json", status=1))["contradictions"]
    assert (found["rule"], found["contexts"][0]["from"], len(found["causes"])) == ("no double role", "2017", 4)
    assert cli("check", *LOBBY, "--from", 2019).stdout == "No contradictions.\n"
    (tmp_path / "a.dlp").write_text("[typo] q(Persno) :- p(Person). p(a).")
    assert "typo (a.dlp:1:1)  Persno" in cli("check", "a.dlp").stdout


def test_scope_support_and_explain(cli):
    rows = as_json(cli("scope", *LOBBY, *CLAIM, "--from", 2016, "--to", 2021, "--format", "json"))["rows"]
    assert [len(row["context"]["sources"]) for row in rows] == [1, 1, 2, 1, 2, 2, 3]
    (highest,) = as_json(cli("scope", *LOBBY, *CLAIM, "--by", "none", "--aggregate", "max", "--format", "json"))["rows"]
    assert 0 < highest["scope"] < rows[0]["scope"]
    assert [line.endswith("minimal") for line in cli("support", *LOBBY, *CLAIM, "-s", 0.4).stdout.splitlines()[2:]] == [
        True
    ] * 4 + [False] * 6
    (proof,) = as_json(cli("explain", *LOBBY, *CLAIM, "--at", 2020, "--format", "json"))["explanations"][0]["proofs"]
    assert (proof[0]["rule"], proof[proof[0]["premises"][1]]["file"]) == ("lobbying", str(LOBBY[0]))


def test_why_a_claim_fails(cli, tmp_path):
    (tmp_path / "a.dlp").write_text("both(X) :- p(X), q(X). p(a) {| ctx:to 2000 |}. q(a) {| ctx:from 2001 |}.")
    assert "its premises never overlap" in cli("explain", "a.dlp", "-q", "? :- both(a).").stdout


def test_probability_and_timeline(cli):
    done = cli(
        "probability",
        *FOOTBALL,
        "-f",
        EXAMPLES / "football" / "queries.dlp",
        "--label",
        "Q8",
        "--explain",
        "--format",
        "json",
    )
    (row,) = as_json(done)["rows"]
    assert (row["probability"], row["estimate"], len(row["explanations"][0]["needs"])) == (0.27, None, 3)
    assert (
        "1988 to 1990  0.5          " + "█" * 16 + "\n"
        in cli("timeline", *FOOTBALL, "-q", ":brandt :playsForTeam ?x").stdout
    )


def test_an_estimate_says_so(cli, tmp_path):
    facts = "".join(f"p({a}, {b}) {{| ctx:probability 0.3 |}}. " for a in range(3) for b in range(3))
    (tmp_path / "a.dlp").write_text(facts + "q(a) :- p(X, Y), p(Y, Z), X != Y, Y != Z.")
    done = cli("probability", "a.dlp", "-q", "? :- q(a).", "--limit", "lineage=0", "--epsilon", 0.1)
    assert "(estimate)" in done.stdout
    assert "Karp-Luby" in done.stderr
    query = "SELECT (ctx:probability(ctx:any, ?s, rdf:type, ?c) AS ?p) { ?s a ?c }"
    assert (
        "estimates"
        in as_json(cli("query", "a.dlp", "-q", query, "--limit", "lineage=0", "--format", "json"))["head"]["incomplete"]
    )


def test_repairs(cli, tmp_path):
    assert cli("repairs", BABIES, "--count").stdout == "6\n"
    found = as_json(
        cli("repairs", BABIES, "--cluster", "--conflicts", "-q", "ASK { ?x a :getIll }", "--format", "json")
    )
    assert ([len(cluster["answers"]) for cluster in found["clusters"]], len(found["conflicts"])) == ([1, 1, 0], 7)
    cli("repairs", BABIES, "--pick", 3, "-o", "repair.ttl")
    (tmp_path / "rules.dlp").write_text("".join(line for line in BABIES.open() if line[0] in "@["))
    assert cli("repairs", "repair.ttl", "rules.dlp").stdout.startswith("No conflicts")


@pytest.mark.parametrize(
    ("arguments", "start"),
    [(("scope", *LOBBY, *CLAIM), b"\x89PNG"), (("timeline", *FOOTBALL, "-q", "?x :teammates ?y"), b"<?xml"), (("repairs", BABIES), b"\x89PNG")],
    ids=["scope", "timeline", "repairs"],
)  # fmt: skip
def test_plots(cli, tmp_path, arguments, start):
    cli(*arguments, "--plot", name := "plot.svg" if b"xml" in start else "plot.png")
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("check", "missing.ttl"), "missing.ttl: cannot read it"),
        (("query", *LOBBY), "either with -q TEXT or with -f FILE"),
        (("query", *LOBBY, "-q", "ASK {}", "--at", "2019-13"), "there is no month 13"),
        (("query", *LOBBY, "-q", "ASK {}", "--regime", "owl"), "the regimes are"),
        (("chase", *LOBBY, "-o", "nowhere/out.ttl"), "nowhere/out.ttl: cannot write it"),
        (("chase", *LOBBY, "-o", "out.nt", "--annotations", "graphs"), "cannot hold named graphs"),
        (("scope", *LOBBY, *CLAIM, "--plot", "out.pdf"), ".png or .svg"),
        (("scope", *LOBBY, *CLAIM, "--at", 1900), "no context of the space"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path, arguments, message):
    assert message in cli(*arguments, status=2).stderr
    assert not list(tmp_path.iterdir())
