"""Counts the repairs of one group of conflicts, and finds the nth, without listing any.

A repair keeps no conflict whole, and drops a statement only where a conflict can blame it: one whose other
members are all kept. The search decides one statement at a time, splits what is left into independent parts,
and remembers each part's count.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import NamedTuple

from ...support.errors import LimitError
from ...support.interrupts import checkpoint
from ...support.limits import Limits

_WORK_FOR_EACH_UNIT = 20


class State(NamedTuple):
    """Sets of undecided statements, as bit masks.

    An edge may not be kept whole, and comes with those of its members that it can blame. Of each need, one
    option must be kept whole, to account for a statement that was dropped.
    """

    edges: frozenset[tuple[int, int]]
    needs: frozenset[frozenset[int]] = frozenset()


# The independent parts that a decision leaves, and what it drops.
Branch = tuple[list[State], int]


def bits(mask: int) -> Iterator[int]:
    while mask:
        yield (bit := mask & -mask)
        mask ^= bit


def _drop(state: State, dropped: int) -> State | None:
    needs = {frozenset(option for option in need if not option & dropped) for need in state.needs}
    options: dict[int, set[int]] = {bit: set() for bit in bits(dropped)}
    for members, blamed in state.edges:
        if (bit := members & dropped) & blamed and bit in options:
            options[bit].add(members ^ bit)
    needs.update(frozenset(choices) for choices in options.values() if 0 not in choices)
    edges = frozenset(edge for edge in state.edges if not edge[0] & dropped)
    return None if frozenset() in needs else State(edges, frozenset(needs))


def _keep(state: State, kept: int) -> State:
    needs = (frozenset(option & ~kept for option in need) for need in state.needs)
    edges = frozenset((members & ~kept, blamed & ~kept) for members, blamed in state.edges)
    return State(edges, frozenset(need for need in needs if 0 not in need))


def _parts(state: State) -> list[State]:
    """Those that share no statement. A part goes by the position of its highest bit."""
    leaders: dict[int, int] = {}

    def leader(mask: int) -> int:
        position = mask.bit_length()
        while position in leaders:
            above = leaders[position]
            leaders[position] = leaders.get(above, above)
            position = leaders[position]
        return position

    for mask in [*(members for members, _ in state.edges), *(reduce(or_, need) for need in state.needs)]:
        *others, highest = sorted(set(map(leader, bits(mask))))
        leaders.update(dict.fromkeys(others, highest))
    edges, needs = defaultdict[int, list[tuple[int, int]]](list), defaultdict[int, list[frozenset[int]]](list)
    for edge in state.edges:
        edges[leader(edge[0])].append(edge)
    for need in state.needs:
        needs[leader(min(need))].append(need)
    return [State(frozenset(edges[part]), frozenset(needs[part])) for part in sorted(edges)]


def _propagate(state: State | None, dropped: int = 0) -> Branch | None:
    """Make the forced decisions. Gives the independent parts left, and what was dropped."""
    if state and (forced := reduce(or_, (m for m, _ in state.edges if not m & (m - 1)), 0)):
        state, dropped = _drop(state, forced), dropped | forced
    if state is None:
        return None
    # What no conflict names any more cannot be blamed, so it is kept.
    state = _keep(state, ~reduce(or_, (members for members, _ in state.edges), 0))
    return _parts(state), dropped


class RepairCounter:
    """`branches` has the ways to go on from each state, and in `counts` each state comes after its parts."""

    def __init__(self, edges: frozenset[tuple[int, int]], limits: Limits) -> None:
        self.root, self._limits, self._work = _propagate(State(edges)), limits, 0
        self.branches: dict[State, list[Branch]] = {}
        self.counts: dict[State, int] = {}
        pending = list(self.root[0]) if self.root else []
        while pending:
            branches = self.branches.get(state := pending[-1])
            branches = self.branches.setdefault(state, self._branch(state)) if branches is None else branches
            if missing := [part for parts, _ in branches for part in parts if part not in self.counts]:
                pending += missing
            else:
                self.counts[pending.pop()] = sum(self._product(parts) for parts, _ in branches)
        self.count = self._product(self.root[0]) if self.root else 0

    def _product(self, parts: list[State]) -> int:
        return math.prod(map(self.counts.__getitem__, parts))

    def _branch(self, state: State) -> list[Branch]:
        checkpoint()
        self._work += len(state.edges) + sum(map(len, state.needs))
        if self._work > _WORK_FOR_EACH_UNIT * self._limits.lineage:
            cause = "one group of conflicts is too tangled to count its repairs; queries with --semantics need no count"
            raise LimitError(f"{cause} ({self._limits.advice('lineage')})")
        degrees = Counter(bit for members, _ in state.edges for bit in bits(members))
        highest = max(degrees.values())
        # The middle one of the busiest cuts a long chain in half.
        busiest = sorted(bit for bit, degree in degrees.items() if degree == highest)
        bit = busiest[len(busiest) // 2]
        return list(filter(None, (_propagate(_keep(state, bit)), _propagate(_drop(state, bit), bit))))

    def dropped(self, number: int) -> int:
        """What the repair with this number drops."""
        assert self.root
        pending, dropped = [(self.root[0], number)], self.root[1]
        while pending:
            parts, number = pending.pop()
            for state in parts:
                number, rest = divmod(number, self.counts[state])
                for inner, also in self.branches[state]:
                    if rest < (size := self._product(inner)):
                        pending.append((inner, rest))
                        dropped |= also
                        break
                    rest -= size
        return dropped
