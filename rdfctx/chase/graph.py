"""The ground derivation graph: facts, the statements of each, and the rule applications that derive it."""

from collections.abc import Container, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints, concatenate, distinct, groups, pair_rows
from ..model.collector import collector_paused
from ..model.dependencies import components
from ..model.rules import Atom
from .bindings import Bindings
from .closure import Closure
from .compiled import CompiledRule
from .contexts import EMPTY
from .derivations import Derivations
from .join import Conjunction, Matcher, whole
from .statements import ANNOTATION, DOCUMENT, GRAPH
from .table import Table


class Statement(NamedTuple):
    annotation: int
    graph: int
    document: int
    context: int


class Application(NamedTuple):
    """`values` are those of the body's variables. `blockers` has the facts of each match of a negated part."""

    rule: CompiledRule
    premises: tuple[int, ...]
    values: tuple[int, ...]
    blockers: list[tuple[int, ...]] | tuple[()]


class DerivationGraph:
    """Nodes are facts, whatever their contexts. The graph grows as facts are asked about."""

    def __init__(self, closure: Closure) -> None:
        self.closure = closure
        self.facts: list[tuple[Table, int]] = []
        self.statements: list[list[Statement]] = []
        self.applications: list[list[Application]] = []
        # A node's component comes after those of its premises. One with a cycle is in `cycles`.
        self.component: list[int] = []
        self.cycles: dict[int, list[int]] = {}
        self._node_of_row: dict[Table, Ints] = {}
        self._untraced: dict[Table, list[Ints]] = {}
        self._size = 0

    @collector_paused()
    def nodes(self, table: Table, facts: Ints) -> Ints:
        """The node of each fact in a block, or -1, with everything that it can be derived from."""
        first = len(self.component)
        try:
            found = self._find(table, facts)
            while self._untraced:
                wave, self._untraced = self._untraced, {}
                for own, rows in wave.items():
                    self._trace(own, concatenate(rows))
        except BaseException:
            self.__init__(self.closure)  # type: ignore[misc]  # a half-traced node would look finished
            raise
        self._order(first)
        return found

    def fact(self, node: int) -> Atom:
        table, row = self.facts[node]
        return Atom(table.relation, tuple(self.closure.dictionary.decode(table.columns[:-1, row])))

    def below(self, node: int) -> Iterator[int]:
        for application in self.applications[node]:
            yield from application.premises
            for blocker in application.blockers:
                yield from blocker

    def _find(self, table: Table, facts: Ints) -> Ints:
        owners, rows = table.find(facts)
        oldest = np.full(facts.shape[1], table.size)
        np.minimum.at(oldest, owners, rows)
        return self._numbered(table, oldest)

    def _numbered(self, table: Table, rows: Ints) -> Ints:
        if table not in self._node_of_row:
            self._node_of_row[table] = np.full(table.size + 1, -1)
        numbers = self._node_of_row[table]
        if len(new := distinct([rows[(numbers.take(rows) < 0) & (rows < table.size)]])[0]):
            numbers[new] = np.arange(len(self.facts), len(self.facts) + len(new))
            self.facts += zip(repeat(table), new.tolist())
            self.statements += ([] for _ in new)
            self.applications += ([] for _ in new)
            self._untraced.setdefault(table, []).append(new)
        return numbers.take(rows)

    def _premises(self, body: Conjunction, matches: Bindings) -> list[tuple[int, ...]]:
        columns = [
            self._find(pattern.table, pattern.table.take(rows))
            if pattern.table.has_contexts
            else self._numbered(pattern.table, rows)
            for pattern in body.patterns
            for rows in [matches[pattern.row_name]]
        ]
        return list(zip(*(column.tolist() for column in columns))) if columns else [()] * matches.size

    def _trace(self, table: Table, rows: Ints) -> None:
        closure, facts, nodes = self.closure, table.take(rows), self._node_of_row[table].take(rows)
        stated = closure.statements.about((table.relation, table.arity), facts)
        found, own = pair_rows(stated[: table.arity], facts[:-1])
        listed = distinct(
            [nodes[own], *stated[[ANNOTATION, GRAPH, DOCUMENT]][:, found], closure.contexts_of(stated)[found] + 1]
        )
        for node, annotation, graph, document, context in zip(*listed.tolist()):
            if context - 1 != EMPTY:
                self.statements[node].append(Statement(annotation, graph, document, context - 1))
        by_rule: dict[CompiledRule, list[Derivations]] = {}
        for part in closure.tracer.derivations(table, facts, Matcher(closure.contexts)):
            self._size += part.matches.size
            closure.setting.limits.check("derivations", self._size, "the claim has too many derivations to trace")
            by_rule.setdefault(part.rule, []).append(part)
        for rule, parts in by_rule.items():
            self._add_applications(rule, parts, nodes)
        closure.setting.progress(f"tracing: {len(self.facts):,} facts")

    def _add_applications(self, rule: CompiledRule, parts: list[Derivations], nodes: Ints) -> None:
        variables = rule.rule.body.variables
        names = [*variables, *(pattern.row_name for pattern in rule.body.patterns)]
        block = concatenate([np.vstack([nodes[part.goals], *map(part.matches.__getitem__, names)]) for part in parts])
        # Rows of the same facts in other contexts make the same application again.
        heads, *columns = block.take(groups(block[: 1 + len(variables)])[0], axis=1)
        matches = Bindings(dict(zip(names, columns)), len(heads))
        values = zip(*(column.tolist() for column in columns[: len(variables)])) if variables else repeat(())
        blockers = self._blockers(rule, matches) if rule.negations else repeat(())
        for head, *rest in zip(heads.tolist(), self._premises(rule.body, matches), values, blockers):
            self.applications[head].append(Application(rule, *rest))  # type: ignore[arg-type]

    def _blockers(self, rule: CompiledRule, matches: Bindings) -> list[list[tuple[int, ...]]]:
        blockers: list[list[tuple[int, ...]]] = [[] for _ in range(matches.size)]
        for negation in rule.negations:
            shared = {name: column for name, column in matches.columns.items() if name in negation.variables}
            seed = Bindings(shared | {"#match": np.arange(matches.size)}, matches.size)
            wanted = ["#match", *(pattern.row_name for pattern in negation.patterns)]
            for part in Matcher(self.closure.contexts).matches(negation, whole(negation.patterns), seed, wanted):
                for match, facts in set(zip(part["#match"].tolist(), self._premises(negation, part))):
                    blockers[match].append(facts)
        return blockers

    def _order(self, first: int) -> None:
        """Nodes from `first` on are new, and no older one depends on them."""
        applications, new = self.applications, range(first, len(self.facts))
        edges = {
            node: [other for other in self.below(node) if other >= first and applications[other]]
            for node in new
            if applications[node]
        }
        numbers = components(edges) if any(edges.values()) else dict(zip(edges, range(len(edges))))
        leaves = iter(new)
        offset = first + len(new) - len(edges)
        self.component += [offset + numbers[node] if node in numbers else next(leaves) for node in new]
        members: dict[int, list[int]] = {}
        for node, below in edges.items():
            if below:
                members.setdefault(self.component[node], []).append(node)
        self.cycles |= {number: own for number, own in members.items() if len(own) > 1 or own[0] in edges[own[0]]}

    def pending(self, goal: int, known: Container[int]) -> list[list[int]]:
        """The components that a goal rests on and that have no value yet, premises first."""
        if not self.applications[goal]:
            return [[goal]]
        seen, stack = {goal}, [goal]
        while stack:
            for other in self.below(stack.pop()):
                if other not in seen and other not in known:
                    seen.add(other)
                    stack.append(other)
        by_number = {self.component[node]: node for node in seen}
        return [self.cycles.get(number) or [by_number[number]] for number in sorted(by_number)]
