"""Nulls are Skolem terms of a rule and its frontier. How deep they nest is bounded."""

from collections import Counter
from functools import partial
from itertools import repeat

import numpy as np

from ...columns.arrays import NO_INTS, Flags, Ints, TermIds, flagged, groups, grown, ints, unique
from ...model.rules.dependencies import is_guarded
from ...model.rules.rule import Condition, Rule
from ...model.terms.dictionary import Dictionary
from ...support.limits import Limits
from ..tables.bindings import Bindings
from .compiled_rule import CompiledRule

_EFFORT_PER_NULL, _EFFORT_PER_FACT = 50, 1_000


class SkolemTerms:
    """Shared by all chases over one dictionary, so that they agree on their nulls.

    The nulls of one firing have consecutive numbers, and the first stands for the firing.
    """

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._firings: dict[object, dict[tuple[int, ...], int]] = {}
        self._depths = self._makers = self._computed_by = NO_INTS
        self._bits: dict[object, int] = {}

    def depths(self, terms: TermIds) -> Ints:
        """0 for a term of the input."""
        self._depths = grown(self._depths, len(self._dictionary))
        return self._depths.take(terms)

    def makers(self, nulls: TermIds) -> TermIds:
        self._makers = grown(self._makers, len(self._dictionary))
        return self._makers.take(nulls)

    def fed_back(self, computation: object, arguments: list[Ints], results: Ints, first_new: int) -> Ints:
        """The results that a computation made from its earlier ones. A term has a bit for each that led to it."""
        self._computed_by = grown(self._computed_by, len(self._dictionary))
        bit, before = 1 << self._bits.setdefault(computation, len(self._bits)) % 63, np.zeros(len(results), np.int64)
        for column in arguments:
            before |= self._computed_by.take(column)
        is_new = results >= first_new
        self._computed_by[results[is_new]] = before[is_new] | bit
        return unique(results.compress((before & bit != 0) & (results > 0)))

    def cost_of(self, value: int) -> int:
        """The cost of computing a value, which is 1 for a number and more for a long text."""
        return 1 + max(0, len(self._dictionary[value]) - 100) // 8

    def _table(
        self, rule: CompiledRule, bindings: Bindings
    ) -> tuple[dict[tuple[int, ...], int], list[tuple[int, ...]]]:
        columns = [bindings[name].tolist() for name in rule.frontier]
        keys: list[tuple[int, ...]] = list(zip(*columns)) if columns else [()] * bindings.size
        return self._firings.setdefault((rule.rule.origin, rule.rule.head, rule.rule.body.atoms), {}), keys

    def find(self, rule: CompiledRule, bindings: Bindings) -> Ints:
        """The first null of each match's firing, or 0."""
        table, keys = self._table(rule, bindings)
        return np.fromiter(map(table.get, keys, repeat(0)), np.int64, len(keys))

    def make(self, rule: CompiledRule, bindings: Bindings, depths: Ints) -> Ints:
        table, keys = self._table(rule, bindings)
        if new := {key: depth for key, depth in zip(keys, depths.tolist()) if key not in table}:
            width, first = len(rule.existential), len(self._dictionary)
            end = first + width * len(new)
            self._dictionary.add_fresh(self._dictionary.fresh_blanks(end - first, "n"))
            table.update(zip(new, range(first, end, width)))
            self._depths, self._makers = grown(self._depths, end), grown(self._makers, end)
            self._depths[first:end] = ints(list(new.values())).repeat(width)
            self._makers[first:end] = np.arange(first, end, width).repeat(width)
        return np.fromiter(map(table.__getitem__, keys), np.int64, len(keys))


class Nulls:
    """The firings of one chase. `cut` has each rule that was held back, and the limit that did it."""

    def __init__(self, skolem: SkolemTerms, finite_depth: int, limits: Limits) -> None:
        self.skolem = skolem
        self.cut: dict[Rule, str] = {}
        self._free_depth, self._limits = finite_depth + 1, limits
        self._fired: Flags = np.zeros(1, np.bool_)
        self._deep_nulls = 0
        self._fed_back: Flags = np.zeros(1, np.bool_)
        # For each rule, the matches that were held back, and the values that it computed from its own.
        self._refused, self._recomputed = Counter[CompiledRule](), Counter[CompiledRule]()
        # The matches that it went through while it still found such values.
        self._effort = Counter[CompiledRule]()

    def watch(self, rule: CompiledRule) -> None:
        for test in rule.body.tests if rule.computes else ():
            test.note_results = partial(self._note_results, rule, test.condition)

    def _note_results(
        self, rule: CompiledRule, condition: Condition, arguments: list[Ints], results: Ints, first_new: int
    ) -> None:
        values = self.skolem.fed_back((rule.rule.origin, condition), arguments, results, first_new)
        self._fed_back = grown(self._fed_back, int(values.max(initial=0)) + 1)
        if len(new := values.compress(~self._fed_back[values])):
            self._recomputed[rule] += len(new)
            self._effort[rule] += len(results) * self.skolem.cost_of(int(new[-1]))
            self._fed_back[new] = True

    def _works_too_hard(self, rule: CompiledRule) -> bool:
        """A rule that combines all its results in pairs would take for ever to reach the limit on their number."""
        facts = sum(pattern.view.count for pattern in rule.body.patterns)
        return self._effort[rule] > max(_EFFORT_PER_NULL * self._limits.nulls, _EFFORT_PER_FACT * facts)

    def gives_up(self, rule: CompiledRule) -> bool:
        """Whether a rule branches so fast that even listing its matches would not end."""
        if rule.computes and (self._recomputed[rule] > self._limits.nulls or self._works_too_hard(rule)):
            self.cut.setdefault(rule.rule, "nulls")
            return True
        return rule in self._refused and self._refused[rule] > self._limits.nulls and not is_guarded(rule.rule)

    def depths_of(self, rule: CompiledRule, bindings: Bindings) -> Ints:
        """How deep the nulls of each match would be."""
        frontier = ints([bindings[name] for name in rule.frontier]).reshape(-1, bindings.size)
        depths: Ints = self.skolem.depths(frontier).max(axis=0, initial=0) + 1
        return depths

    def fired(self, rule: CompiledRule, bindings: Bindings) -> Ints:
        """The first null of each match that has fired in this chase, and 0 for the others."""
        firsts = self.skolem.find(rule, bindings)
        self._fired = grown(self._fired, int(firsts.max(initial=0)) + 1)
        return firsts * self._fired.take(firsts)

    def bind_existing(self, rule: CompiledRule, bindings: Bindings) -> Bindings:
        if not rule.existential:
            return bindings
        firsts = self.fired(rule, bindings)
        return _with_nulls(rule, bindings, firsts).where(firsts > 0)

    def bind(self, rule: CompiledRule, bindings: Bindings, force: bool = False) -> Bindings:
        depths = self.depths_of(rule, bindings)
        deep = int(depths.max()) > self._free_depth
        if deep and not force:
            is_new = (depths > self._free_depth) & (self.fired(rule, bindings) == 0)
            too_deep = is_new & (depths >= self._free_depth + self._limits.depth)
            firing = groups([depths, *map(bindings.__getitem__, rule.frontier)])[1]
            earlier = flagged(firing.compress(is_new & ~too_deep), bindings.size).cumsum().take(firing) - 1
            too_many = is_new & (self._deep_nulls + earlier * len(rule.existential) > self._limits.nulls)
            if (refused := too_deep | too_many).any():
                self.cut.setdefault(rule.rule, "nulls" if (too_many & ~too_deep).any() else "depth")
                self._refused[rule] += int(np.count_nonzero(refused))
                bindings, depths = bindings.where(~refused), depths[~refused]
        firsts = self.skolem.make(rule, bindings, depths)
        self._fired = grown(self._fired, int(firsts.max(initial=0)) + 1)
        if deep:
            new_firings = unique(firsts[~self._fired[firsts] & (depths > self._free_depth)])
            self._deep_nulls += len(new_firings) * len(rule.existential)
        self._fired[firsts] = True
        return _with_nulls(rule, bindings, firsts)


def _with_nulls(rule: CompiledRule, bindings: Bindings, firsts: Ints) -> Bindings:
    nulls = {name: firsts + offset for offset, name in enumerate(rule.existential)}
    return Bindings(bindings.columns | nulls, bindings.size, bindings.contexts)
