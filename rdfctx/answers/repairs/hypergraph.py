"""The repairs of a set of conflicts. Groups of conflicts that share no statement are repaired independently."""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ...columns.arrays import ints
from ...columns.union_find import Forest
from ...support.extras import require
from ...support.limits import Limits
from ...support.multimap import multimap
from .counting import RepairCounter

Causes = Sequence[frozenset[int]]


# A conflict's members, and those that it justifies dropping: all, or those that outrank no other.
Edge = tuple[frozenset[int], frozenset[int]]


def edges_of(conflicts: Sequence[frozenset[int]], ranks: Sequence[int] | None) -> list[Edge]:
    """A lower rank is better."""
    if ranks is None:
        return list(zip(conflicts, conflicts))
    worst = (max(map(ranks.__getitem__, members)) for members in conflicts)
    return [(members, frozenset(m for m in members if ranks[m] == rank)) for members, rank in zip(conflicts, worst)]


class ConflictGroup:
    def __init__(self, edges: list[Edge], limits: Limits, place: Callable[[int], int]) -> None:
        self.edges, self._limits = edges, limits
        members, blamed = zip(*edges)
        self.members = sorted(frozenset[int]().union(*members), key=place)
        self.has_priorities, self.keeps_some = members != blamed, min(map(len, members)) > 1

    @cached_property
    def _counting(self) -> RepairCounter:
        bit = {member: 1 << position for position, member in enumerate(self.members)}.__getitem__
        return RepairCounter(frozenset((sum(map(bit, a)), sum(map(bit, b))) for a, b in self.edges), self._limits)

    @property
    def count(self) -> int:
        return self._counting.count

    def dropped(self, number: int) -> frozenset[int]:
        mask = self._counting.dropped(number)
        return frozenset(member for position, member in enumerate(self.members) if mask >> position & 1)


class _Solver:
    """The repairs of some groups as a formula. Variable n + 1 says that statement n is kept."""

    def __init__(self, groups: Iterable[ConflictGroup]) -> None:
        edges = [edge for group in groups for edge in group.edges]
        self._number = {member: n for n, member in enumerate({m for members, _ in edges for m in members}, 1)}
        self._next, number = len(self._number) + 1, self._number
        clauses, accounted = [], {member: [variable] for member, variable in number.items()}
        for members, blamed in edges:
            clauses.append([-number[member] for member in members])
            for member in blamed:
                others = [number[other] for other in members if other != member]
                accounted[member].append(others[0] if len(others) == 1 else self._fresh())
                clauses += [[-accounted[member][-1], other] for other in others if len(others) > 1]
        self._solver: Any = require("pysat.solvers", "repairs").Glucose4(bootstrap_with=[*clauses, *accounted.values()])

    def _fresh(self) -> int:
        self._next += 1
        return self._next - 1

    def can_keep(self, members: Iterable[int]) -> bool:
        return bool(self._solver.solve([self._number[member] for member in members]))

    def can_break(self, causes: Causes) -> bool:
        switch = self._fresh()
        for cause in causes:
            self._solver.add_clause([-switch, *(-self._number[member] for member in cause)])
        broken = self._solver.solve([switch])
        self._solver.add_clause([-switch])
        return bool(broken)


class Hypergraph:
    """A cause is a set of statements in conflicts that, with those in none, derives an answer.

    `place` orders the statements, which decides the numbers of groups and of repairs.
    """

    def __init__(self, edges: Sequence[Edge], limits: Limits, place: Callable[[int], int] = int) -> None:
        sizes = ints([len(members) for members, _ in edges])
        members = np.fromiter(chain.from_iterable([members for members, _ in edges]), np.int64)
        firsts = members.take(sizes.cumsum() - sizes)
        (forest := Forest()).link(firsts.repeat(sizes), members)
        by_root = multimap((root, edge) for root, edge in zip(forest.roots.take(firsts).tolist(), edges))
        self.groups = [ConflictGroup(connected, limits, place) for connected in by_root.values()]
        self.groups.sort(key=lambda group: (-len(group.edges), place(group.members[0])))
        self._group_of = {member: number for number, group in enumerate(self.groups) for member in group.members}
        self._limits, self.place = limits, place
        self._solvers: dict[frozenset[int], _Solver] = {}

    @cached_property
    def count(self) -> int:
        return math.prod(group.count for group in self.groups)

    def dropped(self, number: int) -> frozenset[int]:
        found: list[int] = []
        for group in self.groups:
            number, digit = divmod(number, group.count)
            found += group.dropped(digit)
        return frozenset(found)

    def only(self, group: int) -> "Hypergraph":
        alone = Hypergraph([], self._limits)
        alone.groups = [self.groups[group]]
        return alone

    def stride(self, group: int) -> int:
        """How far apart the numbers of repairs are that differ in just this group."""
        return math.prod(earlier.count for earlier in self.groups[:group])

    def sample(self, size: int, seed: int) -> list[int]:
        """The numbers of distinct repairs, drawn uniformly."""
        source, chosen = random.Random(seed), set[int]()
        while len(chosen) < min(size, self.count):
            chosen.add(source.randrange(self.count))
        return sorted(chosen)

    def _solver(self, groups: frozenset[int]) -> _Solver:
        if groups not in self._solvers:
            self._solvers = self._solvers if len(self._solvers) < 256 else {}
            self._solvers[groups] = _Solver(self.groups[number] for number in sorted(groups))
        return self._solvers[groups]

    def _groups_of(self, cause: frozenset[int]) -> frozenset[int]:
        return frozenset(map(self._group_of.__getitem__, cause))

    @cached_property
    def doubtful(self) -> frozenset[int]:
        """What some repair drops. Without priorities, that is every statement in a conflict."""
        return frozenset(
            member
            for number, group in enumerate(self.groups)
            for member in group.members
            if not group.has_priorities or self._solver(frozenset([number])).can_break([frozenset([member])])
        )

    def in_every_repair(self, causes: Causes) -> bool:
        """Causes over different groups can be broken together, so one connected set of them has to survive."""
        if not all(causes) or self._fills_a_group(causes):
            return True
        parts: dict[int, tuple[set[int], list[frozenset[int]]]] = {}
        for cause in causes:
            groups = self._groups_of(cause)
            met = list({id(parts[group]): parts[group] for group in groups if group in parts}.values()) or [(set(), [])]
            met.sort(key=lambda part: -len(part[1]))
            joined = groups.union(*(part[0] for part in met[1:]))
            met[0][0].update(joined)
            met[0][1].extend([cause, *(other for part in met[1:] for other in part[1])])
            parts.update(dict.fromkeys(joined, met[0]))
        distinct = {id(part): part for part in parts.values()}.values()
        return any(
            not self._solver(frozenset(groups)).can_break(linked)
            for groups, linked in distinct
            if len(linked) > 1 or self.doubtful.isdisjoint(linked[0])
        )

    def _fills_a_group(self, causes: Causes) -> bool:
        """No repair drops a whole group of conflicts, so a cause survives if each of its statements is one."""
        alone = {member for cause in causes if len(cause) == 1 for member in cause}
        groups = (self.groups[number] for number in {self._group_of[member] for member in alone})
        return any(group.keeps_some and alone.issuperset(group.members) for group in groups)

    def in_some_repair(self, causes: Causes) -> bool:
        def can_keep(cause: frozenset[int]) -> bool:
            by_group = {group: [m for m in cause if self._group_of[m] == group] for group in self._groups_of(cause)}
            return all(self._solver(frozenset([group])).can_keep(members) for group, members in by_group.items())

        return any(map(can_keep, causes))
