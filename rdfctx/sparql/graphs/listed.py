"""GRAPH ctx:contexts and GRAPH ctx:histograms. Their triples are listed, as far as a pattern can match them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ...answers.claims import Answer
from ...answers.probability.claims import ProbabilityTimeline
from ...answers.scope import tidy
from ...answers.space import Space
from ...expressions.doubles import floating_term
from ...expressions.terms import Terms
from ...formats.sparql.tree import Group, Triple
from ...formats.sparql.walking import walk
from ...model.contexts.context_iris import context_iri, interval_of, numbered_iri
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import Body, Query, triple
from ...model.terms import term as model
from ...model.terms.term import Term, is_iri, is_literal
from ...model.terms.vocabulary import CTX, RDF, STATEMENT_PARTS
from ...support.limits import Limits
from ..algebra.environment import GraphParts
from ..algebra.plans import Match, plan_of
from ..algebra.solutions import Solutions
from .tables import TableTriples, table_of

# Several triples stand for each context, so fewer fit than in an array.
_CELLS_PER_LISTED_CONTEXT = 20
# For more choices of the variables than this, one pass over all facts costs less.
_MOST_CHOICES = 64


def _parts(triples: Iterable[model.Triple], terms: Terms) -> GraphParts:
    block = terms.encode_all(list(chain.from_iterable(triples))).reshape(-1, 3).T
    return (TableTriples(table_of([*block, block[0] * 0])),)


def _required(pattern: Group | None) -> dict[Term, Term]:
    """If a pattern is about one node and its bins, the values that it first requires of that node's properties."""
    triples = [node for node in walk(pattern) if isinstance(node, Triple)] if pattern else []
    bins = {node.object for node in triples if node.predicate == CTX.bin}
    subjects = {node.subject for node in triples if node.subject not in bins or node.predicate == CTX.bin}
    if not pattern or len(subjects) != 1 or not all(isinstance(operator.predicate, str) for operator in triples):
        return {}
    first = [step.operator for step in plan_of(pattern).stages[0]]
    if not all(isinstance(operator, Match) for operator in first):
        return {}
    return {
        operator.predicate: operator.object
        for operator in first
        if isinstance(operator, Match) and operator.subject in subjects
    }


class ContextTriples:
    def __init__(self, space_within: Callable[[Region], Space], region: Region, terms: Terms, limits: Limits) -> None:
        self._space_within, self._region, self._terms, self._limits = space_within, region, terms, limits
        self._listed: dict[tuple[Region, bool, bool], GraphParts] = {}

    def __call__(self, pattern: Group | None, solutions: Solutions) -> GraphParts:
        required, region = _required(pattern), self._region
        if start := is_literal(term := required.get(CTX["from"], "?")) and interval_of(term):
            region = region._replace(first=max(region.first, start.first))
        if end := is_literal(term := required.get(CTX.to, "?")) and interval_of(term):
            region = region._replace(last=min(region.last, end.last))
        if (key := (region, bool(start), bool(end))) not in self._listed:
            self._listed[key] = _parts(self._triples(*key) if region.first <= region.last else (), self._terms)
        return self._listed[key]

    def _triples(self, within: Region, fixed_start: bool, fixed_end: bool) -> Iterator[model.Triple]:
        space = self._space_within(within)
        count, regions = space.listing(fixed_start, fixed_end)
        cause = (
            f"{space.describe()}, and each that GRAPH ctx:contexts lists counts {_CELLS_PER_LISTED_CONTEXT} times; "
            "it lists those inside the query's context, so narrow that with --from, --to or --source"
        )
        self._limits.check("contexts", count * _CELLS_PER_LISTED_CONTEXT, cause)
        for region in regions:
            yield (node := context_iri(region)), RDF.type, CTX.Context
            yield from ((node, *pair) for pair in region.pairs())


class HistogramTriples:
    def __init__(
        self, timelines: Callable[[Query], Iterable[tuple[Answer, ProbabilityTimeline]]], terms: Terms
    ) -> None:
        self._timelines, self._terms = timelines, terms
        self._listed: dict[frozenset[tuple[Term, ...]], GraphParts] = {}

    def __call__(self, pattern: Group | None, solutions: Solutions) -> GraphParts:
        wanted = [_required(pattern).get(name, "?") for name in STATEMENT_PARTS]
        # A variable that the pattern might hide from the outside does not narrow it.
        usable = pattern is not None and plan_of(pattern).can_extend(solutions.columns, frozenset())
        given = [name for name in wanted if usable and solutions.binds(name)]
        rows = solutions.groups(given)[0] if given else np.arange(1)
        if len(rows) > _MOST_CHOICES:
            given, rows = [], np.arange(1)
        columns = [
            self._terms.decode(solutions[term].take(rows))
            if term in given
            else [f"?{n}" if term[0] == "?" else term] * len(rows)
            for n, term in enumerate(wanted)
        ]
        if (facts := frozenset(zip(*columns))) not in self._listed:
            self._listed[facts] = _parts(chain.from_iterable(map(self._triples, sorted(facts))), self._terms)
        return self._listed[facts]

    def _triples(self, pattern: tuple[Term, ...]) -> Iterator[model.Triple]:
        for fact, timeline in self._timelines(Query(("s", "p", "o"), pattern, Body((triple(*pattern),)))):
            if is_literal(fact[0]) or not is_iri(fact[1]) or not timeline.bins:
                continue
            name = "-".join(map(str, self._terms.encode_all(fact).tolist()))
            yield (node := numbered_iri(EVERYWHERE, f"h{name}")), RDF.type, RDF.Statement
            yield from zip((node,) * 3, STATEMENT_PARTS, fact)
            for first, last, probability in timeline.bins:
                yield node, CTX.bin, (bin := numbered_iri(region := Region(first, last), f"b{name}"))
                yield from (
                    (bin, *pair) for pair in (*region.pairs(), (CTX.probability, floating_term(tidy(probability))))
                )
