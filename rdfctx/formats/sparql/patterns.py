"""Groups of graph patterns, and SELECT with its modifiers."""

import re
from collections.abc import Collection
from typing import Any, cast

from ...model.rules.expressions import Call, Expression, variables_in
from ...model.terms.term import Term, triple_term
from ...support.limits import Limits
from ..scanner import Names
from .expressions import ExpressionParser
from .tree import (
    Bind,
    Clause,
    Element,
    Filter,
    Graph,
    Graphs,
    Group,
    Ordering,
    Select,
    Service,
    Triple,
    Union,
    Values,
    is_hidden,
)
from .walking import in_scope, is_grouped

_ELEMENTS = ("BIND", "FILTER", "GRAPH", "LATERAL", "MINUS", "OPTIONAL", "SERVICE", "VALUES")
_INTEGER = re.compile(r"[0-9]+")
# No table has more rows, and a larger number would not fit in a column.
_MOST_ROWS = 1 << 60


class PatternParser(ExpressionParser):
    """`given` are variables that get their values from outside, and so may stand beside aggregates."""

    def __init__(self, text: str, name: str, names: Names, limits: Limits, given: Collection[Term] = ()) -> None:
        super().__init__(text, name, names, limits)
        self.block_of_label, self._given, self._blocks = {}, given, 0

    def new_block(self) -> None:
        self.block = self._blocks = self._blocks + 1

    def group(self) -> Group:
        start = self.position
        self.expect("{")
        with self.nested():
            elements: list[Element] = [self._subquery()] if self.word == "SELECT" else self.elements()
        self.expect("}")
        return Group(elements, start)

    def elements(self) -> list[Element]:
        elements: list[Element] = []
        # The variables of the first `scoped` elements. They are gathered only when a BIND asks.
        scope, scoped = set[Term](), 0
        self.new_block()
        while not (self.done or self.sees("}")):
            if self.word in _ELEMENTS or self.sees("{"):
                element = self._element()
                if isinstance(element, Bind):
                    scope.update(in_scope(Group(elements[scoped:])))
                    scoped = len(elements)
                    if element.variable in scope:
                        raise self.error(f"BIND cannot set {element.variable}, which is in use already", element.start)
                if not isinstance(element, Filter):
                    self.new_block()
                elements.append(element)
                self.accept(".")
            else:
                self.same_subject(triples := list[Triple]())
                elements += triples
                if not (self.accept(".") or self.done or self.word in _ELEMENTS or self.sees("{") or self.sees("}")):
                    raise self.expected("'.' or '}'")
            self.check_chain(len(elements))
        return elements

    def _element(self) -> Element:
        start, word = self.position, self.keyword(*_ELEMENTS)
        if word == "FILTER":
            return Filter(self.constraint(), start)
        if word == "BIND":
            return self._assignment(start)
        if word == "VALUES":
            return self._values(start)
        if word == "GRAPH":
            return Graph(self.variable() or self.required_iri(), self.group(), start)
        if word == "SERVICE":
            silent = bool(self.keyword("SILENT"))
            return Service(self.variable() or self.required_iri(), self.group(), silent, start)
        if word:
            return Clause(cast(Any, word), self.group(), start)
        groups = [self.group()]
        while self.keyword("UNION"):
            groups.append(self.group())
            self.check_chain(len(groups))
        return groups[0] if len(groups) == 1 else Union(groups, start)

    def _assignment(self, start: int) -> Bind:
        self.expect("(")
        expression = self.expression()
        self.require("AS")
        found = Bind(expression, self.required_variable(), start)
        self.expect(")")
        return found

    def _values(self, start: int) -> Values:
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
        return Values(variables, rows, start)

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
        if variables_in(found := self.triple_expression()):
            raise self.error("VALUES cannot hold a variable", start)
        return _ground(found)

    # SELECT and the modifiers

    def _subquery(self) -> Select:
        select = self.select_clause()
        self.where_clause(select)
        self.modifiers(select)
        return select

    def select_clause(self) -> Select:
        select = Select(Group([]), start=self.position)
        self.require("SELECT")
        select.distinct = self.keyword("DISTINCT", "REDUCED") == "DISTINCT"
        if self.accept("*"):
            return select
        select.columns, self.allows_aggregates = [], True
        while True:
            start = self.position
            if variable := self.variable():
                select.columns.append(Bind(variable, variable, start))
            elif self.sees("("):
                select.columns.append(self._assignment(start))
            else:
                break
        self.allows_aggregates = False
        if not select.columns:
            raise self.expected("'*', a variable or (expression AS ?variable)")
        return select

    def graph_clauses(self, keyword: str) -> Graphs | None:
        default: list[Term] = []
        named: list[Term] = []
        while self.keyword(keyword):
            (named if self.keyword("NAMED") else default).append(self.required_iri())
        return Graphs(tuple(default), tuple(named)) if default or named else None

    def where_clause(self, select: Select) -> None:
        self.keyword("WHERE")
        select.where = self.group()

    def modifiers(self, select: Select, is_select: bool = True) -> None:
        if self.keyword("GROUP"):
            self.require("BY")
            while not select.keys or self._starts_condition():
                select.keys.append(self._key())
        self.allows_aggregates = True
        if self.keyword("HAVING"):
            while not select.having or self.starts_constraint():
                select.having.append(self.constraint())
        if self.keyword("ORDER"):
            self.require("BY")
            while not select.order or self._starts_condition() or self.word in ("ASC", "DESC"):
                select.order.append(self._ordering())
        self.allows_aggregates = False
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
        return self.starts_constraint() or bool(self.ahead(self.patterns.variable))

    def _key(self) -> Bind:
        start, name = self.position, None
        if self.accept("("):
            expression = self.expression()
            name = self.required_variable() if self.keyword("AS") else None
            self.expect(")")
        else:
            expression = self.variable() or self.constraint()
        if not name:
            name = expression if isinstance(expression, str) and expression[0] == "?" else self.hidden_variable()
        return Bind(expression, name, start)

    def _ordering(self) -> Ordering:
        if (word := self.keyword("ASC", "DESC")) and not self.sees("("):
            raise self.expected("'('")
        return Ordering(self.variable() or self.constraint(), word == "DESC")

    def _check_columns(self, select: Select) -> None:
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
                if not (variable in known or variable in chosen or variable in self._given or is_hidden(variable)):
                    raise self.error(f"{variable} must be in GROUP BY, or inside an aggregate", column.start)
            chosen.add(column.variable)


def _ground(expression: Expression) -> Term:
    return triple_term(*map(_ground, expression.arguments)) if isinstance(expression, Call) else str(expression)
