"""A context as it is written: an interval, and the values named in each other dimension."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from ..terms.term import Term
from ..terms.vocabulary import CTX
from .time import FUTURE, PAST, format_time, period_of, period_precision, time_term

Pairs = Iterable[tuple[Term, Term]]
TIME_PROPERTIES = (CTX["from"], CTX.to, CTX.at, CTX.until)


class Region(NamedTuple):
    """`values` is sorted by property, and sources are one of them. An absent property is unrestricted."""

    first: int = PAST
    last: int = FUTURE
    values: tuple[tuple[Term, frozenset[Term]], ...] = ()

    def named(self, dimension: Term) -> frozenset[Term] | None:
        return dict(self.values).get(dimension)

    def naming(self, dimension: Term, values: Collection[Term] | None) -> "Region":
        """This region with other values in one dimension."""
        others = [item for item in self.values if item[0] != dimension]
        changed = [] if values is None else [(dimension, frozenset(values))]
        return self._replace(values=tuple(sorted(others + changed)))

    def pairs(self) -> list[tuple[Term, Term]]:
        """The annotation that says this."""
        unit = period_precision(self.first, self.last)
        pairs = [] if self.first == PAST else [(CTX["from"], time_term(self.first, unit))]
        pairs += [] if self.last == FUTURE else [(CTX.to, time_term(self.last, unit))]
        return pairs + [(name, value) for name, values in self.values for value in sorted(values)]

    def bounds(self) -> tuple[str | None, str | None]:
        unit = period_precision(self.first, self.last)
        return (
            None if self.first == PAST else format_time(self.first, unit),
            None if self.last == FUTURE else format_time(self.last, unit),
        )

    def describe_time(self) -> str:
        start, end = self.bounds()
        if start and end:
            return f"in {start}" if start == end else f"{start} to {end}"
        return f"from {start}" if start else f"until {end}" if end else "always"

    def describe(self, show: Callable[[Term], str] = str) -> str:
        parts = [self.describe_time()]
        for name, values in self.values:
            listed = ", ".join(map(show, sorted(values)))
            parts.append(f"by {listed}" if name == CTX.source else f"{show(name)} {listed}")
        return "; ".join(parts)


EVERYWHERE = Region()


def read_region(pairs: Pairs) -> Region:
    """The region that property and value pairs describe. Raises ValueError with the cause."""
    starts, ends, has_until = set(), set(), False
    values: dict[Term, set[Term]] = {}
    for name, value in pairs:
        if name not in TIME_PROPERTIES:
            values.setdefault(name, set()).add(value)
            continue
        named, has_until = period_of(value), has_until or name == CTX.until
        if name in (CTX["from"], CTX.at):
            starts.add(named.first)
        if name != CTX["from"]:
            ends.add(named.first - 1 if name == CTX.until else named.last)
    if len(starts) > 1 or len(ends) > 1:
        raise ValueError(f"it has more than one {'start' if len(starts) > 1 else 'end'}")
    region = Region(
        min(starts, default=PAST),
        min(ends, default=FUTURE),
        tuple((name, frozenset(values[name])) for name in sorted(values)),
    )
    if region.first == region.last + 1 and has_until:
        raise ValueError(
            f"it is empty, since ctx:until excludes its own period ({Region(region.first).bounds()[0]}); use ctx:to"
        )
    if region.first > region.last:
        raise ValueError("it ends ({1}) before it starts ({0})".format(*region.bounds()))
    return region
