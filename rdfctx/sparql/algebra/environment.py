"""What a pattern is evaluated in."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...columns.arrays import Flags
from ...formats.sparql.tree import Group
from ...model.terms.term import Term
from .matching import Slicer, Triples
from .solutions import Pace, Solutions

Parts = tuple[Triples, ...]


# Gives at least the part of a graph that a pattern can match, given some solutions. Without a pattern, all of it.
Special = Callable[[Group | None, Solutions], Parts]


class Dataset(NamedTuple):
    """`named` gives the graphs of the input, with their names in the fourth position. `special` are the others."""

    default: Parts
    named: Callable[[], Parts]
    special: Mapping[Term, Special] = {}
    slicer: Slicer | None = None


class Question(NamedTuple):
    """Whether a group has any solution for each owner. `settled` flags the owners that are known to have one."""

    group: Group
    owner: str
    settled: Flags


class Scope(NamedTuple):
    """Inside GRAPH, each row has the name of its graph in `graph_variable`.

    `fixed` variables come from outside an EXISTS or a LATERAL. Every row binds them, and nested groups see them.
    """

    graph: Parts
    pace: Pace
    graph_variable: str | None = None
    fixed: frozenset[Term] = frozenset()
    question: Question | None = None

    @property
    def carried(self) -> list[str]:
        """The column that the seed of any pattern needs."""
        return [self.graph_variable] if self.graph_variable else []
