"""Kills at bad moments, after each of which the store must hold every acknowledged write."""

import random
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path

from rdfctx import InputError, KnowledgeBase
from rdfctx.core.questions.queries import QueryOptions, answer_text

from .servers import TOKEN, Rdfctx

# Runs a command or a commit, and kills it before its nth call into the file system or SQLite from inside a function.
_DYING = """
import os, signal, sys
from rdfctx.cli import main

function, left = sys.argv.pop(1), int(sys.argv.pop(1))

def count(frame, event, called):
    global left
    if event == "c_call" and called.__name__ in "write execute rename replace unlink fsync".split():
        while frame and frame.f_code.co_qualname != function:
            frame = frame.f_back
        left -= bool(frame)
        if left < 0:
            os.kill(os.getpid(), signal.SIGKILL)

if sys.argv[1] == "commit":
    from rdfctx import Context, KnowledgeBase

    knowledge = KnowledgeBase(store=sys.argv[2], keep=True).retract((None, None, None), Context(start=2010))
    knowledge.update("INSERT DATA { <urn:ex:new> <urn:ex:p> 1 {| <https://w3id.org/rdfctx#at> 2030 |} }")
    sys.setprofile(count)
    knowledge.commit(recorded=2024)
else:
    sys.setprofile(count)
    main()
"""


def kill_during_writes(store: Path, kills: int) -> int:
    """Checks after each kill that every acknowledged write is there, and no part of one. Returns their number."""
    draw, acknowledged = random.Random(kills), 0
    for round_ in range(kills + 1):
        with Rdfctx("--store", store, "--token", TOKEN) as server:
            counters = server.rows("SELECT ?n { ?counter <urn:ex:count> ?n }")
            stored = int(counters[0][0]) if counters else 0
            # The write that was under way may have been stored too.
            assert len(counters) <= 1 and stored in (acknowledged, acknowledged + 1), (counters, acknowledged)
            entries = server.rows("SELECT ?n (COUNT(*) AS ?parts) { ?entry <urn:ex:n> ?n ; ?p ?o } GROUP BY ?n")
            assert entries == sorted((str(number), "3") for number in range(1, stored + 1))
            acknowledged = _write_until_killed(server, stored, draw.uniform(0, 0.08)) if round_ < kills else stored
    return acknowledged


def _write_until_killed(server: Rdfctx, last: int, seconds: float) -> int:
    killer = threading.Timer(seconds, server.process.kill)
    for number in range(last + 1, last + 10_000):
        # Each write takes something away and adds something, with blank nodes, in two graphs.
        update = f"""DELETE WHERE {{ ?counter <urn:ex:count> ?n }} ; INSERT DATA {{ [] <urn:ex:count> {number} .
            _:entry <urn:ex:n> {number} . GRAPH <urn:ex:log> {{ _:entry <urn:ex:a> 1 ; <urn:ex:b> 2 }} }}"""
        try:
            answer = server.update(update)
        except (OSError, HTTPException):
            assert number > last + 1, server.log
            return number - 1
        assert answer.status == 204, answer.text
        if number == last + 1:
            killer.start()
    raise AssertionError("the server outlived the kill")


def _killed_in(function: str, step: int, *arguments: object) -> bool:
    """False if the function has fewer steps."""
    command = [sys.executable, "-c", _DYING, function, str(step), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode in (0, -signal.SIGKILL), done.stderr
    return bool(done.returncode)


def _closure(store: Path) -> set[object]:
    return set(answer_text(KnowledgeBase(store=store)._request(), "SELECT * { ?s ?p ?o }", QueryOptions()).rows)


def kill_while_caching(store: Path, stride: int) -> int:
    """At every so many steps of writing the cache. Returns the number of kills."""
    expected = _closure(store)
    for kills in range(1000):
        shutil.rmtree(store / "cache")
        if not _killed_in("Cache.write", 1 + kills * stride, "load", "--store", store):
            return kills
        assert _closure(store) == expected
    raise AssertionError("the cache was never finished")


def kill_during_backups(store: Path, stride: int) -> int:
    """The backup is whole or absent, and the store as it was. Returns the number of kills."""
    expected, target = _closure(store), store.with_name("backup")
    for kills in range(1000):
        is_killed = _killed_in("back_up", 1 + kills * stride, "backup", "--store", store, target)
        assert _closure(store) == expected
        if target.exists() or not is_killed:
            assert _closure(target) == expected
            shutil.rmtree(target)
        if not is_killed:
            return kills
    raise AssertionError("the backup was never finished")


def _states(store: Path) -> list[object]:
    """What the store knew in each year, or None where it refuses to say."""
    states: list[object] = []
    for year in range(2020, 2025):
        try:
            rows = KnowledgeBase(store=store, known_at=year).query("SELECT * { ?s <urn:ex:p> ?o }", by="time")
            states.append(sorted(tuple(map(str, row)) for row in rows))
        except InputError as error:
            assert "history begins" in str(error), error
            states.append(None)
    return states


def _with_history(folder: Path) -> tuple[Path, Path]:
    """A store with a write in each of four years, and its file, which has changed once more since."""
    folder.mkdir(parents=True)
    store, file = folder / "original", folder / "data.ttl"
    for year in range(2020, 2025):
        lines = (f"<urn:ex:s{n}> <urn:ex:p> 1 {{| <https://w3id.org/rdfctx#from> {n} |}} ." for n in range(2000, year))
        file.write_text("\n".join(lines))
        if year < 2024:
            KnowledgeBase(file, store=store, keep=True, replace=True, history=True, recorded=year)
    return store, file


def _kill_at_steps(folder: Path, stride: int, function: str, command: Callable[[Path, Path], list[object]]) -> int:
    """After each kill, the present and the past are as before the command or as after it. Returns the kills."""
    (original, file), store = _with_history(folder), folder / "store"

    def attempt(step: int) -> bool:
        shutil.rmtree(store, ignore_errors=True)
        return _killed_in(function, step, *command(shutil.copytree(original, store), file))

    assert not attempt(1 << 30)
    before, after = _states(original), _states(store)
    assert before != after
    for kills in range(1000):
        if not attempt(stride // 2 + kills * stride):
            return kills
        assert _states(store) in (before, after)
        KnowledgeBase(store=store, keep=True).update("INSERT DATA { <urn:ex:a> <urn:ex:b> 1 }").commit()
    raise AssertionError(f"{function} was never finished")


def kill_during_commits(folder: Path, stride: int) -> int:
    return _kill_at_steps(folder, stride, "Committer.commit", lambda store, file: ["commit", store])


def kill_during_replacements(folder: Path, stride: int) -> int:
    options = "--replace", "--recorded", 2024
    return _kill_at_steps(
        folder, stride, "StoreDatabase.commit", lambda store, file: ["load", "--store", store, file, *options]
    )


def kill_while_forgetting(folder: Path, stride: int) -> int:
    options = "--forget-before", 2022
    return _kill_at_steps(folder, stride, "forget_before", lambda store, file: ["history", "--store", store, *options])
