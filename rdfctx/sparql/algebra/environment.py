"""What the operators share: the dataset, the scope of a group, and the state of one evaluation."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from ...columns.arrays import Flags, Ints
from ...expressions.evaluator import Expressions
from ...formats.sparql.tree import Group, Select, Values
from ...formats.sparql.walking import in_scope, mentions
from ...model.rules.expressions import Expression
from ...model.terms.term import Term
from ...support.limits import Limits
from .matching import PatternProbe, Slicer, Triples
from .plans import Match
from .solutions import Batches, Batching, Solutions, concatenated

HERE = "?ctx here"
GraphParts = tuple[Triples, ...]
# Gives at least the part of a graph that a pattern can match, given some solutions. Without a pattern, all of it.
Special = Callable[[Group | None, Solutions], GraphParts]


class Dataset(NamedTuple):
    """`named` gives the graphs of the input, with their names in the fourth position. `special` are the others."""

    default: GraphParts
    named: Callable[[], GraphParts]
    special: Mapping[Term, Special] = {}
    slicer: Slicer | None = None
    # Cuts sliced solutions where an expression with ctx:here may change, and gives each part its context in HERE.
    locator: Callable[[Solutions, Expression], Solutions] | None = None


class ExistenceCheck(NamedTuple):
    """Whether a group has any solution for each number in the column `owner`. `has_match` fills as they are found."""

    group: Group
    owner: str
    has_match: Flags


class GroupScope(NamedTuple):
    """Inside GRAPH, each row has the name of its graph in `graph_variable`.

    `fixed` variables come from outside an EXISTS or a LATERAL. Every row binds them, and nested groups see them.
    """

    graph: GraphParts
    batching: Batching
    graph_variable: str | None = None
    fixed: frozenset[Term] = frozenset()
    existence: ExistenceCheck | None = None
    is_lateral: bool = False

    @property
    def graph_column(self) -> list[str]:
        """The column that the seed of any pattern needs."""
        return [self.graph_variable] if self.graph_variable else []


class Evaluation(ABC):
    """`start` is the solution that patterns extend: it has any given bindings, and the whole axis.

    An operator evaluates the groups inside it through `join`, and so needs to know no other operator.
    """

    def __init__(self, dataset: Dataset, expressions: Expressions, limits: Limits, start: Solutions) -> None:
        self.dataset, self.expressions, self.terms, self.limits = dataset, expressions, expressions.terms, limits
        self.start, self.given = start, frozenset(start.names)
        self._memo: dict[object, Solutions] = {}
        self._numbers = count()

    @abstractmethod
    def join(self, solutions: Solutions, group: Group, scope: GroupScope, filters_see_all: bool = False) -> Batches:
        """The filters of an OPTIONAL see both sides of the join, and those of any other group only the group."""

    def scope(self) -> GroupScope:
        return GroupScope(self.dataset.default, Batching(), fixed=self.given)

    def new_name(self) -> str:
        return f"#{next(self._numbers)}"

    def seeds(self, solutions: Solutions, names: list[str]) -> tuple[Solutions, Ints]:
        """A row to start a pattern from for each distinct choice of these columns, and the seed of each solution."""
        firsts, seed_of_row = solutions.groups(names)
        columns = {name: solutions[name].take(firsts) for name in names}
        return self.start.take(np.zeros(len(firsts), np.int64)).plus(columns), seed_of_row

    def collect(self, batches: Iterable[Solutions]) -> Solutions:
        parts, size = [], 0
        for batch in batches:
            self.limits.check("facts", size := size + batch.size, "the query has too many solutions to hold")
            parts.append(batch)
        return concatenated(parts)

    def memoize(self, key: object, make: Callable[[], Solutions]) -> Solutions:
        """For what is the same for every batch."""
        if key not in self._memo:
            self._memo[key] = make()
        return self._memo[key]

    def evaluate_independently(
        self,
        solutions: Solutions,
        element: Group | Select,
        scope: GroupScope,
        evaluate: Callable[[Solutions, GroupScope], Solutions],
    ) -> Solutions:
        """The solutions of an element alone, for each graph and each choice of the fixed variables."""
        fixed = scope.fixed - self.given
        if fixed:
            fixed = fixed.intersection(in_scope(element) if isinstance(element, Select) else mentions(element))
        inner = GroupScope(scope.graph, Batching(), scope.graph_variable, fixed | self.given)
        if names := [*fixed, *scope.graph_column]:
            return evaluate(self.seeds(solutions, names)[0], inner)
        return self.memoize((element, scope.graph), lambda: evaluate(self.start, inner))

    def probe(self, match: Match, solutions: Solutions, scope: GroupScope) -> PatternProbe:
        pattern = [term if term[0] == "?" else self.terms.encode(term) for term in match]
        return PatternProbe(scope.graph, [*pattern, *scope.graph_column], solutions, self.dataset.slicer)

    def listed(self, values: Values) -> Solutions:
        columns = map(self.terms.encode_all, zip(*values.rows))
        return Solutions(dict(zip(values.variables, columns)), len(values.rows))
