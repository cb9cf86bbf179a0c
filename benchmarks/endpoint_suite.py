"""LUBM's queries on a warm closure beside bare pyoxigraph, and the same over HTTP."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import pyoxigraph as ox

from . import datasets
from .harness import Measured, costs, same
from .servers import Client, Oxigraph, Rdfctx

_ROUNDS = 11


def _warm(queries: list[str], *contestants: Callable[[str], Any]) -> list[Measured]:
    """The sum of each query's median. The first round warms up, and gives the answers."""
    answers = [[run(query) for query in queries] for run in contestants]
    seconds: list[list[list[float]]] = [[[] for _ in queries] for _ in contestants]
    for _ in range(_ROUNDS):
        for run, timings in zip(contestants, seconds):
            for query, times in zip(queries, timings):
                start = time.perf_counter()
                run(query)
                times.append(time.perf_counter() - start)
    return [Measured(sum(map(median, timings)), answer) for timings, answer in zip(seconds, answers)]


def _in_process(files: list[str], queries: list[str], closure: Path) -> None:
    from rdfctx import KnowledgeBase

    knowledge, store = KnowledgeBase(*files), ox.Store()
    knowledge.save(closure, annotations="none")
    store.bulk_load(path=closure)
    ours, bare = _warm(queries, lambda q: list(knowledge.query(q)), lambda q: list(map(tuple, store.query(q))))
    costs("14 warm queries, to Python terms", ours, "bare pyoxigraph", bare, 1.5)
    texts = [sorted(tuple(map(str, row)) for row in rows) for rows in ours.answer]
    same("answers", texts, [sorted(tuple(term.value for term in row) for row in rows) for rows in bare.answer])
    same("counts as published", list(map(len, texts)), datasets.lubm_counts())


def _over_http(files: list[str], queries: list[str], closure: Path) -> None:
    def rows(measured: Measured) -> list[list[str]]:
        results = (json.loads(text)["results"]["bindings"] for text in measured.answer)
        return [sorted(json.dumps(row, sort_keys=True) for row in bindings) for bindings in results]

    store = ox.Store()
    store.bulk_load(path=closure)
    with Rdfctx(*files) as server, Oxigraph() as peer:
        peer.send("POST", "/store?default", closure.read_bytes(), {"Content-Type": "application/n-triples"})
        ours, theirs, bare = _warm(
            queries,
            Client(server).ask,
            Client(peer).ask,
            lambda q: store.query(q).serialize(format=ox.QueryResultsFormat.JSON),
        )
    costs("14 warm queries, to JSON over HTTP", ours, "Oxigraph's own server", theirs)
    costs("the same", ours, "bare pyoxigraph writing JSON, with no HTTP", bare)
    same("answers", rows(ours), rows(theirs))


def run(folder: Path) -> None:
    files, queries, closure = datasets.lubm(folder), datasets.lubm_queries(), folder / "closure.nt"
    _in_process(files, queries, closure)
    _over_http(files, queries, closure)
