"""What a run did."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain


@dataclass(frozen=True)
class Report:
    """`skipped` and `contradictory` have a line for each such document, with the cause.

    `missing` counts the documents that went without each ontology. `resumed` counts those of `documents` that an
    interrupted run had finished, and `closures` the sets of ontologies whose closure was not in the base yet.
    """

    documents: int = 0
    asserted: int = 0
    inferred: int = 0
    skipped: tuple[str, ...] = ()
    contradictory: tuple[str, ...] = ()
    missing: Mapping[str, int] = field(default_factory=dict)
    resumed: int = 0
    closures: int = 0


def total(reports: Iterable[Report]) -> Report:
    listed = list(reports)
    missing: Counter[str] = Counter()
    for report in listed:
        missing.update(report.missing)
    return Report(
        sum(report.documents for report in listed),
        sum(report.asserted for report in listed),
        sum(report.inferred for report in listed),
        tuple(chain.from_iterable(report.skipped for report in listed)),
        tuple(chain.from_iterable(report.contradictory for report in listed)),
        dict(missing),
        sum(report.resumed for report in listed),
        sum(report.closures for report in listed),
    )
