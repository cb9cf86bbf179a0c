"""The supports of many facts at once, from the derivations that the chase's tracer finds.

Stated facts and shallow derivations, which are most of large data, stay on arrays. Only what is deep, cyclic, negated
or aggregated goes to `Supports`, one fact at a time.
"""

import numpy as np

from ...chase.engine.compiled_rule import CompiledRule
from ...chase.engine.derivations import Derivations, negated_matches
from ...chase.tables.bindings import Bindings
from ...chase.tables.table import Table
from ...columns.arrays import Flags, Ints, dense, groups, ints
from ...model.contexts.regions import EVERYWHERE
from ...support.interrupts import checkpoint
from .causes import Supports
from .sets import Sets

# Fewer facts than this do not repay the fixed cost of arrays.
_MANY = 200
_DEEPEST = 3
# More derivations than this for each fact suggest recursion, which unfolding would only repeat.
_MOST_DERIVATIONS = 8


class Unfolding:
    def __init__(self, supports: Supports) -> None:
        self.supports, self._closure, self._contexts = supports, supports.graph.closure, supports.graph.closure.contexts

    def of_facts(self, table: Table, facts: Ints, depth: int = 0) -> Sets:
        """The owners are positions in the block, whose facts are distinct and in the closure."""
        checkpoint()
        applications = self._applications(table, facts) if facts.shape[1] >= _MANY else None
        if applications is None or (applications and depth >= _DEEPEST):
            return self._one_by_one(table, facts)
        owners, contexts, claimants = self.supports.claimants.of_facts((table.relation, table.arity), facts)
        stated = self._asked(Sets(owners, contexts, self.supports.numbers.take(claimants)[None]))
        derived = [self._applied(rule, matches, depth + 1).owned_by(goals) for rule, goals, matches in applications]
        is_minimal = not derived and stated.members.all()
        return stated if is_minimal else Sets.union([stated, *derived]).minimal(self._contexts)

    def of_violations(self, rule: CompiledRule, violations: Ints) -> Sets:
        """The owners are positions in the block of a constraint's distinct matches."""
        matches = Bindings(dict(zip(rule.variables, violations)), violations.shape[1])
        special = self._are_special(rule, matches)
        plain, others = (~special).nonzero()[0], special.nonzero()[0]
        found = [self._applied(rule, matches.take(plain), 0).owned_by(plain)] if len(plain) else []
        if len(others):
            found.append(self._one_by_one(rule.heads[0].table, violations.take(others, axis=1)).owned_by(others))
        return Sets.union(found)

    def together(self, sets: Sets, table: Table, facts: Ints, depth: int = 0, meeting: bool = True) -> Sets:
        """Each set with each support of the fact at its owner's position. Unless `meeting`, contexts are dropped."""
        chosen, positions = groups(facts)
        supports = self.of_facts(table, facts.take(chosen, axis=1), depth)
        return sets.combined(supports, positions, self._contexts if meeting else None, self.supports.check_size)

    def _applied(self, rule: CompiledRule, matches: Bindings, depth: int) -> Sets:
        sets = self._asked(Sets.empty_sets(np.full(matches.size, rule.context)))
        for pattern in rule.body.patterns:
            sets = self.together(sets, pattern.table, matches.block(pattern.arguments), depth)
        return sets

    def _asked(self, sets: Sets) -> Sets:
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
        """Which matches have a time variable, or a negated part that holds somewhere."""
        special = np.full(matches.size, bool(rule.detached))
        for _, blocked, _ in negated_matches(rule, matches, self._contexts):
            special[blocked] = True
        return special

    def _one_by_one(self, table: Table, facts: Ints) -> Sets:
        found = [
            self.supports.of(node) if node >= 0 else [] for node in self.supports.graph.nodes(table, facts).tolist()
        ]
        listed = [support for supports in found for support in supports]
        owners = np.arange(len(found)).repeat(ints(list(map(len, found))))
        contexts = self._contexts.of_boxes([box for _, box in listed])
        return Sets.listing(owners, contexts, [members for members, _ in listed])
