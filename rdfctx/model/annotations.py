"""What an annotation says, and which nodes carry which."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .arrays import Ints
from .dimensions import Dimension, check_region
from .regions import EVERYWHERE, TIME_PROPERTIES, Pairs, Region, read_region
from .terms import Term, is_literal, literal_parts
from .vocabulary import CTX

FAULTY = -1
ANNOTATION_PROPERTIES = (*TIME_PROPERTIES, CTX.source, CTX.probability, CTX.bin, CTX["count"])


class Annotation(NamedTuple):
    region: Region = EVERYWHERE
    probability: float = 1.0
    times_seen: float = 1.0


class Annotated(NamedTuple):
    """Nodes, each with the number of its annotation in the list, or FAULTY."""

    nodes: Ints
    numbers: Ints
    annotations: list[Annotation]


def read_number(name: Term, values: list[Term], low: float = -math.inf, high: float = math.inf) -> float:
    """The one number that a property has. Raises ValueError with the cause."""
    short = f"ctx:{CTX.local_name(name)}"
    try:
        numbers = {float(literal_parts(value)[0] if is_literal(value) else "") for value in values}
    except ValueError:
        raise ValueError(f"{short} must be a number, not {values[0]}") from None
    if len(numbers) > 1:
        raise ValueError(f"it has more than one {short}")
    (number,) = numbers
    if not (low <= number <= high and math.isfinite(number)):
        bounds = (
            f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}" if low > -math.inf else "finite"
        )
        raise ValueError(f"{short} must be {bounds}, not {number:g}")
    return number


def read_annotation(pairs: Pairs, dimensions: Mapping[Term, Dimension]) -> Annotation:
    """Raises ValueError with the cause."""
    numbers: dict[Term, list[Term]] = {}
    placing = []
    for name, value in pairs:
        if name in (CTX.probability, CTX["count"]):
            numbers.setdefault(name, []).append(value)
        elif name != CTX.bin:
            placing.append((name, value))
    return Annotation(
        check_region(read_region(placing), dimensions),
        read_number(CTX.probability, numbers[CTX.probability], 0, 1) if CTX.probability in numbers else 1.0,
        read_number(CTX["count"], numbers[CTX["count"]], 0) if CTX["count"] in numbers else 1.0,
    )
