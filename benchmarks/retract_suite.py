"""Changes to a million dated facts, beside loading them."""

import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from typing import Any

from . import dated_facts
from .harness import Clock, Measured, costs, once, same

_FACTS, _CHANGES, _SOURCE = 1_000_000, 20, "source7"
_COUNTS = "SELECT ?p (COUNT(*) AS ?n) { VALUES ?p { :memberOf :knows rdf:type } ?s ?p ?o } GROUP BY ?p ORDER BY ?p"


def _counts(kb: Any) -> list[Any]:
    from rdfctx import Context

    return [[int(row.n) for row in kb.query(_COUNTS, context)] for context in (None, Context(at=2000))]


def changes(clock: Clock, files: dated_facts.Files, ended: list[tuple[str, ...]]) -> dict[str, Any]:
    """Each change is timed up to the answer to a question about it."""
    from rdflib import Namespace

    from rdfctx import Context, KnowledgeBase

    names = Namespace(dated_facts.BASE)

    def timed(pattern: tuple[Any, ...], context: Context, claim: Any) -> float:
        start = time.perf_counter()
        assert not kb.retract(pattern, context).holds(claim, context)
        return time.perf_counter() - start

    triples = [tuple(names[name] for name in row[:3]) for row in ended]
    with clock():
        kb = KnowledgeBase(files.ontology, files.turtle)
        assert kb.holds(triples[0])
    ending = [timed(triple, Context(start=date.fromisoformat(row[4])), triple) for triple, row in zip(triples, ended)]
    start = time.perf_counter()
    kb.retract((None, None, None), Context(sources=names[_SOURCE])).holds(triples[0])
    return {"ending": ending, "forgetting": time.perf_counter() - start, "counts": _counts(kb)}


def fresh_counts(clock: Clock, files: list[str]) -> list[Any]:
    from rdfctx import KnowledgeBase

    with clock():
        return _counts(KnowledgeBase(*files))


def run(folder: Path) -> None:
    files, rows = dated_facts.write(folder, _FACTS), dated_facts.rows(_FACTS)
    ended = [row for row in rows[: 10 * _CHANGES] if row[1] == "worksFor" and row[3] < row[4]][:_CHANGES]
    runs = [once((changes, files, ended)) for _ in range(3)]
    load = Measured(median(run.seconds for run in runs))
    later = Measured(median(seconds for run in runs for seconds in run.answer["ending"][1:]))
    costs(f"ending a fact, median of {_CHANGES - 1}", later, "the load", load, 0.01)
    costs("the first of them", Measured(median(run.answer["ending"][0] for run in runs)), "the load", load, 0.01)
    slowest = Measured(median(max(run.answer["ending"]) for run in runs))
    costs("the slowest of them, which builds an index", slowest, "the load", load)
    forgetting = Measured(median(run.answer["forgetting"] for run in runs))
    costs(f"forgetting one of {dated_facts.SOURCES} sources", forgetting, "the load", load)

    shortened = {row: (*row[:4], str(date.fromisoformat(row[4]) - timedelta(1)), row[5]) for row in ended}
    lines = (dated_facts.turtle_line(shortened.get(row, row)) for row in rows if row[5] != _SOURCE)
    (edited := folder / "edited.ttl").write_text(dated_facts.PREFIXES + "".join(lines))
    fresh = once((fresh_counts, [files.ontology, str(edited)]))
    same("answers as from an edited file", runs[0].answer["counts"], fresh.answer)
