"""A formula as a disjunction of conjunctions. The literals are variables and negations."""

from collections.abc import Callable
from typing import Any

from ..supports import ALWAYS, Support, combined, least_supports, minimal
from .formulas import AND, MEMBER, OR, Formulas


def clauses(
    formulas: Formulas, root: int, most: int, prune: Callable[[list[Support]], list[Support]] = minimal
) -> list[frozenset[int]]:
    """Raises TooMany past about `most` of them."""
    known: dict[int, Any] = {0: [], 1: ALWAYS}

    def compute(formula: int) -> Any:
        kind, parts = formulas.kinds[formula], [known[part] for part in formulas.parts[formula]]
        if kind == OR:
            return prune([support for part in parts for support in part])
        if kind == AND:
            found = ALWAYS
            for part in parts:
                found = prune(combined(found, part, most))
            return found
        if kind != MEMBER:
            return [(frozenset([formula]), None)]
        if isinstance(payload := formulas.payloads[formula], int):
            return parts[0][payload]
        return least_supports([[(known[way], needs) for way, needs in ways] for ways in payload], most, prune)

    return [items for items, _ in formulas.fold(root, known, compute)]
