"""`serve --store`."""

import json
import resource
import sys

import pytest

from benchmarks.servers import TOKEN, Rdfctx, kill_during_writes
from rdfctx import InputError
from rdfctx.formats.document import Reading
from rdfctx.formats.rdf.quads import decoded
from rdfctx.model.dictionary import Dictionary
from rdfctx.stores.changes import Change
from rdfctx.stores.directory import MARKER, StoreDirectory
from rdfctx.stores.imports import Import

from ..server.helpers import EX, EXAMPLE, FILES, OFFICIALS, people


def opened(path):
    return StoreDirectory(str(path), pytest.fail)


def imported(store, *files):
    job = Import(opened(store), Reading(Dictionary()))
    job.read(list(map(str, files)))
    documents = job.documents()
    job.commit()
    return documents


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
        before = sorted(server.send("GET", "/store", headers={"Accept": "application/n-quads"}).text.splitlines())
        assert "has one writer" in cli("serve", "--store", store, "--port", 0, status=2).stderr
        server.process.terminate()
        assert server.process.wait(60) == 0
    for files in [], [*FILES, more]:
        with Rdfctx(*files, "--store", store) as server:
            found = [server.rows("SELECT ?who { ?who :mustDisclose :Income }", at=year) for year in (2015, 2020, 2022)]
            assert found == [[], people("omar"), people("omar", "yuki", "zoe")]
            assert server.rows("ASK { :wim a :Guest }")
            after = server.send("GET", "/store", headers={"Accept": "application/n-quads"}).text
            assert sorted(after.splitlines()) == before


def test_kills_lose_no_acknowledged_write(tmp_path):
    """`python -m benchmarks endpoint` does this a hundred times."""
    assert kill_during_writes(tmp_path / "store", 3) >= 3


def test_terms_come_back_as_they_were_written(tmp_path):
    xsd = "^^<http://www.w3.org/2001/XMLSchema#"
    objects = [f'"{text}"{xsd}{name}>' for text, name in [("01", "integer"), ("1", "integer"), ("1", "int")]]
    objects += [f'"1"{xsd}boolean>', f'"1.50"{xsd}decimal>', f'"2020-01-01T00:00:00.0+00:00"{xsd}dateTime>', '"\\n"@en']
    objects.append(f"<<( _:w1 <urn:p> {objects[0]} )>>")
    quads = [("_:w1", "<urn:p>", term, graph) for term in objects for graph in ("default", "_:w2")]
    opened(tmp_path).commit(Change(added=quads[:-1]))
    opened(tmp_path).commit(Change(quads[:2] + quads[-2:-1], quads[-1:]))
    dictionary = Dictionary()
    assert sorted(decoded(opened(tmp_path).quads(dictionary), dictionary)) == sorted(quads[2:-2] + quads[-1:])


def test_changed_files(tmp_path):
    store, rules, data = tmp_path / "store", tmp_path / "rules.dlp", tmp_path / "data.nt"
    rules.write_text("[old] q(X) :- p(X).")
    data.write_text("_:a <urn:p> <urn:o> .\n")
    imported(store, rules, data)
    rules.write_text("[new] r(X) :- p(X).")
    imported(store, rules, data)
    data.write_text("_:a <urn:p> <urn:other> .\n")
    with pytest.raises(InputError, match="has changed since"):
        imported(store, data)
    documents = imported(store)
    assert [rule.name for document in documents for rule in document.rules] == ["new"]
    assert sum(document.quads.shape[1] for document in documents) == 1


def test_failed_import_changes_nothing(tmp_path, cli):
    (tmp_path / "bad.ttl").write_text("<https://w3id.org/rdfctx#scenario> <https://w3id.org/rdfctx#from> 'never' .")
    assert "ctx:scenario" in cli("serve", *FILES, "bad.ttl", "--store", "store", "--port", 0, status=2).stderr
    assert [document.quads.size for document in imported(tmp_path / "store")] == [0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process")
def test_write_that_the_disk_refuses_changes_nothing(tmp_path):
    with Rdfctx(*FILES, "--store", tmp_path, "--token", TOKEN) as server:
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (500_000, 500_000))
        answer = server.update(f"CLEAR ALL ; INSERT DATA {{ :x a :Official ; :says '{'x' * 1_000_000}' }}")
        assert answer.status == 507 and "nothing was changed" in answer.text
        assert server.rows(OFFICIALS) == people("ines", "omar")
    with Rdfctx("--store", tmp_path) as server:
        assert server.rows(OFFICIALS) == people("ines", "omar")


def test_only_a_store_of_this_format_opens(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="no rdfctx store"):
        opened(tmp_path)
    with pytest.raises(InputError, match="cannot open"):
        opened(tmp_path / "notes.txt")
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
    opened(tmp_path / "store")
    marker = tmp_path / "store" / MARKER
    assert json.loads(marker.read_text()) == {"format": 1}
    for text, cause in ('{"format": 2}', "has format 2"), ("[", "cannot be read"):
        marker.write_text(text)
        with pytest.raises(InputError, match=cause):
            opened(tmp_path / "store")


def test_mappings_apply_at_import(tmp_path):
    (tmp_path / "data.trig").write_text(
        f"@prefix : <{EX}> . _:g {{ :x a :Official }} _:g <http://www.w3.org/ns/prov#wasAttributedTo> :Gazette ."
    )
    job = Import(opened(tmp_path / "store"), Reading(Dictionary()), ["prov"])
    job.read([str(tmp_path / "data.trig")])
    job.commit()
    del job
    with Rdfctx("--store", tmp_path / "store") as server:
        assert [server.rows(OFFICIALS, source=name) for name in (":Gazette", ":Blog")] == [people("x"), []]


@pytest.mark.parametrize("stored", [False, True])
def test_a_served_table_takes_the_prefixes_of_the_other_files(tmp_path, stored):
    (table := tmp_path / "facts.csv").write_text("subject,predicate,object\nines,a,Mayor\n")
    (schema := tmp_path / "schema.ttl").write_text(f"@prefix : <{EX}> . :Mayor :rank 1 .")
    with Rdfctx(table, schema, *["--store", tmp_path / "store"] * stored) as server:
        assert server.rows("SELECT ?who { ?who a [ :rank 1 ] }") == [(EX + "ines",)]
