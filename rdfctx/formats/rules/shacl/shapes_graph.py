"""For validation: the shapes that have targets, and all that they refer to. One that is malformed is set aside."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from ....model.rules.expressions import Call, Expression
from ....model.terms.term import Term, is_iri, literal
from ....model.terms.vocabulary import RDF, SH
from ....support.errors import RdfctxError
from ....support.limits import Limits
from ...document import Document
from ...sparql import tree
from ...sparql.walking import in_scope
from ..descriptions import Descriptions, short, text_of
from ..sparql.branches import THIS
from .constraints import CORE_PROPERTIES, Constraint, EachValue, ShapeReader, ValueCount, path_text
from .queries import CURRENT_SHAPE, SHAPES_GRAPH, check_prebinding, embedded_query
from .syntax import check_shape

VALUE = "?value"
# The value of $shapesGraph.
SHAPES_GRAPH_NAME = "<urn:rdfctx:shapes>"
_NOT_SUPPORTED = (SH.js, SH.expression)
_KNOWN = CORE_PROPERTIES | {SH.sparql, SH.optional, SH.parameter, SH.labelTemplate, SH.entailment}


class QueryConstraint(NamedTuple):
    """Of SHACL-SPARQL. A SELECT finds what is wrong with a focus node, and an ASK tests each value."""

    component: Term
    query: tree.ParsedQuery
    bindings: dict[Term, Term]
    messages: list[Term]
    source: Term | None = None


@dataclass(eq=False)
class Shape:
    """Its constraints are on THIS and VALUE. `fault` says why conformance to it cannot be decided.

    `name` is for messages. `references` are the shapes that it uses, each with whether that is under a negation.
    """

    node: Term
    name: str
    path: Term | tree.Path | None = None
    severity: Term = SH.Violation
    messages: list[Term] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    queries: list[QueryConstraint] = field(default_factory=list)
    target_classes: list[Term] = field(default_factory=list)
    target_patterns: list[tree.Element] = field(default_factory=list)
    references: set[tuple[Term, bool]] = field(default_factory=set)
    is_recursive: bool = False
    fault: str | None = None


class ShapesGraph(ShapeReader):
    """In a test, a variable stands for VALUE's conformance to a shape, or for its membership of a class.

    `faults` has a line for each shape that is not checked, and `doubts` one for each likely slip that SHACL allows.
    `check_query` raises an error for a query that the caller cannot evaluate.
    """

    def __init__(
        self,
        graph: Descriptions,
        documents: Sequence[Document],
        limits: Limits,
        show: Callable[[Term], str],
        check_query: Callable[[tree.ParsedQuery], None] = lambda query: None,
    ) -> None:
        super().__init__(graph)
        self._documents, self._limits, self._show, self._check_query = documents, limits, show, check_query
        self.shape_of_variable: dict[Term, Term] = {}
        self.class_of_variable: dict[Term, Term] = {}
        self.shapes: dict[Term, Shape] = {}
        self.sources: list[tree.Source] = []
        self.faults: list[str] = []
        self.doubts: list[str] = []
        self.targeted = self.with_targets()
        pending = [(node, show(node) if is_iri(node) else "a shape without a name") for node in self.targeted]
        for node, owner in pending:
            if node not in self.shapes:
                self.shapes[node] = shape = self._shape(node, owner)
                named = show(node) if is_iri(node) else owner
                pending += [(other, named) for other, _ in sorted(shape.references)]
        self._mark_recursion()
        components = (name for name in graph.instances(SH.ConstraintComponent) if name not in SH)
        self.doubts += [f"{show(name)} has no validator" for name in components if name not in self.custom_components]
        self.doubts += [f"sh:entailment {show(name)}: the regime decides" for _, name in graph.pairs(SH.entailment)]
        self._undecidable = {node for node in self.shapes if any(self.shapes[n].fault for n in self._used_by(node))}

    def conforms(self, node: Term, shape: Term) -> Expression:
        self.shape_of_variable[variable := self.variable()] = shape
        return variable

    def is_instance(self, node: Term, kind: Term) -> Expression:
        self.class_of_variable[variable := self.variable()] = kind
        return variable

    def can_check(self, constraint: Constraint) -> bool:
        return all(shape not in self._undecidable for shape, _ in self._references_of(constraint))

    def _references_of(self, constraint: Constraint) -> Iterator[tuple[Term, bool]]:
        match constraint.demand:
            case EachValue(test):
                yield from self._references(test, False)
            case ValueCount(tests, _, is_most):
                yield from (reference for test in tests for reference in self._references(test, is_most))

    def _references(self, test: Expression, is_negated: bool) -> Iterator[tuple[Term, bool]]:
        if isinstance(test, Call):
            for argument in test.arguments:
                yield from self._references(argument, is_negated != (test.function == "!"))
        elif isinstance(test, str) and test in self.shape_of_variable:
            yield self.shape_of_variable[test], is_negated

    def _shape(self, node: Term, owner: str) -> Shape:
        shape = Shape(node, self._show(node) if is_iri(node) else owner)
        try:
            if not self.graph.is_set(node, SH.deactivated):
                self._read(shape)
        except (ValueError, RdfctxError, RecursionError) as error:
            self._set_aside(shape, "it nests too deeply" if isinstance(error, RecursionError) else str(error))
        return shape

    def _set_aside(self, shape: Shape, cause: str) -> None:
        shape.fault, shape.constraints, shape.queries = cause, [], []
        self.faults.append(f"{self.place_of(shape)}: {cause}")

    def place_of(self, shape: Shape) -> str:
        file = self._documents[self.graph.document_of(shape.node)].name
        return f"{file} ({shape.name}{f', {self.path_text(shape.path)}' if shape.path else ''})"

    def path_text(self, path: Term | tree.Path) -> str:
        return path_text(path, self._show)

    def _read(self, shape: Shape) -> None:
        graph, node = self.graph, shape.node
        shape.path = self.path_of(node)
        check_shape(graph, node)
        shape.severity = graph.optional(node, SH.severity) or SH.Violation
        shape.messages = graph.objects(node, SH.message)
        shape.constraints = list(self.constraints(node, THIS, VALUE))
        shape.references = {reference for found in shape.constraints for reference in self._references_of(found)}
        shape.queries = [*self._sparql_constraints(shape), *self._custom_constraints(shape)]
        self._check_properties(shape)
        if shape.constraints or shape.queries:
            shape.target_classes, shape.target_patterns = self.target_classes(node), self.target_patterns(node)
            selects = [self._query(target, SH.select).select for target in self.target_queries(node)]
            if not all(THIS in in_scope(select) for select in selects):
                raise ValueError("the query of its sh:target does not select ?this")
            shape.target_patterns += selects

    def _check_properties(self, shape: Shape) -> None:
        graph, node = self.graph, shape.node
        custom = {name for component in self.components_of(node) for name in self.custom_components[component]}
        for name in dict(graph.parameters(node)):
            if name in _NOT_SUPPORTED:
                raise ValueError(f"{short(name)} is not supported")
            if name not in _KNOWN and name not in custom:
                self.doubts.append(f"{self.place_of(shape)}: {short(name)} is no constraint of SHACL 1.0")
        for other, _ in sorted(shape.references):
            if is_iri(other) and not graph.parameters(other) and not graph.objects(other, RDF.type):
                self.doubts.append(f"{self.place_of(shape)}: no loaded file defines the shape {self._show(other)}")

    # SHACL-SPARQL

    def _query(
        self, node: Term, predicate: Term, given: Sequence[Term] = (), path: Term | tree.Path | None = None
    ) -> tree.ParsedQuery:
        self.graph.one(node, predicate)
        document, form = self._documents[self.graph.document_of(node)], SH.local_name(predicate).upper()
        query = embedded_query(self.graph, node, predicate, document, short(predicate), self._limits, given, path)
        if query.form != form or query.graphs:
            raise ValueError(f"{short(predicate)} takes a query that starts with {form} and has no FROM")
        if given:
            check_prebinding(query, given)
        self._check_query(query)
        self.sources.append(query.source)
        return query

    def _sparql_constraints(self, shape: Shape) -> Iterator[QueryConstraint]:
        bindings = {CURRENT_SHAPE: shape.node, SHAPES_GRAPH: SHAPES_GRAPH_NAME}
        for node in self.graph.objects(shape.node, SH.sparql):
            if not self.graph.is_set(node, SH.deactivated):
                query = self._query(node, SH.select, [THIS, *bindings], shape.path)
                messages = self.graph.objects(node, SH.message)
                yield QueryConstraint(SH.SPARQLConstraintComponent, query, bindings, messages, node)

    def _custom_constraints(self, shape: Shape) -> Iterator[QueryConstraint]:
        graph, kind = self.graph, SH.propertyValidator if shape.path else SH.nodeValidator
        for component in self.components_of(shape.node):
            forms = [(validator, SH.select) for validator in graph.objects(component, kind)]
            forms += [
                (validator, SH.ask) for name in (kind, SH.validator) for validator in graph.objects(component, name)
            ]
            if not (usable := [form for form in forms if graph.objects(*form)]):
                raise ValueError(f"{self._show(component)} has no SPARQL validator for this kind of shape")
            (validator, form), parameters = usable[0], self.custom_components[component]
            arguments = {
                _variable_for(name): values for name in parameters if (values := graph.objects(shape.node, name))
            }
            arguments |= {CURRENT_SHAPE: [shape.node], SHAPES_GRAPH: [SHAPES_GRAPH_NAME]}
            query = self._query(validator, form, [THIS, *arguments, *[VALUE] * (form == SH.ask)], shape.path)
            messages = graph.objects(validator, SH.message) or graph.objects(component, SH.message)
            for chosen in product(*arguments.values()):
                unmet = [literal(f"does not meet {self._show(component)}")] * (not shape.messages)
                yield QueryConstraint(component, query, dict(zip(arguments, chosen)), messages or unmet)

    # References between shapes

    def _used_by(self, node: Term) -> set[Term]:
        """The shape, and all that it refers to."""
        found, pending = {node}, [node]
        while pending:
            others = {other for other, _ in self.shapes[pending.pop()].references} - found
            found |= others
            pending += others
        return found

    def _mark_recursion(self) -> None:
        for node, shape in self.shapes.items():
            circular = [is_negated for other, is_negated in shape.references if node in self._used_by(other)]
            shape.is_recursive = bool(circular)
            if any(circular):
                self._set_aside(shape, "it refers to itself through a negation, for which SHACL defines no meaning")


def _variable_for(parameter: Term) -> Term:
    """It is named by the end of the parameter's IRI."""
    return "?" + text_of(parameter).replace("#", "/").replace(":", "/").rpartition("/")[2]
