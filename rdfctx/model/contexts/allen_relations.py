"""Allen's thirteen relations, and three coarser ones, between intervals of whole seconds with both ends included.

Each takes the first and last second of one interval, then of the other, as numbers or as arrays.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ..terms.term import Term, literal
from ..terms.vocabulary import CTX, XSD
from .time import DAY, FUTURE, PAST

Relation = Callable[[Any, Any, Any, Any], Any]

_ONE_WAY: dict[tuple[str, str], Relation] = {
    ("precedes", "precededBy"): lambda a, b, c, d: b + 1 < c,
    ("meets", "metBy"): lambda a, b, c, d: b + 1 == c,
    ("overlaps", "overlappedBy"): lambda a, b, c, d: (a < c) & (c <= b) & (b < d),
    ("starts", "startedBy"): lambda a, b, c, d: (a == c) & (b < d),
    ("during", "contains"): lambda a, b, c, d: (a > c) & (b < d),
    ("finishes", "finishedBy"): lambda a, b, c, d: (a > c) & (b == d),
    ("before", "after"): lambda a, b, c, d: b < c,
}


def _converse(relation: Relation) -> Relation:
    return lambda a, b, c, d: relation(c, d, a, b)


INTERVAL_RELATIONS: dict[Term, Relation] = {
    **{CTX[name]: relation for (name, _), relation in _ONE_WAY.items()},
    **{CTX[name]: _converse(relation) for (_, name), relation in _ONE_WAY.items()},
    CTX.equals: lambda a, b, c, d: (a == c) & (b == d),
    CTX.intersects: lambda a, b, c, d: (a <= d) & (c <= b),
}


def duration(first: int, last: int) -> Term:
    """In days. An open interval lasts infinitely long."""
    if first == PAST or last == FUTURE:
        return literal("INF", XSD.double)
    days, rest = divmod(last + 1 - first, DAY)
    return literal(f"{Decimal(last + 1 - first) / DAY:.9f}", XSD.decimal) if rest else literal(str(days), XSD.integer)
