"""A store as it was at an earlier time, and the writes of a program."""

import json
import zlib
from contextlib import closing
from datetime import datetime
from sqlite3 import connect

import pytest
from rdflib import BNode, Literal, Namespace

from benchmarks.servers import TOKEN, WRITER, Rdfctx
from rdfctx import Context, InputError, KnowledgeBase, RdfctxWarning
from rdfctx.storage import database, directory, loading
from rdfctx.storage.backups import back_up

from ..programs import EX, PREFIXES
from .helpers import last_write, load_store, rows, stored_quads, write

N = Namespace(EX)
OFFICIALS = "SELECT ?who { ?who a :Official }"


@pytest.fixture
def store(tmp_path):
    """Ines is known from 2020, a rule from March 2021, Omar from 2022, and in 2023 Ines is taken back."""
    data = write(tmp_path / "data.ttl", ":ines a :Mayor {| ctx:from 2011 ; ctx:source :Gazette |} .")
    load_store(store := tmp_path / "store", data, history=True, recorded=2020)
    knowledge = load_store(store, write(tmp_path / "rules.dlp", ":Official(X) :- :Mayor(X)."), recorded="2021-03")
    knowledge.parse(PREFIXES + ":omar a :Mayor {| ctx:from 2019 |} .", "turtle").commit(recorded=2022)
    knowledge.remove([(N.ines, Namespace("http://www.w3.org/1999/02/22-rdf-syntax-ns#").type, N.Mayor)])
    knowledge.commit(recorded="2023-05-01T12:00:00")
    return store


def officials(store, known_at, **context):
    return rows(KnowledgeBase(store=store, known_at=known_at), OFFICIALS, context=Context(**context))


def test_each_state_has_its_data_and_rules_also_in_a_backup(store, tmp_path):
    back_up(str(store), str(tmp_path / "copy"))
    for folder in store, tmp_path / "copy":
        times = "2021-02", 2021, 2022, "2023-05-01T11:59:59", "2023-05-01", None
        assert [officials(folder, time) for time in times] == [
            [],
            ["ines"],
            *[["ines", "omar"]] * 2,
            ["omar"],
            ["omar"],
        ]
        assert officials(folder, 2022, at=2015) == ["ines"]
    with pytest.warns(RdfctxWarning, match="knew nothing yet"):
        assert officials(store, 2019) == []


def test_writes_within_one_second_are_told_apart(store):
    knowledge, moments = load_store(store), []
    for name in "abc":
        knowledge.add((N[name], N.p, N.o)).commit()
        moments.append(datetime.now())
    assert [len(rows(KnowledgeBase(store=store, known_at=at), "SELECT * { ?s :p ?o }")) for at in moments] == [1, 2, 3]


def test_the_commands(store, cli):
    writes = json.loads(cli("history", "--store", store, "--format", "json").stdout)
    assert [(one["write"], one["removed"], one["added"], one["files"]) for one in writes][1:] == [
        ("load", 0, 0, [str(store.with_name("rules.dlp"))]),
        ("commit", 0, 3, []),
        ("commit", 4, 0, []),
    ]
    assert writes[1]["recorded"] == "2021-03-01T00:00:00Z"
    cli("rules", "--store", store, "--remove", "rules.dlp", "--recorded", 2024)
    assert "rules.dlp" in cli("rules", "--store", store, "--known-at", 2023).stdout
    assert "data.ttl" in cli("explain", "--store", store, "--known-at", 2021, "-q", ":ines a :Official").stdout
    assert officials(store, 2024) == []


def test_times_that_cannot_be(store, tmp_path):
    knowledge = load_store(store).add((N.a, N.p, N.o))
    for recorded, cause in (2023, "before the last write"), ("soon", "not a time"), ("9" * 11, "out of range"):
        with pytest.raises(InputError, match=cause):
            knowledge.commit(recorded=recorded)
    assert knowledge.commit(recorded=2024) and last_write(store).added == 1
    plain = load_store(tmp_path / "plain").add((N.a, N.p, N.o))
    for attempt, cause in [
        (lambda: plain.commit(recorded=2024), "needs a store that keeps its history"),
        (lambda: KnowledgeBase(store=tmp_path / "plain", known_at=2024), "keeps no history"),
        (lambda: load_store(store, known_at=2024), "past cannot be changed"),
        (lambda: KnowledgeBase(known_at=2024), "needs a store"),
        (lambda: KnowledgeBase(store=store, history=True), "keep=True"),
        (lambda: KnowledgeBase(store=store).commit(), "keep=True"),
    ]:
        with pytest.raises(InputError, match=cause):
            attempt()


def test_forgetting_erases_older_states_for_good(store):
    def readable():
        with closing(connect(store / "data.sqlite")) as sql:
            blobs = [zlib.decompress(data) for (data,) in sql.execute("SELECT bytes FROM deltas")]
            assert not sql.execute("PRAGMA freelist_count").fetchone()[0]
        return b"".join([*blobs, *(path.read_bytes() for path in store.rglob("*") if path.is_file())])

    with directory.writing(str(store), pytest.fail) as opened:
        assert loading.forget_before(opened, "2022-06") == 3
    assert officials(store, "2022-06") == ["ines", "omar"] and b"Gazette" in readable()
    with pytest.raises(InputError, match="history begins at 2022-06-01"):
        officials(store, "2022-05")
    with directory.writing(str(store), pytest.fail) as opened:
        assert loading.forget_before(opened, 3000) == 1
    assert b"Gazette" not in readable() and b"ines" not in readable()
    assert officials(store, None) == ["omar"]
    assert load_store(store).add((N.a, N.p, N.o)).commit() and last_write(store).time < 3e15


def test_the_endpoint_answers_as_it_did_then(store):
    with Rdfctx("--store", store, "--token", TOKEN, "--workers", 1) as server:
        assert server.update("INSERT DATA { :pia a :Mayor }").status == 204
        assert server.send("DELETE", "/rules/rules.dlp", headers=WRITER).status == 204
        asked = [len(server.rows(OFFICIALS, **{"known-at": time})) for time in (2021, 2022, 2023, 2022, "", 3000)]
        assert asked == [1, 2, 1, 2, 0, 0]
        assert "ines" in server.send("GET", "/sparql/known-at/2022/at/2015?query=SELECT*{?s+a+:Official}").text
        assert "ines" in server.send("GET", "/store?known-at=2020").text
        assert "rules.dlp" in server.send("GET", "/rules?known-at=2022", headers=WRITER).text
        assert server.query("ASK {}", **{"known-at": "then"}).status == 400
        assert server.update("CLEAR ALL", **{"known-at": 2022}).status == 400
        with pytest.raises(InputError, match="one writer"):
            load_store(store)
    assert last_write(store).kind == "rules"


def test_a_commit_keeps_rules_prefixes_files_and_blank_nodes(tmp_path):
    file = write(tmp_path / "more.ttl", ":zoe :knows [ :name 'Yuki' ] .")
    knowledge, node = load_store(store := tmp_path / "store").load(file), BNode()
    knowledge.parse(PREFIXES + ":acts(:zoe, :omar, 1) {| ctx:at 2022 |}. :Official(X) :- :acts(X, Y, Z).", "dlp")
    knowledge.parse("@prefix new: <urn:new:> . [] new:p 1 .", "turtle").add((node, N.name, Literal("Wim"))).commit()
    knowledge.add((node, N.age, Literal(3))).remove(
        [(row[0], N.name, Literal("Yuki")) for row in knowledge.query("SELECT ?x { :zoe :knows ?x }")]
    ).commit()
    version = last_write(store).number
    reopened = load_store(store, file).commit()
    assert last_write(store).number == version == 2
    assert [rows(reopened, OFFICIALS, context=Context(at=year)) for year in (2021, 2022)] == [[], ["zoe"]]
    assert rows(reopened, "SELECT ?name ?age { ?x :name ?name OPTIONAL { ?x :age ?age } }") == ["Wim 3"]
    # Another process counts the same labels up again.
    reopened.parse("[] <urn:new:p> 2 .", "turtle").commit()
    assert rows(KnowledgeBase(store=store), "SELECT (COUNT(DISTINCT ?x) AS ?n) { ?x new:p ?v }") == ["2"]


def test_a_commit_does_not_overwrite_what_another_program_wrote(tmp_path):
    first, second = (load_store(tmp_path).add((N[name], N.p, N.o)) for name in "ab")
    first.commit()
    with pytest.raises(InputError, match="another program has written"):
        second.commit()
    assert [quad[0] for quad in stored_quads(tmp_path)] == [f"<{EX}a>"] and second.holds((N.b, N.p, N.o))


def test_many_commits_are_folded_unless_they_are_a_history(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_SHORTEST_JOURNAL", 500)
    for history, most in (False, 8), (True, 21):
        knowledge = load_store(store := tmp_path / str(history), history=history)
        for number in range(20):
            knowledge.remove((N.a, N.p, Literal(number - 1))) if number else None
            knowledge.add((N.a, N.p, Literal(number))).commit()
        with directory.reading(str(store)) as opened:
            assert most - 8 < len(opened.entries()) <= most
        assert rows(KnowledgeBase(store=store), "SELECT ?n { :a :p ?n }") == ["19"]
