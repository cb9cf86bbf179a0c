"""Matching a conjunction against tables. The order of atoms is chosen while matching, from their sizes."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Ints, RowIndexes, concatenate, groups
from ..contexts.interval_join import PAIRS_PER_ROW, IntervalJoin, PairRanges, total_of
from ..contexts.product import EMPTY, TOP, Contexts
from ..tables.bindings import Argument, Bindings
from ..tables.router import constants_of
from ..tables.table import ALIVE, Selector, Table
from .conditions import Test
from .interval_conditions import IntervalRelation, IntervalTerm, IntervalTest

# Larger results are produced in parts, which bounds memory.
_PART = 1_000_000
_FEW, _SMALL = 256, 4096
# A join of fewer pairs than this tests the contexts of them all.
MIN_PAIRS_TO_PRUNE = 5_000
_OWNER = "#owner"


class Pattern:
    """An atom, bound to the view of the rows that can match it."""

    __slots__ = ("arguments", "first_positions", "repeats", "row_name", "table", "view")

    def __init__(
        self, table: Table, arguments: Sequence[Argument], number: int, selector: Selector | None = None
    ) -> None:
        self.table, self.arguments = table, arguments
        self.view = table.view(constants_of(arguments), selector)
        # Ask for this like a variable to learn which row matched.
        self.row_name = f"#{number}"
        self.first_positions: dict[str, int] = {}
        self.repeats: list[tuple[int, int]] = []
        for position, argument in enumerate(arguments):
            if isinstance(argument, str) and (first := self.first_positions.setdefault(argument, position)) != position:
                self.repeats.append((position, first))


class Conjunction(NamedTuple):
    patterns: list[Pattern]
    tests: list[Test]
    negated: list["Conjunction"]
    variables: frozenset[str]
    # For the variables that are only given a term where a caller wants one.
    interval_terms: Sequence[IntervalTerm] = ()


class Operand(NamedTuple):
    """The part of a pattern's view to match: a range of positions, or given rows, which are then read first."""

    pattern: Pattern
    start: int
    end: int
    rows: RowIndexes | None = None


def start(context: int = TOP) -> Bindings:
    """The one empty match that a join begins with."""
    return Bindings({}, 1, None if context == TOP else np.full(1, context))


def whole(patterns: Sequence[Pattern]) -> list[Operand]:
    return [Operand(pattern, 0, pattern.view.count) for pattern in patterns]


class Probe(NamedTuple):
    operand: Operand
    total: int
    pairs: Callable[[], tuple[Ints, Ints]]


class Matcher:
    """Without `contexts`, matches ignore them.

    With `keep_sourceless`, matches that no one source backs are given too: in a large join, a few for each row.
    """

    def __init__(self, contexts: Contexts | None, visible: int = ALIVE, keep_sourceless: bool = False) -> None:
        self.contexts, self.visible, self.keep_sourceless = contexts, visible, keep_sourceless

    def matches(
        self, body: Conjunction, operands: list[Operand], seed: Bindings, wanted: Collection[str]
    ) -> Iterator[Bindings]:
        """Extend the seed to the matches of a body, keeping at least the wanted variables."""
        if len(operands) > 1 and _cannot_match(operands, seed):
            return iter(())
        negated = [] if self.contexts is None else body.negated
        if not (negated or body.interval_terms):
            return self._extend(seed, operands, body.tests, wanted)
        wanted = {*wanted, *(variable for negation in negated for variable in negation.variables)}
        terms: list[Test] = [term for term in body.interval_terms if term.result in wanted]
        wanted.update(*(term.variables for term in terms))
        parts = (_apply_ready(part, terms)[0] for part in self._extend(seed, operands, body.tests, wanted))
        remains = (self._subtract(part, negated) for part in parts) if negated else parts
        return (part for part in remains if part.size)

    def _subtract(self, bindings: Bindings, negated: list[Conjunction]) -> Bindings:
        assert self.contexts is not None
        matcher = Matcher(self.contexts)
        for negation in negated:
            shared = {name: column for name, column in bindings.columns.items() if name in negation.variables}
            seed = Bindings(shared | {_OWNER: np.arange(bindings.size)}, bindings.size)
            if any(pattern.table.has_contexts for pattern in negation.patterns):
                seed.contexts = bindings.contexts
            found = list(matcher.matches(negation, whole(negation.patterns), seed, (_OWNER,))) if seed.size else []
            holed = concatenate([part[_OWNER] for part in found])
            if all(part.contexts is None for part in found):
                bindings = bindings.where(np.bincount(holed, minlength=bindings.size) == 0)
            else:
                holes = concatenate([part.context_column() for part in found])
                owners, contexts = self.contexts.subtract(bindings.context_column(), holed, holes)
                bindings = bindings.take(owners)
                bindings.contexts = contexts
        return bindings

    def _extend(
        self, bindings: Bindings, operands: list[Operand], tests: list[Test], wanted: Collection[str]
    ) -> Iterator[Bindings]:
        while True:
            if tests:
                bindings, tests = _apply_ready(bindings, tests)
            if not bindings.size:
                return
            if not operands:
                yield bindings
                return
            if on_intervals := [test for test in tests if isinstance(test, IntervalTest)]:
                probe = self._choose(bindings, operands, partial(self._pruned_probe, on_intervals))
            else:
                probe = self._pruned(bindings, self._choose(bindings, operands, self.probe), [])
            if not probe.total:
                return
            if probe.total > _PART and bindings.size > 1:
                for rows in np.array_split(np.arange(bindings.size), min(bindings.size, probe.total // _PART + 1)):
                    yield from self._extend(bindings.take(rows), operands, tests, wanted)
                return
            operands = [operand for operand in operands if operand is not probe.operand]
            needed = set(wanted)
            for operand in operands:
                needed.update(operand.pattern.first_positions)
            for test in tests:
                needed.update(test.variables)
            bindings = self._step(bindings, probe, needed)
            lost_a_variable = not needed.issuperset(probe.operand.pattern.first_positions)
            if operands and lost_a_variable and bindings.size > 256:
                bindings = bindings.distinct()

    def _choose(
        self, bindings: Bindings, operands: list[Operand], probe: Callable[[Bindings, Operand], Probe]
    ) -> Probe:
        """Filters first, then the smallest atom that shares a variable, unless another multiplies less."""
        if len(operands) == 1 or operands[0].rows is not None:
            return probe(bindings, operands[0])
        bound, ranked = bindings.columns, []
        for number, operand in enumerate(operands):
            variables = operand.pattern.first_positions
            shared = sum(map(bound.__contains__, variables))
            kind = 0 if shared == len(variables) else 1 if shared else 2
            ranked.append((kind, operand.end - operand.start, number))
        ranked.sort()
        best = probe(bindings, operands[ranked[0][2]])
        for kind, size, number in ranked[1:]:
            if best.total < 4 * bindings.size + 2_000:
                break
            if kind == 1 or size * bindings.size < best.total or probe != self.probe:
                other = probe(bindings, operands[number])
                best = other if other.total < best.total else best
        return best

    def probe(self, bindings: Bindings, operand: Operand) -> Probe:
        pattern, view, bound = operand.pattern, operand.pattern.view, bindings.columns
        expected = [(position, bound[name]) for name, position in pattern.first_positions.items() if name in bound]
        if not expected:
            rows = view.rows(operand.start, operand.end) if operand.rows is None else operand.rows
            return Probe(operand, len(rows) * bindings.size, lambda: self._product(bindings.size, pattern.table, rows))
        if len(expected) == len(pattern.first_positions) and view.selector is None:
            hits = pattern.table.search(bindings.block(pattern.arguments), *view.row_range(operand.start, operand.end))
            hashed = []
        else:
            positions, values = zip(*expected)
            hits, hashed = view.search(positions, values, operand.start, operand.end), expected * (len(expected) > 1)
        return Probe(operand, hits.total, lambda: pattern.table.confirm(*hits.pairs(), hashed, self.visible))

    def _pruned_probe(self, tests: list[IntervalTest], bindings: Bindings, operand: Operand) -> Probe:
        return self._pruned(bindings, self.probe(bindings, operand), tests)

    def _pruned(self, bindings: Bindings, probe: Probe, tests: list[IntervalTest]) -> Probe:
        """Where many matches and rows have the same terms, pair just those whose contexts and intervals may fit."""
        pattern = probe.operand.pattern
        if self.contexts is None or not (tests or (bindings.contexts is not None and pattern.table.has_contexts)):
            return probe
        if probe.total <= max(MIN_PAIRS_TO_PRUNE, PAIRS_PER_ROW * bindings.size):
            return probe
        shared = [bindings[name] for name in pattern.first_positions if name in bindings.columns]
        chosen, keys = groups([np.zeros(bindings.size, np.int64), *shared])
        row_keys, rows = self.probe(bindings.take(chosen), probe.operand).pairs()
        right = _previewed(pattern, rows, tests)
        row_keys, rows = row_keys.take(right[_OWNER]), rows.take(right[_OWNER])
        if not right.size:
            return Probe(probe.operand, 0, lambda: (rows, rows))
        plans = (t.sorted_join(bindings, keys, right, row_keys) for t in tests if isinstance(t, IntervalRelation))
        probes = [_listing(probe.operand, plan, rows) for plan in plans if plan]
        if bindings.contexts is None or right.contexts is None:
            return min([*probes, probe], key=attrgetter("total"))
        join = IntervalJoin(self.contexts, keys, bindings.contexts, row_keys, right.contexts)

        def pairs() -> tuple[Ints, Ints]:
            owners, places = join.candidates(with_near_misses=self.keep_sourceless)
            return owners, rows.take(places)

        return min(
            [*probes, Probe(probe.operand, max(join.total, self.keep_sourceless), pairs)], key=attrgetter("total")
        )

    def _product(self, size: int, table: Table, rows: Ints) -> tuple[Ints, Ints]:
        if table.has_dead_rows:
            rows = rows[table.states.take(rows) <= self.visible]
        if size == 1:
            return np.zeros(len(rows), np.int64), rows
        return np.arange(size).repeat(len(rows)), np.tile(rows, size)

    def _step(self, bindings: Bindings, probe: Probe, needed: set[str]) -> Bindings:
        owners, rows = probe.pairs()
        pattern = probe.operand.pattern
        columns = pattern.table.columns
        for position, first in pattern.repeats:
            same = columns[position].take(rows) == columns[first].take(rows)
            owners, rows = owners[same], rows[same]
        contexts = None if bindings.contexts is None else bindings.contexts.take(owners)
        if pattern.table.has_contexts and self.contexts is not None:
            held = columns[pattern.table.arity].take(rows)
            if np.count_nonzero(held):
                if contexts is not None:
                    held = self.contexts.meet(contexts, held, self.keep_sourceless)
                    met = (held != EMPTY).nonzero()[0]
                    owners, rows, held = owners.take(met), rows.take(met), held.take(met)
                contexts = held
        result = {name: column.take(owners) for name, column in bindings.columns.items() if name in needed}
        for name, position in pattern.first_positions.items():
            if name in needed and name not in result:
                result[name] = columns[position].take(rows)
        if pattern.row_name in needed:
            result[pattern.row_name] = rows
        return Bindings(result, len(rows), contexts)


def _previewed(pattern: Pattern, rows: RowIndexes, tests: list[IntervalTest]) -> Bindings:
    """Rows as matches of their own, with the intervals that tests compute from them alone, and their positions."""
    table, columns = pattern.table, {_OWNER: np.arange(len(rows))}
    if tests:
        columns |= {name: table.columns[position].take(rows) for name, position in pattern.first_positions.items()}
    found = Bindings(columns, len(rows), table.columns[table.arity].take(rows) if table.has_contexts else None)
    for test in tests:
        if found.size and test.variables <= found.columns.keys():
            found = test.apply(found)
    return found


def _listing(operand: Operand, plan: list[PairRanges], rows: RowIndexes) -> Probe:
    def pairs() -> tuple[Ints, Ints]:
        owners, places = concatenate([ranges.listed() for ranges in plan])
        return owners, rows.take(places)

    return Probe(operand, total_of(plan), pairs)


def _cannot_match(operands: list[Operand], seed: Bindings) -> bool:
    """Whether a few new rows, or a small seed, name none of the terms that a small atom has.

    After a small change most rules end here, for a tenth of what a join costs to set up.
    """
    few: dict[str, Ints] = dict(seed.columns) if seed.size <= _FEW else {}
    for pattern, first, end, rows in operands:
        if (rows is not None and len(rows) <= _FEW) or (first and end - first <= _FEW):
            block = pattern.table.take(pattern.view.rows(first, end) if rows is None else rows)
            few.update((name, block[position]) for name, position in pattern.first_positions.items())
    return bool(few) and any(
        name in few and pattern.view.terms(position).isdisjoint(few[name].tolist())
        for pattern, first, _, rows in operands
        if rows is None and not first and pattern.view.count <= _SMALL
        for name, position in pattern.first_positions.items()
    )


def _apply_ready(bindings: Bindings, tests: list[Test]) -> tuple[Bindings, list[Test]]:
    waiting = []
    for test in tests:
        if bindings.size and test.variables <= bindings.columns.keys():
            bindings = test.apply(bindings)
        else:
            waiting.append(test)
    return bindings, waiting
