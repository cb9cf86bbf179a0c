"""The chase: apply the rules that have something new to read, round after round, until none has."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ...columns.arrays import Ints
from ...model.rules.dependencies import held_back
from ...model.rules.rule import Atom, Rule
from ...model.terms.dictionary import Dictionary
from ...model.terms.vocabulary import AUX, OWL
from ...support.limits import Limits
from ..contexts.product import EMPTY, Contexts
from ..database import TRIPLES, Database
from ..equality.equality_rules import MERGED, BestReplacements
from ..equality.sameas_groups import Folding
from ..matching.interval_table import IntervalTable
from ..matching.join import Matcher
from ..matching.shortcuts import SpanningLinks, not_composed, replacing_premise, transitive_premise
from ..tables.bindings import Bindings
from ..tables.table import Selector, Table, View
from .aggregation import summaries_of
from .compiled_rule import CompiledRule
from .nulls import Nulls, SkolemTerms

# Conclusions wait for the end of a round, to be inserted together, unless there are more than this.
_MOST_PENDING = 2_000_000
_ROWS_PER_SHIFT = 10_000


@dataclass(frozen=True)
class Setting:
    """What all chases of one knowledge base share."""

    dictionary: Dictionary
    skolem: SkolemTerms
    limits: Limits
    progress: Callable[[str], None]
    # For a chase that ignores negation, and so cannot aggregate: the tables of one that did not.
    summaries: Database | None = None
    # Likewise its interval tables, in their order, if time variables are to keep just those intervals.
    intervals: Sequence[IntervalTable] | None = None


class _Shifts:
    """Counts how often the intervals of a table are read again. A round that reads many counts as several."""

    def __init__(self) -> None:
        self._counts: dict[IntervalTable, tuple[int, int]] = {}

    def count(self, table: IntervalTable) -> int:
        count, rows_per_shift = self._counts.get(table) or (0, max(_ROWS_PER_SHIFT, table.rows_read // 20))
        count += 1 + table.rows_read // rows_per_shift if table in self._counts else 0
        self._counts[table] = count, rows_per_shift
        return count


class Chase:
    def __init__(
        self,
        rules: Sequence[Rule],
        contexts: Contexts,
        setting: Setting,
        finite_depth: int = 0,
        folding: Folding | None = None,
        possible: bool = False,
        watch_links: Callable[[Ints], None] | None = None,
    ) -> None:
        """With `possible`, it derives all that follows from any part of the statements, by ignoring negation.

        `watch_links` is given each new block of `owl:sameAs` rows.
        """
        self._possible, self._watch_links = possible, watch_links
        self.setting, self.contexts, self.folding = setting, contexts, folding
        self.database = Database(setting.dictionary, contexts, setting.limits)
        self.nulls = Nulls(setting.skolem, finite_depth, setting.limits)
        # Whether a rule, or a constraint, had a match whose premises no one source backs.
        self.lost_to_sources = self.sources_disagree = False
        self.endless: list[Rule] = []
        self._links, self._replacements = (SpanningLinks(setting.dictionary), BestReplacements(setting.dictionary))
        rule_contexts = contexts.encode([rule.region for rule in rules]).tolist()
        self.rules = [
            CompiledRule(rule, number, context, self.database, self._selectors(rule), negate=not possible)
            for number, (rule, context) in enumerate(zip(rules, rule_contexts))
            if context != EMPTY
        ]
        self.tests = [(rule, test) for rule in self.rules for test in rule.body.tests]
        self.timed_rules = [rule for rule in self.rules if rule.interval_tables]
        self.interval_tables = [table for rule in self.timed_rules for table in rule.interval_tables]
        late = set(held_back(rules))
        for compiled in self.rules:
            compiled.active &= compiled.rule not in late
            self.nulls.watch(compiled)
        self._turns = 0
        self._agenda = {rule for rule in self.rules if not rule.body.patterns}
        self._pending: dict[Table, list[Ints]] = {}
        self._pending_rows = 0
        self._same_as = self.database.table(TRIPLES).view(((1, setting.dictionary.encode(OWL.sameAs)),))
        self._links_seen = 0
        if folding:
            for rule in (rule for rule in self.rules if not rule.rule.shipped):
                for test in (test for body in (rule.body, *rule.body.negated) for test in body.tests):
                    test.inspect = folding.refuse

    def add_rule(self, rule: Rule) -> CompiledRule:
        """It does not run until it is activated."""
        number, context = self.rules[-1].number + 1, int(self.contexts.encode([rule.region])[0])
        compiled = CompiledRule(rule, number, context, self.database, {}, negate=not self._possible)
        compiled.active = False
        self.rules.append(compiled)
        self.nulls.watch(compiled)
        return compiled

    def _selectors(self, rule: Rule) -> dict[Atom, Selector]:
        if len(rule.body.atoms) < 2 or rule.body.time_variables:
            return {}
        if MERGED in rule.body.atoms:
            return {} if self._possible else {MERGED: self._replacements}
        if link := replacing_premise(rule):
            return {link: self._links}
        step = transitive_premise(rule)
        return {step: not_composed} if step else {}

    def add(self, table: Table, block: Ints) -> None:
        if self.folding and table.relation not in AUX and (table.relation, table.arity) != TRIPLES:
            self.folding.refuse(block[:-1])
        self._pending.setdefault(table, []).append(block)
        self._pending_rows += block.shape[1]
        if self._pending_rows > _MOST_PENDING:
            self.flush()

    def conclude(self, rule: CompiledRule, bindings: Bindings, force: bool = False) -> None:
        rule.has_matched = True
        if self.folding:
            for name in bindings.columns.keys() & {name for part in rule.body.negated for name in part.variables}:
                self.folding.refuse_members(bindings[name])
        if bindings.contexts is not None:
            backed = self.contexts.have_sources(bindings.contexts)
            if not backed.all():
                self.lost_to_sources |= bool(rule.rule.head)
                self.sources_disagree |= not rule.rule.head
                bindings = bindings.where(backed)
        if rule.existential and bindings.size:
            bindings = self.nulls.bind(rule, bindings, force)
        for table, arguments in rule.heads if bindings.size else ():
            block = bindings.block(arguments)
            if self.folding and (table.relation, table.arity) == TRIPLES:
                # A new term may be a name in a group, and then nothing else derives this for the group.
                makes_terms = rule.existential or rule.computes
                block = self.folding.fold(block) if makes_terms else self.folding.without_replaced(block)
            self.add(table, block)

    def flush(self, composed: bool = False) -> None:
        pending, self._pending, self._pending_rows = self._pending, {}, 0
        for table, blocks in pending.items():
            self._wake(self.database.insert(table, blocks, composed))
        rows = self.database.rows_added
        self.setting.limits.check("facts", rows, "the chase derives too many facts")
        if self._watch_links and self._links_seen < self._same_as.count:
            links = self._same_as.rows(self._links_seen, self._same_as.count)
            self._links_seen = self._same_as.count
            self._watch_links(self._same_as.table.take(links))

    def _wake(self, views: Iterable[View]) -> None:
        for view in views:
            self._agenda.update([rule for rule, _ in view.readers])

    def derive_axioms(self) -> Ints:
        """Before any fact is added: the triples that the shipped rules derive from nothing."""
        user_rules = [rule for rule in self.rules if rule.active and not rule.rule.shipped]
        for rule in user_rules:
            rule.active = False
        self.saturate()
        for rule in user_rules:
            self.activate(rule)
        triples = self.database.table(TRIPLES)
        return triples.take(triples.scan())[:3]

    def assume_saturated(self) -> None:
        """Take the facts added so far as a finished closure, so that nothing is derived from them alone."""
        self.flush()
        self._agenda.clear()
        for rule in self.rules:
            rule.skip_existing()

    def activate(self, rule: CompiledRule) -> None:
        self._turns += 1
        rule.active, rule.turn, rule.awaited_at_start = True, self._turns, rule.awaited_rows
        self._agenda.add(rule)

    def matcher(self, of_constraint: bool = False) -> Matcher:
        # Until one derivation is known to be lost, those without a common source are followed to the end.
        is_known = self.sources_disagree if of_constraint else self.lost_to_sources
        return Matcher(self.contexts, keep_sourceless=not is_known)

    def _fire(self, rule: CompiledRule) -> bool:
        if rule.summary:
            return self._summarise(rule)
        if rule.stops_with and any(helper.is_outdated for helper in rule.stops_with):
            rule.active = False
            return False
        fired = False
        for bindings in rule.new_matches(self.matcher(of_constraint=not rule.rule.head)):
            self.conclude(rule, bindings)
            fired = True
            if self.nulls.gives_up(rule):
                rule.active = False
                break
        return fired

    def _summarise(self, rule: CompiledRule) -> bool:
        """Once, since more rows would give a second value beside the first."""
        table, known = rule.heads[0].table, self.setting.summaries
        if known:
            block = known.table((table.relation, table.arity)).alive()
        else:
            block = summaries_of(rule, self.database, self.setting.limits)
        if block.shape[1]:
            rule.active, rule.has_matched = False, True
            self.add(table, block)
        return not rule.active

    def saturate(self) -> None:
        self.flush()
        rounds = 0
        computing_rounds: dict[CompiledRule, int] = {}
        shifts = _Shifts()
        while self._agenda or self._refresh_intervals(shifts):
            # A long chain takes many small steps, which the other rules need not sit through.
            for rule in self._due(lambda rule: rule.transitive):
                while self._fire(rule):
                    self.flush(composed=True)
            # No rule reads what a constraint derives, so constraints run once, at the end.
            due = self._due(lambda rule: not (rule.transitive or rule.takes_turns) and bool(rule.rule.head))
            if not due and self._refresh_intervals(shifts):
                continue
            due = due or self._next_turn() or self._due(lambda rule: not rule.rule.head)
            for rule in due:
                if self._fire(rule) and rule.computes:
                    computing_rounds[rule] = computing_rounds.get(rule, 0) + 1
                    if computing_rounds[rule] > self.setting.limits.rounds:
                        rule.active = False
                        self.endless.append(rule.rule)
            self.flush()
            rounds += 1
            self.setting.progress(f"chasing: round {rounds:,}, {self.database.rows_added:,} facts")

    def _refresh_intervals(self, shifts: _Shifts) -> bool:
        """Bring the intervals up to date with the facts, and say whether a rule has new ones to read."""
        limits, grew = self.setting.limits, False
        if self.setting.intervals is not None:
            missing = [pair for pair in zip(self.interval_tables, self.setting.intervals) if not pair[0].size]
            return sum(self.add_intervals(table, given.alive()) for table, given in missing) > 0
        for rule in self.timed_rules:
            for table in rule.interval_tables:
                if rule.active and table.is_stale:
                    # Where only part of the statements hold, a shorter interval may be the maximal one.
                    grew |= self.add_intervals(table, table.refresh(limits, retire=not self._possible))
                    if rule.computes and shifts.count(table) > limits.shifts:
                        rule.active = False
                        self.nulls.cut[rule.rule] = "shifts"
        return grew

    def add_intervals(self, table: IntervalTable, block: Ints) -> bool:
        self._wake(self.database.append(table, block))
        return block.size > 0

    def _next_turn(self) -> list[CompiledRule]:
        due = sorted(self._due(lambda rule: rule.takes_turns), key=lambda rule: rule.turn)
        self._agenda.update(due[1:])
        return due[:1]

    def _due(self, wanted: Callable[[CompiledRule], bool]) -> list[CompiledRule]:
        due = list(filter(wanted, self._agenda))
        self._agenda.difference_update(due)
        return sorted((rule for rule in due if rule.active), key=lambda rule: rule.number)
