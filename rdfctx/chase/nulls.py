"""Nulls are Skolem terms of a rule and its frontier. How deep they nest is bounded."""

from itertools import repeat

import numpy as np

from ..model.arrays import NO_INTS, Flags, Ints, grown, ints
from ..model.dictionary import Dictionary
from ..model.limits import Limits
from ..model.rules import Rule
from .bindings import Bindings
from .compiled import CompiledRule


class SkolemTerms:
    """Shared by all chases over one dictionary, so that they agree on their nulls.

    The nulls of one firing have consecutive numbers, and the first stands for the firing.
    """

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._firings: dict[object, dict[tuple[int, ...], int]] = {}
        self._depths = self._makers = NO_INTS

    def depths(self, terms: Ints) -> Ints:
        """0 for a term of the input."""
        self._depths = grown(self._depths, len(self._dictionary))
        return self._depths.take(terms)

    def makers(self, nulls: Ints) -> Ints:
        self._makers = grown(self._makers, len(self._dictionary))
        return self._makers.take(nulls)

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
            limit = "nulls" if self._deep_nulls > self._limits.nulls else "depth"
            bound = self._free_depth + (self._limits.depth - 1 if limit == "depth" else 0)
            allowed = (depths <= max(bound, self._free_depth)) | (self.fired(rule, bindings) > 0)
            if not allowed.all():
                self.cut.setdefault(rule.rule, limit)
                bindings, depths = bindings.where(allowed), depths[allowed]
        firsts = self.skolem.make(rule, bindings, depths)
        self._fired = grown(self._fired, int(firsts.max(initial=0)) + 1)
        if deep:
            self._deep_nulls += int((~self._fired[firsts] & (depths > self._free_depth)).sum()) * len(rule.existential)
        self._fired[firsts] = True
        return _with_nulls(rule, bindings, firsts)


def _with_nulls(rule: CompiledRule, bindings: Bindings, firsts: Ints) -> Bindings:
    nulls = {name: firsts + offset for offset, name in enumerate(rule.existential)}
    return Bindings(bindings.columns | nulls, bindings.size, bindings.contexts)
