"""What a verdict costs beside listing the disputes, on temperatures that many sites report over time."""

import gzip
from pathlib import Path

from .disputes_suite import process
from .harness import DATA, costs, measure, same

_BY_TIME = "SELECT ?s ?o ?v { ?s :value ?o BIND (ctx:verdict(ctx:here, ?s, :value, ?o) AS ?v) }"


def run(folder: Path) -> None:
    (rule := folder / "one-value.dlp").write_text(
        "@prefix : <http://example.org/> ! :- :value(C, A), :value(C, B), A != B."
    )
    truth = DATA / "fusion" / "weather-truth.csv.gz"
    files = rule, DATA / "fusion" / "weather-reports.csv.gz", "--column", "subject=item", "--column", "object=value"
    jobs = (
        ("disputes", *files, "--by", "source"),
        ("verdict", *files, "-q", ":phoenix :value 52"),
        ("verdict", *files, "--claims", truth),
        ("query", *files, "--by", "time", "-q", _BY_TIME),
    )
    weighed, one, many, by_time = measure(*((process, *job) for job in jobs), repeats=1)
    costs("one claim, with its evidence for each period", one, "ranking the sources", weighed)
    costs("a file of claims, with their evidence", many, "ranking the sources", weighed)
    costs("ctx:verdict of every report, by time", by_time, "ranking the sources", weighed)
    same("number of claims", len(many.answer["verdicts"]), len(gzip.decompress(truth.read_bytes()).splitlines()) - 1)
