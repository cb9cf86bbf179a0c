"""Changes to a store of a million dated facts, and its history, each beside the load of the same file.

FACTS=100000 makes it smaller.
"""

import os
import shutil
from pathlib import Path
from statistics import median
from typing import Any

from . import dated_facts
from .dated_facts import BASE, PREFIXES, turtle_line
from .harness import Clock, Measured, costs, once, same

_FACTS, _RETRACTIONS = int(os.environ.get("FACTS", 1_000_000)), 21
_QUERY = "SELECT ?type (COUNT(*) AS ?n) { ?x a ?type } GROUP BY ?type"


def _answer(knowledge: Any) -> list[tuple[str, ...]]:
    from rdfctx import Context

    return sorted(tuple(map(str, row)) for row in knowledge.query(_QUERY, Context(at="2000-06-01")))


def opening(clock: Clock, files: list[str], options: dict[str, Any]) -> Any:
    from rdfctx import KnowledgeBase

    with clock():
        return _answer(KnowledgeBase(*files, **options))


def retracting(clock: Clock, store: Path, facts: list[tuple[str, ...]]) -> tuple[list[float], bool]:
    """The seconds of each, and whether the facts have ended for another reader."""
    from rdflib import Namespace

    from rdfctx import Context, KnowledgeBase

    knowledge, names, seconds = KnowledgeBase(store=store, keep=True), Namespace(BASE), []
    claims = [(tuple(names[name] for name in fact[:3]), fact[4]) for fact in facts]
    held = all(knowledge.holds(triple, Context(at=last)) for triple, last in claims)
    for triple, last in claims:
        before = clock.seconds
        with clock():
            knowledge.retract(triple, Context(start=last)).commit(recorded=2022)
        seconds.append(clock.seconds - before)
    reader = KnowledgeBase(store=store)
    return seconds, held and not any(reader.holds(triple, Context(at=last)) for triple, last in claims)


def _bytes(store: Path) -> int:
    return sum(path.stat().st_size for path in store.glob("data.sqlite*"))


def run(folder: Path) -> None:
    ontology, file, _ = dated_facts.write(folder, _FACTS)
    facts, store, files = dated_facts.rows(_FACTS), folder / "store", [ontology, file]
    kept = {"store": store, "keep": True, "history": True}
    from_files = once((opening, files, {}))
    first = once((opening, files, kept | {"recorded": 2020}))

    # A third of the changed lines each gets another source, goes, or is new.
    lines, changes = list(map(turtle_line, facts)), 0
    for count, row in enumerate(range(0, _FACTS, 100)):
        old, edited = lines[row], turtle_line((*facts[row][:5], "source0" if facts[row][5] != "source0" else "source1"))
        new = turtle_line((f"newcomer{row}", *facts[row][1:]))
        lines[row], changed = [(edited, old + edited), ("", old), (old + new, new)][count % 3]
        changes += len(changed)
    Path(file).write_text(PREFIXES + "".join(lines))
    replaced = once((opening, files, kept | {"replace": True, "recorded": 2021}))
    imported = once((opening, files, {"store": folder / "fresh", "keep": True}))
    costs("replacing the file after 1% of it changed", replaced, "importing it", imported, 1)
    same("answers", replaced.answer, imported.answer)
    added = _bytes(store) - _bytes(folder / "fresh")
    verdict = "met" if added <= 2 * changes else "MISSED"
    print(f"history: {added:,} bytes, {added / changes:.2f} times the changed lines (at most 2: {verdict})")
    shutil.rmtree(folder / "fresh")

    seconds, have_ended = once((retracting, store, facts[1:100][:_RETRACTIONS])).answer
    what = "a retract with its commit"
    costs(f"{what}, median of {_RETRACTIONS}", Measured(median(seconds)), "the load", first, 0.01)
    costs("the very first one", Measured(seconds[0]), "the load", first, 0.01)
    same("ends of the facts", have_ended, True)

    # The cache is of the latest state, so an earlier one is chased.
    for path in (store / "cache").iterdir():
        path.unlink()
    past = once((opening, [], {"store": store, "known_at": 2020}))
    costs("asking the first state", past, "loading its files", from_files, 1)
    same("answers", (past.answer, first.answer), (from_files.answer, from_files.answer))
