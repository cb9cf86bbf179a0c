"""The dimensions of a context other than time."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from ..terms.term import Term
from ..terms.vocabulary import CTX
from .regions import Region


@dataclass(frozen=True)
class ContextDimension:
    """A property whose values narrow a context.

    `reach` gives, for each value, all the values at which a statement made for it holds. It is None for a
    plain set, whose values are unrelated and need no declaration.
    """

    name: Term
    reach: Mapping[Term, frozenset[Term]] | None = None

    def check(self, values: Iterable[Term]) -> None:
        for value in values:
            if self.reach is not None and value not in self.reach:
                raise ValueError(f"{value} is not a value of {self.name}")

    def reached(self, values: Collection[Term]) -> frozenset[Term]:
        if self.reach is None:
            return frozenset(values)
        return frozenset().union(*(self.reach[value] for value in values))

    def widest(self, values: frozenset[Term]) -> frozenset[Term]:
        """Those of the values that no other one reaches."""
        if self.reach is None:
            return values
        return values.difference(*(self.reach[value] - {value} for value in values))


SOURCES = ContextDimension(CTX.source)
DIMENSION_KINDS = (CTX.SetDimension, CTX.ScaleDimension, CTX.HierarchyDimension)


def ordered_dimension(name: Term, values: Iterable[Term], below: Iterable[tuple[Term, Term]]) -> ContextDimension:
    """A dimension in which what holds at the first of a pair also holds at the second."""
    children: dict[Term, set[Term]] = {value: set() for value in values}
    for parent, child in below:
        children.setdefault(child, set())
        children.setdefault(parent, set()).add(child)
    reach = {}
    for value in children:
        found, pending = {value}, [value]
        while pending:
            following = children[pending.pop()]
            if value in following:
                raise ValueError(f"the values of {name} form a cycle through {value}")
            pending += following - found
            found |= following
        reach[value] = frozenset(found)
    return ContextDimension(name, reach)


def check_region(region: Region, dimensions: Mapping[Term, ContextDimension]) -> Region:
    for name, values in region.values:
        if name not in dimensions:
            raise ValueError(f"{name} is not a dimension; declare it, or use ctx:from, ctx:to, ctx:at or ctx:source")
        dimensions[name].check(values)
    return region
