"""What a repair keeps or drops as one: all the statements of one fact in one context."""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from ...chase.contexts.product import EMPTY
from ...chase.database import TRIPLES, Key
from ...chase.engine.closure import Closure
from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.statements import ANNOTATION, DOCUMENT, GRAPH
from ...chase.tables.table import Table
from ...columns.arrays import NO_INTS, Flags, Ints, concatenate, dense, flagged, groups, ints, sort_with_order
from ...columns.joins import among
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, OWL, RDF, RDFS
from ...support.multimap import multimap
from ..provenance import sources_of, stated_regions

_ABOUT_INDIVIDUALS = {OWL.sameAs, OWL.differentFrom, OWL.Thing, OWL.Nothing, OWL.NamedIndividual}


def _is_schema(term: Term) -> bool:
    """Whether triples with this property, or of this class, are part of the schema."""
    is_built_in = term in OWL or term in RDFS or term in CTX or term in (RDF.first, RDF.rest, RDF.Property)
    return is_built_in and term not in _ABOUT_INDIVIDUALS and term not in (RDFS.label, RDFS.comment)


class Claimants:
    """The statements of a closure, grouped so that many which repeat one fact make one member of a conflict.

    Claimants are numbered from 1. Statements are numbered in the order that `Statements` lists them, which is the
    same for every closure. `of_statement` gives each its claimant, or 0 if it holds nowhere in this closure.
    """

    def __init__(self, closure: Closure, trusted: Collection[Term]) -> None:
        self.closure, self.count = closure, 0
        self._blocks = dict(iter(closure.statements))
        self._tables: dict[Key, Table] = {}
        self.of_statement = concatenate([self._number(key, block) for key, block in self._blocks.items()])
        self.is_schema = self._having(self._schema_statements())
        self.is_trusted = self.backed_by(trusted) & ~self.is_schema

    def _number(self, key: Key, block: Ints) -> Ints:
        contexts, owners = self.closure.contexts_of(block), self.closure.statements.owners
        somewhere = (contexts != EMPTY).nonzero()[0]
        numbers, block, contexts = np.zeros(block.shape[1], np.int64), block.take(somewhere, 1), contexts[somewhere]
        facts, nodes = block[: key[1]], block[[ANNOTATION, GRAPH]]
        # The bins of a histogram are one statement, in several contexts.
        histograms = np.vstack([owners(column) for column in nodes])
        is_bin = (histograms != nodes).any(axis=0)
        chosen, group = groups([*facts, contexts * ~is_bin, *(histograms * is_bin)])
        numbers[somewhere] = group = group + self.count + 1
        self.count += len(chosen)
        rows = groups([group, contexts])[0] if is_bin.any() else chosen
        self._tables[key] = Table(*key, extra_columns=2)
        self._tables[key].append([*facts.take(rows, axis=1), contexts[rows], group[rows]])
        return numbers

    def _parts(self) -> Iterator[tuple[Key, int, Ints]]:
        """Each relation's statements, with the number of the first."""
        first = 0
        for key, block in self._blocks.items():
            yield key, first, block
            first += block.shape[1]

    def _having(self, statements: Ints) -> Flags:
        flags = flagged(self.of_statement.take(statements), self.count + 1)
        flags[0] = False
        return flags

    def _schema_statements(self) -> Ints:
        dictionary = self.closure.dictionary
        for key, first, block in self._parts():
            if key == TRIPLES:
                names, positions = dense(np.where(block[1] == dictionary.find(RDF.type), block[2], block[1]))
                return first + np.flatnonzero(ints(list(map(_is_schema, dictionary.decode(names)))).take(positions))
        return NO_INTS

    @cached_property
    def sources(self) -> tuple[Ints, Ints]:
        """Each statement beside each of its sources."""
        closure, statements, sources = self.closure, [], []
        for _, first, block in self._parts():
            positions, named = sources_of(closure.statements, block, closure.dictionary)
            statements.append(first + positions)
            sources.append(named)
        return concatenate(statements), concatenate(sources)

    def backed_by(self, names: Collection[Term]) -> Flags:
        """Which claimants have a statement from one of these sources, or in one of these graphs."""
        if not names:
            return self._having(NO_INTS)
        wanted, (statements, sources) = ints(list(map(self.closure.dictionary.find, names))), self.sources
        graphs = concatenate([self.closure.statements.owners(block[GRAPH]) for block in self._blocks.values()])
        return self._having(concatenate([statements[among(sources, wanted)], among(graphs, wanted).nonzero()[0]]))

    def numbers(self, counted: Flags) -> Ints:
        """Each flagged claimant's own number, and 0 for the others, which are then simply there."""
        return np.arange(self.count + 1) * counted

    def of_facts(self, key: Key, facts: Ints) -> tuple[Ints, Ints, Ints]:
        """A position in the block, a context and a claimant, for each way in which the facts are stated."""
        if key not in self._tables:
            return NO_INTS, NO_INTS, NO_INTS
        owners, rows = self._tables[key].find(facts)
        contexts, claimants = self._tables[key].columns[-2:]
        return owners, contexts.take(rows), claimants.take(rows)

    def of_nodes(self, graph: DerivationGraph, first: int, names: Ints) -> list[list[tuple[int, int]]]:
        """For each node from `first` on, the context and the claimant's name of each way in which it is stated."""
        by_table = multimap((table, (node, row)) for node, (table, row) in enumerate(graph.facts[first:]))
        stating: list[list[tuple[int, int]]] = [[] for _ in graph.facts[first:]]
        for table, listed in by_table.items():
            nodes, rows = ints(listed).T
            owners, contexts, claimants = self.of_facts((table.relation, table.arity), table.take(rows))
            for node, context, name in zip(nodes[owners].tolist(), contexts.tolist(), names[claimants].tolist()):
                stating[node].append((context, name))
        return stating

    def stated(self) -> Iterator[tuple[Key, Ints, Ints, Ints]]:
        """Each relation's facts, with the context and the claimant of each."""
        for key, table in self._tables.items():
            block = table.alive()
            yield key, block[:-2], block[-2], block[-1]

    @cached_property
    def _by_claimant(self) -> tuple[Ints, Ints]:
        return sort_with_order(self.of_statement)

    @cached_property
    def first_statements(self) -> Ints:
        """The number of each claimant's first statement."""
        ordered, order = self._by_claimant
        return order.take(ordered.searchsorted(np.arange(self.count + 1)), mode="clip")

    def _statements(self, claimant: int) -> tuple[Key, Ints]:
        ordered, order = self._by_claimant
        numbers = order[ordered.searchsorted(claimant) : ordered.searchsorted(claimant, "right")]
        key, first, block = next(part for part in self._parts() if numbers[0] < part[1] + part[2].shape[1])
        return key, block.take(numbers - first, axis=1)

    def fact(self, claimant: int) -> Atom:
        (relation, arity), block = self._statements(claimant)
        return Atom(relation, tuple(self.closure.dictionary.decode(block[:arity, 0])))

    def regions(self, claimant: int) -> list[Region]:
        return stated_regions(self.closure, self._statements(claimant)[1])

    def document(self, claimant: int) -> int:
        return int(self._statements(claimant)[1][DOCUMENT].min())

    def identities(self, claimants: Collection[int] | Ints) -> dict[Key, Ints]:
        """Their statements, as facts with their annotation and graph."""
        chosen = flagged(ints(list(claimants)), self.count + 1).take(self.of_statement)
        found, owners = {}, self.closure.statements.owners
        for key, first, block in self._parts():
            rows = block.compress(chosen[first : first + block.shape[1]], axis=1)
            found[key] = np.vstack((rows[: key[1]], owners(rows[ANNOTATION]), owners(rows[GRAPH])))
        return found
