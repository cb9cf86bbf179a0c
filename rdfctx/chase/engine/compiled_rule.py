"""A rule, bound to the tables of one chase."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ...columns.arrays import Ints, ints
from ...model.contexts.context_iris import interval_of
from ...model.contexts.regions import EVERYWHERE
from ...model.rules.rule import Atom, Rule
from ...model.rules.time_variables import nonmonotone_variables
from ..database import Database, key_of
from ..matching.conditions import encode_argument
from ..matching.interval_table import IntervalTable
from ..matching.join import Conjunction, Matcher, Operand, Pattern, start, whole
from ..matching.shortcuts import not_composed
from ..tables.bindings import Argument, Bindings
from ..tables.table import SUBSUMED, Selector, Table


class Head(NamedTuple):
    table: Table
    arguments: list[Argument]


class CompiledRule:
    """A constraint derives rows of a table of its own, so a contradiction has contexts and proofs like a fact."""

    def __init__(
        self,
        rule: Rule,
        number: int,
        context: int,
        database: Database,
        selectors: Mapping[Atom, Selector],
        negate: bool,
    ) -> None:
        self.rule, self.number, self.context = rule, number, context
        self._database = database
        self.nonmonotone = nonmonotone_variables(rule)
        self.body = database.compile(rule.body, selectors, self.nonmonotone)
        self.negations = self.body.negated
        self.body = self.body if negate else self.body._replace(negated=[])
        self.transitive = not_composed in selectors.values()
        self.variables, self.frontier, self.existential = rule.body.variables, rule.frontier, rule.existential
        self.wanted = frozenset(self.frontier if rule.head else self.variables)
        if rule.body.summary:
            self.wanted = frozenset(rule.body.atoms[0].arguments)
        self.heads = [
            Head(database.table(key_of(atom)), [encode_argument(t, database.dictionary) for t in atom.arguments])
            for atom in rule.head
        ] or [Head(database.violations(number, len(self.variables)), list(self.variables))]
        self.computes = not rule.shipped and any(condition.result for condition in rule.body.conditions)
        self.summary = rule.body.summary
        negates = any(negation.patterns for negation in self.body.negated)
        self.active = not (negates or self.summary or self.nonmonotone)
        # Such a rule fires only when no other has anything left to do. `turn` tells which of several goes first.
        self.takes_turns, self.turn = rule.order is not None and not self.active, 0
        # The premises that a time variable takes out of the meet, by position.
        self.detached = {time.atom: time.name for time in rule.body.time_variables}
        tables = dict.fromkeys(pattern.table for pattern in self.body.patterns)
        self.interval_tables = [table for table in tables if isinstance(table, IntervalTable)]
        self.has_intervals = bool(self.detached or rule.body.head_interval)
        self.is_special = bool(context or self.negations or self.has_intervals or rule.is_uncertain or self.summary)
        self.has_matched = False
        # The rule stops once one of these helpers is outdated, and leaves the rest to another pass.
        self.stops_with: list[CompiledRule] = []
        self.awaited_at_start = 0
        self._head_contexts: dict[int, int] = {}
        self._seen = [0] * len(self.body.patterns)
        for pattern in self.body.patterns:
            pattern.view.readers.append((self, pattern))

    @cached_property
    def full_body(self) -> Conjunction:
        """The body without shortcuts, which has every derivation."""
        if all(pattern.view.selector is None for pattern in self.body.patterns):
            return self.body
        return self._database.compile(self.rule.body)._replace(negated=self.body.negated)

    def context_of(self, values: Sequence[int]) -> int:
        """The rule's context, met with the interval that its head takes when the variables have these values."""
        if not (variable := self.rule.body.head_interval):
            return self.context
        if (term := values[self.variables.index(variable)]) not in self._head_contexts:
            contexts, region = self._database.contexts, interval_of(self._database.dictionary[term]) or EVERYWHERE
            interval = contexts.of_intervals(*contexts.granularity.widen(ints([region.first]), ints([region.last])))
            self._head_contexts[term] = int(contexts.meet(interval, ints([self.context]))[0])
        return self._head_contexts[term]

    @property
    def reads_once(self) -> bool:
        return self.takes_turns or self.summary is not None

    @property
    def awaited_rows(self) -> int:
        return sum(
            pattern.view.count
            for body in ([self.body] if self.summary else self.body.negated)
            for pattern in body.patterns
        )

    @property
    def is_outdated(self) -> bool:
        """Whether it may have concluded what it would not conclude from today's rows."""
        return self.has_matched and self.awaited_rows > self.awaited_at_start

    @property
    def can_match(self) -> bool:
        return all(pattern.view.count for pattern in self.body.patterns)

    def new_matches(self, matcher: Matcher) -> Iterator[Bindings]:
        """The matches that use a row which this rule has not seen, each once (semi-naive evaluation)."""
        if not self.can_match:
            return
        operands, seen = whole(self.body.patterns), self._seen
        self._seen = [operand.end for operand in operands]
        if not operands:
            yield from matcher.matches(self.body, [], start(self.context), self.wanted)
        for number, (pattern, _, end, _) in enumerate(operands):
            if seen[number] < end:
                operands[number] = Operand(pattern, seen[number], end)
                yield from matcher.matches(self.body, list(operands), start(self.context), self.wanted)
            if not seen[number]:
                return
            operands[number] = Operand(pattern, 0, seen[number])

    def skip_existing(self) -> None:
        self._seen = [pattern.view.count for pattern in self.body.patterns]

    def seeded(self, seed: Bindings) -> Bindings:
        """Values for some variables, put in this rule's context."""
        contexts = start(self.context).contexts
        return Bindings(seed.columns, seed.size, None if contexts is None else contexts.repeat(seed.size))

    def matches_with(self, seed: Bindings, matcher: Matcher, negation: bool = True) -> Iterator[Bindings]:
        body = self.body if negation else self.body._replace(negated=[])
        return matcher.matches(body, whole(body.patterns), self.seeded(seed), self.wanted)

    def ever_matched(self, pattern: Pattern, rows: Ints, negation: bool = False) -> Iterator[Bindings]:
        """All the matches that may once have used one of the rows for this atom."""
        others = whole([other for other in self.body.patterns if other is not pattern])
        operands = [Operand(pattern, 0, 0, rows), *others]
        matcher = Matcher(self._database.contexts, SUBSUMED)
        body = self.body if negation else self.body._replace(negated=[])
        return matcher.matches(body, operands, start(self.context), self.wanted)

    def seed_from(self, arguments: list[Argument], block: Ints) -> Bindings:
        """The values that facts, read as instances of an atom, give to the body's atoms."""
        bound = {name for pattern in self.body.patterns for name in pattern.first_positions}
        columns = {str(name): block[position] for position, name in enumerate(arguments) if name in bound}
        seed = Bindings(columns, block.shape[1])
        lost_an_argument = len(columns) < sum(isinstance(argument, str) for argument in arguments)
        return seed.distinct() if lost_an_argument and seed.size > 1 else seed
