"""The ground derivation graph: facts, the statements of each, and the rule applications that derive it."""

from collections.abc import Container, Iterable, Sequence
from itertools import repeat
from typing import NamedTuple, TypeVar

import numpy as np

from ...columns.arrays import Ints, RowIndexes, concatenate, distinct, run_starts, split_by
from ...columns.joins import pair_rows
from ...model.rules.dependencies import components
from ...model.rules.rule import Atom
from ...support.garbage_collection import collector_paused
from ..contexts.product import EMPTY
from ..engine.aggregation import members_of
from ..engine.closure import Closure
from ..engine.compiled_rule import CompiledRule
from ..engine.derivations import negated_matches
from ..matching.interval_table import IntervalTable
from ..matching.join import Conjunction
from ..statements import ANNOTATION, DOCUMENT, GRAPH
from ..tables.bindings import Bindings
from ..tables.table import Table


class Statement(NamedTuple):
    annotation: int
    graph: int
    document: int
    context: int


class Application(NamedTuple):
    """`values` are those of the body's variables. `blockers` has the facts of each match of a negated part.

    For a rule with a summary, the premises are the whole group, and the values are the contexts of the result.
    """

    rule: CompiledRule
    premises: tuple[int, ...]
    values: tuple[int, ...]
    blockers: list[tuple[int, ...]] | tuple[()]

    @property
    def context(self) -> int:
        """Where it applies: the rule's context, and the interval that the head takes."""
        return self.rule.context_of(self.values)


Record = TypeVar("Record", bound=tuple[object, ...])


def _records(kind: type[Record], *columns: Iterable[object]) -> tuple[Record, ...]:
    """Named tuples from columns, without their constructor, which is slow Python code."""
    return tuple(map(tuple.__new__, repeat(kind), zip(*columns)))


def _extend(lists: list[Sequence[Record]], nodes: Ints, records: tuple[Record, ...]) -> None:
    """Give each record to the node beside it. The nodes are sorted."""
    starts = run_starts(nodes).nonzero()[0]
    for node, start, end in zip(nodes.take(starts).tolist(), starts.tolist(), [*starts[1:].tolist(), len(nodes)]):
        lists[node] = (*lists[node], *records[start:end])


class DerivationGraph:
    """Nodes are facts, whatever their contexts. The graph grows as facts are asked about."""

    def __init__(self, closure: Closure) -> None:
        self.closure = closure
        self.facts: list[tuple[Table, int]] = []
        self.statements: list[Sequence[Statement]] = []
        self.applications: list[Sequence[Application]] = []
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
                for reached, rows in wave.items():
                    self._trace(reached, concatenate(rows))
        except BaseException:
            self.__init__(self.closure)  # type: ignore[misc]  # a half-traced node would look finished
            raise
        self._order(first)
        return found

    def fact(self, node: int) -> Atom:
        table, row = self.facts[node]
        return Atom(table.relation, tuple(self.closure.dictionary.decode(table.columns[:-1, row])))

    def contexts_of(self, node: int) -> list[int]:
        """Where the closure has the fact."""
        table, row = self.facts[node]
        contexts: list[int] = table.columns[-1].take(table.rows_of(table.columns[:-1, row])).tolist()
        return contexts

    def below(self, node: int) -> Sequence[int]:
        applications = self.applications[node]
        if len(applications) == 1 and not applications[0].blockers:
            return applications[0].premises
        return [fact for _, premises, _, blockers in applications for facts in (premises, *blockers) for fact in facts]

    def _find(self, table: Table, facts: Ints) -> Ints:
        owners, rows = table.find(facts)
        oldest = np.full(facts.shape[1], table.size)
        np.minimum.at(oldest, owners, rows)
        return self._numbered(table, oldest)

    def _numbered(self, table: Table, rows: RowIndexes) -> Ints:
        if table not in self._node_of_row:
            self._node_of_row[table] = np.full(table.size + 1, -1)
        numbers = self._node_of_row[table]
        if len(new := distinct([rows[(numbers.take(rows) < 0) & (rows < table.size)]])[0]):
            numbers[new] = np.arange(len(self.facts), len(self.facts) + len(new))
            self.facts += zip(repeat(table), new.tolist())
            self.statements += [()] * len(new)
            self.applications += [()] * len(new)
            self._untraced.setdefault(table, []).append(new)
        return numbers.take(rows)

    def _nodes_of_rows(self, table: Table, rows: RowIndexes) -> Ints:
        if isinstance(table, IntervalTable):
            return self._find(table.base, table.take(rows))
        return self._find(table, table.take(rows)) if table.has_contexts else self._numbered(table, rows)

    def _premises(self, body: Conjunction, matches: Bindings) -> list[tuple[int, ...]]:
        columns = [self._nodes_of_rows(pattern.table, matches[pattern.row_name]) for pattern in body.patterns]
        return list(zip(*(column.tolist() for column in columns))) if columns else [()] * matches.size

    def _trace(self, table: Table, rows: RowIndexes) -> None:
        closure, facts, nodes = self.closure, table.take(rows), self._node_of_row[table].take(rows)
        stated = closure.statements.about((table.relation, table.arity), facts)
        found, positions = pair_rows(stated[: table.arity], facts[:-1])
        listed = distinct(
            [nodes[positions], *stated[[ANNOTATION, GRAPH, DOCUMENT]][:, found], closure.contexts_of(stated)[found] + 1]
        )
        listed[-1] -= 1
        owners, *columns = listed.compress(listed[-1] != EMPTY, axis=1)
        _extend(self.statements, owners, _records(Statement, *(column.tolist() for column in columns)))
        if table in closure.tracer.summarising:
            self._add_summaries(closure.tracer.summarising[table], facts, nodes)
        most = closure.setting.limits.derivations
        if (applications := closure.tracer.applications(table, facts, closure.contexts, most - self._size)) is None:
            self._grow(most + 1)
        for rule, goals, matches in applications or ():
            self._grow(matches.size)
            self._add_applications(rule, nodes.take(goals), matches)
        closure.setting.progress(f"tracing: {len(self.facts):,} facts")

    def _grow(self, derivations: int) -> None:
        self._size += derivations
        self.closure.setting.limits.check("derivations", self._size, "the claim has too many derivations to trace")

    def _add_summaries(self, rule: CompiledRule, facts: Ints, nodes: Ints) -> None:
        (owners, rows), table, results = members_of(rule, facts), rule.body.patterns[0].table, rule.heads[0].table
        self._grow(len(rows))
        members = dict(split_by(owners, self._find(table, table.take(rows))))
        for position, node in enumerate(nodes.tolist()):
            held = results.columns[-1].take(results.rows_of(facts[:-1, position])).tolist()
            premises = tuple(set(members[position].tolist())) if position in members else ()
            self.applications[node] = [Application(rule, premises, tuple(held), ())]

    def _add_applications(self, rule: CompiledRule, heads: Ints, matches: Bindings) -> None:
        values = zip(*(matches[name].tolist() for name in rule.variables)) if rule.variables else repeat(())
        blockers = self._blockers(rule, matches) if rule.negations else repeat(())
        premises = self._premises(rule.body, matches)
        _extend(self.applications, heads, _records(Application, repeat(rule), premises, values, blockers))

    def _blockers(self, rule: CompiledRule, matches: Bindings) -> list[list[tuple[int, ...]]]:
        blockers: list[list[tuple[int, ...]]] = [[] for _ in range(matches.size)]
        for negation, blocked, part in negated_matches(rule, matches, self.closure.contexts):
            for match, facts in set(zip(blocked.tolist(), self._premises(negation, part))):
                blockers[match].append(facts)
        return blockers

    def _order(self, first: int) -> None:
        """Nodes from `first` on are new, and no older one depends on them."""
        applications, new = self.applications, range(first, len(self.facts))
        derived, edges = list(filter(applications.__getitem__, new)), dict[int, Sequence[int]]()
        are_derived = set(derived)
        for node in derived:
            below = self.below(node)
            edges[node] = () if are_derived.isdisjoint(below) else [other for other in below if other in are_derived]
        numbers = components(edges) if any(edges.values()) else dict(zip(edges, range(len(edges))))
        leaves = iter(new)
        offset = first + len(new) - len(edges)
        self.component += [offset + numbers[node] if node in numbers else next(leaves) for node in new]
        members: dict[int, list[int]] = {}
        for node, below in edges.items():
            if below:
                members.setdefault(self.component[node], []).append(node)
        self.cycles |= {
            number: nodes for number, nodes in members.items() if len(nodes) > 1 or nodes[0] in edges[nodes[0]]
        }

    def pending(self, goal: int, known: Container[int]) -> list[list[int]]:
        """The components that a goal rests on and that have no value yet, premises first."""
        applications = self.applications
        missing = [other for other in self.below(goal) if other not in known]
        if not any(map(applications.__getitem__, missing)) and self.component[goal] not in self.cycles:
            return [[node] for node in (*sorted(set(missing)), goal)] if missing else [[goal]]
        seen, stack = {goal}, [goal]
        while stack:
            for other in self.below(stack.pop()):
                if other not in seen and other not in known:
                    seen.add(other)
                    stack.append(other)
        by_number = {self.component[node]: node for node in seen}
        return [self.cycles.get(number) or [by_number[number]] for number in sorted(by_number)]
