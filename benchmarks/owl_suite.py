"""OWL 2 RL from file to closure, beside reasonable."""

import sys
from pathlib import Path
from typing import Any

from . import datasets
from .harness import Clock, costs, faster, measure, once, same, whole_process

_REASONABLE_SCRIPT = """
import sys, reasonable
reasoner = reasonable.PyReasoner()
for name in sys.argv[2:]:
    reasoner.load_file(name)
with open(sys.argv[1], "w") as file:
    file.writelines(f"{s.n3()} {p.n3()} {o.n3()} .\\n" for s, p, o in reasoner.reason())
"""


def about_individuals(triples: Any) -> set[str]:
    """What all reasoners should agree on: named individuals' classes and properties, outside OWL's vocabulary."""
    from rdflib import RDF, BNode

    def is_own(node: Any) -> bool:
        return not isinstance(node, BNode) and not str(node).startswith("http://www.w3.org/")

    return {f"{s} {p} {o}" for s, p, o in triples if is_own(s) and is_own(o) and (is_own(p) or p == RDF.type)}


def closure(clock: Clock, files: list[str], as_terms: bool = False, compare: bool = False) -> Any:
    from rdfctx import KnowledgeBase
    from rdfctx.model.rules.rule import triple

    with clock():
        kb = KnowledgeBase(*files)
        block = kb._snapshot.reader().triples(triple("?s", "?p", "?o"))
        triples = list(kb._convert.nodes.rows(block[:3])) if as_terms else None
    return about_individuals(triples) if compare else block.shape[1]


def reasonable_closure(clock: Clock, files: list[str], compare: bool = False) -> Any:
    import rdflib  # noqa: F401  (reasonable would import it inside the timed part)
    import reasonable

    with clock():
        reasoner = reasonable.PyReasoner()
        for name in files:
            reasoner.load_file(name)
        triples = reasoner.reason()
    return about_individuals(triples) if compare else len(triples)


def lubm_answers(clock: Clock, files: list[str]) -> list[int]:
    from rdfctx import KnowledgeBase

    with clock():
        kb = KnowledgeBase(*files)
        return [len(kb.query(query)) for query in datasets.lubm_queries()]


def _beside_reasonable(name: str, files: list[str], target: float | None, repeats: int = 5) -> Any:
    jobs = (closure, files), (closure, files, True), (reasonable_closure, files)
    ours, with_terms, theirs = measure(*jobs, repeats=repeats)
    faster(f"{name}, file to closure", ours, "reasonable", theirs, target)
    faster(f"{name}, file to rdflib terms", with_terms, "reasonable", theirs)
    mine, other = once((closure, files, True, True)).answer, once((reasonable_closure, files, True)).answer
    same(f"{len(other):,} triples about individuals as reasonable finds", other & mine, other)
    print(f"  {len(mine - other):,} more than it finds; {ours.answer:,} triples in all, in {ours.megabytes:,.0f} MB")
    return ours


def run(folder: Path) -> None:
    one, ten = datasets.lubm(folder), datasets.lubm(folder, 10)
    _beside_reasonable("LUBM(1)", one, 10)
    same("answer counts as LUBM publishes", once((lubm_answers, one)).answer, datasets.lubm_counts())
    _beside_reasonable("LUBM(1) as Turtle", [one[0], datasets.as_turtle(one[1])], 10)
    _beside_reasonable("10 copies of LUBM(1)", ten, 10, repeats=3)
    large, small = measure((closure, ten), (closure, one))
    costs("10 copies", large, "one copy", small, 13)
    _beside_reasonable("Brick with Soda Hall", datasets.brick(folder), 3)
    output = str(folder / "closure.nt")
    ours, theirs = measure(
        (whole_process, [sys.executable, "-m", "rdfctx", "chase", *one, "-o", output]),
        (whole_process, [sys.executable, "-c", _REASONABLE_SCRIPT, output, *one]),
    )
    faster("LUBM(1), whole process with output", ours, "reasonable", theirs, 3)
    script = _REASONABLE_SCRIPT.split("with open")[0] + "reasoner.reason()"
    (silent,) = measure((whole_process, [sys.executable, "-c", script, output, *one]))
    faster("  the same, if reasonable writes nothing", ours, "reasonable", silent)
