"""The tree of a query or update that rdflib has translated, and that comes without its text."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

from rdflib import BNode, Variable, paths

from ..formats.rdf.library_objects import plain_term
from ..formats.sparql import tree
from ..formats.sparql.tree import Bind, Clause, Element, Filter, Graphs, Group, Path, Quad, Select, Source, Triple
from ..model.rules.expressions import NEGATIVE, POSITIVE, Call, Expression, built_in, chained
from ..model.terms.term import DEFAULT_GRAPH, Term, is_iri
from ..sparql.algebra.plans import hidden_variable
from ..support.errors import InputError, Location

_UNARY = {"UnaryNot": "!", "UnaryMinus": NEGATIVE, "UnaryPlus": POSITIVE}
_CONNECTIVES = {"ConditionalOrExpression": "||", "ConditionalAndExpression": "&&"}
_ARGUMENTS = "text arg arg1 arg2 arg3 start length pattern replacement flags".split()
_MODIFIERS = ("Slice", "Distinct", "Reduced", "Project")


def query_tree(query: Any) -> tree.ParsedQuery:
    reader, algebra = _AlgebraReader(query, "the query"), query.algebra
    form = algebra.name.removesuffix("Query").upper()
    select = reader.select(algebra.p, projects=form == "SELECT") if algebra.p else Select(Group([]))
    found = tree.ParsedQuery(form, select, reader.source, reader.graphs(algebra.datasetClause))
    if form == "CONSTRUCT":
        found.template = reader.triples(algebra.template) if algebra.template else _triples_in(select.where)
    elif form == "DESCRIBE":
        found.described = list(map(reader.term, algebra.PV))
    return found


def update_tree(update: Any) -> tree.Update:
    reader = _AlgebraReader(update, "the update")
    return tree.Update(list(map(reader.operation, getattr(update, "algebra", update))), reader.source)


def _triples_in(group: Group) -> list[Triple]:
    return [element for element in group.elements if isinstance(element, Triple)]


class _AlgebraReader:
    def __init__(self, translated: Any, name: str) -> None:
        if not hasattr(translated, "algebra") and translated != []:
            raise InputError(f"give the text of {name}, or what rdflib prepared or translated", Location(name))
        self.source, self._base = Source("", name), getattr(getattr(translated, "prologue", None), "base", None)

    def term(self, node: Any) -> Term:
        if isinstance(node, Variable | BNode):
            return f"?{node}" if isinstance(node, Variable) else f"?_:{node} "
        if is_iri(term := plain_term(node)):
            self.source.iris[term] = 0
        return term

    def graphs(self, clauses: Any) -> Graphs | None:
        default, named = (
            [self.term(clause[kind]) for clause in clauses or () if kind in clause] for kind in ("default", "named")
        )
        return Graphs(tuple(default), tuple(named)) if default or named else None

    def triples(self, triples: Iterable[Any]) -> list[Triple]:
        return [Triple(self.term(s), self._path(p), self.term(o)) for s, p, o in triples]

    def _path(self, path: Any) -> Term | Path:
        match path:
            case paths.SequencePath() | paths.AlternativePath():
                return Path("/" if isinstance(path, paths.SequencePath) else "|", tuple(map(self._path, path.args)))
            case paths.NegatedPath():
                return Path("!", tuple(map(self._path, path.args)))
            case paths.InvPath():
                return Path("^", (self._path(path.arg),))
            case paths.MulPath():
                return Path(path.mod, (self._path(path.path),))
        if isinstance(path, Mapping):
            raise InputError("rdflib's translation of a negated inverse path loses its property; give the text")
        return self.term(path)

    def select(self, node: Any, projects: bool = True) -> Select:
        select = Select(Group([]))
        while node.name in _MODIFIERS:
            if node.name == "Slice":
                select.offset, select.limit = node.start, node.length
            select.distinct |= node.name == "Distinct"
            if node.name == "Project" and projects:
                select.columns = [Bind(name, name) for name in map(self.term, node.PV)]
            node, is_last = node.p, node.name == "Project"
            if is_last:
                break
        if node.name == "OrderBy":
            keys = (
                (key.expr, key.order) if getattr(key, "name", "") == "OrderCondition" else (key, "")
                for key in node.expr
            )
            select.order, node = [tree.Ordering(self.expression(key), order == "DESC") for key, order in keys], node.p
        select.where = self.group(node)
        return select

    def group(self, node: Any) -> Group:
        return Group(self._elements(node))

    def _before(self, node: Any) -> list[Element]:
        """A filter's scope ends with its group."""
        return [self.group(node)] if node.name == "Filter" else self._elements(node)

    def _elements(self, node: Any) -> list[Element]:
        match node.name:
            case "BGP":
                return list(self.triples(node.triples))
            case "Join":
                return [*self._before(node.p1), self.group(node.p2)]
            case "LeftJoin":
                test = [] if getattr(node.expr, "name", "") == "TrueFilter" else [Filter(self.expression(node.expr))]
                return [*self._before(node.p1), Clause("OPTIONAL", Group([*self._before(node.p2), *test]))]
            case "Minus":
                return [*self._before(node.p1), Clause("MINUS", self.group(node.p2))]
            case "Union":
                return [tree.Union([self.group(node.p1), self.group(node.p2)])]
            case "Filter":
                return [*self._elements(node.p), Filter(self.expression(node.expr))]
            case "Extend":
                name = self.term(node.var) if node.var else hidden_variable()
                return [*self._before(node.p), Bind(self.expression(node.expr), name)]
            case "Graph":
                return [tree.Graph(self.term(node.term), self.group(node.p))]
            case "ToMultiSet":
                return self._elements(node.p) if node.p != [] else [tree.Values([], [])]
            case "values":
                names = list(dict.fromkeys(name for row in node.res for name in row))
                cells = ([row.get(name, "UNDEF") for name in names] for row in node.res)
                rows = [tuple(None if type(cell) is str else self.term(cell) for cell in row) for row in cells]
                return [tree.Values(list(map(self.term, names)), rows)]
            case "AggregateJoin":
                return [self._grouped(node)]
            case name if name in _MODIFIERS:
                return [self.select(node)]
        raise InputError(
            f"rdflib's translation of {node.name} cannot be run; give the text", Location(self.source.name)
        )

    def _grouped(self, node: Any) -> Select:
        select = Select(self.group(node.p.p), [])
        select.keys = [Bind(self.expression(key), hidden_variable()) for key in node.p.expr or ()]
        for call in node.A:
            function = call.name.removeprefix("Aggregate_").upper().replace("GROUPCONCAT", "GROUP_CONCAT")
            argument = None if type(call.vars) is str else self.expression(call.vars)
            separator = " " if call.separator is None else str(call.separator)
            aggregate = tree.AggregateCall(hidden_variable(), function, argument, bool(call.distinct), separator)
            cast(list[Bind], select.columns).append(Bind(aggregate, self.term(call.res)))
        return select

    def expression(self, node: Any) -> Expression:
        if not isinstance(node, Mapping):
            return self.term(node)
        name, part = cast(Any, node).name, dict(node).get
        if name in _UNARY:
            return Call(_UNARY[name], self._all([part("expr")]))
        if name in _CONNECTIVES:
            return Call(_CONNECTIVES[name], self._all([part("expr"), *(part("other") or ())]))
        if name in ("AdditiveExpression", "MultiplicativeExpression"):
            return chained(list(part("op") or ()), list(self._all([part("expr"), *(part("other") or ())])))
        if name == "RelationalExpression" and part("op") in ("IN", "NOT IN"):
            found = Call("IN", self._all([part("expr"), *_listed(part("other"))]))
            return found if part("op") == "IN" else Call("!", (found,))
        if name == "RelationalExpression":
            return Call(str(part("op")), self._all([part("expr"), part("other")]))
        if name == "Function":
            self.source.calls.append(call := Call(self.term(part("iri")), self._all(_listed(part("expr")))))
            return call
        if name in ("Builtin_EXISTS", "Builtin_NOTEXISTS"):
            exists = tree.Exists(hidden_variable(), self.group(cast(Any, node).graph))
            return exists if name == "Builtin_EXISTS" else Call("!", (exists,))
        values = [part(key) for key in _ARGUMENTS if part(key) is not None]
        arguments = _listed(values[0]) if name in ("Builtin_CONCAT", "Builtin_COALESCE") and values else values
        return built_in(name.removeprefix("Builtin_").upper(), self._all(arguments), self._base)

    def _all(self, nodes: Iterable[Any]) -> tuple[Expression, ...]:
        return tuple(map(self.expression, nodes))

    def operation(self, node: Any) -> tree.Modify | tree.Manage:
        if node.name in ("InsertData", "DeleteData"):
            quads = self._quads(node)
            return tree.Modify(quads, []) if node.name == "DeleteData" else tree.Modify([], quads)
        if node.name == "DeleteWhere":
            named = [tree.Graph(self.term(g), Group([*self.triples(bgp)])) for g, bgp in (node.quads or {}).items()]
            return tree.Modify(self._quads(node), [], Group([*self.triples(node.triples or ()), *named]))
        if node.name == "Modify":
            home = self.term(node.withClause) if node.withClause else DEFAULT_GRAPH
            templates = self._quads(node.delete), self._quads(node.insert)
            return tree.Modify(*templates, self.group(node.where), home, self.graphs(node.using))
        graphs = [node.iri, node.graphiri or "DEFAULT"] if node.name == "Load" else node.graph or [node.graphiri]
        names = [{"DEFAULT": DEFAULT_GRAPH}.get(key, key) if type(key) is str else self.term(key) for key in graphs]
        return tree.Manage(node.name.upper(), bool(node.silent), names[0], names[-1])

    def _quads(self, template: Any) -> list[Quad]:
        blocks = [(None, template.triples or ()), *(template.quads or {}).items()] if template else []
        return [
            Quad(self.term(s), self.term(p), self.term(o), DEFAULT_GRAPH if graph is None else self.term(graph))
            for graph, triples in blocks
            for s, p, o in triples
        ]


def _listed(arguments: Any) -> list[Any]:
    """rdflib writes an empty list as rdf:nil."""
    return [] if arguments is None or isinstance(arguments, str) else list(arguments)
