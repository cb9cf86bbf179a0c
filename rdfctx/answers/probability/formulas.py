"""Boolean formulas over independent variables, as a graph in which equal formulas are one node; and their values."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from ...support.multimap import multimap
from ..supports import ALWAYS, Support, combined, least_solution, least_supports, minimal

FALSE, TRUE = 0, 1
CONSTANT, VARIABLE, NOT, AND, OR, MEMBER = range(6)
# Longer children are not flattened, since copying them up a chain would take quadratic time.
_LONGEST_FLATTENED = 32

Value = TypeVar("Value")
# The least solution of monotone equations. Each unknown has alternatives: a formula, and the unknowns it needs.
System = Sequence[Sequence[tuple[int, tuple[int, ...]]]]


class Formulas:
    """A formula is a number. `parts` has its children, and `payloads` a variable's key or a member's system."""

    def __init__(self) -> None:
        self.kinds = [CONSTANT, CONSTANT]
        self.parts: list[tuple[int, ...]] = [(), ()]
        self.payloads: dict[int, Any] = {}
        self._numbers: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self.kinds)

    def _node(self, kind: int, parts: tuple[int, ...], key: Hashable) -> int:
        number = self._numbers.setdefault(key, len(self.kinds))
        if number == len(self.kinds):
            self.kinds.append(kind)
            self.parts.append(parts)
        return number

    def variable(self, key: Hashable, payload: Any) -> int:
        self.payloads.setdefault(number := self._node(VARIABLE, (), (VARIABLE, key)), payload)
        return number

    def members(self, system: System) -> list[int]:
        """A formula for each unknown. They share one child, whose children are the formulas in the system."""
        outside = tuple(dict.fromkeys(formula for alternatives in system for formula, _ in alternatives))
        self.payloads[whole := self._node(MEMBER, outside, (MEMBER, len(self)))] = system
        numbers = [self._node(MEMBER, (whole,), (MEMBER, whole, unknown)) for unknown in range(len(system))]
        self.payloads.update(zip(numbers, range(len(system))))
        return numbers

    def negation(self, formula: int) -> int:
        if formula <= TRUE:
            return TRUE - formula
        return self.parts[formula][0] if self.kinds[formula] == NOT else self._node(NOT, (formula,), (NOT, formula))

    def _junction(self, kind: int, children: Iterable[int], deciding: int) -> int:
        kinds, flat = self.kinds, set(children)
        if len(flat) == 1:
            return flat.pop()
        if kind in map(kinds.__getitem__, flat):
            nested = [child for child in flat if kinds[child] == kind and len(self.parts[child]) <= _LONGEST_FLATTENED]
            flat = flat.difference(nested).union(*map(self.parts.__getitem__, nested))
        if deciding in flat:
            return deciding
        flat.discard(TRUE - deciding)
        if len(flat) < 2:
            return flat.pop() if flat else TRUE - deciding
        parts = tuple(sorted(flat))
        return self._node(kind, parts, (kind, parts))

    def all_of(self, children: Iterable[int]) -> int:
        return self._junction(AND, children, FALSE)

    def any_of(self, children: Iterable[int]) -> int:
        return self._junction(OR, children, TRUE)

    def fold(self, root: int, known: dict[int, Value], compute: Callable[[int], Value]) -> Value:
        """Fill `known` from the leaves up, without recursion."""
        pending, parts = [root], self.parts
        while pending:
            if (formula := pending[-1]) in known:
                pending.pop()
            elif missing := [child for child in parts[formula] if child not in known]:
                pending += reversed(missing)
            else:
                known[pending.pop()] = compute(formula)
        return known[root]


def independent_groups(formulas: Sequence[int], variables: Sequence[Collection[Hashable]]) -> list[list[int]]:
    """The formulas in groups that share no variable. Most calls are too small for NumPy's union-find to pay off."""
    if sum(map(len, variables)) == len(frozenset().union(*variables)):
        return [[formula] for formula in formulas]
    leaders, first_with = list(range(len(formulas))), dict[Hashable, int]()

    def leader(position: int) -> int:
        while leaders[position] != position:
            leaders[position] = leaders[leaders[position]]
            position = leaders[position]
        return position

    for position, used in enumerate(variables):
        for other in {first_with.setdefault(variable, position) for variable in used}:
            leaders[leader(other)] = leader(position)
    groups = multimap((leader(position), formula) for position, formula in enumerate(formulas))
    return list(groups.values())


def _balanced(values: list[Any], combine: Callable[[Any, Any], Any]) -> Any:
    """Pairing neighbours keeps the intermediate diagrams small."""
    while len(values) > 1:
        values = [*map(combine, values[::2], values[1::2]), *values[len(values) & ~1 :]]
    return values[0]


class Algebra:
    """Evaluates formulas as decision diagrams, or as many sampled worlds in the bits of a number.

    `tick` is called before each operation, and may raise to give up.
    """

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
