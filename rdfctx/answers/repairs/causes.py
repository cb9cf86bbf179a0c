"""The sets of claimants from which a fact follows in a context.

`Unfolding` finds them on arrays for stated facts and shallow derivations, which are most of large data. It leaves what
is deep, cyclic, negated or aggregated to `Supports`, which reads the derivation graph one fact at a time.
"""

from functools import cache, cached_property

import numpy as np

from ...chase.contexts.product import TOP
from ...chase.engine.compiled_rule import CompiledRule
from ...chase.engine.derivations import Derivations, negated_matches
from ...chase.equality.unique_names import is_link
from ...chase.reading.derivation_graph import Application, DerivationGraph
from ...chase.tables.bindings import Bindings
from ...chase.tables.table import Table
from ...columns.arrays import Flags, Ints, dense, groups, ints
from ...model.contexts.context_iris import interval_of
from ...model.contexts.regions import EVERYWHERE, Region
from ...model.contexts.time import FUTURE, PAST
from ...model.rules.rule import Rule
from ...support.errors import InputError, LimitError
from ...support.interrupts import checkpoint
from ..supports import ALWAYS, Support, TooMany, combined, least_supports, minimal
from .claimants import Numbering
from .sets import SupportSets

# On arrays, a combination costs far less than one made by itself.
_COMBINATIONS_FOR_EACH_UNIT = 20
# Fewer facts than this do not repay the fixed cost of arrays.
_MANY = 200
_DEEPEST = 3
# More derivations than this for each fact suggest recursion, which unfolding would only repeat.
_MOST_DERIVATIONS = 8


def time_variable_error(rule: Rule) -> InputError:
    cause = "a belief cannot rest on a time variable: what a repair drops would change its interval"
    return InputError(f"{cause} ({rule.name})", rule.origin)


def negation_error(rule: Rule) -> InputError:
    cause = "repairs cannot read negation or time variables: dropping a fact could make this rule fire"
    return InputError(cause, rule.origin)


def _always_stands(rule: Rule) -> bool:
    """What built-in rules negate counts whatever a repair drops, and so do the links between names in a constraint."""
    return rule.shipped or (not rule.head and not rule.body.time_variables and all(map(is_link, rule.body.negated)))


class Supports:
    """`numbers` has each claimant's number in the sets, or 0 for one that is simply there.

    A rule with negation or time variables is refused, unless `as_they_stand`. Then negated facts and intervals are
    those of all the data. `negated` collects the claimants that keep a rule from firing, with the first and last
    second at which they do, and `timed` those that give a time variable its interval.
    """

    def __init__(
        self, graph: DerivationGraph, region: Region, claimants: Numbering, numbers: Ints, as_they_stand: bool = False
    ) -> None:
        self.graph, self.region, self.claimants, self.numbers = graph, region, claimants, numbers
        self._as_they_stand = as_they_stand
        self.negated, self.timed = dict[tuple[int, int, int], Rule](), dict[int, Rule]()
        self._limits, self._contexts = graph.closure.setting.limits, graph.closure.contexts
        self._asked, self.where = self._contexts.asked_box(region), cache(self._where)
        self.known: dict[int, list[Support]] = {}
        self._stating: list[list[tuple[int, int]]] = []

    def _where(self, context: int) -> list[Support]:
        """The part of a context that is asked about, as the support of something that needs no statement."""
        if context == TOP:
            return ALWAYS
        whole: list[Support] = [(frozenset(), self._contexts.box(context))]
        return whole if self.region == EVERYWHERE else combined(whole, [(frozenset(), self._asked)], 1)

    def of(self, goal: int) -> list[Support]:
        known, graph = self.known, self.graph
        if goal in known:
            return known[goal]
        if len(self._stating) < len(graph.facts):
            self._stating += self.claimants.of_nodes(graph, len(self._stating), self.numbers)
        if not graph.applications[goal]:
            return known.setdefault(goal, minimal(self._stated(goal)))
        try:
            for members in graph.pending(goal, known):
                if graph.component[members[0]] in graph.cycles:
                    unknowns = {node: position for position, node in enumerate(members)}
                    system = [self._alternatives(node, unknowns) for node in members]
                    known.update(zip(members, least_supports(system, self._limits.lineage)))
                else:
                    known[members[0]] = minimal(
                        [s for supports, _ in self._alternatives(members[0], {}) for s in supports]
                    )
        except TooMany:
            raise self.too_many() from None
        return known[goal]

    def check_size(self, combinations: int) -> None:
        if combinations > _COMBINATIONS_FOR_EACH_UNIT * self._limits.lineage:
            raise self.too_many()

    def too_many(self) -> LimitError:
        cause = "too many sets of statements lead to one fact; trusting some with --trust makes them fewer"
        return LimitError(f"{cause} ({self._limits.advice('lineage')})")

    def _stated(self, node: int) -> list[Support]:
        return [
            (frozenset([number]) if number else nothing, box)
            for context, number in self._stating[node]
            for nothing, box in self.where(context)
        ]

    def _alternatives(self, node: int, unknowns: dict[int, int]) -> list[tuple[list[Support], tuple[int, ...]]]:
        found: list[tuple[list[Support], tuple[int, ...]]] = [(self._stated(node), ())]
        for application in self.graph.applications[node]:
            rule, premises, _, blockers = application
            if rule.summary:
                raise InputError("repairs cannot read an aggregate or a LIMIT in a rule", rule.rule.origin)
            supports = self.where(application.context)
            if blockers or rule.detached:
                supports = self._beside_premises(application, unknowns)
                premises = tuple(premise for n, premise in enumerate(premises) if n not in rule.detached)
            for premise in premises:
                if premise not in unknowns:
                    below = self.known[premise]
                    supports = below if supports is ALWAYS else combined(supports, below, self._limits.lineage)
            if rule.rule.finds_targets:
                # A shape applies where all the data says so. No repair escapes it by dropping a node's class.
                supports = [(frozenset(), box) for _, box in supports]
            found.append((supports, tuple(unknowns[p] for p in premises if p in unknowns) if unknowns else ()))
        return found

    def _beside_premises(self, application: Application, unknowns: dict[int, int]) -> list[Support]:
        """Where no negated part holds, with what gives each time variable its interval."""
        rule, premises, values, blockers = application
        awaited = [*(node for nodes in blockers for node in nodes), *map(premises.__getitem__, rule.detached)]
        if not (self._as_they_stand or _always_stands(rule.rule)) or any(node in unknowns for node in awaited):
            raise negation_error(rule.rule)
        supports, most = self._unblocked(application), self._limits.lineage
        for position, name in rule.detached.items():
            interval = interval_of(self.graph.closure.dictionary[values[rule.variables.index(name)]]) or EVERYWHERE
            timeless: list[Support] = [
                (members, box and (PAST, FUTURE, box[2]))
                for members, box in self._at_all_times.of(premises[position])
                if not box or (box[0] <= interval.last and interval.first <= box[1])
            ]
            self.timed.update((member, rule.rule) for members, _ in timeless for member in members)
            supports = combined(supports, timeless, most)
        return supports

    def _unblocked(self, application: Application) -> list[Support]:
        rule, contexts, holes = application.rule, self._contexts, list[Support]()
        for nodes in application.blockers:
            together = self.where(application.context)
            for node in nodes:
                together = combined(together, self.known[node], self._limits.lineage)
            holes += together
        holes = minimal(holes)
        for members, box in () if _always_stands(rule.rule) else holes:
            first, last = box[:2] if box else (PAST, FUTURE)
            self.negated.update(((member, first, last), rule.rule) for member in members)
        if not holes:
            return self.where(application.context)
        whole, cut = (
            contexts.of_boxes([box for _, box in supports]) for supports in (self.where(application.context), holes)
        )
        left = contexts.subtract(whole, np.zeros_like(cut), cut)[1]
        return [support for context in left.tolist() for support in self.where(context)]

    @cached_property
    def _at_all_times(self) -> "Supports":
        if (region := self.region._replace(first=PAST, last=FUTURE)) == self.region:
            return self
        wider = Supports(self.graph, region, self.claimants, self.numbers, as_they_stand=True)
        wider.negated, wider.timed = self.negated, self.timed
        return wider


def _are_many(table: Table, facts: Ints) -> bool:
    """A few facts are many if they hold in many contexts."""
    return facts.shape[1] >= _MANY or (table.has_contexts and len(table.find(facts)[0]) >= _MANY)


class Unfolding:
    def __init__(self, supports: Supports) -> None:
        self.supports, self._closure, self._contexts = supports, supports.graph.closure, supports.graph.closure.contexts

    def of_facts(self, table: Table, facts: Ints, depth: int = 0) -> SupportSets:
        """The owners are positions in the block, whose facts are distinct and in the closure."""
        checkpoint()
        applications = self._applications(table, facts) if _are_many(table, facts) else None
        if applications is None or (applications and depth >= _DEEPEST):
            return self._one_by_one(table, facts)
        owners, contexts, claimants = self.supports.claimants.of_facts((table.relation, table.arity), facts)
        stated = self._asked(SupportSets(owners, contexts, self.supports.numbers.take(claimants)[None]))
        derived = [self._applied(rule, matches, depth + 1).owned_by(goals) for rule, goals, matches in applications]
        is_minimal = not derived and stated.members.all()
        return stated if is_minimal else SupportSets.union([stated, *derived]).minimal(self._contexts)

    def of_violations(self, rule: CompiledRule, violations: Ints) -> SupportSets:
        """The owners are positions in the block of a constraint's distinct matches."""
        matches = Bindings(dict(zip(rule.variables, violations)), violations.shape[1])
        special = self._are_special(rule, matches)
        plain, others = (~special).nonzero()[0], special.nonzero()[0]
        found = [self._applied(rule, matches.take(plain), 0).owned_by(plain)] if len(plain) else []
        if len(others):
            found.append(self._one_by_one(rule.heads[0].table, violations.take(others, axis=1)).owned_by(others))
        return SupportSets.union(found)

    def together(self, sets: SupportSets, table: Table, facts: Ints, depth: int = 0) -> SupportSets:
        """Each set with each support of the fact at its owner's position."""
        chosen, positions = groups(facts)
        supports = self.of_facts(table, facts.take(chosen, axis=1), depth)
        return sets.combined(supports, positions, self._contexts, self.supports.check_size)

    def _applied(self, rule: CompiledRule, matches: Bindings, depth: int) -> SupportSets:
        sets = self._asked(SupportSets.empty_sets(np.full(matches.size, rule.context)))
        for pattern in rule.body.patterns:
            sets = self.together(sets, pattern.table, matches.block(pattern.arguments), depth)
        return SupportSets.empty_sets(sets.contexts).owned_by(sets.owners) if rule.rule.finds_targets else sets

    def _asked(self, sets: SupportSets) -> SupportSets:
        """The part of each context that is asked about."""
        if self.supports.region == EVERYWHERE:
            return sets
        contexts, positions = dense(sets.contexts)
        parts = list(map(self.supports.where, contexts.tolist()))
        clipped = self._contexts.of_boxes([part[0][1] if part else None for part in parts])
        return sets._replace(contexts=clipped.take(positions)).take(ints(list(map(len, parts))).take(positions) > 0)

    def _applications(self, table: Table, facts: Ints) -> list[Derivations] | None:
        """None if they are unfit for arrays."""
        if table in self._closure.tracer.summarising:
            return None
        found = self._closure.tracer.applications(table, facts, self._contexts, _MOST_DERIVATIONS * facts.shape[1])
        return None if any(self._are_special(rule, matches).any() for rule, _, matches in found or ()) else found

    def _are_special(self, rule: CompiledRule, matches: Bindings) -> Flags:
        """Which matches have intervals of their own, or a negated part that holds somewhere."""
        special = np.full(matches.size, rule.has_intervals)
        for _, blocked, _ in negated_matches(rule, matches, self._contexts):
            special[blocked] = True
        return special

    def _one_by_one(self, table: Table, facts: Ints) -> SupportSets:
        found = [
            self.supports.of(node) if node >= 0 else [] for node in self.supports.graph.nodes(table, facts).tolist()
        ]
        listed = [support for supports in found for support in supports]
        owners = np.arange(len(found)).repeat(ints(list(map(len, found))))
        contexts = self._contexts.of_boxes([box for _, box in listed])
        return SupportSets.listing(owners, contexts, [members for members, _ in listed])
