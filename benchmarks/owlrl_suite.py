"""OWL 2 RL from file to closure, beside owlrl. This one takes minutes."""

from pathlib import Path

from . import datasets
from .harness import Clock, faster, measure, once, same
from .owl_suite import about_individuals, closure

_PATIENCE = 200


def owlrl_closure(clock: Clock, files: list[str]) -> set[str]:
    import owlrl
    import rdflib

    with clock():
        graph = rdflib.Graph()
        for name in files:
            graph.parse(name, format="nt")
        owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    return about_individuals(triple for triple in graph if not isinstance(triple[0], rdflib.Literal))


def run(folder: Path) -> None:
    files = datasets.lubm(folder)
    (ours,), theirs = measure((closure, files)), once((owlrl_closure, files), _PATIENCE)
    faster("LUBM(1), file to closure", ours, "owlrl", theirs, 100)
    if theirs.timed_out:
        lines = datasets.lubm_lines().splitlines(keepends=True)
        Path(files[1]).write_bytes(b"".join(line for line in lines if line.startswith(b"<http://www.Department0.")))
        (ours,), theirs = measure((closure, files)), once((owlrl_closure, files))
        faster("its first department", ours, "owlrl", theirs)
    same("triples about individuals", once((closure, files, True, True)).answer, theirs.answer)
