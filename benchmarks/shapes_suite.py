"""Brick's shapes on five buildings, beside pySHACL and pyshifty, from the files to the results."""

import gzip
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .harness import DATA, Clock, Measured, faster, measure, once, same

_BUILDINGS = ("ACAD", "BRIG", "EPS", "GBSF")
# pySHACL is stopped once it has taken this many times as long.
_PATIENCE = 55


def _brick(folder: Path) -> list[str]:
    """The buildings are moved to the namespace of Brick 1.4, so that its shapes have them as targets."""
    shapes, buildings = folder / "brick.ttl", folder / "buildings.ttl"
    shapes.write_bytes(gzip.decompress((DATA / "brick-rules" / "Brick-1.4.ttl.gz").read_bytes()))
    files = [DATA / "brick" / "buildings" / f"{name}(v1.1).ttl.gz" for name in _BUILDINGS]
    text = b"\n".join(gzip.decompress(file.read_bytes()) for file in [*files, DATA / "brick" / "soda_hall.n3.gz"])
    buildings.write_bytes(text.replace(b"schema/1.1/Brick#", b"schema/Brick#"))
    return [str(shapes), str(buildings)]


def _compared(results: Iterable[tuple[Any, ...]]) -> list[tuple[tuple[str, ...], int]]:
    from rdflib import BNode

    spelled = (tuple("[]" if isinstance(node, BNode) else str(node) for node in result) for result in results)
    return sorted(Counter(spelled).items())


def _of_report(report: Any) -> list[tuple[tuple[str, ...], int]]:
    from rdflib import SH

    names = SH.focusNode, SH.resultPath, SH.value, SH.sourceConstraintComponent, SH.resultSeverity
    return _compared(tuple(report.value(result, name) for name in names) for result in report.objects(None, SH.result))


def ours(clock: Clock, files: list[str]) -> Any:
    from rdfctx import KnowledgeBase

    with clock():
        report = KnowledgeBase(*files, regime="none", embedded_rules=False).validate().graph()
    return _of_report(report)


def by_pyshacl(clock: Clock, files: list[str]) -> Any:
    """The first file has the shapes. It is data too, since Brick's classes are there."""
    import pyshacl
    from rdflib import Graph

    with clock():
        shapes = Graph().parse(files[0])
        data = Graph().parse(files[1]) + shapes
        _, report, _ = pyshacl.validate(data, shacl_graph=shapes, inplace=True)
    return _of_report(report)


def by_pyshifty(clock: Clock, files: list[str]) -> Any:
    import shifty

    with clock():
        _, report, _ = shifty.validate(list(map(Path, files)), infer=False)
    return _of_report(report)


def beside_peers(what: str, files: list[str], least_patience: float = 0, has_targets: bool = True) -> Measured:
    (mine,) = measure((ours, files), repeats=3)
    for peer, job, target, patience in ("pySHACL", by_pyshacl, 50, _PATIENCE), ("pyshifty", by_pyshifty, 1, 5):
        theirs = once((job, files), max(least_patience, patience * mine.seconds))
        faster(what, mine, peer, theirs, target if has_targets else None)
        if not theirs.timed_out:
            same(f"{sum(times for _, times in mine.answer):,} results", mine.answer, theirs.answer)
    return mine


def run(folder: Path) -> None:
    beside_peers("Brick 1.4 on five buildings", _brick(folder), least_patience=40)
