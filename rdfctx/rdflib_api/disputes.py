"""Disputes, beliefs and the reliability of sources, as the API gives them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rdflib.term import Node

from ..answers.disputes import sides
from ..core.output.repairs import likeliest_repair
from ..core.questions import beliefs as questions
from ..core.questions.disputes import disputes_of
from ..core.questions.reliability import standings
from ..core.request import Request
from ..display.notebook import Results
from ..formats.files import extension, write_file
from ..formats.syntaxes import syntax_named
from ..model.rules.rule import Query
from ..support.errors import RdfctxError
from ..support.lazy_sequence import Listing
from .conversions import Conversions, triple_cells
from .values import Context


@dataclass(frozen=True)
class Side:
    """A fact in a dispute. Each of its contexts names the sources that state it for that time.

    `estimate` is None for an exact belief. Otherwise it names the method, and the truth is about within `error`.
    `weight` is the product of `prior` and of the `weights` that its sources give it.
    """

    fact: tuple[Node, ...]
    sources: Sequence[Node]
    contexts: Sequence[Context]
    belief: float
    error: float = 0.0
    estimate: str | None = None
    weight: float = 1.0
    prior: float = 1.0
    weights: Mapping[Node, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Dispute:
    """The constraints in `rules` are violated in `contexts`. The most believed side comes first."""

    number: int
    rules: Sequence[str]
    contexts: Sequence[Context]
    sides: Sequence[Side]


@dataclass(frozen=True)
class Belief:
    """The chance that one answer to a claim follows from the right repair."""

    answer: Mapping[str, Node]
    belief: float
    error: float = 0.0
    estimate: str | None = None


@dataclass(frozen=True)
class Reliability:
    """`basis` is "stated", "trusted", "learned" or "too little to learn from". It `copies` another source, or None."""

    source: Node
    reliability: float
    disputes: int
    basis: str
    copies: Node | None = None


class Disputes(Results[Dispute]):
    """The most reported first. As a table it has a row for each side."""

    def __init__(self, request: Request, convert: Conversions, claim: Query | None) -> None:
        self._request, self._convert = request, convert
        self._made = disputes_of(request)
        found = questions.listed_disputes(request, questions.dispute_numbers(request, claim), claim)
        columns = ["dispute", "fact", "sources", "belief", "error", "estimate"]
        columns += ["subject", "predicate", "object", "start", "end"]
        super().__init__(Listing(len(found), lambda position: self._dispute(found[position])), columns, _side_rows)

    def _side(self, side: sides.SideView) -> Side:
        sources, contexts = map(self._convert.nodes.node, side.sources), map(self._convert.context, side.regions)
        weights = {self._convert.nodes.node(report.source): report.weight for report in side.reports}
        fact = self._convert.fact(side.fact)
        return Side(fact, list(sources), list(contexts), *side.belief, side.weight, side.prior, weights)

    def _dispute(self, dispute: sides.DisputeView) -> Dispute:
        rules, contexts = [rule.name for rule in dispute.rules], list(map(self._convert.context, dispute.regions))
        return Dispute(dispute.number, rules, contexts, list(map(self._side, dispute.sides)))

    def save_repair(self, path: str | os.PathLike[str], *, annotations: str | None = None) -> None:
        """Write the statements that the likeliest repair of all the data keeps, with their annotations."""
        if disputes_of(self._request) is not self._made:
            raise RdfctxError("the knowledge base has changed since these disputes were found; call disputes() again")
        name, facts = os.fspath(path), likeliest_repair(self._request)
        write_file(name, map(str.encode, facts.text(syntax_named(extension(name)), annotations)))


def _side_rows(dispute: Dispute) -> Iterable[Sequence[Any]]:
    when = dispute.contexts[0]
    for side in dispute.sides:
        fact, sources = (" ".join(map(str, terms)) for terms in (side.fact, side.sources))
        yield (
            dispute.number,
            fact,
            sources,
            side.belief,
            side.error,
            side.estimate,
            *triple_cells(side.fact),
            when.start,
            when.end,
        )


def beliefs(request: Request, convert: Conversions, claim: Query) -> Results[Belief]:
    found = questions.beliefs(request, claim)
    listed = Listing(len(found), lambda n: Belief(convert.answer(claim, found[n][0]), *found[n][1]))
    columns = [*claim.names, "belief", "error", "estimate"]
    return Results(listed, columns, lambda row: [(*row.answer.values(), row.belief, row.error, row.estimate)])


def reliabilities(request: Request, convert: Conversions) -> Results[Reliability]:
    found = list(standings(request).values())

    def row(position: int) -> Reliability:
        source, reliability, disputes, basis, copies = found[position]
        node = convert.nodes.node
        return Reliability(node(source), reliability, disputes, basis, node(copies) if copies else None)

    columns = ["source", "reliability", "disputes", "basis", "copies"]
    return Results(Listing(len(found), row), columns, lambda standing: [list(vars(standing).values())])
