"""Adding and removing ten facts in ten copies of LUBM(1), beside the full chase."""

import random
import time
from pathlib import Path
from statistics import median
from typing import Any

from . import datasets
from .harness import Clock, Measured, costs, once, same

_BATCHES = 15


def updates(clock: Clock, files: list[str]) -> dict[str, Any]:
    import rdflib

    from rdfctx import KnowledgeBase
    from rdfctx.model.rules.rule import triple

    def facts(kb: KnowledgeBase) -> set[tuple[str, ...]]:
        block = kb._snapshot.reader().triples(triple("?s", "?p", "?o"))
        return set(zip(*map(kb._snapshot.dictionary.decode, block[:3])))

    def timed(change: Any, batch: list[Any]) -> float:
        start = time.perf_counter()
        change(batch)
        return time.perf_counter() - start

    lines = Path(files[1]).read_text().splitlines()
    draw = random.Random(3)
    batches = [list(rdflib.Graph().parse(data="\n".join(draw.sample(lines, 10)), format="nt")) for _ in range(_BATCHES)]
    kb = KnowledgeBase(*files)
    with clock():
        kb._snapshot.reader()
    removing = [timed(kb.remove, batch) for batch in batches]
    without = facts(kb)
    adding = [timed(kb.add, batch) for batch in batches]
    fresh_without = facts(KnowledgeBase(*files).remove([triple for batch in batches for triple in batch]))
    agree = [without == fresh_without, facts(kb) == facts(KnowledgeBase(*files))]
    return {"removing": removing, "adding": adding, "agree": agree}


def run(folder: Path) -> None:
    files = datasets.lubm(folder, 10)
    runs = [once((updates, files)) for _ in range(5)]
    full = Measured(median(run.seconds for run in runs))
    for name in "adding", "removing":
        change = Measured(median(seconds for run in runs for seconds in run.answer[name]))
        costs(f"{name} 10 facts, median of {_BATCHES} batches", change, "the chase", full, 0.02)
    costs("the very first change", Measured(median(run.answer["removing"][0] for run in runs)), "the chase", full, 0.02)
    same("closures as fresh chases", [run.answer["agree"] for run in runs], [[True, True]] * len(runs))
