"""SHACL's node expressions and embedded queries, as SPARQL patterns."""

from ....expressions.comparisons import TRUE
from ....model.rules.expressions import CASTS
from ....model.terms.term import Term, is_blank
from ....model.terms.vocabulary import SH
from ....support.errors import Location
from ....support.limits import Limits
from ...document import Document
from ...sparql import tree
from ...sparql.walking import in_scope, mentions, variables_of
from ..descriptions import number_of, short, text_of
from ..sparql.branches import THIS
from .constraints import call
from .queries import CURRENT_SHAPE, SHAPES_GRAPH, embedded_query
from .shapes import Shapes

# The pattern that gives a node expression's values, and the variable or constant that has them.
Nodes = tuple[list[tree.Element], Term]
# SHACL lets an engine lack these, if it says so.
_ALSO_PREBOUND = (CURRENT_SHAPE, SHAPES_GRAPH)
_AGGREGATES = {SH.count: "COUNT", SH.sum: "SUM", SH.min: "MIN", SH.max: "MAX", SH.groupConcat: "GROUP_CONCAT"}


class NodeExpressions:
    """Those of one rule, for the focus node THIS. Raises ValueError for one that is malformed or not supported."""

    def __init__(self, shapes: Shapes, document: Document, place: Location, limits: Limits) -> None:
        self._shapes, self._graph = shapes, shapes.graph
        self._document, self._place, self._limits = document, place, limits

    def query(self, node: Term, predicate: Term) -> tree.ParsedQuery:
        query = embedded_query(self._graph, node, predicate, self._document, self._place.file, self._limits)
        used = {*mentions(query.select), *(term for pattern in query.template for term in pattern[:3])}
        for name in filter(used.__contains__, _ALSO_PREBOUND):
            raise ValueError(f"${name[1:]} is not supported")
        return query

    def nodes(self, node: Term, above: tuple[Term, ...] = ()) -> Nodes:
        if not is_blank(node):
            return [], THIS if node == SH.this else node
        if node in above:
            raise ValueError("a node expression contains itself")
        said, inside, result = dict(self._graph.properties(node)), (*above, node), self._shapes.variable()

        def part(name: Term) -> Nodes:
            return self.nodes(self._graph.one(node, name), inside)

        def members(name: Term) -> list[Nodes]:
            return [self.nodes(member, inside) for member in self._graph.items(said[name])]

        elements, focus = part(SH.nodes) if SH.nodes in said else ([], THIS)
        if SH.path in said:
            return [_selected([*elements, self._step(focus, said[SH.path], result)], result, result)], result
        if SH.filterShape in said:
            return [*elements, tree.Filter(self._shapes.conforms(focus, said[SH.filterShape]))], focus
        if SH.union in said:
            return [tree.Union([tree.Group([_selected(*member, result)]) for member in members(SH.union)])], result
        if SH.intersection in said:
            return [_selected(*member, result, distinct=True) for member in members(SH.intersection)], result
        if SH.distinct in said:
            return [_selected(*part(SH.distinct), result, distinct=True)], result
        if SH.minus in said:
            unwanted = tree.Clause("MINUS", tree.Group([_selected(*part(SH.minus), result)]))
            return [_selected([_selected(elements, focus, result), unwanted], result, result)], result
        if SH.exists in said:
            return [tree.Bind(self._shapes.exists(*part(SH.exists)[0]), result)], result
        if SH["if"] in said:
            test, truth = part(SH["if"])
            holds = self._shapes.exists(*test, tree.Filter(call("SAMETERM", truth, TRUE)))
            cases = [(name, case) for name, case in ((SH.then, holds), (SH["else"], call("!", holds))) if name in said]
            return [tree.Union([tree.Group([_selected(*part(n), result), tree.Filter(t)]) for n, t in cases])], result
        for name in filter(said.__contains__, _AGGREGATES):
            (elements, value), separator = part(name), text_of(said.get(SH.separator, '""'))
            aggregate = tree.AggregateCall(self._shapes.variable(), _AGGREGATES[name], value, False, separator)
            return [tree.Select(tree.Group(elements), [tree.Bind(aggregate, result)])], result
        if SH.limit in said or SH.offset in said or SH.orderBy in said:
            return [self._sliced(node, inside, result)], result
        return self._computed(node, inside, result), result

    def _step(self, focus: Term, path: Term, result: Term) -> tree.Element:
        """The values of one node are a set. Those of several may repeat, which a sum or a count must see."""
        step = tree.Triple(focus, self._shapes.path(path), result)
        if isinstance(step.predicate, str):
            return step
        columns = [tree.Bind(name, name) for name in variables_of([focus, result])]
        return tree.Clause("LATERAL", tree.Group([tree.Select(tree.Group([step]), columns, distinct=True)]))

    def _sliced(self, node: Term, above: tuple[Term, ...], result: Term) -> tree.Select:
        """A limit, an offset and an order nest in this sequence, and together they are one query."""
        graph, found = self._graph, dict[Term, Term]()
        for name in SH.limit, SH.offset, SH.orderBy:
            if is_blank(node) and (value := graph.optional(node, name)):
                found[name], descends = value, graph.is_set(node, SH.desc)
                if not any(graph.objects(node, later) for later in {SH.offset, SH.orderBy} - found.keys()):
                    node = graph.one(node, SH.nodes)
        select = _selected([_selected(*self.nodes(node, above), result)], result, result)
        select.offset = int(number_of(found.get(SH.offset, '"0"'), SH.offset))
        select.limit = int(number_of(found[SH.limit], SH.limit)) if SH.limit in found else None
        if (order := found.get(SH.orderBy, SH.this)) != SH.this:
            key = tree.Triple(result, self._shapes.path(graph.one(order, SH.path)), self._shapes.variable())
            select.where.elements.append(tree.Clause("OPTIONAL", tree.Group([key])))
            select.order = [tree.Ordering(str(key.object), descends)]
        elif SH.orderBy in found:
            select.order = [tree.Ordering(result, descends)]
        return select

    def _computed(self, node: Term, above: tuple[Term, ...], result: Term) -> list[tree.Element]:
        graph = self._graph
        if graph.objects(node, SH.ask):
            return [tree.Bind(self._shapes.exists(self.query(node, SH.ask).select), result)]
        if graph.objects(node, SH.select):
            select = self.query(node, SH.select).select
            if len(columns := [name for name in in_scope(select) if name != THIS] or in_scope(select)) != 1:
                raise ValueError("the sh:select of a node expression must select one variable")
            return [_selected([select], columns[0], result)]
        for function, listed in (pair for pair in graph.properties(node) if graph.is_list(pair[1])):
            if function not in CASTS or len(arguments := graph.items(listed)) != 1:
                raise ValueError(f"it calls {short(function)}, and user-defined functions are not supported")
            elements, value = self.nodes(arguments[0], above)
            return [*elements, tree.Bind(call(function, value), result), tree.Filter(call("BOUND", result))]
        raise ValueError("a blank node in it is no node expression")


def _selected(elements: list[tree.Element], value: Term, result: Term, distinct: bool = False) -> tree.Select:
    return tree.Select(tree.Group(elements), [tree.Bind(value, result)], distinct)
