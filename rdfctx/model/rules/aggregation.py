"""What a rule makes of all the matches of its one atom: aggregates, or the first few in some order."""

from typing import NamedTuple

from ..terms.term import Term


class Aggregate(NamedTuple):
    """Rows that agree on all of `distinct_in` count once."""

    function: str
    value: Term
    distinct_in: tuple[Term, ...]
    result: Term
    separator: str = " "


class Slice(NamedTuple):
    """`order` has the variables to sort by, each with whether it descends."""

    order: tuple[tuple[Term, bool], ...]
    offset: int
    limit: int | None


class Summary(NamedTuple):
    """The matches are grouped by `keys`, at each time point and for each source.

    A match in which `is_member` is unbound only makes its group exist, so that a count can be 0.
    """

    keys: tuple[Term, ...]
    is_member: Term
    aggregates: tuple[Aggregate, ...] = ()
    slice: Slice | None = None
