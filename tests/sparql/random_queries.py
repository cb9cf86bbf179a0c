"""Seeded random data and queries."""

import random

from hypothesis import settings

from rdfctx import KnowledgeBase
from rdfctx.formats.readers import read_data

PROLOGUE = "PREFIX : <a:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> PREFIX ctx: <https://w3id.org/rdfctx#> "
NODES, PROPERTIES, GRAPHS, VARIABLES = (
    [":a", ":b", ":c", ":d"],
    [":p", ":q", ":r"],
    [":g", ":h"],
    ["?x", "?y", "?z", "?w"],
)
# Each value has one spelling, so a store that rewrites them joins the same rows.
LITERALS = ["01", '"+2"^^xsd:integer', "2.50", '"7"^^xsd:int', "1.5E1", '"0"^^xsd:boolean', '"b"', '"ab"@en', '"2020-01-01T00:00:00+00:00"^^xsd:dateTime']  # fmt: skip


def seeds(share=1):
    return map(random.Random, range(int(settings.default.max_examples * share)))


def reasoner(text, **options):
    kb = KnowledgeBase(**{"regime": "none"} | options)
    kb._editor.load([read_data((PROLOGUE + text).encode(), "trig", "the data", "a:", kb._editor.reading)])
    return kb


def triples(draw, count):
    values = NODES * 3 + LITERALS
    return sorted({f"{draw.choice(NODES)} {draw.choice(PROPERTIES)} {draw.choice(values)}" for _ in range(count)})


def graphs(draw):
    named = "".join(f"{name} {{ {' . '.join(triples(draw, 6))} }} " for name in GRAPHS)
    return named + " . ".join(triples(draw, 10)) + " ."


class Queries:
    """`kinds` are the forms that it may use. What it computes goes to variables that nothing else binds."""

    def __init__(self, draw, kinds):
        self.draw, self.kinds, self.made = draw, kinds.split(), 0

    def pick(self, *options):
        chosen = self.draw.choice(options)
        return chosen() if callable(chosen) else chosen

    def variable(self):
        return self.draw.choice(VARIABLES)

    def term(self):
        return self.draw.choice(NODES + LITERALS)

    def fresh(self):
        self.made += 1
        return f"?n{self.made}"

    def path(self, depth=2):
        if not depth:
            return self.pick(*PROPERTIES)
        inner, marks = (lambda: self.path(self.draw.randrange(depth))), "+*?" if "zero" in self.kinds else "+"
        forms = [f"^({inner()})", f"({inner()}/{inner()})", *(f"({inner()}){mark}" for mark in marks)]
        return self.pick(*forms, *[f"({inner()}|{inner()})", "!(:p|^:q)", "!:r"] * ("choice" in self.kinds))

    def triple(self):
        node = self.pick(*NODES)
        predicate = self.pick(*PROPERTIES * 2, self.variable, *[self.path] * 2 * ("path" in self.kinds))
        return f"{self.pick(*VARIABLES * 2, node, '[]')} {predicate} {self.pick(*VARIABLES * 2, node, self.term)} ."

    def operand(self):
        return self.pick(self.variable, self.variable, self.term)

    def test(self, depth):
        a, b = self.variable(), self.operand()
        forms = [
            f"{a} {self.pick('=', '!=', '<', '>=')} {b}",
            f"BOUND({a})",
            f"!BOUND({a})",
            f"isIRI({a})",
            f"{a} + 1 > 2.2",
        ]
        if depth:
            forms += [lambda: f"({self.test(depth - 1)}) {self.pick('&&', '||')} ({self.test(depth - 1)})"]
            forms += [lambda: f"{self.pick('', 'NOT')} EXISTS {self.group(depth - 1)}"] * 3 * ("exists" in self.kinds)
        return self.pick(*forms)

    def value(self, depth):
        a, b = self.variable(), self.operand()
        return self.pick(a, f"COALESCE({a}, {b})", f"{a} * 2", lambda: f"IF({self.test(depth)}, {a}, {b})")

    def values(self):
        names = self.draw.sample(VARIABLES, self.pick(1, 2))
        rows = (" ".join(self.pick("UNDEF", self.term, *NODES) for _ in names) for _ in range(self.pick(1, 2, 3)))
        return f"VALUES ({' '.join(names)}) {{ {' '.join(f'({row})' for row in rows)} }}"

    def element(self, depth):
        inner = lambda: self.group(depth - 1)  # noqa: E731
        forms = {
            "optional": lambda: f"OPTIONAL {inner()}",
            "minus": lambda: f"MINUS {inner()}",
            "union": lambda: f"{inner()} UNION {inner()}",
            "group": inner,
            "graph": lambda: f"GRAPH {self.pick(self.variable, '?g', *GRAPHS, ':none')} {inner()}",
            "select": lambda: f"{{ {self.select(depth - 1)} }}",
            "values": self.values,
            "bind": lambda: f"BIND({self.value(depth - 1)} AS {self.fresh()})",
            "rebind": lambda: f"{{ ?v :p ?u BIND({self.pick('?v', '?u', '?x', '1 / 0')} AS {self.variable()}) }}",
            "filter": lambda: f"FILTER({self.test(depth)})",
            "exists": lambda: f"FILTER {self.pick('', 'NOT')} EXISTS {inner()}",
        }
        usable = [form for kind, form in forms.items() if kind in self.kinds and depth]
        return self.pick(*usable) if usable and self.draw.random() < 0.6 else self.triple()

    def group(self, depth):
        first = [self.triple()] * (self.draw.random() < 0.7)
        return f"{{ {' '.join(first + [self.element(depth) for _ in range(self.pick(0, 1, 1, 2))])} }}"

    def select(self, depth):
        where, names = self.group(depth), self.draw.sample(VARIABLES, self.pick(1, 2))
        if self.draw.random() < 0.6:
            return f"SELECT {self.pick('', 'DISTINCT')} {self.pick('*', ' '.join(names))} {where}"
        keys, distinct = " ".join(names[1:]), self.pick("", "", "DISTINCT")
        inside = self.pick("COUNT(%s *)", *(f"{f}(%s {names[0]})" for f in ("COUNT", "SUM", "MIN", "MAX", "AVG")))
        inside = inside if "[]" not in where and "/" not in where else inside.replace("%s *", "*%.0s")
        if "any_order" not in self.kinds and inside[0] == "M":
            inside = inside.replace(names[0], f"IF(isNumeric({names[0]}), {names[0]}, 01)")
        having = self.pick("", "", "HAVING (COUNT(*) > 1)")
        return (
            f"SELECT {keys} ({inside % distinct} AS {self.fresh()}) {where} {'GROUP BY ' * bool(keys)}{keys} {having}"
        )
