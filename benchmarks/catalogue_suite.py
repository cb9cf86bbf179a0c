"""DCAT-AP's shapes on a generated catalogue, beside pySHACL and pyshifty, and with dates on the facts."""

import random
from collections.abc import Iterator
from pathlib import Path

from .harness import DATA, costs, measure, same
from .shapes_suite import beside_peers, ours

_DATASETS, _FEW_DATASETS = 100_000, 2_000
_PREFIXES = """@prefix : <http://example.org/> . @prefix ctx: <https://w3id.org/rdfctx#> .
@prefix dcat: <http://www.w3.org/ns/dcat#> . @prefix dct: <http://purl.org/dc/terms/> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""


def _dataset(number: int, chance: random.Random) -> Iterator[str]:
    """About one in twenty has a fault."""
    dataset, file, fault = f":dataset{number}", f":file{number}", chance.randrange(100)
    yield f"{dataset} a dcat:Dataset"
    yield f'{dataset} dct:title "Dataset {number}"@en'
    if fault != 0:
        yield f'{dataset} dct:description "What dataset {number} holds"@en'
    yield f"{dataset} dct:publisher :agency{number % 100}"
    if fault == 1:
        yield f"{dataset} dct:publisher :agency{(number + 1) % 100}"
    yield f"{dataset} dcat:keyword " + (":keyword" if fault == 2 else f'"keyword {chance.randrange(500)}"')
    yield f"{dataset} dcat:distribution {file}"
    yield f"{file} a dcat:Distribution"
    if fault != 3:
        yield f"{file} dcat:accessURL <http://example.org/files/{number}.csv>"
    yield f"{file} dcat:byteSize " + ('"large"' if fault == 4 else f'"{chance.randrange(10**6)}"^^xsd:decimal')


def _catalogue(file: Path, size: int, is_dated: bool = False) -> str:
    """With dates, each dataset is a named graph that holds for some years from a day of its own."""
    chance, days = random.Random(0), random.Random(1)
    with file.open("w") as out:
        out.write(_PREFIXES + "".join(f':agency{n} a foaf:Agent ; foaf:name "Agency {n}" .\n' for n in range(100)))
        for number in range(size):
            triples = "".join(f"{triple} .\n" for triple in _dataset(number, chance))
            if is_dated:
                year, day = days.randrange(2000, 2020), f"{days.randint(1, 12):02}-{days.randint(1, 28):02}"
                period = f'ctx:from "{year}-{day}"^^xsd:date ; ctx:to "{year + days.randint(1, 5)}-{day}"^^xsd:date'
                triples = f":entry{number} {{\n{triples}}}\n:entry{number} {period} .\n"
            out.write(triples)
    return str(file)


def run(folder: Path) -> None:
    shapes, few = str(DATA / "dcat-ap" / "shapes.ttl"), _catalogue(folder / "few.ttl", _FEW_DATASETS)
    beside_peers(f"{_FEW_DATASETS:,} datasets", [shapes, few], least_patience=30, has_targets=False)
    plain = beside_peers(f"{_DATASETS:,} datasets", [shapes, _catalogue(folder / "plain.ttl", _DATASETS)])
    (dated,) = measure((ours, [shapes, _catalogue(folder / "dated.trig", _DATASETS, is_dated=True)]), repeats=3)
    costs("with dates", dated, "without", plain, 3)
    same("results", dated.answer, plain.answer)
