"""Verdicts, as the API gives them."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rdflib.term import Node

from ..answers.claims import Answer
from ..answers.contradictions import describe_constraint
from ..answers.verdicts import periods
from ..core.output.labels import labels_of
from ..core.output.report import report_html
from ..core.questions.verdicts import claim_instances, judge
from ..core.request import Request
from ..display.notebook import Results
from ..display.sentences import claim_text, headline, period_sentence
from ..display.strips import verdicts_figure
from ..formats.files import write_file
from ..model.rules.rule import Query
from ..model.terms.vocabulary import CTX
from ..support.errors import RdfctxError
from ..support.lazy_sequence import Listing
from ..support.reporter import Reporter
from .conversions import Conversions, bounds_of, triple_cells
from .values import Context


@dataclass(frozen=True)
class CitedStatement:
    """A statement, once for each of its sources. `context` is its own, without those. `line` is a table's row."""

    fact: tuple[Node, ...]
    source: Node | None
    reliability: float | None
    context: Context
    probability: float
    file: str
    line: int | None


@dataclass(frozen=True)
class JudgedPeriod:
    """From start to end, inclusive, the same sources say the same. None is an open end.

    `verdict` is "supported", "disputed", "refuted" or "unsupported". `estimate` is None for an exact belief.
    """

    start: int | str | None
    end: int | str | None
    verdict: str
    belief: float
    error: float
    estimate: str | None
    backing: Sequence[CitedStatement]
    opposing: Sequence[CitedStatement]
    rules: Sequence[str]
    sentence: str


@dataclass(frozen=True)
class Verdict:
    """On one answer to a claim. `verdict` and `belief` are the best of any period, and `sentence` names the times."""

    answer: Mapping[str, Node]
    claim: Sequence[tuple[Node, ...]]
    verdict: str
    belief: float
    periods: Sequence[JudgedPeriod]
    sentence: str


def _term_columns(width: int, suffix: str = "") -> list[str]:
    """A relation of its own comes before its arguments."""
    names = ["subject", "predicate", "object"] if width == 3 else ["relation", *(f"term{n}" for n in range(1, width))]
    return [name + suffix for name in names]


def _sources(statements: Iterable[CitedStatement]) -> str | None:
    return " ".join(dict.fromkeys(str(statement.source or "(no source)") for statement in statements)) or None


class Verdicts(Results[Verdict]):
    """One for each answer, the earliest first. As a table it has a row for each period.

    `incomplete` is None, or says why periods may be missing or beliefs estimated.
    """

    def __init__(self, request: Request, convert: Conversions, claim: Query) -> None:
        # A report has the warnings of this question, and not those of earlier ones.
        request = replace(request, reporter=Reporter(request.reporter.warn_once, request.reporter.progress))
        self._request, self._convert, self._claim, self._labels = request, convert, claim, labels_of(request)
        instances = claim_instances(request, claim)
        self._found = found = judge(request, [(instance, request.region) for _, instance in instances])
        self.incomplete: str | None = "; ".join(request.caveats.values()) or None
        terms = [
            name
            for number, atom in enumerate(claim.body.atoms, 1)
            for name in _term_columns(len(convert.fact(atom)), f"_{number}" * (number > 1))
        ]
        columns = [*terms, "start", "end", "verdict", "belief", "error", "estimate", "backing", "opposing"]
        self._names = [name for name in claim.names if name not in columns]
        listed = Listing(len(found), lambda position: self._verdict(instances[position][0], found[position]))
        columns = [*self._names, *columns]
        super().__init__(listed, columns, self._period_rows, lambda: verdicts_figure(found, self._labels.of))

    def _statements(self, side: Sequence[periods.Testimony]) -> list[CitedStatement]:
        convert = self._convert
        return [
            CitedStatement(
                convert.fact(fact),
                None if source is None else convert.nodes.node(source),
                reliability,
                convert.context(region.naming(CTX.source, None)),
                probability,
                file,
                line,
            )
            for fact, source, reliability, statements, _ in side
            for region, probability, file, line, _ in statements
        ]

    def _verdict(self, answer: Answer, verdict: periods.ClaimVerdict) -> Verdict:
        listed = [
            JudgedPeriod(
                *bounds_of(period.first, period.last),
                period.status,
                period.belief.value,
                period.belief.error,
                period.belief.method,
                self._statements(period.backing),
                self._statements(period.opposing),
                list(dict.fromkeys(map(describe_constraint, period.rules))),
                period_sentence(verdict, period, self._labels.of),
            )
            for period in verdict.periods
        ]
        named, facts = (
            self._convert.answer(self._claim, answer),
            list(map(self._convert.fact, verdict.claim.body.atoms)),
        )
        return Verdict(named, facts, verdict.status, verdict.belief.value, listed, headline(verdict, self._labels.of))

    def _period_rows(self, verdict: Verdict) -> Iterator[Sequence[Any]]:
        terms = [*(verdict.answer[name] for name in self._names), *(term for fact in verdict.claim for term in fact)]
        for period in verdict.periods:
            figures = period.verdict, period.belief, period.error, period.estimate
            yield *terms, period.start, period.end, *figures, _sources(period.backing), _sources(period.opposing)

    def evidence(self) -> Results[CitedStatement]:
        """The statements of all periods. As a table, each has its period and its side."""
        rows = [
            (verdict, period, side, statement)
            for verdict in self
            for period in verdict.periods
            for side, statements in (("for", period.backing), ("against", period.opposing))
            for statement in statements
        ]
        places = {id(row[-1]): row for row in rows}

        def cells(statement: CitedStatement) -> Iterator[Sequence[Any]]:
            (verdict, period, side, _), fact, stated = places[id(statement)], statement.fact, statement.context
            terms = triple_cells(fact)
            heading = *(verdict.answer[name] for name in self._names), period.start, period.end, period.verdict, side
            who, where = (statement.source, statement.reliability), (statement.file, statement.line)
            yield *heading, *terms, *who, stated.start, stated.end, statement.probability, *where

        columns = [*self._names, "start", "end", "verdict", "side", *_term_columns(3), "source", "reliability"]
        columns += ["stated_start", "stated_end", "probability", "file", "line"]
        return Results(Listing(len(rows), lambda position: rows[position][-1]), columns, cells)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the verdicts, their evidence and the inputs' hashes as one HTML file."""
        if labels_of(self._request) is not self._labels:
            raise RdfctxError("the knowledge base has changed since these verdicts were found; call verdict() again")
        title = f"Verdict on “{claim_text(self._claim, self._labels.of)}”"
        write_file(os.fspath(path), [report_html(self._request, self._found, title).encode()])
