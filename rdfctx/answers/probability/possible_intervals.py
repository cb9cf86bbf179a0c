"""The intervals that a time variable has in some possible world.

A closure has those that are maximal if every statement holds. Where fewer do, an interval ends early or falls apart,
and a rule may conclude other things from the pieces. They are added to the closure, so that its derivation graph
has the derivations of every world. The lineage then says in which worlds each one is maximal.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...chase.engine.closure import Closure
from ...chase.matching.interval_table import IntervalTable
from ...chase.reading.derivation_graph import DerivationGraph
from ...columns.arrays import Ints, ints
from ...model.contexts.time import Precision
from ...model.rules.rule import Rule
from ...model.terms.term import Term
from .formulas import FALSE, TRUE
from .lineage import Lineage


def graph_of_all_worlds(closure: Closure, events: set[Term], granularity: Precision) -> DerivationGraph:
    """The closure is a possible one, and is extended in place."""
    chase = closure.chase
    while True:
        lineage = Lineage(DerivationGraph(closure), events, granularity)
        tables = [(rule.rule, table) for rule in chase.timed_rules if rule.active for table in rule.interval_tables]
        missing = [(table, _missing_intervals(lineage, rule, table)) for rule, table in tables]
        if not any(block.size for _, block in missing):
            return lineage.graph
        for table, block in missing:
            chase.add_intervals(table, block)
        # What follows from them may have intervals of its own.
        chase.saturate()


def _missing_intervals(lineage: Lineage, rule: Rule, table: IntervalTable) -> Ints:
    closure, facts, found, size = lineage.graph.closure, table.facts(), list[tuple[int, int, int]](), 0
    for position, node in enumerate(lineage.graph.nodes(table.base, facts).tolist()):
        if lineage.is_as_chased(node):
            continue
        spans = lineage.spans_of(node)
        for point in lineage.profile(node).points((-1,) * len(closure.contexts.lattices)):
            for first, last in _possible_runs([lineage.in_cell(node, span, point) for span in spans]):
                found.append((position, spans[first][0], spans[last][1]))
                size += last - first + 1
                cause = "uncertain facts give a time variable too many possible intervals"
                closure.setting.limits.check("lineage", size, cause, rule.origin)
    positions, firsts, lasts = ints(found).reshape(-1, 3).T
    # The lineage tells the sources apart, so the rows need not.
    intervals = closure.contexts.of_intervals(firsts, lasts)
    return table.unknown(np.vstack((facts[:-1].take(positions, axis=1), intervals, positions * 0)))


def _possible_runs(formulas: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The first and last position of each run of formulas that may be true while those beside it are false."""
    padded, firsts = [FALSE, *formulas, FALSE], list[int]()
    for position, (before, formula, after) in enumerate(zip(padded, padded[1:], padded[2:])):
        if formula == FALSE:
            firsts = []
            continue
        if before not in (TRUE, formula):
            firsts.append(position)
        if after not in (TRUE, formula):
            yield from ((first, position) for first in firsts)
