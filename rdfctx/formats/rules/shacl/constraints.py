"""The one model of shapes: their targets, and each constraint of SHACL Core in terms of SPARQL."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import combinations, count
from typing import NamedTuple, TypeAlias

from ....expressions.comparisons import FALSE, TRUE
from ....model.rules.expressions import Call, Expression
from ....model.terms.term import Term, is_iri, literal
from ....model.terms.vocabulary import AUX, OWL, RDF, RDFS, SH
from ....support.multimap import multimap
from ...sparql import tree
from ...sparql.printing import Printer
from ..descriptions import Descriptions, is_true, number_of, text_of
from ..sparql.branches import THIS

PATH_OPERATORS = {SH.inversePath: "^", SH.zeroOrMorePath: "*", SH.oneOrMorePath: "+", SH.zeroOrOnePath: "?"}
TARGETS = (SH.target, SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf)
BOUNDS = {SH.minInclusive: ">=", SH.minExclusive: ">", SH.maxInclusive: "<=", SH.maxExclusive: "<"}
_KINDS = {"BlankNode": "ISBLANK", "IRI": "ISIRI", "Literal": "ISLITERAL"}
# All that SHACL 1.0 and its rules say of a shape, but for constraints that need SPARQL or JavaScript.
CORE_PROPERTIES = frozenset(
    SH[name]
    for name in """and class closed datatype deactivated defaultValue description disjoint equals flags group hasValue
    ignoredProperties in languageIn lessThan lessThanOrEquals maxCount maxExclusive maxInclusive maxLength message
    minCount minExclusive minInclusive minLength name node nodeKind not or order path pattern property
    qualifiedMaxCount qualifiedMinCount qualifiedValueShape qualifiedValueShapesDisjoint rule severity target
    targetClass targetNode targetObjectsOf targetSubjectsOf uniqueLang values xone declare prefixes""".split()
)


class EachValue(NamedTuple):
    """Every value passes a test, which is never an error."""

    test: Expression


class ValueCount(NamedTuple):
    """At least, or at most, so many values pass the tests."""

    tests: list[Expression]
    number: int
    is_most: bool = False


class Forbidden(NamedTuple):
    """A pattern that has no solution: for any value if it is `on_values`, and else for the focus node.

    There is a result for each choice of `keys`. `value` and `path` are the variables that it reports as those.
    """

    elements: list[tree.Element]
    keys: list[Expression]
    value: Term | None = None
    path: Term | None = None
    on_values: bool = True


Demand: TypeAlias = EachValue | ValueCount | Forbidden


class Constraint(NamedTuple):
    parameter: Term
    argument: Term
    demand: Demand

    @property
    def component(self) -> Term:
        name = SH.local_name(self.parameter)
        return SH[f"{name[0].upper()}{name[1:]}ConstraintComponent"]


def call(function: str, *arguments: Expression) -> Call:
    return Call(function, arguments)


def all_of(tests: list[Expression]) -> Expression:
    return Call("&&", tuple(tests)) if len(tests) > 1 else tests[0] if tests else TRUE


def any_of(tests: list[Expression]) -> Expression:
    return Call("||", tuple(tests)) if len(tests) > 1 else tests[0] if tests else FALSE


def _sure(test: Expression) -> Expression:
    return call("COALESCE", test, FALSE)


def path_text(path: Term | tree.Path, show: Callable[[Term], str]) -> str:
    """In SPARQL's syntax, with each IRI as `show` gives it."""
    return re.sub("<[^>]*>", lambda name: show(name[0]), Printer().path(path))


class ShapeReader(ABC):
    """Raises ValueError for what it cannot read. A subclass says how a test refers to another shape or to a class."""

    def __init__(self, graph: Descriptions) -> None:
        self.graph, self._numbers = graph, count()
        self._is_metaclass = cache(self._specialises_class)

    @abstractmethod
    def conforms(self, node: Term, shape: Term) -> Expression: ...

    @abstractmethod
    def is_instance(self, node: Term, kind: Term) -> Expression: ...

    def variable(self) -> Term:
        # No query can spell this name, and yet it is not hidden, so subqueries pass it on.
        return f"?value#{next(self._numbers)}"

    def exists(self, *elements: tree.Element) -> tree.Exists:
        return tree.Exists(self.variable(), tree.Group(list(elements)))

    # Targets

    def with_targets(self) -> list[Term]:
        graph = self.graph
        explicit = [shape for name in TARGETS for shape, _ in graph.pairs(name)]
        declared = [
            shape for kind in (SH.NodeShape, SH.PropertyShape, SH.ShapeClass) for shape in graph.instances(kind)
        ]
        declared += [shape for name in (SH.property, SH.sparql) for shape, _ in graph.pairs(name)]
        return list(dict.fromkeys([*explicit, *filter(self.target_classes, declared)]))

    def target_classes(self, shape: Term) -> list[Term]:
        is_class = any(map(self._is_metaclass, self.graph.objects(shape, RDF.type)))
        return list(dict.fromkeys([*self.graph.objects(shape, SH.targetClass), *[shape] * is_class]))

    def _specialises_class(self, kind: Term) -> bool:
        return not {RDFS.Class, OWL.Class, SH.ShapeClass}.isdisjoint(self.graph.reached([kind], RDFS.subClassOf))

    def target_patterns(self, shape: Term) -> list[tree.Element]:
        """They bind THIS to the targets that are neither classes nor queries."""
        graph, targets = self.graph, list[tree.Element]()
        targets += [tree.Triple(THIS, name, "?other") for name in graph.objects(shape, SH.targetSubjectsOf)]
        targets += [tree.Triple("?other", name, THIS) for name in graph.objects(shape, SH.targetObjectsOf)]
        nodes = graph.objects(shape, SH.targetNode)
        return [*targets, tree.Values([THIS], [(node,) for node in nodes])] if nodes else targets

    def target_queries(self, shape: Term) -> list[Term]:
        targets = self.graph.objects(shape, SH.target)
        if not all(self.graph.objects(target, SH.select) for target in targets):
            raise ValueError("its shape has a sh:target without sh:select, which is not supported")
        return targets

    # Paths

    def path_of(self, shape: Term) -> Term | tree.Path | None:
        return self.path(written) if (written := self.graph.optional(shape, SH.path)) else None

    def path(self, node: Term, above: tuple[Term, ...] = ()) -> Term | tree.Path:
        graph, inside = self.graph, (*above, node)
        if node in above:
            raise ValueError("a path contains itself")
        if is_iri(node):
            return node
        alternatives = graph.optional(node, SH.alternativePath)
        if (alternatives or graph.is_list(node)) and (parts := graph.items(alternatives or node)):
            return tree.Path("|" if alternatives else "/", tuple(self.path(part, inside) for part in parts))
        for name, operator in PATH_OPERATORS.items():
            if inner := graph.optional(node, name):
                return tree.Path(operator, (self.path(inner, inside),))
        raise ValueError("a value of sh:path is no path")

    # Constraints

    @cached_property
    def custom_components(self) -> dict[Term, dict[Term, bool]]:
        """The parameters of each constraint component that the data defines, and whether each is mandatory."""
        graph, found = self.graph, dict[Term, dict[Term, bool]]()
        for component, parameter in graph.pairs(SH.parameter):
            if component not in SH and any(name.endswith("alidator>") for name, _ in graph.parameters(component)):
                is_mandatory = not graph.is_set(parameter, SH.optional)
                found.setdefault(component, {}).update(dict.fromkeys(graph.objects(parameter, SH.path), is_mandatory))
        return found

    def components_of(self, shape: Term) -> Iterator[Term]:
        """The custom ones for which it has every mandatory parameter."""
        for component, parameters in self.custom_components.items():
            mandatory = [name for name, is_mandatory in parameters.items() if is_mandatory]
            if mandatory and all(self.graph.objects(shape, name) for name in mandatory):
                yield component

    def constraints(self, shape: Term, node: Term, value: Term) -> Iterator[Constraint]:
        """Those of SHACL Core, on a focus node and on a variable for its values."""
        for name, argument in self.graph.parameters(shape):
            for demand in self._demands(shape, name, argument, node, value):
                yield Constraint(name, argument, demand)

    def _demands(self, shape: Term, name: Term, argument: Term, node: Term, value: Term) -> Iterator[Demand]:
        if name in (SH.minCount, SH.maxCount, SH.qualifiedMinCount, SH.qualifiedMaxCount):
            if (tests := self._qualifying(value, shape) if "qualified" in name else []) is not None:
                yield ValueCount(tests, int(number_of(argument, name)), "axCount" in name)
        elif name == SH.hasValue:
            yield ValueCount([call("SAMETERM", value, argument)], 1)
        elif name == SH.uniqueLang and argument == TRUE and (path := self.path_of(shape)):
            language, other = call("LANG", value), self.variable()
            clash = [call("=", language, call("LANG", other)), call("!=", language, '""')]
            clash.append(call("!", call("SAMETERM", value, other)))
            yield Forbidden([tree.Triple(node, path, other), *map(tree.Filter, clash)], [language])
        elif name in (SH.lessThan, SH.lessThanOrEquals):
            below = _sure(call("<" if name == SH.lessThan else "<=", value, other := self.variable()))
            yield Forbidden([tree.Triple(node, argument, other), tree.Filter(call("!", below))], [value, other], value)
        elif name == SH.closed and is_true(argument):
            used, other = self.variable(), self.variable()
            unlisted = tree.Filter(call("!", call("IN", used, *self._allowed_properties(shape))))
            yield Forbidden([tree.Triple(value, used, other), unlisted], [value, used, other], other, used)
        elif name == SH.disjoint:
            yield Forbidden([tree.Triple(node, argument, value)], [value], value)
        elif name == SH.equals:
            yield EachValue(self.exists(tree.Triple(node, argument, value)))
            other, path = self.variable(), self.path_of(shape)
            is_value = self.exists(tree.Triple(node, path, other)) if path else call("SAMETERM", node, other)
            missing = tree.Filter(call("!", is_value))
            yield Forbidden([tree.Triple(node, argument, other), missing], [other], other, on_values=False)
        elif test := self._of_shapes(name, argument, value) or self._of_the_term(name, argument, value, shape):
            yield EachValue(test)

    def _allowed_properties(self, shape: Term) -> list[Term]:
        graph = self.graph
        paths = [path for child in graph.objects(shape, SH.property) for path in graph.objects(child, SH.path)]
        ignored = [name for listed in graph.objects(shape, SH.ignoredProperties) for name in graph.items(listed)]
        return list(filter(is_iri, paths + ignored))

    @cached_property
    def _parents(self) -> dict[Term, list[Term]]:
        return multimap((child, parent) for parent, child in self.graph.pairs(SH.property))

    def _qualifying(self, value: Term, shape: Term) -> list[Expression] | None:
        graph = self.graph
        if not (wanted := graph.optional(shape, SH.qualifiedValueShape)):
            return None
        tests = [self.conforms(value, wanted)]
        if graph.is_set(shape, SH.qualifiedValueShapesDisjoint):
            parents = self._parents.get(shape, ())
            siblings = [sibling for parent in parents for sibling in graph.objects(parent, SH.property)]
            others = [other for sibling in siblings for other in graph.objects(sibling, SH.qualifiedValueShape)]
            tests += [call("!", self.conforms(value, other)) for other in others if other != wanted]
        return tests

    def _of_shapes(self, name: Term, argument: Term, value: Term) -> Expression | None:
        if name == SH["class"]:
            return self.is_instance(value, argument)
        if name in (SH.node, SH.property, SH["not"]):
            test = self.conforms(value, argument)
            return call("!", test) if name == SH["not"] else test
        if name in (SH["and"], SH["or"], SH.xone):
            tests = [self.conforms(value, member) for member in self.graph.items(argument)]
            clashes = [call("!", all_of(list(pair))) for pair in combinations(tests, 2) if name == SH.xone]
            return all_of(tests) if name == SH["and"] else all_of([any_of(tests), *clashes])
        return None

    def _of_the_term(self, name: Term, argument: Term, value: Term, shape: Term) -> Expression | None:
        if name in BOUNDS:
            return _sure(call(BOUNDS[name], value, argument))
        if name in (SH.minLength, SH.maxLength):
            return _sure(call(">=" if name == SH.minLength else "<=", call("STRLEN", call("STR", value)), argument))
        if name == SH.pattern:
            texts = (literal(text_of(term)) for term in (argument, *self.graph.objects(shape, SH.flags)[:1]))
            return _sure(call("REGEX", call("STR", value), *texts))
        if name == SH.datatype:
            well_typed = call("!", call(AUX.illTyped, value))
            return all_of([_sure(call("SAMETERM", call("DATATYPE", value), argument)), well_typed])
        if name == SH.nodeKind:
            return any_of([call(test, value) for kind, test in _KINDS.items() if kind in SH.local_name(argument)])
        if name == SH["in"]:
            return any_of([call("SAMETERM", value, member) for member in self.graph.items(argument)])
        if name == SH.languageIn:
            tags = self.graph.items(argument)
            return any_of([_sure(call("LANGMATCHES", call("LANG", value), tag)) for tag in tags])
        return None
