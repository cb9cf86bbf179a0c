"""One shard's share of a closure, which the usual readers read."""

from ...chase.contexts.product import Contexts
from ...chase.database import key_of
from ...chase.engine.closure import Closure
from ...chase.engine.fixpoint import Chase, Setting
from ...chase.engine.negation import NegatedAtom, negated_atoms
from ...chase.engine.program import Program
from ...chase.matching.join import Matcher
from ...chase.reading.reader import Reader
from ...chase.statements import Statements
from ...columns.arrays import Ints, where
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.rules.rule import Atom
from ..refusals import refused_rule
from .placement import ALL_SHARDS, Placement
from .shard_chase import ShardChase


class ShardClosure(Closure):
    """It starts with the shard's statements only. Nothing is folded, and nothing is derived until `settle`."""

    chase: ShardChase

    def __init__(
        self,
        statements: Statements,
        program: Program,
        contexts: Contexts,
        setting: Setting,
        share: tuple[Placement, int],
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

    def settle(self) -> None:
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
