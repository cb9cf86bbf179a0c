"""Minimal conflicts, as sets of statements."""

from collections.abc import Collection, Sequence
from functools import cache, cached_property
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from ...chase.bindings import Bindings
from ...chase.compiled import CompiledRule
from ...chase.contexts import EMPTY
from ...chase.graph import DerivationGraph, Statement
from ...chase.reader import Reader
from ...chase.table import facts_in
from ...model.arrays import Ints, concatenate, dense, distinct, ints, spread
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


def _is_schema(term: Term) -> bool:
    """Whether triples with this property, or of this class, are."""
    is_built_in = term in OWL or term in RDFS or term in CTX or term in (RDF.first, RDF.rest, RDF.Property)
    return is_built_in and term not in _ABOUT_INDIVIDUALS


class Conflicts:
    """Statements are numbered as they are met. Rules and schema triples are trusted, and so is `trusted`."""

    def __init__(self, graph: DerivationGraph, region: Region, trusted: Collection[Term]) -> None:
        self.graph, self.region, self.reader, self._trusted = graph, region, Reader(graph.closure), set(trusted)
        self._statements, self._dictionary = graph.closure.statements, graph.closure.dictionary
        self._is_schema = cache(lambda number: _is_schema(self._dictionary[number]))
        self._type = self._dictionary.find(RDF.type)
        self.claimants: list[Claimant] = []
        self.stated: list[Statement] = []
        self._numbers: dict[Claimant, int | None] = {}
        self.supports = Supports(graph, region, self._number)
        violated = self.reader.violations(region)
        self._violations = [(rule.rule, *self._violating(rule, block)) for rule, block in violated]
        self.minimal = list(dict.fromkeys(chain.from_iterable(sets for _, sets, _ in self._violations)))
        if len(set(map(len, self.minimal))) > 1:
            self.minimal = [members for members, _ in minimal([(members, None) for members in self.minimal])]
        self.involved = frozenset[int]().union(*self.minimal)

    @cached_property
    def found(self) -> list[Conflict]:
        """The minimal ones, each with its rule and contexts."""
        found: dict[frozenset[int], Conflict] = {}
        for rule, sets, contexts in self._violations:
            for members, context in zip(sets, contexts):
                found.setdefault(members, Conflict(members, rule, [])).contexts.append(context)
        return list(map(found.__getitem__, self.minimal))

    def _violating(self, rule: CompiledRule, block: Ints) -> tuple[list[frozenset[int]], list[int]]:
        """The sets of statements that violate a constraint, and where. The many matches are combined on arrays."""
        graph, contexts = self.graph, self.graph.closure.contexts
        block = facts_in(block)
        if rule.negations or rule.detached:
            found = list(chain.from_iterable(map(self.supports.of, graph.nodes(rule.heads[0].table, block).tolist())))
            return [members for members, _ in found], contexts.of_boxes([box for _, box in found]).tolist()
        matches = Bindings(dict(zip(rule.variables, block)), block.shape[1])
        owners, where = (
            np.arange(matches.size),
            contexts.of_boxes([own[1] for own in self.supports.where(rule.context)]).repeat(matches.size),
        )
        numbers: dict[frozenset[int], int] = {}
        chosen: list[Ints] = []
        premises = [graph.nodes(pattern.table, matches.block(pattern.arguments)) for pattern in rule.body.patterns]
        nodes, positions = dense(concatenate(premises))
        supports = list(map(self.supports.of, nodes.tolist()))
        counts, listed = ints(list(map(len, supports))), [support for own in supports for support in own]
        places = contexts.of_boxes([box for _, box in listed])
        sets = ints([numbers.setdefault(members, len(numbers)) for members, _ in listed])
        for which in positions.reshape(len(premises), matches.size):
            self.supports.afford(int(counts[which[owners]].sum()))
            kept, picked = spread((counts.cumsum() - counts)[which[owners]], counts[which[owners]])
            where = contexts.meet(where[kept], places[picked])
            met = where != EMPTY
            owners, where = owners[kept[met]], where[met]
            chosen = [*(column[kept[met]] for column in chosen), sets[picked[met]]]
        *columns, found_in = distinct([*np.sort(ints(chosen).reshape(len(chosen), len(where)), axis=0), where]).tolist()
        parts = [map(list(numbers).__getitem__, column) for column in columns]
        return list(map(frozenset.union, repeat(frozenset[int](), len(found_in)), *parts)), found_in

    def fact(self, node: int) -> Atom:
        return self.graph.fact(node)

    def _claimant(self, node: int, statement: Statement) -> Claimant:
        annotation, graph, _, _ = statement
        owner = self._statements.histogram_of.get
        return tuple.__new__(Claimant, (node, owner(annotation, annotation), owner(graph, graph)))

    def backers(self, claimant: Claimant) -> set[Term]:
        """Its graph, and the sources that back it."""
        named = [own for node in claimant[1:] if (own := self._statements.annotation(node).region.named(CTX.source))]
        return {self._dictionary[claimant.graph], *(frozenset.intersection(*named) if named else ())}

    def _is_trusted(self, claimant: Claimant) -> bool:
        table, row = self.graph.facts[claimant.node]
        if table.relation == TRIPLE:
            predicate = table.columns.item(1, row)
            if self._is_schema(table.columns.item(2, row) if predicate == self._type else predicate):
                return True
        return bool(self._trusted and self._trusted & self.backers(claimant))

    def _number(self, node: int, statement: Statement) -> int | None:
        if (claimant := self._claimant(node, statement)) not in self._numbers:
            self._numbers[claimant] = None if self._is_trusted(claimant) else len(self.claimants)
            if self._numbers[claimant] is not None:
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
