"""Conformance to a SHACL Core shape, as a SPARQL test that is never an error."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, count

from ....expressions.comparisons import FALSE, TRUE
from ....model.rules.expressions import Call, Expression
from ....model.terms.term import Term, is_iri, literal
from ....model.terms.vocabulary import AUX, SH
from ...sparql import tree
from ..descriptions import Descriptions, is_true, number_of, short, text_of
from ..sparql.patterns import AtLeast

_PATHS = {SH.inversePath: "^", SH.zeroOrMorePath: "*", SH.oneOrMorePath: "+", SH.zeroOrOnePath: "?"}
_BOUNDS = {SH.minInclusive: ">=", SH.minExclusive: ">", SH.maxInclusive: "<=", SH.maxExclusive: "<"}
_KINDS = {"BlankNode": "ISBLANK", "IRI": "ISIRI", "Literal": "ISLITERAL"}
# All that SHACL 1.0 and its rules say of a shape, but for constraints that need SPARQL or JavaScript.
_UNDERSTOOD = frozenset(
    SH[name]
    for name in """and class closed datatype deactivated defaultValue description disjoint equals flags group hasValue
    ignoredProperties in languageIn lessThan lessThanOrEquals maxCount maxExclusive maxInclusive maxLength message
    minCount minExclusive minInclusive minLength name node nodeKind not or order path pattern property
    qualifiedMaxCount qualifiedMinCount qualifiedValueShape qualifiedValueShapesDisjoint rule severity target
    targetClass targetNode targetObjectsOf targetSubjectsOf uniqueLang values xone declare prefixes""".split()
)


def call(function: str, *arguments: Expression) -> Call:
    return Call(function, arguments)


def all_of(tests: list[Expression]) -> Expression:
    return Call("&&", tuple(tests)) if len(tests) > 1 else tests[0] if tests else TRUE


def any_of(tests: list[Expression]) -> Expression:
    return Call("||", tuple(tests)) if len(tests) > 1 else tests[0] if tests else FALSE


def _sure(test: Expression) -> Expression:
    return call("COALESCE", test, FALSE)


class Shapes:
    """Raises ValueError for a shape that is malformed, recursive or beyond SHACL Core."""

    def __init__(self, graph: Descriptions, typing: Term) -> None:
        """`typing` is the predicate that leads from a node to its classes and their superclasses."""
        self.graph, self.typing, self._numbers = graph, typing, count()
        self._known: dict[tuple[Term, Term], Expression] = {}

    def variable(self) -> Term:
        # No query can spell this name, and yet it is not hidden, so subqueries pass it on.
        return f"?value#{next(self._numbers)}"

    def exists(self, *elements: tree.Element) -> tree.Exists:
        return tree.Exists(self.variable(), tree.Group(list(elements)))

    def path(self, node: Term, above: tuple[Term, ...] = ()) -> Term | tree.Path:
        graph, inside = self.graph, (*above, node)
        if node in above:
            raise ValueError("a path contains itself")
        if is_iri(node):
            return node
        alternatives = graph.optional(node, SH.alternativePath)
        if (alternatives or graph.is_list(node)) and (parts := graph.items(alternatives or node)):
            return tree.Path("|" if alternatives else "/", tuple(self.path(part, inside) for part in parts))
        for name, operator in _PATHS.items():
            if inner := graph.optional(node, name):
                return tree.Path(operator, (self.path(inner, inside),))
        raise ValueError("a value of sh:path is no path")

    def conforms(self, node: Term, shape: Term, above: tuple[Term, ...] = ()) -> Expression:
        if shape in above:
            raise ValueError("a shape refers to itself, for which SHACL defines no meaning")
        if (node, shape) not in self._known:
            tests = [] if self.graph.is_set(shape, SH.deactivated) else self._constraints(node, (*above, shape))
            self._known[node, shape] = all_of(list(tests))
        return self._known[node, shape]

    @cached_property
    def _custom_components(self) -> list[list[Term]]:
        """The mandatory parameters of each constraint component that the data defines."""
        graph, found = self.graph, dict[Term, list[Term]]()
        for component, parameter in graph.pairs(SH.parameter):
            has_validator = any(name.endswith("alidator>") for name, _ in graph.parameters(component))
            if has_validator and not graph.is_set(parameter, SH.optional):
                found.setdefault(component, []).extend(graph.objects(parameter, SH.path))
        return [names for names in found.values() if not _UNDERSTOOD.issuperset(names)]

    def _check(self, shape: Term) -> None:
        """Every node would conform to a constraint that is passed over."""
        graph = self.graph
        unknown = [name for name, _ in graph.parameters(shape) if name not in _UNDERSTOOD]
        unknown += [names[0] for names in self._custom_components if all(graph.objects(shape, name) for name in names)]
        if unknown:
            raise ValueError(f"a condition uses {short(unknown[0])}, which is beyond SHACL Core")
        if is_iri(shape) and not graph.properties(shape):
            raise ValueError(f"a condition uses the shape {shape}, which no loaded file defines")

    def _constraints(self, node: Term, shapes: tuple[Term, ...]) -> Iterator[Expression]:
        graph, shape = self.graph, shapes[-1]
        self._check(shape)
        path = self.path(written) if (written := graph.optional(shape, SH.path)) else None
        value = self.variable() if path else node
        values: list[tree.Element] = [tree.Triple(node, path, value)] if path else []

        def some(*tests: Expression) -> Expression:
            return self.exists(*values, *map(tree.Filter, tests)) if path else all_of(list(tests))

        def at_least(number: int, *tests: Expression) -> Expression:
            if number < 2 or not path:
                return TRUE if number < 1 else some(*tests) if number == 1 else FALSE
            return tree.Exists(self.variable(), AtLeast([*values, *map(tree.Filter, tests)], 0, node, value, number))

        for name, argument in graph.parameters(shape):
            if name in (SH.minCount, SH.maxCount, SH.qualifiedMinCount, SH.qualifiedMaxCount):
                tests = self._qualifying(value, shapes) if "qualified" in name else []
                if tests is not None:
                    number, is_most = int(number_of(argument, name)), "axCount" in name
                    yield call("!", at_least(number + 1, *tests)) if is_most else at_least(number, *tests)
            elif name == SH.hasValue:
                yield some(call("SAMETERM", value, argument))
            elif name == SH.uniqueLang and path and is_true(argument):
                languages = call("LANG", value), call("LANG", other := self.variable())
                clash = [
                    call("=", *languages),
                    call("!=", languages[0], '""'),
                    call("!", call("SAMETERM", value, other)),
                ]
                yield call("!", self.exists(*values, tree.Triple(node, path, other), *map(tree.Filter, clash)))
            elif (test := self._of_each_value(name, argument, node, value, shapes)) is not None:
                yield call("!", some(call("!", test)))
            if name == SH.equals:
                missing = tree.Filter(call("!", some(call("SAMETERM", value, other := self.variable()))))
                yield call("!", self.exists(tree.Triple(node, argument, other), missing))

    def _qualifying(self, value: Term, shapes: tuple[Term, ...]) -> list[Expression] | None:
        graph, shape = self.graph, shapes[-1]
        if not (wanted := graph.optional(shape, SH.qualifiedValueShape)):
            return None
        tests = [self.conforms(value, wanted, shapes)]
        if graph.is_set(shape, SH.qualifiedValueShapesDisjoint):
            parents = [parent for parent, child in graph.pairs(SH.property) if child == shape]
            siblings = [sibling for parent in parents for sibling in graph.objects(parent, SH.property)]
            others = [other for sibling in siblings for other in graph.objects(sibling, SH.qualifiedValueShape)]
            tests += [call("!", self.conforms(value, other, shapes)) for other in others if other != wanted]
        return tests

    def _of_each_value(
        self, name: Term, argument: Term, node: Term, value: Term, shapes: tuple[Term, ...]
    ) -> Expression | None:
        graph, shape = self.graph, shapes[-1]
        if name == SH["class"]:
            return all_of([self.exists(tree.Triple(value, self.typing, argument)), call("!", call("ISLITERAL", value))])
        if name in (SH.node, SH.property, SH["not"]):
            test = self.conforms(value, argument, shapes)
            return call("!", test) if name == SH["not"] else test
        if name in (SH["and"], SH["or"], SH.xone):
            tests = [self.conforms(value, member, shapes) for member in graph.items(argument)]
            clashes = [call("!", all_of(list(pair))) for pair in combinations(tests, 2) if name == SH.xone]
            return all_of(tests) if name == SH["and"] else all_of([any_of(tests), *clashes])
        if name in (SH.equals, SH.disjoint):
            shared = self.exists(tree.Triple(node, argument, value))
            return shared if name == SH.equals else call("!", shared)
        if name in (SH.lessThan, SH.lessThanOrEquals):
            below = _sure(call("<" if name == SH.lessThan else "<=", value, other := self.variable()))
            return call("!", self.exists(tree.Triple(node, argument, other), tree.Filter(call("!", below))))
        if name == SH.closed and is_true(argument):
            allowed = [
                p for child in graph.objects(shape, SH.property) for p in graph.objects(child, SH.path) if is_iri(p)
            ]
            allowed += [p for listed in graph.objects(shape, SH.ignoredProperties) for p in graph.items(listed)]
            return call("!", self.exists(tree.Triple(value, tree.Path("!", tuple(allowed)), self.variable())))
        return self._of_the_term(name, argument, value, shape)

    def _of_the_term(self, name: Term, argument: Term, value: Term, shape: Term) -> Expression | None:
        if name in _BOUNDS:
            return _sure(call(_BOUNDS[name], value, argument))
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
