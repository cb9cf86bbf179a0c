"""What a store keeps, through restarts, kills, upgrades and backups."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from benchmarks.kills import (
    kill_during_backups,
    kill_during_commits,
    kill_during_writes,
    kill_while_caching,
    kill_while_forgetting,
)
from benchmarks.servers import TOKEN, Rdfctx
from rdfctx import Context, InputError, KnowledgeBase, RdfctxError, RdfctxWarning
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.storage.backups import back_up
from rdfctx.storage.changes import Change
from rdfctx.storage.database import Write
from rdfctx.storage.directory import MARKER, writing

from ..server.helpers import EX, EXAMPLE, FILES, OFFICIALS, people
from .helpers import load_store, old_store, stored_quads

DISCLOSING = "SELECT ?who { ?who :mustDisclose :Income }"


def names(knowledge, query=DISCLOSING, **context):
    return sorted(str(row[0]).removeprefix(EX) for row in knowledge.query(query, Context(**context)))


def exported(server):
    return sorted(server.send("GET", "/store", headers={"Accept": "application/n-quads"}).text.splitlines())


def test_data_annotations_and_rules_last(tmp_path, cli):
    store, more = tmp_path / "store", tmp_path / "more.dlp"
    more.write_text(
        f"@prefix : <{EX}>\n@prefix ctx: <https://w3id.org/rdfctx#>\n"
        ':acts(:zoe, :omar, "leave") {| ctx:at 2022 |}. :Mayor(X) :- :acts(X, Y, Z). :means("x", :wim).\n'
        ":Guest(Y) :- :means(X, Y)."
    )
    with Rdfctx(*FILES, more, "--store", store, "--token", TOKEN) as server:
        server.update((EXAMPLE / "deputy.ru").read_text())
        server.update("DELETE WHERE { :ines a :Mayor . ?r rdf:reifies <<( :ines a :Mayor )>> ; ?p ?o }")
        before = exported(server)
        assert "is new, and holds" in server.log
        assert "has one writer" in cli("serve", "--store", store, "--port", 0, status=2).stderr
        server.process.terminate()
        assert server.process.wait(60) == 0
    for files in [], [*FILES, more]:
        with Rdfctx(*files, "--store", store) as server:
            found = [server.rows("SELECT ?who { ?who :mustDisclose :Income }", at=year) for year in (2015, 2020, 2022)]
            assert found == [[], people("omar"), people("omar", "yuki", "zoe")]
            assert server.rows("ASK { :wim a :Guest }")
            assert exported(server) == before
            assert "is new" not in server.log and "3 rules (rules.dlp, more.dlp), from 3 files" in server.log


def test_kills_lose_no_acknowledged_write(tmp_path):
    """`python -m benchmarks kills` does this a hundred times, and kills at each step of the others."""
    assert kill_during_writes(tmp_path / "store", 3) >= 3
    assert kill_while_caching(tmp_path / "store", 1000) == 1
    assert kill_during_backups(tmp_path / "store", 40) >= 1
    assert kill_during_commits(tmp_path / "commits", 44) >= 1
    assert kill_while_forgetting(tmp_path / "forgetting", 24) >= 1


def test_terms_come_back_as_they_were_written(tmp_path):
    xsd = "^^<http://www.w3.org/2001/XMLSchema#"
    objects = [f'"{text}"{xsd}{name}>' for text, name in [("01", "integer"), ("1", "integer"), ("1", "int")]]
    objects += [f'"1"{xsd}boolean>', f'"1.50"{xsd}decimal>', f'"2020-01-01T00:00:00.0+00:00"{xsd}dateTime>', '"\\n"@en']
    objects += [f"<<( _:w1 <urn:p> {objects[0]} )>>", f"<<( _:w2 <urn:p> <<( _:w1 <urn:p> {objects[0]} )>> )>>"]
    quads = [("_:w1", "<urn:p>", term, graph) for term in objects for graph in ("default", "_:w2")]
    with writing(str(tmp_path), pytest.fail) as database:
        database.commit(database.version().next(), Write.of_change(Change(added=quads[:-1])))
        database.fold(database.version(), Write.of_content(database.content(Dictionary())))
        database.commit(database.version().next(), Write.of_change(Change(quads[:2] + quads[-3:-2], quads[-1:])))
        assert stored_quads(tmp_path) == sorted(quads[2:-3] + quads[-2:])
        database.fold(database.version(), Write.of_content(database.content(Dictionary())))
        assert stored_quads(tmp_path) == sorted(quads[2:-3] + quads[-2:])


def test_blank_nodes_keep_their_labels_and_stay_apart(tmp_path):
    store, seen = tmp_path / "store", set()
    for number, name in enumerate(["a.ttl", "b.nt", "c.trig"], 1):
        (tmp_path / name).write_text(f"_:x <urn:p> <<( _:x <urn:q> <<( _:y <urn:r> <urn:{name}> )>> )>> .\n")
        load_store(store, tmp_path / name)
        quads = set(stored_quads(store))
        assert seen < quads and len({quad[0] for quad in quads}) == number
        assert all(quad[2].startswith(f"<<( {quad[0]} ") for quad in quads)
        seen = quads


def test_changed_files(tmp_path):
    store, rules, data = tmp_path / "store", tmp_path / "rules.dlp", tmp_path / "data.nt"
    data.write_text("_:a <urn:p> <urn:o> .\n")
    for name in "old", "new":
        rules.write_text(f"<urn:{name}>(X, Y) :- <urn:p>(X, Y).")
        load_store(store, rules, data)
    data.write_text("_:a <urn:p> <urn:other> .\n")
    with pytest.raises(InputError, match="has changed since"):
        load_store(store, data)
    assert names(KnowledgeBase(store=store), "SELECT ?p { ?s ?p ?o }") == ["urn:new", "urn:p"]


def test_failed_import_changes_nothing(tmp_path, cli):
    (tmp_path / "bad.ttl").write_text("<https://w3id.org/rdfctx#scenario> <https://w3id.org/rdfctx#from> 'never' .")
    assert "ctx:scenario" in cli("serve", *FILES, "bad.ttl", "--store", "store", "--port", 0, status=2).stderr
    assert stored_quads(tmp_path / "store") == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process")
def test_write_that_the_disk_refuses_changes_nothing(tmp_path):
    import resource

    with Rdfctx(*FILES, "--store", tmp_path, "--token", TOKEN) as server:
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (500_000, 500_000))
        answer = server.update(f"CLEAR ALL ; INSERT DATA {{ :x a :Official ; :says '{os.urandom(1_000_000).hex()}' }}")
        assert answer.status == 507 and "nothing was changed" in answer.text
        assert server.rows(OFFICIALS) == people("ines", "omar")
    with Rdfctx("--store", tmp_path) as server:
        assert server.rows(OFFICIALS) == people("ines", "omar")


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("a small disk needs the right to mount a tmpfs")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk):
    with pytest.raises(OSError, match="No space"), (disk / "filler").open("wb", buffering=0) as file:
        for _ in range(2000):
            file.write(b"x" * 4096)


def test_a_full_disk(small_disk):
    store, add = small_disk / "store", "INSERT DATA { :%s a :Official }"
    with Rdfctx(*FILES, "--store", store, "--token", TOKEN) as server:
        assert server.update(add % "pia").status == 204
        shutil.rmtree(store / "cache")
        fill(small_disk)
        answer = server.update(f"INSERT DATA {{ :x a :Official ; :says '{os.urandom(200_000).hex()}' }}")
        assert answer.status == 507 and "full" in answer.text
        assert json.loads(server.send("GET", "/health").text)["status"] == "warn"
        assert server.rows(OFFICIALS) == people("ines", "omar", "pia")
        with pytest.warns(RdfctxWarning, match="cannot keep the closure"):
            assert names(KnowledgeBase(store=store)) == ["ines", "omar", "pia"]
        with pytest.raises(RdfctxError, match=r"full|space"):
            back_up(str(store), str(small_disk / "copy"))
        assert sorted(path.name for path in small_disk.iterdir()) == ["filler", "store"]
        (small_disk / "filler").unlink()
        assert server.update(add % "quinn").status == 204
        assert json.loads(server.send("GET", "/health").text)["status"] == "pass"
    assert names(KnowledgeBase(store=store)) == ["ines", "omar", "pia", "quinn"]


def test_only_a_store_of_a_known_format_opens(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for path, cause in (tmp_path, "no rdfctx store"), (tmp_path / "notes.txt", "cannot open"):
        with pytest.raises(InputError, match=cause):
            load_store(path)
    with pytest.raises(InputError, match="rdfctx load"):
        KnowledgeBase(store=tmp_path / "absent")
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
    load_store(store := tmp_path / "store", *FILES)
    assert json.loads((store / MARKER).read_text()) == {"format": 3}
    for text, cause in ('{"format": 4}', "has format 4"), ("[", "cannot be read"):
        (store / MARKER).write_text(text)
        with pytest.raises(InputError, match=cause):
            load_store(store)
    (store / MARKER).unlink()
    with pytest.raises(InputError, match="no rdfctx store"):
        load_store(store)


def test_the_lock_of_an_earlier_release_is_respected(tmp_path):
    store, _ = old_store(2, tmp_path)
    with closing(sqlite3.connect(store / "lock", timeout=0, isolation_level=None)) as earlier:
        earlier.execute("BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match="has one writer"):
            load_store(store)
    assert json.loads((store / MARKER).read_text()) == {"format": 2}


@pytest.mark.filterwarnings("error::rdfctx.RdfctxWarning")
def test_a_store_of_format_2_opens_whole_beside_its_stale_cache(tmp_path):
    """Commit 2719701 made it from examples/endpoint, a DLGP file, a mapped TriG file and three updates."""
    store, expected = old_store(2, tmp_path)
    assert len(list(store.glob("cache/*.closure"))) == 1
    opened, before = KnowledgeBase(store=store), stored_quads(store)
    back_up(str(store), str(tmp_path / "copy"))
    assert json.loads((store / MARKER).read_text()) == {"format": 2}
    with pytest.warns(RdfctxWarning, match="now has format 3"):
        upgraded = load_store(store, history=True, recorded=2020)
    shutil.rmtree(store / "cache")
    assert stored_quads(store) == stored_quads(tmp_path / "copy") == before
    for knowledge in opened, upgraded, KnowledgeBase(store=store, known_at=2021), load_store(tmp_path / "copy"):
        found = [names(knowledge, at=year) for year in (2015, 2018, 2022)]
        assert found == [["ines", "pia"], ["pia"], ["omar", "pia", "yuki", "zoe"]]
        assert names(knowledge, sources=[EX + "Minutes"], at=2018) == ["pia"]
        assert knowledge.holds(":wim a :Guest")
    with Rdfctx("--store", store) as server:
        assert exported(server) == expected and "3 rules (rules.dlp, more.dlp), from 4 files" in server.log


def test_an_upgrade_that_was_cut_short_is_made_again(tmp_path, monkeypatch):
    store, _ = old_store(2, tmp_path)
    before = stored_quads(store)
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr("rdfctx.storage.database.insert", lambda *_: 1 / 0)
        load_store(store)
    assert stored_quads(store) == before
    with pytest.warns(RdfctxWarning, match="now has format 3"):
        load_store(store)
    assert stored_quads(store) == before


def test_a_store_of_format_1_opens_whole(tmp_path):
    """Commit ea3d2a9 made it from examples/endpoint, a DLGP file and two updates, and exported asserted.nq."""
    store, expected = old_store(1, tmp_path)
    with pytest.warns(RdfctxWarning, match="format 1 has no cache"):
        assert names(KnowledgeBase(store=store), at=2022) == ["omar", "yuki", "zoe"]
    back_up(str(store), str(tmp_path / "copy"))
    assert json.loads((store / MARKER).read_text()) == {"format": 1}
    with Rdfctx("--store", store) as server:
        assert exported(server) == expected and "now has format 3" in server.log
    shutil.rmtree(store / "oxigraph")
    assert stored_quads(store) == stored_quads(tmp_path / "copy")
    for knowledge in load_store(store), KnowledgeBase(store=tmp_path / "copy"):
        assert [names(knowledge, at=year) for year in (2015, 2022)] == [["ines"], ["omar", "yuki", "zoe"]]
        assert knowledge.holds(":wim a :Guest")


def test_questions_and_backups_beside_a_running_server(tmp_path, cli):
    with Rdfctx(*FILES, "--store", tmp_path / "store", "--token", TOKEN) as server:
        server.update((EXAMPLE / "deputy.ru").read_text())
        printed = cli("query", "--store", "store", "--at", 2022, "--format", "csv", "-q", DISCLOSING).stdout
        assert sorted(printed.split()[1:]) == [EX + "omar", EX + "yuki"]
        assert "1 rule file" in cli("backup", "--store", "store", "copy").stderr
        server.update("CLEAR ALL")
    with pytest.raises(InputError, match="new or empty"):
        back_up(str(tmp_path / "store"), str(tmp_path / "copy"))
    assert names(KnowledgeBase(store=tmp_path / "store")) == []
    assert names(KnowledgeBase(store=tmp_path / "copy"), at=2022) == ["omar", "yuki"]


def test_files_beside_a_store_count_for_the_question_only(tmp_path, cli):
    assert "is new" in cli("load", "--store", "store", FILES[1], "-", input=FILES[0].read_text()).stderr
    (more := tmp_path / "more.ttl").write_text(f"<{EX}pia> a <{EX}Mayor> .")
    assert names(KnowledgeBase(*FILES, more, store=tmp_path / "store")) == ["ines", "omar", "pia"]
    assert names(KnowledgeBase(store=tmp_path / "store")) == ["ines", "omar"]


def test_mappings_apply_at_import(tmp_path):
    (tmp_path / "data.trig").write_text(
        f"@prefix : <{EX}> . _:g {{ :x a :Official }} _:g <http://www.w3.org/ns/prov#wasAttributedTo> :Gazette ."
    )
    load_store(tmp_path / "store", tmp_path / "data.trig", mappings=["prov"])
    knowledge = KnowledgeBase(store=tmp_path / "store")
    assert names(knowledge, OFFICIALS, sources=[EX + "Gazette"]) == ["x"]
    with pytest.warns(RdfctxWarning, match="no statement"):
        assert names(knowledge, OFFICIALS, sources=[EX + "Blog"]) == []


@pytest.mark.parametrize("stored", [False, True])
def test_a_served_table_takes_the_prefixes_of_the_other_files(tmp_path, stored):
    (table := tmp_path / "facts.csv").write_text("subject,predicate,object\nines,a,Mayor\n")
    (schema := tmp_path / "schema.ttl").write_text(f"@prefix : <{EX}> . :Mayor :rank 1 .")
    with Rdfctx(table, schema, *["--store", tmp_path / "store"] * stored) as server:
        assert server.rows("SELECT ?who { ?who a [ :rank 1 ] }") == [(EX + "ines",)]


def test_options_for_reading_that_come_too_late_get_a_warning(tmp_path, cli):
    (tmp_path / "a.nt").write_text("<a:s> <a:p> <a:o> .")
    cli("load", "--store", "store", "a.nt", "--mapping", "prov")
    ask = ("query", "--store", "store", "-q", "ASK {}", "--mapping", "prov")
    assert not cli(*ask).stderr
    assert "without --mapping schema, --source-per-file" in cli(*ask, "--mapping", "schema", "--source-per-file").stderr
