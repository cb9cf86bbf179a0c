"""A rule with any SPARQL body concludes, at each time and for each source, what Oxigraph constructs from the facts there."""

import os
import random

import pyoxigraph as ox
import pytest

from rdfctx import Context

from ...programs import EX, PREFIXES, knowledge

SPARQL_PREFIXES = f"PREFIX : <{EX}> "
NODES, VARIABLES = [":a", ":b", ":c"], ["?x", "?y", "?z"]
YEARS, SOURCES = [2001, 2002, 2003], [":A", ":B"]
pytestmark = pytest.mark.filterwarnings("ignore::rdfctx.RdfctxWarning")


class Patterns:
    def __init__(self, seed):
        self.random, self.made = random.Random(seed), 0
        self.pick = self.random.choice

    def path(self, depth):
        if not depth or self.random.random() < 0.6:
            return self.pick([":p", ":q"])
        form = self.pick(["({}/{})", "({}/{})", "(^{})", "({})+", "(({}|{})+)", "({}/:p*)", "({}/:q?)"])
        return form.format(self.path(depth - 1), self.path(depth - 1))

    def triple(self):
        if self.random.random() < 0.2:
            return f"{self.pick(VARIABLES)} :n ?n ."
        first, second = self.random.sample(VARIABLES, 2)
        path = f"({self.path(1)})*" if self.random.random() < 0.1 else self.path(2)
        return f"{first} :is :node . {first} {path} {self.pick([second, second, second, '[]', ':a'])} ."

    def test(self, depth):
        x, y = self.random.sample(VARIABLES, 2)
        simple = [f"{x} != {y}", f"BOUND({x})", f"!BOUND({x})", f"{x} = :a", "?n > 1", f"sameTerm({x}, {y})"]
        inner = lambda: f"{{ {self.triple()} {self.pick(['', f'FILTER({self.test(depth - 1)})'])} }}"  # noqa: E731
        forms = [
            lambda: self.pick(simple),
            lambda: f"EXISTS {inner()}",
            lambda: f"NOT EXISTS {inner()}",
            lambda: f"({self.test(depth - 1)} {self.pick(['&&', '||'])} !({self.test(depth - 1)}))",
            lambda: f"IF({self.test(depth - 1)}, {self.pick(simple)}, true)",
        ]
        return self.pick(forms[: 5 if depth > 0 else 1])()

    def fresh(self):
        self.made += 1
        return f"?v{self.made}"

    def select(self, depth):
        x, inner = self.pick(VARIABLES), f"{{ ?x :n ?n . {self.element(depth - 1)} }}"
        total = self.pick(
            ["COUNT(*)", "COUNT(?y)", "COUNT(DISTINCT ?y)", "SUM(?n)", "MAX(?n)", "MIN(?n)", "SUM(DISTINCT ?n)"]
        )
        return self.pick(
            [
                f"SELECT {self.pick(['', 'DISTINCT'])} {x} ?n {inner}",
                f"SELECT {x} ({total} AS ?total) {inner} GROUP BY {x} {self.pick(['', 'HAVING (COUNT(*) > 1)'])}",
                f"SELECT ({total} AS ?total) {inner}",
                f"SELECT ?x ?n {inner} ORDER BY DESC(?n) ?x LIMIT 2 OFFSET {self.pick([0, 1])}",
            ]
        )

    def element(self, depth):
        forms = [
            self.triple,
            lambda: f"FILTER({self.test(depth)})",
            lambda: f"VALUES (?x ?y) {{ (:a UNDEF) ({self.pick(NODES)} :b) }}",
            lambda: f"BIND({self.pick(['?n + 1', 'COALESCE(?z, :c)', '?y'])} AS {self.fresh()})",
            lambda: f"OPTIONAL {self.group(depth - 1)}",
            lambda: f"MINUS {self.group(depth - 1)}",
            lambda: f"{self.group(depth - 1)} UNION {self.group(depth - 1)}",
            lambda: self.group(depth - 1),
            lambda: f"{{ {self.select(depth)} }}",
        ]
        return self.pick(forms if depth > 0 else forms[:2])()

    def group(self, depth):
        return f"{{ {self.triple()} {' '.join(self.element(depth) for _ in range(self.random.randint(0, 2)))} }}"

    def facts(self):
        found = [(f"{node} :is :node", None, None, None) for node in NODES]
        for _ in range(9):
            name = self.pick([":p", ":p", ":q", ":n"])
            first, last = sorted(self.random.choices(YEARS, k=2))
            stated = f"{self.pick(NODES)} {name} {self.pick(['1', '2'] if name == ':n' else NODES)}"
            found.append((stated, first, last, self.pick([*SOURCES, None])))
        return found


def turtle(facts):
    lines = [":s :t :u {| ctx:source :A, :B |} ."]
    for stated, first, last, source in facts:
        note = f"{{| ctx:from {first} ; ctx:to {last} {f'; ctx:source {source}' if source else ''} |}}"
        lines.append(f"{stated} {note if first else ''} .")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(int(os.environ.get("EXAMPLES", 60))))
def test_random_bodies_against_oxigraph(seed):
    patterns = Patterns(seed)
    body, facts, names = patterns.group(2), patterns.facts(), [*VARIABLES, "?n", "?total", "?v1"]
    row = ", ".join(f"COALESCE(STR({name}), '-')" for name in names)
    rows = f"VALUES ({' '.join(names)}) {{ ({'UNDEF ' * len(names)}) }} {body} BIND(CONCAT({row}) AS ?row)"
    counted = f"SELECT ?row (COUNT(*) AS ?times) {{ {rows} }} GROUP BY ?row"
    rule = f"CONSTRUCT {{ :rows :out ?line }} {{ {{ {counted} }} BIND(CONCAT(?row, '*', STR(?times)) AS ?line) }}"
    kb = knowledge(turtle(facts), "turtle", regime="none").parse(SPARQL_PREFIXES + rule, "sparql")
    for year in YEARS:
        for source in SOURCES:
            store = ox.Store()
            held = [
                f"{t} ."
                for t, first, last, backer in facts
                if not first or (first <= year <= last and backer in (None, source))
            ]
            store.load(PREFIXES + ":s :t :u . " + " ".join(held), ox.RdfFormat.TURTLE)
            expected = {triple.object.value for triple in store.query(SPARQL_PREFIXES + rule)}
            found = kb.query("SELECT ?line { ?s :out ?line }", Context(at=year, sources=[EX[source[1:]]]))
            assert {str(row.line) for row in found} == expected, (body, held)
