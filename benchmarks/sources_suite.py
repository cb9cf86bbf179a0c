"""How joins, scope and owl:sameAs groups grow with the number of sources and names."""

import datetime
import random
from collections.abc import Callable
from pathlib import Path

from .harness import Clock, costs, measure, same

_PREFIXES = """@prefix : <http://example.org/> .
@prefix ctx: <https://w3id.org/rdfctx#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
_SIZES = (1_000, 10_000, 100_000)
_DAYS, _FIRST_DAY = 9_000, datetime.date(2000, 1, 1)
_FACTS = (":ann :advises :Firm", ":Firm a :Lobby")
_RULE = ":Lobbyist(X) :- :advises(X, Y), :Lobby(Y)."
_CONFIDENCE = "SELECT (ctx:confidence(ctx:any, :ann, :advises, :Firm, :Firm, rdf:type, :Lobby) AS ?c) {}"


def _periods(sources: int) -> list[list[tuple[int, int]]]:
    """For each fact, the days that each source gives it: up to two years."""
    draw = random.Random(sources)
    starts = ([draw.randrange(_DAYS - 730) for _ in range(sources)] for _ in _FACTS)
    return [[(first, first + draw.randrange(730)) for first in firsts] for firsts in starts]


def _date(day: int) -> str:
    return f'"{_FIRST_DAY + datetime.timedelta(day)}"^^xsd:date'


def dated_facts(folder: Path, sources: int) -> list[str]:
    lines = [_PREFIXES, 'ctx:scenario ctx:step "P1D" .\n']
    for fact, periods in zip(_FACTS, _periods(sources)):
        lines += [
            f"{fact} {{| ctx:from {_date(first)} ; ctx:to {_date(last)} ; ctx:source :s{source} |}} .\n"
            for source, (first, last) in enumerate(periods)
        ]
    (facts := folder / f"dated-{sources}.ttl").write_text("".join(lines))
    (rule := folder / "rule.dlp").write_text(_PREFIXES + _RULE)
    return [str(facts), str(rule)]


def linked_names(folder: Path, names: int) -> list[str]:
    """A chain of links that one source gives for one period, and a fact about each name."""
    lines = (
        f":i{n} owl:sameAs :i{n + 1} {{| ctx:from 2010 ; ctx:source :Register |}} . :i{n} :number {n} .\n"
        for n in range(names)
    )
    (path := folder / f"linked-{names}.ttl").write_text(_PREFIXES + "".join(lines))
    return [str(path)]


def join(clock: Clock, files: list[str]) -> int:
    from rdfctx import KnowledgeBase

    with clock():
        rows = KnowledgeBase(*files).query("SELECT * { GRAPH ctx:annotations { ?it rdf:object :Lobbyist } }")
        return len(rows)


def confidence(clock: Clock, files: list[str]) -> float:
    from rdfctx import KnowledgeBase

    with clock():
        ((found,),) = KnowledgeBase(files[0]).query(_CONFIDENCE)
    return float(found)


def ranking(clock: Clock, files: list[str]) -> int:
    from rdfctx import KnowledgeBase

    with clock():
        return len(KnowledgeBase(files[0]).scope(_FACTS[0], by="source"))


def same_as(clock: Clock, files: list[str]) -> int:
    from rdfctx import KnowledgeBase

    with clock():
        return len(KnowledgeBase(*files).query("?(N) :- :number(:i1, N)."))


def _scaling(what: str, job: Callable[..., object], inputs: list[list[str]], unit: str) -> list[object]:
    runs = measure(*((job, files) for files in inputs), repeats=3, timeout=60)
    for size, fewer, more in zip(_SIZES[1:], runs, runs[1:]):
        costs(f"{what}, {size:,} {unit}", more, "a tenth as many", fewer, 13)
    return [run.answer for run in runs]


def _enumerated_confidence(sources: int) -> float:
    """The same confidence from every pair of a start and an end, with no shortcut in time."""
    import numpy as np

    periods = np.array(_periods(sources))
    points = np.arange(periods.min() - 1, periods.max() + 2)
    total = 0.0
    for position, start in enumerate(points):
        ends = points[max(position, 1) :] if start < points[-1] else points[:0]
        met_from = np.where(periods[..., 1] >= start, periods[..., 0], points[-1] + 1)
        one, other, either = (
            np.sort(starts).searchsorted(ends, "right") for starts in (*met_from, met_from.min(axis=0))
        )
        total += (1 - 0.5**one - 0.5**other + 0.5**either).sum()
    return float(total / (len(points) * (len(points) + 1) // 2 - 2))


def run(folder: Path) -> None:
    dated = [dated_facts(folder, size) for size in _SIZES]
    joined = _scaling("two facts that each source dates, file to joined", join, dated, "sources")
    overlaps = [sum(a[0] <= b[1] and b[0] <= a[1] for a, b in zip(*_periods(size))) for size in _SIZES]
    same("conclusions as sources whose two periods overlap", joined, overlaps)
    found = _scaling("the same, file to the confidence of both, to the day", confidence, dated, "sources")
    same("confidence as a sum over every interval", f"{found[0]:.9f}", f"{_enumerated_confidence(_SIZES[0]):.9f}")
    ranked = _scaling("the same, file to scope by source", ranking, dated, "sources")
    same("rows as sources", ranked, list(_SIZES))
    linked = [linked_names(folder, size) for size in _SIZES]
    numbers = _scaling("an owl:sameAs chain in one context, file to answer", same_as, linked, "names")
    same("answers as names", numbers, list(_SIZES))
