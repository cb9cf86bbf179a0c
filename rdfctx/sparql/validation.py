"""SHACL validation by the SPARQL evaluator. A set of nodes is a column, with runs on the axis if there is one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..columns.arrays import concatenate, dense
from ..columns.interval_sets import Slices
from ..columns.joins import among
from ..expressions.comparisons import TRUE
from ..formats.rules.shacl.constraints import Constraint, EachValue, Forbidden, ValueCount, all_of
from ..formats.rules.shacl.shapes_graph import VALUE, QueryConstraint, Shape, ShapesGraph
from ..formats.rules.sparql.branches import THIS
from ..formats.sparql import tree
from ..formats.sparql.walking import in_scope
from ..model.rules.expressions import Call, Computed, Expression, parts_of
from ..model.terms.term import Term
from ..model.terms.vocabulary import RDF, RDFS, SH
from ..support.errors import InputError
from .algebra.clauses import bound
from .algebra.evaluator import Evaluator
from .algebra.joins import joined
from .algebra.selects import selected
from .algebra.solutions import END, NO_SOLUTIONS, START, Batching, Solutions, concatenated

PATH, MESSAGE, _FAILURE = "?path", "?message", "?failure"
_CLASS, _SUPERCLASS, _TRUTH = "?class", "?superclass", "?truth"
# The rows that pass a test, and those that fail it.
Split = tuple[Solutions, Solutions]


class Failures(NamedTuple):
    """A row for each result of one constraint, with THIS and perhaps VALUE and PATH. Other columns tell rows apart."""

    shape: Shape
    constraint: Constraint | QueryConstraint
    rows: Solutions


@dataclass
class _Fixpoint:
    """For a recursive shape: the nodes that were asked about so far, and those of them that are known to fail."""

    asked: Solutions
    failing: Solutions


class Validator:
    """Sets of nodes are distinct solutions of THIS."""

    def __init__(self, evaluator: Evaluator, shapes: ShapesGraph) -> None:
        self._evaluator, self._shapes = evaluator, shapes
        self._instances = cache(self._find_instances)
        self._fixpoints: dict[Shape, _Fixpoint] = {}

    def failures(self) -> Iterator[Failures]:
        for shape in map(self._shapes.shapes.__getitem__, self._shapes.targeted):
            targets = [*map(self._instances, shape.target_classes)]
            targets += [self._matches(self._evaluator.start, [pattern]) for pattern in shape.target_patterns]
            nodes = concatenated([rows.only([THIS]).where(rows[THIS] != 0) for rows in targets]).distinct()
            yield from self._reported(shape, nodes, {})

    def _reported(self, shape: Shape, nodes: Solutions, above: dict[Shape, Solutions]) -> Iterator[Failures]:
        """`above` has the nodes that the enclosing shapes are reporting on, at which a circle of them ends."""
        if not (nodes := _split_by(nodes, THIS, above.get(shape, NO_SOLUTIONS))[1]).size:
            return
        values, inside = self._values(shape, nodes), above | {shape: concatenated([above.get(shape, nodes), nodes])}
        for constraint in shape.constraints:
            if constraint.parameter == SH.property:
                child = self._shapes.shapes[constraint.argument]
                for found in self._reported(child, _nodes(values, VALUE) if shape.path else nodes, inside):
                    yield found._replace(rows=self._for_each_parent(found.rows, values)) if shape.path else found
            elif self._shapes.can_check(constraint) and (rows := self._breaking(constraint, nodes, values)).size:
                yield Failures(shape, constraint, rows)
        for query in shape.queries:
            if (rows := self._selected_by(shape, query, nodes, values)).size:
                yield Failures(shape, query, rows)

    def _for_each_parent(self, rows: Solutions, values: Solutions) -> Solutions:
        """SHACL repeats the results of a nested property shape for each focus node that leads to them."""
        link = next((name for name in rows.names[::-1] if name.startswith("#parent")), THIS)
        parents = values.only([]).plus({link: values[VALUE], f"#parent{len(rows.names)}": values[THIS]})
        return self._evaluator.collect(joined(rows, parents, Batching()))

    # Patterns

    def _matches(self, rows: Solutions, elements: list[tree.Element]) -> Solutions:
        if not rows.size:
            return rows
        scope = self._evaluator.scope()._replace(fixed=frozenset(rows.names))
        return self._evaluator.collect(self._evaluator.join(rows, tree.Group(elements), scope))

    def _values(self, shape: Shape, nodes: Solutions) -> Solutions:
        if shape.path is None:
            return nodes.plus({VALUE: nodes[THIS]})
        values = self._matches(nodes, [tree.Triple(THIS, shape.path, VALUE)])
        return values if isinstance(shape.path, str) else values.only([THIS, VALUE]).distinct()

    @cached_property
    def _superclasses(self) -> Solutions:
        """Of each class that has a member. The closure hides some memberships, such as those of owl:Thing."""
        classes = self._matches(self._evaluator.start, [tree.Triple(THIS, RDF.type, _CLASS)]).only([_CLASS]).distinct()
        return self._matches(classes, [tree.Triple(_CLASS, tree.Path("*", (RDFS.subClassOf,)), _SUPERCLASS)])

    def _find_instances(self, kind: Term) -> Solutions:
        below = self._superclasses.where(self._superclasses[_SUPERCLASS] == self._evaluator.terms.encode(kind))
        return self._matches(below.only([_CLASS]), [tree.Triple(THIS, RDF.type, _CLASS)]).only([THIS]).distinct()

    # Constraints

    def _breaking(self, constraint: Constraint, nodes: Solutions, values: Solutions) -> Solutions:
        match demand := constraint.demand:
            case EachValue(test):
                failing = self._split(values, test)[1]
                return failing.distinct() if failing.is_sliced else failing
            case ValueCount(tests, number, is_most):
                counted = self._split(values, all_of(tests))[0] if tests else values
                if is_most:
                    return _with_at_least(counted, number + 1)
                return _split_by(nodes, THIS, _with_at_least(counted, number))[1] if number else NO_SOLUTIONS
        return self._forbidden(demand, values if demand.on_values else nodes)

    def _forbidden(self, demand: Forbidden, rows: Solutions) -> Solutions:
        if not (found := self._matches(rows, demand.elements)).size:
            return found
        named = {f"#key{n}": key for n, key in enumerate(demand.keys)} | {VALUE: demand.value, PATH: demand.path}
        terms_of = self._evaluator.expressions.terms_of
        return (
            found.only([THIS]).plus({name: terms_of(key, found.rows) for name, key in named.items() if key}).distinct()
        )

    def _selected_by(self, shape: Shape, constraint: QueryConstraint, nodes: Solutions, values: Solutions) -> Solutions:
        evaluator, select, is_ask = self._evaluator, constraint.query.select, constraint.query.form == "ASK"
        if not (rows := values if is_ask else nodes).size:
            return rows
        given = {name: np.full(rows.size, evaluator.terms.encode(term)) for name, term in constraint.bindings.items()}
        seeds, _ = evaluator.seeds(rows.plus(given), [*rows.names, *given])
        scope = evaluator.scope()._replace(fixed=frozenset(seeds.names), is_lateral=True)
        found = selected(evaluator, replace(select, columns=[]) if is_ask else select, seeds, scope)
        if is_ask:
            rows, found = (self._numbered(part, [rows, found]) for part in (rows, found))
            return _split_by(rows, _TRUTH, found, _TRUTH)[1].without(_TRUTH)
        found = evaluator.collect(joined(found.only([THIS, *in_scope(select)]), nodes, Batching())).distinct()
        if (found[_FAILURE] == evaluator.terms.encode(TRUE)).any():
            raise InputError(f"{self._shapes.place_of(shape)}: its query reports a failure, so nothing is validated")
        return found if shape.path else found.plus({VALUE: np.where(found[VALUE], found[VALUE], found[THIS])})

    @staticmethod
    def _numbered(rows: Solutions, both: list[Solutions]) -> Solutions:
        """With a number for each pair of THIS and VALUE that is the same in both."""
        width = max(int(part[VALUE].max(initial=0)) for part in both) + 1
        return rows.plus({_TRUTH: rows[THIS] * width + rows[VALUE]})

    # Tests of values

    def _split(self, rows: Solutions, test: Expression) -> Split:
        if not rows.size:
            return rows, rows
        match test:
            case str() if test in self._shapes.class_of_variable:
                return _split_by(rows, VALUE, self._instances(self._shapes.class_of_variable[test]))
            case str() if test in self._shapes.shape_of_variable:
                shape = self._shapes.shapes[self._shapes.shape_of_variable[test]]
                return _split_by(rows, VALUE, self._failing(shape, _nodes(rows, VALUE)))[::-1]
            case Call("!", (operand,)):
                return self._split(rows, operand)[::-1]
            case Call("&&" | "||" as connective, operands) if self._refers(test):
                decided, step = [], 1 if connective == "&&" else -1
                for operand in operands:
                    rows, others = self._split(rows, operand)[::step]
                    decided.append(others)
                return (rows, concatenated(decided)) if step == 1 else (concatenated(decided), rows)
        if any(isinstance(part, Computed) for part in parts_of(test)):
            rows = bound(self._evaluator, rows, test, _TRUTH, self._evaluator.scope())
            rows, holds = rows.without(_TRUTH), rows[_TRUTH] == self._evaluator.terms.encode(TRUE)
        else:
            holds = self._evaluator.expressions.holds(test, rows.rows)
        return rows.where(holds), rows.where(~holds)

    def _refers(self, test: Expression) -> bool:
        return any(isinstance(part, str) and part in self._shapes.shape_of_variable for part in parts_of(test))

    def _failing(self, shape: Shape, nodes: Solutions) -> Solutions:
        """At least those of the nodes that do not conform. Round a circle, a node conforms unless something fails."""
        if not shape.is_recursive:
            return self._failing_once(shape, nodes)
        if state := self._fixpoints.get(shape):
            state.asked = concatenated([state.asked, nodes]).distinct()
            return state.failing
        state = self._fixpoints[shape] = _Fixpoint(nodes, NO_SOLUTIONS)
        extents = None
        while extents != (extents := (_extent(state.asked), _extent(state.failing))):
            state.failing = self._failing_once(shape, state.asked)
        return self._fixpoints.pop(shape).failing

    def _failing_once(self, shape: Shape, nodes: Solutions) -> Solutions:
        values = self._values(shape, nodes)
        found = [self._breaking(constraint, nodes, values) for constraint in shape.constraints]
        found += [self._selected_by(shape, query, nodes, values) for query in shape.queries]
        return concatenated([rows.only([THIS]) for rows in found]).distinct()


def _nodes(rows: Solutions, name: str) -> Solutions:
    return rows.only([]).plus({THIS: rows[name]}).distinct()


def _extent(nodes: Solutions) -> int:
    return int((nodes[END] - nodes[START]).sum()) if nodes.is_sliced else nodes.size


def _split_by(rows: Solutions, name: str, members: Solutions, member_name: str = THIS) -> Split:
    """The rows where a column has one of the members, and the rest."""
    if not (rows.size and members.size):
        return NO_SOLUTIONS, rows
    if not rows.is_sliced:
        is_member = among(rows[name], members[member_name])
        return rows.where(is_member), rows.where(~is_member)
    owners = dense(concatenate([rows[name], members[member_name]]))[1]
    runs, held = rows.runs(owners[: rows.size]), members.runs(owners[rows.size :])
    return rows.during(*runs.inside(held)), rows.during(*runs.outside(held))


def _with_at_least(values: Solutions, number: int) -> Solutions:
    """The focus nodes that have so many of these values."""
    if values.size < number:
        return NO_SOLUTIONS
    (firsts, group), nodes = values.groups([THIS]), values.only([THIS])
    counts = np.bincount(group)
    if not values.is_sliced:
        return nodes.take(firsts.compress(counts >= number))
    runs = values.runs(group).take(counts.take(group) >= number)
    if number > 1 and len(runs.owners):
        slices = Slices(runs)
        runs = slices.intervals((slices.covered_by(runs).totals(np.ones(len(runs.owners))) >= number).nonzero()[0])
    runs = runs.union()
    return nodes.during(firsts.take(runs.owners), runs)
