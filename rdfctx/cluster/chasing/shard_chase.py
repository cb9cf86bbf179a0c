"""The chase of one shard, and its share of the closure. What belongs elsewhere goes to an outbox that no rule reads."""

from collections.abc import Iterator

import numpy as np

from ...chase.contexts.product import Contexts
from ...chase.database import TRIPLES, Key, key_of
from ...chase.engine.closure import Closure
from ...chase.engine.compiled_rule import CompiledRule
from ...chase.engine.fixpoint import Chase, Setting
from ...chase.engine.negation import NegatedAtom, negated_atoms
from ...chase.engine.program import Program
from ...chase.equality.equality_rules import MERGED
from ...chase.matching.join import Matcher
from ...chase.matching.shortcuts import replacing_premise, transitive_premise
from ...chase.reading.reader import Reader
from ...chase.statements import Statements
from ...chase.tables.bindings import Bindings
from ...chase.tables.table import ALIVE, Selector, Table
from ...columns.arrays import Ints, TermIds, concatenate, flagged, ints, where
from ...columns.joins import among
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import TRIPLE, Atom, Rule
from ...model.terms.vocabulary import AUX, OWL, RDF
from ..refusals import refused_rule
from .null_labels import NamedNulls, Replaces
from .partitioning import Partitioning
from .placement import ALL_SHARDS, FactPlacement
from .rewriting import CROWDED, LocalRule, Rewriting, Role
from .shortcuts import SameAsLinks, TransitiveLinks


def is_violation(table: Table) -> bool:
    return table.relation.startswith(AUX.violation[:-1])


class ShardChase(Chase):
    """It is saturated when no shard has anything left to send. Receiving a fact twice does no harm."""

    def __init__(self, program: Program, contexts: Contexts, setting: Setting, placement: FactPlacement, shard: int):
        self.shard, self.placement, self._origins = shard, placement, program.rules
        self._partitioning = partitioning = Partitioning(program.rules)
        rewriting, encode = Rewriting(program.rules, partitioning, shard), setting.dictionary.encode_all
        self.roles = rewriting.roles
        self.local: dict[Rule, LocalRule] = {local.rule: local for local in rewriting.rules}
        self._same_as_links, self._transitive_links = SameAsLinks(setting.dictionary, placement), TransitiveLinks()
        self._properties, self._classes = encode(partitioning.properties), encode(partitioning.classes)
        self._type = setting.dictionary.encode(RDF.type)
        self.outboxes: dict[Table, Table] = {}
        self._sent: dict[Table, int] = {}
        self._counted: dict[Table, int] = {}
        self._firings: dict[CompiledRule, int] = {}
        self._known_to_all = False
        super().__init__(list(self.local), contexts, setting)
        numbers = {rule: self.local[rule.rule].origin for rule in self.rules}
        self.nulls = NamedNulls(setting, program.termination.finite_depth, numbers)
        self._on_schema = {rule for rule in self.rules if not any(map(self._is_placed, rule.rule.body.atoms))}
        for rule in self.rules:
            self.nulls.watch(rule)
            rule.transitive = any(pattern.view.selector is self._transitive_links for pattern in rule.body.patterns)
            for place, test in enumerate(rule.body.tests):
                if test.condition.operator == AUX.replaces:
                    rule.body.tests[place] = Replaces(test.condition, setting.dictionary, setting.limits)

    def _is_placed(self, atom: Atom) -> bool:
        if role := self.roles.get(atom.relation):
            return role not in (Role.SIGNAL, Role.BROADCAST)
        return self._partitioning.key(atom) is not None

    def _selectors(self, rule: Rule) -> dict[Atom, Selector]:
        origin = self._origins[self.local[rule].origin]
        if len(origin.body.atoms) < 2 or MERGED in origin.body.atoms:
            return {}
        link, step = replacing_premise(origin), transitive_premise(origin)
        if step and origin.shipped and step.arguments[1] == OWL.sameAs:
            link = step  # copying triples to equal names makes them transitive already
        if link:
            return {link: self._same_as_links} if link in rule.body.atoms else {}
        return {step: self._transitive_links} if step and step in rule.body.atoms else {}

    def homes(self, table: Table, block: Ints) -> Ints:
        key, role = (table.relation, table.arity), self.roles.get(table.relation)
        if role in (Role.WANT, Role.COPY):
            return self.placement.owners(block[0])
        if (position := self._key_position(table)) is None:
            return np.full(block.shape[1], self.shard if is_violation(table) else ALL_SHARDS)
        homes = self.placement.homes(block[:-1], position, key == TRIPLES)
        if key == TRIPLES and len(self._properties):
            homes[_is_among(block[1], self._properties)] = ALL_SHARDS
            homes[(block[1] == self._type) & _is_among(block[2], self._classes)] = ALL_SHARDS
        return homes

    def _key_position(self, table: Table) -> int | None:
        """None unless the table's facts may be spread."""
        if is_violation(table) or self.roles.get(table.relation, Role.INDEX) != Role.INDEX:
            return None
        return self._partitioning.key_position((table.relation, table.arity))

    def conclude(self, rule: CompiledRule, bindings: Bindings, force: bool = False) -> None:
        if rule.rule.head and self.roles.get(rule.rule.head[0].relation) in (Role.WANT, Role.SIGNAL):
            bindings = Bindings(bindings.columns, bindings.size)  # one question serves all contexts
        self._known_to_all = rule in self._on_schema
        super().conclude(rule, bindings, force)
        self._known_to_all = False

    def add(self, table: Table, block: Ints) -> None:
        homes = self.homes(table, block)
        mine, shared = homes == self.shard, homes == ALL_SHARDS
        if (staying := mine | shared).any():
            super().add(table, where(block, staying))
        if (leaving := ~staying if self._known_to_all else ~mine).any():
            if table not in self.outboxes:
                self.outboxes[table] = self.database.table((AUX[f"outbox{len(self.outboxes)}"], table.arity))
            super().add(self.outboxes[table], where(block, leaving))

    def receive(self, key: Key, block: Ints) -> None:
        """What the sender took to be here may belong elsewhere by now, and is then passed on."""
        if key[0] == CROWDED:
            self._spread(block[0])
        self._known_to_all = True
        self.add(self.database.table(key), block)
        self._known_to_all = False

    def _fire(self, rule: CompiledRule) -> bool:
        """An endless computation may leave the shard after each step, so its steps are counted across rounds."""
        if (fired := super()._fire(rule)) and rule.computes:
            self._firings[rule] = self._firings.get(rule, 0) + 1
            if self._firings[rule] > self.setting.limits.rounds:
                rule.active = False
                self.endless.append(rule.rule)
        return fired

    def _spread(self, terms: TermIds) -> None:
        """The rows that move away also stay, since rules may have read them. Readers go by `homes`."""
        if not len(terms := terms.compress(~among(terms, self.placement.crowded))):
            return
        self.placement.mark_crowded(terms)
        self.flush()
        for table, position in self._spreadable():
            rows = table.alive()
            rows = rows.compress(among(rows[position], terms), axis=1)
            self.add(table, rows.compress(self.homes(table, rows) != ALL_SHARDS, axis=1))

    def _spreadable(self) -> list[tuple[Table, int]]:
        outboxes = set(self.outboxes.values())
        tables = (table for table in self.database.tables.values() if table.size and table not in outboxes)
        return [(table, position) for table in tables if (position := self._key_position(table)) is not None]

    def run_round(self) -> None:
        """Derive all that follows here, and notice the terms that became crowded."""
        self._transitive_links.start_round()
        self.saturate()
        crowded = concatenate([terms for pair in self._spreadable() for terms in self._newly_crowded(*pair)])
        self._spread(crowded)
        self.add(self.database.table((CROWDED, 1)), ints([crowded, crowded * 0]))
        self.saturate()

    def _newly_crowded(self, table: Table, position: int) -> Iterator[TermIds]:
        for counted in filter(None, (table, self.outboxes.get(table))):
            start, self._counted[counted] = self._counted.get(counted, 0), counted.size
            if start < counted.size:
                yield self.placement.count(
                    counted.columns[:-1, start : counted.size], position, table.relation == TRIPLE
                )

    @property
    def facts_held(self) -> int:
        return sum(table.size for table in self.database.tables.values() if table.relation not in AUX)

    def outgoing(self) -> Iterator[tuple[int, Key, Ints]]:
        """What has not been sent yet, with the shard that it is for."""
        # A shard must know what is crowded before it places the rest.
        for table, outbox in sorted(self.outboxes.items(), key=lambda pair: pair[0].relation != CROWDED):
            start, self._sent[table] = self._sent.get(table, 0), outbox.size
            if start < outbox.size:
                block = where(outbox.columns[:, start : outbox.size], outbox.states[start : outbox.size] == ALIVE)
                for shard, part in self.placement.split(block, self.homes(table, block)):
                    yield shard, (table.relation, table.arity), part


def _is_among(terms: TermIds, names: TermIds) -> Ints:
    return flagged(names, int(names.max(initial=0)) + 2).take(terms, mode="clip")


class ShardClosure(Closure):
    """It starts with the shard's statements only. Nothing is folded, and nothing is derived until `run_round`."""

    chase: ShardChase

    def __init__(
        self,
        statements: Statements,
        program: Program,
        contexts: Contexts,
        setting: Setting,
        share: tuple[FactPlacement, int],
    ) -> None:
        self._share = share
        super().__init__(statements, program, contexts, setting, fold=False)

    def _run(self) -> None:
        self.axioms = Chase(self.program.regime, self.contexts, self.setting).derive_axioms()
        self.chase = chase = ShardChase(self.program, self.contexts, self.setting, *self._share)
        self._waiting = list(self.program.negation_order)
        self._guards: list[NegatedAtom] = []
        for key, block in self.statements:
            chase.add(chase.database.table(key), self._facts(key, block))

    def start_next_rule(self) -> None:
        """Beside equalities, a rule that tests terms waits until all shards have merged the nulls that they can."""
        origin = self.program.rules.index(self._waiting.pop(0)) if self._waiting else None
        for rule in self.chase.rules:
            if (local := self.chase.local[rule.rule]).final and local.origin == origin:
                self._guards += negated_atoms(rule)
                self.chase.activate(rule)

    def run_round(self) -> None:
        self.chase.run_round()
        for guard in self._guards:
            if len(rows := guard.new_rows()):
                rule = guard.rule
                if next(rule.matches_with(guard.affected(rows), Matcher(self.contexts), negation=False), None):
                    raise refused_rule(rule.rule, "tests a null that an equality merges later")

    @property
    def atomic_queries_complete(self) -> bool:
        return not self.cut_rules


class ShardReader(Reader):
    """Each fact is given by exactly one shard."""

    closure: ShardClosure

    def facts(self, atom: Atom, region: Region = EVERYWHERE) -> Ints:
        return self._owned(atom, super().facts(atom, region))

    def _owned(self, atom: Atom, block: Ints) -> Ints:
        chase = self.closure.chase
        homes = chase.homes(chase.database.table(key_of(atom)), block)
        if len(shared := (homes == ALL_SHARDS).nonzero()[0]):
            homes[shared] = chase.placement.owners(block[0].take(shared)) if atom.arguments else 0
        return where(block, homes == chase.shard)
