"""The order of claimants that gives repairs their numbers. Users keep those numbers, so the order must not change."""

from collections.abc import Iterator

from ...chase.reading.derivation_graph import DerivationGraph
from ...chase.tables.bindings import Bindings
from ...columns.arrays import Ints, concatenate, dense, ints
from ...model.rules.rule import Rule
from ...support.errors import LimitError
from ..contradictions import as_specified
from .conflicts import Conflicts

# Tracing runs Python for each fact, which finding the conflicts does not.
_MOST_VIOLATIONS = 100_000


def _rank(constraint: Rule) -> int:
    """A clash of two literals has the rank of dt-diff, after the regime's other constraints."""
    return int(as_specified(constraint).label.startswith("dt-")) if constraint.shipped else 2


def _goals(conflicts: Conflicts, graph: DerivationGraph) -> Iterator[int]:
    for rule, block in sorted(conflicts.violated, key=lambda violated: _rank(violated[0].rule)):
        if rule.negations or rule.detached:
            yield from graph.nodes(rule.heads[0].table, block).tolist()
        else:
            matches = Bindings(dict(zip(rule.variables, block)), block.shape[1])
            premises = [graph.nodes(pattern.table, matches.block(pattern.arguments)) for pattern in rule.body.patterns]
            yield from dense(concatenate(premises))[0].tolist()


def _in_tracing_order(conflicts: Conflicts) -> Ints:
    """The claimants below each violation, premises first."""
    # The shared graph numbers its nodes in the order of earlier questions.
    graph, met = DerivationGraph(conflicts.graph.closure), dict[int, None]()
    for goal in _goals(conflicts, graph):
        if goal not in met:
            met.update((node, None) for members in graph.pending(goal, met) for node in members)
    claimants = conflicts.claimants
    stating = claimants.of_nodes(graph, 0, claimants.first_statements)
    return claimants.of_statement.take(ints([n for node in met for n in sorted(n for _, n in stating[node])]))


def places(conflicts: Conflicts) -> dict[int, int] | None:
    """The place of each claimant in a conflict. None if they are too many to trace, and go by their own numbers."""
    if sum(block.shape[1] for _, block in conflicts.violated) > _MOST_VIOLATIONS:
        return None
    try:
        order = dict.fromkeys([*_in_tracing_order(conflicts).tolist(), *sorted(conflicts.involved)])
    except LimitError:
        return None
    return {claimant: place for place, claimant in enumerate(order)}
