"""What is left of one region when another is taken out of it.

That is a few pieces. A piece has only what differs from the region: an open bound, and a dimension that it does not
name, stay as they were. So EVERYWHERE is the region left whole.
"""

from collections.abc import Mapping

from ..terms.term import Term
from .dimensions import ContextDimension
from .regions import EVERYWHERE, Region
from .time import FUTURE, PAST

Pieces = tuple[Region, ...]
WHOLE: Pieces = (EVERYWHERE,)
Dimensions = Mapping[Term, ContextDimension]


def remainder(stated: Region, cut: Region, dimensions: Dimensions) -> Pieces:
    """A region that names no value of a dimension cannot lose one. No two pieces overlap."""
    if stated.first > cut.last or stated.last < cut.first:
        return WHOLE
    pieces = [Region(last=cut.first - 1)] * (stated.first < cut.first)
    pieces += [Region(first=cut.last + 1)] * (stated.last > cut.last)
    overlap = Region(cut.first if stated.first < cut.first else PAST, cut.last if stated.last > cut.last else FUTURE)
    for name, values in cut.values:
        named = stated.named(name) or frozenset()
        if not (lost := named & dimensions[name].reached(values)):
            return WHOLE
        if lost != named:
            pieces.append(overlap.naming(name, named - lost))
            overlap = overlap.naming(name, lost)
    return tuple(pieces)


def narrowed(stated: Region, piece: Region) -> Region:
    values = tuple(sorted((dict(stated.values) | dict(piece.values)).items()))
    return Region(max(stated.first, piece.first), min(stated.last, piece.last), values)


def meet(first: Region, second: Region, dimensions: Dimensions) -> Region:
    common = narrowed(first, second)
    for name in dict(first.values).keys() & dict(second.values).keys():
        reached = [dimensions[name].reached(region.named(name) or ()) for region in (first, second)]
        common = common.naming(name, dimensions[name].widest(reached[0] & reached[1]))
    return common


def reaches(stated: Region, cut: Region, dimensions: Dimensions) -> bool:
    """Whether a region holds in the cut through a value that it names, as :US does at :Texas."""
    if max(stated.first, cut.first) > min(stated.last, cut.last):
        return False
    return all(values & dimensions[name].reached(stated.named(name) or ()) for name, values in cut.values)
