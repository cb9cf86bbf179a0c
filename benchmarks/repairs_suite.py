"""AR answers on YAGO11k under "one team at a time", beside a plain query and beside clingo."""

import gzip
import json
import re
import subprocess
import sys
import warnings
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


def _as_asp(data: str, path: Path) -> str:
    """The spells as facts, with their first and last day."""
    from rdfctx import KnowledgeBase

    request = KnowledgeBase(data, regime="none")._request()
    statements, closure = request.inputs.statements, request.reader().closure
    (block,) = (rows[:, rows[1] == request.dictionary.find(request.term(":playsFor"))] for _, rows in statements)
    days = (closure.contexts.columns[:2, closure.contexts_of(block)] // 86_400).clip(-(10**7), 10**7).tolist()
    rows = zip(request.dictionary.decode(block[0]), block[2].tolist(), *days)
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


def process(clock: Clock, arguments: list[str]) -> int:
    with clock():
        printed = subprocess.run([sys.executable, "-m", "rdfctx", *arguments], check=True, capture_output=True).stdout
    return len(json.loads(printed)["results"]["bindings"])


def ar_answers(clock: Clock, files: list[str], with_reading: bool) -> list[str]:
    import pysat.solvers  # noqa: F401  (imports are not timed)

    from rdfctx import KnowledgeBase

    with clock():
        kb = KnowledgeBase(*files, regime="none")
    clock.seconds *= with_reading
    with clock():
        return sorted(str(row.x) for row in kb.query(_QUERY, semantics="ar"))


def cautious_answers(clock: Clock, program: str, with_reading: bool) -> list[str]:
    import clingo

    with clock():
        (control := clingo.Control(["--enum-mode=cautious", "0"])).load(program)
    clock.seconds *= with_reading
    with clock():
        control.ground([("base", [])])
        with control.solve(yield_=True) as models:
            return sorted(symbol.arguments[0].string for symbol in [model.symbols(shown=True) for model in models][-1])


def run(folder: Path) -> None:
    text = gzip.decompress((DATA / "yago11k" / "yago11k.ttl.gz").read_bytes()).decode()
    spells = "\n".join(line for line in text.splitlines() if line[:1] == "@" or " :playsFor " in line)
    for name, content in ("one.ttl", text), ("ten.ttl", _copies(text, 10)), ("spells.ttl", spells), ("rule.dlp", _RULE):
        (folder / name).write_text(content)

    def query(name: str, *more: str) -> list[str]:
        return ["query", str(folder / name), str(folder / "rule.dlp"), "--format", "json", "-q", _QUERY, *more]

    ours, plain = measure((process, query("one.ttl", "--semantics", "ar")), (process, query("one.ttl")))
    costs("all AR answers, whole process", ours, "a plain query", plain, 3)
    (ten,) = measure((process, query("ten.ttl", "--semantics", "ar")), repeats=1)
    costs("ten renamed copies", ten, "one", ours, 15)
    same("number of answers in each copy", ten.answer, 10 * ours.answer)
    with warnings.catch_warnings(action="ignore"):
        files, program = (
            [str(folder / "spells.ttl"), str(folder / "rule.dlp")],
            _as_asp(str(folder / "one.ttl"), folder / "spells.lp"),
        )
    for with_reading in False, True:
        ours, theirs = measure((ar_answers, files, with_reading), (cautious_answers, program, with_reading), repeats=15)
        faster(
            f"all AR answers, {'from files' if with_reading else 'after reading'}", ours, "clingo (cautious)", theirs, 1
        )
    same(f"{len(ours.answer)} answers", ours.answer, theirs.answer)
