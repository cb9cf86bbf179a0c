"""Who is right: accuracy on public crowd labels, the ranking of generated sources, and time beside a plain query."""

import csv
import json
import re
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from . import crowds
from .harness import DATA, Clock, costs, measure, same

_CROWD = ["--column", "subject=question", "--column", "source=worker", "--column", "object=answer"]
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


def _majority(answers: Path, truths: dict[str, str]) -> float:
    """A tie counts as a fair draw."""
    votes: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for row in csv.DictReader(answers.read_text().splitlines()):
        votes[row["question"]][row["answer"]] += 1
    tops = {q: [answer for answer, n in counts.items() if n == max(counts.values())] for q, counts in votes.items()}
    return sum((truth in tops[q]) / len(tops[q]) for q, truth in truths.items()) / len(truths)


def _judge(what: str, best: dict[str, tuple[float, str]], truths: dict[str, str]) -> float:
    judged = [(best[question][0], best[question][1] == truth) for question, truth in truths.items()]
    right, mean = (sum(column) / len(judged) for column in list(zip(*judged))[::-1])
    print(
        f"{what}: {right:.1%} right, mean belief {mean:.1%}, calibration error {crowds.calibration_error(judged):.3f}"
    )
    return right


def _ranking(what: str, result: Any, truly: list[float]) -> None:
    learned = {_name(row["source"]): row["reliability"] for row in result["sources"]}
    correlation = crowds.rank_correlation(truly, [learned[f"s{n}"] for n in range(len(truly))])
    print(f"{what}: rank correlation of the learned reliabilities with the true ones {correlation:.3f}")


def run(folder: Path) -> None:
    (rule := folder / "answer.dlp").write_text(crowds.ONE_ANSWER)
    for name, target in ("dog", 0.84), ("duck", 0.88):
        answers, known = (DATA / "crowd" / f"{name}-{part}.csv" for part in ("answers", "truth"))
        truths = dict(list(csv.reader(known.read_text().splitlines()))[1:])
        right = _judge(name, most_believed(process(Clock(), "query", rule, answers, *_CROWD, "-q", _BELIEFS)), truths)
        verdict = "met" if right >= target else "MISSED"
        print(f"  a majority vote {_majority(answers, truths):.1%} (target {target:.0%}: {verdict})")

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
