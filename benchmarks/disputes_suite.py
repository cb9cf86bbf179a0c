"""A million generated reports: how right the beliefs and the ranking of sources are, and time beside a plain query."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from . import crowds
from .harness import Clock, costs, measure, same

_BELIEFS = "SELECT ?q ?a ?b { ?q :answer ?a BIND (ctx:belief(ctx:any, ?q, :answer, ?a) AS ?b) }"
_REPORTS, _SOURCES = 1_000_000, 1_000


def process(clock: Clock, *arguments: object) -> Any:
    with clock():
        command = [sys.executable, "-m", "rdfctx", *map(str, arguments), "--format", "json"]
        printed = subprocess.run(command, check=True, capture_output=True).stdout
    return json.loads(printed)


def _name(term: dict[str, str]) -> str:
    return re.split("[/#]", term["value"])[-1]


def most_believed(result: Any) -> dict[str, tuple[float, str]]:
    best: dict[str, tuple[float, str]] = {}
    for row in result["results"]["bindings"]:
        scored = float(row["b"]["value"]), _name(row["a"])
        best[_name(row["q"])] = max(scored, best.get(_name(row["q"]), scored))
    return best


def _judge(what: str, best: dict[str, tuple[float, str]], truths: dict[str, str]) -> None:
    judged = [(best[question][0], best[question][1] == truth) for question, truth in truths.items()]
    right, mean = (sum(column) / len(judged) for column in list(zip(*judged))[::-1])
    print(
        f"{what}: {right:.1%} right, mean belief {mean:.1%}, calibration error {crowds.calibration_error(judged):.3f}"
    )


def _ranking(what: str, result: Any, truly: list[float]) -> None:
    learned = {_name(row["source"]): row["reliability"] for row in result["sources"]}
    correlation = crowds.rank_correlation(truly, [learned[f"s{n}"] for n in range(len(truly))])
    print(f"{what}: rank correlation of the learned reliabilities with the true ones {correlation:.3f}")


def run(folder: Path) -> None:
    (rule := folder / "answer.dlp").write_text(crowds.ONE_ANSWER)
    truly, plain_query = crowds.accuracies(_SOURCES), "SELECT ?q ?a { ?q :answer ?a }"
    generated = crowds.write_answers(answers := folder / "answers.csv", truly, _REPORTS)
    files = rule, answers, "--column", "object=answer"
    jobs = (
        ("query", *files, "-q", plain_query),
        ("query", *files, "-q", _BELIEFS),
        ("disputes", *files, "--by", "source"),
    )
    plain, beliefs, sources = measure(*((process, *job) for job in jobs), repeats=1)
    costs("a million answers from 1,000 sources, every belief", beliefs, "a plain query", plain, 5)
    costs("  the sources ranked", sources, "a plain query", plain, 5)
    same("number of rows", *(len(job.answer["results"]["bindings"]) for job in (beliefs, plain)))
    _judge("  beliefs", most_believed(beliefs.answer), {f"q{n}": str(truth) for n, truth in enumerate(generated)})
    _ranking("  sources", sources.answer, truly)

    (rule := folder / "employer.dlp").write_text(crowds.ONE_EMPLOYER)
    crowds.write_careers(careers := folder / "careers.csv", truly, _REPORTS)
    jobs = (
        ("query", rule, careers, "-q", "SELECT (COUNT(*) AS ?n) { ?p :worksFor ?c }"),
        ("disputes", rule, careers, "--by", "source"),
    )
    plain, sources = measure(*((process, *job) for job in jobs), repeats=1)
    costs("a million dated reports through a rule, the sources ranked", sources, "a plain query", plain, 5)
    _ranking("  sources", sources.answer, truly)
