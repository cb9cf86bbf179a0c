"""Whole queries, updates, claims and files of rules."""

from collections.abc import Callable, Collection
from typing import TypeVar

from ...model.rules.expressions import Expression
from ...model.terms.term import DEFAULT_GRAPH, Term
from ...model.terms.vocabulary import STANDARD_PREFIXES
from ...support.errors import InputError, LimitError, Location
from ...support.limits import Limits
from ..scanner import Names
from .keywords import UPDATE_VERBS
from .patterns import PatternParser
from .tree import Element, Graph, Group, Manage, Modify, Quad, Query, Quoted, Select, Triple, Update, is_hidden
from .walking import in_scope, variables_of

Tree = TypeVar("Tree")


def parse_query(text: str, name: str, names: Names, limits: Limits, given: Collection[Term] = ()) -> Query:
    return _whole(_Parser(text, name, names, limits, given), _Parser.only_query)


def parse_update(text: str, name: str, names: Names, limits: Limits, given: Collection[Term] = ()) -> Update:
    return _whole(_Parser(text, name, names, limits, given), _Parser.update)


def parse_queries(text: str, name: str, names: Names, limits: Limits) -> list[Query]:
    """One after another, as in a file of rules."""
    return _whole(_Parser(text, name, names, limits), _Parser.queries)


def parse_claim(text: str, name: str, names: Names, limits: Limits) -> Query:
    """A query, or bare patterns, which stand for SELECT *."""
    return _whole(_Parser(text, name, names, limits), _Parser.claim)


def parse_expression(text: str) -> Expression:
    """For expressions that the code itself spells out."""
    return _whole(_Parser(text, "the expression", Names(STANDARD_PREFIXES, None), Limits()), _Parser.expression)


def _whole(parser: "_Parser", read: Callable[["_Parser"], Tree]) -> Tree:
    try:
        tree = read(parser)
    except RecursionError:
        raise LimitError("this nests too deeply to be read", parser.location()) from None
    if not parser.done:
        raise parser.expected("the end")
    return tree


class _Parser(PatternParser):
    def only_query(self) -> Query:
        if self.done:
            raise InputError("the query is empty", Location(self.name))
        self.prologue()
        return self._query()

    def queries(self) -> list[Query]:
        found = []
        self.prologue(as_in_turtle=True)
        while not self.done:
            self.block_of_label = {}
            found.append(self._query())
            self.accept(";")
            self.prologue(as_in_turtle=True)
        return found

    def claim(self) -> Query:
        self.prologue(as_in_turtle=True)
        if self.word in ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE"):
            return self._query()
        start = self.position
        self.keyword("WHERE")
        return Query("SELECT", Select(Group(self.elements(), start), start=start), self.source)

    def _query(self) -> Query:
        if self.word in UPDATE_VERBS:
            raise self.error(f"{self.word} belongs in an update, and this takes a query")
        if self.word == "SELECT":
            query = Query("SELECT", self.select_clause(), self.source)
        else:
            query = Query("ASK", Select(Group([]), start=self.position), self.source)
        form = "SELECT" if query.form == "SELECT" else self.keyword("ASK", "CONSTRUCT", "DESCRIBE")
        if not form:
            raise self.expected("SELECT, ASK, CONSTRUCT or DESCRIBE")
        if form == "CONSTRUCT":
            self._construct(query)
        elif form == "DESCRIBE":
            self._describe(query)
        else:
            query.graphs = self.graph_clauses("FROM")
            self.where_clause(query.select)
        self.modifiers(query.select, form == "SELECT")
        return query

    def _construct(self, query: Query) -> None:
        query.form, is_short = "CONSTRUCT", not self.sees("{")
        if not is_short:
            query.template = self._template()
        query.graphs = self.graph_clauses("FROM")
        if not is_short:
            return self.where_clause(query.select)
        self.require("WHERE")
        query.template = self._template()
        query.select.where = Group(list(query.template), query.select.start)

    def _describe(self, query: Query) -> None:
        query.form = "DESCRIBE"
        if not (describes_all := self.accept("*")):
            query.described = list(iter(lambda: self.variable() or self.iri(), None))
            if not query.described:
                raise self.expected("'*', a variable or an IRI")
        query.graphs = self.graph_clauses("FROM")
        if self.word == "WHERE" or self.sees("{"):
            self.where_clause(query.select)
        if describes_all:
            query.described = in_scope(query.select.where)

    def _template(self) -> list[Triple]:
        self.expect("{")
        triples = self._plain_triples({})
        self.expect("}", "'.' or '}'")
        return triples

    def _plain_triples(self, labels: dict[str, int]) -> list[Triple]:
        """The labels of a template's blank nodes have nothing to do with those of the pattern."""
        triples: list[Triple] = []
        outer, self.block_of_label, self.allows_paths = self.block_of_label, labels, False
        while not self.sees("}") and self.word != "GRAPH":
            self.same_subject(triples)
            if not self.accept("."):
                break
        self.block_of_label, self.allows_paths = outer, True
        return triples

    # Updates

    def update(self) -> Update:
        operations: list[Modify | Manage] = []
        data_labels: dict[str, int] = {}
        self.prologue()
        while not self.done:
            self.block_of_label = {}
            self.new_block()
            operations.append(
                self._modify(data_labels) if self.word in ("INSERT", "DELETE", "WITH") else self._manage()
            )
            if not self.done:
                self.expect(";")
            self.prologue()
        return Update(operations, self.source)

    def _graph(self, *keywords: str) -> Term:
        if keyword := self.keyword(*keywords):
            return DEFAULT_GRAPH if keyword == "DEFAULT" else keyword
        if not self.keyword("GRAPH") and keywords != ("DEFAULT",):
            raise self.expected(" or ".join(("GRAPH", *keywords)))
        return self.required_iri()

    def _manage(self) -> Manage:
        start = self.position
        if not (verb := self.keyword(*UPDATE_VERBS)):
            raise self.expected("an update operation such as INSERT or DELETE")
        silent, target = bool(self.keyword("SILENT")), DEFAULT_GRAPH
        if verb == "LOAD":
            graph = self.required_iri()
            target = self._graph() if self.keyword("INTO") else DEFAULT_GRAPH
        elif verb == "CREATE":
            graph = self._graph()
        elif verb in ("CLEAR", "DROP"):
            graph = self._graph("DEFAULT", "NAMED", "ALL")
        else:
            graph = self._graph("DEFAULT")
            self.require("TO")
            target = self._graph("DEFAULT")
        return Manage(verb, silent, graph, target, start)

    def _modify(self, data_labels: dict[str, int]) -> Modify:
        modify = Modify([], [], start=self.position)
        if self.keyword("WITH"):
            modify.graph = self.required_iri()
        deletes = self.require("DELETE", "INSERT") == "DELETE"
        short_form = self.keyword("DATA", *["WHERE"] * deletes) if modify.graph == DEFAULT_GRAPH else ""
        is_data = self.is_in_data = short_form == "DATA"
        blocks = self._blocks_of_quads(data_labels if is_data else {})
        self.is_in_data = False
        (modify.delete if deletes else modify.insert).extend(self._quads(blocks, is_data, deletes))
        if short_form == "WHERE":
            groups = [(graph, Group(list[Element](triples))) for graph, triples in blocks]
            modify.where = Group([own if graph == DEFAULT_GRAPH else Graph(graph, own) for graph, own in groups])
        elif not short_form:
            if deletes and self.keyword("INSERT"):
                modify.insert = self._quads(self._blocks_of_quads({}), is_data=False, deletes=False)
            modify.using = self.graph_clauses("USING")
            self.require("WHERE")
            modify.where = self.group()
        return modify

    def _blocks_of_quads(self, labels: dict[str, int]) -> list[tuple[Term, list[Triple]]]:
        self.expect("{")
        blocks = [(DEFAULT_GRAPH, self._plain_triples(labels))]
        while self.keyword("GRAPH"):
            graph = self.variable() or self.required_iri()
            self.expect("{")
            blocks.append((graph, self._plain_triples(labels)))
            self.expect("}", "'.' or '}'")
            self.accept(".")
            blocks.append((DEFAULT_GRAPH, self._plain_triples(labels)))
        self.expect("}", "'.' or '}'")
        return [(graph, triples) for graph, triples in blocks if triples]

    def _quads(self, blocks: list[tuple[Term, list[Triple]]], is_data: bool, deletes: bool) -> list[Quad]:
        quads = []
        for graph, triples in blocks:
            for subject, predicate, object_, start in triples:
                quads.append(quad := Quad(subject, str(predicate), object_, graph))
                if deletes and any(map(is_hidden, variables_of(quad))):
                    cause = "DELETE cannot have blank nodes, which [ ], ( ), << >> and {| |} make too; use a variable"
                    raise self.error(cause, start)
                if is_data and not _can_hold(Quoted(*quad[:3])):
                    raise self.error("RDF cannot hold this triple: its subject is no IRI or blank node", start)
        return quads


def _can_hold(triple: Quoted) -> bool:
    is_node = isinstance(triple.subject, str) and not triple.subject.startswith(('"', "<<"))
    return is_node and (isinstance(triple.object, str) or _can_hold(triple.object))
