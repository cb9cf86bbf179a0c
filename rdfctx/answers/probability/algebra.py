"""Evaluates a formula as a decision diagram, as many sampled worlds in the bits of a number, or as clauses."""

from collections.abc import Callable
from typing import Any

from ..supports import ALWAYS, Support, combined, least_solution, least_supports, minimal
from .formulas import AND, MEMBER, NOT, OR, VARIABLE, Formulas, System


def _balanced(values: list[Any], combine: Callable[[Any, Any], Any]) -> Any:
    """Pairing neighbours keeps the intermediate diagrams small."""
    while len(values) > 1:
        values = [*map(combine, values[::2], values[1::2]), *values[len(values) & ~1 :]]
    return values[0]


class Algebra:
    """`tick` is called before each operation, and may raise to give up."""

    def __init__(
        self,
        formulas: Formulas,
        false: Any,
        true: Any,
        variable: Callable[[int], Any],
        tick: Callable[[], object] = bool,
    ) -> None:
        self._formulas, self._variable, self._tick = formulas, variable, tick
        self._known: dict[int, Any] = {0: false, 1: true}
        # The cycle that is being solved, if one is.
        self.solving: int | None = None

    def __len__(self) -> int:
        return len(self._known)

    def evaluate(self, formula: int) -> Any:
        return self._formulas.fold(formula, self._known, self._compute)

    def _both(self, left: Any, right: Any) -> Any:
        self._tick()
        return left & right

    def _either(self, left: Any, right: Any) -> Any:
        self._tick()
        return left | right

    def _compute(self, formula: int) -> Any:
        kind, payload = self._formulas.kinds[formula], self._formulas.payloads.get(formula)
        parts = list(map(self._known.__getitem__, self._formulas.parts[formula]))
        if kind == VARIABLE:
            return self._variable(formula)
        if kind == NOT:
            return parts[0] ^ self._known[1]
        if kind in (AND, OR):
            return _balanced(parts, self._both if kind == AND else self._either)
        if isinstance(payload, int):
            return parts[0][payload]
        self.solving = formula
        solution, self.solving = self._solve(payload or ()), None
        return solution

    def _solve(self, system: System) -> list[Any]:
        def compute(unknown: int, values: list[Any]) -> Any:
            ways = ([self._known[formula], *map(values.__getitem__, needs)] for formula, needs in system[unknown])
            return _balanced([values[unknown], *(_balanced(way, self._both) for way in ways)], self._either)

        return least_solution([[n for _, needs in ways for n in needs] for ways in system], self._known[0], compute)


def clauses(
    formulas: Formulas, root: int, most: int, prune: Callable[[list[Support]], list[Support]] = minimal
) -> list[frozenset[int]]:
    """The disjunctive normal form, over variables and negations. Raises TooMany past about `most` clauses."""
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
