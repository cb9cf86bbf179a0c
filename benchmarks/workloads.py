"""Data with the look-ups and writes that the store's benchmark sends."""

import random
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from . import datasets

_NAMES = {
    "": "http://example.org/",
    "ub": "http://swat.cse.lehigh.edu/onto/univ-bench.owl#",
    "ctx": "https://w3id.org/rdfctx#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
_REIFIES = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>"
_FACTS, _PEOPLE, _OFFICES, _SOURCES, _DAYS = 200_000, 50_000, 2_000, 200, 20_000


class Workload(NamedTuple):
    """`look_up` gives a query and its parameters, for a peer that has no contexts if its flag is set.

    `write` gives an update, annotated if its flag is set, and a query that only its conclusion answers.
    """

    name: str
    files: list[str]
    look_up: Callable[[random.Random, bool], tuple[str, dict[str, str]]]
    write: Callable[[int, bool], tuple[str, str]]


def _declared(*prefixes: str) -> str:
    return "".join(f"PREFIX {prefix}: <{_NAMES[prefix]}>\n" for prefix in prefixes)


def _day(number: int) -> str:
    return str(date(1960, 1, 1) + timedelta(number))


def _annotation(first: int, days: int, source: int) -> str:
    times = f'ctx:from "{_day(first)}"^^xsd:date ; ctx:to "{_day(first + days)}"^^xsd:date'
    return f"{{| {times} ; ctx:source :source{source} |}}"


def _writing(stated: str, derived: str) -> Callable[[int, bool], tuple[str, str]]:
    def write(number: int, annotated: bool) -> tuple[str, str]:
        note = _annotation(number % _DAYS, 400, number % _SOURCES) * annotated
        update = f"{_declared(*_NAMES)}INSERT DATA {{ :new{number} {stated} {note} }}"
        return update, f"{_declared('', 'ub')}SELECT ?o {{ :new{number} {derived} ?o }}"

    return write


def lubm(folder: Path, copies: int = 10) -> Workload:
    def look_up(draw: random.Random, for_peer: bool) -> tuple[str, dict[str, str]]:
        copy = draw.randrange(copies)
        department = f"http://www.Department{draw.randrange(15)}.University0.{f'e{copy:02}' if copy else 'edu'}"
        student = f"<{department}/UndergraduateStudent{draw.randrange(200)}>"
        return f"{_declared('ub')}SELECT ?course {{ {student} ub:takesCourse ?course }}", {}

    write = _writing("ub:worksFor <http://www.Department0.University0.edu>", "ub:memberOf")
    return Workload(f"{copies} copies of LUBM(1)", datasets.lubm(folder, copies), look_up, write)


def dated_facts(folder: Path, facts: int = _FACTS) -> Workload:
    draw, path, people = random.Random(0), folder / "offices.ttl", _PEOPLE * facts // _FACTS
    with path.open("w") as file:
        file.write(_declared("", "ctx", "xsd"))
        file.write(":holds <http://www.w3.org/2000/01/rdf-schema#subPropertyOf> :affiliatedWith .\n")
        for number in range(facts):
            note = _annotation(draw.randrange(_DAYS), draw.randrange(30, 8_000), draw.randrange(_SOURCES))
            file.write(f":person{number % people} :holds :office{draw.randrange(_OFFICES)} {note} .\n")

    def look_up(draw: random.Random, for_peer: bool) -> tuple[str, dict[str, str]]:
        fact, day = f":person{draw.randrange(people)} :affiliatedWith ?office", _day(draw.randrange(_DAYS))
        if not for_peer:
            return f"{_declared('')}SELECT ?office {{ {fact} }}", {"at": day}
        # LATERAL keeps Oxigraph from reading every annotation.
        times = f"BIND(<<( {fact} )>> AS ?fact) LATERAL {{ ?r {_REIFIES} ?fact ; ctx:from ?from ; ctx:to ?to }}"
        test = f'FILTER(STR(?from) <= "{day}" && STR(?to) >= SUBSTR("{day}", 1, STRLEN(STR(?to))))'
        return f"{_declared('', 'ctx')}SELECT DISTINCT ?office {{ {fact} {times} {test} }}", {}

    write = _writing(":holds :office0", ":affiliatedWith")
    return Workload(f"{facts:,} dated facts, with a new `at` for each request", [str(path)], look_up, write)
