"""OWL 2 RL from rdflib graph to rdflib graph: the drop-in closure class, beside owlrl and reasonable."""

from pathlib import Path
from typing import Any

from . import datasets
from .harness import Clock, faster, measure, once, same
from .owl_suite import about_individuals

# In multiples of the drop-in's time: enough for owlrl to settle the target, and for it to read the files first.
_PATIENCE, _READING = 52, 5


def _expanded(clock: Clock, files: list[str], expand: Any) -> set[str]:
    import rdflib

    graph = rdflib.Graph()
    for name in files:
        graph.parse(name, format="rdfctx")
    with clock():
        expand(graph)
    return about_individuals(t for t in graph if not isinstance(t[0], rdflib.Literal))


def dropin(clock: Clock, files: list[str]) -> set[str]:
    import owlrl

    import rdfctx

    return _expanded(clock, files, owlrl.DeductiveClosure(rdfctx.OWLRL_Semantics).expand)


def owlrl_itself(clock: Clock, files: list[str]) -> set[str]:
    import owlrl

    return _expanded(clock, files, owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand)


def reasonable_itself(clock: Clock, files: list[str]) -> set[str]:
    import reasonable

    def expand(graph: Any) -> None:
        reasoner = reasonable.PyReasoner()
        reasoner.from_graph(graph)
        graph.store.addN((s, p, o, graph) for s, p, o in reasoner.reason())

    return _expanded(clock, files, expand)


def run(folder: Path) -> None:
    files = datasets.lubm(folder)
    ours, theirs = measure((dropin, files), (reasonable_itself, files), repeats=3)
    faster("LUBM(1), graph to graph", ours, "reasonable", theirs, 1)
    found = theirs.answer
    same(f"{len(found):,} triples about individuals as reasonable finds", found & ours.answer, found)
    theirs = once((owlrl_itself, files), (_PATIENCE + _READING) * ours.seconds)
    theirs = theirs._replace(seconds=_PATIENCE * ours.seconds) if theirs.timed_out else theirs
    faster("LUBM(1), graph to graph", ours, "owlrl", theirs, 50)
    if theirs.timed_out:
        lines = datasets.lubm_lines().splitlines(keepends=True)
        Path(files[1]).write_bytes(b"".join(line for line in lines if line.startswith(b"<http://www.Department0.")))
        ours, theirs = once((dropin, files)), once((owlrl_itself, files))
        faster("its first department", ours, "owlrl", theirs)
    same("triples about individuals as owlrl finds", ours.answer, theirs.answer)
