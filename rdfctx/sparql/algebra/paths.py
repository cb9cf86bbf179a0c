"""Paths that repeat: a breadth-first search from all origins at once."""

import numpy as np

from ...chase.tables.table import Table
from ...formats.sparql.tree import Exists, Group, Triple, Union
from .clauses import where_exists
from .environment import Evaluation, GroupScope
from .joins import Coverage, joined, matched
from .plans import Reach, hidden_variable
from .solutions import END, NO_SOLUTIONS, START, Batches, Batching, Solutions

_ORIGIN, _NODE, _PROPERTY, _OTHER = (hidden_variable() for _ in range(4))
_ORIGIN_IN_GRAPH = Group(
    [Union([Group([Triple(_ORIGIN, _PROPERTY, _OTHER)]), Group([Triple(_OTHER, _PROPERTY, _ORIGIN)])])]
)


def reached(evaluation: Evaluation, reach: Reach, solutions: Solutions, scope: GroupScope) -> Batches:
    """The ends of the path are bound in all of the solutions, or in none."""

    def choices(end: str) -> float:
        return 0 if end[0] != "?" else len(solutions.groups([end])[0]) if end in solutions.columns else np.inf

    backward = choices(reach.ends[1]) < choices(reach.ends[0])
    origin, target = reach.ends[::-1] if backward else reach.ends
    search = _PathSearch(evaluation, reach, backward, scope)
    is_given = origin[0] != "?" or origin in solutions.columns
    if is_given:
        solutions = solutions.plus({_ORIGIN: evaluation.expressions.terms_of(origin, solutions.rows)})
    names = [name for name in (_ORIGIN, *scope.graph_column) if name in solutions.columns]
    seeds, _ = evaluation.seeds(solutions, names)
    for found in search.from_given(seeds) if is_given else search.from_anywhere(seeds):
        if not is_given:
            found = found.without(_ORIGIN).plus({origin: found[_ORIGIN]})
        found = matched(evaluation.expressions, found.without(_NODE), target, found[_NODE])
        yield from (batch.without(_ORIGIN) for batch in joined(solutions, found, scope.batching))


class _PathSearch:
    """Its solutions have an origin, a node that is reached from there, and inside GRAPH the graph."""

    def __init__(self, evaluation: Evaluation, reach: Reach, backward: bool, scope: GroupScope) -> None:
        self._evaluation, self._reach, self._batching = evaluation, reach, scope.batching
        self._here, self._there = reach.link_ends[::-1] if backward else reach.link_ends
        self._scope = GroupScope(scope.graph, Batching(), scope.graph_variable, evaluation.given)
        self._keys = [_ORIGIN, _NODE, *scope.graph_column]
        # A path of no length joins a term with itself, but a variable only with the nodes of the graph.
        self._needs_node = not reach.is_anchored and all(e[0] == "?" and e not in scope.fixed for e in reach.ends)

    def from_given(self, origins: Solutions) -> Batches:
        if self._needs_node:
            exists = Exists("", _ORIGIN_IN_GRAPH)
            origins = where_exists(self._evaluation, exists, True, origins, self._scope)
        return self._batching.merged(self._search(origins))

    def from_anywhere(self, seeds: Solutions) -> Batches:
        group, name = (self._reach.link, self._here) if self._reach.operator == "+" else (_ORIGIN_IN_GRAPH, _ORIGIN)
        batches = self._evaluation.join(seeds, group, self._scope)
        names = [*seeds.names, _ORIGIN]
        origins = self._evaluation.collect(
            b.plus({_ORIGIN: b[name]}).only(names).distinct() for b in batches
        ).distinct()
        for bounds in self._batching.ranges(origins.size) if not origins.is_sliced else [(0, origins.size)]:
            yield from self._batching.merged(self._search(origins.part(*bounds)))

    def _search(self, origins: Solutions) -> Batches:
        seen, operator = Table("reached", len(self._keys), extra_columns=2), self._reach.operator
        front = origins.plus({_NODE: origins[_ORIGIN]})
        if operator != "+":
            yield (front := self._unseen(front, seen))
        while front.size:
            yield (front := self._unseen(self._follow_link(front), seen))
            self._evaluation.limits.check("facts", seen.size, "a path joins too many pairs of nodes")
            front = NO_SOLUTIONS if operator == "?" else front

    def _follow_link(self, front: Solutions) -> Solutions:
        scope = self._scope._replace(fixed=self._scope.fixed | {self._here})
        # The names are hidden from a path inside this one.
        origin = self._evaluation.new_name()
        start = front.without(_ORIGIN, _NODE).plus({origin: front[_ORIGIN], self._here: front[_NODE]})
        batches = self._evaluation.join(start, self._reach.link, scope)
        renamed = (batch.plus({_ORIGIN: batch[origin], _NODE: batch[self._there]}) for batch in batches)
        return self._evaluation.collect(batch.only(front.names) for batch in renamed).distinct()

    def _unseen(self, found: Solutions, seen: Table) -> Solutions:
        if not found.size:
            return found
        owners, rows = seen.find(np.array([found[name] for name in self._keys]))
        coverage, starts, ends = Coverage(found.size), seen.columns[-2].take(rows), seen.columns[-1].take(rows)
        coverage.add(owners, Solutions({START: starts, END: ends} if found.is_sliced else {}, len(rows)))
        found = coverage.part(found, np.arange(found.size), covered=False)
        seen.append([found[name] for name in (*self._keys, START, END)])
        return found
