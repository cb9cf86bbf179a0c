"""The stated facts that something rests on, at each time. Who states them is looked up afterwards."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...chase.contexts.product import EMPTY, FIRST, LAST
from ...chase.database import Key, key_of
from ...chase.engine.closure import Closure
from ...chase.reading.derivation_graph import Application, DerivationGraph
from ...chase.reading.reader import Reader
from ...chase.statements import DOCUMENT
from ...columns.arrays import Ints, RowIndexes, concatenate, distinct, flagged, groups, ints
from ...columns.interval_sets import Interval, Intervals, intersection
from ...columns.joins import pair_rows
from ...model.contexts.context_iris import interval_of
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import Atom, Query, Rule
from ..claims import instances
from ..repairs.causes import Supports, Unfolding
from ..repairs.claimants import Numbering, are_schema
from ..repairs.sets import SupportSets
from ..supports import Support

_QUICK_LINEAGE = 3_000


class Ground(NamedTuple):
    """A fact that counts for or against a claim for some time. One that counts against it does so by a constraint."""

    first: int
    last: int
    fact: Atom | None
    rule: Rule | None = None
    # The interval of a time variable, through which the fact's statements of that time count.
    reads: Interval | None = None


class _QuickSupports(Supports):
    """Gives up early on cycles, such as that of owl:sameAs, for callers that can make do with one proof.

    `intervals` has, for a member, each time in which it counts through a time variable, and that one's interval.
    """

    def __init__(
        self, graph: DerivationGraph, region: Region, claimants: Numbering, numbers: Ints, as_they_stand: bool
    ) -> None:
        super().__init__(graph, region, claimants, numbers, as_they_stand)
        self._quick = self._limits._replace(lineage=min(self._limits.lineage, _QUICK_LINEAGE))
        self.intervals = defaultdict[int, set[tuple[Interval, Interval]]](set)

    def of(self, goal: int) -> list[Support]:
        usual, self._limits = self._limits, self._quick if self.graph.cycles else self._limits
        try:
            return super().of(goal)
        finally:
            self._limits = usual

    def _beside_premises(self, application: Application, unknowns: dict[int, int]) -> list[Support]:
        supports, rule = super()._beside_premises(application, unknowns), application.rule
        for name in rule.detached.values():
            term = self.graph.closure.dictionary[application.values[rule.variables.index(name)]]
            for members, box in supports:
                for member in members:
                    self.intervals[member].add(((box or EVERYWHERE)[:2], (interval_of(term) or EVERYWHERE)[:2]))
        return supports


class StatedFacts(Numbering):
    """Numbers stated facts from 1 as supports meet them. The schema and what is only supposed have no number."""

    def __init__(self, closure: Closure) -> None:
        self.closure, self.facts = closure, list[Atom | None]([None])
        self._numbers: dict[Atom, int] = {}

    def unfolding(self, region: Region, is_quick: bool) -> Unfolding:
        numbers = np.arange(1 + sum(table.size for table in self.closure.statements.tables.values()))
        supports = _QuickSupports if is_quick else Supports
        return Unfolding(supports(DerivationGraph(self.closure), region, self, numbers, as_they_stand=True))

    def number(self, fact: Atom) -> int:
        if (number := self._numbers.setdefault(fact, len(self.facts))) == len(self.facts):
            self.facts.append(fact)
        return number

    def of_facts(self, key: Key, facts: Ints) -> tuple[Ints, Ints, Ints]:
        (relation, arity), dictionary = key, self.closure.dictionary
        block = self.closure.statements.about(key, facts)
        counts = (block[DOCUMENT] >= 0) & ~are_schema(key, block, dictionary)
        *_, counts, contexts = block = distinct([*block[:arity], counts, self.closure.contexts_of(block) + 1])
        chosen, which = groups([counts * 0, *block[:arity]])
        terms = zip(*map(dictionary.decode, block[:arity, chosen])) if arity else [()] * len(chosen)
        numbers = ints([self.number(Atom(relation, arguments)) for arguments in terms]).take(which) * counts
        owners, rows = pair_rows([facts[0] * 0, *facts[:arity]], [(contexts - 1 == EMPTY) * 1, *block[:arity]])
        return owners, contexts.take(rows) - 1, numbers.take(rows)


def times_of(closure: Closure, owners: Ints, contexts: Ints) -> Intervals:
    first, last = (closure.contexts.columns[side].take(contexts) for side in (FIRST, LAST))
    return Intervals(owners, first, last + 1)


def member_times(members: Ints, times: Intervals, kinds: Ints) -> Iterator[tuple[int, int, int, int, int]]:
    """For sets with a time and a kind each: the owner, a member and a kind, with the first and last second of each
    unbroken time in which such a set has that member. An empty set has the member 0."""
    places, sets = np.nonzero((members != 0) | ~members.any(axis=0))
    columns = [times.owners.take(sets), members[places, sets], kinds.take(sets)]
    chosen, group = groups(columns)
    united = Intervals(group, times.starts.take(sets), times.ends.take(sets)).union()
    found = (*(column.take(chosen.take(united.owners)) for column in columns), united.starts, united.ends - 1)
    return zip(*(column.tolist() for column in found))


def _matches(reader: Reader, claims: Sequence[Query], region: Region) -> tuple[RowIndexes, list[Ints]]:
    """For claims with the same relations: the claim of each match, and a block of facts for each atom."""
    find, closed = reader.dictionary.find, [n for n, claim in enumerate(claims) if not claim.body.variables]
    owners, blocks = [ints(closed)], []
    for position, atom in enumerate(claims[0].body.atoms):
        terms = [[*map(find, claims[n].body.atoms[position].arguments), 0] for n in closed]
        blocks.append([ints(terms).reshape(-1, len(atom.arguments) + 1).T])
    for number, claim in enumerate(claims):
        if claim.body.variables:
            matches = reader.matches(claim.body, claim.body.variables, region)
            owners.append(np.full(matches.size, number))
            for parts, atom in zip(blocks, claim.body.atoms):
                parts.append(instances(reader, atom, matches))
    facts, present = list(map(concatenate, blocks)), np.ones(sum(map(len, owners)), np.bool_)
    for atom, block in zip(claims[0].body.atoms, facts):
        present &= flagged(reader.contexts_of(block[:-1], atom.relation)[0], len(present))
    return concatenate(owners).compress(present), [block.compress(present, axis=1) for block in facts]


def backing_grounds(reader: Reader, claims: Sequence[Query], region: Region) -> list[list[Ground]]:
    """For each claim, the facts in any smallest set from which it follows. The claims have the same relations."""
    stated, found = StatedFacts(reader.closure), list[list[Ground]]([] for _ in claims)
    unfolding, (owners, blocks) = stated.unfolding(region, is_quick=True), _matches(reader, claims, region)
    if not len(owners):
        return found
    sets = SupportSets.empty_sets(owners * 0)
    for atom, block in zip(claims[0].body.atoms, blocks):
        sets = unfolding.together(sets, reader.closure.chase.database.table(key_of(atom)), block)
    times = times_of(reader.closure, owners.take(sets.owners), sets.contexts)
    intervals = unfolding.supports.intervals if isinstance(unfolding.supports, _QuickSupports) else {}
    for owner, member, _, first, last in member_times(sets.members, times, sets.owners * 0):
        if member:
            found[owner].append(Ground(first, last, fact := stated.facts[member]))
            for time, interval in sorted(intervals.get(member, ())):
                found[owner] += [Ground(*part, fact, reads=interval) for part in intersection([time], [(first, last)])]
    return found
