"""Seeded facts that each have their own days and source, as Turtle and as a table, and an ontology for them."""

from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

BASE = "http://example.org/"
PREFIXES = f"""@prefix : <{BASE}> .
@prefix ctx: <https://w3id.org/rdfctx#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
_ONTOLOGY = """
:worksFor rdfs:subPropertyOf :memberOf ; rdfs:domain :Employee .
:Employee rdfs:subClassOf :Person .
:knows a owl:SymmetricProperty .
:livesIn rdfs:range :City .
"""
# What each property links a person to, and how many facts there are for each such thing.
PROPERTIES = {
    "worksFor": ("org", 50),
    "memberOf": ("org", 50),
    "studiedAt": ("org", 50),
    "livesIn": ("city", 1000),
    "knows": ("person", 5),
}
SOURCES = 200
_STARTS, _LONGEST = 16_000, 4_000
_DAYS = [str(date(1970, 1, 1) + timedelta(day)) for day in range(_STARTS + _LONGEST)]


class Files(NamedTuple):
    ontology: str
    turtle: str
    table: str


def rows(count: int) -> list[tuple[str, ...]]:
    """Subject, predicate, object, first day, last day and source, in no order."""
    draw, names = np.random.default_rng(1), list(PROPERTIES)
    which, starts = draw.integers(len(names), size=count), draw.integers(_STARTS, size=count)
    objects = draw.integers(np.array([count // facts for _, facts in PROPERTIES.values()]).take(which))
    kinds = [kind for kind, _ in PROPERTIES.values()]
    columns = [
        [f"person{n}" for n in draw.integers(count // 5, size=count).tolist()],
        [names[n] for n in which.tolist()],
        [f"{kinds[n]}{number}" for n, number in zip(which.tolist(), objects.tolist())],
        [_DAYS[n] for n in starts.tolist()],
        [_DAYS[n] for n in (starts + draw.integers(_LONGEST, size=count)).tolist()],
        [f"source{n}" for n in draw.integers(SOURCES, size=count).tolist()],
    ]
    return list(zip(*columns))


def turtle_line(row: tuple[str, ...]) -> str:
    return ':{} :{} :{} {{| ctx:from "{}"^^xsd:date ; ctx:to "{}"^^xsd:date ; ctx:source :{} |}} .\n'.format(*row)


def write(folder: Path, count: int) -> Files:
    paths = [folder / name for name in ("ontology.ttl", f"facts-{count}.ttl", f"facts-{count}.csv")]
    facts = rows(count)
    paths[0].write_text(PREFIXES + _ONTOLOGY)
    paths[1].write_text(PREFIXES + "".join(map(turtle_line, facts)))
    paths[2].write_text("subject,predicate,object,from,to,source\n" + "".join(",".join(row) + "\n" for row in facts))
    return Files(*map(str, paths))
