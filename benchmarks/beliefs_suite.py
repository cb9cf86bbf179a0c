"""How often beliefs are right on public reports with known answers, and what they cost on data that changes daily."""

import random
import sys
import warnings
from datetime import date, timedelta
from pathlib import Path

from . import fusion
from .harness import DATA, Clock, costs, measure, whole_process

_MOST_CALIBRATION_ERROR = 0.08
# Sources that report half of the flights or more and are often wrong. None of them copies another.
_POOR = ("helloflight", "flightaware", "boston", "flightview")
_PLAIN = "SELECT ?item ?value { ?item :value ?value }"
_BELIEFS = "SELECT ?item ?value ?b { ?item :value ?value BIND (ctx:belief(ctx:any, ?item, :value, ?value) AS ?b) }"


def _judge(what: str, trial: fusion.Trial, folder: Path, least: float | None, has_target: bool = True) -> None:
    """Without a least share of right answers, that of the vote is the target."""
    vote = fusion.score(trial, fusion.votes(trial)).right
    with warnings.catch_warnings(action="ignore"):
        right, mean, error = fusion.score(trial, fusion.beliefs(trial, fusion.knowledge(trial, folder)))
    met = round(right, 4) >= (least or vote) and error <= _MOST_CALIBRATION_ERROR
    target = f" (target {least or vote:.1%} and {_MOST_CALIBRATION_ERROR}: {'met' if met else 'MISSED'})" * has_target
    print(
        f"{what}: {right:.1%} right, a vote {vote:.1%}; mean belief {mean:.1%}, calibration error {error:.3f}{target}"
    )


def daily_beliefs(clock: Clock, days: int, folder: Path) -> int:
    draw, start = random.Random(0), date(1900, 1, 1)
    reports = [
        {"item": "gate", "source": source, "value": draw.choice(["open", "shut"]), "at": str(start + timedelta(day))}
        for day in range(days)
        for source in "AB"
    ]
    with clock():
        return len(fusion.knowledge(fusion.Trial(reports, {}), folder).belief(":gate :value ?status"))


def run(folder: Path) -> None:
    _judge("weather", weather := fusion.weather(DATA), folder, None)
    _judge("flights", fusion.flights(DATA), folder, 0.94)
    for source in _POOR:
        _judge(f"  with three copies of {source}", fusion.flights(DATA, source), folder, 0.94)
    _judge("dog", fusion.crowd(DATA, "dog"), folder, 0.83)
    _judge("duck", fusion.crowd(DATA, "duck"), folder, 0.888)
    _judge("books", fusion.books(DATA), folder, None, has_target=False)
    _judge("  with the same words as one value", fusion.books(DATA, fusion.words), folder, None, has_target=False)

    few, many = measure((daily_beliefs, 5_000, folder), (daily_beliefs, 50_000, folder), repeats=3)
    costs("two sources' daily status, 50,000 days", many, "5,000 days", few, 13)
    print(f"  {many.megabytes:,.0f} MB, {many.megabytes / few.megabytes:.2g} times those of 5,000 (target at most 13)")

    (rule := folder / "value.dlp").write_text(fusion.ONE_VALUE)
    files = [str(rule), str(fusion.write_reports(folder / "weather.csv", weather.reports)), "--column", "object=value"]
    commands = {
        "a plain query": ["query", "-q", _PLAIN],
        "every belief": ["query", "-q", _BELIEFS],
        "the disputes": ["disputes"],
        "the likeliest repair": ["disputes", "-o", str(folder / "likeliest.ttl")],
    }
    jobs = ((whole_process, [sys.executable, "-m", "rdfctx", *command, *files]) for command in commands.values())
    plain, *others = measure(*jobs, repeats=3)
    for what, measured in zip(list(commands)[1:], others):
        costs(f"all of weather, {what}", measured, "a plain query", plain, 5)
