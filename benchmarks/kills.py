"""Kills at bad moments, after each of which the store must hold every acknowledged write."""

import random
import shutil
import signal
import subprocess
import sys
import threading
from http.client import HTTPException
from pathlib import Path

from rdfctx import KnowledgeBase
from rdfctx.core.questions.queries import QueryOptions, answer_text

from .servers import TOKEN, Rdfctx

# Runs a command, and kills it before its nth call into the file system or SQLite from inside a function.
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
