"""For rules: conformance to a SHACL Core shape, as a SPARQL test that is never an error."""

from collections.abc import Iterator

from ....expressions.comparisons import FALSE, TRUE
from ....model.rules.expressions import Expression
from ....model.terms.term import Term, is_iri
from ....model.terms.vocabulary import SH
from ...sparql import tree
from ..descriptions import Descriptions, short
from ..sparql.patterns import AtLeast
from .constraints import CORE_PROPERTIES, EachValue, Forbidden, ShapeReader, ValueCount, all_of, call


class Shapes(ShapeReader):
    """Raises ValueError for a shape that is malformed, recursive or beyond SHACL Core."""

    def __init__(self, graph: Descriptions, typing: Term) -> None:
        """`typing` is the predicate that leads from a node to its classes and their superclasses."""
        super().__init__(graph)
        self.typing = typing
        self._known: dict[tuple[Term, Term], Expression] = {}
        self._above: list[Term] = []

    def is_instance(self, node: Term, kind: Term) -> Expression:
        return all_of([self.exists(tree.Triple(node, self.typing, kind)), call("!", call("ISLITERAL", node))])

    def conforms(self, node: Term, shape: Term) -> Expression:
        if shape in self._above:
            raise ValueError("a shape refers to itself, for which SHACL defines no meaning")
        if (node, shape) not in self._known:
            self._above.append(shape)
            try:
                tests = [] if self.graph.is_set(shape, SH.deactivated) else list(self._tests(node, shape))
            finally:
                self._above.pop()
            self._known[node, shape] = all_of(tests)
        return self._known[node, shape]

    def _check(self, shape: Term) -> None:
        """Every node would conform to a constraint that is passed over."""
        graph = self.graph
        unknown = [name for name, _ in graph.parameters(shape)]
        unknown += [name for component in self.components_of(shape) for name in self.custom_components[component]]
        for name in unknown:
            if name not in CORE_PROPERTIES:
                raise ValueError(f"a condition uses {short(name)}, which is beyond SHACL Core")
        if is_iri(shape) and not graph.properties(shape):
            raise ValueError(f"a condition uses the shape {shape}, which no loaded file defines")

    def _tests(self, node: Term, shape: Term) -> Iterator[Expression]:
        self._check(shape)
        path = self.path_of(shape)
        value = self.variable() if path else node
        values: list[tree.Element] = [tree.Triple(node, path, value)] if path else []

        def some(*tests: Expression) -> Expression:
            return self.exists(*values, *map(tree.Filter, tests)) if path else all_of(list(tests))

        def at_least(number: int, *tests: Expression) -> Expression:
            if number < 2 or not path:
                return TRUE if number < 1 else some(*tests) if number == 1 else FALSE
            return tree.Exists(self.variable(), AtLeast([*values, *map(tree.Filter, tests)], 0, node, value, number))

        for constraint in self.constraints(shape, node, value):
            match constraint.demand:
                case EachValue(test):
                    yield call("!", some(call("!", test)))
                case ValueCount(tests, number, is_most):
                    yield call("!", at_least(number + 1, *tests)) if is_most else at_least(number, *tests)
                case Forbidden(elements, on_values=on_values):
                    yield call("!", self.exists(*(values if on_values else ()), *elements))
