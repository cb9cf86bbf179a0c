"""A store and its server beside Oxigraph's: starts, durable writes, and readers beside a writer.

The readers run for 10 s, and their counts are given for 30 s. READ_SECONDS=30 runs them for as long.
"""

import os
import random
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from .harness import Measured, costs, same
from .servers import TOKEN, Client, Oxigraph, Rdfctx
from .workloads import Workload, dated_facts, lubm

_SECONDS, _READERS = float(os.environ.get("READ_SECONDS", 10)), 8
_NUMBERS = count()


def _timed(work: Callable[[], Any], repeats: int = 1) -> Measured:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return Measured(median(seconds), answer)


def _command(*arguments: object, repeats: int = 1) -> Measured:
    program = [sys.executable, "-m", "rdfctx"] if arguments[0] != Oxigraph.program else []
    command = [*program, *map(str, arguments)]
    return _timed(lambda: sorted(subprocess.run(command, check=True, capture_output=True).stdout.splitlines()), repeats)


def _starts(work: Workload, store: Path, peer_store: Path) -> None:
    query, context = work.look_up(random.Random(0), False)

    def first_answer(server: Rdfctx | Oxigraph) -> Any:
        with server:
            return server.rows(query, **context) if isinstance(server, Rdfctx) else server.rows("ASK {}")

    first = _timed(lambda: first_answer(Rdfctx(*work.files, "--store", store)))
    again = _timed(lambda: first_answer(Rdfctx(*work.files, "--store", store)), 3)
    costs("a restart to the first answer", again, "the first start", first, 0.1)

    asking = ["query", "-q", query, "--format", "csv", *(f"--{name}={value}" for name, value in context.items())]
    from_files, stored = _command(*asking, *work.files), _command(*asking, "--store", store, repeats=3)
    costs("query --store", stored, "the query from files", from_files, 0.1)
    (tiny := store.with_name("tiny.nt")).write_text("<urn:s> <urn:p> <urn:o> .\n")
    costs("the same", stored, "the query from a file of one triple", _command(*asking, tiny, repeats=3))
    same("answers", (again.answer, stored.answer), (first.answer, from_files.answer))

    closure = store.with_name("closure.nt")
    _command("chase", "--store", store, "-o", closure)
    ours = _command("load", "--store", store.with_name("loaded"), *work.files)
    theirs = _command(Oxigraph.program, "load", "--location", peer_store, "--file", closure)
    costs("the first import", ours, "Oxigraph's load of the closure", theirs, 1)
    costs("a restart", again, "Oxigraph's", _timed(lambda: first_answer(Oxigraph("--location", peer_store)), 3))


def _write(client: Client, work: Workload, annotated: bool, then_ask: bool) -> None:
    update, query = work.write(next(_NUMBERS), annotated)
    client.update(update)
    assert not then_ask or client.rows(query), update


def _single(server: Rdfctx, peer: Oxigraph, work: Workload) -> None:
    def looking_up(side: Rdfctx | Oxigraph) -> tuple[Measured, list[Any]]:
        client, draw, answers = Client(side), random.Random(1), []
        return _timed(lambda: answers.append(client.rows(*work.look_up(draw, side is peer))), 200), answers

    (look_up, answers), (peers, expected) = looking_up(server), looking_up(peer)
    costs("a point look-up", look_up, "Oxigraph's", peers)
    same(f"answers ({sum(map(len, answers))} rows)", answers, expected)
    client = Client(server)
    for kind in "plain", "annotated":
        written = _timed(lambda kind=kind: _write(client, work, kind == "annotated", True), 50)
        costs(f"a durable {kind} write and the query after it", written, "a point look-up", look_up, 10)


def _megabytes(server: Rdfctx | Oxigraph) -> float:
    """Of all its processes. A page that they share counts once."""
    front = psutil.Process(server.process.pid)
    return sum(process.memory_full_info().pss for process in (front, *front.children())) / 1e6


def _mixed(server: Rdfctx | Oxigraph, work: Workload) -> tuple[float, float, float]:
    """Reads and writes for 30 s, and the most memory."""
    end = time.monotonic() + _SECONDS

    def repeat(step: Callable[[Client, random.Random], Any], seed: int) -> int:
        client, draw, done = Client(server), random.Random(seed), 0
        while time.monotonic() < end:
            step(client, draw)
            done += 1
        return done

    def read(client: Client, draw: random.Random) -> None:
        client.ask(*work.look_up(draw, isinstance(server, Oxigraph)))

    with ThreadPoolExecutor(_READERS + 1) as pool:
        readers = [pool.submit(repeat, read, seed) for seed in range(_READERS)]
        writer = pool.submit(repeat, lambda client, draw: _write(client, work, draw.random() < 0.5, False), 0)
        peak = 0.0
        while not writer.done():
            time.sleep(1)
            peak = max(peak, _megabytes(server))
    return sum(reader.result() for reader in readers) * 30 / _SECONDS, writer.result() * 30 / _SECONDS, peak


def _serving(work: Workload, store: Path, peer_store: Path) -> None:
    with Rdfctx("--store", store, "--token", TOKEN) as server, Oxigraph("--location", peer_store) as peer:
        time.sleep(6)  # until all the workers have started
        idle = _megabytes(server)
        _single(server, peer, work)
        (reads, writes, peak), (peer_reads, peer_writes, peer_peak) = _mixed(server, work), _mixed(peer, work)
    print(f"{_READERS} readers and a writer, for 30 s:")
    for what, ours, theirs, target, is_met in [
        ("reads", reads, peer_reads, "half as many", reads >= peer_reads / 2),
        ("writes", writes, peer_writes, "500", writes >= 500),
        ("MB", peak, peer_peak, f"at most 1.5 times the idle {idle:,.0f} MB", peak <= 1.5 * idle),
    ]:
        print(f"  {ours:,.0f} {what}, Oxigraph {theirs:,.0f} (target {target}: {'met' if is_met else 'MISSED'})")


def _replacing(store: Path) -> None:
    """Each write replaces a literal of 100 KB, so 600 of them would leave 60 MB behind in each process."""
    with Rdfctx("--store", store, "--token", TOKEN, "--workers", 1) as server:
        client, sizes = Client(server), []
        for number in range(1, 601):
            client.update(
                f"DELETE WHERE {{ <urn:s> <urn:p> ?o }} ; INSERT DATA {{ <urn:s> <urn:p> '{number:100000}' }}"
            )
            if number % 200 == 0:
                time.sleep(2)  # until the last compaction has ended
                sizes.append(f"{_megabytes(server):.0f}")
    print(f"memory after 200, 400 and 600 writes that each replace a long literal: {', '.join(sizes)} MB")


def run(folder: Path) -> None:
    for make in lubm, dated_facts:
        (place := folder / make.__name__).mkdir()
        work = make(place)
        print(f"### {work.name}")
        _starts(work, place / "store", place / "oxigraph")
        _serving(work, place / "store", place / "oxigraph")
    _replacing(folder / "replacing")
