"""Minimal conflicts, and the causes of answers, as sets of statements."""

from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import NamedTuple

from ...chase.contexts import TOP
from ...chase.graph import DerivationGraph, Statement
from ...chase.reader import Reader
from ...model.errors import InputError, LimitError
from ...model.regions import Region
from ...model.rules import TRIPLE, Atom, Rule
from ...model.terms import Term
from ...model.vocabulary import CTX, OWL, RDF, RDFS
from ..claims import nodes_by_answer
from ..supports import ALWAYS, Box, Support, TooMany, combined, least_supports, minimal

_ABOUT_INDIVIDUALS = (
    OWL.sameAs,
    OWL.differentFrom,
    OWL.Thing,
    OWL.Nothing,
    OWL.NamedIndividual,
    RDFS.label,
    RDFS.comment,
)


class Claimant(NamedTuple):
    """An annotated statement: a fact's node, with the annotation and graph that it stands under."""

    node: int
    annotation: int
    graph: int


class Conflict(NamedTuple):
    members: frozenset[int]
    rule: Rule
    boxes: list[Box]


@cache
def _is_schema(predicate: Term, kind: Term | None) -> bool:
    term = kind or predicate
    return (
        term in OWL or term in RDFS or term in CTX or term in (RDF.first, RDF.rest, RDF.Property)
    ) and term not in _ABOUT_INDIVIDUALS


class Supports:
    """`number` gives a statement's number, or None for one that is simply there."""

    def __init__(self, graph: DerivationGraph, region: Region, number: Callable[[int, Statement], int | None]) -> None:
        self._graph, self._number, self._known = graph, number, dict[int, list[Support]]()
        contexts = graph.closure.contexts
        self._limits, asked = graph.closure.setting.limits, [(frozenset[int](), contexts.asked_box(region))]
        self._where = cache(
            lambda context: combined([(frozenset(), contexts.box(context))], asked, 1) if context != TOP else ALWAYS
        )

    def of(self, goal: int) -> list[Support]:
        known, graph = self._known, self._graph
        try:
            for members in graph.pending(goal, known) if goal not in known else ():
                if graph.component[members[0]] in graph.cycles:
                    unknowns = {node: position for position, node in enumerate(members)}
                    system = [self._alternatives(node, unknowns) for node in members]
                    known.update(zip(members, least_supports(system, self._limits.lineage)))
                else:
                    known[members[0]] = minimal([s for own, _ in self._alternatives(members[0], {}) for s in own])
        except TooMany:
            raise self.too_many() from None
        return known[goal]

    def too_many(self) -> LimitError:
        cause = "too many sets of statements lead to one fact; trusting some with --trust makes them fewer"
        return LimitError(f"{cause} ({self._limits.advice('lineage')})")

    def _alternatives(self, node: int, unknowns: dict[int, int]) -> list[tuple[list[Support], tuple[int, ...]]]:
        found: list[tuple[list[Support], tuple[int, ...]]] = []
        for statement in self._graph.statements[node]:
            if where := self._where(statement.context):
                number = self._number(node, statement)
                found.append((where if number is None else [(frozenset([number]), where[0][1])], ()))
        for rule, premises, _, blockers in self._graph.applications[node]:
            if blockers or rule.detached:
                cause = "repairs cannot read negation or time variables: dropping a fact could make this rule fire"
                raise InputError(cause, rule.rule.origin)
            supports = self._where(rule.context)
            for premise in premises:
                if premise not in unknowns:
                    own = self._known[premise]
                    supports = own if supports is ALWAYS else combined(supports, own, self._limits.lineage)
            found.append((supports, tuple(unknowns[p] for p in premises if p in unknowns) if unknowns else ()))
        return found


class Conflicts:
    """Statements are numbered as they are met. Rules and schema triples are trusted, and so is `trusted`."""

    def __init__(self, graph: DerivationGraph, region: Region, trusted: Collection[Term]) -> None:
        self.graph, self.region, self.reader, self._trusted = graph, region, Reader(graph.closure), set(trusted)
        self._statements, self._dictionary = graph.closure.statements, graph.closure.dictionary
        self.claimants: list[Claimant] = []
        self.stated: list[Statement] = []
        self._numbers: dict[Claimant, int | None] = {}
        supports, rules = Supports(graph, region, self._number), dict[frozenset[int], Rule]()
        boxes: dict[frozenset[int], dict[Box, None]] = {}
        for (node,) in nodes_by_answer(self.reader, graph, None, region)[0][1]:
            for members, box in supports.of(node):
                rules.setdefault(members, graph.applications[node][0].rule.rule)
                boxes.setdefault(members, {})[box] = None
        smallest = minimal([(members, None) for members in rules])
        self.found = [Conflict(members, rules[members], list(boxes[members])) for members, _ in smallest]
        self.involved = frozenset[int]().union(*(conflict.members for conflict in self.found))

    def fact(self, node: int) -> Atom:
        return self.graph.fact(node)

    def _claimant(self, node: int, statement: Statement) -> Claimant:
        owner = self._statements.histogram_of.get
        return Claimant(node, owner(statement[0], statement[0]), owner(statement[1], statement[1]))

    def backers(self, claimant: Claimant) -> set[Term]:
        """Its graph, and the sources that back it."""
        named = [own for node in claimant[1:] if (own := self._statements.annotation(node).region.named(CTX.source))]
        return {self._dictionary[claimant.graph], *(frozenset.intersection(*named) if named else ())}

    def _number(self, node: int, statement: Statement) -> int | None:
        if (claimant := self._claimant(node, statement)) not in self._numbers:
            relation, terms = self.fact(node)
            schema = relation == TRIPLE and _is_schema(terms[1], terms[2] if terms[1] == RDF.type else None)
            trusted = schema or (self._trusted and self._trusted & self.backers(claimant))
            self._numbers[claimant] = None if trusted else len(self.claimants)
            if not trusted:
                self.claimants.append(claimant)
                self.stated.append(statement)
        return self._numbers[claimant]

    def number_if_involved(self, node: int, statement: Statement) -> int | None:
        number = self._numbers.get(self._claimant(node, statement))
        return number if number in self.involved else None

    def ranks(self, preferred: Sequence[Term]) -> dict[int, int]:
        """Lower is better. A statement has the rank of its best source or graph."""
        backers = {number: self.backers(self.claimants[number]) for number in self.involved}
        return {
            n: next((r for r, term in enumerate(preferred) if term in own), len(preferred))
            for n, own in backers.items()
        }
