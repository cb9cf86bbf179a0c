"""Minimal conflicts, as sets of statements."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ...chase.bindings import Bindings
from ...chase.compiled import CompiledRule
from ...chase.contexts import EMPTY
from ...chase.graph import DerivationGraph, Statement
from ...chase.reader import Reader
from ...chase.table import facts_in
from ...model.arrays import Ints, dense, distinct, ints, spread
from ...model.regions import Region
from ...model.rules import TRIPLE, Atom, Rule
from ...model.terms import Term
from ...model.vocabulary import CTX, OWL, RDF, RDFS
from ..supports import minimal
from .causes import Supports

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
    contexts: list[int]


@cache
def _is_schema(predicate: Term, kind: Term | None) -> bool:
    term = kind or predicate
    return (
        term in OWL or term in RDFS or term in CTX or term in (RDF.first, RDF.rest, RDF.Property)
    ) and term not in _ABOUT_INDIVIDUALS


class Conflicts:
    """Statements are numbered as they are met. Rules and schema triples are trusted, and so is `trusted`."""

    def __init__(self, graph: DerivationGraph, region: Region, trusted: Collection[Term]) -> None:
        self.graph, self.region, self.reader, self._trusted = graph, region, Reader(graph.closure), set(trusted)
        self._statements, self._dictionary = graph.closure.statements, graph.closure.dictionary
        self.claimants: list[Claimant] = []
        self.stated: list[Statement] = []
        self._numbers: dict[Claimant, int | None] = {}
        self._supports = Supports(graph, region, self._number)
        found: dict[frozenset[int], Conflict] = {}
        for rule, block in self.reader.violations(region):
            for members, context in self._violating(rule, block):
                (found.get(members) or found.setdefault(members, Conflict(members, rule.rule, []))).contexts.append(
                    context
                )
        sizes = set(map(len, found))
        smallest = (
            found if len(sizes) < 2 else [members for members, _ in minimal([(members, None) for members in found])]
        )
        self.found = list(map(found.__getitem__, smallest))
        self.involved = frozenset[int]().union(*(conflict.members for conflict in self.found))

    def _violating(self, rule: CompiledRule, block: Ints) -> Iterator[tuple[frozenset[int], int]]:
        """Sets of statements that violate a constraint, with where. The many matches are combined on arrays."""
        graph, contexts = self.graph, self.graph.closure.contexts
        block = facts_in(block)
        if rule.negations or rule.detached:
            for node in graph.nodes(rule.heads[0].table, block).tolist():
                for members, box in self._supports.of(node):
                    yield members, int(contexts.of_boxes([box])[0])
            return
        matches = Bindings(dict(zip(rule.rule.body.variables, block)), block.shape[1])
        owners, where = (
            np.arange(matches.size),
            contexts.of_boxes([own[1] for own in self._supports.where(rule.context)]).repeat(matches.size),
        )
        numbers: dict[frozenset[int], int] = {}
        chosen: list[Ints] = []
        for pattern in rule.body.patterns:
            nodes, which = dense(graph.nodes(pattern.table, matches.block(pattern.arguments)))
            supports = list(map(self._supports.of, nodes.tolist()))
            counts, listed = ints(list(map(len, supports))), [support for own in supports for support in own]
            self._supports.afford(int(counts[which[owners]].sum()))
            kept, picked = spread((counts.cumsum() - counts)[which[owners]], counts[which[owners]])
            where = contexts.meet(where[kept], contexts.of_boxes([box for _, box in listed])[picked])
            own = ints([numbers.setdefault(members, len(numbers)) for members, _ in listed])[picked]
            met = where != EMPTY
            owners, where, chosen = owners[kept[met]], where[met], [*(column[kept[met]] for column in chosen), own[met]]
        *columns, places = distinct([*np.sort(ints(chosen).reshape(len(chosen), len(where)), axis=0), where]).tolist()
        sets = list(numbers)
        parts = [map(sets.__getitem__, column) for column in columns]
        yield from zip(map(frozenset.union, repeat(frozenset[int](), len(places)), *parts), places)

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
