"""Stand-ins for the parts of the chase that go by the numbers of terms, on which shards do not agree."""

from hashlib import blake2b

import numpy as np

from ...chase.bindings import Bindings
from ...chase.compiled import CompiledRule
from ...chase.conditions import Test
from ...chase.fixpoint import Setting
from ...chase.nulls import Nulls
from ...chase.table import Table
from ...model.arrays import Flags, Ints, groups, ints, run_starts
from ...model.dictionary import BLANK, Dictionary
from ...model.terms import Term, is_blank
from .placement import Placement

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
        self._deep_firings += int((allowed & (depths > self._harmless_depth)).sum()) * len(rule.existential)
        return named.where(allowed)


class Replaces(Test):
    """A null gives way to a constant, or to a null with an earlier label. Those of the input come first."""

    def apply(self, bindings: Bindings) -> Bindings:
        pairs = zip(*(self._dictionary.decode(bindings[argument]) for argument in self.arguments))
        return bindings.where(np.array([is_blank(old) and (not is_blank(new) or new < old) for new, old in pairs]))


class LinksDownward:
    """Selects the `owl:sameAs` rows of a term only until, in that context, one leads to a term with a lower hash.

    That term has the same links, so facts reach every name through the lowest one, in quadratic time and not cubic.
    """

    def __init__(self, dictionary: Dictionary, placement: Placement) -> None:
        self._dictionary, self._placement = dictionary, placement
        self._settled: set[int] = set()

    def __call__(self, table: Table, rows: Ints) -> Flags:
        subjects, _, objects, contexts = table.take(rows)
        # Two literals never replace each other, so no way may lead through one.
        names = (self._dictionary.kinds(subjects) <= BLANK) & (self._dictionary.kinds(objects) <= BLANK)
        ranks, places = self._placement.hashes(objects), subjects << 32 | contexts
        downward = (names & (ranks < self._placement.hashes(subjects))).nonzero()[0]
        downward = downward.take(np.lexsort((ranks.take(downward), places.take(downward))))
        lowest = downward.compress(run_starts(places.take(downward)))
        lowest = lowest.compress(~self._are_settled(places.take(lowest)))
        self._settled.update(places.take(lowest).tolist())
        selected: Flags = ~names | ~self._are_settled(places)
        selected[lowest] = True
        return selected

    def _are_settled(self, places: Ints) -> Flags:
        return np.fromiter(map(self._settled.__contains__, places.tolist()), np.bool_, len(places))
