"""SPARQL text to a tree, by recursive descent. The methods follow the grammar, from a whole query down to a call."""

import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar, cast

from ...model.rules.expressions import BUILT_INS, NEGATIVE, POSITIVE, Call, Expression, built_in, chained, variables_in
from ...model.terms.term import DEFAULT_GRAPH, Term, is_iri, triple_term
from ...model.terms.vocabulary import RDF, STANDARD_PREFIXES
from ...support.errors import InputError, LimitError, Location
from ...support.limits import Limits
from ..scanner import IRI_REFERENCE, Names, string_value
from . import tree
from .keywords import AGGREGATES, UPDATE_VERBS, KeywordScanner
from .walking import in_scope, is_grouped, variables_of

Tree = TypeVar("Tree")

_ELEMENTS = ("BIND", "FILTER", "GRAPH", "LATERAL", "MINUS", "OPTIONAL", "SERVICE", "VALUES")
_INTEGER = re.compile(r"[0-9]+")
# No table has more rows, and a larger number would not fit in a column.
_MOST_ROWS = 1 << 60
_COMPARISON = re.compile(r"!=|<=|>=|[<>=]")
_IRI = re.compile(IRI_REFERENCE)
_PLUS_OR_MINUS, _TIMES_OR_OVER = re.compile(r"[-+]"), re.compile(r"[*/]")
_UNARY = re.compile(r"!|[-+](?!\.?[0-9])")
_UNARY_NAMES = {"!": "!", "-": NEGATIVE, "+": POSITIVE}


def parse_query(text: str, name: str, names: Names, limits: Limits, given: Collection[Term] = ()) -> tree.ParsedQuery:
    return _parse_all(_SparqlParser(text, name, names, limits, given), _SparqlParser.only_query)


def parse_update(text: str, name: str, names: Names, limits: Limits, given: Collection[Term] = ()) -> tree.Update:
    return _parse_all(_SparqlParser(text, name, names, limits, given), _SparqlParser.update)


def parse_queries(text: str, name: str, names: Names, limits: Limits) -> list[tree.ParsedQuery]:
    """One after another, as in a file of rules."""
    return _parse_all(_SparqlParser(text, name, names, limits), _SparqlParser.queries)


def parse_claim(text: str, name: str, names: Names, limits: Limits) -> tree.ParsedQuery:
    """A query, or bare patterns, which stand for SELECT *."""
    return _parse_all(_SparqlParser(text, name, names, limits), _SparqlParser.claim)


def parse_expression(text: str) -> Expression:
    """For expressions that are written in the code itself."""
    return _parse_all(
        _SparqlParser(text, "the expression", Names(STANDARD_PREFIXES, None), Limits()), _SparqlParser.expression
    )


def _parse_all(parser: "_SparqlParser", read: Callable[["_SparqlParser"], Tree]) -> Tree:
    try:
        tree = read(parser)
    except RecursionError:
        raise LimitError("this nests too deeply to be read", parser.location()) from None
    if not parser.done:
        raise parser.expected("the end")
    return tree


class _SparqlParser(KeywordScanner):
    """`given` are variables that get their values from outside, and so may stand beside aggregates."""

    def __init__(self, text: str, name: str, names: Names, limits: Limits, given: Collection[Term] = ()) -> None:
        super().__init__(text, name, names, limits)
        self._given = given
        self._allows_paths, self._allows_aggregates = True, False
        # The basic graph patterns are numbered, since the label of a blank node may stand in only one.
        self._block = self._blocks = 0
        self._block_of_label: dict[str, int] = {}

    # Queries

    def only_query(self) -> tree.ParsedQuery:
        if self.done:
            raise InputError("the query is empty", Location(self.name))
        self.prologue()
        return self._query()

    def queries(self) -> list[tree.ParsedQuery]:
        found = []
        self.prologue(as_in_turtle=True)
        while not self.done:
            self._block_of_label = {}
            found.append(self._query())
            self.accept(";")
            self.prologue(as_in_turtle=True)
        return found

    def claim(self) -> tree.ParsedQuery:
        self.prologue(as_in_turtle=True)
        if self.word in ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE"):
            return self._query()
        start = self.position
        self.keyword("WHERE")
        return tree.ParsedQuery("SELECT", tree.Select(tree.Group(self._elements(), start), start=start), self.source)

    def _query(self) -> tree.ParsedQuery:
        if self.word in UPDATE_VERBS:
            raise self.error(f"{self.word} belongs in an update, and this takes a query")
        if self.word == "SELECT":
            query = tree.ParsedQuery("SELECT", self._select_clause(), self.source)
        else:
            select = tree.Select(tree.Group([]), start=self.position)
            if not (form := self.keyword("ASK", "CONSTRUCT", "DESCRIBE")):
                raise self.expected("SELECT, ASK, CONSTRUCT or DESCRIBE")
            query = tree.ParsedQuery(cast(Any, form), select, self.source)
        if query.form == "CONSTRUCT":
            self._construct(query)
        elif query.form == "DESCRIBE":
            self._describe(query)
        else:
            query.graphs = self._graph_clauses("FROM")
            self._where_clause(query.select)
        self._modifiers(query.select, query.form == "SELECT")
        return query

    def _construct(self, query: tree.ParsedQuery) -> None:
        if self.sees("{"):
            query.template, query.graphs = self._template(), self._graph_clauses("FROM")
            return self._where_clause(query.select)
        query.graphs = self._graph_clauses("FROM")
        self.require("WHERE")
        query.template = self._template()
        query.select.where = tree.Group(list(query.template), query.select.start)

    def _describe(self, query: tree.ParsedQuery) -> None:
        if not (describes_all := self.accept("*")):
            query.described = list(iter(lambda: self.variable() or self.iri(), None))
            if not query.described:
                raise self.expected("'*', a variable or an IRI")
        query.graphs = self._graph_clauses("FROM")
        if self.word == "WHERE" or self.sees("{"):
            self._where_clause(query.select)
        if describes_all:
            query.described = in_scope(query.select.where)

    def _template(self) -> list[tree.Triple]:
        self.expect("{")
        triples = self._plain_triples({})
        self.expect("}", "'.' or '}'")
        return triples

    def _plain_triples(self, labels: dict[str, int]) -> list[tree.Triple]:
        """The labels of a template's blank nodes have nothing to do with those of the pattern."""
        triples: list[tree.Triple] = []
        outer, self._block_of_label, self._allows_paths = self._block_of_label, labels, False
        while not self.sees("}") and self.word != "GRAPH":
            self._same_subject(triples)
            if not self.accept("."):
                break
        self._block_of_label, self._allows_paths = outer, True
        return triples

    # SELECT and the modifiers

    def _subquery(self) -> tree.Select:
        select = self._select_clause()
        self._where_clause(select)
        self._modifiers(select)
        return select

    def _select_clause(self) -> tree.Select:
        select = tree.Select(tree.Group([]), start=self.position)
        self.require("SELECT")
        select.distinct = self.keyword("DISTINCT", "REDUCED") == "DISTINCT"
        if self.accept("*"):
            return select
        select.columns, self._allows_aggregates = [], True
        while True:
            start = self.position
            if variable := self.variable():
                select.columns.append(tree.Bind(variable, variable, start))
            elif self.sees("("):
                select.columns.append(self._assignment(start))
            else:
                break
        self._allows_aggregates = False
        if not select.columns:
            raise self.expected("'*', a variable or (expression AS ?variable)")
        return select

    def _graph_clauses(self, keyword: str) -> tree.Graphs | None:
        default: list[Term] = []
        named: list[Term] = []
        while self.keyword(keyword):
            (named if self.keyword("NAMED") else default).append(self.required_iri())
        return tree.Graphs(tuple(default), tuple(named)) if default or named else None

    def _where_clause(self, select: tree.Select) -> None:
        self.keyword("WHERE")
        select.where = self._group()

    def _modifiers(self, select: tree.Select, is_select: bool = True) -> None:
        if self.keyword("GROUP"):
            self.require("BY")
            while not select.keys or self._starts_condition():
                select.keys.append(self._key())
        self._allows_aggregates = True
        if self.keyword("HAVING"):
            while not select.having or self._starts_constraint():
                select.having.append(self._constraint())
        if self.keyword("ORDER"):
            self.require("BY")
            while not select.order or self._starts_condition() or self.word in ("ASC", "DESC"):
                select.order.append(self._ordering())
        self._allows_aggregates = False
        remaining = ["LIMIT", "OFFSET"]
        while word := self.keyword(*remaining):
            remaining.remove(word)
            if not (digits := self.take(_INTEGER)):
                raise self.expected("a whole number")
            setattr(select, word.lower(), min(int(digits.lstrip("0")[:20] or 0), _MOST_ROWS))
        start = self.position
        if self.keyword("VALUES"):
            select.values = self._values(start)
        if is_select:
            self._check_columns(select)

    def _starts_condition(self) -> bool:
        return self._starts_constraint() or bool(self.ahead(self.patterns.variable))

    def _key(self) -> tree.Bind:
        start, name = self.position, None
        if self.accept("("):
            expression = self.expression()
            name = self.required_variable() if self.keyword("AS") else None
            self.expect(")")
        else:
            expression = self.variable() or self._constraint()
        if not name:
            name = expression if isinstance(expression, str) and expression[0] == "?" else self.hidden_variable()
        return tree.Bind(expression, name, start)

    def _ordering(self) -> tree.Ordering:
        if (word := self.keyword("ASC", "DESC")) and not self.sees("("):
            raise self.expected("'('")
        return tree.Ordering(self.variable() or self._constraint(), word == "DESC")

    def _check_columns(self, select: tree.Select) -> None:
        grouped = is_grouped(select)
        if select.columns is None:
            if grouped:
                raise self.error("SELECT * cannot stand beside GROUP BY or an aggregate", select.start)
            return
        known = {key.variable for key in select.keys} if grouped else set(in_scope(select.where))
        known.update(select.values.variables if select.values else ())
        chosen: set[Term] = set()
        for column in select.columns:
            if column.variable in chosen:
                raise self.error(f"{column.variable} is selected twice", column.start)
            if column.expression != column.variable and column.variable in known:
                raise self.error(f"AS cannot set {column.variable}, which is in use already", column.start)
            for variable in variables_in(column.expression) if grouped else ():
                if not (variable in known or variable in chosen or variable in self._given or tree.is_hidden(variable)):
                    raise self.error(f"{variable} must be in GROUP BY, or inside an aggregate", column.start)
            chosen.add(column.variable)

    # Updates

    def update(self) -> tree.Update:
        operations: list[tree.Modify | tree.Manage] = []
        data_labels: dict[str, int] = {}
        self.prologue()
        while not self.done:
            self._block_of_label = {}
            self._new_block()
            operations.append(
                self._modify(data_labels) if self.word in ("INSERT", "DELETE", "WITH") else self._manage()
            )
            if not self.done:
                self.expect(";")
            self.prologue()
        return tree.Update(operations, self.source)

    def _graph(self, *keywords: str) -> Term:
        if keyword := self.keyword(*keywords):
            return DEFAULT_GRAPH if keyword == "DEFAULT" else keyword
        if not self.keyword("GRAPH") and keywords != ("DEFAULT",):
            raise self.expected(" or ".join(("GRAPH", *keywords)))
        return self.required_iri()

    def _manage(self) -> tree.Manage:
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
        return tree.Manage(verb, silent, graph, target, start)

    def _modify(self, data_labels: dict[str, int]) -> tree.Modify:
        modify = tree.Modify([], [], start=self.position)
        if self.keyword("WITH"):
            modify.graph = self.required_iri()
        deletes = self.require("DELETE", "INSERT") == "DELETE"
        short_form = self.keyword("DATA", *["WHERE"] * deletes) if modify.graph == DEFAULT_GRAPH else ""
        is_data = self.is_in_data = short_form == "DATA"
        blocks = self._blocks_of_quads(data_labels if is_data else {})
        self.is_in_data = False
        (modify.delete if deletes else modify.insert).extend(self._quads(blocks, is_data, deletes))
        if short_form == "WHERE":
            groups = [(graph, tree.Group(list[tree.Element](triples))) for graph, triples in blocks]
            modify.where = tree.Group(
                [group if graph == DEFAULT_GRAPH else tree.Graph(graph, group) for graph, group in groups]
            )
        elif not short_form:
            if deletes and self.keyword("INSERT"):
                modify.insert = self._quads(self._blocks_of_quads({}), is_data=False, deletes=False)
            modify.using = self._graph_clauses("USING")
            self.require("WHERE")
            modify.where = self._group()
        return modify

    def _blocks_of_quads(self, labels: dict[str, int]) -> list[tuple[Term, list[tree.Triple]]]:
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

    def _quads(self, blocks: list[tuple[Term, list[tree.Triple]]], is_data: bool, deletes: bool) -> list[tree.Quad]:
        quads = []
        for graph, triples in blocks:
            for subject, predicate, object_, start in triples:
                quads.append(quad := tree.Quad(subject, str(predicate), object_, graph))
                if deletes and any(map(tree.is_hidden, variables_of(quad))):
                    cause = "DELETE cannot have blank nodes, which [ ], ( ), << >> and {| |} make too; use a variable"
                    raise self.error(cause, start)
                if is_data and not _can_hold(tree.Quoted(*quad[:3])):
                    raise self.error("RDF cannot hold this triple: its subject is no IRI or blank node", start)
        return quads

    # Groups of graph patterns

    def _new_block(self) -> None:
        self._block = self._blocks = self._blocks + 1

    def _group(self) -> tree.Group:
        start = self.position
        self.expect("{")
        with self.nested():
            elements: list[tree.Element] = [self._subquery()] if self.word == "SELECT" else self._elements()
        self.expect("}")
        return tree.Group(elements, start)

    def _elements(self) -> list[tree.Element]:
        elements: list[tree.Element] = []
        # The variables of the first `scoped` elements. They are collected only when a BIND asks.
        scope, scoped = set[Term](), 0
        self._new_block()
        while not (self.done or self.sees("}")):
            if self.word in _ELEMENTS or self.sees("{"):
                element = self._element()
                if isinstance(element, tree.Bind):
                    scope.update(in_scope(tree.Group(elements[scoped:])))
                    scoped = len(elements)
                    if element.variable in scope:
                        raise self.error(f"BIND cannot set {element.variable}, which is in use already", element.start)
                if not isinstance(element, tree.Filter):
                    self._new_block()
                elements.append(element)
                self.accept(".")
            else:
                self._same_subject(triples := list[tree.Triple]())
                elements += triples
                if not (self.accept(".") or self.done or self.word in _ELEMENTS or self.sees("{") or self.sees("}")):
                    raise self.expected("'.' or '}'")
            self.check_chain(len(elements))
        return elements

    def _element(self) -> tree.Element:
        start, word = self.position, self.keyword(*_ELEMENTS)
        if word == "FILTER":
            return tree.Filter(self._constraint(), start)
        if word == "BIND":
            return self._assignment(start)
        if word == "VALUES":
            return self._values(start)
        if word == "GRAPH":
            return tree.Graph(self.variable() or self.required_iri(), self._group(), start)
        if word == "SERVICE":
            silent = bool(self.keyword("SILENT"))
            return tree.Service(self.variable() or self.required_iri(), self._group(), silent, start)
        if word:
            return tree.Clause(cast(Any, word), self._group(), start)
        groups = [self._group()]
        while self.keyword("UNION"):
            groups.append(self._group())
            self.check_chain(len(groups))
        return groups[0] if len(groups) == 1 else tree.Union(groups, start)

    def _assignment(self, start: int) -> tree.Bind:
        self.expect("(")
        expression = self.expression()
        self.require("AS")
        found = tree.Bind(expression, self.required_variable(), start)
        self.expect(")")
        return found

    def _values(self, start: int) -> tree.Values:
        is_bare = not self.accept("(")
        variables = [self.required_variable()] if is_bare else list(iter(self.variable, None))
        if not is_bare:
            self.expect(")", "a variable or ')'")
        if len(set(variables)) < len(variables):
            raise self.error("VALUES names a variable twice", start)
        self.expect("{")
        rows = []
        while not self.accept("}"):
            rows.append((self._value(),) if is_bare else self._row(len(variables)))
        return tree.Values(variables, rows, start)

    def _row(self, width: int) -> tuple[Term | None, ...]:
        start, row = self.position, []
        self.expect("(", "'(' or '}'")
        while not self.accept(")"):
            row.append(self._value())
        if len(row) != width:
            raise self.error(f"this row has {len(row)} values for {width} variables", start)
        return tuple(row)

    def _value(self) -> Term | None:
        start = self.position
        if self.keyword("UNDEF"):
            return None
        if term := self.constant():
            return term
        if not self.sees("<<("):
            raise self.expected("an IRI, a literal or UNDEF")
        if variables_in(found := self._triple_expression()):
            raise self.error("VALUES cannot hold a variable", start)
        return _ground(found)

    # Triples. A method that takes a list adds the triples that it reads.

    def _blank(self) -> Term | None:
        start = self.position
        if label := self.take(self.patterns.blank):
            if self._block_of_label.setdefault(label, self._block) != self._block:
                raise self.error(f"{label} is used in another group of triples too; a variable would join them", start)
            return f"?{label} "
        if self.accept("[") and self.accept("]"):
            return self.hidden_variable()
        self.position = start
        return None

    def _verb(self) -> Term:
        return self.variable() or self._property()

    def _term(self) -> tree.Node:
        if term := self.variable() or self.constant() or self._blank():
            return term
        if not self.accept("<<("):
            raise self.expected("a term")
        with self.nested():
            found = _quoted(self._term(), self._verb(), self._term())
        self.expect(")>>")
        return found

    def _quotable(self, triples: list[tree.Triple]) -> tree.Node:
        return self._reified(triples) if self.sees("<<") and not self.sees("<<(") else self._term()

    def _reifier(self) -> Term:
        return self.variable() or self.iri() or self._blank() or self.hidden_variable()

    def _reified(self, triples: list[tree.Triple]) -> Term:
        start = self.position
        self.expect("<<")
        with self.nested():
            term = _quoted(self._quotable(triples), self._verb(), self._quotable(triples))
        reifier = self._reifier() if self.accept("~") else self.hidden_variable()
        self.expect(">>")
        triples.append(tree.Triple(reifier, RDF.reifies, term, start))
        return reifier

    def _node(self, triples: list[tree.Triple]) -> tree.Node:
        if self.accept("("):
            return self._collection(triples)
        if not self.accept("["):
            return self._quotable(triples)
        node = self.hidden_variable()
        if not self.sees("]"):
            with self.nested():
                self._properties(node, triples)
        self.expect("]")
        return node

    def _collection(self, triples: list[tree.Triple]) -> Term:
        start, items = self.position, []
        with self.nested():
            while not self.accept(")"):
                items.append(self._node(triples))
        cells = [*(self.hidden_variable() for _ in items), RDF.nil]
        for cell, item, rest in zip(cells, items, cells[1:]):
            triples += tree.Triple(cell, RDF.first, item, start), tree.Triple(cell, RDF.rest, rest, start)
        return cells[0]

    def _same_subject(self, triples: list[tree.Triple]) -> None:
        known = len(triples)
        subject = self._node(triples)
        if len(triples) == known or self._starts_predicate():
            self._properties(subject, triples)

    def _starts_predicate(self) -> bool:
        if self.word:
            return self.word == "A"
        return self.text.startswith(tuple("?$<^!("), self.position) or bool(self.ahead(self.patterns.prefix))

    def _properties(self, subject: tree.Node, triples: list[tree.Triple]) -> None:
        while True:
            start = self.position
            predicate = (self.variable() or self._path()) if self._allows_paths else self._verb()
            while True:
                position = len(triples)
                triple = tree.Triple(subject, predicate, self._node(triples), start)
                triples.insert(position, triple)
                self._annotations(triple, triples)
                if not self.accept(","):
                    break
            if not self.sees(";"):
                return
            while self.accept(";"):
                pass
            if not self._starts_predicate():
                return

    def _annotations(self, triple: tree.Triple, triples: list[tree.Triple]) -> None:
        while self.text.startswith(("~", "{|"), start := self.position):
            if isinstance(triple.predicate, tree.Path):
                raise self.error("a property path cannot have an annotation")
            reifier = self._reifier() if self.accept("~") else self.hidden_variable()
            triples.append(
                tree.Triple(reifier, RDF.reifies, _quoted(triple.subject, triple.predicate, triple.object), start)
            )
            if self.accept("{|"):
                with self.nested():
                    self._properties(reifier, triples)
                self.expect("|}")

    # Property paths

    def _path(self) -> Term | tree.Path:
        alternatives: list[Term | tree.Path] = []
        while not alternatives or (not self.sees("|}") and self.accept("|")):
            steps = [self._step()]
            while self.accept("/"):
                steps.append(self._step())
                self.check_chain(len(steps))
            alternatives.append(steps[0] if len(steps) == 1 else tree.Path("/", tuple(steps)))
            self.check_chain(len(alternatives))
        return alternatives[0] if len(alternatives) == 1 else tree.Path("|", tuple(alternatives))

    def _step(self) -> Term | tree.Path:
        is_inverse = self.accept("^")
        step: Term | tree.Path
        if self.accept("("):
            with self.nested():
                step = self._path()
            self.expect(")")
        else:
            step = self._negated_set() if self.accept("!") else self._property()
        if (mark := self.text[self.position : self.position + 1]) in ("?", "*", "+") and not self._starts_object():
            self.accept(mark)
            step = tree.Path(mark, (step,))
        return tree.Path("^", (step,)) if is_inverse else step

    def _starts_object(self) -> bool:
        """A `?` may begin a variable, and a `+` a number."""
        following = self.text[self.position + 1 : self.position + 3].removeprefix(".")[:1]
        return bool(self.ahead(self.patterns.variable)) or (self.sees("+") and following.isdigit())

    def _property(self) -> Term:
        if not (name := self.iri() or (self.sees("a") and self.keyword("A") and RDF.type)):
            raise self.expected("a predicate")
        return name

    def _negated_set(self) -> tree.Path:
        def member() -> Term | tree.Path:
            return tree.Path("^", (self._property(),)) if self.accept("^") else self._property()

        if not self.accept("("):
            return tree.Path("!", (member(),))
        members = [] if self.sees(")") else [member()]
        while self.accept("|"):
            members.append(member())
        self.expect(")")
        return tree.Path("!", tuple(members))

    # Expressions

    def expression(self) -> Expression:
        start, alternatives = self.position, list[Expression]()
        with self.nested():
            while not alternatives or self.accept("||"):
                conjuncts = [self._relation()]
                while self.accept("&&"):
                    conjuncts.append(self._relation())
                    self.check_chain(len(conjuncts) - 1)
                alternatives.append(_joined("&&", conjuncts, start))
                self.check_chain(len(alternatives) - 1)
        return _joined("||", alternatives, start)

    def _relation(self) -> Expression:
        left, start = self._sum(), self.position
        # By the grammar's longest token, `?a<4&&?b>0` has an IRI. As none can stand here, it is read as it was
        # meant, but for the form that the standard itself gives as an error.
        if self.sees("<?") and (token := self.ahead(_IRI)):
            raise self.error(f"{token} is read as an IRI; put spaces around a comparison")
        if operator := self.take(_COMPARISON):
            return Call(operator, (left, self._sum()), start)
        if not (word := self.keyword("IN", "NOT")):
            return left
        if word == "NOT":
            self.require("IN")
        found = Call("IN", (left, *self._arguments()), start)
        return found if word == "IN" else Call("!", (found,), start)

    def _sum(self) -> Expression:
        signs: list[str] = []
        terms = []
        while True:
            operators, factors = [], [self._primary()]
            while operator := self.take(_TIMES_OR_OVER):
                operators.append(operator)
                factors.append(self._primary())
                self.check_chain(len(operators))
            terms.append(chained(operators, factors))
            if not (sign := self.take(_PLUS_OR_MINUS)):
                return chained(signs, terms)
            signs.append(sign)
            self.check_chain(len(signs))

    def _primary(self) -> Expression:
        start = self.position
        if variable := self.variable():
            return variable
        if operator := self.take(_UNARY):
            with self.nested():
                return Call(_UNARY_NAMES[operator], (self._primary(),), start)
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.sees("<<("):
            return self._triple_expression()
        if term := self.constant():
            return self._named_call(term, start) if is_iri(term) and self.sees("(") else term
        return self._keyword_call()

    def _triple_expression(self) -> Call:
        start = self.position
        self.expect("<<(")
        subject, predicate = self.variable() or self.required_iri(), self._verb()
        with self.nested():
            value = self._triple_expression() if self.sees("<<(") else self.variable() or self.constant()
        if not value:
            raise self.expected("a variable, an IRI or a literal")
        self.expect(")>>")
        return Call("TRIPLE", (subject, predicate, value), start)

    def _starts_constraint(self) -> bool:
        if self.word:
            return self.word in BUILT_INS or self.word in AGGREGATES or self.word in ("EXISTS", "NOT")
        return self.sees("(") or bool(self.ahead(_IRI) or self.ahead(self.patterns.prefix))

    def _constraint(self) -> Expression:
        """An expression in brackets, or a call."""
        start, is_bracketed = self.position, self.sees("(")
        if not self._starts_constraint():
            raise self.expected("an expression in brackets, or a function")
        if isinstance(found := self._primary(), str) and not is_bracketed:
            raise self.error("expected an expression in brackets, or a function", start)
        return found

    def _arguments(self) -> tuple[Expression, ...]:
        self.expect("(")
        arguments = [] if self.sees(")") else [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self.expect(")", "',' or ')'")
        return tuple(arguments)

    def _named_call(self, function: Term, start: int) -> Call:
        self.source.calls.append(call := Call(function, self._arguments(), start))
        return call

    def _keyword_call(self) -> Expression:
        start = self.position
        if word := self.keyword("EXISTS", "NOT"):
            if word == "NOT":
                self.require("EXISTS")
            allowed, block, self._allows_aggregates = self._allows_aggregates, self._block, False
            found = tree.Exists(self.hidden_variable(), self._group(), start)
            self._allows_aggregates, self._block = allowed, block
            return found if word == "EXISTS" else Call("!", (found,), start)
        if self.word in AGGREGATES:
            return self._aggregate()
        if self.word not in BUILT_INS:
            raise self.expected("an expression")
        name, arguments = self.keyword(self.word), self._arguments()
        try:
            return built_in(name, arguments, self.names.base, start)
        except ValueError as error:
            raise self.error(str(error), start) from None

    def _aggregate(self) -> tree.AggregateCall:
        if not self._allows_aggregates:
            raise self.error(f"{self.word} can stand only in SELECT, HAVING and ORDER BY, and in no other aggregate")
        start = self.position
        found = tree.AggregateCall(self.hidden_variable(), self.keyword(self.word), None, start=start)
        self.expect("(")
        found.distinct = bool(self.keyword("DISTINCT"))
        if not (found.function == "COUNT" and self.accept("*")):
            self._allows_aggregates = False
            found.argument = self.expression()
            self._allows_aggregates = True
        if found.function == "GROUP_CONCAT" and self.accept(";"):
            self.require("SEPARATOR")
            self.expect("=")
            try:
                found.separator = string_value(self.quoted_text())
            except ValueError as error:
                raise self.error(str(error), start) from None
        self.expect(")")
        return found


def _quoted(subject: tree.Node, predicate: Term, object_: tree.Node) -> tree.Node:
    is_ground = not variables_of([predicate, object_])
    if isinstance(subject, str) and isinstance(object_, str) and is_iri(subject) and is_ground:
        return triple_term(subject, predicate, object_)
    return tree.Quoted(subject, predicate, object_)


def _can_hold(triple: tree.Quoted) -> bool:
    is_node = isinstance(triple.subject, str) and not triple.subject.startswith(('"', "<<"))
    return is_node and (isinstance(triple.object, str) or _can_hold(triple.object))


def _ground(expression: Expression) -> Term:
    return triple_term(*map(_ground, expression.arguments)) if isinstance(expression, Call) else str(expression)


def _joined(function: str, parts: list[Expression], start: int) -> Expression:
    return parts[0] if len(parts) == 1 else Call(function, tuple(parts), start)
