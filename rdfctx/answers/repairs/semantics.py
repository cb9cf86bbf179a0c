"""AR, IAR, ICR and brave answers, over all repairs or over some that are picked."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from ...chase.database import Key, key_of
from ...chase.reading.reader import Reader
from ...chase.tables.table import facts_in
from ...columns.arrays import Ints, concatenate
from ...columns.joins import rows_among
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import Atom, Query
from ...model.rules.time_variables import timed_atoms_behind
from ...model.terms.term import Term
from ...support.errors import InputError
from ..claims import Answer, all_answers, nodes_by_answer
from ..supports import ALWAYS, Support, TooMany, combined, minimal
from .causes import negation_error
from .conflicts import Conflicts, places
from .hypergraph import Causes, Edge, Hypergraph, edges_of

SEMANTICS = ("ar", "iar", "icr", "brave")


def semantics_named(name: str) -> str:
    if name.lower() not in SEMANTICS:
        raise InputError(f"there is no semantics {name!r}; they are {', '.join(SEMANTICS)}")
    return name.lower()


class Picked:
    """Repairs given by what each drops."""

    def __init__(self, dropped: Sequence[frozenset[int]]) -> None:
        self._dropped, self.doubtful = dropped, frozenset[int]().union(*dropped)

    def in_every_repair(self, causes: Causes) -> bool:
        return all(any(map(dropped.isdisjoint, causes)) for dropped in self._dropped)

    def in_some_repair(self, causes: Causes) -> bool:
        return any(any(map(dropped.isdisjoint, causes)) for dropped in self._dropped)


class RepairSpace:
    """The conflicts of one context, and what they leave of each answer."""

    def __init__(
        self, conflicts: Conflicts, preferred: Sequence[Term], reader_without: Callable[[Mapping[Key, Ints]], Reader]
    ) -> None:
        self.conflicts, self._preferred, self._reader_without = conflicts, preferred, reader_without
        self.limits = conflicts.graph.closure.setting.limits
        self._supports = conflicts.unfolding(conflicts.are_involved).supports

    @cached_property
    def _edges(self) -> list[Edge]:
        self.conflicts.check_repairable()
        ranks = self.conflicts.ranks(self._preferred) if self._preferred else None
        return edges_of(self.conflicts.minimal, ranks)

    @cached_property
    def hypergraph(self) -> Hypergraph:
        """For questions about all repairs."""
        return Hypergraph(self._edges, self.limits)

    @cached_property
    def numbered(self) -> Hypergraph:
        """The same repairs and groups, with the numbers that users see."""
        edges, place = self._edges, places(self.conflicts)
        return Hypergraph(edges, self.limits, place.__getitem__) if place else self.hypergraph

    @property
    def count(self) -> int:
        return 0 if self.conflicts.hopeless else self.hypergraph.count

    def reader_without(self, claimants: Collection[int]) -> Reader:
        return self._reader_without(self.conflicts.claimants.identities(claimants))

    def _causes_of(self, node: int) -> list[Support]:
        supports = self.conflicts.supports.known.get(node) or self._supports.of(node)
        return minimal([(members & self.conflicts.involved, None) for members, _ in supports])

    def check_monotonic(self, atoms: Sequence[Atom]) -> None:
        """Refuse a claim that may follow from an interval which only some repairs shorten, or a fact that they drop."""
        conflicts, graph = self.conflicts, self.conflicts.graph
        rules = graph.closure.program.user_rules if conflicts.count else ()
        for rule, atom in timed_atoms_behind(atoms, rules, or_awaited=True):
            facts = facts_in(conflicts.reader.facts(atom, Region(values=conflicts.region.values)))
            for node in graph.nodes(graph.closure.chase.database.table(key_of(atom)), facts).tolist():
                if any(members & conflicts.involved for members, _ in self._supports.of(node)):
                    raise negation_error(rule)

    def causes(self, matches: list[tuple[int, ...]]) -> Causes:
        found = []
        for nodes in matches:
            together = ALWAYS
            for supports in map(self._causes_of, nodes):
                try:
                    together = supports if together is ALWAYS else combined(together, supports, self.limits.lineage)
                except TooMany:
                    raise self._supports.too_many() from None
            found += together
        return [members for members, _ in minimal(found)]


class Tolerant:
    """Inference restricted to a set of repairs: definition 7 of the repair-distances paper."""

    def __init__(self, space: RepairSpace, repairs: Hypergraph | Picked) -> None:
        self._space, self._repairs, self._conflicts = space, repairs, space.conflicts

    @cached_property
    def _intersection(self) -> Reader:
        return self._space.reader_without(self._repairs.doubtful)

    def reader(self, semantics: str) -> Reader:
        """IAR and ICR each have one set of facts, on which any query can run."""
        if semantics == "iar":
            return self._intersection
        return _SharedConsequences(self._intersection, self._space, self._survives)

    def _survives(self, node: int) -> bool:
        return self._repairs.in_every_repair(self._space.causes([(node,)]))

    def answers(self, claim: Query, semantics: str) -> list[Answer]:
        conflicts, region = self._conflicts, self._conflicts.region
        semantics = semantics_named(semantics)
        if claim.body.negated and semantics in ("ar", "brave"):
            raise InputError(f"under {semantics} a query has no negation, as it would differ by repair; use iar or icr")
        if semantics != "iar":
            self._space.check_monotonic(claim.body.atoms)
        found = all_answers(self.reader("icr" if semantics == "icr" else "iar"), claim, region)
        if semantics in ("iar", "icr") or not conflicts.count:
            return found
        test = self._repairs.in_every_repair if semantics == "ar" else self._repairs.in_some_repair
        others = nodes_by_answer(conflicts.reader, conflicts.graph, claim, region, set(found))
        return found + [answer for answer, matches in others if test(self._space.causes(matches))]


class _SharedConsequences(Reader):
    """The facts that follow from every repair, worked out for each pattern that is asked for."""

    def __init__(self, intersection: Reader, space: RepairSpace, survives: Callable[[int], bool]) -> None:
        super().__init__(intersection.closure)
        self._space, self._conflicts, self._survives = space, space.conflicts, survives

    @property
    def is_spelled_out(self) -> bool:
        return False

    def facts(self, atom: Atom, region: Region = EVERYWHERE) -> Ints:
        self._space.check_monotonic([atom])
        graph, sure = self._conflicts.graph, super().facts(atom, region)
        block = self._conflicts.reader.facts(atom, region)
        block = block.compress(~rows_among(block[:-1], sure[:-1]), axis=1)
        # Only which facts hold is meant. The two closures number their contexts differently.
        block = facts_in(block)
        nodes = graph.nodes(graph.closure.chase.database.table(key_of(atom)), block).tolist()
        return concatenate([sure, block.compress(np.array(list(map(self._survives, nodes)), np.bool_), axis=1)])
