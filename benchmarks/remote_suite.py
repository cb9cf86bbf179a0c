"""A question to Oxigraph's server in place, beside reading the whole store and then asking."""

import random
from pathlib import Path
from typing import Any

from . import datasets
from .harness import Clock, faster, measure, once, same
from .servers import Oxigraph

UB = "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"
DEPARTMENT = "http://www.Department0.University0.edu/"
EX, CTX = "http://example.org/", "https://w3id.org/rdfctx#"
FACTS_PER_COPY, POSTS_PER_PERSON, YEAR = 100_000, 5, 2005
QUESTIONS = {
    "is one person a Student": f"ASK {{ <{DEPARTMENT}UndergraduateStudent1> a <{UB}Student> }}",
    "all classes of one person": f"SELECT ?c {{ <{DEPARTMENT}FullProfessor1> a ?c FILTER(isIRI(?c)) }}",
    "the students of one course": f"SELECT ?x {{ ?x <{UB}takesCourse> <{DEPARTMENT}Course1> ; a <{UB}Student> }}",
    "one person's dated posts": f"SELECT ?o {{ <{EX}person7> <{UB}memberOf> ?o }}",
}


def dated_lines(copies: int) -> str:
    """Each post is in the named graph of its period. The first facts are the same at every size."""
    chance, lines = random.Random(0), []
    for number in range(copies * FACTS_PER_COPY):
        start, body = chance.randrange(1990, 2020), number // 50
        period = f"{start}-{start + chance.randrange(20)}"
        lines.append(
            f"<{EX}person{number // POSTS_PER_PERSON}> <{UB}worksFor> <{EX}body{body}-{number % 5}> <{EX}{period}> .\n"
        )
    for start in range(1990, 2020):
        for end in range(start, start + 20):
            lines += (
                f'<{EX}{start}-{end}> <{CTX}{name}> "{year}" .\n' for name, year in (("from", start), ("to", end))
            )
    return "".join(lines)


def _answer(knowledge: Any, query: str) -> list[str]:
    from rdfctx import Context

    return sorted(map(str, knowledge.query(query, Context(at=YEAR))))


def in_place(clock: Clock, url: str, query: str) -> tuple[list[str], int, int]:
    from rdfctx import Endpoint, KnowledgeBase

    with clock():
        answer = _answer(KnowledgeBase(endpoint := Endpoint(url)), query)
    return answer, endpoint.fetched, endpoint._store.selector.requests


def pulled(clock: Clock, url: str) -> list[list[str]]:
    """Only the first question is timed, since it pays for the chase."""
    from rdfctx import Endpoint, KnowledgeBase

    with clock():
        _answer(knowledge := KnowledgeBase(Endpoint(url).read()), next(iter(QUESTIONS.values())))
    return [_answer(knowledge, query) for query in QUESTIONS.values()]


def _filled(server: Oxigraph, folder: Path, copies: int) -> int:
    for text in (*(Path(name).read_bytes() for name in datasets.lubm(folder, copies)), dated_lines(copies).encode()):
        answer = server.send("POST", "/store?no_transaction", text, {"Content-Type": "application/n-quads"})
        assert answer.status < 300, answer.text
    return int(server.rows("SELECT (COUNT(*) AS ?n) { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }")[0][0])


def run(folder: Path, sizes: tuple[int, ...] = (1, 10), patience: float = 600) -> None:
    for copies in sizes:
        with Oxigraph() as server:
            size = _filled(server, folder, copies)
            print(f"{copies} x LUBM(1) and {copies * FACTS_PER_COPY:,} dated facts: {size:,} triples")
            ours = measure(*((in_place, server.url, query) for query in QUESTIONS.values()), repeats=1)
            for name, (seconds, (_, fetched, requests), *_) in zip(QUESTIONS, ours):
                print(f"{name}: {fetched:,} triples ({fetched / size:.3%}) in {requests} requests and {seconds:.2f} s")
            theirs = once((pulled, server.url), patience)
            for name, measured in zip(QUESTIONS, ours):
                faster(name, measured, "pull and then asking", theirs, 20 if copies == 10 else None)
            if not theirs.timed_out:
                same("answers", [measured.answer[0] for measured in ours], theirs.answer)
