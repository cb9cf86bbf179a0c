"""The public data, unpacked or multiplied into files that every contestant can read."""

import gzip
import json
from pathlib import Path

import pyoxigraph as ox

from .harness import DATA

LUBM = DATA / "lubm"


def unpacked(source: Path, target: Path) -> str:
    target.write_bytes(gzip.decompress(source.read_bytes()))
    return str(target)


def lubm_lines() -> bytes:
    return gzip.decompress((LUBM / "lubm1.nt.gz").read_bytes())


def renamed(lines: bytes, copy: int) -> bytes:
    """Lines of LUBM with individuals of their own, but for copy 0."""
    if not copy:
        return lines
    lines = lines.replace(b".edu/", b".e%02d/" % copy).replace(b".edu>", b".e%02d>" % copy)
    return lines.replace(b"lehigh.e%02d" % copy, b"lehigh.edu")


def lubm(folder: Path, copies: int = 1) -> list[str]:
    """The ontology, and LUBM(1) with every individual renamed in each further copy.

    The files are N-Triples named .ttl, because reasonable reads only .ttl and .n3.
    """
    ontology, data = folder / "univ-bench.ttl", folder / f"lubm-{copies}.ttl"
    ox.serialize(ox.parse(path=LUBM / "univ-bench.owl", format=ox.RdfFormat.RDF_XML), ontology, ox.RdfFormat.N_TRIPLES)
    lines = lubm_lines()
    with data.open("wb") as file:
        file.writelines(renamed(lines, copy) for copy in range(copies))
    return [str(ontology), str(data)]


def as_turtle(path: str) -> str:
    """With a prefix and with lists of predicates, so that it needs a parser."""
    target, prefixes = (
        path.removesuffix(".ttl") + "-turtle.ttl",
        {"ub": "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"},
    )
    ox.serialize(ox.parse(path=path, format=ox.RdfFormat.N_TRIPLES), target, ox.RdfFormat.TURTLE, prefixes=prefixes)
    return target


def lubm_queries() -> list[str]:
    return [path.read_text() for path in sorted((LUBM / "queries").glob("*.rq"))]


def lubm_counts() -> list[int]:
    return list(json.loads((LUBM / "expected.json").read_text()).values())


def brick(folder: Path) -> list[str]:
    return [
        unpacked(DATA / "brick" / f"{name}.n3.gz", folder / f"{Path(name).name}.n3")
        for name in ("ontologies/Brick", "soda_hall")
    ]
