"""Allen's thirteen relations, and three coarser ones, between intervals of whole seconds with both ends included.

Each takes the first and last second of one interval, then of the other, as numbers or as arrays.
"""

from collections.abc import Callable
from typing import Any

from ..terms.term import Term
from ..terms.vocabulary import CTX
from .time import FUTURE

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


# Two intervals can be related only if these windows of theirs overlap, so a sort finds the candidates.
Window = Callable[[Any, Any], tuple[Any, Any]]
_WINDOWS: dict[str, Window] = {
    "first": lambda first, last: (first, first),
    "last": lambda first, last: (last, last),
    "whole": lambda first, last: (first, last),
    "inside": lambda first, last: (first + 1, last),
    "next": lambda first, last: (last + 1, last + 1),
    "later": lambda first, last: (last + 1, last * 0 + FUTURE),
}
_NEEDED = {
    "precedes": ("later", "first"),
    "meets": ("next", "first"),
    "overlaps": ("inside", "first"),
    "starts": ("first", "first"),
    "during": ("first", "inside"),
    "finishes": ("last", "last"),
    "before": ("later", "first"),
    "equals": ("first", "first"),
    "intersects": ("whole", "whole"),
}
WINDOWS = {CTX[name]: (_WINDOWS[left], _WINDOWS[right]) for name, (left, right) in _NEEDED.items()}
WINDOWS |= {CTX[converse]: WINDOWS[CTX[name]][::-1] for name, converse in _ONE_WAY}
