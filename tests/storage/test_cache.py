"""A mapped closure answers and changes as a fresh one does, and a cache that is in any doubt is not used."""

import os
import pickle
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

from rdfctx import Context, KnowledgeBase, RdfctxWarning
from rdfctx.model.terms.dictionary import Dictionary
from rdfctx.storage.backups import back_up
from rdfctx.storage.caching import cache
from rdfctx.storage.caching.mapped_file import ArrayWriter, MappedFile
from rdfctx.storage.changes import Change
from rdfctx.storage.database import Write
from rdfctx.storage.directory import writing
from rdfctx.storage.replica import Replica

from ..programs import PREFIXES
from ..server.helpers import EX, FILES, OFFICIALS
from .helpers import load_store

ROOT = Path(__file__).parents[2]
PROGRAMS = [[path] for path in sorted(ROOT.glob("tests/formats/rules/cases/*.dlp"))] + [
    sorted(path for path in (ROOT / "examples" / name).iterdir() if path.name != "queries.dlp")
    for name in ("fact-checking", "football", "probability", "repairs")
]
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"


@pytest.fixture
def chases(monkeypatch):
    """Has an entry for each time that a store's closure was computed."""
    calls, build = [], Replica.build
    monkeypatch.setattr(Replica, "build", lambda *arguments: calls.append(build(*arguments)))
    return calls


def officials(store, **options):
    return sorted(str(who).removeprefix(EX) for (who,) in KnowledgeBase(store=store, **options).query(OFFICIALS))


def appoint(store, name):
    with writing(str(store), pytest.fail) as database:
        change = Change(added=[(f"<{EX}{name}>", TYPE, f"<{EX}Mayor>", "default")])
        database.commit(database.version().next(), Write.of_change(change))


def closure_lines(knowledge, path):
    knowledge.save(path)
    return sorted(" ".join(word for word in line.split() if not word.startswith("_:")) for line in path.open())


@pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")
@pytest.mark.parametrize("files", PROGRAMS, ids=lambda files: files[0].stem)
def test_a_mapped_closure_is_the_closure_and_takes_changes(files, tmp_path, chases):
    if files[0].parent.name == "cases":
        (tmp_path / "case.dlp").write_text(PREFIXES + files[0].read_text())
        files = [tmp_path / "case.dlp"]
    load_store(tmp_path / "store", *files)
    fresh, mapped = KnowledgeBase(*files), KnowledgeBase(store=tmp_path / "store")
    assert len(chases) == 1
    assert closure_lines(mapped, tmp_path / "a.nq") == closure_lines(fresh, tmp_path / "b.nq")
    triples = sorted(triple for triple in fresh.project() if "_:" not in "".join(term.n3() for term in triple))
    for knowledge in fresh, mapped:
        knowledge.remove(triples[::2]).add(triples[::4], Context(at=2001))
    assert closure_lines(mapped, tmp_path / "a.nq") == closure_lines(fresh, tmp_path / "b.nq")


def test_a_packed_dictionary_is_the_dictionary():
    draw = random.Random(1)
    pool = [f"<urn:{n}>" for n in range(300)] + ['"é\\n\u2028"@en', "_:x", "_:b1", "<<( <urn:1> <urn:2> _:b0 )>>"]
    plain, packed = Dictionary(), Dictionary()
    for step in range(30):
        terms = draw.sample(pool, draw.choice([1, 5, 40]))
        numbers = [draw.randrange(len(plain)) for _ in range(draw.choice([0, 3, 50]))]
        seen = []
        for dictionary in plain, packed:
            blanks = dictionary.new_blanks(2)
            triples = dictionary.encode_triples(np.array([blanks, dictionary.encode_all(pool[1:3]), blanks]))
            found = list(map(dictionary.find, terms))
            encoded = dictionary.encode_all(terms)
            kinds = dictionary.kinds(encoded).tolist()
            seen.append((found, encoded.tolist(), kinds, dictionary.decode([*numbers, *triples]), dictionary.terms))
        assert seen[0] == seen[1]
        if step % 7 == 0:
            state, packed = packed.packed(), Dictionary()
            packed.unpack(state)


def test_the_cache_is_checked_against_data_options_and_program(tmp_path, chases, monkeypatch):
    load_store(store := tmp_path / "store", *FILES)
    back_up(str(store), str(other := tmp_path / "other"))
    appoint(store, "pia")
    assert (officials(store, seed=5), len(chases)) == (["ines", "omar", "pia"], 1)
    assert (officials(store, regime="none"), len(chases)) == ([], 2)
    assert (officials(store, regime="rdfs"), len(chases)) == (["ines", "omar", "pia"], 3)
    # The same number of writes, but other ones.
    appoint(other, "quinn")
    shutil.copytree(store / "cache", other / "cache")
    assert (officials(other, regime="rdfs"), len(chases)) == (["ines", "omar", "quinn"], 4)
    assert (officials(store), len(chases)) == (["ines", "omar", "pia"], 4)
    monkeypatch.setattr(cache, "_program", lambda: b"another release")
    assert (officials(store), len(chases)) == (["ines", "omar", "pia"], 5)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data[20_000:], lambda data: data.replace(b"ines", b"inez")],
)
def test_a_damaged_cache_is_made_again(tmp_path, damage, chases):
    load_store(tmp_path, *FILES)
    (file,) = tmp_path.glob("cache/*")
    file.write_bytes(damage(file.read_bytes()))
    with pytest.warns(RdfctxWarning, match="cache is damaged"):
        assert officials(tmp_path) == ["ines", "omar"]
    assert (officials(tmp_path), len(chases)) == (["ines", "omar"], 2)


def test_a_cache_cannot_name_other_functions(tmp_path):
    class Intruder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    load_store(tmp_path / "store", *FILES)
    (file,) = tmp_path.glob("store/cache/*")
    header, data = MappedFile(file).header, np.frombuffer(pickle.dumps(Intruder()), np.uint8)
    with file.open("wb") as opened:
        arrays = ArrayWriter(opened)
        arrays.finish(header | {"objects": [arrays.add(data), len(data)]})
    with pytest.warns(RdfctxWarning, match="cache is damaged"):
        assert officials(tmp_path / "store") == ["ines", "omar"]
    assert not (tmp_path / "made").exists()


def test_faults_in_the_data_are_reported_from_the_cache_too(tmp_path):
    (data := tmp_path / "data.ttl").write_text(
        FILES[0].read_text() + ":pia a :Mayor {| ctx:from 2020 ; ctx:to 2010 |} ."
    )
    for attempt in lambda: load_store(tmp_path / "store", data), lambda: officials(tmp_path / "store"):
        with pytest.warns(RdfctxWarning, match="1 faulty annotation"):
            attempt()
