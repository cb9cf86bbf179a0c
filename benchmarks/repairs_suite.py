"""AR answers on YAGO11k under "one team at a time", beside a plain query and beside clingo."""

import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

from .harness import DATA, Clock, costs, faster, measure, same

_RULE = "@prefix : <http://yago-knowledge.org/resource/>\n! :- :playsFor(X, A), :playsFor(X, B), A != B.\n"
_QUERY = "SELECT DISTINCT ?x { ?x :playsFor ?team }"
_ASP = """
conflict(I, J) :- spell(I, X, A, F1, L1), spell(J, X, B, F2, L2), A != B, F1 <= L2, F2 <= L1.
dropped(I) :- conflict(I, J), kept(J).
kept(I) :- spell(I, _, _, _, _), not dropped(I).
answer(X) :- kept(I), spell(I, X, _, _, _).
#show answer/1.
"""
_CLINGO = """
import json, sys, clingo
control = clingo.Control(["--enum-mode=cautious", "0"])
control.load(sys.argv[1])
control.ground([("base", [])])
with control.solve(yield_=True) as models:
    for model in models:
        last = model.symbols(shown=True)
print(json.dumps([symbol.arguments[0].string for symbol in last]))
"""


def _as_asp(data: str, path: Path) -> str:
    """The spells as facts, with their first and last day."""
    from rdfctx import KnowledgeBase

    core = KnowledgeBase(data, regime="none")._core
    statements, closure = core.inputs.statements, core.reader().closure
    (block,) = (own[:, own[1] == core.dictionary.find(core.term(":playsFor"))] for _, own in statements)
    days = (closure.contexts.columns[:2, closure.contexts_of(block)] // 86_400).clip(-(10**7), 10**7).tolist()
    rows = zip(core.dictionary.decode(block[0]), block[2].tolist(), *days)
    facts = [
        f"spell({n}, {json.dumps(x[1:-1], ensure_ascii=False)}, {team}, {a}, {b})."
        for n, (x, team, a, b) in enumerate(rows)
    ]
    path.write_text("\n".join(facts) + _ASP)
    return str(path)


def _copies(text: str, count: int) -> str:
    lines = text.splitlines()
    renamed = (re.sub(r"^(\S+?)(>?) ", rf"\1_copy{copy}\2 ", line) for copy in range(count) for line in lines[4:])
    return "\n".join([*lines[:4], *renamed])


def process(clock: Clock, arguments: list[str]) -> list[str]:
    with clock():
        printed = json.loads(subprocess.run([sys.executable, *arguments], check=True, capture_output=True).stdout)
    return sorted(
        printed if isinstance(printed, list) else (row["x"]["value"] for row in printed["results"]["bindings"])
    )


def run(folder: Path) -> None:
    import warnings

    warnings.simplefilter("ignore")
    text = gzip.decompress((DATA / "yago11k" / "yago11k.ttl.gz").read_bytes()).decode()
    for name, content in ("one.ttl", text), ("ten.ttl", _copies(text, 10)), ("rule.dlp", _RULE):
        (folder / name).write_text(content)

    def query(name: str, *more: str) -> list[str]:
        return [
            "-m",
            "rdfctx",
            "query",
            str(folder / name),
            str(folder / "rule.dlp"),
            "--format",
            "json",
            "-q",
            _QUERY,
            *more,
        ]

    asp = _as_asp(str(folder / "one.ttl"), folder / "spells.lp")
    ours, plain, theirs = measure(
        (process, query("one.ttl", "--semantics", "ar")),
        (process, query("one.ttl")),
        (process, ["-c", _CLINGO, asp]),
        repeats=3,
        timeout=30,
    )
    costs("all AR answers, whole process", ours, "a plain query", plain, 3)
    faster("all AR answers, whole process", ours, "clingo (cautious)", theirs, 1)
    if not theirs.timed_out:
        same(f"{len(ours.answer)} answers", ours.answer, theirs.answer)
    (ten,) = measure((process, query("ten.ttl", "--semantics", "ar")), repeats=1)
    costs("ten renamed copies", ten, "one", ours, 15)
    same("number of answers in each copy", len(ten.answer), 10 * len(ours.answer))
