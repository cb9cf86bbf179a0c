"""What a repair keeps or drops as one: all the statements of one fact in one context."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...chase.contexts.product import EMPTY
from ...chase.database import TRIPLES, Key
from ...chase.engine.closure import Closure
from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.statements import ANNOTATION, DOCUMENT, GRAPH
from ...chase.tables.table import Table
from ...columns.arrays import NO_INTS, Flags, Ints, concatenate, dense, flagged, groups, ints, sort_with_order
from ...columns.interval_sets import Intervals
from ...columns.joins import among, rows_among, spread
from ...model.contexts.regions import Region
from ...model.rules.rule import Atom
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from ...model.terms.vocabulary import CTX, OWL, RDF, RDFS
from ...support.multimap import multimap
from ..provenance import sources_of, stated_regions

_ABOUT_INDIVIDUALS = {OWL.sameAs, OWL.differentFrom, OWL.Thing, OWL.Nothing, OWL.NamedIndividual}


def _is_schema(term: Term) -> bool:
    """Whether triples with this property, or of this class, are part of the schema."""
    is_built_in = term in OWL or term in RDFS or term in CTX or term in (RDF.first, RDF.rest, RDF.Property)
    return is_built_in and term not in _ABOUT_INDIVIDUALS and term not in (RDFS.label, RDFS.comment)


def are_schema(key: Key, facts: Ints, dictionary: Dictionary) -> Flags:
    if key != TRIPLES:
        return np.zeros(facts.shape[1], np.bool_)
    names, which = dense(np.where(facts[1] == dictionary.find(RDF.type), facts[2], facts[1]))
    return np.array(list(map(_is_schema, dictionary.decode(names))), np.bool_).take(which)


class Backers(NamedTuple):
    """Sources and graphs by their names, and files by their numbers."""

    names: Collection[Term] = ()
    documents: Collection[int] = ()


class Numbering(ABC):
    """Numbers the statements, in the groups that supports name."""

    @abstractmethod
    def of_facts(self, key: Key, facts: Ints) -> tuple[Ints, Ints, Ints]:
        """A position in the block, a context and a number, for each way in which the facts are stated."""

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


class Claimants(Numbering):
    """The statements of a closure, grouped so that many which repeat one fact make one member of a conflict.

    Claimants are numbered from 1. Statements are numbered in the order that `Statements` lists them, which is the
    same for every closure. `of_statement` gives each its claimant, or 0 if it holds nowhere in this closure.
    """

    def __init__(self, closure: Closure, trusted: Backers) -> None:
        self.closure, self.trusted, self.count = closure, trusted, 0
        self._blocks = dict(iter(closure.statements))
        self._tables: dict[Key, Table] = {}
        self.of_statement = concatenate([self._number(key, block) for key, block in self._blocks.items()])
        self.is_schema = self._having(self._schema_statements())
        self._trusted = self.statements_of(trusted)
        self.is_trusted = self._having(self._trusted) & ~self.is_schema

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
        return concatenate(
            [first + are_schema(key, block, dictionary).nonzero()[0] for key, first, block in self._parts()]
        )

    @cached_property
    def sources(self) -> tuple[Ints, Ints]:
        """Each statement beside each of its sources."""
        closure, statements, sources = self.closure, [], []
        for _, first, block in self._parts():
            positions, named = sources_of(closure.statements, block, closure.dictionary)
            statements.append(first + positions)
            sources.append(named)
        return concatenate(statements), concatenate(sources)

    def statements_of(self, backers: Backers) -> Ints:
        """The numbers of those from one of the sources, or in one of the graphs or files."""
        if not (backers.names or backers.documents):
            return NO_INTS
        wanted, (statements, sources) = ints(list(map(self.closure.dictionary.find, backers.names))), self.sources
        graphs = concatenate([self.closure.statements.owners(block[GRAPH]) for block in self._blocks.values()])
        found = [statements[among(sources, wanted)], among(graphs, wanted).nonzero()[0]]
        for key, first, block in self._parts() if backers.documents else ():
            found.append(first + self._in_documents(key, block, ints(list(backers.documents))).nonzero()[0])
        return concatenate(found)

    def _in_documents(self, key: Key, block: Ints, documents: Ints) -> Flags:
        """An annotation in another file takes the place of a plain assertion, and so stands for it."""
        written = self.closure.statements.written(key)
        plain = written[:, among(written[DOCUMENT], documents) & (written[ANNOTATION] == 0)]
        identity = [*range(key[1]), GRAPH]
        return among(block[DOCUMENT], documents) | rows_among(block[identity], plain[identity])

    def backed_by(self, backers: Backers) -> Flags:
        return self._having(self.statements_of(backers))

    def numbers(self, counted: Flags) -> Ints:
        """Each flagged claimant's own number, and 0 for the others, which are then simply there."""
        return np.arange(self.count + 1) * counted

    def of_facts(self, key: Key, facts: Ints) -> tuple[Ints, Ints, Ints]:
        if key not in self._tables:
            return NO_INTS, NO_INTS, NO_INTS
        owners, rows = self._tables[key].find(facts)
        contexts, claimants = self._tables[key].columns[-2:]
        return owners, contexts.take(rows), claimants.take(rows)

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
        return self.block_of(self.statement_numbers(ints([claimant])))

    def statement_numbers(self, claimants: Ints) -> Ints:
        ordered, order = self._by_claimant
        starts = ordered.searchsorted(claimants)
        return order.take(spread(starts, ordered.searchsorted(claimants, "right") - starts)[1])

    def block_of(self, numbers: Ints) -> tuple[Key, Ints]:
        """Some statements of one relation, as `Statements` has them."""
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


class PointwiseClaimants(Claimants):
    """For questions about each time point, at which it does not matter when a statement begins or ends.

    A claimant is all the statements of one fact that differ only in their times, and holds in their maximal intervals.
    It `is_trusted` if it is wherever it holds, and `trusted_times` has where any is.
    """

    def __init__(self, closure: Closure, trusted: Backers) -> None:
        super().__init__(closure, trusted)
        self.contexts = concatenate(list(map(closure.contexts_of, self._blocks.values())))
        times = self.times(self._trusted).union()
        self.trusted_times = times.take(~self.is_schema.take(times.owners))
        if len(times.owners):
            untrusted = self.times(self.is_trusted.take(self.of_statement).nonzero()[0]).outside(times)[1]
            self.is_trusted[untrusted.owners] = False

    def _number(self, key: Key, block: Ints) -> Ints:
        contexts, held = self.closure.contexts, self.closure.contexts_of(block)
        somewhere = (held != EMPTY).nonzero()[0]
        numbers, facts, held = np.zeros(block.shape[1], np.int64), block[: key[1]].take(somewhere, 1), held[somewhere]
        chosen, group = groups([*facts, contexts.timeless(held)])
        times = contexts.times(group, held).union()
        rows, first = chosen.take(times.owners), self.count + 1
        numbers[somewhere] = group + first
        self.count += len(chosen)
        self._tables[key] = Table(*key, extra_columns=2)
        self._tables[key].append([*facts.take(rows, axis=1), contexts.during(times, held[rows]), times.owners + first])
        return numbers

    def times(self, statements: Ints) -> Intervals:
        """Of those that hold somewhere. Their claimants are the owners."""
        statements = statements[self.of_statement.take(statements) != 0]
        return self.closure.contexts.times(self.of_statement.take(statements), self.contexts.take(statements))

    def losses(self, lost: Intervals) -> Iterator[tuple[Key, Ints, Flags, Intervals]]:
        """Each relation's statements, which of them overlap a lost time of their claimant, and what is left of those.

        What is left is owned by positions in the block.
        """
        owners, is_losing = self.closure.statements.owners, flagged(lost.owners, self.count + 1)
        for key, first, block in self._parts():
            claimants = self.of_statement[first : first + block.shape[1]]
            positions = is_losing.take(claimants).nonzero()[0]
            hit = positions.take(self.times(first + positions).inside(lost)[0])
            # The bins of a histogram are cut together.
            origins = groups([*block[: key[1]], owners(block[ANNOTATION]), owners(block[GRAPH])])[1]
            cut = flagged(origins.take(hit), len(origins)).take(origins)
            if key == TRIPLES:
                # A successive value keeps its end, even if the statement that gave it that is dropped.
                histories = groups(block[:2])[1]
                cut |= among(histories, histories.take(hit)) & (owners(block[ANNOTATION]) != block[ANNOTATION])
            positions = np.flatnonzero(cut & (claimants != 0))
            rows, left = self.times(first + positions).outside(lost)
            yield key, block, cut, left._replace(owners=positions.take(rows))
