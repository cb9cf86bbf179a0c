"""A store that has lost writes is refused, and one that has not is read, whoever reads it."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from rdfctx import KnowledgeBase, RdfctxError
from rdfctx.core.snapshot import Snapshot
from rdfctx.storage import directory
from rdfctx.storage.backups import back_up
from rdfctx.storage.changes import Change
from rdfctx.storage.database import Write

from .helpers import load_store, old_store, rows, stored_quads, write

NUMBERS = "SELECT ?n { ?s <a:n> ?n }"


def add(database, number):
    database.commit(
        database.version().next(), Write.of_change(Change(added=[("<a:s>", "<a:n>", f'"{number}"', "default")]))
    )


@pytest.fixture
def crashed(tmp_path):
    """The files of a store whose server died after one load and eight more writes, which only the log has."""
    load_store(tmp_path / "live", write(tmp_path / "data.ttl", "[] <a:n> '1' ."), regime="none")
    with directory.writing(str(tmp_path / "live"), pytest.fail) as database:
        for number in range(2, 10):
            add(database, number)
        return shutil.copytree(tmp_path / "live", tmp_path / "store")


def execute(store, *statements):
    with closing(sqlite3.connect(store / "data.sqlite")) as sql, sql:
        for statement in statements:
            sql.execute(statement)


def halve(path):
    os.truncate(path, path.stat().st_size // 2)


def numbers(store):
    return "".join(rows(KnowledgeBase(store=store, regime="none"), NUMBERS))


@pytest.mark.parametrize(
    ("damage", "cause", "left"),
    [
        (lambda store: (store / "data.sqlite-wal").unlink(), r"last 8 writes \(versions 2 to 9\)", "1"),
        (lambda store: halve(store / "data.sqlite-wal"), r"last 5 writes \(versions 5 to 9\)", "1234"),
        (lambda store: execute(store, "DELETE FROM journal WHERE version IN (3, 5, 6)"), "3, 5 to 6", "124789"),
        (lambda store: execute(store, "DELETE FROM journal WHERE version = 9"), "version 9", "12345678"),
        (lambda store: execute(store, "DELETE FROM journal WHERE version < 2"), "before version 2", "23456789"),
        (lambda store: execute(store, "DELETE FROM deltas WHERE version = 4"), "version 4", "12356789"),
        (lambda store: execute(store, "UPDATE deltas SET bytes = x'00' WHERE version = 2"), "damaged", "13456789"),
        (lambda store: (store / "acknowledged").unlink(), "acknowledged", "123456789"),
    ],
)
def test_lost_writes_are_named_and_the_rest_can_be_salvaged(crashed, tmp_path, damage, cause, left):
    damage(crashed)
    for attempt in numbers, load_store, lambda store: back_up(str(store), str(tmp_path / "copy")):
        with pytest.raises(RdfctxError, match=f"{cause}.*--salvage"):
            attempt(crashed)
    back_up(str(crashed), str(tmp_path / "copy"), salvage=(warnings := []).append)
    assert numbers(tmp_path / "copy") == left and len(warnings) == (len(left) < 9)
    assert "1" in rows(load_store(tmp_path / "copy", tmp_path / "data.ttl", replace=True, regime="none"), NUMBERS)


def test_a_lost_record_of_a_file_is_noticed(crashed, tmp_path):
    execute(crashed, "DELETE FROM files")
    with pytest.raises(RdfctxError, match="lacks the record"):
        numbers(crashed)
    back_up(str(crashed), str(tmp_path / "copy"), salvage=(warnings := []).append)
    assert numbers(tmp_path / "copy") == "123456789" and "rules as of version 1" in warnings[0]


def test_a_gap_in_a_journal_of_format_2(tmp_path):
    store, expected = old_store(2, tmp_path)
    execute(store, "DELETE FROM journal WHERE version = 3")
    for attempt in stored_quads, load_store:
        with pytest.raises(RdfctxError, match="lacks version 3"):
            attempt(store)
    back_up(str(store), str(tmp_path / "copy"), salvage=(warnings := []).append)
    assert len(stored_quads(tmp_path / "copy")) == len(expected) - 3 and "version 3" in warnings[0]


def test_a_closure_that_cannot_follow_the_journal_is_chased_again(crashed, monkeypatch):
    monkeypatch.setattr(Snapshot, "follow_change", lambda *_: 1 / 0)
    assert numbers(crashed) == "123456789"


@pytest.mark.parametrize("missing", ["nothing", "data.sqlite-shm"])
def test_a_reader_who_may_not_write_sees_the_log(crashed, monkeypatch, missing):
    (crashed / missing).unlink(missing_ok=True)
    before = {path: path.read_bytes() for path in crashed.glob("data*")}
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert len(stored_quads(crashed)) == 9
    assert {path: path.read_bytes() for path in crashed.glob("data*")} == before


def test_a_reader_who_may_not_write_reads_again_after_a_writer(tmp_path, monkeypatch):
    load_store(store := tmp_path / "store")
    with monkeypatch.context() as patched:
        patched.setattr(os, "access", lambda *_: False)
        with directory.reading(str(store)) as reader:
            assert reader.version().number == 0
            patched.undo()
            with directory.writing(str(store), pytest.fail) as database:
                for number in range(50):
                    add(database, number)
            assert len(reader.entries()) == 51
