"""SPARQL on ten copies of LUBM(1), beside maplib and pyoxigraph on the same closure, and beside rdflib."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from . import datasets
from .harness import DATA, Clock, Measured, costs, faster, measure, once, same

_UB = "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#> "
ANALYTIC = {
    "count by class": "SELECT ?c (COUNT(*) AS ?n) { ?x a ?c FILTER(isIRI(?c)) } GROUP BY ?c",
    "students of a course": "SELECT ?c (COUNT(?s) AS ?n) { ?s ub:takesCourse ?c } GROUP BY ?c HAVING (COUNT(?s) > 20)",
    "distinct": "SELECT ?d (COUNT(DISTINCT ?c) AS ?n) { ?s ub:memberOf ?d ; ub:takesCourse ?c } GROUP BY ?d",
    "optional": "SELECT ?s ?a { ?s a ub:Student OPTIONAL { ?s ub:advisor ?a } }",
    "minus": "SELECT ?s { ?s ub:takesCourse ?c MINUS { ?s ub:advisor ?a } }",
    "not exists": "SELECT ?p { ?p ub:teacherOf ?c FILTER NOT EXISTS { ?a ub:teachingAssistantOf ?c } }",
    "path": "SELECT ?p ?o { ?p ub:worksFor/ub:subOrganizationOf+ ?o }",
    "contains": "SELECT ?s ?e { ?s ub:emailAddress ?e FILTER(CONTAINS(?e, 'Professor1')) }",
    "regex": "SELECT ?s { ?s ub:name ?n FILTER(REGEX(?n, '^Graduate.*7$')) }",
    "top ten": "SELECT ?a (COUNT(*) AS ?n) { ?p ub:publicationAuthor ?a } GROUP BY ?a ORDER BY DESC(?n) ?a LIMIT 10",
    "union": "SELECT DISTINCT ?p { { ?p ub:teacherOf ?c } UNION { ?p ub:teachingAssistantOf ?c } }",
}
_PASSES, _LOOK_UPS = 5, 300
_TEAMMATES = "SELECT DISTINCT ?a ?b { ?a :playsFor ?team . ?b :playsFor ?team FILTER(?a != ?b) }"


class Passes(NamedTuple):
    """The seconds of each query, in the first pass and as the median of the later ones."""

    rows: list[int]
    first: list[float]
    later: list[float]


def queries() -> list[str]:
    return [*datasets.lubm_queries(), *(_UB + text for text in ANALYTIC.values())]


def _timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = work(*arguments)
    return time.perf_counter() - start, answer


def _passes(rows_of: Callable[[str], int], count: int = _PASSES) -> Passes:
    first, *later = ([_timed(rows_of, text) for text in queries()] for _ in range(count + 1))
    medians = [median(seconds for seconds, _ in runs) for runs in zip(*later)]
    return Passes([rows for _, rows in first], [seconds for seconds, _ in first], medians)


def _megabytes() -> float:
    import psutil

    return psutil.Process().memory_info().rss / 2**20


def ours(clock: Clock, files: list[str], closure: str) -> tuple[Passes, Passes, float, float]:
    import pandas  # noqa: F401

    from rdfctx import KnowledgeBase

    with clock():
        kb = KnowledgeBase(*files)
        kb._snapshot.reader()
    before, native = _megabytes(), _passes(lambda text: len(kb.query(text)))
    after, frames = _megabytes(), _passes(lambda text: len(kb.query(text).to_pandas()), 1)
    kb.save(closure, annotations="none")
    return native, frames, before, after


def maplib(clock: Clock, closure: str) -> Passes:
    from maplib import Model

    with clock():
        (model := Model()).read(closure, format="ntriples")
    return _passes(lambda text: model.query(text).height)


def oxigraph(clock: Clock, closure: str) -> Passes:
    import pyoxigraph as ox

    with clock():
        (store := ox.Store()).bulk_load(path=closure, format=ox.RdfFormat.N_TRIPLES)
    return _passes(lambda text: len(list(store.query(text))), 1)


def look_ups(clock: Clock, path: str, store: str, adds: bool) -> list[str]:
    from rdflib import Graph, Literal, URIRef

    name = URIRef("http://swat.cse.lehigh.edu/onto/univ-bench.owl#name")
    graph = Graph(store=store).parse(path, format="rdfctx")
    people, found = sorted(graph.subjects(name))[:: 17_000 // _LOOK_UPS], []
    graph.query("ASK {}")
    for number, person in enumerate(people):
        with clock():
            if adds:
                graph.add((person, name, Literal(f"Alias{number}")))
            rows = list(graph.query(f"SELECT ?name {{ <{person}> <{name}> ?name }}"))
        found += sorted(str(row[0]) for row in rows)
    clock.seconds /= len(people)
    return found


def teammates(clock: Clock, by: tuple[str, ...], years: list[int | None], is_repeated: bool = False) -> None:
    from rdfctx import Context, KnowledgeBase

    kb = KnowledgeBase(DATA / "yago11k" / "yago11k.ttl.gz")
    kb.query(_TEAMMATES, Context(at=1900))
    for year in years:
        if is_repeated:
            kb.query(_TEAMMATES, Context(at=year))
        with clock():
            kb.query(_TEAMMATES, year and Context(at=year), by=by)
    clock.seconds /= len(years)


def _total(seconds: list[float]) -> Measured:
    return Measured(sum(seconds))


def run(folder: Path) -> None:
    files, closure = datasets.lubm(folder, 10), str(folder / "closure.nt")
    loading = once((ours, files, closure))
    native, frames, before, after = loading.answer
    costs(f"first pass over {len(native.rows)} queries", _total(native.first), "loading and chasing", loading, 1)
    print(f"memory after all passes: {after:.0f} MB, {after / before:.3g} times that before (target under 1.5)")
    for name, job, target in ("maplib", maplib, 1), ("pyoxigraph", oxigraph, 5):
        theirs = once((job, closure)).answer
        faster("a later pass", _total(native.later), name, _total(theirs.later), target)
        faster("a later pass, to DataFrames", _total(frames.later), name, _total(theirs.later))
        same("numbers of rows", native.rows, theirs.rows)
    for what, adds in ("a point look-up", False), ("an add, and a point look-up", True):
        path = datasets.lubm(folder)[1]
        in_rdfctx, theirs = measure(*((look_ups, path, store, adds) for store in ("rdfctx", "default")), repeats=3)
        faster(what, in_rdfctx, "rdflib's memory store", theirs, 1)
        same("names", in_rdfctx.answer, theirs.answer)
    years = list(range(1990, 2015))
    new, again = measure((teammates, (), years), (teammates, (), years, True), repeats=3)
    costs("YAGO11k's teammates in a new context", new, "in a repeated one", again, 1.2)
    by_time, plain = measure((teammates, ("time",), [None] * 10), (teammates, (), [None] * 10), repeats=3)
    costs("YAGO11k's teammates by time", by_time, "without it", plain, 3)
