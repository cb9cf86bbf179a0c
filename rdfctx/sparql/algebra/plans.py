"""A group as stages of steps. What depends on the data, such as the order of joins, is left to the evaluator."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

from ...formats.sparql.tree import Bind, Clause, Element, Filter, Group, Node, Path, Quoted, Triple, Union
from ...formats.sparql.walking import in_scope, mentions, surely_bound, variables_of, walk
from ...model.rules.expressions import CASTS, VOLATILE, Call, Computed, Expression, functions_in, parts_of
from ...model.terms.term import Term

_numbers = count()


def hidden_variable() -> Term:
    return f"?made{next(_numbers)} "


class Match(NamedTuple):
    """A triple of plain terms and variables."""

    subject: Term
    predicate: Term
    object: Term


class Unquote(NamedTuple):
    """`whole` is the triple term of the others."""

    whole: Term
    subject: Term
    predicate: Term
    object: Term


@dataclass(eq=False)
class Reach:
    """A path with `?`, `*` or `+`. `link` is what it repeats, from `link_ends[0]` to `link_ends[1]`.

    It is anchored if another pattern makes sure that one of its ends is a node of the graph.
    """

    ends: tuple[Term, Term]
    operator: str
    link: Group
    link_ends: tuple[Term, Term]
    is_anchored: bool = False


Operator: TypeAlias = Match | Unquote | Reach | Element


class PlanStep(NamedTuple):
    """It may bind `variables`, and may read any that are `mentioned`."""

    operator: Operator
    variables: frozenset[Term]
    mentioned: frozenset[Term]


class Conjunct(NamedTuple):
    """An operand of a filter's `&&`. A late one waits for the end of its group: it is costly, may raise, or varies."""

    expression: Expression
    variables: frozenset[Term]
    is_late: bool


class GroupPlan(NamedTuple):
    """The steps of a stage are joined in any order. OPTIONAL, MINUS, LATERAL and BIND are stages of their own.

    A group can extend solutions from outside, unless they bind a variable that it would read before binding it.
    One that `is_volatile` calls a function such as UUID, which must not be called anew for each of those solutions.
    """

    stages: tuple[tuple[PlanStep, ...], ...]
    filters: tuple[Conjunct, ...]
    read_by_stages: frozenset[Term]
    read_by_filters: frozenset[Term]
    is_volatile: bool

    def can_extend(self, names: Iterable[str], fixed: frozenset[Term], filters_see_all: bool = False) -> bool:
        read = self.read_by_stages if filters_see_all else self.read_by_stages | self.read_by_filters
        return read.intersection(names) <= fixed

    @property
    def starts_with_match(self) -> bool:
        return any(isinstance(step.operator, Match) for stage in self.stages[:1] for step in stage)


_plans: WeakKeyDictionary[Group, GroupPlan] = WeakKeyDictionary()


def plan_of(group: Group) -> GroupPlan:
    return _plans.get(group) or _plans.setdefault(group, _make_plan(group))


def _make_plan(group: Group) -> GroupPlan:
    stages: list[list[Operator]] = [[]]
    filters, bound, read = list[Conjunct](), set[Term](), set[Term]()
    for element in _flattened(group):
        if isinstance(element, Filter):
            filters += map(_conjunct, _conjuncts(element.expression))
        elif isinstance(element, Clause | Bind):
            read |= set(mentions(element)) - bound
            stages += [element], []
        else:
            stages[-1] += _lowered(*element[:3]) if isinstance(element, Triple) else [element]
            bound |= surely_bound(element)
    nodes = {
        end
        for stage in stages
        for operator in stage
        if isinstance(operator, Match)
        for end in (operator.subject, operator.object)
    }
    steps = tuple(tuple(_step(operator, nodes) for operator in stage) for stage in stages if stage)
    is_volatile = any(isinstance(node, Call) and node.function in VOLATILE for node in walk(group))
    tested = frozenset(variable for conjunct in filters for variable in conjunct.variables)
    return GroupPlan(
        steps,
        tuple(sorted(filters, key=lambda conjunct: conjunct.is_late)),
        frozenset(read),
        tested - bound,
        is_volatile,
    )


def _flattened(group: Group) -> Iterator[Element]:
    for element in group.elements:
        if isinstance(element, Group) and all(isinstance(inner, Triple) for inner in element.elements):
            yield from element.elements
        else:
            yield element


def _conjuncts(expression: Expression) -> tuple[Expression, ...]:
    return expression.arguments if isinstance(expression, Call) and expression.function == "&&" else (expression,)


def _conjunct(expression: Expression) -> Conjunct:
    functions = functions_in(expression) - CASTS
    is_late = any(name in VOLATILE or (name[0] == "<" and name[-1] == ">") for name in functions)
    is_late = is_late or any(isinstance(part, Computed) for part in parts_of(expression))
    return Conjunct(expression, frozenset(mentions(expression)), is_late)


def _step(operator: Operator, nodes: set[Term]) -> PlanStep:
    if isinstance(operator, Match | Unquote):
        return PlanStep(operator, names := frozenset(variables_of(operator)), names)
    if isinstance(operator, Reach):
        anchored = replace(operator, is_anchored=not nodes.isdisjoint(operator.ends))
        return PlanStep(anchored, names := frozenset(variables_of(operator.ends)), names)
    return PlanStep(operator, frozenset(in_scope(operator)) | surely_bound(operator), frozenset(mentions(operator)))


def _lowered(subject: Node, predicate: Term | Path, object_: Node) -> list[Operator]:
    """As SPARQL translates paths: only those that repeat need an operator of their own."""
    steps: list[Operator] = []
    start, end = _named(subject, steps), _named(object_, steps)
    if isinstance(predicate, str):
        return [Match(start, predicate, end), *steps]
    operator, parts = predicate
    if operator == "^":
        return steps + _lowered(end, parts[0], start)
    if operator == "/":
        nodes = [start, *(hidden_variable() for _ in parts[1:]), end]
        return steps + [step for triple in zip(nodes, parts, nodes[1:]) for step in _lowered(*triple)]
    if operator == "|":
        return [*steps, Union([Group([Triple(start, part, end)]) for part in parts])]
    if operator == "!":
        return [*steps, _all_but(start, parts, end)]
    ends = hidden_variable(), hidden_variable()
    return [*steps, Reach((start, end), operator, Group([Triple(ends[0], parts[0], ends[1])]), ends)]


def _named(node: Node, steps: list[Operator]) -> Term:
    if not isinstance(node, Quoted):
        return node
    steps.append(Unquote(name := hidden_variable(), _named(node[0], steps), node[1], _named(node[2], steps)))
    return name


def _all_but(start: Term, properties: tuple[Term | Path, ...], end: Term) -> Union:
    def other_than(subject: Term, excluded: list[Term], object_: Term) -> Group:
        name = hidden_variable()
        return Group([Triple(subject, name, object_), Filter(Call("!", (Call("IN", (name, *excluded)),)))])

    forward = [part for part in properties if isinstance(part, str)]
    backward = [str(part.parts[0]) for part in properties if isinstance(part, Path)]
    groups = [other_than(start, forward, end)] if forward or not backward else []
    return Union(groups + ([other_than(end, backward, start)] if backward else []))
