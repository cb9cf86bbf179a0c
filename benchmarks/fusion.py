"""How often the most believed value is the known one, on public reports by many sources, beside a plain vote."""

import csv
import gzip
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from rdfctx import KnowledgeBase

from .crowds import calibration_error

ONE_VALUE = "@prefix : <http://example.org/>\n[one value] ! :- :value(X, A), :value(X, B), A != B.\n"
_BELIEFS = (
    "SELECT ?item ?value ?belief { ?item :value ?value BIND (ctx:belief(ctx:any, ?item, :value, ?value) AS ?belief) }"
)
_BELIEFS_AT = """SELECT ?question ?value ?belief {{ VALUES (?question ?item ?at) {{ {} }} ?item :value ?value
    BIND (ctx:belief(ctx:context(ctx:at, ?at), ?item, :value, ?value) AS ?belief) FILTER (?belief > 0) }}"""
Row = dict[str, str]
# For each question, a score for each value.
Scores = Mapping[str, Mapping[str, float]]


class Trial(NamedTuple):
    """A report has an item, a source, a value and perhaps a period. `instants` has the item and time of a question."""

    reports: list[Row]
    truths: dict[str, str]
    instants: Mapping[str, tuple[str, str]] = {}
    meaning: Callable[[str], str] = str


class Score(NamedTuple):
    right: float
    mean_belief: float
    calibration_error: float


def _rows(path: Path) -> list[Row]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def crowd(data: Path, name: str) -> Trial:
    answers, truths = (_rows(data / "crowd" / f"{name}-{part}.csv") for part in ("answers", "truth"))
    reports = [
        {"item": f"q{row['question']}", "source": f"w{row['worker']}", "value": row["answer"]} for row in answers
    ]
    return Trial(reports, {f"q{row['question']}": row["truth"] for row in truths})


def flights(data: Path, copied: str | None = None) -> Trial:
    """With three copies of a source, if one is named."""
    reports, truths = (_rows(data / "fusion" / f"flights-{part}.csv.gz") for part in ("reports", "truth"))
    reports += [row | {"source": f"mirror{n}"} for n in range(3) for row in reports if row["source"] == copied]
    return Trial(reports, {row["item"]: row["value"] for row in truths})


def weather(data: Path) -> Trial:
    reports, truths = (_rows(data / "fusion" / f"weather-{part}.csv.gz") for part in ("reports", "truth"))
    instants = {f"q{n}": (row["item"], row["at"]) for n, row in enumerate(truths)}
    return Trial(reports, {f"q{n}": row["value"] for n, row in enumerate(truths)}, instants)


def words(text: str) -> frozenset[str]:
    """Without their order, case and punctuation, and without initials."""
    return frozenset(re.findall(r"\w\w+", text.lower()))


def books(data: Path, normalized: Callable[[str], Hashable] = str) -> Trial:
    """Each spelling of the authors is a value of its own, and is right if it has the known surnames."""
    rows, truths = (_rows(data / "fusion" / f"books-{part}.csv.gz") for part in ("reports", "truth"))
    names: dict[Hashable, str] = {}
    values = [names.setdefault(normalized(row["value"]), f"v{len(names)}") for row in rows]
    reports = [{"item": row["item"], "source": row["source"], "value": value} for row, value in zip(rows, values)]
    spellings = Counter(zip(values, (row["surnames"] for row in rows)))
    surnames = dict(pair for pair, _ in reversed(spellings.most_common()))
    return Trial(reports, {row["item"]: row["surnames"] for row in truths}, meaning=surnames.__getitem__)


def write_reports(path: Path, reports: list[Row]) -> Path:
    with path.open("w", newline="") as file:
        (writer := csv.writer(file)).writerow({"item": "subject"}.get(name, name) for name in reports[0])
        writer.writerows(row.values() for row in reports)
    return path


def knowledge(trial: Trial, folder: Path, **options: object) -> KnowledgeBase:
    base = KnowledgeBase(**options).parse(ONE_VALUE, "dlgp")
    return base.load(write_reports(folder / "reports.csv", trial.reports), columns={"object": "value"})


def beliefs(trial: Trial, base: KnowledgeBase) -> Scores:
    """It is told when the known answers are for, and not what they are."""
    asked = " ".join(f'(:{question} :{item} "{at}")' for question, (item, at) in trial.instants.items())
    found = defaultdict[str, dict[str, float]](dict)
    for *terms, belief in base.query(_BELIEFS_AT.format(asked) if asked else _BELIEFS):
        question, value = (re.split("[/#]", term)[-1] for term in terms)
        found[question][value] = float(belief)
    return found


def votes(trial: Trial) -> Scores:
    """Each value's share of the sources."""
    by_item = defaultdict[str, list[Row]](list)
    for row in trial.reports:
        by_item[row["item"]].append(row)

    def shares(rows: Iterable[Row]) -> dict[str, float]:
        counts = Counter(value for _, value in {(row["source"], row["value"]) for row in rows})
        return {value: count / counts.total() for value, count in counts.items()}

    if not trial.instants:
        return {item: shares(rows) for item, rows in by_item.items()}
    instants = trial.instants.items()
    return {
        name: shares(row for row in by_item[item] if row["from"] <= at < row["until"]) for name, (item, at) in instants
    }


def score(trial: Trial, scores: Scores) -> Score:
    """Over the questions that have a report. A tie counts as a fair draw."""
    judged = []
    for question, truth in trial.truths.items():
        if values := scores.get(question):
            top = max(values.values())
            best = [trial.meaning(value) for value, figure in values.items() if figure > top - 1e-9]
            judged.append((top, best.count(truth) / len(best)))
    mean, right = (sum(column) / len(judged) for column in zip(*judged))
    return Score(right, mean, calibration_error(judged))
