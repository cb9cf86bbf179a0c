"""What a tree holds: its nodes, and the variables that a pattern mentions, may bind and surely binds."""

from collections.abc import Iterable, Iterator

from ...model.rules.expressions import Computed, Expression, parts_of
from ...model.terms.term import Term
from .tree import (
    AggregateCall,
    Bind,
    Clause,
    Element,
    Exists,
    Filter,
    Graph,
    Group,
    Node,
    Path,
    Quoted,
    Select,
    Service,
    Triple,
    Union,
    Values,
    is_hidden,
)


def leaves_of(nodes: Iterable[Node | Path]) -> Iterator[Term]:
    """The terms and variables of a triple's positions, also those in triple terms."""
    for node in nodes:
        if isinstance(node, str):
            yield node
        elif isinstance(node, Quoted):
            yield from leaves_of(node)


def variables_of(nodes: Iterable[Node | Path]) -> list[Term]:
    return [leaf for leaf in leaves_of(nodes) if leaf[0] == "?"]


def outer_expressions(select: Select) -> list[Expression]:
    """Those that are evaluated after grouping."""
    columns = (column.expression for column in select.columns or ())
    return [*columns, *select.having, *(ordering.expression for ordering in select.order)]


def aggregates_of(select: Select) -> list[AggregateCall]:
    return [
        part
        for expression in outer_expressions(select)
        for part in parts_of(expression)
        if isinstance(part, AggregateCall)
    ]


def is_grouped(select: Select) -> bool:
    return bool(select.keys or aggregates_of(select))


def _children(node: Element | Computed) -> Iterable[Element | Expression]:
    match node:
        case Group():
            return node.elements
        case Union():
            return node.groups
        case Clause() | Graph() | Service() | Exists():
            return [node.group]
        case Filter() | Bind():
            return [node.expression]
        case AggregateCall() if node.argument is not None:
            return [node.argument]
        case Select():
            modifiers = [*node.keys, *node.having, *(ordering.expression for ordering in node.order)]
            return [*(node.columns or ()), node.where, *modifiers, *filter(None, [node.values])]
    return ()


def walk(root: Element | Expression) -> Iterator[Element | Expression]:
    """Every node and every part of an expression, in the order of the text."""
    pending = [root]
    while pending:
        yield (node := pending.pop())
        if isinstance(node, Element | Computed):
            pending += reversed(list(_children(node)))
        elif not isinstance(node, str):
            pending += reversed(node.arguments)


def mentions(root: Element | Expression) -> Iterator[Term]:
    """Each occurrence of a variable, wherever it stands."""
    for node in walk(root):
        match node:
            case str():
                yield from variables_of([node])
            case Triple():
                yield from variables_of(node[:3])
            case Bind():
                yield node.variable
            case Values():
                yield from node.variables
            case Graph() | Service():
                yield from variables_of([node.name])


def in_scope(element: Element) -> list[Term]:
    """The variables that its solutions may bind, in the order of the text."""
    found: Iterable[Term] = ()
    match element:
        case Triple():
            found = variables_of(element[:3])
        case Group():
            found = (variable for inner in element.elements for variable in in_scope(inner))
        case Union():
            found = (variable for inner in element.groups for variable in in_scope(inner))
        case Clause() if element.keyword != "MINUS":
            found = in_scope(element.group)
        case Graph():
            found = [*variables_of([element.name]), *in_scope(element.group)]
        case Service():
            found = in_scope(element.group)
        case Bind():
            found = [element.variable]
        case Values():
            found = element.variables
        case Select() if element.columns is not None:
            found = (column.variable for column in element.columns)
        case Select():
            inner = [key.variable for key in element.keys] if is_grouped(element) else in_scope(element.where)
            found = [*inner, *(element.values.variables if element.values else ())]
    return [variable for variable in dict.fromkeys(found) if not is_hidden(variable)]


def surely_bound(element: Element) -> set[Term]:
    """Variables that each of its solutions binds."""
    match element:
        case Triple():
            return set(variables_of(element[:3]))
        case Group():
            return set().union(*map(surely_bound, element.elements))
        case Union():
            return set.intersection(*map(surely_bound, element.groups))
        case Graph():
            return {*variables_of([element.name]), *surely_bound(element.group)}
        case Values():
            return {name for n, name in enumerate(element.variables) if all(row[n] for row in element.rows)}
        case Select():
            return surely_bound(element.where).intersection(in_scope(element)) - {
                column.variable for column in element.columns or () if column.expression != column.variable
            }
    return set()
