"""What a shape forbids by the presence of facts. Dropping a statement mends that, so it can be a contradiction."""

from collections.abc import Iterator
from typing import NamedTuple

from ....expressions.comparisons import FALSE
from ....model.rules.expressions import Call, Expression
from ....model.terms.term import Term
from ....model.terms.vocabulary import SH
from ...sparql import tree
from ..sparql.patterns import AtLeast
from .constraints import Demand, EachValue, Forbidden, ValueCount, all_of, call
from .shapes import Shapes
from .syntax import check_shape

# In a test, conformance to a shape that no rule can decide.
_UNDECIDED = "?undecided "


class Prohibition(NamedTuple):
    """A pattern on the focus node, and the constraint that it breaks."""

    elements: list[tree.Element]
    path: Term | tree.Path | None
    parameter: Term
    argument: Term


class Prohibitions(Shapes):
    def conforms(self, node: Term, shape: Term) -> Expression:
        try:
            check_shape(self.graph, shape)
            return super().conforms(node, shape)
        except ValueError:
            return _UNDECIDED

    def of(self, shape: Term, node: Term, faults: list[str], above: tuple[Term, ...] = ()) -> Iterator[Prohibition]:
        """A malformed shape adds its cause to `faults`. A recursive one is followed once round."""
        if shape in above or self.graph.is_set(shape, SH.deactivated):
            return
        try:
            check_shape(self.graph, shape)
            value = self.variable() if (path := self.path_of(shape)) else node
            constraints = list(self.constraints(shape, node, value))
        except ValueError as error:
            faults.append(str(error))
            return
        values: list[tree.Element] = [tree.Triple(node, path, value)] if path else []
        is_severe = {SH.Warning, SH.Info}.isdisjoint(self.graph.objects(shape, SH.severity))
        for parameter, argument, demand in constraints:
            # The results of a property shape have its own severity.
            if not is_severe and parameter != SH.property:
                continue
            if parameter in (SH.property, SH.node, SH["and"]):
                for member in self.graph.items(argument) if parameter == SH["and"] else [argument]:
                    for inner in self.of(member, value, faults, (*above, shape)):
                        yield inner._replace(elements=[*values, *inner.elements], path=inner.path or path)
                continue
            for elements in self._patterns(demand, node, path, value):
                if _needs_only_presence(self.exists(*elements)):
                    yield Prohibition([*values, *elements], path, parameter, argument)

    def _patterns(
        self, demand: Demand, node: Term, path: Term | tree.Path | None, value: Term
    ) -> Iterator[list[tree.Element]]:
        """Those that break it, once there is a value."""
        match demand:
            case EachValue(test):
                yield [tree.Filter(call("!", test))]
            case Forbidden(elements, on_values=True):
                yield elements
            case ValueCount(tests, 1, False) if not path:
                yield [tree.Filter(call("!", all_of(tests)))]
            case ValueCount(tests, 0, True):
                yield [tree.Filter(all_of(tests))]
            case ValueCount([], 1, True) if path:
                # A constraint's != knows owl:sameAs, but compares literals by their values.
                second = tree.Triple(node, path, other := self.variable())
                differ, are_literals = call("!=", value, other), [call("ISLITERAL", term) for term in (value, other)]
                yield [second, tree.Filter(differ)]
                alike = [call("!", call("SAMETERM", value, other)), call("!", call("COALESCE", differ, FALSE))]
                yield [second, *map(tree.Filter, [*are_literals, *alike])]
            case ValueCount(tests, number, True) if path:
                counted: list[tree.Element] = [tree.Triple(node, path, value), *map(tree.Filter, tests)]
                yield [tree.Filter(tree.Exists(self.variable(), AtLeast(counted, 0, node, value, number + 1)))]


def _needs_only_presence(test: Expression, is_negated: bool = False) -> bool:
    """Whether more facts can never make it false."""
    if isinstance(test, tree.Exists):
        filters = (element for element in test.group.elements if isinstance(element, tree.Filter))
        return not is_negated and all(_needs_only_presence(element.expression) for element in filters)
    if isinstance(test, Call):
        return all(_needs_only_presence(part, is_negated != (test.function == "!")) for part in test.arguments)
    return test != _UNDECIDED
