"""Stand-ins for the parts of the chase that go by the numbers of terms, on which shards do not agree."""

from hashlib import blake2b

import numpy as np

from ...chase.engine.compiled_rule import CompiledRule
from ...chase.engine.fixpoint import Setting
from ...chase.engine.nulls import Nulls
from ...chase.matching.conditions import Test
from ...chase.tables.bindings import Bindings
from ...columns.arrays import Ints, groups, ints
from ...model.terms.term import Term, is_blank

_NULL = "_:n"
_DEPTH_DIGITS = 3


def _depth(term: Term) -> int:
    return int(term[len(_NULL) : term.index("x")]) if term.startswith(_NULL) else 0


class NamedNulls(Nulls):
    """A null's label has its depth and a digest of its rule and frontier, so each shard gives it the same one."""

    def __init__(self, setting: Setting, finite_depth: int, numbers: dict[CompiledRule, int]) -> None:
        super().__init__(setting.skolem, finite_depth, setting.limits)
        self._setting, self._numbers = setting, numbers
        self._harmless_depth, self._deep_firings = finite_depth + 1, 0

    def _named(self, rule: CompiledRule, bindings: Bindings) -> tuple[Bindings, Ints]:
        dictionary = self._setting.dictionary
        columns = [bindings[name] for name in rule.frontier]
        chosen, firing = groups(columns or [np.zeros(bindings.size, np.int64)])
        frontiers = list(zip(*(dictionary.decode(column.take(chosen)) for column in columns))) or [()]
        depths = [max(map(_depth, terms), default=0) + 1 for terms in frontiers]
        texts = ("\n".join([str(self._numbers[rule]), *terms]).encode() for terms in frontiers)
        stems = [
            f"{_NULL}{depth:0{_DEPTH_DIGITS}}x{blake2b(text, digest_size=16).hexdigest()}"
            for depth, text in zip(depths, texts)
        ]
        nulls = {
            name: dictionary.encode_all([f"{stem}x{place}" for stem in stems]).take(firing)
            for place, name in enumerate(rule.existential)
        }
        return Bindings(bindings.columns | nulls, bindings.size, bindings.contexts), ints(depths).take(firing)

    def bind_existing(self, rule: CompiledRule, bindings: Bindings) -> Bindings:
        return self._named(rule, bindings)[0] if rule.existential and bindings.size else bindings

    def bind(self, rule: CompiledRule, bindings: Bindings, force: bool = False) -> Bindings:
        (named, depths), limits = self._named(rule, bindings), self._setting.limits
        limit = "nulls" if self._deep_firings > limits.nulls else "depth"
        allowed = depths <= self._harmless_depth + (max(limits.depth - 1, 0) if limit == "depth" else 0)
        if not allowed.all():
            self.cut.setdefault(rule.rule, limit)
            self._refused[rule] += int((~allowed).sum())
        self._deep_firings += int((allowed & (depths > self._harmless_depth)).sum()) * len(rule.existential)
        return named.where(allowed)


class Replaces(Test):
    """A null gives way to a constant, or to a null with an earlier label. Those of the input come first."""

    def apply(self, bindings: Bindings) -> Bindings:
        pairs = zip(*(self._dictionary.decode(bindings[argument]) for argument in self.arguments))
        return bindings.where(np.array([is_blank(old) and (not is_blank(new) or new < old) for new, old in pairs]))
