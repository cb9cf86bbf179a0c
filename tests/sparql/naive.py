"""SPARQL's algebra as the standard defines it, from the inside out and one solution at a time."""

from itertools import product

import numpy as np

from rdfctx.expressions.aggregates import Groups, aggregated
from rdfctx.expressions.comparisons import FALSE, TRUE
from rdfctx.expressions.evaluator import Expressions, Rows
from rdfctx.expressions.terms import Terms
from rdfctx.formats.sparql import tree
from rdfctx.formats.sparql.walking import aggregates_of, in_scope, is_grouped
from rdfctx.model.rules.expressions import parts_of
from rdfctx.model.terms.dictionary import Dictionary


def merged(left, right):
    pairs = product(left, right)
    return [a | b for a, b in pairs if all(b.get(name, term) == term for name, term in a.items())]


def distinct(solutions):
    return [dict(items) for items in dict.fromkeys(frozenset(solution.items()) for solution in solutions)]


class Naive:
    """`fixed` is the solution that an EXISTS puts into its pattern."""

    def __init__(self, quads):
        self.graphs = {None: {quad[:3] for quad in quads}}
        for quad in (quad for quad in quads if quad[3] != "default"):
            self.graphs.setdefault(quad[3], set()).add(quad[:3])
        self.expressions = Expressions(Terms(Dictionary()))

    def rows(self, expression, solution, graph):
        for part in (part for part in parts_of(expression) if isinstance(part, tree.Exists)):
            solution = solution | {part.variable: TRUE if self.group(part.group, graph, solution) else FALSE}
        return Rows({name: self.expressions.terms.encode_all([term]) for name, term in solution.items()}, 1)

    def holds(self, filters, solution, graph):
        return all(self.expressions.holds(condition, self.rows(condition, solution, graph))[0] for condition in filters)

    def value(self, expression, solution, graph):
        return self.decoded(self.expressions.terms_of(expression, self.rows(expression, solution, graph)))

    def decoded(self, numbers):
        return self.expressions.terms.decode(numbers)[0] if numbers[0] else None

    def extended(self, solutions, bind, graph):
        values = (self.value(bind.expression, solution, graph) for solution in solutions)
        return [
            m for solution, v in zip(solutions, values) for m in merged([solution], [{bind.variable: v} if v else {}])
        ]

    def group(self, group, graph, fixed, with_filters=True):
        found = [fixed]
        for element in group.elements:
            if isinstance(element, tree.Bind):
                found = self.extended(found, element, graph)
            elif isinstance(element, tree.Clause) and element.keyword == "MINUS":
                names, right = set(in_scope(element.group)), self.group(element.group, graph, fixed)
                found = [a for a in found if not any(names & a.keys() & b.keys() and merged([a], [b]) for b in right)]
            elif isinstance(element, tree.Clause):
                right, filters = self.group(element.group, graph, fixed, False), filters_of(element.group)
                matches = ([m for m in merged([a], right) if self.holds(filters, m, graph)] or [a] for a in found)
                found = [solution for extensions in matches for solution in extensions]
            elif not isinstance(element, tree.Filter):
                found = merged(found, self.element(element, graph, fixed))
        return [solution for solution in found if not with_filters or self.holds(filters_of(group), solution, graph)]

    def element(self, element, graph, fixed):
        match element:
            case tree.Triple(subject, str(predicate), object_):
                places = [(subject, predicate, object_)] * len(self.graphs[graph])
                return [m for pair in zip(places, self.graphs[graph]) for m in matched(*pair)]
            case tree.Triple(subject, path, object_):
                ends = [
                    None if end[0] == "?" and end not in fixed else fixed.get(end, end) for end in (subject, object_)
                ]
                return [m for pair in self.path(path, graph, *ends) for m in matched((subject, object_), pair)]
            case tree.Group():
                return self.group(element, graph, fixed)
            case tree.Union():
                return [solution for group in element.groups for solution in self.group(group, graph, fixed)]
            case tree.Values():
                return [{name: term for name, term in zip(element.variables, row) if term} for row in element.rows]
            case tree.Graph():
                named = ((name, matched([element.name], [name])) for name in self.graphs if name)
                return [
                    m
                    for name, named_by in named
                    if named_by
                    for m in merged(named_by, self.group(element.group, name, fixed))
                ]
        return self.select(element, graph, {name: fixed[name] for name in in_scope(element) if name in fixed})

    def path(self, path, graph, start, end):
        """Pairs of ends. One that is None is a variable."""
        triples = self.graphs[graph]
        if isinstance(path, str):
            pairs = [(s, o) for s, p, o in triples if p == path]
        elif path.operator == "^":
            pairs = [(b, a) for a, b in self.path(path.parts[0], graph, end, start)]
        elif path.operator == "|":
            pairs = [pair for part in path.parts for pair in self.path(part, graph, start, end)]
        elif path.operator == "/":
            first, second = self.path(path.parts[0], graph, start, None), self.path(path.parts[1], graph, None, end)
            pairs = [(a, d) for (a, b), (c, d) in product(first, second) if b == c]
        elif path.operator == "!":
            inverses = [part.parts[0] for part in path.parts if not isinstance(part, str)]
            pairs = [(s, o) for s, p, o in triples if p not in path.parts]
            pairs += [(o, s) for s, p, o in triples if inverses and p not in inverses]
        elif end and not start:
            pairs = [(b, a) for a, b in self.path(tree.Path(path[0], (tree.Path("^", path.parts),)), graph, end, None)]
        else:
            nodes = [start] if start else {node for s, _, o in triples for node in (s, o)}
            pairs = [(node, other) for node in nodes for other in self.reached(path, graph, node)]
        return [(a, b) for a, b in pairs if start in (None, a) and end in (None, b)]

    def reached(self, path, graph, node):
        found, front = set() if path.operator == "+" else {node}, {node}
        while front:
            front = {b for a in front for _, b in self.path(path.parts[0], graph, a, None)} - found
            found, front = found | front, front if path.operator != "?" else set()
        return found

    def select(self, select, graph, fixed):
        found = self.group(select.where, graph, fixed)
        if is_grouped(select):
            groups = {} if select.keys else {(): []}
            for solution in found:
                groups.setdefault(tuple((key.variable, solution.get(key.variable)) for key in select.keys), []).append(
                    solution
                )
            found = [
                fixed | {n: t for n, t in (*key, *self.aggregates(select, members)) if t}
                for key, members in groups.items()
            ]
        found = [
            solution
            for solution in found
            if self.holds(select.having, {a.variable: None for a in aggregates_of(select)} | solution, graph)
        ]
        for column in (column for column in select.columns or () if column.expression != column.variable):
            padded = [{a.variable: None for a in aggregates_of(select)} | solution for solution in found]
            found = [{n: t for n, t in solution.items() if t} for solution in self.extended(padded, column, graph)]
        found = [{name: solution[name] for name in in_scope(select) if name in solution} for solution in found]
        return distinct(found) if select.distinct else found

    def aggregates(self, select, solutions):
        for aggregate in aggregates_of(select):
            names = [aggregate.argument] if aggregate.argument else in_scope(select.where)
            rows = [{name: solution[name] for name in names if name in solution} for solution in solutions]
            rows = distinct(rows) if aggregate.distinct else rows
            numbers = self.expressions.terms.encode_all(
                [solution.get(names[0]) if aggregate.argument else TRUE for solution in rows]
            )
            one_group = Groups(np.zeros(len(rows), np.int64), 1)
            yield (
                aggregate.variable,
                self.decoded(aggregated(aggregate.function, numbers, one_group, self.expressions.terms)),
            )


def filters_of(group):
    return [element.expression for element in group.elements if isinstance(element, tree.Filter)]


def matched(pattern, terms):
    found = [{}]
    for node, term in zip(pattern, terms):
        found = merged(found, [{node: term}] if node[0] == "?" else [{}] * (node == term))
    return found
