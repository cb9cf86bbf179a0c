"""What a tree holds: its nodes, and the variables that a pattern mentions, may bind and surely binds."""

from collections.abc import Iterable, Iterator

from ...model.rules.expressions import Computed, Expression, parts_of
from ...model.terms.term import Term
from . import tree


def leaves_of(nodes: Iterable[tree.Node | tree.Path]) -> Iterator[Term]:
    """The terms and variables of a triple's positions, also those in triple terms."""
    for node in nodes:
        if isinstance(node, str):
            yield node
        elif isinstance(node, tree.Quoted):
            yield from leaves_of(node)


def variables_of(nodes: Iterable[tree.Node | tree.Path]) -> list[Term]:
    return [leaf for leaf in leaves_of(nodes) if leaf[0] == "?"]


def outer_expressions(select: tree.Select) -> list[Expression]:
    """Those that are evaluated after grouping."""
    columns = (column.expression for column in select.columns or ())
    return [*columns, *select.having, *(ordering.expression for ordering in select.order)]


def aggregates_of(select: tree.Select) -> list[tree.AggregateCall]:
    return [
        part
        for expression in outer_expressions(select)
        for part in parts_of(expression)
        if isinstance(part, tree.AggregateCall)
    ]


def is_grouped(select: tree.Select) -> bool:
    return bool(select.keys or aggregates_of(select))


def _children(node: tree.Element | Computed) -> Iterable[tree.Element | Expression]:
    match node:
        case tree.Group():
            return node.elements
        case tree.Union():
            return node.groups
        case tree.Clause() | tree.Graph() | tree.Service() | tree.Exists():
            return [node.group]
        case tree.Filter() | tree.Bind():
            return [node.expression]
        case tree.AggregateCall() if node.argument is not None:
            return [node.argument]
        case tree.Select():
            modifiers = [*node.keys, *node.having, *(ordering.expression for ordering in node.order)]
            return [*(node.columns or ()), node.where, *modifiers, *filter(None, [node.values])]
    return ()


def walk(root: tree.Element | Expression) -> Iterator[tree.Element | Expression]:
    """Every node and every part of an expression, in the order of the text."""
    pending = [root]
    while pending:
        yield (node := pending.pop())
        if isinstance(node, tree.Element | Computed):
            pending += reversed(list(_children(node)))
        elif not isinstance(node, str):
            pending += reversed(node.arguments)


def mentions(root: tree.Element | Expression) -> Iterator[Term]:
    """Each occurrence of a variable, wherever it stands."""
    for node in walk(root):
        match node:
            case str():
                yield from variables_of([node])
            case tree.Triple():
                yield from variables_of(node[:3])
            case tree.Bind():
                yield node.variable
            case tree.Values():
                yield from node.variables
            case tree.Graph() | tree.Service():
                yield from variables_of([node.name])


def in_scope(element: tree.Element) -> list[Term]:
    """The variables that its solutions may bind, in the order of the text."""
    found: Iterable[Term] = ()
    match element:
        case tree.Triple():
            found = variables_of(element[:3])
        case tree.Group():
            found = (variable for inner in element.elements for variable in in_scope(inner))
        case tree.Union():
            found = (variable for inner in element.groups for variable in in_scope(inner))
        case tree.Clause() if element.keyword != "MINUS":
            found = in_scope(element.group)
        case tree.Graph():
            found = [*variables_of([element.name]), *in_scope(element.group)]
        case tree.Service():
            found = in_scope(element.group)
        case tree.Bind():
            found = [element.variable]
        case tree.Values():
            found = element.variables
        case tree.Select() if element.columns is not None:
            found = (column.variable for column in element.columns)
        case tree.Select():
            inner = [key.variable for key in element.keys] if is_grouped(element) else in_scope(element.where)
            found = [*inner, *(element.values.variables if element.values else ())]
    return [variable for variable in dict.fromkeys(found) if not tree.is_hidden(variable)]


def surely_bound(element: tree.Element) -> set[Term]:
    """Variables that each of its solutions binds."""
    match element:
        case tree.Triple():
            return set(variables_of(element[:3]))
        case tree.Group():
            return set().union(*map(surely_bound, element.elements))
        case tree.Union():
            return set.intersection(*map(surely_bound, element.groups))
        case tree.Graph():
            return {*variables_of([element.name]), *surely_bound(element.group)}
        case tree.Values():
            return {name for n, name in enumerate(element.variables) if all(row[n] for row in element.rows)}
        case tree.Select():
            return surely_bound(element.where).intersection(in_scope(element)) - {
                column.variable for column in element.columns or () if column.expression != column.variable
            }
    return set()
