"""Paths that repeat: a breadth-first search from all origins at once."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...chase.tables.table import Table
from ...formats.sparql.tree import Exists, Group, Triple, Union
from .clauses import where_exists
from .environment import Scope
from .joins import Coverage, joined
from .plans import Reach, hidden_variable
from .solutions import END, NO_SOLUTIONS, START, Pace, Solutions
from .triple_terms import matched

if TYPE_CHECKING:
    from .evaluator import Evaluator

_ORIGIN, _NODE, _PROPERTY, _OTHER = (hidden_variable() for _ in range(4))
_ORIGIN_IN_GRAPH = Group(
    [Union([Group([Triple(_ORIGIN, _PROPERTY, _OTHER)]), Group([Triple(_OTHER, _PROPERTY, _ORIGIN)])])]
)


def reached(evaluator: "Evaluator", reach: Reach, solutions: Solutions, scope: Scope) -> Iterator[Solutions]:
    """The ends of the path are bound in all of the solutions, or in none."""

    def choices(end: str) -> float:
        return 0 if end[0] != "?" else len(solutions.groups([end])[0]) if end in solutions.columns else np.inf

    backward = choices(reach.ends[1]) < choices(reach.ends[0])
    origin, target = reach.ends[::-1] if backward else reach.ends
    search = _Search(evaluator, reach, backward, scope)
    is_given = origin[0] != "?" or origin in solutions.columns
    if is_given:
        solutions = solutions.plus({_ORIGIN: evaluator.expressions.terms_of(origin, solutions.rows)})
    names = [name for name in (_ORIGIN, *scope.carried) if name in solutions.columns]
    firsts, _ = solutions.groups(names)
    seeds = evaluator.seeds({name: solutions[name].take(firsts) for name in names}, len(firsts))
    for found in search.from_given(seeds) if is_given else search.from_anywhere(seeds):
        if not is_given:
            found = found.without(_ORIGIN).plus({origin: found[_ORIGIN]})
        found = matched(evaluator.expressions, found.without(_NODE), target, found[_NODE])
        yield from (batch.without(_ORIGIN) for batch in joined(solutions, found, scope.pace))


class _Search:
    """Its solutions have an origin, a node that is reached from there, and inside GRAPH the graph."""

    def __init__(self, evaluator: "Evaluator", reach: Reach, backward: bool, scope: Scope) -> None:
        self._evaluator, self._reach, self._pace = evaluator, reach, scope.pace
        self._here, self._there = reach.link_ends[::-1] if backward else reach.link_ends
        self._scope = Scope(scope.graph, Pace(), scope.graph_variable, evaluator.given)
        self._keys = [_ORIGIN, _NODE, *scope.carried]
        # A path of no length joins a term with itself, but a variable only with the nodes of the graph.
        self._needs_node = not reach.is_anchored and all(e[0] == "?" and e not in scope.fixed for e in reach.ends)

    def from_given(self, origins: Solutions) -> Iterator[Solutions]:
        if self._needs_node:
            exists = Exists("", _ORIGIN_IN_GRAPH)
            origins = where_exists(self._evaluator, exists, True, origins, self._scope)
        return self._pace.merged(self._spread(origins))

    def from_anywhere(self, seeds: Solutions) -> Iterator[Solutions]:
        group, name = (self._reach.link, self._here) if self._reach.operator == "+" else (_ORIGIN_IN_GRAPH, _ORIGIN)
        batches = self._evaluator.join(seeds, group, self._scope)
        kept = [*seeds.names, _ORIGIN]
        origins = self._evaluator.gathered(b.plus({_ORIGIN: b[name]}).only(kept).distinct() for b in batches).distinct()
        for bounds in self._pace.ranges(origins.size) if not origins.is_sliced else [(0, origins.size)]:
            yield from self._pace.merged(self._spread(origins.part(*bounds)))

    def _spread(self, origins: Solutions) -> Iterator[Solutions]:
        seen, operator = Table("reached", len(self._keys), extra_columns=2), self._reach.operator
        front = origins.plus({_NODE: origins[_ORIGIN]})
        if operator != "+":
            yield (front := self._unseen(front, seen))
        while front.size:
            yield (front := self._unseen(self._followed(front), seen))
            self._evaluator.limits.check("facts", seen.size, "a path joins too many pairs of nodes")
            front = NO_SOLUTIONS if operator == "?" else front

    def _followed(self, front: Solutions) -> Solutions:
        scope = self._scope._replace(fixed=self._scope.fixed | {self._here})
        # The names are hidden from a path inside this one.
        origin = self._evaluator.new_name()
        start = front.without(_ORIGIN, _NODE).plus({origin: front[_ORIGIN], self._here: front[_NODE]})
        batches = self._evaluator.join(start, self._reach.link, scope)
        renamed = (batch.plus({_ORIGIN: batch[origin], _NODE: batch[self._there]}) for batch in batches)
        return self._evaluator.gathered(batch.only(front.names) for batch in renamed).distinct()

    def _unseen(self, found: Solutions, seen: Table) -> Solutions:
        if not found.size:
            return found
        owners, rows = seen.find(np.array([found[name] for name in self._keys]))
        coverage, starts, ends = Coverage(found.size), seen.columns[-2].take(rows), seen.columns[-1].take(rows)
        coverage.add(owners, Solutions({START: starts, END: ends} if found.is_sliced else {}, len(rows)))
        found = coverage.part(found, np.arange(found.size), covered=False)
        seen.append([found[name] for name in (*self._keys, START, END)])
        return found
