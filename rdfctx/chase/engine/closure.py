"""A chase run to its end, and held there as statements come and go."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from functools import cached_property

import numpy as np

from ...columns.arrays import NO_INTS, ContextIds, Ints, TermIds, grown
from ...columns.joins import pair_rows
from ...model.contexts.annotations import FAULTY
from ...model.rules.rule import Rule
from ...model.terms.vocabulary import OWL, RDF
from ...support.errors import LimitError, counted
from ..contexts.product import EMPTY, Contexts
from ..database import TRIPLES, Key
from ..equality.sameas_groups import CannotFold, Folding, GroupFinder, GroupsGrew
from ..statements import ANNOTATION, GRAPH, Statements
from ..tables.router import Constants
from ..tables.table import Table, facts_in
from .blocking import missing_firings
from .derivations import Tracer
from .fixpoint import Chase, Setting
from .negation import NegatedAtom, OrderChanged, Strata, run_strata
from .program import UNGUARDED_CLASSES, UNGUARDED_PROPERTIES, Program
from .updates import NotIncremental, Updater


class Closure:
    """If `timeless`, every statement and rule holds everywhere. For `possible`, see `Chase`."""

    def __init__(
        self,
        statements: Statements,
        program: Program,
        contexts: Contexts,
        setting: Setting,
        timeless: bool = False,
        fold: bool = True,
        possible: bool = False,
    ) -> None:
        self.statements, self.program, self.contexts, self.setting = statements, program, contexts, setting
        self.dictionary = setting.dictionary
        self._timeless, self.possible, self._may_fold = timeless, possible, fold and program.can_fold
        # By the number of an annotation, for the first so many.
        self._annotation_contexts, self._annotations_known = NO_INTS, 0
        self._strata = Strata(program.negation_order)
        self._watched: list[NegatedAtom] = []
        # A time variable would see only part of the time of a fact that was moved to its name's group.
        self._may_fold_in_contexts = not program.has_time_variables
        self._start_again()

    def _start_again(self) -> None:
        self.folding = unfolded = Folding(self.contexts, self.setting.limits)
        while True:
            try:
                return self._run()
            except GroupsGrew as groups:
                self.folding = Folding(self.contexts, self.setting.limits, self.folding, groups)
            except CannotFold:
                self._may_fold, self._may_fold_in_contexts = self.folding.has_contexts, False
                self.folding = unfolded
            except OrderChanged:
                self.folding = unfolded

    def _run(self) -> None:
        self._chase(self._group_finder() if self._may_fold else None)

    def _group_finder(self) -> GroupFinder:
        pinned = self.dictionary.encode_all(self.program.constants)
        return GroupFinder(self.dictionary, pinned, self._may_fold_in_contexts)

    def before(self, folding: Folding) -> "Closure":
        """The chase as far as it went before it made a folding, with the derivations of that one's links."""
        assert folding.earlier is not None
        stage, missing = copy(self), folding.links

        def stop_once_linked(rows: Ints) -> None:
            nonlocal missing
            links, found = pair_rows(missing[:2], rows[[0, 2]])
            covered = self.contexts.inside(missing[-1].take(links), rows[-1].take(found))
            if not (missing := np.delete(missing, links.compress(covered), axis=1)).shape[1]:
                raise GroupsGrew(missing, missing)

        stage.folding = folding.earlier
        with suppress(GroupsGrew):
            stage._chase(stop_once_linked)
        return stage

    def _chase(self, watch_links: Callable[[Ints], None] | None) -> None:
        self.__dict__.pop("tracer", None)
        rules, depth = self.program.rules, self.program.termination.finite_depth
        self.chase = chase = Chase(rules, self.contexts, self.setting, depth, self.folding, self.possible, watch_links)
        self.axioms = chase.derive_axioms()
        for key in self.statements.tables:
            supporting = self.statements.supporting(self.statements.written(key))
            chase.add(chase.database.table(key), self._facts(key, supporting))
        if self.folding:
            chase.add(chase.database.table(TRIPLES), self.folding.group_links(self.dictionary.encode(OWL.sameAs)))
        chase.saturate()
        self._watched = run_strata(chase, self._strata)
        while chase.nulls.cut and self.atomic_queries_complete:
            firings = list(missing_firings(chase.rules, chase.database, chase.nulls))
            if not firings:
                break
            for rule, matches in firings:
                chase.conclude(rule, matches, force=True)
            chase.saturate()

    @cached_property
    def tracer(self) -> Tracer:
        return Tracer(self.chase)

    def contexts_of(self, statements: Ints) -> ContextIds:
        """Where each statement holds: its annotation, met with its graph's. That may be EMPTY."""
        annotations = self.statements.annotations
        if len(annotations) == 1 or self._timeless:
            return np.zeros(statements.shape[1], np.int64)
        if (known := self._annotations_known) < len(annotations):
            self._annotation_contexts = grown(self._annotation_contexts, len(annotations))
            new = np.arange(known, len(annotations))
            self._annotation_contexts[new] = self.contexts.of_annotations(annotations, new)
            self._annotations_known = len(annotations)
        annotated = self._contexts_of_nodes(statements[ANNOTATION])
        if not statements[GRAPH].any():
            return annotated
        graph = self._contexts_of_nodes(statements[GRAPH])
        somewhere = (annotated != EMPTY) & (graph != EMPTY)
        return np.where(somewhere, self.contexts.meet(annotated * somewhere, graph * somewhere), EMPTY)

    def _contexts_of_nodes(self, nodes: TermIds) -> ContextIds:
        numbers = self.statements.annotations_of(nodes)
        return np.where(numbers == FAULTY, EMPTY, self._annotation_contexts.take(numbers))

    def _facts(self, key: Key, statements: Ints) -> Ints:
        block = statements[: key[1] + 1]
        if len(self.statements.annotations) == 1 and not (self.folding or block[-1].any()):
            return block
        block = block.copy()
        block[-1] = self.contexts_of(statements)
        block = block.compress(block[-1] != EMPTY, axis=1) if block[-1].min(initial=0) == EMPTY else block
        return self.folding.fold(block) if key == TRIPLES else block

    def _asserted(self, table: Table, facts: Ints) -> Ints:
        key = (table.relation, table.arity)
        if key not in self.statements.tables:
            return facts[:, :0]
        return self._facts(key, self.statements.about(key, facts))

    def update(self, key: Key, facts: Ints, lost_statements: bool) -> None:
        """Catch up with a change to the statements of some distinct facts."""
        table = self.chase.database.table(key)
        try:
            if self._depends_on_order:
                raise NotIncremental
            self.chase.add(table, self._asserted(table, facts))
            updater = Updater(self.chase, self.tracer, self._watched, self._asserted)
            updater.settle({table: [facts_in(facts)]} if lost_statements else {})
            if self._depends_on_order:
                raise NotIncremental
        # The limits count all rows that were ever added, so a fresh chase may stay within them.
        except (NotIncremental, GroupsGrew, CannotFold, LimitError):
            self._start_again()

    @property
    def _depends_on_order(self) -> bool:
        """Whether the closure is more than a fixpoint, which a change could mend."""
        rules = (watched.rule for watched in self._watched)
        return bool(self.cut_rules) or any(rule.reads_once and rule.can_match for rule in rules)

    @property
    def cut_rules(self) -> dict[Rule, str]:
        """The rules that stopped before their end, each with the limit that stopped it."""
        return self.chase.nulls.cut | dict.fromkeys(self.chase.endless, "rounds")

    @property
    def atomic_queries_complete(self) -> bool:
        if not self.cut_rules:
            return True
        triples, find = self.chase.database.table(TRIPLES), self.dictionary.find
        axioms: list[Constants] = [((1, find(name)),) for name in UNGUARDED_PROPERTIES]
        axioms += [((1, find(RDF.type)), (2, find(name))) for name in UNGUARDED_CLASSES]
        used = (triples.alive(axiom) for axiom in axioms if self.program.regime)
        return self.program.can_block and not any((block[0] != block[2]).any() for block in used)

    def incompleteness(self, atomic: bool = False) -> str | None:
        """Why answers may be missing, if they may. An atomic query is a single atom."""
        if not self.cut_rules or (atomic and self.atomic_queries_complete):
            return None
        rule, limit = next(iter(self.cut_rules.items()))
        others = f" and {counted(len(self.cut_rules) - 1, 'other')}" if len(self.cut_rules) > 1 else ""
        doing = "kept shifting intervals" if limit == "shifts" else "kept making new terms"
        scope = "answers to queries of several atoms" if self.atomic_queries_complete else "answers"
        return (
            f"{scope} may be incomplete: the rule {rule.name}{others} {doing} and "
            f"was stopped ({self.setting.limits.advice(limit)})"
        )

    def failed_computations(self) -> Iterator[str]:
        for rule, test in self.chase.tests:
            yield from (f"in the rule {rule.rule.name}, {fault}" for fault in test.faults)
        for rule in dict.fromkeys(rule for rule, test in self.chase.tests if test.failures):
            failures = sum(test.failures for test in rule.body.tests)
            yield (
                f"the rule {rule.rule.name} derived nothing from {counted(failures, 'binding')} for which its "
                "expression has no value (a wrong type, an overflow or a division by zero)"
            )
